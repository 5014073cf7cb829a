//! The Jacobian at a point in doubt, and the rows that Newton's correction clears.

use super::rows::{CLEAR, LEAST_SIZE, NOISE, Rows};
use super::{BACKWARD_ERROR, Case};
use crate::autodiff::Expansion;
use crate::linalg::vector::{assign, axpy, irregular, reset};
use crate::linalg::{LeastSquares, LinearSolver, Matrix, System};
use crate::problem::{Metric, Point, Problem};
use crate::sets::Face;

/// A scaled Jacobian counts as singular in the directions in which it is below this. Its
/// factorisation still has three digits there.
const SINGULAR: f64 = 1e3 * f64::EPSILON;

/// A linear F is first examined with this larger value, which finds more directions singular but needs
/// no pivoting.
const NEARLY_SINGULAR: f64 = 1e-8;
/// F is probed again over a correction that moves some variable this many times as far as the others did.
const AGAIN: f64 = 4.0;
/// The accuracy of a solve whose residual is checked.
const ROUGHLY: f64 = 1e-5;

/// Memory that the caller lends. The test overwrites the derivatives if it needs its own, and may
/// use an old factor as a preconditioner.
pub(crate) struct Tools<'a> {
    pub expansion: &'a mut Expansion,
    pub linear: &'a mut LinearSolver,
    /// Set when the derivatives are overwritten.
    pub used: &'a mut bool,
}

impl Tools<'_> {
    pub(super) fn lend(&mut self) -> Tools<'_> {
        Tools { expansion: self.expansion, linear: self.linear, used: self.used }
    }

    /// Takes the Jacobian at `point`. `None` if F is too long to record.
    pub(super) fn jacobian(&mut self, problem: Problem, point: &Point) -> Option<&Matrix> {
        *self.used = true;
        self.expansion.expand(problem.oracle, &point.x, 1).ok()?;
        self.expansion.jacobian.drop_not_finite();
        Some(&self.expansion.jacobian)
    }
}

/// The memory of a [`Linearisation`]. Taking it anew would be half the work on a small problem.
#[derive(Default)]
pub(super) struct Memory {
    face: Face,
    scale: Metric,
    felt: Vec<bool>,
    vectors: [Vec<f64>; 5],
    scratch: Scratch,
}

/// What the passes of [`Linearisation::clear_regular_rows`] write.
#[derive(Default)]
struct Scratch {
    flags: [Vec<bool>; 2],
    probe: Point,
    vectors: [Vec<f64>; 7],
}

/// The Jacobian on the face of the point.
pub(super) struct Linearisation<'a> {
    tools: Tools<'a>,
    face: &'a mut Face,
    /// The face's own diagonal, which is its curvature.
    curvature: &'a [f64],
    /// The relative error of the slopes in each row. It is 0 unless they are differenced.
    blur: &'a [f64],
    /// The slope below which the Jacobian counts as singular in each variable.
    singular: &'a [f64],
    /// The diagonal that was added to the system.
    shifts: &'a mut Vec<f64>,
    pub is_coarse: bool,
    /// Whether least squares have taken its place in the solver.
    is_displaced: bool,
    /// For each variable, whether F has a slope in it.
    pub felt: &'a [bool],
    /// The correction for the error of the rows in doubt.
    pub correction: &'a mut Vec<f64>,
    pub scale: &'a Metric,
    scratch: Option<&'a mut Scratch>,
}

impl<'a> Linearisation<'a> {
    /// `None` if F is too long to record.
    pub fn new(case: &mut Case, mut tools: Tools<'a>, memory: &'a mut Memory) -> Option<Self> {
        let (problem, point, n) = (case.problem, case.point, case.point.x.len());
        let Memory { face, scale, felt, vectors, scratch } = memory;
        let [curvature, blur, singular, shifts, correction] = vectors;
        let [z, sums, ..] = &mut scratch.vectors;
        *case.evaluations += 1;
        let jacobian = tools.jacobian(problem, point)?;
        scale.make_euclidean(0);
        scale.equilibrate(jacobian, problem.geometry, point, f64::INFINITY);
        let normal = |i: usize| case.rows.residual[i] - point.f[i];
        assign(z, (0..n).map(|i| point.x[i] + normal(i) / scale.weight[i]));
        if !problem.geometry.linearise(z, &point.x, &scale.weight, face) {
            face.border.clear(n);
        }
        assign(&mut face.fixed, (0..n).map(|i| case.rows.is_held(i)));
        curvature.clone_from(&face.diagonal);
        reset(blur, n, case.sight.blur);
        let blocks = problem.geometry.blocks.iter().filter(|block| block.is_custom());
        blocks.for_each(|block| {
            blur[block.range.clone()].fill(f64::EPSILON.sqrt().max(case.sight.blur))
        });
        // A row or column that has faded is not singular for that, though the scales stop following it.
        reset(sums, n, 0.0);
        jacobian.apply_abs_transposed(&scale.row, sums);
        assign(felt, sums.iter().map(|&sum| sum > 0.0));
        let curved = !tools.expansion.is_linear();
        let least_slope = |i: usize| {
            let own = [case.terms.size[i] / point.x[i].abs(), sums[i] / scale.row[i]];
            own.into_iter().filter(|&own| curved && own > 0.0).fold(scale.weight[i], f64::min)
        };
        assign(singular, (0..n).map(|i| (SINGULAR * least_slope(i)).max(f64::MIN_POSITIVE)));
        reset(correction, n, 0.0);
        Some(Self {
            tools,
            face,
            curvature,
            blur,
            singular,
            shifts,
            is_coarse: false,
            is_displaced: false,
            felt,
            correction,
            scale,
            scratch: Some(scratch),
        })
    }

    pub fn jacobian(&self) -> &Matrix {
        &self.tools.expansion.jacobian
    }

    /// Whether F is its own linearisation, up to branches.
    pub fn is_exact(&self) -> bool {
        self.tools.expansion.is_linear()
    }

    pub fn is_polynomial(&self) -> bool {
        self.tools.expansion.is_polynomial()
    }

    /// Terms that cancel, as in (x + 10⁶) − 10⁶, are no data of the problem. So the residual must be
    /// small beside |DF|·|x| + |F| too, unless it is rounding error.
    pub fn explains_residual(&self, case: &Case) -> bool {
        let (point, mut sizes) = (case.point, self.tools.expansion.jacobian.sizes(&case.point.x));
        for (size, &measured) in sizes.iter_mut().zip(&case.terms.size) {
            *size = size.min(measured).max(CLEAR * NOISE * measured / BACKWARD_ERROR);
        }
        let mut rows = Rows::default();
        rows.weigh(case.problem.geometry, point, &sizes);
        (0..sizes.len()).all(|i| {
            !case.rows.is_clear(i, case.rows.residual[i])
                || rows.residual[i].abs() <= BACKWARD_ERROR * rows.size[i]
        })
    }

    /// Takes the correction h for a large multiple e of the error of the `doubtful` rows. Where the
    /// linear model holds at x ± h, the row changes sign in between, and is cleared. The probes
    /// also correct the error of the other rows, which may change its slopes.
    ///
    /// Errors of several rows may cancel in h, so three sets of signs are tried: the residual's, irregular
    /// ones, and as in Hager's estimate of a condition number, those of the last h.
    pub fn clear_regular_rows(&mut self, case: &mut Case, doubtful: &mut Vec<usize>) {
        let Some(Scratch { flags: [stays, is_doubtful], probe, vectors }) = self.scratch.take()
        else {
            return;
        };
        let ([e, h, drift, probed, unsolved, bends, terms], n) = (vectors, case.point.x.len());
        let slopes = if case.blind.contains(&true) {
            self.jacobian().sizes(&vec![1.0; n])
        } else {
            Vec::new()
        };
        let flat =
            |i: usize| case.blind[i] && slopes[i] < LEAST_SIZE.sqrt() && !case.rows.is_held(i);
        assign(stays, (0..n).map(flat));
        reset(is_doubtful, n, false);
        doubtful.iter().for_each(|&i| is_doubtful[i] = true);
        [&mut *e, drift, probed, terms].into_iter().for_each(|vector| reset(vector, n, 0.0));
        let others = (0..n).filter(|&i| !(is_doubtful[i] || case.rows.is_held(i)));
        others.for_each(|i| e[i] = case.rows.signed_error(i));
        if !self.is_exact() && e.iter().any(|&e| e != 0.0) && !self.solve_into(e, drift, unsolved) {
            return;
        }
        e.fill(0.0);
        // Conjugate gradients converge only on a definite matrix, where no signs hide a direction.
        let passes =
            if self.tools.linear.iterates_on(&self.tools.expansion.jacobian) { 1 } else { 3 };
        for pass in 0..passes {
            for &i in doubtful.iter() {
                let (error, h) = (case.rows.error(i) * irregular(i, pass), self.correction[i]);
                let error = match pass {
                    0 => case.rows.signed_error(i),
                    2 if h != 0.0 => error.copysign(h),
                    _ => error,
                };
                e[i] = CLEAR * CLEAR * error;
            }
            if !self.solve_into(e, h, unsolved) {
                return;
            }
            self.correction.clone_from(h);
            axpy(1.0, drift, h);
            reset(bends, n, 0.0);
            // The doubt passes to any other row that bends over the correction.
            let is_new = h.iter().zip(&*probed).any(|(h, probed)| h.abs() > AGAIN * probed);
            if is_new && !self.is_exact() {
                probed.iter_mut().zip(&*h).for_each(|(probed, h)| *probed = h.abs().max(*probed));
                self.add_bends(case, h, probe, terms, bends);
            }
            h.iter_mut().for_each(|h| *h = h.abs());
            self.jacobian().apply_abs(h, terms);
            for i in (0..n).filter(|&i| !case.rows.is_held(i)) {
                // What the shift supplies, the Jacobian cannot.
                let supplied = CLEAR * CLEAR * (self.shifts[i] * self.correction[i]).abs();
                let miss =
                    supplied + unsolved[i] + bends[i] - (CLEAR * NOISE * terms[i]).min(bends[i]);
                let own = if is_doubtful[i] { 0.0 } else { terms[i] };
                stays[i] |=
                    miss.is_nan() || CLEAR * miss > CLEAR * CLEAR * case.rows.error(i) + own;
            }
        }
        // Which rows the shift serves depends on their order, so one that stays keeps the others in doubt.
        let any = stays.contains(&true);
        assign(doubtful, (0..n).filter(|&i| any && (is_doubtful[i] || stays[i])));
    }

    /// Adds to `miss` by how much each row departs from the linear model over h, on both sides.
    fn add_bends(
        &self,
        case: &mut Case,
        h: &[f64],
        y: &mut Point,
        predicted: &mut [f64],
        miss: &mut [f64],
    ) {
        let (point, n) = (case.point, miss.len());
        for side in [1.0, -1.0] {
            case.probe_into(y, |i| point.x[i] + side * h[i]);
            y.x.iter_mut().zip(&point.x).for_each(|(y, x)| *y -= x);
            self.jacobian().apply(&y.x, predicted);
            (0..n).for_each(|i| miss[i] += (y.f[i] - point.f[i] - predicted[i]).abs());
        }
    }

    /// Whether terms that F leaves undetermined may be most of a `doubtful` row. Such a row has a root
    /// near, but only on the scale of those terms.
    pub fn may_be_inflated(&mut self, case: &Case, doubtful: &[usize]) -> bool {
        let x = &case.point.x;
        if case.tolerance.is_some_and(|tolerance| {
            doubtful.iter().all(|&i| NOISE * case.rows.size[i] <= tolerance)
        }) {
            return false;
        }
        let pulled = self.pull(x);
        let Some((part, unsolved)) = self.solve_roughly(&pulled) else { return true };
        // Beside the terms of huge multipliers, a solve may neglect the rows of their constraints.
        let mut limits = x.len() - case.problem.geometry.multipliers..x.len();
        if limits
            .any(|i| !case.rows.is_held(i) && x[i] != 0.0 && 2.0 * unsolved[i] > pulled[i].abs())
        {
            return true;
        }
        let [undetermined, all] = [&part, x].map(|x| self.jacobian().sizes(x));
        doubtful
            .iter()
            .any(|&i| 2.0 * undetermined[i] > all[i] + (case.terms.size[i] - all[i]).max(0.0))
    }

    /// (DF + S)⁻¹Sx, which keeps the part of x that DF does not see.
    pub fn unseen(&mut self, x: &[f64]) -> Option<Vec<f64>> {
        Some(self.solve_roughly(&self.pull(x))?.0)
    }

    fn pull(&self, x: &[f64]) -> Vec<f64> {
        x.iter().zip(&*self.shifts).map(|(x, shift)| shift * x).collect()
    }

    /// Where the Jacobian is singular, no correction removes the part of a `residual` along its null
    /// space. Any x large enough would excuse that part, so where it `matters` in a row, only the constant
    /// F − DF·x may.
    pub fn is_consistent(
        &mut self,
        case: &Case,
        residual: &[f64],
        matters: impl Fn(usize, f64) -> bool,
    ) -> bool {
        let Point { x, f, .. } = case.point;
        if !(0..x.len()).any(|i| matters(i, residual[i])) {
            return true;
        }
        let h = if self.is_coarse {
            self.solve_roughly(residual).map(|both| both.0)
        } else {
            self.solve(residual)
        };
        let Some(h) = h else { return false };
        let left = Vec::from_iter((0..x.len()).map(|i| self.shifts[i] * h[i]));
        if !(0..x.len()).any(|i| matters(i, left[i])) {
            return true;
        }
        let mut linear = vec![0.0; x.len()];
        self.tools.expansion.jacobian.apply(x, &mut linear);
        let excused = |i: usize| BACKWARD_ERROR * (h[i] * (f[i] - linear[i])).abs();
        (0..x.len()).map(|i| h[i] * left[i] - excused(i)).sum::<f64>() <= 0.0
    }

    /// The slope below which a row counts as singular, where F or the face of a user's set is differenced. Else 0.
    pub fn blur(&self, i: usize) -> f64 {
        if self.blur[i] > 0.0 {
            SINGULAR / f64::EPSILON * self.blur[i] * self.scale.weight[i]
        } else {
            0.0
        }
    }

    /// Least squares with unit damping in these scales, over the variables that move and the rows that are
    /// kept. It takes the place of Newton's system.
    pub fn least_squares(
        &mut self,
        row: &[f64],
        column: &[f64],
        moves: impl Fn(usize) -> bool,
        kept: impl Fn(usize) -> bool,
    ) -> LeastSquares {
        self.is_displaced = true;
        let (fixed, diagonal) =
            (&Vec::from_iter((0..row.len()).map(|j| !moves(j))), self.curvature);
        let system = System {
            fixed,
            diagonal,
            ..self.face.system(&self.tools.expansion.jacobian, row, column)
        };
        LeastSquares::new(&system, kept, 1.0, self.tools.linear)
    }

    /// Takes the Jacobian at another point, on the same face. False if F is too long to record.
    pub fn move_to(&mut self, case: &mut Case, point: &Point) -> bool {
        (*case.evaluations, self.is_displaced) = (*case.evaluations + 1, true);
        self.tools.jacobian(case.problem, point).is_some()
    }

    /// Fixes these variables, and frees the others. Only after [`move_to`](Self::move_to) may that change any.
    pub fn hold(&mut self, held: &[bool]) {
        self.face.fixed.copy_from_slice(held);
    }

    /// Whether the shift supplies a clear share of a `residual`, whose correction is h.
    pub fn is_damped(&self, h: &[f64], residual: &[f64]) -> bool {
        (0..h.len()).any(|i| {
            residual[i] != 0.0 && CLEAR * (self.shifts[i] * h[i]).abs() > residual[i].abs()
        })
    }

    pub fn solver(&mut self) -> &mut LinearSolver {
        self.tools.linear
    }

    /// Makes DF + S the matrix of the solves that follow, where the diagonal S is `coarse` or as small as it can be.
    pub fn load(&mut self, coarse: bool) {
        self.is_coarse = coarse;
        let factor = if coarse { NEARLY_SINGULAR / SINGULAR } else { 1.0 };
        self.shifts.clear();
        for i in 0..self.singular.len() {
            self.shifts.push(self.blur(i).max(factor * self.singular[i]));
        }
        self.load_shifts();
    }

    /// The same with the least S, whatever the error of the slopes. A greater one makes any corrections shrink.
    pub fn load_without_blur(&mut self) {
        self.is_coarse = false;
        self.singular.clone_into(self.shifts);
        self.load_shifts();
    }

    fn load_shifts(&mut self) {
        self.is_displaced = false;
        assign(
            &mut self.face.diagonal,
            self.curvature.iter().zip(&*self.shifts).map(|(c, s)| c + s),
        );
        self.with_system(|system, linear| linear.load(system, true));
    }

    /// A solution to a few digits, and by how much it misses each equation.
    pub fn solve_roughly(&mut self, b: &[f64]) -> Option<(Vec<f64>, Vec<f64>)> {
        let (mut h, mut unsolved) = Default::default();
        self.solve_into(b, &mut h, &mut unsolved).then_some((h, unsolved))
    }

    fn solve_into(&mut self, b: &[f64], h: &mut Vec<f64>, unsolved: &mut Vec<f64>) -> bool {
        b.clone_into(h);
        h.resize(b.len() + self.face.border.count(), 0.0);
        unsolved.clone_from(h);
        let solved = self.with_system(|system, linear| {
            linear.solve(system, h, ROUGHLY).then(|| system.apply(h, unsolved))
        });
        h.truncate(b.len());
        unsolved.truncate(b.len());
        unsolved.iter_mut().zip(b).for_each(|(image, b)| *image = (b - *image).abs());
        solved.is_some()
    }

    pub fn solve(&mut self, b: &[f64]) -> Option<Vec<f64>> {
        let mut h = b.to_vec();
        h.resize(b.len() + self.face.border.count(), 0.0);
        let solved = self.with_system(|system, linear| linear.solve(system, &mut h, 0.0));
        h.truncate(b.len());
        solved.then_some(h)
    }

    fn with_system<R>(&mut self, act: impl FnOnce(&System, &mut LinearSolver) -> R) -> R {
        let Metric { row, column, .. } = self.scale;
        let system = self.face.system(&self.tools.expansion.jacobian, row, column);
        if std::mem::take(&mut self.is_displaced) {
            self.tools.linear.load(&system, false);
        }
        act(&system, self.tools.linear)
    }
}
