//! How far from a point the recorded function stays close to a polynomial of low degree.
//!
//! Beyond that distance, differences of a smooth function can settle on a wrong value: those of
//! tanh x tend to 0, and those of sin x alias.

use super::Oracle;
use super::numbers::unary::Unary;
use super::record::operations::Curve;
use super::record::tape::Tape;
use crate::error::Error;

/// The record of F at one point, read for its length scales.
pub(crate) struct Radius {
    tape: Tape,
    /// For each component, the longest chain of operations, along which rounding errors add up.
    pub depths: Vec<f64>,
}

impl Radius {
    pub fn new(oracle: Oracle, x: &[f64], outputs: usize) -> Result<Self, Error> {
        let mut tape = Tape::default();
        tape.record(x, outputs, &|x, f| oracle.0.rest_recorded(x, f))?;
        let mut chains = vec![0_u32; tape.ops.nodes.len()];
        for (k, node, _) in tape.operations() {
            chains[k] = 1 + chains[node.a as usize].max(chains[node.b as usize]);
        }
        let ends = tape.outputs.iter().map(|output| chains[output.trace.node() as usize]);
        let mut depths = Vec::from_iter(ends.map(f64::from));
        oracle.affine_entries(|i, _, _| depths[i] += 1.0);
        Ok(Self { tape, depths })
    }

    /// To first order, the radius in each variable. It is infinite where F is a polynomial.
    pub fn scales(&self) -> Vec<f64> {
        let ops = &self.tape.ops;
        // The radii that a unit move of each node uses up.
        let mut loads = vec![0.0; ops.nodes.len()];
        for &(k, curve) in &ops.curves {
            if let Curve::Unary { op, at, scale } = curve {
                loads[ops.nodes[k as usize].a as usize] += scale.abs() / op.radius(at);
            }
        }
        for (k, node) in ops.nodes.iter().enumerate().rev() {
            for (operand, slope) in [(node.a, node.da), (node.b, node.db)] {
                let load = loads[k] * slope.abs();
                loads[operand as usize] += if load.is_finite() { load } else { 0.0 };
            }
        }
        loads[1..=self.tape.inputs()].iter().map(|load| load.recip()).collect()
    }

    /// For each component, whether it stays within its radius while no xⱼ moves by more than
    /// `moves[j]`.
    pub fn holds(&self, moves: &[f64]) -> impl Iterator<Item = bool> {
        // Bounds on the deviations, which are infinite past a radius.
        let mut bounds = Vec::from_iter([0.0].into_iter().chain(moves.iter().copied()));
        for (_, node, curve) in self.tape.operations() {
            let (a, b) = (bounds[node.a as usize], bounds[node.b as usize]);
            let linear = node.da.abs() * a + node.db.abs() * b;
            bounds.push(match curve.map(|c| self.tape.ops.curves[c].1) {
                _ if a == 0.0 && b == 0.0 => 0.0,
                None => linear,
                Some(Curve::Product { cross }) => linear + cross.abs() * a * b,
                Some(Curve::Unary { op, at, scale }) if scale.abs() * a <= op.radius(at) => {
                    let change = |u: f64| (op.apply(at + u) - op.apply(at)).abs();
                    linear.max(change(scale * a)).max(change(-scale * a))
                }
                Some(Curve::Unary { .. }) => f64::INFINITY,
            });
        }
        self.tape.outputs.iter().map(move |output| bounds[output.trace.node() as usize].is_finite())
    }
}

impl Unary {
    /// How far the argument may move from `at`: most of the way to the nearest singularity in the
    /// complex plane, and for entire functions a few units.
    fn radius(self, at: f64) -> f64 {
        use Unary::*;
        let singularity = match (self, self.exponent()) {
            (_, Some(r)) if r >= 0.0 && r.fract() == 0.0 => f64::INFINITY,
            (_, Some(r)) => at.abs() / (0.5 * r.abs()).max(1.0),
            (Cbrt | Ln | Log(_) | Log2 | Log10, _) => at.abs(),
            (Ln1p, _) => 1.0 + at,
            (Asin | Acos | Acosh | Atanh, _) => (1.0 - at.abs()).abs(),
            (Atan | Asinh, _) => at.hypot(1.0),
            (Tan, _) => at.cos().asin().abs(),
            // Far out, nothing moves before the slope comes back from underflow.
            (Tanh | Exp | Exp2 | ExpM1, _) if self.slope(0.25 * at) == 0.0 => at.abs(),
            (Tanh, _) => 1.5,
            _ => 3.0,
        };
        // A root at its own singularity looks alike on every scale.
        if singularity > 0.0 { 0.75 * singularity } else { f64::INFINITY }
    }
}
