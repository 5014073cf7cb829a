//! A flat list of nodes with its inputs first, and its evaluation over any number type.

use std::sync::Arc;

use super::batch::Batch;
use super::op::{Op, Term, sum};
use super::primitive::Primitive;
use crate::Number;
use crate::autodiff::symbolic::{cast, is_symbol};
use crate::autodiff::{Plain, is_plain};

/// Each output as a sum of terms.
#[derive(Clone, Default)]
pub(super) struct Outputs {
    pub terms: Vec<Term>,
    /// Where the terms of each output end.
    pub ends: Vec<u32>,
}

impl Outputs {
    pub fn iter(&self) -> impl Iterator<Item = &[Term]> {
        let next = |start: &mut usize, &end: &u32| {
            Some(&self.terms[std::mem::replace(start, end as usize)..end as usize])
        };
        self.ends.iter().scan(0, next)
    }
}

#[derive(Clone)]
pub(super) struct Program {
    pub inputs: usize,
    pub ops: Vec<Op>,
    pub terms: Vec<Term>,
    pub results: Outputs,
    /// What its calls refer to, among others.
    pub primitives: Vec<Arc<dyn Primitive>>,
    pub batches: Vec<Batch>,
    branches: bool,
}

const UNUSED: u32 = u32::MAX;

impl Program {
    /// The nodes that the `results` need. `None` if one is an input that is not listed, or an entry of `inputs`
    /// is no input or is repeated.
    pub fn extract(
        ops: &[Op],
        terms: &[Term],
        primitives: &[Arc<dyn Primitive>],
        inputs: impl Iterator<Item = u32>,
        mut results: Outputs,
    ) -> Option<Self> {
        let mut needed = vec![false; ops.len()];
        results.terms.iter().for_each(|term| needed[term.0 as usize] = true);
        for (k, op) in ops.iter().enumerate().rev() {
            if needed[k] {
                op.operands(terms, |operand| needed[operand as usize] = true);
            }
        }
        let (mut place, mut kept, mut moved) = (vec![UNUSED; ops.len()], Vec::new(), Vec::new());
        for k in inputs.map(|k| k as usize) {
            (matches!(ops.get(k)?, Op::Input) && place[k] == UNUSED).then_some(())?;
            place[k] = kept.len() as u32;
            kept.push(Op::Input);
        }
        let (inputs, mut branches) = (kept.len(), false);
        for (k, &op) in ops.iter().enumerate().filter(|(k, _)| needed[*k]) {
            if matches!(op, Op::Input) {
                (place[k] != UNUSED).then_some(())?;
                continue;
            }
            branches |= op.branches();
            place[k] = kept.len() as u32;
            kept.push(op.moved(&place, terms, &mut moved));
        }
        results.terms.iter_mut().for_each(|term| term.0 = place[term.0 as usize]);
        let (batches, primitives) = (Batch::all(&kept, primitives), primitives.to_vec());
        Some(Self { inputs, ops: kept, terms: moved, results, primitives, batches, branches })
    }

    pub fn outputs(&self) -> usize {
        self.results.ends.len()
    }

    pub fn is_zero(&self) -> bool {
        self.results.terms.is_empty()
    }

    /// Writes the outputs, for inputs of the right length.
    pub fn eval<D: Number>(&self, x: &[D], theta: impl Iterator<Item = D>, f: &mut [D]) {
        if self.is_zero() {
            return;
        }
        let mut values = Vec::with_capacity(self.ops.len());
        values.extend_from_slice(x);
        values.extend(theta);
        if is_symbol::<D>() {
            let outputs = self.write(values.into_iter().filter_map(cast).collect());
            return f
                .iter_mut()
                .zip(outputs.into_iter().filter_map(cast))
                .for_each(|(f, output)| *f = output);
        }
        if self.branches && !is_plain::<D>() {
            // What is not taken becomes a constant, so that its slopes, which may be NaN, are never formed.
            let (plain, taken) = self.follow_branches(values.iter().map(|value| value.re()));
            self.complete(&mut values, |k| (!taken[k]).then(|| plain[k].0));
        } else {
            self.complete(&mut values, |_| None);
        }
        f.iter_mut().zip(self.results.iter()).for_each(|(f, terms)| *f = sum(terms, &values));
    }

    /// Each output, and the sum of the magnitudes of its terms if its last operation is a sum.
    pub fn values_and_terms(&self, inputs: impl Iterator<Item = f64>) -> Vec<(f64, f64)> {
        let values = self.plain(inputs);
        let size = |&(k, weight): &Term| {
            let mut size = 0.0;
            let add = |a: u32, c: f64| size += (c * values[a as usize].0).abs();
            self.ops[k as usize].as_linear(&self.terms, add);
            weight.abs() * size.max(values[k as usize].0.abs())
        };
        self.results
            .iter()
            .map(|terms| (sum(terms, &values).0, terms.iter().map(size).sum()))
            .collect()
    }

    /// The value of each node.
    fn plain(&self, inputs: impl Iterator<Item = f64>) -> Vec<Plain> {
        let mut values = Vec::with_capacity(self.ops.len());
        values.extend(inputs.map(Plain));
        self.complete(&mut values, |_| None);
        values
    }

    /// Appends the value of every node to those of the inputs. Some may be `given`.
    fn complete<D: Number>(&self, values: &mut Vec<D>, given: impl Fn(usize) -> Option<f64>) {
        self.complete_by(values, given, |op, values| op.apply(values, &self.terms));
    }

    /// The same, with this meaning of an operation.
    #[inline(always)]
    pub fn complete_by<D: Number>(
        &self,
        values: &mut Vec<D>,
        given: impl Fn(usize) -> Option<f64>,
        apply: impl Fn(Op, &[D]) -> D,
    ) {
        for batch in self.batches.iter().map(Some).chain([None]) {
            let (start, end) = (values.len(), batch.map_or(self.ops.len(), |batch| batch.start));
            for (k, op) in (start..).zip(&self.ops[start..end]) {
                values.push(match given(k) {
                    Some(value) => D::from(value),
                    None => apply(*op, values),
                });
            }
            if let Some(batch) = batch {
                batch.append(values, &self.terms, &given);
            }
        }
    }

    /// The value of each node, and whether its derivatives reach an output.
    fn follow_branches(&self, inputs: impl Iterator<Item = f64>) -> (Vec<Plain>, Vec<bool>) {
        let values = self.plain(inputs);
        let mut taken = vec![false; values.len()];
        self.results.terms.iter().for_each(|term| taken[term.0 as usize] = true);
        for (k, op) in self.ops.iter().enumerate().rev() {
            if taken[k] && op.branches() {
                op.taken(Plain::peel(&values)).into_iter().for_each(|a| taken[a as usize] = true);
            } else if taken[k] {
                op.operands(&self.terms, |a| taken[a as usize] = true);
            }
        }
        (values, taken)
    }
}
