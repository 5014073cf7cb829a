//! The derivatives with which the test works.

use super::verdict::Refusal;
use crate::autodiff::{Expansion, Oracle, Origin, Products};
use crate::limits::can_allocate;
use crate::linalg::{Jacobian, Resources};

/// A larger dense system takes too long for a test.
const MOST_COLUMNS: usize = 4096;

/// The method's own at first, and then those that the test takes in the same way.
pub(crate) struct Local<'a> {
    expansion: &'a mut Expansion,
    oracle: Oracle<'a>,
    origin: Origin,
    products: Option<Products<'a>>,
    /// The calls of F by earlier products.
    calls: usize,
}

impl<'a> Local<'a> {
    pub fn new(expansion: &'a mut Expansion, oracle: Oracle<'a>, origin: Origin) -> Self {
        Self { expansion, oracle, origin, products: None, calls: 0 }
    }

    pub(super) fn jacobian(&self) -> Jacobian<'_> {
        self.expansion.with(self.products.as_ref())
    }

    pub(super) fn is_linear(&self) -> bool {
        self.products.as_ref().map_or(self.expansion.is_linear(), Products::is_linear)
    }

    pub(super) fn is_matrix_free(&self) -> bool {
        self.origin == Origin::Products
    }

    /// From now on, gathers the Jacobian of n variables from a product for each column.
    pub(super) fn take_columns(&mut self, n: usize) -> Result<(), Refusal> {
        self.origin = Origin::Columns;
        (n <= MOST_COLUMNS && can_allocate(64 * n * n)).then_some(()).ok_or(Refusal::NoJacobian)
    }

    /// The calls of F that its products have made.
    pub fn calls(&self) -> usize {
        self.calls + self.products.as_ref().map_or(0, |products| products.calls.get())
    }

    /// Takes the Jacobian at x. An infinite slope counts as 0.
    pub(super) fn differentiate(
        &mut self,
        x: &[f64],
        resources: &Resources,
    ) -> Result<(), Refusal> {
        (self.calls, self.products) = (self.calls(), None);
        if self.origin == Origin::Record {
            self.expansion.expand(self.oracle, x, 1).map_err(|_| Refusal::NoJacobian)?;
            self.expansion.jacobian.drop_not_finite();
            return Ok(());
        }
        let products = Products::new(self.oracle, x);
        if self.origin == Origin::Columns {
            self.expansion.gather(&products, || resources.expired());
            self.calls += products.calls.get();
        } else {
            self.products = Some(products);
        }
        Ok(())
    }
}
