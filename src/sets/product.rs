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
#[derive(Clone, Default)]
pub struct Product {
    factors: Vec<Arc<dyn ConvexSet>>,
}

impl Product {
    /// The product of no factors.
    pub fn new() -> Self {
        Self::default()
    }

    /// Appends a factor.
    #[must_use]
    pub fn with(mut self, factor: impl ConvexSet + 'static) -> Self {
        self.factors.push(Arc::new(factor));
        self
    }
}

impl<S: ConvexSet + 'static> FromIterator<S> for Product {
    fn from_iter<I: IntoIterator<Item = S>>(factors: I) -> Self {
        factors.into_iter().fold(Self::new(), Self::with)
    }
}

impl fmt::Debug for Product {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let dims: Vec<usize> = self.factors.iter().map(ConvexSet::dim).collect();
        f.debug_struct("Product").field("dims", &dims).finish()
    }
}

impl ConvexSet for Product {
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
