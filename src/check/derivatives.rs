//! Automatic or hand-written derivatives against finite differences.

use nalgebra::{DMatrix, DVector};

use super::domain::Domain;
use super::quotients::Quotients;
use super::report::{Comparison, DerivativeCheck, Fault};
use crate::autodiff::{Derivatives, Function, Operator};
use crate::differences::{Stencil, Tableau};
use crate::error::Error;
use crate::limits::MAX_ORDER;
use crate::linalg::vector::axpy;
use crate::sets::{ConvexSet, Whole};
use crate::validate::check_order;

/// An order is checked entry by entry while a component has at most this many distinct entries.
const ENTRYWISE: usize = 128;

/// Compares the automatic derivatives of orders 1 to `order` at x with extrapolated finite
/// differences of F, taken on each side of x.
///
/// The check fails where a derivative was dropped through `.re()`, where F has a kink or a jump at
/// x, and where a derivative is not finite. An order with up to 128 distinct entries in each
/// component is checked entry by entry, and a larger one along seeded random directions. A
/// discrepancy counts only beyond the estimated error of the difference, so there is no tolerance
/// to set.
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
    check(operator, &Whole::new(x.len()), x, order, None)
}

/// [`check_derivatives`], with F evaluated only inside `set` (for a set with constraints, inside
/// its base set). A point outside is projected first. A kink on the boundary does not count if the
/// derivatives are those from inside.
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
    check(operator, set, x, order, None)
}

/// [`check_derivatives_on`] at order 1, for a Jacobian written by hand, with ∂Fᵢ/∂xⱼ at (i, j).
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
    check(operator, set, x, 1, Some(jacobian))
}

fn check(
    function: &dyn Function,
    set: &dyn ConvexSet,
    x: &[f64],
    order: usize,
    jacobian: Option<&DMatrix<f64>>,
) -> Result<DerivativeCheck, Error> {
    let n = x.len();
    check_order(order, MAX_ORDER - 1)?;
    let domain = Domain::new(function, set, "x", x)?;
    if let Some((rows, columns)) = jacobian.map(DMatrix::shape).filter(|&shape| shape != (n, n)) {
        let problem = format!("is {rows}×{columns}, but must be {n}×{n} to match x");
        return Err(Error::invalid("jacobian", problem));
    }
    let mut report = DerivativeCheck::new(&domain.x, order);
    let checker = Checker { quotients: Quotients::new(domain)?, jacobian };
    let domain = &checker.quotients.domain;

    let mut indices = vec![Vec::new()];
    for k in 1..=order {
        let longer = indices.iter().flat_map(|index: &Vec<usize>| {
            (index.last().copied().unwrap_or(0)..n).map(|j| [&index[..], &[j]].concat())
        });
        indices = longer.take(ENTRYWISE + 1).collect();
        if indices.len() > ENTRYWISE {
            indices.clear();
        }
        if !indices.is_empty() {
            let tensors = Derivatives::new(function, &domain.x, k)?;
            for index in &indices {
                let claim = |i| jacobian.map_or(tensors.entry(i, index), |a| a[(i, index[0])]);
                report.add(checker.entry(index, &claim), None);
            }
        }
        // On a simplex or a sphere, the axes lead out of the set.
        if indices.is_empty() || !domain.set.blocks.is_empty() {
            checker.directions(k, indices.is_empty() && report.passed(), &mut report)?;
        }
    }
    Ok(report)
}

struct Checker<'a> {
    quotients: Quotients<'a>,
    jacobian: Option<&'a DMatrix<f64>>,
}

impl Checker<'_> {
    /// One entry of every component, each on its worst side.
    fn entry(&self, index: &[usize], claim: &dyn Fn(usize) -> f64) -> Vec<Comparison> {
        let sides = self.quotients.sides(index);
        let limits = Vec::from_iter(sides.iter().map(|side| self.quotients.limits(side)));
        let worst = |i: usize| {
            let of = |limit: &Tableau| Comparison::new(index.len(), i, claim(i), limit);
            let sides = Vec::from_iter(limits.iter().map(|limits| of(&limits[i])));
            let known = || sides.iter().filter(|side| side.error.is_finite());
            let worst = known().max_by(|a, b| a.excess().total_cmp(&b.excess())).or(sides.first());
            // A variable that the set fixes has no side, and its derivatives do not matter.
            let mut worst = worst.cloned().unwrap_or(Comparison::unchecked(index.len(), i));
            let apart = |side: &Comparison| {
                (side.difference - worst.difference).abs() > side.error + worst.error
            };
            if worst.fault == Some(Fault::Wrong) && known().any(apart) {
                worst.fault = Some(Fault::Kink);
            }
            Comparison { index: index.to_vec(), ..worst }
        };
        (0..self.quotients.domain.x.len()).map(worst).collect()
    }

    /// Checks order k along random directions. With `locate`, the first fault is traced to its entry.
    fn directions(
        &self,
        k: usize,
        mut locate: bool,
        report: &mut DerivativeCheck,
    ) -> Result<(), Error> {
        for moves in self.quotients.random_moves() {
            let (direction, found) = self.along(&moves, k)?;
            let faults = found.iter().filter(|comparison| !comparison.agrees());
            let worst = faults.max_by(|a, b| a.excess().total_cmp(&b.excess()));
            if let Some(worst) = worst.filter(|_| locate) {
                report.add(Vec::from_iter(self.locate(&moves, k, worst.component)?), None);
                locate = false;
            }
            report.add(found, Some(&direction));
        }
        Ok(())
    }

    /// The unit vector of `moves`, and the derivative of every component along it.
    fn along(
        &self,
        moves: &[(usize, f64)],
        k: usize,
    ) -> Result<(DVector<f64>, Vec<Comparison>), Error> {
        let stencil = Stencil::along(moves.to_vec(), k);
        let mut direction = DVector::zeros(self.quotients.domain.x.len());
        moves.iter().for_each(|&(j, v)| direction[j] = v / stencil.legs[0].length);
        let claims = self.claims(direction.as_slice(), k)?;
        let limits = self.quotients.limits(&stencil);
        let compare = |(i, limit)| Comparison::new(k, i, claims[i], limit);
        Ok((direction, limits.iter().enumerate().map(compare).collect()))
    }

    /// DᵏF(x)[v]ᵏ, as claimed.
    fn claims(&self, v: &[f64], k: usize) -> Result<Vec<f64>, Error> {
        let domain = &self.quotients.domain;
        let Some(a) = self.jacobian else { return domain.oracle.along(&domain.x, v, k) };
        let mut product = vec![0.0; v.len()];
        for (column, &v) in a.as_slice().chunks_exact(v.len()).zip(v).filter(|e| *e.1 != 0.0) {
            axpy(v, column, &mut product);
        }
        Ok(product)
    }

    /// Halves the variables of a direction that fails in component i, down to a failing entry.
    fn locate(
        &self,
        mut moves: &[(usize, f64)],
        k: usize,
        i: usize,
    ) -> Result<Option<Comparison>, Error> {
        while moves.len() > 1 {
            let (head, tail) = moves.split_at(moves.len() / 2);
            moves = if self.along(head, k)?.1[i].agrees() { tail } else { head };
        }
        let (j, n) = (moves[0].0, self.quotients.domain.x.len());
        let claims = self.claims(&Vec::from_iter((0..n).map(|m| f64::from(m == j))), k)?;
        Ok(Some(self.entry(&vec![j; k], &|i| claims[i]).swap_remove(i)).filter(|c| !c.agrees()))
    }
}
