//! Minimisation: F = ∇φ.

use std::fmt;

use nalgebra::DVector;

use super::gradient::add_gradient;
use crate::autodiff::symbolic::{self, Reach, Symbol, differentiated};
use crate::autodiff::{Function, Hessian, Linearisation, Plain, Sealed, Written};
use crate::display::Digits;
use crate::{ConvexSet, Error, Number, Operator, Settings, Solution, Solver};

/// A function to minimise, written once for every [`Number`].
///
/// [`#[objective]`](macro@crate::objective) implements it from a function.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an `Objective`",
    label = "not a cost",
    note = "put `#[objective]` on `fn name<D: Number>(x: &[D]) -> D`, and pass the struct `Name` that it makes",
    note = "for closures over `f64`, give the gradient as a `BlackBox` to `Solver::minimize_with_callback`"
)]
pub trait Objective: Sync {
    /// φ(x).
    fn value<D: Number>(&self, x: &[D]) -> D;
}

impl<O: Objective> Objective for &O {
    fn value<D: Number>(&self, x: &[D]) -> D {
        (**self).value(x)
    }
}

/// The operator ∇φ of an [`Objective`], by reverse mode.
///
/// ```
/// use halpern::prelude::*;
///
/// #[objective]
/// fn volume<D: Number>(x: &[D]) -> D {
///     x[0] * x[1] * x[2]
/// }
///
/// let mut f = [0.0; 3];
/// Gradient::new(Volume).eval(&[2.0, 3.0, 4.0], &mut f);
/// assert_eq!(f, [12.0, 8.0, 6.0]);
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Gradient<O>(O);

impl<O: Objective> Gradient<O> {
    /// The gradient of `objective`, which may be a reference.
    pub fn new(objective: O) -> Self {
        Self(objective)
    }
}

impl<O: Objective> Operator for Gradient<O> {
    fn eval<D: Number>(&self, x: &[D], f: &mut [D]) {
        add_gradient(&|x| self.0.value(x), x, f);
    }

    fn hessian(&self, x: &[f64], _: Sealed) -> Option<Box<dyn Linearisation>> {
        Some(Box::new(Hessian::new(&|x| self.0.value(x), x, x.len())?))
    }

    fn write(&self, x: &[Symbol], f: &mut [Symbol], _: Sealed) {
        symbolic::add_gradient(differentiated(|| self.0.value(x)), x, f, &mut Reach::default());
    }

    fn visit_terms(&self, visit: &mut dyn FnMut(Written, &dyn Function), _: Sealed) {
        visit(Written::Cost, &Cost(&self.0));
    }
}

/// φ as a function with one component.
struct Cost<'a, O>(&'a O);

impl<O: Objective> Operator for Cost<'_, O> {
    fn eval<D: Number>(&self, x: &[D], value: &mut [D]) {
        value[0] = self.0.value(x);
    }
}

/// The result of [`minimize`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Minimum {
    /// The minimiser.
    pub x: DVector<f64>,
    /// φ(x).
    pub value: f64,
    /// The certificate, the multipliers and the counts.
    pub solution: Solution,
}

/// Minimises a function on a set, by [`solve`](crate::solve) on its [`Gradient`].
///
/// The certificate is the first-order condition, which for a convex φ shows a minimum. If φ is not
/// convex, the default method from order 2 on descends on φ to a local minimum: it leaves any
/// stationary point at which it finds negative curvature. The other methods may stop at one.
///
/// ```
/// use halpern::prelude::*;
///
/// #[objective]
/// fn negative_entropy<D: Number>(p: &[D]) -> D {
///     p.iter().map(|&p| p * p.ln()).sum()
/// }
///
/// let set = Simplex::new(3, 1.0)?;
/// let minimum = minimize(&NegativeEntropy, &set, &[0.7, 0.2, 0.1], &Settings::default())?;
/// assert!((minimum.value + 3f64.ln()).abs() < 1e-12);
/// # Ok::<(), halpern::Error>(())
/// ```
///
/// # Errors
/// Those of [`solve`](crate::solve). [`Error::NoSolution`] means that no minimum is attained.
pub fn minimize(
    objective: &impl Objective,
    set: &dyn ConvexSet,
    x0: &[f64],
    settings: &Settings,
) -> Result<Minimum, Error> {
    let cost = |x: &[f64]| objective.value(Plain::slice(x)).0;
    let gradient = Gradient::new(objective);
    let solution =
        Solver::once(settings, |solver| solver.run(&gradient, set, x0, None, Some(&cost)))?;
    Ok(Minimum { x: solution.x.clone(), value: cost(solution.x.as_slice()), solution })
}

impl fmt::Display for Minimum {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "value       {}", Digits(self.value))?;
        self.solution.fmt(f)
    }
}
