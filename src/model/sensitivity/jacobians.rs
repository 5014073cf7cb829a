//! The Jacobians in x and in θ.
//!
//! Each is recorded with everything else constant, so that an infinite slope in a quantity that
//! does not move, as of √x at an active bound, does no harm.

use crate::autodiff::{Expansion, Function, Linearisation, Measured, Oracle, Recorded};
use crate::error::Irregularity;
use crate::linalg::Matrix;
use crate::model::parametric::constants;
use crate::{Affine, Error, Number, Operator, Parametric, Storage};

fn jacobian(function: &dyn Function, at: &[f64], storage: Storage) -> Result<Matrix, Error> {
    let mut expansion = Expansion::default();
    expansion.restart(storage);
    expansion.expand(Oracle(function), at, 1)?;
    Ok(expansion.jacobian)
}

/// The Jacobian at z, of which the columns of `held` variables mean nothing.
pub(super) fn in_variables(oracle: Oracle, z: &[f64], held: &[bool]) -> Result<Matrix, Error> {
    jacobian(&Held { function: oracle.0, held }, z, Storage::Auto)
}

struct Held<'a> {
    function: &'a dyn Function,
    held: &'a [bool],
}

impl Function for Held<'_> {
    fn affine_terms<'a>(&'a self, visit: &mut dyn FnMut(&'a Affine)) -> bool {
        self.function.affine_terms(visit)
    }

    fn linearise(&self, x: &[f64]) -> Box<dyn Linearisation + '_> {
        self.function.linearise(x)
    }

    fn rest(&self, x: &[f64], f: &mut [f64]) {
        self.function.rest(x, f);
    }

    fn rest_measured(&self, x: &[Measured], f: &mut [Measured]) {
        self.function.rest_measured(x, f);
    }

    fn rest_recorded(&self, x: &[Recorded], f: &mut [Recorded]) {
        use num_dual::DualStruct;
        let hold = |(x, &held): (&Recorded, _)| if held { Recorded::from(x.re()) } else { *x };
        self.function.rest_recorded(&x.iter().zip(self.held).map(hold).collect::<Vec<_>>(), f);
    }
}

/// θ ↦ F(x, θ), with both sides padded to the longer of x and θ.
pub(super) struct ParameterMap<'a, P> {
    pub parametric: &'a P,
    pub x: &'a [f64],
    pub parameters: usize,
}

impl<P: Parametric> Operator for ParameterMap<'_, P> {
    fn eval<D: Number>(&self, theta: &[D], f: &mut [D]) {
        let (theta, f) = (&theta[..self.parameters], &mut f[..self.x.len()]);
        self.parametric.eval(&constants(self.x), theta, f);
    }
}

/// The Jacobian of a [`ParameterMap`] of n variables.
pub(super) fn in_parameters(map: &dyn Function, n: usize, theta: &[f64]) -> Result<Matrix, Error> {
    let mut padded = theta.to_vec();
    padded.resize(n.max(theta.len()), 0.0);
    let matrix = jacobian(map, &padded, Storage::Sparse)?;
    if matrix.is_finite() { Ok(matrix) } else { Err(Irregularity::InfiniteSlope.into_error()) }
}
