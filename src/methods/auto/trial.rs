//! One trial step, and how it turned out.

use crate::linalg::vector::{assign, norm_over, reset};
use crate::methods::driver::{Flow, Run};
use crate::problem::Point;
use crate::step::{Accuracy, Effort, Regulariser, Request};

/// An iterative step gains this factor. A Jacobian is seldom good for much more.
const FORCING: f64 = 1e-3;
/// Without a matrix, it falls with the residual from the second of these to the first (Eisenstat and Walker), but no
/// further than rounding allows.
const KRYLOV_FORCING: [f64; 2] = [1e-6, 0.03];
/// From this many variables on, Jacobians and factorisations are worth saving.
pub(super) const LARGE: usize = 256;
/// A step is fast if it leaves this share of the residual, and slow if it leaves more than that.
pub(super) const FAST: f64 = 0.1;
pub(super) const SLOW: f64 = 0.9;
/// A residual within this factor of its rounding error is noise. A step from such a point may raise it
/// by that factor twice.
const NOISY: f64 = 16.0;

#[derive(Default)]
pub(in crate::methods) struct Memory {
    pub(super) trial: Point,
    pub(super) other: Point,
    pub(super) spare: Point,
    /// The last step. The trusted length is kept as a multiple of it, and so follows a change of
    /// scale.
    pub(in crate::methods) last: Vec<f64>,
    pub(super) buffers: [Vec<f64>; 2],
    pub(super) stopped: Vec<bool>,
}

/// Lengths and residuals are scaled, and residuals are relative to that at the start of the step.
#[derive(Clone, Copy)]
pub(super) struct Outcome {
    pub length: f64,
    pub residual: f64,
    /// The regularising terms, and the residual with them, which an exact model would make 0.
    pub regularisation: f64,
    pub error: f64,
    /// Whether the subproblem was solved.
    pub solved: bool,
    /// The residual that the linear model left, if a higher one has done better. Else 0.
    pub linear: f64,
    /// Whether the residuals at both ends are lost in rounding.
    pub at_rounding: bool,
}

impl Outcome {
    /// The test of an inexact proximal step (Solodov and Svaiter).
    pub fn is_proximal(self) -> bool {
        self.error <= 0.5 * self.regularisation
    }

    pub fn has_failed(self) -> bool {
        !self.at_rounding && self.residual > SLOW && !self.is_proximal()
    }
}

/// The scaled norm of a residual, less its rounding error, which no step can remove.
pub(super) fn merit(run: &Run, v: &[f64]) -> f64 {
    let (scale, noise) = (&run.stepper.scale, run.noise());
    if noise.is_empty() {
        return scale.residual(v);
    }
    norm_over(
        [v, noise, &scale.row],
        |[v, noise, row]| if v.abs() > noise { row * (v.abs() - noise) } else { 0.0 },
    )
}

/// Whether the residual at x, or the step to y, is lost in the rounding of the largest terms.
fn is_noise(run: &Run, x: &Point, y: &Point) -> bool {
    let scale = &run.stepper.scale;
    let level = NOISY * scale.residual(run.noise());
    scale.residual(&x.v) <= level && scale.residual(&y.v) <= NOISY * NOISY * level
}

/// If x is a solution in norm, and only rows with tiny terms have failed, x with the residual of those alone.
///
/// A step that also solved for the rounding errors of the others would leave errors of its own in them, and
/// would drift along the multipliers of dependent constraints.
fn without_noise(run: &Run, x: &Point) -> Option<Point> {
    (run.has_failing_rows(x) && !run.noise().is_empty() && is_noise(run, x, x)).then(|| {
        let mut clean = x.clone();
        for i in (0..run.dim()).filter(|&i| x.v[i].abs() <= NOISY * run.noise()[i]) {
            (clean.f[i], clean.v[i]) = (x.f[i] - x.v[i], 0.0);
        }
        clean
    })
}

/// The share of its residual that a step may leave: none, unless each digit has a price.
fn forcing(run: &mut Run, x: &Point) -> f64 {
    let wanted = run.settings.tolerance.map_or(0.0, |tolerance| 0.5 * tolerance / x.residual);
    if run.is_matrix_free() {
        let [least, first] = KRYLOV_FORCING;
        let least = least
            .max(0.1 * run.stepper.scale.residual(run.noise()) / run.stepper.scale.residual(&x.v))
            .min(first);
        return (first * x.residual / run.origin().residual).clamp(least, first).max(wanted);
    }
    if run.stepper.iterates() { FORCING.max(wanted) } else { 0.0 }
}

impl Memory {
    pub(super) fn resize(&mut self, n: usize) {
        self.trial.resize(n);
        self.other.resize(n);
    }

    /// Leaves the evaluated step in `trial`. Above order 2, the step on the linear model is the
    /// first guess for that on the full one, which far from a solution need not be better. Only
    /// `fresh` derivatives serve for that.
    pub(super) fn try_step(
        &mut self,
        run: &mut Run,
        x: &Point,
        regulariser: Regulariser,
        (fresh, effort): (bool, Effort),
    ) -> Flow<Outcome> {
        let (Self { trial, other, .. }, order) = (&mut *self, regulariser.order);
        let accuracy = Accuracy::Inexact(forcing(run, x));
        let effort = match effort {
            Effort::Full if run.is_disproved() => Effort::Doubtful,
            Effort::Cautious if run.is_disproved() => Effort::Newton,
            effort => effort,
        };
        let request = Request {
            regulariser,
            degree: 1,
            accuracy,
            scaled: true,
            spares_multipliers: false,
            refine: None,
            effort,
            products: None,
        };
        let solved = run.step(without_noise(run, x).as_ref().unwrap_or(x), request, trial)?;
        let mut linear = 0.0;
        let enough = run.settings.tolerance.is_some_and(|tolerance| trial.residual <= tolerance);
        if fresh && run.stepper.degree() > 1 && trial.is_finite() && !enough {
            run.step(x, Request { degree: order - 1, refine: Some(trial), ..request }, other)?;
            if other.is_finite() && other.x != x.x && merit(run, &other.v) < merit(run, &trial.v) {
                linear = merit(run, &trial.v) / merit(run, &x.v);
                std::mem::swap(trial, other);
            }
        }
        self.note_step(x);
        Ok(Outcome { linear, ..self.assess(run, x, regulariser, solved) })
    }

    /// Deuflhard's natural monotonicity test, which no scaling of the rows affects. In the curved valleys of an
    /// ill-conditioned F, Newton's steps converge although the residual rises.
    pub(super) fn contracts(&mut self, run: &mut Run, outcome: Outcome) -> bool {
        let is_newton = outcome.solved && outcome.regularisation <= FAST && self.trial.is_finite();
        // Without a factor, the test costs as much as a step.
        is_newton
            && !run.is_matrix_free()
            && (run.simplified_correction(&self.trial, &mut self.buffers[0]))
                .is_some_and(|next| next <= 0.5 * outcome.length)
    }

    pub(super) fn note_step(&mut self, x: &Point) {
        assign(&mut self.last, self.trial.x.iter().zip(&x.x).map(|(y, x)| y - x));
    }

    fn assess(&mut self, run: &Run, x: &Point, regulariser: Regulariser, solved: bool) -> Outcome {
        let (Self { trial, buffers: [f, v], .. }, scale) = (self, &run.stepper.scale);
        let length = scale.distance(&trial.x, &x.x);
        let at_rounding = !run.noise().is_empty() && is_noise(run, x, trial);
        let (residual, error) = (f64::INFINITY, f64::INFINITY);
        let mut outcome = Outcome {
            length,
            residual,
            regularisation: 0.0,
            error,
            solved,
            linear: 0.0,
            at_rounding,
        };
        if trial.is_finite() {
            let stiffness = regulariser.stiffness(length);
            f.clone_from(&trial.f);
            regulariser.add(scale, stiffness, &x.x, &trial.x, f);
            reset(v, f.len(), 0.0);
            run.problem.geometry.residual(&trial.x, f, &trial.normal, v);
            let start = merit(run, &x.v).max(f64::MIN_POSITIVE);
            outcome.regularisation = (regulariser.mu + stiffness) * length / start;
            (outcome.residual, outcome.error) =
                (merit(run, &trial.v) / start, merit(run, v) / start);
        }
        outcome
    }
}
