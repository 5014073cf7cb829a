//! The Jacobian at a point in doubt, and the rows that Newton's correction clears.

use super::rows::{CLEAR, LEAST_SIZE, NOISE, Rows};
use super::{BACKWARD_ERROR, Case};
use crate::autodiff::Expansion;
use crate::linalg::vector::{assign, irregular};
use crate::linalg::{LeastSquares, LinearSolver, Matrix, System};
use crate::problem::{Metric, Point, Problem};
use crate::sets::Face;

/// A scaled Jacobian counts as singular in the directions in which it is below this. Its
/// factorisation still has three digits there.
const SINGULAR: f64 = 1e3 * f64::EPSILON;

/// Memory that the caller lends. The test overwrites the derivatives if it needs its own, and may
/// use an old factor as a preconditioner.
pub(crate) struct Tools<'a> {
    pub expansion: &'a mut Expansion,
    pub linear: &'a mut LinearSolver,
    /// Set when the derivatives are overwritten.
    pub used: &'a mut bool,
}

impl Tools<'_> {
    /// Takes the Jacobian at `point`. `None` if F is too long to record.
    pub(super) fn jacobian(&mut self, problem: Problem, point: &Point) -> Option<&Matrix> {
        *self.used = true;
        self.expansion.expand(problem.oracle, &point.x, 1).ok()?;
        self.expansion.jacobian.drop_not_finite();
        Some(&self.expansion.jacobian)
    }
}

/// The Jacobian on the face of the point.
pub(super) struct Linearisation<'a> {
    tools: Tools<'a>,
    face: Face,
    /// The face's own diagonal, which is its curvature.
    curvature: Vec<f64>,
    /// The variables of sets that are known only by their projection.
    custom: Vec<bool>,
    /// The slope below which the Jacobian counts as singular in each variable.
    singular: Vec<f64>,
    /// For each variable, whether F has a slope in it.
    pub felt: Vec<bool>,
    /// The correction for the error of the rows in doubt.
    pub correction: Vec<f64>,
    pub scale: Metric,
}

impl<'a> Linearisation<'a> {
    /// `None` if F is too long to record.
    pub fn new(case: &mut Case, mut tools: Tools<'a>) -> Option<Self> {
        let (problem, point, n) = (case.problem, case.point, case.point.x.len());
        *case.evaluations += 1;
        tools.jacobian(problem, point)?;
        let (mut scale, mut face) = (Metric::default(), Face::default());
        scale.equilibrate(&tools.expansion.jacobian, problem.geometry, point, f64::INFINITY);
        let normal = |i: usize| case.rows.residual[i] - point.f[i];
        let z = Vec::from_iter((0..n).map(|i| point.x[i] + normal(i) / scale.weight[i]));
        if !problem.geometry.linearise(&z, &point.x, &scale.weight, &mut face) {
            face.border.clear(n);
        }
        assign(&mut face.fixed, (0..n).map(|i| case.rows.is_held(i)));
        let mut custom = vec![false; n];
        let blocks = problem.geometry.blocks.iter().filter(|block| block.is_custom());
        blocks.for_each(|block| custom[block.range.clone()].fill(true));
        // A row or column that has faded is not singular for that, though the scales stop following it.
        let mut sums = vec![0.0; n];
        tools.expansion.jacobian.apply_abs_transposed(&scale.row, &mut sums);
        let curved = !tools.expansion.is_linear();
        let singular = (0..n).map(|i| {
            let own = [case.terms.size[i] / point.x[i].abs(), sums[i] / scale.row[i]];
            let least =
                own.into_iter().filter(|&own| curved && own > 0.0).fold(scale.weight[i], f64::min);
            (SINGULAR * least).max(f64::MIN_POSITIVE)
        });
        let singular = singular.collect();
        Some(Self {
            tools,
            singular,
            felt: sums.iter().map(|&sum| sum > 0.0).collect(),
            curvature: face.diagonal.clone(),
            custom,
            correction: vec![0.0; n],
            face,
            scale,
        })
    }

    pub fn jacobian(&self) -> &Matrix {
        &self.tools.expansion.jacobian
    }

    /// Whether F is its own linearisation, up to branches.
    pub fn is_exact(&self) -> bool {
        self.tools.expansion.is_linear()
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
    /// linear model holds at x ± h, the row changes sign in between, and is cleared.
    ///
    /// Errors of several rows may cancel in h, so three sets of signs are tried: the residual's, irregular
    /// ones, and as in Hager's estimate of a condition number, those of the last h.
    pub fn clear_regular_rows(&mut self, case: &mut Case, doubtful: &mut Vec<usize>) {
        let n = case.point.x.len();
        self.load(&Vec::from_iter((0..n).map(|i| self.shift(i))), true);
        let slopes = self.jacobian().sizes(&vec![1.0; n]);
        let flat =
            |i: usize| case.blind[i] && slopes[i] < LEAST_SIZE.sqrt() && !case.rows.is_held(i);
        let (mut stays, mut e) = (Vec::from_iter((0..n).map(flat)), vec![0.0; n]);
        for pass in 0..3 {
            for &i in doubtful.iter() {
                let (error, h) = (case.rows.error(i) * irregular(i, pass), self.correction[i]);
                let error = match pass {
                    0 if case.rows.is_clear(i, case.rows.residual[i]) => case.rows.residual[i],
                    2 if h != 0.0 => error.copysign(h),
                    _ => error,
                };
                e[i] = CLEAR * CLEAR * error;
            }
            let Some(correction) = self.solve(&e) else { return };
            self.correction = correction;
            // The doubt passes to any other row that bends over the correction.
            let (miss, terms) = (self.miss(case), self.jacobian().sizes(&self.correction));
            for i in (0..n).filter(|&i| !case.rows.is_held(i)) {
                let own = if e[i] == 0.0 { terms[i] } else { 0.0 };
                stays[i] |=
                    miss[i].is_nan() || CLEAR * miss[i] > CLEAR * CLEAR * case.rows.error(i) + own;
            }
        }
        // Which rows the shift serves depends on their order, so one that stays keeps the others in doubt.
        let any = stays.contains(&true);
        *doubtful = (0..n).filter(|&i| any && (e[i] != 0.0 || stays[i])).collect();
    }

    /// By how much each row departs from the linear model over the correction, on both sides.
    fn miss(&self, case: &mut Case) -> Vec<f64> {
        let (point, h, n) = (case.point, &self.correction, self.correction.len());
        // What the shift supplies, the Jacobian cannot.
        let mut miss = Vec::from_iter((0..n).map(|i| CLEAR * CLEAR * (self.shift(i) * h[i]).abs()));
        let mut predicted = vec![0.0; n];
        for side in [1.0, -1.0].into_iter().filter(|_| !self.is_exact()) {
            let y = case.probe(|i| point.x[i] + side * h[i]);
            let moved = Vec::from_iter(y.x.iter().zip(&point.x).map(|(y, x)| y - x));
            self.jacobian().apply(&moved, &mut predicted);
            (0..n).for_each(|i| miss[i] += (y.f[i] - point.f[i] - predicted[i]).abs());
        }
        miss
    }

    /// Where the Jacobian is singular, no correction removes the part of the residual along its null
    /// space. Any x large enough would excuse that part, so only the constant F − DF·x may.
    pub fn is_consistent(&mut self, case: &Case, doubtful: &[usize]) -> bool {
        let (Point { x, f, .. }, rows) = (case.point, case.rows);
        if !doubtful.iter().any(|&i| rows.is_clear(i, rows.residual[i])) {
            return true;
        }
        let Some(h) = self.solve(&rows.residual) else { return false };
        let left = Vec::from_iter((0..x.len()).map(|i| self.shift(i) * h[i]));
        if !doubtful.iter().any(|&i| rows.is_clear(i, left[i])) {
            return true;
        }
        let mut linear = vec![0.0; x.len()];
        self.tools.expansion.jacobian.apply(x, &mut linear);
        let excused = |i: usize| BACKWARD_ERROR * (h[i] * (f[i] - linear[i])).abs();
        (0..x.len()).map(|i| h[i] * left[i] - excused(i)).sum::<f64>() <= 0.0
    }

    fn shift(&self, i: usize) -> f64 {
        self.blur(i).max(self.singular[i])
    }

    /// The same for the face of a user's set, which is differenced and has half the digits. Else 0.
    pub fn blur(&self, i: usize) -> f64 {
        if self.custom[i] { SINGULAR / f64::EPSILON.sqrt() * self.scale.weight[i] } else { 0.0 }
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
        assign(&mut self.face.fixed, (0..row.len()).map(|j| !moves(j)));
        self.face.diagonal.clone_from(&self.curvature);
        let system = self.face.system(&self.tools.expansion.jacobian, row, column);
        LeastSquares::new(&system, kept, 1.0, self.tools.linear)
    }

    pub fn solver(&mut self) -> &mut LinearSolver {
        self.tools.linear
    }

    /// Makes DF + diag(`shift`) the matrix of the solves that follow.
    pub fn load(&mut self, shift: &[f64], similar: bool) {
        assign(&mut self.face.diagonal, self.curvature.iter().zip(shift).map(|(c, s)| c + s));
        self.with_system(|system, linear| linear.load(system, similar));
    }

    pub fn solve(&mut self, b: &[f64]) -> Option<Vec<f64>> {
        let mut h = b.to_vec();
        h.resize(b.len() + self.face.border.count(), 0.0);
        let solved = self.with_system(|system, linear| linear.solve(system, &mut h, 0.0));
        h.truncate(b.len());
        solved.then_some(h)
    }

    fn with_system<R>(&mut self, act: impl FnOnce(&System, &mut LinearSolver) -> R) -> R {
        let Metric { row, column, .. } = &self.scale;
        act(&self.face.system(&self.tools.expansion.jacobian, row, column), self.tools.linear)
    }
}
