//! One node of a graph, whose operands are the indices of earlier nodes.

use std::ops::Range;

use super::functions::{Binary, Unary, power};
use super::table::{Interpolation, LITERAL};
use crate::Number;

/// A node and its coefficient in a sum.
pub(super) type Term = (u32, f64);

#[derive(Clone, Copy)]
pub(super) enum Op {
    Input,
    Constant(f64),
    /// A sum, a product, a quotient and a power, each with a constant on the right.
    Shift(u32, f64),
    Scale(u32, f64),
    Divide(u32, f64),
    Power(u32, f64),
    Unary(Unary, u32),
    Binary(Binary, u32, u32),
    /// The second operand where the first is not 0, and else the third.
    Select(u32, u32, u32),
    /// The sum of a range of terms.
    Row(u32, u32),
    /// The primitive of that number, at an operand.
    Call(u32, u32),
    /// A range of terms that holds columns of entries. It has no value of its own.
    Table(Interpolation, u32, u32),
    /// The interpolant of the first operand, which is a table, at the second.
    Lookup(u32, u32),
}

/// Σ cₖ·valueₖ.
#[inline(always)]
pub(super) fn sum<D: Number>(terms: &[Term], values: &[D]) -> D {
    terms.iter().fold(D::zero(), |sum, &(k, c)| sum + values[k as usize] * c)
}

impl Op {
    #[inline(always)]
    pub fn apply<D: Number>(self, values: &[D], terms: &[Term]) -> D {
        let value = |k: u32| values[k as usize];
        match self {
            // A `Batch` evaluates calls and lookups.
            Self::Input | Self::Call(..) | Self::Table(..) | Self::Lookup(..) => D::from(f64::NAN),
            Self::Constant(c) => D::from(c),
            Self::Shift(a, c) => value(a) + c,
            Self::Scale(a, c) => value(a) * c,
            Self::Divide(a, c) => value(a) / c,
            Self::Power(a, r) => power(value(a), r),
            Self::Unary(function, a) => function.apply(value(a)),
            Self::Binary(function, a, b) => function.apply(value(a), value(b)),
            Self::Select(condition, a, b) => value(if value(condition) != 0.0 { a } else { b }),
            Self::Row(start, end) => sum(&terms[start as usize..end as usize], values),
        }
    }

    #[inline]
    pub fn operands(self, terms: &[Term], mut visit: impl FnMut(u32)) {
        match self {
            Self::Input | Self::Constant(_) => {}
            Self::Shift(a, _) | Self::Scale(a, _) | Self::Divide(a, _) | Self::Power(a, _) => {
                visit(a)
            }
            Self::Unary(_, a) | Self::Call(_, a) => visit(a),
            Self::Binary(_, a, b) | Self::Lookup(a, b) => [a, b].into_iter().for_each(visit),
            Self::Select(condition, a, b) => [condition, a, b].into_iter().for_each(visit),
            Self::Row(start, end) => {
                terms[start as usize..end as usize].iter().for_each(|term| visit(term.0));
            }
            Self::Table(_, start, end) => {
                let entries = terms[start as usize..end as usize].iter().map(|term| term.0);
                entries.filter(|&k| k != LITERAL).for_each(visit);
            }
        }
    }

    /// If it is a table, its kind and the range of its terms.
    pub fn as_table(self) -> Option<(Interpolation, Range<usize>)> {
        let Self::Table(kind, start, end) = self else { return None };
        Some((kind, start as usize..end as usize))
    }

    /// Whether its derivatives ignore some operand.
    pub fn branches(self) -> bool {
        match self {
            Self::Unary(function, _) => function.is_step(),
            Self::Binary(function, ..) => {
                function.is_step() || matches!(function, Binary::Min | Binary::Max)
            }
            op => matches!(op, Self::Select(..)),
        }
    }

    /// For a node that branches, the operand whose derivatives it has at these values.
    pub fn taken(self, values: &[f64]) -> Option<u32> {
        let value = |k: u32| values[k as usize];
        match self {
            Self::Select(condition, a, b) => Some(if value(condition) != 0.0 { a } else { b }),
            Self::Binary(function, a, b) if !function.is_step() => {
                Some(if function.takes_second(value(a), value(b)) { b } else { a })
            }
            _ => None,
        }
    }

    /// If it is a sum of its operands with constant coefficients, visits those terms and gives its constant.
    #[inline]
    pub fn as_linear(self, terms: &[Term], mut visit: impl FnMut(u32, f64)) -> Option<f64> {
        match self {
            Self::Constant(c) => return Some(c),
            Self::Shift(a, c) => {
                visit(a, 1.0);
                return Some(c);
            }
            Self::Scale(a, c) => visit(a, c),
            Self::Divide(a, c) => visit(a, c.recip()),
            Self::Binary(function @ (Binary::Add | Binary::Sub), a, b) => {
                visit(a, 1.0);
                visit(b, if function == Binary::Add { 1.0 } else { -1.0 });
            }
            Self::Row(start, end) => {
                terms[start as usize..end as usize].iter().for_each(|&(k, c)| visit(k, c));
            }
            _ => return None,
        }
        Some(0.0)
    }

    /// The same operation on nodes that have moved to `place`. The terms of a row or a table are copied to `moved`.
    pub fn moved(self, place: &[u32], terms: &[Term], moved: &mut Vec<Term>) -> Self {
        let at = |k: u32| place[k as usize];
        match self {
            Self::Input | Self::Constant(_) => self,
            Self::Shift(a, c) => Self::Shift(at(a), c),
            Self::Scale(a, c) => Self::Scale(at(a), c),
            Self::Divide(a, c) => Self::Divide(at(a), c),
            Self::Power(a, r) => Self::Power(at(a), r),
            Self::Unary(function, a) => Self::Unary(function, at(a)),
            Self::Binary(function, a, b) => Self::Binary(function, at(a), at(b)),
            Self::Select(condition, a, b) => Self::Select(at(condition), at(a), at(b)),
            Self::Row(start, end) => {
                let first = moved.len() as u32;
                moved.extend(terms[start as usize..end as usize].iter().map(|&(k, c)| (at(k), c)));
                Self::Row(first, moved.len() as u32)
            }
            Self::Call(function, a) => Self::Call(function, at(a)),
            Self::Table(kind, start, end) => {
                let first = moved.len() as u32;
                let entry = |&(k, c): &Term| (if k == LITERAL { k } else { at(k) }, c);
                moved.extend(terms[start as usize..end as usize].iter().map(entry));
                Self::Table(kind, first, moved.len() as u32)
            }
            Self::Lookup(table, a) => Self::Lookup(at(table), at(a)),
        }
    }
}
