//! The derivatives of a function at a point, one direction at a time and with no matrix.

use num_dual::Dual64;

use super::{Along, Number};
use crate::error::Error;
use crate::limits::{MAX_OPERATIONS, can_allocate};
use crate::linalg::vector::all_finite;

/// The memory for each operation of a record, with the rows that it gives and their factor.
const BYTES: usize = 256;

/// A function near a point.
pub trait Linearisation {
    /// Writes DF·v to the zeroed `out`.
    fn apply(&self, v: &[f64], out: &mut [f64]);
    /// Adds the Taylor terms along h, from the second to that of this `degree`.
    fn add_terms(&self, h: &[f64], degree: usize, out: &mut [f64]);
}

/// A Jacobian that owns what it needs to be applied from either side.
pub trait Slopes: Send + Sync {
    /// out ← Av, or Aᵀv.
    fn apply(&self, v: &[f64], is_transposed: bool, out: &mut [f64]);
}

/// What a Jacobian would cost.
#[derive(Clone, Copy, Debug)]
pub struct MatrixCost {
    /// The time of a solve with it, in products.
    pub products: usize,
    /// The operations of its record.
    pub operations: usize,
    /// Whether a product for each column costs less than the record.
    pub is_by_columns: bool,
    /// Whether products are so much faster than the record that even a sparse Jacobian may not be worth it.
    pub is_of_arrays: bool,
}

impl MatrixCost {
    /// A function of more operations than this, for n variables, has dense intermediates or is very large.
    pub fn long(n: usize) -> usize {
        (1 << 18).max(n.saturating_mul(50))
    }

    /// That of a record of so many operations. A few of those take as long as 120 products, and their
    /// factorisations n³ operations at four times the speed, unless they are sparse.
    pub fn of_record(n: usize, operations: usize) -> Self {
        let factors = (n as f64 / 4.0) * (n as f64 * n as f64 / operations as f64).min(1.0);
        Self {
            products: 120 + factors as usize,
            operations,
            is_by_columns: false,
            is_of_arrays: false,
        }
    }

    /// The same for a function of whole arrays, whose products are much faster than its scalars. If it has many
    /// more operations than its Jacobian has entries, the record itself does the work of a product for each column.
    pub fn of_arrays(n: usize, operations: usize) -> Self {
        let is_by_columns = operations / 8 > n.saturating_mul(n);
        let products = if is_by_columns { 6 * n } else { Self::of_record(n, operations).products };
        Self { products: products.max(300), operations, is_by_columns, is_of_arrays: true }
    }

    /// The most operations whose record, and the rows of a sparse Jacobian, fit in the memory that is left.
    pub fn most_operations() -> usize {
        let sizes =
            std::iter::successors(Some(MAX_OPERATIONS), |&most| (most > 1).then_some(most / 4 * 3));
        sizes.into_iter().find(|&most| can_allocate(most.saturating_mul(BYTES / 4))).unwrap_or(0)
    }

    pub(crate) fn bytes(self) -> usize {
        self.operations.saturating_mul(BYTES)
    }

    pub(crate) fn too_high(self) -> Error {
        let problem = format!(
            "takes {} operations, too many to record within the limit of {MAX_OPERATIONS} and in memory; \
             leave `storage` unset so that no Jacobian is stored, or pass its linear part as an `Affine`",
            self.operations
        );
        Error::invalid("operator", problem)
    }
}

/// A map that is written once for every number type.
pub(crate) trait Generic {
    /// Writes its value to the zeroed `f`.
    fn eval<D: Number>(&self, x: &[D], f: &mut [D]);
}

/// Runs a map on dual numbers, which is exact and keeps nothing but the point.
pub(crate) struct Duals<G> {
    pub map: G,
    pub x: Vec<f64>,
}

impl<G: Generic> Duals<G> {
    fn run<D: Number>(&self, line: impl Fn(f64, f64) -> D, h: &[f64]) -> Vec<D> {
        let x = Vec::from_iter(self.x.iter().zip(h).map(|(&x, &h)| line(x, h)));
        let mut f = vec![D::zero(); x.len()];
        self.map.eval(&x, &mut f);
        f
    }
}

impl<G: Generic> Linearisation for Duals<G> {
    fn apply(&self, v: &[f64], out: &mut [f64]) {
        out.iter_mut().zip(self.run(Dual64::new, v)).for_each(|(out, f)| *out = f.eps);
        // num-dual forms 0·∞ at the edge of a domain, as for x^1.5 at 0, and overflows in a quotient.
        if !all_finite(out) {
            out.iter_mut().zip(self.run(Along::line, v)).for_each(|(out, f)| *out = f.terms(1..=1));
        }
    }

    fn add_terms(&self, h: &[f64], degree: usize, out: &mut [f64]) {
        out.iter_mut()
            .zip(self.run(Along::line, h))
            .for_each(|(out, f)| *out += f.terms(2..=degree));
    }
}
