//! Sensitivities by Krylov solves, for a function whose Jacobians are too dear to store.

use std::sync::Arc;

use super::Sensitivity;
use crate::autodiff::{Function, Linearisation, Measured, Recorded, Slopes};
use crate::error::Irregularity::{InfiniteSlope, Singular};
use crate::{Affine, ConvexSet, Error, Solution};

pub(super) type Found = Result<Arc<dyn Slopes>, Error>;
pub(super) type Rest<'a> = &'a dyn Fn(&[f64]) -> Found;

/// Where the products with the Jacobians of a function come from.
pub struct Unrecorded<'a> {
    /// In x, at a given x, and without the affine terms.
    pub in_variables: Rest<'a>,
    /// In θ, at the solution.
    pub in_parameters: &'a dyn Fn() -> Found,
}

impl Unrecorded<'_> {
    /// `None` if only a matrix can decide: to a Krylov method, an ill-conditioned system looks singular.
    pub fn sensitivity(
        &self,
        function: &dyn Function,
        theta: &[f64],
        set: &dyn ConvexSet,
        solution: &Solution,
    ) -> Option<Result<Sensitivity, Error>> {
        let in_x = (&Constant(function) as &dyn Function, Some(self.in_variables));
        match Sensitivity::new(in_x, self.in_parameters, theta, set, solution) {
            Err(Error::NotDifferentiable { cause: Singular | InfiniteSlope, .. }) => None,
            result => Some(result),
        }
    }
}

/// A function whose rest counts as constant, so that only its affine terms and the constraints are recorded.
struct Constant<'a>(&'a dyn Function);

impl Function for Constant<'_> {
    fn affine_terms<'a>(&'a self, visit: &mut dyn FnMut(&'a Affine)) -> bool {
        self.0.affine_terms(visit)
    }

    fn linearise(&self, x: &[f64]) -> Box<dyn Linearisation + '_> {
        self.0.linearise(x)
    }

    fn rest_dim(&self, n: usize) -> Option<usize> {
        self.0.rest_dim(n)
    }

    fn rest(&self, x: &[f64], f: &mut [f64]) {
        self.0.rest(x, f);
    }

    fn rest_measured(&self, _: &[Measured], _: &mut [Measured]) {}

    fn rest_recorded(&self, _: &[Recorded], _: &mut [Recorded]) {}
}
