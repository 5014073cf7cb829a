//! Operators with parameters.

use std::borrow::Cow;
use std::sync::OnceLock;

use crate::autodiff::Sealed;
use crate::{Affine, Number, Operator};

/// A map F(x, θ), written once for every [`Number`], so that it can be differentiated in θ too.
///
/// [`#[parametric]`](macro@crate::parametric) implements it from a function, and [`Appended`] from
/// the operator of an objective, a saddle function or a game.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a `Parametric` operator",
    label = "has no parameters",
    note = "put `#[parametric]` on `fn name<D: Number>(x: &[D], theta: &[D], f: &mut [D])`, and pass the struct `Name` that it makes",
    note = "for a closure over `f64`, pass `Appended::new` a `BlackBox` in x and then θ"
)]
pub trait Parametric: Sync {
    /// Writes F(x, θ) to `f`, which arrives zeroed.
    fn eval<D: Number>(&self, x: &[D], theta: &[D], f: &mut [D]);

    /// The operator x ↦ F(x, θ).
    ///
    /// ```
    /// use halpern::prelude::*;
    ///
    /// #[parametric]
    /// fn root<D: Number>(x: &[D], theta: &[D], f: &mut [D]) {
    ///     f[0] = x[0].powi(3) - theta[0];
    /// }
    ///
    /// let solution = solve(&Root.at(&[8.0]), &Whole::new(1), &[1.0], &Settings::default())?;
    /// assert!((solution.x[0] - 2.0).abs() < 1e-9);
    /// # Ok::<(), halpern::Error>(())
    /// ```
    fn at(&self, theta: &[f64]) -> At<'_, Self>
    where
        Self: Sized,
    {
        At { parametric: self, theta: theta.to_vec(), terms: OnceLock::new() }
    }

    /// The terms that are affine in n variables at this θ.
    #[doc(hidden)]
    fn affine_terms(&self, _n: usize, _theta: &[f64], _: Sealed) -> Vec<Cow<'_, Affine>> {
        Vec::new()
    }

    /// [`eval`](Self::eval) without those terms, where there are any.
    #[doc(hidden)]
    fn eval_rest<D: Number>(&self, x: &[D], theta: &[D], f: &mut [D], _: Sealed) {
        self.eval(x, theta, f);
    }
}

impl<P: Parametric> Parametric for &P {
    fn eval<D: Number>(&self, x: &[D], theta: &[D], f: &mut [D]) {
        (**self).eval(x, theta, f);
    }

    fn affine_terms(&self, n: usize, theta: &[f64], _: Sealed) -> Vec<Cow<'_, Affine>> {
        (**self).affine_terms(n, theta, Sealed)
    }

    fn eval_rest<D: Number>(&self, x: &[D], theta: &[D], f: &mut [D], _: Sealed) {
        (**self).eval_rest(x, theta, f, Sealed);
    }
}

/// A [`Parametric`] operator at one θ, made by [`Parametric::at`].
#[derive(Clone, Debug)]
pub struct At<'a, P> {
    parametric: &'a P,
    theta: Vec<f64>,
    /// Its affine terms, once the number of variables is known.
    terms: OnceLock<Vec<Cow<'a, Affine>>>,
}

impl<P> At<'_, P> {
    fn terms(&self) -> &[Cow<'_, Affine>] {
        self.terms.get().map_or(&[], Vec::as_slice)
    }

    fn with_theta<D: Number>(&self, eval: impl FnOnce(&[D])) {
        // A few parameters stay on the stack, so that a small solve allocates nothing.
        let mut few = [D::zero(); 16];
        match few.get_mut(..self.theta.len()) {
            Some(theta) => {
                theta.iter_mut().zip(&self.theta).for_each(|(to, &from)| *to = D::from(from));
                eval(theta);
            }
            None => eval(&constants(&self.theta)),
        }
    }
}

impl<P: Parametric> Operator for At<'_, P> {
    fn eval<D: Number>(&self, x: &[D], f: &mut [D]) {
        self.with_theta(|theta| self.parametric.eval(x, theta, f));
    }

    fn split<'a>(&'a self, visit: &mut dyn FnMut(&'a Affine), _: Sealed) -> bool {
        self.terms().iter().for_each(|term| visit(term));
        true
    }

    fn eval_rest<D: Number>(&self, x: &[D], f: &mut [D], _: Sealed) {
        if self.terms().is_empty() {
            return self.eval(x, f);
        }
        self.with_theta(|theta| self.parametric.eval_rest(x, theta, f, Sealed));
    }

    fn fixed_dim(&self, n: usize, _: Sealed) -> Option<usize> {
        self.terms.get_or_init(|| self.parametric.affine_terms(n, &self.theta, Sealed));
        None
    }
}

pub(super) fn constants<D: Number>(values: &[f64]) -> Vec<D> {
    values.iter().map(|&value| D::from(value)).collect()
}

/// Makes an operator [`Parametric`] by appending θ to its variables.
///
/// This is how a parameter enters a cost: an [`Objective`](crate::Objective) or a
/// [`Game`](crate::Game) finds θ after the last entry of x, and a [`Saddle`](crate::Saddle) after
/// that of v. The set and the start have the length of x alone.
///
/// ```
/// use halpern::prelude::*;
///
/// #[objective]
/// fn loss<D: Number>(z: &[D]) -> D {
///     let (output, price) = (z[0], z[1]);
///     output * (output - price)
/// }
///
/// let firm = Appended::new(Gradient::new(Loss));
/// let supply = solve(&firm.at(&[6.0]), &Bounds::nonnegative(1), &[0.0], &Settings::default())?;
/// assert!((supply.x[0] - 3.0).abs() < 1e-9);
/// # Ok::<(), halpern::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Appended<F>(F);

impl<F: Operator> Appended<F> {
    /// F(x, θ) is the leading components of `operator` at (x, θ).
    pub fn new(operator: F) -> Self {
        Self(operator)
    }
}

impl<F: Operator> Parametric for Appended<F> {
    fn eval<D: Number>(&self, x: &[D], theta: &[D], f: &mut [D]) {
        leading(x, theta, f, |z, all| self.0.eval(z, all));
    }

    /// A term acts on x alone, or on x and θ.
    fn affine_terms(&self, n: usize, theta: &[f64], _: Sealed) -> Vec<Cow<'_, Affine>> {
        let mut terms = Vec::new();
        self.0.split(&mut |term| terms.push(term), Sealed);
        let in_x = terms.into_iter().map(|term| match term.dim().checked_sub(n)? {
            0 => Some(Cow::Borrowed(term)),
            more => term.with_last(theta.get(..more)?).map(Cow::Owned),
        });
        in_x.collect::<Option<_>>().unwrap_or_default()
    }

    fn eval_rest<D: Number>(&self, x: &[D], theta: &[D], f: &mut [D], _: Sealed) {
        leading(x, theta, f, |z, all| self.0.eval_rest(z, all, Sealed));
    }
}

/// Writes the leading components of `operator` at (x, θ).
fn leading<D: Number>(x: &[D], theta: &[D], f: &mut [D], operator: impl FnOnce(&[D], &mut [D])) {
    let mut all = vec![D::zero(); x.len() + theta.len()];
    operator(&[x, theta].concat(), &mut all);
    f.copy_from_slice(&all[..x.len()]);
}
