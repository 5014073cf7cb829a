//! The variational inequality of the model, with what its solvers share.
//!
//! An iterate is a point z of Robinson's normal map: y = P(z) lies in the set and c(z − y) in its
//! normal cone, so every iterate comes with a certificate.

use super::model::Model;
use crate::linalg::vector::{assign, axpy, dot, norm_of, reset};
use crate::linalg::{LinearSolver, Matrix, System};
use crate::problem::Metric;
use crate::sets::{Face, Geometry};

/// An inexact step may leave this multiple of the regularising terms, up to this share of the residual.
const FORCING: (f64, f64) = (1.5, 0.2);
/// A residual within this factor of the rounding level may be all rounding.
const NEARLY: f64 = 100.0;
/// An inexact step ignores the curvature of a regulariser that is below this share of the residual.
const NEGLIGIBLE: f64 = 0.05;

/// How closely to solve the model.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Accuracy {
    /// To rounding level.
    Exact,
    /// To the size of the regularising terms, which is the error that the step makes anyway.
    Inexact,
}

#[derive(Default)]
pub(super) struct Iterate {
    pub z: Vec<f64>,
    pub y: Vec<f64>,
    pub h: Vec<f64>,
    pub normal: Vec<f64>,
    /// The model at y.
    pub value: Vec<f64>,
    /// ‖h‖.
    pub length: f64,
}

/// The iterate of least residual.
#[derive(Default)]
pub(super) struct Best {
    pub z: Vec<f64>,
    /// The shortest element of model + N.
    pub v: Vec<f64>,
    pub residual: f64,
    /// The residual that is asked for, and the rounding level, at this iterate.
    pub goal: f64,
    pub rounding: f64,
}

#[derive(Default)]
pub(super) struct Buffers {
    pub current: Iterate,
    pub best: Best,
    /// c, of the scale of the model's Jacobian.
    pub c: Vec<f64>,
    pub face: Face,
    /// The right-hand side of a linear system, then its solution.
    pub direction: Vec<f64>,
    pub scratch: Vec<f64>,
    pub newton: [Vec<f64>; 2],
    /// The regulariser's Jacobian has the rank-one part u·wᵀ, and `response` is K⁻¹u.
    w: Vec<f64>,
    response: Vec<f64>,
    polynomial_jacobian: Matrix,
    pub linear: LinearSolver,
}

pub(super) struct Subproblem<'a> {
    pub model: Model<'a>,
    pub geometry: &'a Geometry<'a>,
    /// The equilibration of the Jacobian, which the model's metric need not be.
    pub scale: &'a Metric,
    pub accuracy: Accuracy,
    pub at: &'a mut Buffers,
    /// The residual at the centre.
    pub initial: f64,
    /// A step cannot be much longer than this: (M/p!)‖h‖ᵖ ≤ `initial` by monotonicity.
    pub radius: f64,
    /// The largest scaled component of Newton's steps so far.
    pub reach: f64,
    /// About the least length that the step can have.
    least_length: f64,
    rank_one: bool,
}

impl<'a> Subproblem<'a> {
    /// Starts at the centre, with its active set.
    pub fn new(
        model: Model<'a>,
        scale: &'a Metric,
        accuracy: Accuracy,
        at: &'a mut Buffers,
    ) -> Self {
        let (centre, geometry, metric) = (model.centre, model.problem.geometry, model.metric);
        let (n, regulariser, current) = (centre.x.len(), model.regulariser, &mut at.current);
        for buffer in [&mut current.z, &mut current.h, &mut current.normal, &mut at.scratch] {
            reset(buffer, n, 0.0);
        }
        current.y.clone_from(&centre.x);
        current.value.clone_from(&centre.f);
        current.length = 0.0;
        regulariser.add(metric, 0.0, &centre.x, &centre.x, &mut current.value);
        let v = &mut at.scratch;
        geometry.residual(&centre.x, &current.value, &centre.normal, v);
        let initial = metric.residual(v);
        let radius = match regulariser.m {
            0.0 => f64::INFINITY,
            _ => (initial / regulariser.coefficient()).powf((regulariser.order as f64).recip()),
        };
        let slope = |i: usize| scale.weight[i] + regulariser.mu * metric.weight[i];
        let least_length =
            norm_of((0..n).map(|i| v[i] / (slope(i) * metric.column[i]))).min(radius);
        let stiffness = regulariser.stiffness(least_length);
        assign(&mut at.c, (0..n).map(|i| slope(i) + stiffness * metric.weight[i]));
        (0..n).for_each(|i| current.normal[i] = v[i] - current.value[i]);
        geometry.remove_level(&mut current.normal, |i| centre.x[i] == 0.0);
        (0..n).for_each(|i| current.z[i] = centre.x[i] + current.normal[i] / at.c[i]);
        at.best.z.clone_from(&current.z);
        at.best.v.clone_from(v);
        (at.best.residual, at.best.goal, at.best.rounding) = (f64::INFINITY, 0.0, 0.0);
        Self {
            model,
            geometry,
            scale,
            accuracy,
            at,
            initial,
            radius,
            reach: 0.0,
            least_length,
            rank_one: false,
        }
    }

    pub fn dim(&self) -> usize {
        self.geometry.dim()
    }

    /// Moves to the z that the caller left in the current iterate, and returns its residual.
    pub fn evaluate(&mut self) -> f64 {
        let Buffers { current, best, c, scratch: v, .. } = &mut *self.at;
        current.y.copy_from_slice(&current.z);
        self.geometry.project(&mut current.y);
        let (n, metric, f) = (v.len(), self.model.metric, &self.model.centre.f);
        (0..n).for_each(|i| current.normal[i] = c[i] * (current.z[i] - current.y[i]));
        current.length = self.model.value(&current.y, &mut current.h, &mut current.value);
        self.geometry.residual(&current.y, &current.value, &current.normal, v);
        let residual = metric.residual(v);
        if residual < best.residual {
            best.z.copy_from_slice(&current.z);
            best.v.copy_from_slice(v);
            best.residual = residual;
            let size = |i: usize| {
                let constant = if v[i] == 0.0 { 0.0 } else { f[i].abs() };
                metric.row[i] * (constant + c[i] * (current.y[i].abs() + current.h[i].abs()))
            };
            best.rounding = 2.0 * f64::EPSILON * norm_of((0..n).map(size));
            let regulariser = &self.model.regulariser;
            let terms = (regulariser.mu + regulariser.stiffness(current.length)) * current.length;
            best.goal = match self.accuracy {
                Accuracy::Exact => 0.0,
                Accuracy::Inexact => (FORCING.0 * terms).min(FORCING.1 * self.initial),
            };
        }
        residual
    }

    pub fn is_solved(&self) -> bool {
        let best = &self.at.best;
        best.residual <= best.goal.max(best.rounding)
    }

    /// Whether the residual is so near rounding level that a lack of progress means success.
    pub fn is_nearly_solved(&self) -> bool {
        self.is_solved() || self.at.best.residual <= NEARLY * self.at.best.rounding
    }

    /// Moves to the best iterate, or to the centre if that is better.
    pub fn return_to_start(&mut self) {
        let better = self.at.best.residual < self.initial;
        self.at.current.z.copy_from_slice(if better {
            &self.at.best.z
        } else {
            &self.model.centre.x
        });
        self.evaluate();
    }

    /// Multiplies c, keeping the best point and its normal.
    pub fn rescale(&mut self, factor: f64) {
        let Buffers { best, c, scratch: y, .. } = &mut *self.at;
        y.copy_from_slice(&best.z);
        self.geometry.project(y);
        best.z.iter_mut().zip(y).for_each(|(z, y)| *z = *y + (*z - *y) / factor);
        c.iter_mut().for_each(|c| *c *= factor);
    }

    /// The multiple of W in the model's Jacobian. At the centre, a guess saves an iteration.
    pub fn shift(&self) -> f64 {
        let length = Some(self.at.current.length).filter(|&l| l > 0.0).unwrap_or(self.least_length);
        self.model.regulariser.mu + self.model.regulariser.stiffness(length)
    }

    /// Loads the system of the model's Jacobian at the current h, on the face that the caller
    /// has described. `similar` says that the last system was close to this one.
    pub fn load(&mut self, similar: bool) {
        let (shift, metric, regulariser) =
            (self.shift(), self.model.metric, self.model.regulariser);
        let Buffers { current, face, w, response, polynomial_jacobian, .. } = &mut *self.at;
        axpy(shift, &metric.weight, &mut face.diagonal);
        if self.model.degree > 1 && current.length > 0.0 {
            let oracle = self.model.problem.oracle;
            self.model.expansion.polynomial_jacobian(oracle, &current.h, polynomial_jacobian);
        }
        let stiffness = regulariser.stiffness(current.length);
        let negligible = self.accuracy == Accuracy::Inexact
            && stiffness * current.length < NEGLIGIBLE * self.initial;
        self.rank_one = stiffness > 0.0 && !negligible;
        response.clear();
        if self.rank_one {
            let factor = (regulariser.order - 1) as f64 * stiffness / current.length;
            assign(
                w,
                current
                    .h
                    .iter()
                    .zip(&metric.column)
                    .map(|(h, c)| factor * (h / c / current.length) / c),
            );
        }
        self.with_system(|system, linear, _| linear.load(system, similar));
    }

    fn with_system<R>(
        &mut self,
        act: impl FnOnce(&System, &mut LinearSolver, &mut Vec<f64>) -> R,
    ) -> R {
        let Buffers { current, face, linear, direction, polynomial_jacobian, .. } = &mut *self.at;
        let curved = self.model.degree > 1 && current.length > 0.0;
        let matrix = if curved { &*polynomial_jacobian } else { &self.model.expansion.jacobian };
        act(&face.system(matrix, &self.scale.row, &self.scale.column), linear, direction)
    }

    /// Overwrites `direction` with the solution of the loaded system; the rank-one part stays out
    /// of the matrix by the Sherman-Morrison formula.
    pub fn solve(&mut self, accuracy: f64) -> bool {
        let n = self.dim();
        let solve = |this: &mut Self| {
            this.with_system(|system, linear, b| linear.solve(system, b, accuracy))
        };
        if !solve(self) {
            return false;
        }
        if !self.rank_one {
            return true;
        }
        if self.at.response.is_empty() {
            let Buffers { current, direction, response, .. } = &mut *self.at;
            std::mem::swap(direction, response);
            assign(direction, current.h.iter().zip(&self.model.metric.weight).map(|(h, w)| h * w));
            direction.resize(response.len(), 0.0);
            let solved = solve(self);
            std::mem::swap(&mut self.at.direction, &mut self.at.response);
            if !solved {
                return false;
            }
        }
        let Buffers { direction, response, w, .. } = &mut *self.at;
        let share = dot(w, &direction[..n]) / (1.0 + dot(w, &response[..n]));
        axpy(-share, response, direction);
        share.is_finite()
    }

    /// Writes to `scratch` the model's Jacobian, as loaded, times the x part of `direction`.
    pub fn apply_jacobian(&mut self) {
        let (n, shift, weight) = (self.dim(), self.shift(), &self.model.metric.weight);
        let mut out = std::mem::take(&mut self.at.scratch);
        self.with_system(|system, _, direction| system.matrix.apply(&direction[..n], &mut out));
        let (d, h) = (&self.at.direction[..n], &self.at.current.h);
        let along = if self.rank_one { dot(&self.at.w, d) } else { 0.0 };
        (0..n).for_each(|i| out[i] += weight[i] * (shift * d[i] + along * h[i]));
        self.at.scratch = out;
    }
}
