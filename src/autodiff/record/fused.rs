//! A long record with each of its sums as one row, so that a sweep runs at the speed of a matrix product.
//!
//! A gradient cannot do without a record. But in this form one record gives any number of products with its Hessian.

use super::operations::{Curve, Node, Operations};
use super::rows::Rows;
use super::tape::Tape;
use crate::autodiff::{Function, Number, Slopes};
use crate::linalg::vector::vectorised;

/// From this many nodes on, a record is worth fusing.
pub(super) const LONG: usize = 1 << 18;

/// The quantities are the constant, the inputs, and then one for each row.
pub(crate) struct Fused {
    pub(super) inputs: usize,
    /// To first order, each quantity in terms of the earlier ones.
    pub(super) rows: Rows,
    /// The quantities that are not linear, in order.
    pub(super) curves: Vec<(usize, Node, Curve)>,
    /// The quantity of each output, and its factor.
    pub(super) outputs: Vec<(usize, f64)>,
}

impl Fused {
    /// Takes the tape's rows, since its runs of inputs are most of a long record and stay as they are. Leaves it `spare`.
    pub fn new(tape: &mut Tape, spare: Rows) -> Self {
        let (n, recorded) = (tape.inputs(), tape.ops.sums.len());
        let Operations { nodes, sums, .. } = &tape.ops;
        let is_run = |node: &Node| node.row().is_some_and(|row| sums.is_run_up_to(row, n));
        // A node that is used once, by a sum, becomes part of that sum. Any other that is used gets a row, and
        // so does a run of inputs, which is marked 3.
        let mut uses = vec![0u8; nodes.len()];
        let mut curves = tape.ops.curves.iter().rev().peekable();
        tape.outputs.iter().for_each(|output| uses[output.trace.node() as usize] = 2);
        for (k, node) in nodes.iter().enumerate().skip(n + 1).rev() {
            let step = 1 + u8::from(curves.next_if(|curve| curve.0 as usize == k).is_some());
            if uses[k] > 0 && is_run(node) {
                uses[k] = 3;
            } else if uses[k] > 0 {
                uses[k] = uses[k].max(step);
                tape.ops.operands(node, |j, _| uses[j] = (uses[j] + step).min(2));
            }
        }
        let mut place = vec![0u32; nodes.len()];
        (0..=n).for_each(|j| (place[j], uses[j]) = (j as u32, 2));
        let (mut curves, ops) = (Vec::with_capacity(tape.ops.curves.len()), &mut tape.ops);
        let (mut stack, mut terms, mut old) =
            (Vec::new(), Vec::new(), ops.curves.iter().peekable());
        for (k, node) in ops.nodes.iter().enumerate().skip(n + 1) {
            let curve = old.next_if(|curve| curve.0 as usize == k);
            if uses[k] < 2 {
                continue;
            }
            place[k] = (n + 1 + ops.sums.len() - recorded) as u32;
            if uses[k] == 3 {
                ops.sums.repeat(node.b as usize);
                continue;
            }
            // A running sum is a chain of first operands, whose terms come out last first.
            let mut next = Some((node, 1.0));
            while let Some((node, weight)) = next.take().or_else(|| stack.pop()) {
                ops.operands(node, |j, slope| {
                    if uses[j] < 2 {
                        stack.extend(next.replace((&ops.nodes[j], weight * slope)));
                    } else if j != 0 && weight * slope != 0.0 {
                        terms.push((place[j], weight * slope));
                    }
                });
            }
            ops.sums.push(terms.iter().rev().copied());
            terms.clear();
            if let Some(&(_, curve)) = curve {
                let moved = Node { a: place[node.a as usize], b: place[node.b as usize], ..*node };
                curves.push((place[k] as usize, moved, curve));
            }
        }
        let mut rows = std::mem::replace(&mut ops.sums, spare);
        rows.skip(recorded);
        let outputs = tape
            .outputs
            .iter()
            .map(|output| (place[output.trace.node() as usize] as usize, output.trace.weight));
        Self { inputs: n, rows, curves, outputs: outputs.collect() }
    }

    /// That of a function without its affine terms. `None` if it is too long to record, or has an infinite slope.
    pub fn of(function: &dyn Function, x: &[f64]) -> Option<Self> {
        let mut tape = Tape::default();
        tape.ops.has_rows = true;
        tape.record(x, x.len(), &|x, f| function.rest_recorded(x, f)).ok()?;
        (!tape.ops.steep).then(|| Self::new(&mut tape, Rows::new()))
    }

    /// The number of quantities.
    pub(super) fn len(&self) -> usize {
        self.inputs + 1 + self.rows.len()
    }

    /// Writes the deviations of these ascending quantities, to first order, from those of the earlier ones.
    pub(super) fn forward(
        &self,
        quantities: impl Iterator<Item = usize> + Clone,
        deviation: &mut [f64],
    ) {
        vectorised(
            #[inline(always)]
            || {
                for k in quantities.clone() {
                    deviation[k] = self.rows.times(k - self.inputs - 1, deviation);
                }
            },
        );
    }

    /// Passes the weights on these ascending quantities back to the earlier ones.
    pub(super) fn backward(
        &self,
        quantities: impl DoubleEndedIterator<Item = usize> + Clone,
        adjoint: &mut [f64],
    ) {
        let first = self.inputs + 1;
        // Runs of inputs are read last and upwards, as memory is fetched.
        let is_run = |k: &usize| self.rows.is_run_up_to(k - first, self.inputs);
        vectorised(
            #[inline(always)]
            || {
                let inner = quantities.clone().rev().filter(|k| !is_run(k));
                for k in inner.chain(quantities.clone().filter(is_run)) {
                    self.rows.add(k - first, adjoint[k], adjoint);
                }
            },
        );
    }

    /// The adjoint of each quantity, for these weights of the outputs.
    pub(super) fn adjoints(&self, weights: &[f64]) -> Vec<f64> {
        let mut adjoint = vec![0.0; self.len()];
        self.outputs
            .iter()
            .zip(weights)
            .for_each(|(&(k, factor), weight)| adjoint[k] += factor * weight);
        self.backward(self.inputs + 1..self.len(), &mut adjoint);
        adjoint
    }

    /// Both sweeps over numbers that carry derivatives of their own: the deviations, and the adjoints.
    pub(super) fn sweep<D: Number>(&self, x: &[D], weights: &[D]) -> [Vec<D>; 2] {
        let (mut deviation, first) = (Vec::with_capacity(self.len()), self.inputs + 1);
        deviation.extend(std::iter::once(D::zero()).chain(x.iter().map(|&x| x - x.re())));
        let mut curves = self.curves.iter().peekable();
        for k in first..self.len() {
            deviation.push(match curves.next_if(|curve| curve.0 == k) {
                Some((_, node, curve)) => curve.deviation(node, &deviation),
                None => self.rows.row(k - first).map(|(j, slope)| deviation[j] * slope).sum(),
            });
        }
        let (mut adjoint, mut curves) =
            (vec![D::zero(); self.len()], self.curves.iter().rev().peekable());
        self.outputs
            .iter()
            .zip(weights)
            .for_each(|(&(k, factor), &weight)| adjoint[k] += weight * factor);
        for k in (first..self.len()).rev() {
            let weight = adjoint[k];
            if let Some((_, node, curve)) = curves.next_if(|curve| curve.0 == k) {
                let [to_a, to_b] = curve.partials(node, &deviation);
                adjoint[node.a as usize] += weight * to_a;
                adjoint[node.b as usize] += weight * to_b;
            } else {
                self.rows.row(k - first).for_each(|(j, slope)| adjoint[j] += weight * slope);
            }
        }
        [deviation, adjoint]
    }
}

impl Slopes for Fused {
    fn apply(&self, v: &[f64], is_transposed: bool, out: &mut [f64]) {
        if is_transposed {
            return out.copy_from_slice(&self.adjoints(v)[1..=out.len()]);
        }
        let mut all = vec![0.0; self.len()];
        all[1..=self.inputs].iter_mut().zip(v).for_each(|(input, &v)| *input = v);
        self.forward(self.inputs + 1..self.len(), &mut all);
        out.iter_mut().zip(&self.outputs).for_each(|(out, &(k, factor))| *out = factor * all[k]);
    }
}
