//! Taylor terms along a direction, by replaying the record over nested dual numbers.
//!
//! With h = y − x, the model needs the coefficients of t ↦ F(x + th), and its Jacobian those of
//! t ↦ DF(x + th). No tensor is formed.

use crate::autodiff::numbers::jet::{Jet, polynomial};
use crate::autodiff::numbers::series::Series;
use crate::autodiff::record::elimination::Elimination;
use crate::autodiff::record::operations::Curve;
use crate::autodiff::record::tape::Tape;
use crate::autodiff::record::vanishing::exceeds;
use crate::linalg::Csr;
use crate::linalg::vector::{assign, reset};

/// A replay to one fixed degree, with its working memory.
pub(crate) trait Replay: Send {
    fn degree(&self) -> usize;
    /// Takes the series of the elementary functions of a new record.
    fn prepare(&mut self, tape: &Tape);
    /// Replays along h.
    fn advance(&mut self, tape: &Tape, h: &[f64]);
    /// Adds Σ DᵏF[h]ᵏ/k! over the given k, for the last h.
    fn add_terms(&self, tape: &Tape, orders: std::ops::RangeInclusive<usize>, out: &mut [f64]);
    /// The rows of Σ Dᵏ⁺¹F[h]ᵏ/k! over k below the degree, for the last h.
    fn jacobian(&mut self, tape: &Tape, lift: bool, rows: &mut Csr);
}

pub(crate) fn replay(degree: usize) -> Box<dyn Replay> {
    crate::autodiff::numbers::jet::with_jet!(degree, T => Box::new(JetReplay::<T> {
        series: Vec::new(),
        deviation: Vec::new(),
        partials: Vec::new(),
        curve_of: Vec::new(),
        elimination: Elimination::default(),
    }))
}

struct JetReplay<T> {
    /// For each curve.
    series: Vec<Series>,
    deviation: Vec<T>,
    partials: Vec<(T, T)>,
    curve_of: Vec<Option<u32>>,
    elimination: Elimination<T>,
}

/// Clears the series that are not finite and have no effect up to `degree`.
#[cold]
fn settle_series(tape: &Tape, degree: usize, series: &mut [Series]) {
    let orders = tape.vanishing(|_| 0.0);
    for (series, &(k, _)) in series.iter_mut().zip(&tape.ops.curves) {
        let (order, operand) = (orders[k as usize], tape.ops.nodes[k as usize].a);
        if order.singular && exceeds(order.effect, degree) {
            series.terms.fill(0.0);
        } else if order.singular && exceeds(orders[operand as usize].whole, degree) {
            // The operand moves, though too slowly for the replay to see.
            series.terms.fill(f64::NAN);
        }
    }
}

impl<T: Jet> Replay for JetReplay<T> {
    fn degree(&self) -> usize {
        T::NDERIV
    }

    fn prepare(&mut self, tape: &Tape) {
        let series = |&(_, curve): &(u32, Curve)| match curve {
            Curve::Unary { op, at, .. } => Series::new(op, at, T::NDERIV),
            Curve::Product { .. } => Series::default(),
        };
        assign(&mut self.series, tape.ops.curves.iter().map(series));
        if !self.series.iter().all(Series::is_finite) {
            settle_series(tape, T::NDERIV, &mut self.series);
        }
    }

    fn advance(&mut self, tape: &Tape, h: &[f64]) {
        let inputs = h.iter().map(|&h| T::line(0.0, h));
        assign(&mut self.deviation, std::iter::once(T::zero()).chain(inputs));
        for (_, node, curve) in tape.operations() {
            let (a, b) = (self.deviation[node.a as usize], self.deviation[node.b as usize]);
            self.deviation.push(match curve.map(|c| (c, tape.ops.curves[c].1)) {
                None => a * node.da + b * node.db,
                Some((_, Curve::Product { cross })) => a * node.da + b * node.db + a * b * cross,
                Some((c, Curve::Unary { scale, .. })) => {
                    let Series { terms, unit } = &self.series[c];
                    polynomial(terms[..=T::NDERIV].iter().copied(), a * (scale / unit))
                }
            });
        }
    }

    fn add_terms(&self, tape: &Tape, orders: std::ops::RangeInclusive<usize>, out: &mut [f64]) {
        for (out, output) in out.iter_mut().zip(&tape.outputs) {
            let link = output.trace;
            *out += link.weight * self.deviation[link.node() as usize].terms(orders.clone());
        }
    }

    fn jacobian(&mut self, tape: &Tape, lift: bool, rows: &mut Csr) {
        let nodes = &tape.ops.nodes;
        reset(&mut self.curve_of, nodes.len(), None);
        self.partials.clear();
        for (c, &(k, curve)) in tape.ops.curves.iter().enumerate() {
            let node = nodes[k as usize];
            let (a, b) = (self.deviation[node.a as usize], self.deviation[node.b as usize]);
            self.curve_of[k as usize] = Some(c as u32);
            self.partials.push(match curve {
                Curve::Product { cross } => (b * cross + node.da, a * cross + node.db),
                Curve::Unary { scale, .. } => {
                    let (terms, scale) = (&self.series[c].terms, scale / self.series[c].unit);
                    let slope = (1..=T::NDERIV).map(|k| k as f64 * terms[k]);
                    (polynomial(slope, a * scale) * scale, T::zero())
                }
            });
        }
        let chain = |k: usize, weight: T| match self.curve_of[k] {
            Some(c) => (weight * self.partials[c as usize].0, weight * self.partials[c as usize].1),
            None => (weight * nodes[k].da, weight * nodes[k].db),
        };
        self.elimination.rows(tape, lift, chain, |entry| entry.terms(0..=T::NDERIV - 1), rows);
    }
}
