//! Linear constraints.

use std::fmt;
use std::sync::Arc;

use super::projection::project_by_solving;
use crate::autodiff::Sealed;
use crate::error::Error;
use crate::limits::{self, MAX_DIM, MAX_ENTRIES};
use crate::linalg::Csr;
use crate::sets::{Constraints, ConvexSet, Rows, Structure};
use crate::validate::{check_entries, check_ranges};

/// The points of a base set, usually [`Bounds`](crate::Bounds), with row_lower ≤ Ax ≤ row_upper.
///
/// The rows join the problem through multipliers, one for each row: ≥ 0 at an upper limit and ≤ 0
/// at a lower one. F is evaluated anywhere in the base set.
///
/// ```
/// use halpern::prelude::*;
///
/// // The nearest point to (2, 2) with x ≥ 0 and x₀ + x₁ ≤ 1.
/// let row = [(0, 0, 1.0), (0, 1, 1.0)];
/// let set = Polyhedron::new(Bounds::nonnegative(2), &row, &[f64::NEG_INFINITY], &[1.0])?;
/// let f = Affine::new(DMatrix::identity(2, 2), DVector::from_element(2, -2.0))?;
/// let solution = solve(&f, &set, &[0.0; 2], &Settings::default())?;
/// assert!((solution.x[0] - 0.5).abs() < 1e-9 && (solution.multipliers[0] - 1.5).abs() < 1e-9);
/// # Ok::<(), halpern::Error>(())
/// ```
#[derive(Clone)]
pub struct Polyhedron {
    base: Arc<dyn ConvexSet>,
    rows: Rows,
}

impl Polyhedron {
    /// From the entries `(row, column, value)` of A; repeated entries are summed. Equal limits
    /// make an equality, and limits may be infinite. Rows may be redundant or empty.
    ///
    /// # Errors
    /// [`Error::InvalidInput`] if an index is out of range, an entry is not finite, or the limits
    /// of one row admit nothing. Rows that contradict each other are found by the solve, which
    /// ends in [`Error::NoSolution`].
    pub fn new(
        bounds: impl ConvexSet + 'static,
        entries: &[(usize, usize, f64)],
        row_lower: &[f64],
        row_upper: &[f64],
    ) -> Result<Self, Error> {
        limits::check("row_lower", row_lower.len(), MAX_DIM, "rows")?;
        limits::check("entries", entries.len(), MAX_ENTRIES / 4, "entries")?;
        limits::check("bounds", bounds.dim(), MAX_DIM, "variables")?;
        check_ranges(["row_lower", "row_upper"], row_lower, row_upper)?;
        check_entries(entries, row_lower.len(), bounds.dim())?;
        let matrix = Csr::from_triplets(row_lower.len(), entries);
        for (i, (lower, upper)) in row_lower.iter().zip(row_upper).enumerate() {
            if matrix.row(i).all(|(_, a)| a == 0.0) && !(lower..=upper).contains(&&0.0) {
                let problem = format!(
                    "has no nonzero entry, so it cannot lie between {lower} and {upper}; give it \
                     entries, or limits that hold 0"
                );
                return Err(Error::invalid(format!("row {i}"), problem));
            }
        }
        let rows = Rows { matrix, lower: row_lower.to_vec(), upper: row_upper.to_vec() };
        Ok(Self { base: Arc::new(bounds), rows })
    }
}

impl fmt::Debug for Polyhedron {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (dim, rows) = (self.dim(), self.rows.lower.len());
        f.debug_struct("Polyhedron").field("dim", &dim).field("rows", &rows).finish()
    }
}

impl ConvexSet for Polyhedron {
    fn dim(&self) -> usize {
        self.base.dim()
    }

    /// Solves a quadratic program, and gives NaN if the polyhedron is empty.
    fn project(&self, x: &mut [f64]) {
        project_by_solving(self, x);
    }

    fn structure(&self, _: Sealed) -> Structure<'_> {
        Structure::Constrained(&*self.base, Constraints::Linear(&self.rows))
    }
}
