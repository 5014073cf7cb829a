//! Derivatives of a solution in its bounds. A held variable follows its bound, and the others respond through its column.

use nalgebra::DVector;

use super::Sensitivity;
use crate::error::{Error, Irregularity};
use crate::linalg::Linear;
use crate::linalg::vector::axpy;
use crate::validate::{check_finite, check_length};

/// Which bounds are meant. A variable whose bounds are equal follows the lower one, unless its row is negative.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Side {
    /// The lower ones.
    Lower,
    /// The upper ones.
    Upper,
}

impl Sensitivity {
    /// [`jvp`](Self::jvp) for a move of the bounds.
    #[doc(hidden)]
    pub fn jvp_in_bounds(&self, side: Side, moves: &[f64]) -> Result<DVector<f64>, Error> {
        check_length("direction", moves.len(), self.variables, "x")?;
        check_finite("direction", moves)?;
        Ok(DVector::from_column_slice(&self.follow(side, moves)?[..self.variables]))
    }

    /// [`vjp`](Self::vjp) in the bounds.
    #[doc(hidden)]
    pub fn vjp_in_bounds(&self, side: Side, weights: &[f64]) -> Result<DVector<f64>, Error> {
        self.check_columns()?;
        let adjoint = self.adjoint(weights)?;
        let mut pulled = vec![0.0; adjoint.len()];
        self.transposed().matrix.apply(&adjoint, &mut pulled);
        let entry =
            |j: usize, _| if self.held[j] == Some(side) { weights[j] - pulled[j] } else { 0.0 };
        Ok(DVector::from_fn(self.variables, entry))
    }

    /// dz = d − K⁻¹·DG·d, for the moves d of the variables that are held on that side.
    pub(super) fn follow(&self, side: Side, moves: &[f64]) -> Result<Vec<f64>, Error> {
        self.check_columns()?;
        let moved = |j: usize| if self.held.get(j) == Some(&Some(side)) { moves[j] } else { 0.0 };
        let mut dz = Vec::from_iter((0..self.forward.matrix.dim()).map(moved));
        let mut push = dz.clone();
        self.forward.matrix.apply(&dz, &mut push);
        axpy(-1.0, &self.forward.solve(&push)?, &mut dz);
        Ok(dz)
    }

    fn check_columns(&self) -> Result<(), Error> {
        self.forward.has_held_columns.then_some(()).ok_or(Irregularity::InfiniteSlope.into_error())
    }
}
