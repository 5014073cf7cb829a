//! Operators with parameters.

use crate::{Number, Operator};

/// A map F(x, θ), written once for every [`Number`], so that it can be differentiated in θ too.
///
/// [`#[parametric]`](macro@crate::parametric) implements it from a function, and [`Appended`] from
/// the operator of an objective, a saddle function or a game.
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
        At { parametric: self, theta: theta.to_vec() }
    }
}

impl<P: Parametric> Parametric for &P {
    fn eval<D: Number>(&self, x: &[D], theta: &[D], f: &mut [D]) {
        (**self).eval(x, theta, f);
    }
}

/// A [`Parametric`] operator at one θ, made by [`Parametric::at`].
#[derive(Clone, Debug)]
pub struct At<'a, P> {
    pub(super) parametric: &'a P,
    pub(super) theta: Vec<f64>,
}

impl<P: Parametric> Operator for At<'_, P> {
    fn eval<D: Number>(&self, x: &[D], f: &mut [D]) {
        // A few parameters stay on the stack, so that a small solve allocates nothing.
        let mut few = [D::zero(); 16];
        match few.get_mut(..self.theta.len()) {
            Some(theta) => {
                theta.iter_mut().zip(&self.theta).for_each(|(to, &from)| *to = D::from(from));
                self.parametric.eval(x, theta, f);
            }
            None => self.parametric.eval(x, &constants(&self.theta), f),
        }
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
        let mut all = vec![D::zero(); x.len() + theta.len()];
        self.0.eval(&[x, theta].concat(), &mut all);
        f.copy_from_slice(&all[..x.len()]);
    }
}
