//! The variational inequality of the model, as argmin's problem.

use argmin::core::State;

use super::model::Model;
use super::search::{Best, Iterate, Search};
use super::tangent::Tangent;
use crate::linalg::LinearSolver;
use crate::linalg::vector::{assign, distance, norm, norm_of, norm_over, reset};
use crate::problem::Metric;
use crate::sets::Geometry;

/// An inexact step may leave this multiple of the regularising terms, up to this share of the residual.
const FORCING: (f64, f64) = (1.5, 0.2);

/// How closely to solve the model.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Accuracy {
    /// To rounding level.
    Exact,
    /// To the size of the regularising terms, which is the error that the step makes anyway, or to this
    /// share of the residual.
    Inexact(f64),
}

pub(super) struct Subproblem<'a> {
    pub model: Model<'a>,
    pub geometry: &'a Geometry<'a>,
    /// The equilibration of the Jacobian, which the model's metric need not be.
    pub scale: &'a Metric,
    pub accuracy: Accuracy,
    /// The c of the normal map, of the scale of the model's Jacobian.
    pub c: &'a mut Vec<f64>,
    pub tangent: &'a mut Tangent,
    pub linear: &'a mut LinearSolver,
    /// The residual at the centre.
    pub initial: f64,
    /// A step cannot be much longer than this: (M/p!)‖h‖ᵖ ≤ `initial` by monotonicity.
    pub radius: f64,
    /// About the least length that the step can have.
    pub least_length: f64,
}

impl Subproblem<'_> {
    pub fn dim(&self) -> usize {
        self.geometry.dim()
    }

    /// The number of multipliers, if all are 0 at the centre.
    pub fn unknown_multipliers(&self) -> usize {
        let mut multipliers =
            (0..self.scale.multipliers.len()).filter(|&i| self.scale.multipliers[i]);
        let count = multipliers.clone().count();
        if multipliers.all(|i| self.model.centre.x[i] == 0.0) { count } else { 0 }
    }

    /// Whether the model is F itself.
    pub fn is_whole(&self) -> bool {
        let Model { expansion, anchored, regulariser, .. } = &self.model;
        expansion.is_linear() && regulariser.m == 0.0 && (!anchored || regulariser.mu == 0.0)
    }

    /// Puts the search at the centre, with its active set, and measures the subproblem from there.
    pub fn start(&mut self, search: &mut Search) {
        let Model { centre, metric, regulariser, .. } = self.model;
        let (Search { current, best, .. }, n) = (search, self.dim());
        let Iterate { z, y, h, normal, value, v, .. } = &mut **current;
        [h, &mut *v].into_iter().for_each(|vector| reset(vector, n, 0.0));
        y.clone_from(&centre.x);
        value.clone_from(&centre.f);
        regulariser.add(metric, 0.0, &centre.x, &centre.x, value);
        self.geometry.residual(&centre.x, value, &centre.normal, v);
        self.initial = metric.residual(v);
        self.radius = match regulariser.m {
            0.0 => f64::INFINITY,
            _ => {
                (self.initial / regulariser.coefficient()).powf((regulariser.order as f64).recip())
            }
        };
        assign(
            self.c,
            self.scale.weight.iter().zip(&metric.weight).map(|(s, w)| s + regulariser.mu * w),
        );
        self.least_length = self.radius;
        if regulariser.m > 0.0 {
            let moves =
                v.iter().zip(&*self.c).zip(&metric.column).map(|((v, c), unit)| v / (c * unit));
            self.least_length = norm_of(moves).min(self.radius);
            let stiffness = regulariser.stiffness(self.least_length);
            self.c.iter_mut().zip(&metric.weight).for_each(|(c, w)| *c += stiffness * w);
        }
        assign(normal, v.iter().zip(&*value).map(|(v, value)| v - value));
        self.geometry.remove_level(normal, |i| centre.x[i] == 0.0);
        assign(
            z,
            centre.x.iter().zip(&*normal).zip(&*self.c).map(|((x, normal), c)| x + normal / c),
        );
        best.z.clone_from(z);
        (current.length, current.residual) = (0.0, self.initial);
        (best.residual, best.goal, best.rounding) = (f64::INFINITY, 0.0, 0.0);
    }

    /// Moves the search from the centre to the face that x − F/c indicates. Near a regular solution that is its face,
    /// even if x is not quite on it, and Newton's method then finds the solution of the model that is nearest.
    pub fn predict_face(&mut self, search: &mut Search, in_blocks: bool) {
        let (set, Iterate { z, y, value, v, .. }) = (self.geometry, &mut *search.current);
        let mut has_moved = false;
        // Within blocks the bounds are infinite.
        let [y, value, c, lower, upper] =
            [&*y, value, self.c, &set.lower, &set.upper].map(|v| &v[..z.len()]);
        for (i, z) in z.iter_mut().enumerate() {
            let pushed = y[i] - value[i] / c[i];
            let moves = ((pushed < lower[i]) | (pushed > upper[i])) & (*z == y[i]);
            (*z, has_moved) = (if moves { pushed } else { *z }, has_moved | moves);
        }
        for block in set.blocks.iter().filter(|block| in_blocks && !block.is_custom()) {
            let (r, c) = (|| block.range.clone(), self.c[block.range.start]);
            let pushed = || r().map(|i| y[i] - value[i] / c);
            let mut stopped = Vec::from_iter(pushed());
            block.shape().nearest(&mut stopped);
            // The residual v is what the face of x lets pass. If the set stops most of that, another face is near.
            if 2.0 * c * distance(&stopped, &y[r()]) < norm(&v[r()]) {
                z[r()].iter_mut().zip(pushed()).for_each(|(z, pushed)| *z = pushed);
                has_moved = true;
            }
        }
        if has_moved {
            self.move_to(search, |_| ());
        }
    }

    /// Moves the search to the z that `place` writes, and returns the residual there.
    pub fn move_to(&mut self, search: &mut Search, place: impl FnOnce(&mut [f64])) -> f64 {
        let iteration = search.get_iter();
        let Search { current, best, .. } = search;
        let Iterate { z, y, h, normal, value, v, length, .. } = &mut **current;
        place(z);
        y.copy_from_slice(z);
        self.geometry.project(y);
        assign(normal, z.iter().zip(&*y).zip(&*self.c).map(|((z, y), c)| c * (z - y)));
        *length = self.model.value(y, h, value);
        self.geometry.residual(y, value, normal, v);
        current.residual = self.model.metric.residual(v);
        if current.residual < best.residual {
            best.iteration = iteration;
            self.keep(current, best);
        }
        current.residual
    }

    fn keep(&self, current: &Iterate, best: &mut Best) {
        let Model { centre, metric, regulariser, .. } = &self.model;
        let slices = [&current.y, &current.h, &current.v, &centre.f, &*self.c, &metric.row]
            .map(Vec::as_slice);
        let size = norm_over(slices, |[y, h, v, f, c, row]| {
            row * (if v == 0.0 { 0.0 } else { f.abs() } + c * (y.abs() + h.abs()))
        });
        best.z.copy_from_slice(&current.z);
        (best.residual, best.rounding) = (current.residual, 2.0 * f64::EPSILON * size);
        let terms = (regulariser.mu + regulariser.stiffness(current.length)) * current.length;
        best.goal = match self.accuracy {
            Accuracy::Exact => 0.0,
            Accuracy::Inexact(0.0) if self.is_whole() => 0.0,
            Accuracy::Inexact(share) => {
                (FORCING.0 * terms).max(share * self.initial).min(FORCING.1 * self.initial)
            }
        };
    }

    /// Moves to the best iterate, or to the centre if that is better.
    pub fn return_to_start(&mut self, search: &mut Search) {
        let better = search.best.residual < self.initial;
        search.current.z.copy_from_slice(if better {
            &search.best.z
        } else {
            &self.model.centre.x
        });
        self.move_to(search, |_| ());
    }

    /// Multiplies c, keeping the best point and its normal.
    pub fn rescale(&mut self, best: &mut Best, factor: f64) {
        let mut y = best.z.clone();
        self.geometry.project(&mut y);
        best.z.iter_mut().zip(y).for_each(|(z, y)| *z = y + (*z - y) / factor);
        self.c.iter_mut().for_each(|c| *c *= factor);
    }

    /// The multiple of W in the model's Jacobian at a step of this length. At the centre, a guess saves
    /// an iteration.
    pub fn shift(&self, length: f64) -> f64 {
        let regulariser = &self.model.regulariser;
        regulariser.mu
            + regulariser.stiffness(if length > 0.0 { length } else { self.least_length })
    }
}
