//! The Jacobian at a point in doubt, and the rows that Newton's correction clears.

use super::rows::{NOISE, Rows};
use super::{BACKWARD_ERROR, Case};
use crate::autodiff::Expansion;
use crate::linalg::vector::{assign, irregular};
use crate::linalg::{LinearSolver, System};
use crate::problem::Metric;
use crate::sets::Face;

/// A quantity is beyond doubt once it is this many times its error, which is only an estimate.
pub(super) const CLEAR: f64 = 16.0;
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

/// The Jacobian on the face of the point.
pub(super) struct Linearisation<'a> {
    tools: Tools<'a>,
    face: Face,
    /// The face's own diagonal, which is its curvature.
    curvature: Vec<f64>,
    pub scale: Metric,
}

impl<'a> Linearisation<'a> {
    /// `None` if F is too long to record.
    pub fn new(case: &mut Case, tools: Tools<'a>) -> Option<Self> {
        let (problem, point, n) = (case.problem, case.point, case.point.x.len());
        (*tools.used, *case.evaluations) = (true, *case.evaluations + 1);
        tools.expansion.expand(problem.oracle, &point.x, 1).ok()?;
        tools.expansion.jacobian.drop_not_finite();
        let (mut scale, mut face) = (Metric::default(), Face::default());
        scale.equilibrate(&tools.expansion.jacobian, problem.geometry, point, f64::INFINITY);
        let normal = |i: usize| case.rows.residual[i] - point.f[i];
        let z = Vec::from_iter((0..n).map(|i| point.x[i] + normal(i) / scale.weight[i]));
        if !problem.geometry.linearise(&z, &point.x, &scale.weight, &mut face) {
            face.border.clear(n);
        }
        assign(&mut face.fixed, (0..n).map(|i| case.rows.is_held(i)));
        Some(Self { tools, curvature: face.diagonal.clone(), face, scale })
    }

    /// Whether F is its own linearisation, up to branches.
    pub fn is_exact(&self) -> bool {
        self.tools.expansion.is_linear()
    }

    /// Terms that cancel, as in (x + 10⁶) − 10⁶, are no data of the problem. So the residual must be
    /// small beside |DF|·|x| + |F| too, unless it is rounding error.
    pub fn explains_residual(&self, case: &Case) -> bool {
        let (point, mut sizes) = (case.point, vec![0.0; case.point.x.len()]);
        let magnitudes = Vec::from_iter(point.x.iter().map(|x| x.abs()));
        self.tools.expansion.jacobian.apply_abs(&magnitudes, &mut sizes);
        for (size, &measured) in sizes.iter_mut().zip(&case.terms.size) {
            *size = size.min(measured).max(CLEAR * NOISE * measured / BACKWARD_ERROR);
        }
        let mut rows = Rows::default();
        rows.weigh(case.problem.geometry, point, &sizes);
        (0..sizes.len()).all(|i| {
            case.rows.is_held(i) || rows.residual[i].abs() <= BACKWARD_ERROR * rows.size[i]
        })
    }

    /// Takes the correction h for a large multiple e of the error of the `doubtful` rows. Where the
    /// linear model holds at x ± h, the row changes sign in between, and is cleared.
    ///
    /// The signs of e should be those that make h longest. As in Hager's estimate of a condition
    /// number, a first solve with irregular signs finds them.
    pub fn clear_regular_rows(&mut self, case: &mut Case, doubtful: &mut Vec<usize>) {
        let (point, n) = (case.point, case.point.x.len());
        let shift = Vec::from_iter(self.scale.weight.iter().map(|weight| SINGULAR * weight));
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
        let mut predicted = vec![0.0; n];
        for side in [1.0, -1.0].into_iter().filter(|_| !self.is_exact()) {
            let y = case.probe(|i| point.x[i] + side * h[i]);
            let moved = Vec::from_iter(y.x.iter().zip(&point.x).map(|(y, x)| y - x));
            self.tools.expansion.jacobian.apply(&moved, &mut predicted);
            (0..n).for_each(|i| miss[i] += (y.f[i] - point.f[i] - predicted[i]).abs());
        }
        doubtful.retain(|&i| miss[i].is_nan() || CLEAR * miss[i] > e[i].abs());
    }

    /// Holds variable i in the systems that follow.
    pub fn fix(&mut self, i: usize) {
        self.face.fixed[i] = true;
    }

    /// For each variable, whether F has a slope in it.
    pub fn is_felt(&self) -> Vec<bool> {
        let mut sums = vec![0.0; self.scale.row.len()];
        self.tools.expansion.jacobian.apply_abs_transposed(&self.scale.row, &mut sums);
        sums.iter().map(|&sum| sum > 0.0).collect()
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
        let (Face { fixed, diagonal, border }, Metric { row, column, .. }) =
            (&self.face, &self.scale);
        let matrix = &self.tools.expansion.jacobian;
        act(&System { matrix, diagonal, fixed, border, row, column }, self.tools.linear)
    }
}
