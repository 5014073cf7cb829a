//! Reverse mode, over any number type.

use std::cell::Cell;

use super::tape::{Curve, Tape};
use super::{Number, Recorded};

thread_local! {
    /// The memory of the last record, which the next one reuses.
    static SPARE: Cell<Option<Box<Tape>>> = const { Cell::new(None) };
}

/// Larger records are not kept, so that an idle thread holds little memory.
const SPARE_NODES: usize = 1 << 21;

/// Records g at x and returns its pullback: `pullback(w, out)` writes g(x) to `values` and adds
/// Dg(x)ᵀw to `out`, at a bounded multiple of the cost of g.
///
/// The record is taken at the real part of x and replayed over `D`, so the result carries the
/// derivatives of x and w. `out` becomes NaN if g is too long to record.
pub(crate) fn pull_back<D: Number>(
    g: &dyn Fn(&[Recorded], &mut [Recorded]),
    x: &[D],
    weights: &[D],
    values: &mut [D],
    out: &mut [D],
) {
    let mut tape = SPARE.take().unwrap_or_default();
    let at: Vec<f64> = x.iter().map(|x| x.re()).collect();
    if tape.record(&at, weights.len(), g).is_err() {
        return out.fill(D::from(f64::NAN));
    }
    let (nodes, curves) = (&tape.graph.nodes, &tape.graph.curves);
    let mut deviation = vec![D::zero(); nodes.len()];
    (1..).zip(x).for_each(|(k, &x)| deviation[k] = x - x.re());
    for (k, node, curve) in tape.operations() {
        let (a, b) = (deviation[node.a as usize], deviation[node.b as usize]);
        deviation[k] = match curve.map(|c| curves[c].1) {
            None => a * node.da + b * node.db,
            Some(Curve::Product { cross }) => a * node.da + b * node.db + a * b * cross,
            Some(Curve::Unary { op, at, scale }) => op.apply(a * scale + at) - op.apply(at),
        };
    }
    let mut adjoint = vec![D::zero(); nodes.len()];
    for ((output, &weight), value) in tape.outputs.iter().zip(weights).zip(values) {
        let link = output.trace;
        *value = deviation[link.node as usize] * link.weight + output.value;
        adjoint[link.node as usize] += weight * link.weight;
    }
    // An exact zero times an infinite slope is zero: the gradient of ‖x‖³ at 0 exists.
    let times = |u: D, v: D| {
        if (u.re() * v.re()).is_nan() && (u.is_zero() || v.is_zero()) { D::zero() } else { u * v }
    };
    let mut curves = curves.iter().rev().peekable();
    for (k, node) in nodes.iter().enumerate().skip(x.len() + 1).rev() {
        let (a, b, weight) = (node.a as usize, node.b as usize, adjoint[k]);
        match curves.next_if(|curve| curve.0 as usize == k).map(|curve| curve.1) {
            None => {
                adjoint[a] += weight * node.da;
                adjoint[b] += weight * node.db;
            }
            Some(Curve::Product { cross }) => {
                adjoint[a] += times(weight, deviation[b] * cross + node.da);
                adjoint[b] += times(weight, deviation[a] * cross + node.db);
            }
            Some(Curve::Unary { op, at, scale }) => {
                adjoint[a] += times(weight, op.slope(deviation[a] * scale + at) * scale);
            }
        }
    }
    out.iter_mut().zip(&adjoint[1..]).for_each(|(out, adjoint)| *out += *adjoint);
    if nodes.len() <= SPARE_NODES {
        SPARE.set(Some(tape));
    }
}
