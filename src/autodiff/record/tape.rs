//! The record of one evaluation.

use super::operations::{Node, Operations};
use super::recorder::{self, Link, Recorded};
use super::ties::{Ties, note_branch};
use crate::autodiff::MatrixCost;
use crate::error::Error;
use crate::limits::MAX_OPERATIONS;
use crate::linalg::vector::{assign, reset};

#[derive(Default)]
pub(crate) struct Tape {
    pub(crate) ops: Operations,
    inputs: Vec<Recorded>,
    pub(crate) outputs: Vec<Recorded>,
}

impl Tape {
    /// Records `function`, which has `outputs` components, at x.
    pub fn record(
        &mut self,
        x: &[f64],
        outputs: usize,
        function: &dyn Fn(&[Recorded], &mut [Recorded]),
    ) -> Result<(), Error> {
        let too_high = |operations| Err(MatrixCost::of_record(x.len(), operations).too_high());
        self.record_within(x, outputs, function, MAX_OPERATIONS).map_or(Ok(()), too_high)
    }

    /// The same, unless that takes more than `limit` operations or than there is memory for. Then gives their number.
    pub fn record_within(
        &mut self,
        x: &[f64],
        outputs: usize,
        function: &dyn Fn(&[Recorded], &mut [Recorded]),
        limit: usize,
    ) -> Option<usize> {
        let mut ties = Ties::default();
        let excess = ties.during(|| self.record_once(x, outputs, function, limit));
        if excess.is_some() || !ties.have_occurred {
            return excess;
        }
        let (exact, was_steep, mut ties) = (self.outputs.clone(), self.ops.steep, Ties::broken());
        let mut excess = ties.during(|| self.record_once(x, outputs, function, limit));
        if ties.have_roots() {
            excess = self.record_once(x, outputs, &|x, f| ties.limit(|f| function(x, f), f), limit);
        }
        let is_finite = self.outputs.iter().all(|output| output.value.is_finite());
        if excess.is_none() && is_finite && (was_steep || !self.ops.steep) {
            self.outputs
                .iter_mut()
                .zip(exact)
                .for_each(|(output, exact)| output.value = exact.value);
            return None;
        }
        Ties::default().during(|| self.record_once(x, outputs, function, limit))
    }

    /// The same under the present rule for ties.
    fn record_once(
        &mut self,
        x: &[f64],
        outputs: usize,
        function: &dyn Fn(&[Recorded], &mut [Recorded]),
        limit: usize,
    ) -> Option<usize> {
        // A function that computes on several threads is found out, and recorded under a lock.
        for shared in [false, true] {
            self.ops.nodes.clear();
            self.ops.nodes.reserve(12 * x.len().min(1 << 20) + 16);
            self.ops.nodes.resize(x.len() + 1, Node::default());
            self.ops.sums.clear();
            self.ops.curves.clear();
            self.ops.curves.reserve(16);
            (self.ops.steep, self.ops.limit, self.ops.dropped) =
                (false, limit.min(MAX_OPERATIONS), 0);
            reset(&mut self.outputs, outputs, Recorded::from(0.0));
            let intact = recorder::record(&mut self.ops, shared, |id| {
                let input = |(node, &value)| Recorded { value, trace: Link::to(node, id) };
                assign(&mut self.inputs, (1..).zip(x).map(input));
                function(&self.inputs, &mut self.outputs);
                self.outputs.iter().all(|output| output.trace.belongs_to(id))
            });
            if self.ops.dropped > 0 {
                break;
            } else if intact {
                if self.ops.steep && (self.ops.lean || self.ops.has_rows) {
                    // Infinite slopes are settled from the curves, one operation at a time.
                    (self.ops.lean, self.ops.has_rows) = (false, false);
                    return self.record_once(x, outputs, function, limit);
                }
                if self.ops.steep {
                    self.settle_slopes();
                }
                return None;
            }
            // The branches that other threads take are not seen.
            note_branch();
        }
        let ops = std::mem::take(self).ops;
        Some(ops.len() + ops.dropped)
    }

    pub fn inputs(&self) -> usize {
        self.inputs.len()
    }

    pub fn is_linear(&self) -> bool {
        self.ops.curves.is_empty()
    }

    /// Every operation in order: its index, its node, and its place among the curves if it has one.
    pub(crate) fn operations(&self) -> impl Iterator<Item = (usize, &Node, Option<usize>)> {
        let mut curves = self.ops.curves.iter().enumerate().peekable();
        self.ops.nodes.iter().enumerate().skip(self.inputs() + 1).map(move |(k, node)| {
            (k, node, curves.next_if(|(_, curve)| curve.0 as usize == k).map(|(c, _)| c))
        })
    }
}
