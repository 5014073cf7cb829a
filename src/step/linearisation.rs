//! Writes the tangent of a subproblem, factors it and solves with it.

use super::search::Iterate;
use super::subproblem::{Accuracy, Subproblem};
use super::tangent::Tangent;
use crate::linalg::vector::{assign, axpy, dot};
use crate::sets::{Face, Geometry};

/// An inexact step ignores the curvature of a regulariser that is below this share of the residual.
const NEGLIGIBLE: f64 = 0.05;

/// The share of μ that stays in the systems of a model without its anchor.
const STEADYING: f64 = 1e-4;

impl Subproblem<'_> {
    /// Linearises at an iterate, on the face that `describe` writes from the set and c. `similar` says that
    /// the last system was close to this one. False if `describe` is.
    pub fn linearise(
        &mut self,
        at: &Iterate,
        similar: bool,
        describe: impl FnOnce(&Geometry, &[f64], &mut Face) -> bool,
    ) -> bool {
        let (shift, metric, regulariser) =
            (self.shift(at.length), self.model.metric, self.model.regulariser);
        let shift =
            if self.model.anchored { shift } else { shift - (1.0 - STEADYING) * regulariser.mu };
        let tangent = &mut *self.tangent;
        tangent.is_current = false;
        if !describe(self.geometry, self.c, &mut tangent.face) {
            return false;
        }
        axpy(shift, &metric.weight, &mut tangent.face.diagonal);
        // Without a matrix, the Jacobian at the centre serves for the higher terms too.
        (tangent.shift, tangent.curved) =
            (shift, self.model.degree > 1 && at.length > 0.0 && self.model.products.is_none());
        if tangent.curved {
            self.model.expansion.polynomial_jacobian(
                self.model.problem.oracle,
                &at.h,
                &mut tangent.polynomial,
            );
        }
        let stiffness = regulariser.stiffness(at.length);
        let negligible =
            self.accuracy != Accuracy::Exact && stiffness * at.length < NEGLIGIBLE * self.initial;
        [&mut tangent.u, &mut tangent.w, &mut tangent.response].into_iter().for_each(Vec::clear);
        if stiffness > 0.0 && !negligible {
            let factor = (regulariser.order - 1) as f64 * stiffness / at.length;
            assign(&mut tangent.u, at.h.iter().zip(&metric.weight).map(|(h, w)| h * w));
            assign(
                &mut tangent.w,
                at.h.iter().zip(&metric.column).map(|(h, c)| factor * (h / c / at.length) / c),
            );
        }
        let matrix = if tangent.curved {
            (&tangent.polynomial).into()
        } else {
            self.model.expansion.with(self.model.products)
        };
        self.linear
            .load(&tangent.face.system(matrix, &self.scale.row, &self.scale.column), similar);
        true
    }

    /// Overwrites b with the solution of that system, which has a further entry for each border. The
    /// rank-one part stays out of the matrix by the Sherman-Morrison formula.
    pub fn solve(&mut self, b: &mut Vec<f64>, accuracy: f64) -> bool {
        self.solve_trusting(b, accuracy, false)
    }

    /// The same, but if `trusting`, a complete factor is not refined.
    pub fn solve_trusting(&mut self, b: &mut Vec<f64>, accuracy: f64, trusting: bool) -> bool {
        let (n, Tangent { face, polynomial, curved, u, w, response, .. }) =
            (self.dim(), &mut *self.tangent);
        let matrix = if *curved {
            (&*polynomial).into()
        } else {
            self.model.expansion.with(self.model.products)
        };
        let system = face.system(matrix, &self.scale.row, &self.scale.column);
        b.resize(system.len(), 0.0);
        if !self.linear.solve_trusting(&system, b, accuracy, trusting) {
            return false;
        } else if u.is_empty() {
            return true;
        }
        if response.is_empty() {
            response.clone_from(u);
            response.resize(system.len(), 0.0);
            if !self.linear.solve(&system, response, accuracy.min(1e-9)) {
                return false;
            }
        }
        let share = dot(w, &b[..n]) / (1.0 + dot(w, &response[..n]));
        axpy(-share, response, b);
        share.is_finite()
    }

    /// out ← the model's Jacobian times d, without the terms of the face. Only the rows that can have a normal are
    /// meant, which on a box are the fixed ones.
    pub fn apply(&self, d: &[f64], out: &mut [f64]) {
        let Tangent { shift, polynomial, curved, u, w, face, .. } = &*self.tangent;
        let matrix = if *curved {
            (polynomial).into()
        } else {
            self.model.expansion.with(self.model.products)
        };
        if self.geometry.blocks.is_empty() {
            matrix.apply_rows(&face.fixed, d, out);
        } else {
            matrix.apply(d, out);
        }
        out.iter_mut()
            .zip(d.iter().zip(&self.model.metric.weight))
            .for_each(|(out, (d, w))| *out += shift * w * d);
        if !u.is_empty() {
            axpy(dot(w, d), u, out);
        }
    }
}
