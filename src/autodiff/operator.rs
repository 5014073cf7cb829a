//! What users implement.

use super::symbolic::Symbol;
use super::{Affine, BlackBox, Function, Linearisation, Number};

/// Keeps the hidden methods of public traits for this crate: no one else can name it.
#[derive(Clone, Copy, Debug)]
pub struct Sealed;

/// How the user has written a term of an operator: as such, or as what it is the gradient of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Written {
    Operator,
    Cost,
    Payoff,
    /// The costs of so many players.
    Players(usize),
}

/// A map F from ℝⁿ to ℝⁿ, written once for every [`Number`].
///
/// [`#[operator]`](macro@crate::operator) implements it from a function.
///
/// ```
/// use halpern::prelude::*;
///
/// struct Cubic {
///     target: f64,
/// }
///
/// impl Operator for Cubic {
///     fn eval<D: Number>(&self, x: &[D], f: &mut [D]) {
///         f[0] = x[0].powi(3) - self.target;
///     }
/// }
///
/// let solution = solve(&Cubic { target: 8.0 }, &Whole::new(1), &[0.0], &Settings::default())?;
/// assert!((solution.x[0] - 2.0).abs() < 1e-9);
/// # Ok::<(), halpern::Error>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an `Operator`",
    label = "not an operator",
    note = "put `#[operator]` on `fn name<D: Number>(x: &[D], f: &mut [D])`, and pass the struct `Name` that it makes",
    note = "for a closure over `f64`, pass `&BlackBox::new(n, |x, f| ..)`, whose derivatives are differences",
    note = "for a cost, call `minimize` or pass `&Gradient::new(cost)`"
)]
pub trait Operator: Sync {
    /// Writes F(x) to `f`, which arrives zeroed.
    fn eval<D: Number>(&self, x: &[D], f: &mut [D]);

    /// The operator x ↦ F(x) + G(x). The matrix of an [`Affine`] term is used as it is, which is
    /// much faster than deriving it from loops.
    ///
    /// ```
    /// use halpern::prelude::*;
    ///
    /// #[operator]
    /// fn cube<D: Number>(x: &[D], f: &mut [D]) {
    ///     f[0] = x[0].powi(3);
    /// }
    ///
    /// let f = Affine::sparse(&[(0, 0, 1.0)], DVector::from_element(1, -10.0))?.plus(Cube);
    /// let solution = solve(&f, &Whole::new(1), &[0.0], &Settings::default())?;
    /// assert!((solution.x[0] - 2.0).abs() < 1e-9);
    /// # Ok::<(), halpern::Error>(())
    /// ```
    fn plus<G: Operator>(self, other: G) -> Sum<Self, G>
    where
        Self: Sized,
    {
        Sum(self, other)
    }

    /// Visits the affine terms, and says whether any other term remains.
    #[doc(hidden)]
    fn split<'a>(&'a self, _visit: &mut dyn FnMut(&'a Affine), _: Sealed) -> bool {
        true
    }

    /// [`eval`](Self::eval) without the affine terms.
    #[doc(hidden)]
    fn eval_rest<D: Number>(&self, x: &[D], f: &mut [D], _: Sealed) {
        self.eval(x, f);
    }

    /// The number of variables, if the operator was built for one. It is asked before any use with n variables.
    #[doc(hidden)]
    fn fixed_dim(&self, _n: usize, _: Sealed) -> Option<usize> {
        None
    }

    /// Products from one record, if the operator is a gradient but for affine terms.
    #[doc(hidden)]
    fn hessian(&self, _x: &[f64], _: Sealed) -> Option<Box<dyn Linearisation>> {
        None
    }

    /// Visits the terms as they were written. Only checks call this, so no solve compiles it.
    #[doc(hidden)]
    fn visit_terms(&self, visit: &mut dyn FnMut(Written, &dyn Function), _: Sealed)
    where
        Self: Sized,
    {
        visit(Written::Operator, self);
    }

    /// Writes F as an exact expression. Only proofs call this, so no solve compiles it.
    #[doc(hidden)]
    fn write(&self, x: &[Symbol], f: &mut [Symbol], _: Sealed) {
        self.eval(x, f);
    }

    /// The black box that the operator is, but for affine terms.
    #[doc(hidden)]
    fn black_box(&self, _: Sealed) -> Option<&BlackBox<'_>> {
        None
    }
}

impl<F: Operator> Operator for &F {
    fn eval<D: Number>(&self, x: &[D], f: &mut [D]) {
        (**self).eval(x, f);
    }

    fn split<'a>(&'a self, visit: &mut dyn FnMut(&'a Affine), _: Sealed) -> bool {
        (**self).split(visit, Sealed)
    }

    fn eval_rest<D: Number>(&self, x: &[D], f: &mut [D], _: Sealed) {
        (**self).eval_rest(x, f, Sealed);
    }

    fn fixed_dim(&self, n: usize, _: Sealed) -> Option<usize> {
        (**self).fixed_dim(n, Sealed)
    }

    fn hessian(&self, x: &[f64], _: Sealed) -> Option<Box<dyn Linearisation>> {
        (**self).hessian(x, Sealed)
    }

    fn visit_terms(&self, visit: &mut dyn FnMut(Written, &dyn Function), _: Sealed) {
        (**self).visit_terms(visit, Sealed);
    }

    fn write(&self, x: &[Symbol], f: &mut [Symbol], _: Sealed) {
        (**self).write(x, f, Sealed);
    }

    fn black_box(&self, _: Sealed) -> Option<&BlackBox<'_>> {
        (**self).black_box(Sealed)
    }
}

impl Operator for Affine {
    fn eval<D: Number>(&self, x: &[D], f: &mut [D]) {
        for (i, (f, &q)) in f.iter_mut().zip(&self.offset).enumerate() {
            self.visit_row(i, |j, v| *f += x[j] * v);
            *f += q;
        }
    }

    fn split<'a>(&'a self, visit: &mut dyn FnMut(&'a Affine), _: Sealed) -> bool {
        visit(self);
        false
    }

    fn eval_rest<D: Number>(&self, _: &[D], _: &mut [D], _: Sealed) {}
}

/// The sum of two operators, made by [`Operator::plus`].
#[derive(Clone, Debug)]
pub struct Sum<F, G>(F, G);

impl<F: Operator, G: Operator> Operator for Sum<F, G> {
    fn eval<D: Number>(&self, x: &[D], f: &mut [D]) {
        self.0.eval(x, f);
        add_to(f, |term| self.1.eval(x, term));
    }

    fn split<'a>(&'a self, visit: &mut dyn FnMut(&'a Affine), _: Sealed) -> bool {
        self.0.split(visit, Sealed) | self.1.split(visit, Sealed)
    }

    fn eval_rest<D: Number>(&self, x: &[D], f: &mut [D], _: Sealed) {
        if self.0.split(&mut |_| (), Sealed) {
            self.0.eval_rest(x, f, Sealed);
            add_to(f, |term| self.1.eval_rest(x, term, Sealed));
        } else {
            self.1.eval_rest(x, f, Sealed);
        }
    }

    fn fixed_dim(&self, n: usize, _: Sealed) -> Option<usize> {
        self.0.fixed_dim(n, Sealed).or(self.1.fixed_dim(n, Sealed))
    }

    fn hessian(&self, x: &[f64], _: Sealed) -> Option<Box<dyn Linearisation>> {
        match [self.0.split(&mut |_| (), Sealed), self.1.split(&mut |_| (), Sealed)] {
            [true, false] => self.0.hessian(x, Sealed),
            [false, true] => self.1.hessian(x, Sealed),
            _ => None,
        }
    }

    fn visit_terms(&self, visit: &mut dyn FnMut(Written, &dyn Function), _: Sealed) {
        self.0.visit_terms(visit, Sealed);
        self.1.visit_terms(visit, Sealed);
    }

    fn write(&self, x: &[Symbol], f: &mut [Symbol], _: Sealed) {
        self.0.write(x, f, Sealed);
        add_to(f, |term| self.1.write(x, term, Sealed));
    }

    fn black_box(&self, _: Sealed) -> Option<&BlackBox<'_>> {
        let first = self.0.black_box(Sealed).filter(|_| !self.1.split(&mut |_| (), Sealed));
        first.or(self.1.black_box(Sealed).filter(|_| !self.0.split(&mut |_| (), Sealed)))
    }
}

/// Adds to f what `term` writes to a zeroed buffer, which is on the stack for small problems.
fn add_to<D: Number>(f: &mut [D], term: impl FnOnce(&mut [D])) {
    let (mut small, mut large) = ([D::zero(); 32], Vec::new());
    let buffer = small.get_mut(..f.len()).unwrap_or_else(|| {
        large.resize(f.len(), D::zero());
        &mut large
    });
    term(buffer);
    f.iter_mut().zip(buffer).for_each(|(f, term)| *f += *term);
}
