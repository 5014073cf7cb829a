//! How fast each node vanishes, which settles 0·∞ at the edge of a domain.
//!
//! At 0, ‖x‖ has no derivative but vanishes to order 1. So ‖x‖x vanishes to order 2, and its
//! Jacobian is 0. In cos √x the root enters at order 1, and no finite slope may be claimed without
//! it. Orders are read from the structure of the record and ignore cancellation, so they are lower
//! bounds: a doubt leaves a derivative not finite, never wrong.

use super::operations::{Curve, Node};
use super::tape::Tape;
use crate::autodiff::numbers::series::Series;
use crate::autodiff::numbers::unary::Unary;
use crate::limits::MAX_ORDER;

/// Orders in ‖h‖, for a move h of the inputs. An order is −∞ past a pole.
#[derive(Clone, Copy)]
pub(crate) struct Vanishing {
    /// That of the node's deviation.
    pub whole: f64,
    /// That of its part that is not smooth.
    pub rough: f64,
    /// That of the terms of the outputs in which the node takes part.
    pub effect: f64,
    /// Whether the node itself is a root, a pole, or a limit past a pole.
    pub singular: bool,
}

/// Whether an order lies above k by more than the rounding of its exponents.
pub(crate) fn exceeds(order: f64, k: usize) -> bool {
    order > k as f64 + 1e-12
}

const NEVER: f64 = f64::INFINITY;

impl Vanishing {
    fn new(whole: f64, rough: f64, singular: bool) -> Self {
        Self { whole, rough, effect: NEVER, singular }
    }

    fn unary(u: Self, op: Unary, at: f64, slope: f64) -> Self {
        let singular = |order| Self::new(order, order, true);
        if op.has_pole(at) {
            return singular(-NEVER);
        }
        if saturates(op, at) {
            // After an overflow, as in 1/(1 + e⁸⁰⁰), nothing moves. After a pole anything may.
            return if u.whole < 0.0 { singular(0.0) } else { Self::new(NEVER, NEVER, false) };
        }
        if let Some(r) = op.root(at) {
            return singular(r * u.whole);
        }
        let first_term = || Series::new(op, at, MAX_ORDER).terms.iter().position(|&c| c != 0.0);
        match if slope == 0.0 { first_term().unwrap_or(MAX_ORDER + 1) } else { 1 } {
            1 => Self::new(u.whole, u.rough, false),
            m => Self::new(m as f64 * u.whole, u.rough + (m - 1) as f64 * u.whole, false),
        }
    }
}

/// Whether an infinite argument gives a finite value.
fn saturates(op: Unary, at: f64) -> bool {
    at.is_infinite() && op.apply(at).is_finite()
}

/// The order of the factor that multiplies one operand in a sum or a product.
fn cofactor(partial: f64, other: Vanishing, curve: Option<Curve>) -> f64 {
    let crossed = if curve.is_some() { other.whole } else { NEVER };
    if partial == 0.0 { crossed } else { crossed.min(0.0) }
}

impl Tape {
    /// The orders of every node, when output i is multiplied by a factor of order `weight(i)`.
    pub(crate) fn vanishing(&self, weight: impl Fn(usize) -> f64) -> Vec<Vanishing> {
        let curve = |place: Option<usize>| place.map(|c| self.ops.curves[c].1);
        let mut orders = vec![Vanishing::new(1.0, NEVER, false); self.inputs() + 1];
        orders[0].whole = NEVER;
        // For each node, the orders of its terms that hold a, and b.
        let mut terms = vec![[NEVER; 2]; orders.len()];
        for (_, node, place) in self.operations() {
            let (a, b) = (orders[node.a as usize], orders[node.b as usize]);
            if let Some(Curve::Unary { op, at, .. }) = curve(place) {
                let order = Vanishing::unary(a, op, at, node.da);
                orders.push(order);
                terms.push([order.whole, NEVER]);
            } else {
                let (of_a, of_b) =
                    (cofactor(node.da, b, curve(place)), cofactor(node.db, a, curve(place)));
                let held = [a.whole + of_a, b.whole + of_b];
                let rough = (a.rough + of_a).min(b.rough + of_b);
                orders.push(Vanishing::new(held[0].min(held[1]), rough, false));
                terms.push(held);
            }
        }
        let lower = |order: &mut Vanishing, effect: f64| {
            order.effect = if effect.is_nan() { -NEVER } else { order.effect.min(effect) };
        };
        for (i, output) in self.outputs.iter().enumerate() {
            let order = &mut orders[output.trace.node() as usize];
            lower(order, order.whole + weight(i));
        }
        for (k, node) in self.ops.nodes.iter().enumerate().rev() {
            let Vanishing { whole, effect, .. } = orders[k];
            for (operand, term) in [node.a, node.b].into_iter().zip(terms[k]) {
                if effect < NEVER && term != NEVER {
                    lower(&mut orders[operand as usize], effect + (term - whole));
                }
            }
        }
        orders
    }

    /// Clears the slopes that are not finite and have no effect at first order, and cuts the
    /// record where an overflow has died out.
    #[cold]
    pub(crate) fn settle_slopes(&mut self) {
        let orders = self.vanishing(|_| 0.0);
        for (k, curve) in &mut self.ops.curves {
            let (node, order) = (&mut self.ops.nodes[*k as usize], orders[*k as usize]);
            let Curve::Unary { op, at, .. } = *curve else { continue };
            if saturates(op, at) && !order.singular {
                (*node, *curve) = (Node::default(), Curve::Product { cross: 0.0 });
            } else if order.singular && !node.da.is_finite() && exceeds(order.effect, 1) {
                node.da = 0.0;
            }
        }
    }
}
