//! Automatic or hand-written derivatives against finite differences.

use nalgebra::DMatrix;

use super::checker::Checker;
use super::domain::Domain;
use super::report::{DerivativeCheck, Section, Subject};
use crate::autodiff::{Function, Operator, Sealed, Written};
use crate::error::Error;
use crate::limits::{self, MAX_DIM, MAX_ORDER};
use crate::sets::{Constraints, ConvexSet, Structure, Whole};
use crate::validate::check_order;

/// Compares the automatic derivatives of orders 1 to `order` at x with extrapolated finite
/// differences of F, taken on each side of x.
///
/// The check fails where a derivative was dropped through `.re()`, where F has a kink or a jump at
/// x, and where a derivative is not finite. An order with up to 128 distinct entries in each
/// component is checked entry by entry, and a larger one along seeded random directions. A
/// discrepancy counts only beyond the estimated error of the difference, so there is no tolerance
/// to set.
///
/// On a [`Gradient`](crate::Gradient), a [`SaddleGradient`](crate::SaddleGradient) or a
/// [`GameGradient`](crate::GameGradient) it compares F itself, and its derivatives up to the fourth, with
/// differences of the costs.
///
/// ```
/// use halpern::prelude::*;
///
/// #[operator]
/// fn careless<D: Number>(x: &[D], f: &mut [D]) {
///     f[0] = x[0].exp();
///     f[1] = x[1] * x[0].re();
/// }
///
/// let check = check_derivatives(&Careless, &[1.0, 2.0], 2)?;
/// println!("{check}");
/// assert!(!check.passed());
/// assert_eq!((check.worst()[0].component, &check.worst()[0].index[..]), (1, &[0][..]));
/// # Ok::<(), halpern::Error>(())
/// ```
///
/// # Errors
/// [`Error::InvalidInput`] if the order is not from 1 to 5, or x is empty, not finite or of the
/// wrong length. [`Error::NotFinite`] if F(x) is not finite.
pub fn check_derivatives(
    operator: &impl Operator,
    x: &[f64],
    order: usize,
) -> Result<DerivativeCheck, Error> {
    check_derivatives_on(operator, &Whole::new(x.len()), x, order)
}

/// [`check_derivatives`], with F evaluated only inside `set` (for a set with constraints, inside
/// its base set). A point outside is projected first. A kink on the boundary does not count if the
/// derivatives are those from inside. The constraints of the set are checked too, to the same order.
///
/// ```
/// use halpern::prelude::*;
///
/// #[operator]
/// fn cost<D: Number>(x: &[D], f: &mut [D]) {
///     f[0] = x[0].abs() + x[0].powf(2.5);
/// }
///
/// assert!(check_derivatives_on(&Cost, &Bounds::nonnegative(1), &[0.0], 2)?.passed());
/// # Ok::<(), halpern::Error>(())
/// ```
///
/// # Errors
/// Those of [`check_derivatives`].
pub fn check_derivatives_on(
    operator: &impl Operator,
    set: &dyn ConvexSet,
    x: &[f64],
    order: usize,
) -> Result<DerivativeCheck, Error> {
    let (mut is_derived, mut sections) = (false, Vec::new());
    operator.visit_terms(&mut |written, _| is_derived |= written != Written::Operator, Sealed);
    // A record keeps no added constants, so the rounding of a derived F cannot be bounded. That of its cost can.
    let mut report = check(operator, set, x, order, (None, is_derived))?;
    let mut check_term = |written: Written, function: &dyn Function| {
        let one_more = (order + 1).min(MAX_ORDER - 1);
        let (subject, outputs, order) = match written {
            Written::Operator => (Subject::Operator, x.len(), order),
            Written::Cost => (Subject::Cost, 1, one_more),
            Written::Payoff => (Subject::Payoff, 1, one_more),
            Written::Players(count) => (Subject::Player, count, one_more),
        };
        sections.push((subject, check_written((function, outputs), set, x, order)));
    };
    if is_derived {
        operator.visit_terms(&mut check_term, Sealed);
    }
    for (subject, section) in sections {
        report.add(subject, section?, (0, 0));
    }
    check_constraints(set, (0, &mut 0), order, &mut report)?;
    Ok(report)
}

/// The check of F alone at order 1, inside `set`, for a Jacobian written by hand with ∂Fᵢ/∂xⱼ at (i, j).
///
/// ```
/// use halpern::prelude::*;
///
/// #[operator]
/// fn field<D: Number>(x: &[D], f: &mut [D]) {
///     f[0] = x[0] * x[1];
///     f[1] = x[1].powi(3);
/// }
///
/// let by_hand = DMatrix::from_row_slice(2, 2, &[2.0, 1.0, 0.0, 12.0]);
/// assert!(check_jacobian(&Field, &Whole::new(2), &[1.0, 2.0], &by_hand)?.passed());
/// assert!(!check_jacobian(&Field, &Whole::new(2), &[1.0, 2.0], &by_hand.transpose())?.passed());
/// # Ok::<(), halpern::Error>(())
/// ```
///
/// # Errors
/// Those of [`check_derivatives`], and [`Error::InvalidInput`] if the matrix has the wrong shape.
pub fn check_jacobian(
    operator: &impl Operator,
    set: &dyn ConvexSet,
    x: &[f64],
    jacobian: &DMatrix<f64>,
) -> Result<DerivativeCheck, Error> {
    check(operator, set, x, 1, (Some(jacobian), false))
}

/// The report on F as a whole, which is empty if F `is_derived`.
fn check(
    function: &dyn Function,
    set: &dyn ConvexSet,
    x: &[f64],
    order: usize,
    (jacobian, is_derived): (Option<&DMatrix<f64>>, bool),
) -> Result<DerivativeCheck, Error> {
    let n = x.len();
    check_order(order, MAX_ORDER - 1)?;
    let domain = Domain::new(function, set, "x", x)?;
    if let Some((rows, columns)) = jacobian.map(DMatrix::shape).filter(|&shape| shape != (n, n)) {
        let problem = format!("is {rows}×{columns}, but must be {n}×{n} to match x");
        return Err(Error::invalid("jacobian", problem));
    }
    domain.measure_center()?;
    let mut report = DerivativeCheck::new(domain.x.clone());
    if !is_derived {
        report.add(Subject::Operator, Checker::new(domain, jacobian)?.run(order)?, (0, 0));
    }
    Ok(report)
}

/// The section on one function of the user's.
fn check_written(
    (function, outputs): (&dyn Function, usize),
    set: &dyn ConvexSet,
    x: &[f64],
    order: usize,
) -> Result<Section, Error> {
    limits::check("set", outputs, MAX_DIM, "constraints")?;
    Checker::new(Domain { outputs, ..Domain::new(function, set, "x", x)? }, None)?.run(order)
}

/// Adds the constraints of a set whose variables begin at `first`. `row` counts them as `Solution::multipliers` does.
fn check_constraints(
    set: &dyn ConvexSet,
    (mut first, row): (usize, &mut usize),
    order: usize,
    report: &mut DerivativeCheck,
) -> Result<(), Error> {
    match set.structure(Sealed) {
        Structure::Product(factors) => {
            for factor in factors {
                check_constraints(&**factor, (first, row), order, report)?;
                first += factor.dim();
            }
        }
        Structure::Constrained(base, constraints) => {
            check_constraints(base, (first, row), order, report)?;
            match constraints {
                Constraints::Linear(rows) => *row += rows.lower.len(),
                Constraints::Smooth { count: 0, .. } => {}
                Constraints::Smooth { count, .. } if base.dim() == 0 => *row += count,
                Constraints::Smooth { g, count, .. } => {
                    let x = &report.x()[first..][..base.dim()];
                    let section = check_written((g, count), base, x, order)?;
                    report.add(Subject::Constraint, section, (*row, first));
                    *row += count;
                }
            }
        }
        _ => {}
    }
    Ok(())
}
