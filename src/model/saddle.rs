//! Minimax: F = (∇ᵤφ, −∇ᵥφ).

use std::fmt;

use nalgebra::DVector;

use super::gradient::add_gradient;
use crate::autodiff::symbolic::{self, Reach, Symbol, differentiated};
use crate::autodiff::{Function, Hessian, Linearisation, Plain, Sealed, Written};
use crate::display::{Digits, write_vector};
use crate::validate::{check_finite, check_length};
use crate::{ConvexSet, Error, Number, Operator, Product, Settings, Solution, solve};

/// A payoff φ(u, v), convex in the minimiser u and concave in the maximiser v.
///
/// [`#[saddle]`](macro@crate::saddle) implements it from a function.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a `Saddle`",
    label = "not a payoff",
    note = "put `#[saddle]` on `fn name<D: Number>(u: &[D], v: &[D]) -> D`, and pass the struct `Name` that it makes",
    note = "a closure or a function by itself has one number type, so it cannot be differentiated"
)]
pub trait Saddle: Sync {
    /// φ(u, v).
    fn value<D: Number>(&self, u: &[D], v: &[D]) -> D;
}

impl<S: Saddle> Saddle for &S {
    fn value<D: Number>(&self, u: &[D], v: &[D]) -> D {
        (**self).value(u, v)
    }
}

/// The operator (∇ᵤφ, −∇ᵥφ) of a [`Saddle`] on x = (u, v), by reverse mode.
///
/// ```
/// use halpern::prelude::*;
///
/// #[saddle]
/// fn bilinear<D: Number>(u: &[D], v: &[D]) -> D {
///     u[0] * v[0]
/// }
///
/// let mut f = [0.0; 2];
/// SaddleGradient::new(Bilinear, 1, 1).eval(&[2.0, 3.0], &mut f);
/// assert_eq!(f, [3.0, -2.0]);
/// ```
#[derive(Clone, Copy, Debug)]
pub struct SaddleGradient<S> {
    saddle: S,
    u_dim: usize,
    v_dim: usize,
}

impl<S: Saddle> SaddleGradient<S> {
    /// The operator of `saddle`, which may be a reference, for u and v of these lengths.
    pub fn new(saddle: S, u_dim: usize, v_dim: usize) -> Self {
        Self { saddle, u_dim, v_dim }
    }
}

impl<S: Saddle> Operator for SaddleGradient<S> {
    fn eval<D: Number>(&self, x: &[D], f: &mut [D]) {
        let u_dim = self.u_dim;
        if x.len() < u_dim.saturating_add(self.v_dim) {
            return f.fill(D::from(f64::NAN));
        }
        add_gradient(&|x| self.saddle.value(&x[..u_dim], &x[u_dim..]), x, f);
        f[u_dim..].iter_mut().for_each(|f| *f = -*f);
    }

    fn hessian(&self, x: &[f64], _: Sealed) -> Option<Box<dyn Linearisation>> {
        let u_dim = self.u_dim;
        Some(Box::new(Hessian::new(&|x| self.saddle.value(&x[..u_dim], &x[u_dim..]), x, u_dim)?))
    }

    fn fixed_dim(&self, _: usize, _: Sealed) -> Option<usize> {
        Some(self.u_dim.saturating_add(self.v_dim))
    }

    fn write(&self, x: &[Symbol], f: &mut [Symbol], _: Sealed) {
        let Some((u, v)) =
            x.split_at_checked(self.u_dim).filter(|sides| sides.1.len() >= self.v_dim)
        else {
            return f.fill(f64::NAN.into());
        };
        symbolic::add_gradient(
            differentiated(|| self.saddle.value(u, v)),
            x,
            f,
            &mut Reach::default(),
        );
        f[self.u_dim..].iter_mut().for_each(|f| *f = -*f);
    }

    fn visit_terms(&self, visit: &mut dyn FnMut(Written, &dyn Function), _: Sealed) {
        visit(Written::Payoff, &Payoff(self));
    }
}

/// φ as a function of x.
struct Payoff<'a, S>(&'a SaddleGradient<S>);

impl<S: Saddle> Operator for Payoff<'_, S> {
    fn eval<D: Number>(&self, x: &[D], value: &mut [D]) {
        let (u, v) = x.split_at(self.0.u_dim);
        value[0] = self.0.saddle.value(u, v);
    }
}

/// The result of [`minimax`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SaddlePoint {
    /// The minimiser's choice.
    pub u: DVector<f64>,
    /// The maximiser's choice.
    pub v: DVector<f64>,
    /// φ(u, v).
    pub value: f64,
    /// The solution in x = (u, v), with the multipliers of u's constraints before those of v's.
    pub solution: Solution,
}

/// Finds a saddle point of minᵤ maxᵥ φ(u, v), by [`solve`] on its [`SaddleGradient`].
///
/// The certificate is the first-order condition. If φ is not convex-concave, it shows only that
/// the point is stationary.
///
/// ```
/// use halpern::prelude::*;
///
/// /// Matching pennies, in which two heads pay 3 and two tails pay 1.
/// #[saddle]
/// fn pennies<D: Number>(u: &[D], v: &[D]) -> D {
///     u[0] * v[0] * 3.0 + u[1] * v[1]
/// }
///
/// let (mixed, heads) = (Simplex::new(2, 1.0)?, [1.0, 0.0]);
/// let point = minimax(&Pennies, &mixed, &mixed, &heads, &heads, &Settings::default())?;
/// assert!((point.u[0] - 0.25).abs() < 1e-9 && (point.value - 0.75).abs() < 1e-9);
/// # Ok::<(), halpern::Error>(())
/// ```
///
/// # Errors
/// Those of [`solve`], whose points are x = (u, v).
pub fn minimax(
    saddle: &impl Saddle,
    u_set: &dyn ConvexSet,
    v_set: &dyn ConvexSet,
    u0: &[f64],
    v0: &[f64],
    settings: &Settings,
) -> Result<SaddlePoint, Error> {
    for (name, start, set, set_name) in [("u0", u0, u_set, "u_set"), ("v0", v0, v_set, "v_set")] {
        check_length(name, start.len(), set.dim(), set_name)?;
        check_finite(name, start)?;
    }
    let operator = SaddleGradient::new(saddle, u0.len(), v0.len());
    let sides = Product::new().with(u_set).with(v_set);
    let solution = solve(&operator, &sides, &[u0, v0].concat(), settings)?;
    let (u, v) = solution.x.as_slice().split_at(u0.len());
    let Plain(value) = saddle.value(Plain::slice(u), Plain::slice(v));
    Ok(SaddlePoint { u: u.to_vec().into(), v: v.to_vec().into(), value, solution })
}

impl fmt::Display for SaddlePoint {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "value       {}", Digits(self.value))?;
        write_vector(f, "u", &self.u)?;
        write_vector(f, "v", &self.v)?;
        self.solution.write_certificate(f)
    }
}
