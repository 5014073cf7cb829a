//! Smooth constraints.

use std::fmt;

use super::projection::project_by_solving;
use crate::autodiff::Sealed;
use crate::autodiff::symbolic::{Symbol, Symbolic};
use crate::sets::{self, Structure};
use crate::{ConvexSet, Number, Operator};

/// Smooth convex functions g₀, g₁, … that must be ≤ 0, written once for every [`Number`]. For
/// [`Constrained::equal`] they must be 0, and need not be convex.
///
/// [`#[constraints]`](macro@crate::constraints) implements it from a function.
#[diagnostic::on_unimplemented(
    message = "`{Self}` does not give `Constraints`",
    label = "not constraints",
    note = "put `#[constraints]` on `fn name<D: Number>(x: &[D], g: &mut [D])`, and pass the struct `Name` that it makes",
    note = "linear constraints go in a `Polyhedron`"
)]
pub trait Constraints: Send + Sync {
    /// Writes g(x) to `g`, which arrives zeroed with one entry for each constraint.
    fn eval<D: Number>(&self, x: &[D], g: &mut [D]);
}

impl<G: Constraints> Constraints for &G {
    fn eval<D: Number>(&self, x: &[D], g: &mut [D]) {
        (**self).eval(x, g);
    }
}

/// The points of a base set with g(x) ≤ 0.
///
/// The constraints join the problem through multipliers λ ≥ 0, which follow those of the base set:
/// 0 ∈ F(x) + Σ λᵢ∇gᵢ(x) + N(x). F and g are evaluated anywhere in the base set. Multipliers exist
/// if some point of it meets the nonlinear constraints strictly (Slater's condition).
///
/// ```
/// use halpern::prelude::*;
///
/// #[constraints]
/// fn ellipse<D: Number>(x: &[D], g: &mut [D]) {
///     g[0] = x[0] * x[0] / 4.0 + x[1] * x[1] - 1.0;
/// }
///
/// // The nearest point to (5, 0).
/// let set = Constrained::new(Whole::new(2), Ellipse, 1);
/// let f = Affine::new(DMatrix::identity(2, 2), DVector::from_vec(vec![-5.0, 0.0]))?;
/// let solution = solve(&f, &set, &[0.0; 2], &Settings::default())?;
/// assert!((solution.x[0] - 2.0).abs() < 1e-9 && (solution.multipliers[0] - 3.0).abs() < 1e-9);
/// # Ok::<(), halpern::Error>(())
/// ```
#[derive(Clone)]
pub struct Constrained<S, G> {
    base: S,
    values: Values<G>,
    count: usize,
    are_equations: bool,
}

/// g as an operator, which is how the solver erases its type.
#[derive(Clone)]
struct Values<G>(G);

impl<G: Constraints> Operator for Values<G> {
    fn eval<D: Number>(&self, x: &[D], g: &mut [D]) {
        self.0.eval(x, g);
    }
}

impl<G: Constraints> Symbolic for Values<G> {
    fn write(&self, x: &[Symbol], g: &mut [Symbol]) {
        self.0.eval(x, g);
    }
}

impl<S: ConvexSet, G: Constraints> Constrained<S, G> {
    /// `base` under `count` constraints. If no point meets them, a solve ends in
    /// [`Error::NoSolution`](crate::Error::NoSolution).
    pub fn new(base: S, constraints: G, count: usize) -> Self {
        Self { base, values: Values(constraints), count, are_equations: false }
    }

    /// `base` under `count` smooth equations h(x) = 0, each with a multiplier of either sign.
    ///
    /// Unless they are linear the set is not convex. `Ok` then certifies the first-order conditions
    /// 0 ∈ F(x) + Σ λᵢ∇hᵢ(x) + N(x) with h(x) = 0, and a failure does not show that no point meets them.
    ///
    /// ```
    /// use halpern::prelude::*;
    ///
    /// #[constraints]
    /// fn circle<D: Number>(x: &[D], h: &mut [D]) {
    ///     h[0] = x[0] * x[0] + x[1] * x[1] - 25.0;
    /// }
    ///
    /// #[objective]
    /// fn height<D: Number>(x: &[D]) -> D {
    ///     x[0] * 3.0 + x[1] * 4.0
    /// }
    ///
    /// let set = Constrained::equal(Whole::new(2), Circle, 1);
    /// let lowest = minimize(&Height, &set, &[1.0, 1.0], &Settings::default())?;
    /// assert!((lowest.value + 25.0).abs() < 1e-8);
    /// # Ok::<(), halpern::Error>(())
    /// ```
    pub fn equal(base: S, equations: G, count: usize) -> Self {
        Self { are_equations: true, ..Self::new(base, equations, count) }
    }
}

impl<S: ConvexSet, G> fmt::Debug for Constrained<S, G> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (dim, count) = (self.base.dim(), self.count);
        f.debug_struct("Constrained").field("dim", &dim).field("count", &count).finish()
    }
}

impl<S: ConvexSet, G: Constraints> ConvexSet for Constrained<S, G> {
    fn dim(&self) -> usize {
        self.base.dim()
    }

    /// Solves a convex program, and gives NaN if the set is empty.
    fn project(&self, x: &mut [f64]) {
        project_by_solving(self, x);
    }

    fn structure(&self, _: Sealed) -> Structure<'_> {
        let Self { base, values: g, count, are_equations } = self;
        Structure::Constrained(
            base,
            sets::Constraints::Smooth {
                g,
                symbolic: g,
                count: *count,
                are_equations: *are_equations,
            },
        )
    }
}
