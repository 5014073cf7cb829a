//! Sparse polynomials in several variables, cut off above a degree.

use std::collections::BTreeMap;

use crate::autodiff::numbers::jet::FACTORIAL;
use crate::autodiff::record::vanishing::exceeds;
use crate::limits::MAX_ORDER;

/// A product of variables, listed in order with repeats. Monomials sort by degree first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Monomial {
    degree: u8,
    /// The limit on the size of a tensor keeps indices within 16 bits.
    variables: [u16; MAX_ORDER],
}

impl Monomial {
    pub fn new(variables: impl IntoIterator<Item = usize>) -> Self {
        variables.into_iter().fold(Self::default(), Self::times)
    }

    pub fn degree(self) -> usize {
        self.degree.into()
    }

    pub fn variables(self) -> impl Iterator<Item = usize> + Clone {
        self.variables.into_iter().take(self.degree()).map(usize::from)
    }

    pub fn times(mut self, variable: usize) -> Self {
        let mut place = self.degree();
        while place > 0 && usize::from(self.variables[place - 1]) > variable {
            self.variables[place] = self.variables[place - 1];
            place -= 1;
        }
        self.variables[place] = variable as u16;
        self.degree += 1;
        self
    }

    /// The ratio of a partial derivative to its Taylor coefficient.
    pub fn factorial(self) -> f64 {
        let runs = self.variables[..self.degree()].chunk_by(|a, b| a == b);
        runs.map(|run| FACTORIAL[run.len()]).product()
    }
}

/// A term that is absent is exactly zero, even when multiplied by an infinite one.
#[derive(Clone, Default)]
pub(crate) struct Polynomial(pub BTreeMap<Monomial, f64>);

impl Polynomial {
    pub fn add_term(&mut self, monomial: Monomial, coefficient: f64) {
        if coefficient != 0.0 {
            *self.0.entry(monomial).or_default() += coefficient;
        }
    }

    pub fn terms(&self) -> impl Iterator<Item = (Monomial, f64)> {
        self.0.iter().map(|(&monomial, &c)| (monomial, c)).filter(|term| term.1 != 0.0)
    }

    pub fn add(&mut self, factor: f64, other: &Self) {
        if factor != 0.0 && self.0.is_empty() {
            // A copy needs no search.
            self.0 = other.0.clone();
            self.0.values_mut().filter(|c| **c != 0.0).for_each(|c| *c *= factor);
        } else if factor != 0.0 {
            other.terms().for_each(|(monomial, c)| self.add_term(monomial, factor * c));
        }
    }

    /// Adds factor·a·b up to `degree`, where the part that is not smooth has order `rough`.
    ///
    /// A root stands as infinite terms from the next whole degree on: √h as ∞h + ∞h² + …. So the
    /// product of two roots may reach one degree lower than the product of their terms.
    pub fn add_product(&mut self, factor: f64, [a, b]: [&Self; 2], degree: usize, rough: f64) {
        let reach = degree + usize::from(!exceeds(rough, degree));
        for (left, u) in a.terms() {
            for (right, v) in b.terms().take_while(|b| left.degree() + b.0.degree() <= reach) {
                let total = left.degree() + right.degree();
                if total <= degree {
                    self.add_term(right.variables().fold(left, Monomial::times), u * factor * v);
                }
                if !u.is_finite() && !v.is_finite() && !exceeds(rough, total - 1) {
                    for omitted in 0..total {
                        let all = left.variables().chain(right.variables()).enumerate();
                        let rest = all.filter(|entry| entry.0 != omitted).map(|entry| entry.1);
                        self.add_term(Monomial::new(rest), f64::NAN);
                    }
                }
            }
        }
    }

    /// Σ cₖ(scale·self)ᵏ over k from 1 to `degree`, by Horner's rule.
    pub fn compose(&self, c: &[f64], scale: f64, degree: usize, rough: f64) -> Self {
        let mut u = Self::default();
        u.add(scale, self);
        (1..=degree).rev().fold(Self::default(), |inner, k| {
            let mut outer = Self::default();
            outer.add(c[k], &u);
            // The k − 1 factors still to come each raise the degree, unless they are roots.
            let (kept, rough) = if exceeds(rough, degree) {
                (degree + 1 - k, rough)
            } else {
                (degree, if k == 1 { rough } else { 0.0 })
            };
            outer.add_product(1.0, [&inner, &u], kept, rough);
            outer
        })
    }
}
