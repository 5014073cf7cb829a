//! An operator from closures over `f64`.

mod near;
pub(super) mod session;

use std::fmt;

use nalgebra::DMatrix;

use super::{Function, Linearisation, MatrixCost};
use crate::differences::{Entry, Pattern};
use crate::error::Error;
use crate::limits::{self, MAX_DENSE_DIM, MAX_DIM, MAX_ENTRIES};
use crate::validate;

type Product<'a> = Box<dyn Fn(&[f64], &[f64], &mut [f64]) + Send + Sync + 'a>;
type Closure<'a, T> = Box<dyn Fn(&[f64], &mut T) + Send + Sync + 'a>;

/// Exact derivatives of every order, for a function whose values are computed elsewhere.
pub trait Source: Send + Sync {
    /// Those at x, without a matrix.
    fn linearise(&self, x: &[f64]) -> Box<dyn Linearisation + '_>;
    /// The same function over traced numbers, which is dear.
    fn traced(&self) -> &dyn Function;
    /// How dear.
    fn matrix_cost(&self) -> MatrixCost;
}

/// F from a closure over `f64`, for code that cannot be made generic. It is solved at orders 1 and 2.
///
/// The Jacobian comes from a second closure, or else from forward differences, which a solve keeps within the
/// bounds of the set. The terms of F are estimated from its slopes, so the stopping test sees less than it does of
/// a generic function. A solve's counts leave out the calls that the differences for a Jacobian make.
/// Where that would be large and dense, the solve first tries matrix-free steps.
///
/// ```
/// use halpern::{BlackBox, prelude::*};
///
/// let f = BlackBox::new(2, |x, f| {
///     f[0] = x[0].exp() + x[1] - 2.0;
///     f[1] = x[1] - x[0] + 1.0;
/// });
/// let set = Bounds::nonnegative(2);
/// let solution = solve(&f, &set, &[0.0; 2], &Settings::default())?;
/// assert!((solution.x[0] - 2f64.ln()).abs() < 1e-9);
///
/// let f = f.sparse_jacobian(|x, j| j.extend([(0, 0, x[0].exp()), (0, 1, 1.0), (1, 0, -1.0), (1, 1, 1.0)]));
/// assert!(check_derivatives(&f, &[1.0, 2.0], 1)?.passed());
/// # Ok::<(), halpern::Error>(())
/// ```
#[must_use]
pub struct BlackBox<'a> {
    dim: usize,
    function: Closure<'a, [f64]>,
    jacobian: Option<Closure<'a, Vec<Entry>>>,
    product: Option<Product<'a>>,
    exact: Option<&'a dyn Source>,
    pattern: Option<Pattern>,
    step: f64,
}

impl<'a> BlackBox<'a> {
    /// The operator on `dim` variables whose value `function(x, f)` writes to the zeroed `f`. It may write NaN
    /// where F is not defined.
    pub fn new(dim: usize, function: impl Fn(&[f64], &mut [f64]) + Send + Sync + 'a) -> Self {
        Self {
            dim,
            function: Box::new(function),
            jacobian: None,
            product: None,
            exact: None,
            pattern: None,
            step: f64::EPSILON.sqrt(),
        }
    }

    /// Takes the Jacobian from a closure that writes ∂Fᵢ/∂xⱼ at (i, j) of a zeroed matrix. Where it is not finite,
    /// differences take its place.
    ///
    /// # Errors
    /// [`Error::InvalidInput`] if there are more than [`MAX_DENSE_DIM`] variables.
    pub fn jacobian(
        self,
        jacobian: impl Fn(&[f64], &mut DMatrix<f64>) + Send + Sync + 'a,
    ) -> Result<Self, Error> {
        limits::check("jacobian", self.dim, MAX_DENSE_DIM, "rows; use `sparse_jacobian`")?;
        Ok(self.sparse_jacobian(move |x, entries| {
            let mut matrix = DMatrix::zeros(x.len(), x.len());
            jacobian(x, &mut matrix);
            let all = matrix.iter().enumerate().filter(|entry| *entry.1 != 0.0);
            entries.extend(all.map(|(at, &a)| (at % matrix.nrows(), at / matrix.nrows(), a)));
        }))
    }

    /// The same from a closure that pushes the entries `(row, column, value)`. Repeated entries are summed, and one
    /// that is out of range ends a solve in [`Error::InvalidInput`].
    pub fn sparse_jacobian(
        self,
        jacobian: impl Fn(&[f64], &mut Vec<(usize, usize, f64)>) + Send + Sync + 'a,
    ) -> Self {
        Self { jacobian: Some(Box::new(jacobian)), ..self }
    }

    /// Takes products with the Jacobian from a closure: `product(x, v, out)` writes DF(x)·v to the zeroed `out`.
    ///
    /// Without a Jacobian, a solve then begins with matrix-free steps. If those are slow, it gathers one from a
    /// product for each column.
    ///
    /// ```
    /// use halpern::{BlackBox, prelude::*};
    ///
    /// let f = BlackBox::new(1, |x, f| f[0] = x[0].exp() - 2.0).product(|x, v, out| out[0] = x[0].exp() * v[0]);
    /// let solution = solve(&f, &Whole::new(1), &[0.0], &Settings::default())?;
    /// assert!((solution.x[0] - 2f64.ln()).abs() < 1e-9 && solution.counts.factorizations == 0);
    /// # Ok::<(), halpern::Error>(())
    /// ```
    pub fn product(self, product: impl Fn(&[f64], &[f64], &mut [f64]) + Send + Sync + 'a) -> Self {
        Self { product: Some(Box::new(product)), ..self }
    }

    pub(crate) fn with_source(self, source: &'a dyn Source) -> Self {
        Self { exact: Some(source), ..self }
    }

    /// Whether it has derivatives above the first.
    pub(crate) fn is_exact(&self) -> bool {
        self.exact.is_some()
    }

    /// The `(row, column)` of every entry of the Jacobian that may be nonzero. Columns that share no row are then
    /// differenced in one call. Without it, a solve learns the pattern from one call for each variable.
    ///
    /// # Errors
    /// [`Error::InvalidInput`] if an index is out of range.
    pub fn sparsity(self, pattern: &[(usize, usize)]) -> Result<Self, Error> {
        limits::check("dim", self.dim, MAX_DIM, "variables")?;
        limits::check("pattern", pattern.len(), MAX_ENTRIES, "entries")?;
        let entries = Vec::from_iter(pattern.iter().map(|&(i, j)| (i, j, 1.0)));
        validate::check_entries(&entries, self.dim, self.dim)?;
        Ok(Self { pattern: Some(Pattern::new(self.dim, &entries)), ..self })
    }

    /// The step of a difference, as a share of max(|xⱼ|, 1). The best is the square root of the relative error of
    /// F, and the default is √ε.
    ///
    /// # Errors
    /// [`Error::InvalidInput`] if it is not positive and finite.
    pub fn step(self, step: f64) -> Result<Self, Error> {
        validate::check_positive("step", step)?;
        Ok(Self { step, ..self })
    }
}

impl fmt::Debug for BlackBox<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("BlackBox").field("dim", &self.dim).finish_non_exhaustive()
    }
}
