//! What the test works with: counted evaluations of F, and the method's memory for Jacobians and factors.

use super::backward::{BACKWARD_ERROR, MARGIN, NOISE, Rows, Standard};
use super::local::Local;
use super::verdict::Refusal;
use crate::linalg::vector::{assign, axpy, irregular, max_over};
use crate::linalg::{Jacobian, LinearSolver, Matrix, System};
use crate::problem::{Metric, Point, Problem};
use crate::sets::{Face, Geometry};

/// The greatest error of a consistent point, as a share of the constants.
const CONSISTENT: f64 = 1e-7;
/// The accuracy of an iterative solve.
const ACCURACY: f64 = 1e-4;

pub(crate) struct Prober<'a> {
    pub problem: Problem<'a>,
    /// The start of the solve.
    pub start: &'a [f64],
    /// The evaluations of F so far, with or without derivatives.
    pub evaluations: usize,
    /// Asked before each of them, with their number.
    pub is_interrupted: &'a mut dyn FnMut(usize) -> bool,
}

/// An evaluated point with its rows.
#[derive(Clone)]
pub(super) struct Sample {
    pub point: Point,
    pub rows: Rows,
}

impl Sample {
    /// Whether the residual is small enough to return.
    pub fn meets(&self, standard: Standard) -> bool {
        match standard.tolerance() {
            Some(tolerance) => self.point.residual <= tolerance,
            None => self.point.is_finite() && self.rows.backward_error() <= BACKWARD_ERROR,
        }
    }

    /// The normwise test, which no growth of x helps to pass: with each row divided by the sum of its slopes in
    /// `tools`, the largest error is small beside the largest constant of the linear model.
    pub fn is_consistent(&self, prober: &Prober, tools: &Tools, standard: Standard) -> bool {
        let (Self { point, rows }, jacobian) = (self, tools.local.jacobian());
        let (slopes, mut linear) = (jacobian.sizes(&vec![1.0; point.x.len()]), point.x.clone());
        jacobian.apply(&point.x, &mut linear);
        let sloped = rows.free().filter(|&i| slopes[i] > 0.0);
        // A tolerance vouches for the residual.
        let error =
            |i: usize| if standard.tolerance().is_some() { rows.noise(i) } else { rows.error(i) };
        let error = sloped.clone().map(|i| error(i) / slopes[i]).fold(0.0, f64::max);
        let doubt = MARGIN * MARGIN * prober.problem.oracle.0.slope_error();
        let constant =
            |i: usize| ((point.f[i] - linear[i]).abs() - doubt * rows.size[i]) / slopes[i];
        error <= CONSISTENT * sloped.map(constant).fold(0.0, f64::max)
    }
}

impl Prober<'_> {
    pub(super) fn variables(&self) -> usize {
        self.problem.geometry.variables()
    }

    fn count(&mut self) -> Result<(), Refusal> {
        if (self.is_interrupted)(self.evaluations) {
            return Err(Refusal::Interrupted);
        }
        self.evaluations += 1;
        Ok(())
    }

    pub(super) fn evaluate(&mut self, point: &mut Point) -> Result<(), Refusal> {
        self.count().map(|()| self.evaluations += point.evaluate(self.problem).saturating_sub(1))
    }

    /// The evaluated projection of z.
    pub(super) fn point_at(&mut self, z: impl Fn(usize) -> f64) -> Result<Point, Refusal> {
        let mut point = Point::new(self.start.len());
        point.place(self.problem.geometry, z);
        self.evaluate(&mut point).map(|()| point)
    }

    /// Finds the rows of an evaluated point.
    pub(super) fn sample(&mut self, point: Point) -> Result<Sample, Refusal> {
        self.count()?;
        let mut rows = Rows::default();
        rows.measure(self.problem, &point);
        Ok(Sample { point, rows })
    }
}

/// The matrix of a Newton system, DF + shift·W on a face of the set, with the W of `scale`.
#[derive(Clone, Copy)]
pub(crate) struct Factored<'a> {
    /// `None` stands for the Jacobian in [`Tools::local`].
    pub matrix: Option<&'a Matrix>,
    /// Its diagonal includes the shift.
    pub face: &'a Face,
    pub scale: &'a Metric,
    pub shift: f64,
}

impl<'a> Factored<'a> {
    pub fn system(&self, local: &'a Local) -> System<'a> {
        let matrix = self.matrix.map_or(local.jacobian(), Jacobian::from);
        self.face.system(matrix, &self.scale.row, &self.scale.column)
    }
}

/// Memory that the method lends.
pub(crate) struct Tools<'a> {
    pub local: Local<'a>,
    pub linear: &'a mut LinearSolver,
    /// The system of the last step, if `linear` still has its factor.
    pub factored: Option<Factored<'a>>,
    /// False at order 1, where only a point in doubt is worth derivatives.
    pub takes_jacobians: bool,
    /// Set once the derivatives and the factor are the test's own.
    pub overwritten: &'a mut bool,
}

impl Tools<'_> {
    /// Takes the Jacobian at x. An infinite slope counts as 0.
    pub(super) fn differentiate(&mut self, prober: &mut Prober, x: &[f64]) -> Result<(), Refusal> {
        prober.count()?;
        (self.factored, *self.overwritten) = (None, true);
        self.local.differentiate(x, &self.linear.resources)?;
        // Differences end at the time limit, and leave entries out.
        if self.linear.resources.expired() { Err(Refusal::Interrupted) } else { Ok(()) }
    }

    /// Whether inverse iteration on the loaded system finds a vector that its Jacobian maps to rounding error.
    pub fn has_null_vector(&mut self, newton: Factored) -> bool {
        let (system, n) = (newton.system(&self.local), newton.scale.weight.len());
        let shift = |j: usize| newton.shift * newton.scale.weight[j];
        let free = |j: usize| if system.fixed[j] { 0.0 } else { system.column[j] };
        let mut h = Vec::from_iter((0..n).map(|j| free(j) * irregular(j, 0)));
        let mut is_null = |_| {
            filter(self.linear, &system, shift, &mut h).then(|| {
                let image = unshifted_product(&system, shift, &h);
                let largest = max_over([system.row, &image], |[row, image]| row * image.abs());
                largest < 4.0 * NOISE * scaled_length(&h, system.column)
            })
        };
        (0..3).map_while(&mut is_null).any(|is_null| is_null)
    }

    /// Overwrites b with the solution of the loaded system, and says whether there is one. A factor that is
    /// `trusted` is not refined.
    pub(super) fn solve(
        linear: &mut LinearSolver,
        system: &System,
        b: &mut Vec<f64>,
        trusted: bool,
    ) -> Result<bool, Refusal> {
        Self::solve_to(linear, system, b, (trusted, 1.0))
    }

    /// The same to a `share` of the usual error.
    pub(super) fn solve_to(
        linear: &mut LinearSolver,
        system: &System,
        b: &mut Vec<f64>,
        (trusted, share): (bool, f64),
    ) -> Result<bool, Refusal> {
        b.resize(system.len(), 0.0);
        let solve = if trusted { LinearSolver::solve_roughly } else { LinearSolver::solve };
        let solved = solve(linear, system, b, share * ACCURACY);
        if !solved && linear.resources.expired() { Err(Refusal::Interrupted) } else { Ok(solved) }
    }
}

/// Jh, for a system J + S with this diagonal S.
fn unshifted_product(system: &System, shift: impl Fn(usize) -> f64, h: &[f64]) -> Vec<f64> {
    let mut image = h.to_vec();
    system.apply(h, &mut image);
    (0..system.fixed.len()).for_each(|j| image[j] -= shift(j) * h[j]);
    image
}

/// h ← h − (J + S)⁻¹Jh, which keeps the null space of J and shrinks the rest, whatever pivots the factor has raised.
pub(super) fn filter(
    linear: &mut LinearSolver,
    system: &System,
    shift: impl Fn(usize) -> f64,
    h: &mut Vec<f64>,
) -> bool {
    h.resize(system.len(), 0.0);
    let mut change = unshifted_product(system, shift, h);
    let is_solved = linear.solve_roughly(system, &mut change, ACCURACY * ACCURACY);
    axpy(-1.0, &change, h);
    is_solved
}

/// The largest entry of h, in these units.
pub(super) fn scaled_length(h: &[f64], unit: &[f64]) -> f64 {
    max_over([&h[..h.len().min(unit.len())], unit], |[h, unit]| h.abs() / unit)
}

/// The face of the set at a point, and the equilibration of the Jacobian there.
#[derive(Default)]
pub(super) struct Linearisation {
    pub face: Face,
    pub scale: Metric,
    /// The point plus its normal.
    outside: Vec<f64>,
}

impl Linearisation {
    /// Takes the memory for n variables, so that no later solve of that size has to.
    pub fn reserve(&mut self, n: usize) {
        let (Face { fixed, diagonal, .. }, Metric { row, column, weight, .. }) =
            (&mut self.face, &mut self.scale);
        fixed.reserve(n.saturating_sub(fixed.len()));
        for vector in [diagonal, row, column, weight, &mut self.outside] {
            vector.reserve(n.saturating_sub(vector.len()));
        }
    }

    /// The variables that the set holds are fixed, and the diagonal is the curvature of the face plus `shift`·W.
    pub fn fit(&mut self, set: &Geometry, at: &Point, rows: &Rows, jacobian: Jacobian, shift: f64) {
        let (Self { face, scale, outside }, n) = (self, at.x.len());
        scale.make_euclidean(0);
        scale.equilibrate(jacobian, set, at, f64::INFINITY);
        assign(outside, (0..n).map(|i| at.x[i] + (rows.residual[i] - at.f[i]) / scale.weight[i]));
        if !set.linearise(outside, &at.x, &scale.weight, face) {
            face.border.clear(n);
        }
        assign(&mut face.fixed, (0..n).map(|i| rows.is_held(i)));
        axpy(shift, &scale.weight, &mut face.diagonal);
    }
}
