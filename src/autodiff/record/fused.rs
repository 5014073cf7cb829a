//! A long record with each of its sums as one row, so that a sweep runs at the speed of a matrix product.
//!
//! A gradient cannot do without a record. But in this form one record gives any number of products with its Hessian.

use super::operations::{Curve, Node};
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
    /// So many first rows are runs of inputs. They can be read upwards in both sweeps, as memory is fetched.
    leaves: usize,
    /// The quantities that are not linear, in order.
    pub(super) curves: Vec<(usize, Node, Curve)>,
    /// The quantity of each output, and its factor.
    pub(super) outputs: Vec<(usize, f64)>,
}

impl Fused {
    /// Writes over the memory of `rows`.
    pub fn new(tape: &Tape, mut rows: Rows) -> Self {
        let (nodes, sums, n) = (&tape.ops.nodes, &tape.ops.sums, tape.inputs());
        let run = |node: &Node| sums.run_up_to(node.row()?, n);
        // A node that is used once, by a sum, becomes part of that sum. Any other that is used gets a row, and
        // a run of inputs, which is marked 3, one of the first.
        let mut uses = vec![0u8; nodes.len()];
        let mut curves = tape.ops.curves.iter().rev().peekable();
        tape.outputs.iter().for_each(|output| uses[output.trace.node() as usize] = 2);
        for (k, node) in nodes.iter().enumerate().skip(n + 1).rev() {
            let step = 1 + u8::from(curves.next_if(|curve| curve.0 as usize == k).is_some());
            if uses[k] > 0 && run(node).is_some() {
                uses[k] = 3;
            } else if uses[k] > 0 {
                uses[k] = uses[k].max(step);
                tape.ops.operands(node, |j, _| uses[j] = (uses[j] + step).min(2));
            }
        }
        let mut place = vec![0u32; nodes.len()];
        (0..=n).for_each(|j| (place[j], uses[j]) = (j as u32, 2));
        let mut curves = Vec::with_capacity(tape.ops.curves.len());
        rows.clear();
        let (mut stack, mut terms) = (Vec::new(), Vec::new());
        // It only saves copies.
        let _ = rows.try_reserve(tape.ops.len() + tape.ops.curves.len());
        for (k, (first, slopes)) in
            (0..nodes.len()).filter(|&k| uses[k] == 3).filter_map(|k| Some((k, run(&nodes[k])?)))
        {
            place[k] = (n + 1 + rows.len()) as u32;
            rows.push_run(first, slopes.iter().copied());
        }
        let leaves = rows.len();
        for (k, node, curve) in tape.operations().filter(|operation| uses[operation.0] == 2) {
            place[k] = (n + 1 + rows.len()) as u32;
            // A running sum is a chain of first operands, whose terms come out last first.
            let mut next = Some((node, 1.0));
            while let Some((node, weight)) = next.take().or_else(|| stack.pop()) {
                tape.ops.operands(node, |j, slope| {
                    if uses[j] < 2 {
                        stack.extend(next.replace((&nodes[j], weight * slope)));
                    } else if j != 0 && weight * slope != 0.0 {
                        terms.push((place[j], weight * slope));
                    }
                });
            }
            rows.push(terms.iter().rev().copied());
            terms.clear();
            if let Some(c) = curve {
                let moved = Node { a: place[node.a as usize], b: place[node.b as usize], ..*node };
                curves.push((place[k] as usize, moved, tape.ops.curves[c].1));
            }
        }
        let outputs = tape
            .outputs
            .iter()
            .map(|output| (place[output.trace.node() as usize] as usize, output.trace.weight));
        Self { inputs: n, rows, leaves, curves, outputs: outputs.collect() }
    }

    /// That of a function without its affine terms. `None` if it is too long to record, or has an infinite slope.
    pub fn of(function: &dyn Function, x: &[f64]) -> Option<Self> {
        let mut tape = Tape::default();
        tape.ops.has_rows = true;
        tape.record(x, x.len(), &|x, f| function.rest_recorded(x, f)).ok()?;
        (!tape.ops.steep).then(|| Self::new(&tape, Rows::new()))
    }

    /// The number of quantities.
    pub(super) fn len(&self) -> usize {
        self.inputs + 1 + self.rows.len()
    }

    /// The deviation of each quantity, to first order, for one of the inputs.
    pub(super) fn forward(&self, v: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut all = Vec::with_capacity(self.len());
        all.extend(std::iter::once(0.0).chain(v));
        all.resize(self.inputs + 1, 0.0);
        vectorised(
            #[inline(always)]
            || {
                for i in 0..self.rows.len() {
                    all.push(self.rows.times(i, &all));
                }
            },
        );
        all
    }

    /// Passes a weight on each quantity back to the inputs.
    pub(super) fn backward(&self, adjoint: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                for i in (self.leaves..self.rows.len()).rev().chain(0..self.leaves) {
                    self.rows.add(i, adjoint[self.inputs + 1 + i], adjoint);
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
        self.backward(&mut adjoint);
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
        let all = self.forward(v.iter().copied());
        out.iter_mut().zip(&self.outputs).for_each(|(out, &(k, factor))| *out = factor * all[k]);
    }
}
