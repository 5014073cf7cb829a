//! Interpolation in a table whose entries are nodes or constants.
//!
//! A piece is found by comparisons alone, so any number type that can decide them will do.

use super::op::Term;
use crate::Number;
use crate::autodiff::is_plain;

/// In place of a node, it says that the coefficient of the term is the entry itself.
pub(super) const LITERAL: u32 = u32::MAX;

/// How a table is read between its ascending knots. At a knot the derivatives are those on its right, or at the last
/// on its left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Interpolation {
    /// From columns of knots and values. It is constant beyond the ends.
    Linear,
    /// Hermite's, from columns of knots, values and slopes. The outer pieces go on beyond the ends.
    Cubic,
}

pub(super) struct Table<'a, D> {
    kind: Interpolation,
    knots: &'a [Term],
    values: &'a [Term],
    slopes: &'a [Term],
    /// Those that are known, if they are kept.
    secants: Vec<Option<D>>,
}

impl<'a, D: Number> Table<'a, D> {
    /// For so many lookups. The `entries` are the columns, one after another.
    pub fn new(kind: Interpolation, entries: &'a [Term], lookups: usize) -> Self {
        let rows = entries.len() / if kind == Interpolation::Linear { 2 } else { 3 };
        let (knots, rest) = entries.split_at(rows);
        let (values, slopes) = rest.split_at(rows);
        // A quotient is dear in numbers that carry more than a value, so lookups that outnumber the pieces share it.
        let secants = vec![None; if lookups >= rows && !is_plain::<D>() { rows } else { 0 }];
        Self { kind, knots, values, slopes, secants }
    }

    /// The interpolant at x. The `piece` is tried first, and becomes that of x.
    #[inline(always)]
    pub fn at(&mut self, x: D, nodes: &[D], piece: &mut usize) -> D {
        let entry = |(k, c): Term| if k == LITERAL { D::from(c) } else { nodes[k as usize] };
        let (knot, value) = (|j: usize| entry(self.knots[j]), |j: usize| entry(self.values[j]));
        let Some(last) = self.knots.len().checked_sub(2) else {
            return self.values.first().map_or(D::from(f64::NAN), |&only| entry(only));
        };
        let mut j = *piece;
        if j > 0 && x < knot(j) || j < last && knot(j + 1) <= x {
            let begins_before = |&term: &Term| entry(term) <= x;
            j = self.knots[1..=last].partition_point(begins_before);
            *piece = j;
        }
        let left = knot(j);
        if self.kind == Interpolation::Linear {
            if j == 0 && x < left {
                return value(0);
            }
            if j == last && (knot(j + 1) < x || knot(j + 1) <= left) {
                return value(j + 1);
            }
        }
        let (t, start) = (x - left, value(j));
        let quotient = || (value(j + 1) - start) / (knot(j + 1) - left);
        let secant = match self.secants.get_mut(j) {
            Some(kept) => *kept.get_or_insert_with(quotient),
            None => quotient(),
        };
        if self.kind == Interpolation::Linear {
            return secant * t + start;
        }
        let (first, second) = (entry(self.slopes[j]), entry(self.slopes[j + 1]));
        let width = knot(j + 1) - left;
        let excess = (first + second - secant * 2.0) / width;
        ((excess / width * t + ((secant - first) / width - excess)) * t + first) * t + start
    }
}
