//! Every partial derivative, by replaying the record over Taylor polynomials in all its inputs.
//!
//! Each mixed partial is a coefficient of its own. None is recovered from directional
//! derivatives, so none loses digits to a larger neighbour.

use std::collections::{BTreeMap, BTreeSet};

use super::polynomial::{Monomial, Polynomial};
use crate::autodiff::Recorded;
use crate::autodiff::numbers::series::Series;
use crate::autodiff::record::operations::Curve;
use crate::autodiff::record::tape::Tape;
use crate::autodiff::record::vanishing::exceeds;
use crate::error::Error;
use crate::limits::{self, MAX_TENSOR_ENTRIES};

/// The Taylor polynomial of each output's deviation, up to `degree`.
pub(crate) fn expand(tape: &Tape, degree: usize) -> Result<Vec<Polynomial>, Error> {
    let (nodes, orders) = (&tape.ops.nodes, tape.vanishing(|_| 0.0));
    let needed = |k: usize| orders[k].effect < f64::INFINITY;
    // A polynomial is dropped after its last use.
    let mut uses = vec![0_u32; nodes.len()];
    let operands = (0..nodes.len()).filter(|&k| needed(k)).flat_map(|k| [nodes[k].a, nodes[k].b]);
    let outputs = tape.outputs.iter().map(|output| output.trace.node());
    operands.chain(outputs).for_each(|k| uses[k as usize] += 1);

    let mut held = vec![Polynomial::default(); nodes.len()];
    (0..tape.inputs()).for_each(|j| held[j + 1].add_term(Monomial::new([j]), 1.0));
    let mut terms = tape.inputs();
    for (k, node, curve) in tape.operations().filter(|operation| needed(operation.0)) {
        let (a, b, rough) = (node.a as usize, node.b as usize, orders[k].rough);
        let mut result = Polynomial::default();
        match curve.map(|c| tape.ops.curves[c].1) {
            // A running sum grows in place.
            None if uses[a] == 1 && node.da == 1.0 => {
                result = std::mem::take(&mut held[a]);
                terms -= result.0.len();
                result.add(node.db, &held[b]);
            }
            Some(Curve::Unary { op, at, scale }) => {
                let Series { terms, unit } = Series::new(op, at, degree);
                result = held[a].compose(&terms, scale / unit, degree, rough);
                // A root lowers the terms that were cut off: cos √x has a slope.
                if orders[k].singular || terms == [0.0; 7] && !exceeds(rough, degree) {
                    mark_unknown(tape, a, rough, degree, &mut result);
                }
            }
            curve => {
                result.add(node.da, &held[a]);
                result.add(node.db, &held[b]);
                if let Some(Curve::Product { cross }) = curve {
                    result.add_product(cross, [&held[a], &held[b]], degree, rough);
                }
            }
        }
        terms += result.0.len();
        limits::check(
            "the operator's expansion",
            terms,
            MAX_TENSOR_ENTRIES,
            "terms; lower `order`",
        )?;
        held[k] = result;
        for operand in [a, b] {
            uses[operand] -= 1;
            if uses[operand] == 0 {
                terms -= std::mem::take(&mut held[operand]).0.len();
            }
        }
    }
    let finish = |output: &Recorded| {
        let (k, mut result) = (output.trace.node() as usize, Polynomial::default());
        result.add(output.trace.weight, &held[k]);
        uses[k] -= 1;
        if uses[k] == 0 {
            held[k].0.clear();
        }
        result
    };
    Ok(tape.outputs.iter().map(finish).collect())
}

/// Makes NaN the terms that a singular function of `operand` may have from the order `rough` on,
/// and that its series does not show: ‖x‖ has terms of degree 1, although Σx² has none.
fn mark_unknown(tape: &Tape, operand: usize, rough: f64, degree: usize, result: &mut Polynomial) {
    let inputs = inputs_below(tape, operand);
    let mut layer =
        BTreeSet::from_iter(inputs.iter().filter(|j| *j.1).map(|j| Monomial::new([*j.0])));
    for d in 1..=degree {
        if d > 1 {
            layer = layer.iter().flat_map(|m| inputs.keys().map(|&j| m.times(j))).collect();
        }
        for &monomial in layer.iter().filter(|_| !exceeds(rough, d)) {
            let coefficient = result.0.entry(monomial).or_default();
            if coefficient.is_finite() {
                *coefficient = f64::NAN;
            }
        }
    }
}

/// The inputs that a node depends on. It stays still unless one of those marked true moves.
fn inputs_below(tape: &Tape, root: usize) -> BTreeMap<usize, bool> {
    let mut open = BTreeMap::from([(root, true)]);
    while let Some(last) = open.last_entry().filter(|last| *last.key() > tape.inputs()) {
        let (k, moves) = last.remove_entry();
        let node = tape.ops.nodes[k];
        for (operand, own, other) in [(node.a, node.da, node.db), (node.b, node.db, node.da)] {
            *open.entry(operand as usize).or_default() |= moves && (own != 0.0 || other == 0.0);
        }
    }
    open.into_iter().filter(|entry| entry.0 > 0).map(|(k, moves)| (k - 1, moves)).collect()
}
