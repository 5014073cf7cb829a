//! The Jacobians in x and in θ.
//!
//! Each is recorded with everything else constant, so that an infinite slope in a quantity that
//! does not move, as of √x at an active bound, does no harm.

use std::sync::Arc;

use super::unrecorded::{Found, Rest};
use crate::autodiff::{
    Expansion, Function, Fused, Linearisation, Measured, Oracle, Recorded, Slopes,
};
use crate::error::Irregularity;
use crate::linalg::vector::axpy;
use crate::linalg::{Jacobian, Linear, Matrix};
use crate::model::parametric::constants;
use crate::{Affine, Error, Number, Operator, Parametric, Storage};

fn jacobian(function: &dyn Function, at: &[f64], storage: Storage) -> Result<Matrix, Error> {
    let mut expansion = Expansion::default();
    expansion.restart(storage);
    expansion.expand(Oracle(function), at, 1)?;
    Ok(expansion.jacobian)
}

/// The Jacobian of the operator with multipliers.
pub(super) struct Derivative {
    pub stored: Matrix,
    /// A further term in so many leading variables, which is known by its products.
    rest: Option<(Arc<dyn Slopes>, usize)>,
    is_transposed: bool,
}

impl Derivative {
    pub fn jacobian(&self) -> Jacobian<'_> {
        if self.rest.is_some() { Jacobian::of(self) } else { (&self.stored).into() }
    }

    pub fn transposed(&self) -> Self {
        let (stored, rest) = (self.stored.transposed(), self.rest.clone());
        Self { stored, rest, is_transposed: !self.is_transposed }
    }
}

impl Linear for Derivative {
    fn dim(&self) -> usize {
        self.stored.dim()
    }

    fn apply(&self, v: &[f64], out: &mut [f64]) {
        self.stored.apply(v, out);
        if let Some((rest, n)) = &self.rest {
            let mut image = vec![0.0; *n];
            rest.apply(&v[..*n], self.is_transposed, &mut image);
            axpy(1.0, &image, &mut out[..*n]);
        }
    }

    fn error(&self) -> f64 {
        0.0
    }
}

/// The operator with multipliers, and the slopes at x of what its record leaves out.
#[derive(Clone, Copy)]
pub(super) struct InVariables<'a> {
    pub oracle: Oracle<'a>,
    pub rest: Option<Rest<'a>>,
    pub variables: usize,
}

impl InVariables<'_> {
    /// The Jacobian at z, of which the columns of `held` variables mean nothing.
    pub fn at(self, z: &[f64], held: &[bool]) -> Result<Derivative, Error> {
        let stored = jacobian(&Held { function: self.oracle.0, held }, z, Storage::Auto)?;
        let rest = self.rest.map(|rest| rest(&z[..self.variables])).transpose()?;
        Ok(Derivative {
            stored,
            rest: rest.map(|rest| (rest, self.variables)),
            is_transposed: false,
        })
    }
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

/// The Jacobian of a function, which is padded with zeros to a square.
pub(super) fn stored(function: &dyn Function, at: &[f64]) -> Found {
    let matrix = jacobian(function, at, Storage::Sparse)?;
    if matrix.is_finite() {
        Ok(Arc::new(matrix))
    } else {
        Err(Irregularity::InfiniteSlope.into_error())
    }
}

/// The same as a record, and without the affine terms.
pub(super) fn recorded(function: &dyn Function, at: &[f64]) -> Found {
    Ok(Arc::new(Fused::of(function, at).ok_or(Irregularity::InfiniteSlope.into_error())?))
}

impl Slopes for Matrix {
    fn apply(&self, v: &[f64], is_transposed: bool, out: &mut [f64]) {
        let (mut padded, mut image) = (v.to_vec(), vec![0.0; self.dim()]);
        padded.resize(self.dim(), 0.0);
        match is_transposed {
            true => self.apply_transposed(&padded, &mut image),
            false => Matrix::apply(self, &padded, &mut image),
        }
        out.copy_from_slice(&image[..out.len()]);
    }
}
