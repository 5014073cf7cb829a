//! The Jacobian at a point in doubt, and the rows that Newton's correction clears.

use super::rows::{CLEAR, LEAST_SIZE, NOISE, Rows};
use super::{BACKWARD_ERROR, Case};
use crate::autodiff::Expansion;
use crate::linalg::vector::{assign, irregular};
use crate::linalg::{LinearSolver, Matrix, System};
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
    /// The correction for the error of the rows in doubt.
    correction: Vec<f64>,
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
        Some(Self {
            tools,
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

    /// For each row, whether its terms have underflowed because F fades and not because x is tiny.
    pub fn blind_rows(&self, case: &Case) -> Vec<bool> {
        let (terms, f) = (case.terms, &case.point.f);
        let slopes = self.tools.expansion.jacobian.sizes(&vec![1.0; f.len()]);
        let lost =
            |i: usize| terms.size[i] < LEAST_SIZE && (terms.is_out_of_range(i) || f[i] != 0.0);
        (0..f.len()).map(|i| lost(i) && slopes[i] < LEAST_SIZE.sqrt()).collect()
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
    /// The signs of e should be those that make h longest. As in Hager's estimate of a condition
    /// number, a first solve with irregular signs finds them.
    pub fn clear_regular_rows(&mut self, case: &mut Case, doubtful: &mut Vec<usize>) {
        let (point, n) = (case.point, case.point.x.len());
        let shift = Vec::from_iter((0..n).map(|i| self.shift(i)));
        self.load(&shift, true);
        let (mut e, mut h, mut miss) = (vec![0.0; n], vec![0.0; n], vec![0.0; n]);
        for pass in 0..2 {
            for &i in doubtful.iter() {
                let size = CLEAR * CLEAR * case.rows.error(i) * irregular(i, pass);
                e[i] = if h[i] == 0.0 { size } else { size.copysign(h[i]) };
            }
            let Some(correction) = self.solve(&e) else { return };
            h = correction;
            // What the shift supplies, the Jacobian cannot.
            (0..n).for_each(|i| miss[i] += CLEAR * CLEAR * (shift[i] * h[i]).abs());
        }
        self.correction.clone_from(&h);
        let mut predicted = vec![0.0; n];
        for side in [1.0, -1.0].into_iter().filter(|_| !self.is_exact()) {
            let y = case.probe(|i| point.x[i] + side * h[i]);
            let moved = Vec::from_iter(y.x.iter().zip(&point.x).map(|(y, x)| y - x));
            self.tools.expansion.jacobian.apply(&moved, &mut predicted);
            (0..n).for_each(|i| miss[i] += (y.f[i] - point.f[i] - predicted[i]).abs());
        }
        doubtful.retain(|&i| case.blind[i] || miss[i].is_nan() || CLEAR * miss[i] > e[i].abs());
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

    /// The slope below which the Jacobian counts as singular in variable i.
    fn shift(&self, i: usize) -> f64 {
        self.blur(i).max(SINGULAR * self.scale.weight[i])
    }

    /// The same for the face of a user's set, which is differenced and has half the digits. Else 0.
    pub fn blur(&self, i: usize) -> f64 {
        if self.custom[i] { SINGULAR / f64::EPSILON.sqrt() * self.scale.weight[i] } else { 0.0 }
    }

    /// Holds variable i in the systems that follow. The face of a user's set may hold it already, and
    /// holding it twice would make them singular, so there it is only made stiff.
    pub fn hold(&mut self, i: usize) {
        if self.custom[i] {
            self.curvature[i] += self.scale.weight[i] / SINGULAR;
        } else {
            self.face.fixed[i] = true;
        }
    }

    /// How far each variable may move unseen: by its last correction, or by 1 if F has no slope in it.
    pub fn uncertainties(&self) -> Vec<f64> {
        let mut sums = vec![0.0; self.scale.row.len()];
        self.tools.expansion.jacobian.apply_abs_transposed(&self.scale.row, &mut sums);
        sums.iter()
            .zip(&self.correction)
            .map(|(&sum, h)| if sum > 0.0 { h.abs() } else { 1.0 })
            .collect()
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
