//! The derivative tensors, for users who want them.

use std::fmt;

use nalgebra::{DMatrix, DVector};

use super::record::tape::Tape;
use super::taylor::polynomial::{Monomial, Polynomial};
use super::taylor::tensors;
use super::{Function, Operator, Oracle};
use crate::error::Error;
use crate::limits::{self, MAX_ORDER, MAX_TENSOR_ENTRIES};
use crate::validate;

/// F and its derivatives of orders 1 to `order` at x, exact up to rounding.
///
/// A derivative that does not exist is infinite or NaN, and leaves the others alone. Where F
/// branches (`abs` does), the derivatives are those of the branch taken.
///
/// ```
/// use halpern::prelude::*;
///
/// #[operator]
/// fn field<D: Number>(x: &[D], f: &mut [D]) {
///     f[0] = x[0].powi(3) * x[1];
///     f[1] = x[1].exp();
/// }
///
/// let d = derivatives(&Field, &[2.0, 0.0], 3)?;
/// assert_eq!(d.entry(0, &[0, 1, 0]), 12.0);
/// assert_eq!(d.jacobian()?, DMatrix::from_row_slice(2, 2, &[0.0, 8.0, 0.0, 1.0]));
/// assert_eq!(d.contract(&[&[1.0, 0.0], &[0.0, 2.0]])?.as_slice(), [24.0, 0.0]);
/// # Ok::<(), halpern::Error>(())
/// ```
///
/// # Errors
/// [`Error::InvalidInput`] if x is empty or not finite, its length differs from that of an
/// [`Affine`](crate::Affine) term, the order is above [`MAX_ORDER`], or the tensors have more than
/// [`MAX_TENSOR_ENTRIES`] distinct entries.
pub fn derivatives(
    operator: &impl Operator,
    x: &[f64],
    order: usize,
) -> Result<Derivatives, Error> {
    Derivatives::new(operator, x, x.len(), order)
}

/// D⁰F, …, DᵏF at one point, from [`derivatives`]. Each distinct nonzero entry is stored once.
#[derive(Clone)]
pub struct Derivatives {
    order: usize,
    value: DVector<f64>,
    /// The Taylor coefficients of each component, sorted.
    terms: Vec<Vec<(Monomial, f64)>>,
}

impl Derivatives {
    /// Unless there are as many `outputs` as variables, only [`at`](Self::at) may be called.
    pub(crate) fn new(
        function: &dyn Function,
        x: &[f64],
        outputs: usize,
        order: usize,
    ) -> Result<Self, Error> {
        let n = x.len();
        check_held("order", order, MAX_ORDER)?;
        Oracle(function).check_point("x", x)?;
        let entries = (1..=order).fold(outputs, |count, k| count.saturating_mul(n + k) / k);
        limits::check(
            &format!("the tensor of order {order} in {n} variables"),
            entries,
            MAX_TENSOR_ENTRIES,
            "distinct entries; lower the order, or differentiate in fewer variables",
        )?;
        let mut tape = Tape::default();
        tape.record(x, outputs, &|x, f| function.rest_recorded(x, f))?;
        let mut value = DVector::from_iterator(outputs, tape.outputs.iter().map(|f| f.value));
        function.affine_terms(&mut |term| term.add_value(x, value.as_mut_slice()));
        let rest = if order == 0 { Vec::new() } else { tensors::expand(&tape, order)? };
        let with_affine_terms = |(i, mut row): (usize, Polynomial)| {
            function.affine_terms(&mut |term| {
                term.visit_row(i, |j, a| row.add_term(Monomial::new([j]), a));
            });
            row.terms().collect()
        };
        let terms = rest.into_iter().enumerate().map(with_affine_terms).collect();
        Ok(Self { order, value, terms })
    }

    /// The number of variables, and of components.
    pub fn dim(&self) -> usize {
        self.value.len()
    }

    /// The highest order held.
    pub fn order(&self) -> usize {
        self.order
    }

    /// F(x).
    pub fn value(&self) -> &DVector<f64> {
        &self.value
    }

    /// ∂ᵐFᵢ/∂x_j₁…∂x_jₘ for `index` = [j₁, …, jₘ], in any order. An empty index gives Fᵢ.
    ///
    /// # Panics
    /// If an index is out of range, as a slice does. [`try_entry`](Self::try_entry) does not.
    #[track_caller]
    pub fn entry(&self, i: usize, index: &[usize]) -> f64 {
        match self.try_entry(i, index) {
            Ok(entry) => entry,
            Err(error) => panic!("{error}"),
        }
    }

    /// [`entry`](Self::entry), for indices that may be out of range.
    ///
    /// # Errors
    /// [`Error::InvalidInput`] if an index is not below the dimension, or there are more of them
    /// than the order.
    pub fn try_entry(&self, i: usize, index: &[usize]) -> Result<f64, Error> {
        check_held("the length of `index`", index.len(), self.order)?;
        if index.iter().chain([&i]).any(|&j| j >= self.dim()) {
            let problem = format!("is ({i}, {index:?}), but indices must be below {}", self.dim());
            return Err(Error::invalid("the entry", problem));
        }
        Ok(self.at(i, index))
    }

    pub(crate) fn at(&self, i: usize, index: &[usize]) -> f64 {
        if index.is_empty() || self.value[i].is_nan() {
            return self.value[i];
        }
        let (terms, monomial) = (&self.terms[i], Monomial::new(index.iter().copied()));
        let place = terms.binary_search_by_key(&monomial, |term| term.0);
        place.map_or(0.0, |place| terms[place].1 * monomial.factorial())
    }

    /// DF(x), with ∂Fᵢ/∂xⱼ at (i, j).
    ///
    /// # Errors
    /// [`Error::InvalidInput`] if the order is 0.
    pub fn jacobian(&self) -> Result<DMatrix<f64>, Error> {
        check_held("the order of the Jacobian", 1, self.order)?;
        Ok(DMatrix::from_fn(self.dim(), self.dim(), |i, j| self.entry(i, &[j])))
    }

    /// DᵐF(x)[v₁, …, vₘ] for m directions. An infinite entry that they do not reach does no harm.
    ///
    /// # Errors
    /// [`Error::InvalidInput`] if there are more directions than the order, or one has the wrong
    /// length or is not finite.
    pub fn contract(&self, directions: &[&[f64]]) -> Result<DVector<f64>, Error> {
        let m = directions.len();
        check_held("the number of directions", m, self.order)?;
        for (a, direction) in directions.iter().enumerate() {
            let name = format!("directions[{a}]");
            validate::check_length(&name, direction.len(), self.dim(), "x")?;
            validate::check_finite(&name, direction)?;
        }
        Ok(self.value.map_with_location(|i, _, value| {
            if m == 0 || value.is_nan() {
                return value;
            }
            let terms = self.terms[i].iter().filter(|term| term.0.degree() == m);
            let weighted = terms.map(|&(monomial, c)| (c, permanent(monomial, directions)));
            weighted.filter(|term| term.1 != 0.0).fold(0.0, |sum, (c, weight)| sum + c * weight)
        }))
    }
}

/// Σ Πₐ vₐ[j_σ(a)] over the permutations σ of the monomial's variables, built up over subsets.
fn permanent(monomial: Monomial, directions: &[&[f64]]) -> f64 {
    let (mut sums, all) = ([1.0; 1 << MAX_ORDER], (1_usize << directions.len()) - 1);
    for subset in 1..=all {
        let v = directions[subset.count_ones() as usize - 1];
        let members = monomial.variables().enumerate().filter(|(b, _)| subset >> b & 1 == 1);
        sums[subset] = members.map(|(b, j)| sums[subset ^ (1 << b)] * v[j]).sum();
    }
    sums[all]
}

fn check_held(name: &str, order: usize, highest: usize) -> Result<(), Error> {
    if order <= highest {
        return Ok(());
    }
    let problem = format!("is {order}, but derivatives go up to order {highest} here");
    Err(Error::invalid(name, problem))
}

impl fmt::Debug for Derivatives {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut fields = f.debug_struct("Derivatives");
        fields.field("order", &self.order).field("value", &self.value.as_slice());
        fields.finish_non_exhaustive()
    }
}
