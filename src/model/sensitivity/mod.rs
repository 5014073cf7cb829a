//! Derivatives of a solution in its parameters, by the implicit function theorem.
//!
//! With z = (x, λ) and G the operator with multipliers, a solution has 0 ∈ G(z, θ) + N(z). Where
//! the active face does not change, differentiating along it gives K·dz = −B·dθ. Here B = ∂F/∂θ,
//! and K is DG on the face, with the face's own curvature.

mod bounds;
mod implied;
mod jacobians;
mod regularity;
mod system;
mod unrecorded;

use std::fmt;
use std::sync::{Arc, OnceLock};

use nalgebra::{DMatrix, DVector};

use super::Parametric;
use crate::autodiff::{Function, Oracle, Slopes};
use crate::error::Irregularity;
use crate::limits::{self, MAX_DENSE_DIM};
use crate::problem::Problem;
use crate::sets::Geometry;
use crate::solve::{Lagrangian, Sides, check_problem};
use crate::validate::{check_finite, check_length};
use crate::{ConvexSet, Error, Event, Solution};
pub use bounds::Side;
use jacobians::{InVariables, ParameterMap};
use system::FaceSystem;
pub use unrecorded::Unrecorded;
use unrecorded::{Found, Rest};

/// The derivative of a solution in θ, made by [`sensitivity`].
///
/// Each product costs one linear solve: with a factorisation that it holds, or by Krylov's method if the solution
/// was found without a Jacobian.
pub struct Sensitivity {
    variables: usize,
    parameters: usize,
    sides: Sides,
    b: Arc<dyn Slopes>,
    forward: FaceSystem,
    backward: OnceLock<FaceSystem>,
    unique_multipliers: bool,
    /// The bound that holds each variable, if any does.
    held: Vec<Option<Side>>,
}

/// Differentiates the `solution` of F(·, θ) on `set` with respect to θ, without solving again.
///
/// ```
/// use halpern::prelude::*;
///
/// #[parametric]
/// fn taxed<D: Number>(q: &[D], tax: &[D], f: &mut [D]) {
///     f[0] = q[0] * 2.0 + q[1] - 9.0 + tax[0];
///     f[1] = q[0] + q[1] * 2.0 - 9.0;
/// }
///
/// let (tax, set) = ([1.5], Bounds::nonnegative(2));
/// let solution = solve(&Taxed.at(&tax), &set, &[0.0; 2], &Settings::default())?;
/// let response = sensitivity(&Taxed, &tax, &set, &solution)?;
/// assert!((response.jacobian()?[(0, 0)] + 2.0 / 3.0).abs() < 1e-12);
/// // The gradient of q₀ + q₁ in the tax.
/// assert!((response.vjp(&[1.0, 1.0])?[0] + 1.0 / 3.0).abs() < 1e-12);
/// # Ok::<(), halpern::Error>(())
/// ```
///
/// # Errors
/// [`Error::NotDifferentiable`] if the solution is degenerate or not isolated, as far as its
/// accuracy can tell. [`Error::InvalidInput`] if it is not a solution of this problem.
pub fn sensitivity(
    parametric: &impl Parametric,
    theta: &[f64],
    set: &dyn ConvexSet,
    solution: &Solution,
) -> Result<Sensitivity, Error> {
    let in_theta = ParameterMap { parametric, x: solution.x.as_slice(), parameters: theta.len() };
    differentiate(&parametric.at(theta), &in_theta, theta, set, solution)
}

fn differentiate(
    in_x: &dyn Function,
    in_theta: &dyn Function,
    theta: &[f64],
    set: &dyn ConvexSet,
    solution: &Solution,
) -> Result<Sensitivity, Error> {
    let mut padded = theta.to_vec();
    padded.resize(solution.x.len().max(theta.len()), 0.0);
    let unrecorded = Unrecorded {
        in_variables: &|x| jacobians::recorded(in_x, x),
        in_parameters: &|| jacobians::recorded(in_theta, &padded),
    };
    let is_matrix_free = solution.counts.factorizations == 0
        && solution.history.iter().any(|iteration| iteration.event == Event::Krylov);
    let by_products = is_matrix_free.then(|| unrecorded.sensitivity(in_x, theta, set, solution));
    by_products.flatten().unwrap_or_else(|| {
        Sensitivity::new(
            (in_x, None),
            &|| jacobians::stored(in_theta, &padded),
            theta,
            set,
            solution,
        )
    })
}

impl Sensitivity {
    fn new(
        (in_x, rest): (&dyn Function, Option<Rest>),
        in_theta: &dyn Fn() -> Found,
        theta: &[f64],
        set: &dyn ConvexSet,
        solution: &Solution,
    ) -> Result<Self, Error> {
        let (x, multipliers) = (solution.x.as_slice(), solution.multipliers.as_slice());
        check_finite("theta", theta)?;
        check_problem(Oracle(in_x), set, "solution.x", x)?;
        let mut geometry = Geometry::new(set);
        let constraints = geometry.constraints.clone();
        let lagrangian = Lagrangian::new(in_x, &mut geometry)?;
        let sides = lagrangian.sides().clone();
        check_length("solution.multipliers", multipliers.len(), sides.constraints(), "the set")?;

        let oracle = Oracle(&lagrangian);
        let examine = |geometry: &Geometry, z: &[f64], solution: &Solution| {
            let jacobian = InVariables { oracle, rest, variables: x.len() };
            regularity::examine(Problem { oracle, geometry }, jacobian, &lagrangian, z, solution)
        };
        let z = lagrangian.join(x, multipliers);
        let mut examined = examine(&geometry, &z, solution);
        if matches!(examined, Err(Error::NotDifferentiable { .. }))
            && rest.is_none()
            && implied::remove(&mut geometry, &constraints)
            && let Some(again) =
                implied::solve_again(Problem { oracle, geometry: &geometry }, &z, x.len())
        {
            examined = examine(&geometry, again.x.as_slice(), &again).or(examined);
        }
        let (forward, unique_multipliers, held) = examined?;
        let b = in_theta()?;
        let (variables, parameters, backward) = (x.len(), theta.len(), OnceLock::new());
        Ok(Self { variables, parameters, sides, b, forward, backward, unique_multipliers, held })
    }

    /// dx/dθ, with a row for each variable and a column for each parameter.
    ///
    /// # Errors
    /// [`Error::InvalidInput`] if it would be larger than the largest dense matrix.
    pub fn jacobian(&self) -> Result<DMatrix<f64>, Error> {
        self.matrix(None, false, &|| true)
    }

    /// dλ/dθ, with a row for each of the solution's multipliers.
    ///
    /// # Errors
    /// [`Error::NotDifferentiable`] if the active constraints are redundant, which leaves the
    /// multipliers undetermined; and those of [`jacobian`](Self::jacobian).
    pub fn multiplier_jacobian(&self) -> Result<DMatrix<f64>, Error> {
        self.matrix(None, true, &|| true)
    }

    /// The Jacobian-vector product (dx/dθ)·dθ: how x moves when θ moves along `dtheta`.
    ///
    /// # Errors
    /// [`Error::InvalidInput`] if `dtheta` is not finite or not as long as θ.
    pub fn jvp(&self, dtheta: &[f64]) -> Result<DVector<f64>, Error> {
        check_length("dtheta", dtheta.len(), self.parameters, "theta")?;
        check_finite("dtheta", dtheta)?;
        Ok(DVector::from_column_slice(&self.response(dtheta)?[..self.variables]))
    }

    /// The vector-Jacobian product wᵀ(dx/dθ): the gradient in θ of a loss whose gradient in x is
    /// `weights`. It costs one linear solve, however many parameters there are.
    ///
    /// # Errors
    /// [`Error::InvalidInput`] if `weights` is not finite or not as long as x.
    pub fn vjp(&self, weights: &[f64]) -> Result<DVector<f64>, Error> {
        let adjoint = self.adjoint(weights)?;
        let mut gradient = vec![0.0; self.parameters];
        self.b.apply(&adjoint[..self.variables], true, &mut gradient);
        Ok(DVector::from_fn(self.parameters, |j, _| 0.0 - gradient[j]))
    }

    fn transposed(&self) -> &FaceSystem {
        self.backward.get_or_init(|| self.forward.transposed())
    }

    /// K⁻ᵀw.
    fn adjoint(&self, weights: &[f64]) -> Result<Vec<f64>, Error> {
        check_length("weights", weights.len(), self.variables, "x")?;
        check_finite("weights", weights)?;
        self.transposed().solve(weights)
    }

    /// dz = −K⁻¹B·dθ.
    fn response(&self, dtheta: &[f64]) -> Result<Vec<f64>, Error> {
        let mut push = vec![0.0; self.variables];
        self.b.apply(&Vec::from_iter(dtheta.iter().map(|d| -d)), false, &mut push);
        self.forward.solve(&push)
    }

    /// The Jacobian of x or of the multipliers, in θ or in the bounds of a `side`. Its later columns stay 0 once it
    /// must not `proceed`.
    #[doc(hidden)]
    pub fn matrix(
        &self,
        side: Option<Side>,
        of_multipliers: bool,
        proceed: &dyn Fn() -> bool,
    ) -> Result<DMatrix<f64>, Error> {
        if of_multipliers && !self.unique_multipliers {
            return Err(Irregularity::DependentConstraints.into_error());
        }
        let rows = if of_multipliers { self.sides.constraints() } else { self.variables };
        let columns = side.map_or(self.parameters, |_| self.variables);
        let entries = rows.saturating_mul(columns);
        limits::check(
            "the Jacobian",
            entries,
            MAX_DENSE_DIM.pow(2),
            "entries; use `jvp` or `vjp`",
        )?;
        let mut matrix = DMatrix::zeros(rows, columns);
        for j in (0..columns)
            .filter(|&j| side.is_none() || self.held[j] == side)
            .take_while(|_| proceed())
        {
            let unit = Vec::from_iter((0..columns).map(|k| f64::from(k == j)));
            let dz = side.map_or_else(|| self.response(&unit), |side| self.follow(side, &unit))?;
            let (dx, dual) = dz.split_at(self.variables);
            let column =
                if of_multipliers { self.sides.multipliers(dual) } else { dx.to_vec().into() };
            matrix.set_column(j, &column);
        }
        Ok(matrix)
    }
}

impl fmt::Debug for Sensitivity {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        (f.debug_struct("Sensitivity"))
            .field("variables", &self.variables)
            .field("parameters", &self.parameters)
            .finish_non_exhaustive()
    }
}
