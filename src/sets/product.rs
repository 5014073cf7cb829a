use std::fmt;
use std::sync::Arc;

use super::{ConvexSet, Structure};
use crate::autodiff::Sealed;

/// A Cartesian product: each factor takes the next variables.
///
/// ```
/// use halpern::prelude::*;
///
/// let set = Product::new().with(Simplex::new(3, 1.0)?).with(Whole::new(2));
/// assert_eq!(set.dim(), 5);
/// # Ok::<(), halpern::Error>(())
/// ```
///
/// A factor may borrow its data. The type is then `Product<dyn ConvexSet + 'a>`, or `Product<_>` for short.
///
/// ```
/// use halpern::prelude::*;
///
/// let disc = Ball::new(&[0.0; 2], 1.0)?;
/// let discs: Product<_> = [&disc; 3].into_iter().collect();
/// assert_eq!(Product::new().with(&discs).with(&disc).dim(), 8);
/// # Ok::<(), halpern::Error>(())
/// ```
pub struct Product<S: ?Sized = dyn ConvexSet> {
    factors: Vec<Arc<S>>,
}

impl<'a> Product<dyn ConvexSet + 'a> {
    /// The product of no factors.
    pub fn new() -> Self {
        Self::default()
    }

    /// Appends a factor.
    #[must_use]
    pub fn with(mut self, factor: impl ConvexSet + 'a) -> Self {
        self.factors.push(Arc::new(factor));
        self
    }
}

impl Default for Product<dyn ConvexSet + '_> {
    fn default() -> Self {
        Self { factors: Vec::new() }
    }
}

impl Clone for Product<dyn ConvexSet + '_> {
    fn clone(&self) -> Self {
        Self { factors: self.factors.clone() }
    }
}

impl<'a, S: ConvexSet + 'a> FromIterator<S> for Product<dyn ConvexSet + 'a> {
    fn from_iter<I: IntoIterator<Item = S>>(factors: I) -> Self {
        factors.into_iter().fold(Self::new(), Self::with)
    }
}

impl fmt::Debug for Product<dyn ConvexSet + '_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let dims: Vec<usize> = self.factors.iter().map(ConvexSet::dim).collect();
        f.debug_struct("Product").field("dims", &dims).finish()
    }
}

impl ConvexSet for Product<dyn ConvexSet + '_> {
    fn dim(&self) -> usize {
        self.factors.iter().fold(0, |sum, factor| sum.saturating_add(factor.dim()))
    }

    fn project(&self, mut x: &mut [f64]) {
        for factor in &self.factors {
            let (head, tail) = x.split_at_mut(factor.dim());
            factor.project(head);
            x = tail;
        }
    }

    fn structure(&self, _: Sealed) -> Structure<'_> {
        Structure::Product(&self.factors)
    }
}
