//! An operator with its type erased, so that the rest of the crate compiles once.

use super::{Affine, BlackBox, Measured, Number, Operator, Plain, Recorded, Sealed};
use super::{Duals, Generic, Linearisation, MatrixCost};

/// F as affine terms, which act on its leading components, plus a rest.
pub trait Function: Sync {
    /// Visits the affine terms, and says whether there is a rest.
    fn affine_terms<'a>(&'a self, visit: &mut dyn FnMut(&'a Affine)) -> bool;
    /// Writes the rest to the zeroed `f`.
    fn rest(&self, x: &[f64], f: &mut [f64]);
    /// The same with the sizes of its terms.
    fn rest_measured(&self, x: &[Measured], f: &mut [Measured]);
    /// The same on a record.
    fn rest_recorded(&self, x: &[Recorded], f: &mut [Recorded]);

    /// The derivatives of the rest at x, without a matrix.
    fn linearise(&self, x: &[f64]) -> Box<dyn Linearisation + '_>;

    /// What the Jacobian of the rest would cost, if that is known to be much without a record.
    fn matrix_cost(&self) -> Option<MatrixCost> {
        None
    }

    /// The number of variables, if the rest was built for one. It is asked before any use with n variables.
    fn rest_dim(&self, _n: usize) -> Option<usize> {
        None
    }

    /// The rest, if it is a black box.
    fn opaque_rest(&self) -> Option<&BlackBox<'_>> {
        None
    }

    /// The relative error of the slopes, which is 0 unless they are differenced.
    fn slope_error(&self) -> f64 {
        0.0
    }
}

impl<F: Operator> Function for F {
    fn affine_terms<'a>(&'a self, visit: &mut dyn FnMut(&'a Affine)) -> bool {
        self.split(visit, Sealed)
    }

    fn rest(&self, x: &[f64], f: &mut [f64]) {
        self.eval_rest(Plain::slice(x), Plain::slice_mut(f), Sealed);
    }

    fn rest_measured(&self, x: &[Measured], f: &mut [Measured]) {
        self.eval_rest(x, f, Sealed);
    }

    fn rest_recorded(&self, x: &[Recorded], f: &mut [Recorded]) {
        self.eval_rest(x, f, Sealed);
    }

    fn linearise(&self, x: &[f64]) -> Box<dyn Linearisation + '_> {
        match self.hessian(x, Sealed) {
            Some(hessian) => hessian,
            None => Box::new(Duals { map: Rest(self), x: x.to_vec() }),
        }
    }

    fn rest_dim(&self, n: usize) -> Option<usize> {
        self.fixed_dim(n, Sealed)
    }

    fn opaque_rest(&self) -> Option<&BlackBox<'_>> {
        self.black_box(Sealed)
    }
}

/// An operator without its affine terms.
struct Rest<'a, F>(&'a F);

impl<F: Operator> Generic for Rest<'_, F> {
    fn eval<D: Number>(&self, x: &[D], f: &mut [D]) {
        self.0.eval_rest(x, f, Sealed);
    }
}

/// The number types that a [`Function`] runs on, so that one built from others is written once.
pub(crate) trait Scalar: Number {
    /// Writes the rest of `function` to the zeroed `f`.
    fn rest(function: &dyn Function, x: &[Self], f: &mut [Self]);
}

impl Scalar for f64 {
    fn rest(function: &dyn Function, x: &[Self], f: &mut [Self]) {
        function.rest(x, f);
    }
}

impl Scalar for Measured {
    fn rest(function: &dyn Function, x: &[Self], f: &mut [Self]) {
        function.rest_measured(x, f);
    }
}

impl Scalar for Recorded {
    fn rest(function: &dyn Function, x: &[Self], f: &mut [Self]) {
        function.rest_recorded(x, f);
    }
}
