//! The linear system K on the active face.

use std::sync::{Mutex, PoisonError};

use super::jacobians::Derivative;
use crate::error::{Error, Irregularity};
use crate::linalg::vector::{all_finite, axpy};
use crate::linalg::{Linear, LinearSolver, System};
use crate::problem::Metric;
use crate::sets::Face;

/// What is added to the diagonal of the multipliers, at unit scale, so that redundant rows can be
/// factored. Iterative refinement takes it out again.
const SHIFT: f64 = 1e-11;
const MOST_REFINEMENTS: usize = 30;
/// A solve has failed if it leaves this part of its right-hand side.
const LEFTOVER: f64 = 1e-4;
const KRYLOV_LEFTOVER: f64 = 1e-11;

pub(super) struct FaceSystem {
    pub matrix: Derivative,
    pub face: Face,
    pub scale: Metric,
    /// Whether the matrix has the columns of the held variables too. It has not if any of them is infinite.
    pub has_held_columns: bool,
    /// The face's diagonal with the shift.
    shifted: Vec<f64>,
    solver: Mutex<LinearSolver>,
}

impl FaceSystem {
    /// The multipliers follow the first `variables` unknowns.
    pub fn new(
        matrix: Derivative,
        face: Face,
        scale: Metric,
        (variables, has_held_columns): (usize, bool),
    ) -> Self {
        let mut shifted = face.diagonal.clone();
        axpy(SHIFT, &scale.weight[variables..], &mut shifted[variables..]);
        Self { matrix, face, scale, has_held_columns, shifted, solver: Mutex::default() }.loaded()
    }

    pub fn transposed(&self) -> Self {
        let Face { fixed, diagonal, border } = &self.face;
        let (fixed, diagonal) = (fixed.clone(), diagonal.clone());
        let system = Self {
            matrix: self.matrix.transposed(),
            face: Face { fixed, diagonal, border: border.transposed() },
            scale: self.scale.transposed(),
            has_held_columns: self.has_held_columns,
            shifted: self.shifted.clone(),
            solver: Mutex::default(),
        };
        system.loaded()
    }

    fn loaded(self) -> Self {
        let mut solver = LinearSolver::default();
        solver.load(&self.system(&self.shifted), false);
        Self { solver: Mutex::new(solver), ..self }
    }

    fn system<'a>(&'a self, diagonal: &'a [f64]) -> System<'a> {
        let (Face { fixed, border, .. }, Metric { row, column, .. }) = (&self.face, &self.scale);
        System { matrix: self.matrix.jacobian(), diagonal, fixed, border, row, column }
    }

    /// The largest free component of a right-hand side, at unit scale.
    pub fn size(&self, b: &[f64]) -> f64 {
        let rows = b.iter().zip(&self.scale.row).zip(&self.face.fixed);
        rows.filter(|(_, fixed)| !**fixed).fold(0.0, |size, ((b, r), _)| (b * r).abs().max(size))
    }

    /// K⁻¹b, for a b that continues with zeros.
    pub fn solve(&self, b: &[f64]) -> Result<Vec<f64>, Error> {
        match self.attempt(b) {
            (dz, leftover) if leftover <= LEFTOVER * self.size(b) => Ok(dz),
            _ => Err(Irregularity::Singular.into_error()),
        }
    }

    /// The best that refinement reaches, and the size of its residual.
    pub fn attempt(&self, b: &[f64]) -> (Vec<f64>, f64) {
        let (exact, shifted) = (self.system(&self.face.diagonal), self.system(&self.shifted));
        let mut solver = self.solver.lock().unwrap_or_else(PoisonError::into_inner);
        let mut b = b.to_vec();
        b.resize(exact.len(), 0.0);
        let (mut dz, mut residual, mut leftover) = (vec![0.0; b.len()], b.clone(), f64::INFINITY);
        for _ in 0..MOST_REFINEMENTS {
            let mut next = residual.clone();
            if !solver.solve(&shifted, &mut next, 1e-12) {
                break;
            }
            axpy(1.0, &dz, &mut next);
            exact.apply(&next, &mut residual);
            residual.iter_mut().zip(&b).for_each(|(r, b)| *r = b - *r);
            let size = self.size(&residual);
            if !all_finite(&residual) || size >= 0.7 * leftover {
                break;
            }
            (dz, leftover) = (next, size);
            // Each pass of a Krylov method is dear.
            if exact.matrix.is_matrix_free() && size <= KRYLOV_LEFTOVER * self.size(&b) {
                break;
            }
        }
        dz.truncate(self.matrix.dim());
        (dz, leftover)
    }
}
