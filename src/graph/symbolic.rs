//! A graph in a proof. A choice is a condition only of the nodes that use it, so what is not taken may be undefined.

use super::op::{Op, Term, sum};
use super::program::Program;
use super::{Binary, Unary};
use crate::autodiff::symbolic::{EQUAL, GREATER, LESS, Symbol, refuse};
use crate::error::Unproved;

impl Program {
    /// The outputs, from the inputs.
    pub(super) fn write(&self, mut values: Vec<Symbol>) -> Vec<Symbol> {
        if let Some(primitive) = self.batches.iter().find_map(|batch| batch.primitive()) {
            refuse(Unproved::NoEnclosure { function: primitive.name().into() });
            return Vec::new();
        }
        self.complete_by(&mut values, |_| None, |op, values| apply(op, values, &self.terms));
        self.results.iter().map(|terms| sum(terms, &values)).collect()
    }
}

fn apply(op: Op, values: &[Symbol], terms: &[Term]) -> Symbol {
    let value = |k: u32| values[k as usize];
    let truth = |a: u32, outcomes, b: u32| {
        let (is_true, condition) = value(a).decide(outcomes, value(b));
        Symbol::from(f64::from(is_true)).given(condition)
    };
    match op {
        Op::Unary(Unary::Sign, a) => value(a).sign(),
        Op::Unary(Unary::Floor, a) => value(a).floor(),
        Op::Unary(Unary::Ceil, a) => value(a).ceil(),
        Op::Unary(Unary::Round, a) => value(a).round(),
        Op::Unary(Unary::Trunc, a) => value(a).trunc(),
        Op::Unary(Unary::Erf, a) => value(a).erf(),
        Op::Unary(Unary::Erfc, a) => value(a).erfc(),
        Op::Binary(Binary::Min, a, b) => value(a).lesser(value(b)),
        Op::Binary(Binary::Max, a, b) => value(a).greater(value(b)),
        Op::Binary(Binary::Less, a, b) => truth(a, LESS, b),
        Op::Binary(Binary::LessOrEqual, a, b) => truth(a, LESS | EQUAL, b),
        Op::Binary(Binary::Equal, a, b) => truth(a, EQUAL, b),
        Op::Select(condition, a, b) => {
            let (is_true, condition) = value(condition).decide(LESS | GREATER, 0.0.into());
            value(if is_true { a } else { b }).given(condition)
        }
        _ => op.apply(values, terms),
    }
}
