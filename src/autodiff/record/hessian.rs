//! Products with the Hessian of a recorded cost, by a forward and a backward sweep.

use super::fused::Fused;
use super::operations::{Curve, Node};
use super::recorder::Recorded;
use super::reverse::{fuse, recycle, with_tape};
use crate::autodiff::numbers::series::Series;
use crate::autodiff::{Along, Linearisation};

/// The derivative of the leading components of ∇φ(x, x, …), for a φ that reads x once or several times.
pub(crate) struct Hessian {
    fused: Fused,
    x: Vec<f64>,
    /// The second derivatives of the curves times their adjoints, as the entries of a matrix in the quantities.
    curvature: Vec<(u32, u32, f64)>,
    /// The components from this one on are negated, as those of a player who maximises are.
    maximised: usize,
}

impl Hessian {
    /// `None` if φ is too long to record, or has an infinite slope.
    pub fn new(phi: &dyn Fn(&[Recorded]) -> Recorded, x: &[f64], maximised: usize) -> Option<Self> {
        let fused = with_tape(|tape| {
            tape.ops.lean = false;
            let is_recorded = tape.record(x, 1, &|x, value| value[0] = phi(x)).is_ok();
            (is_recorded && !tape.ops.steep).then(|| fuse(tape))
        })?;
        let adjoint = fused.adjoints(&[1.0]);
        let mut curvature = Vec::with_capacity(2 * fused.curves.len());
        for &(k, Node { a, b, .. }, curve) in fused.curves.iter().filter(|c| adjoint[c.0] != 0.0) {
            match curve {
                Curve::Product { cross } => {
                    curvature.extend([(a, b, adjoint[k] * cross), (b, a, adjoint[k] * cross)]);
                }
                Curve::Unary { op, at, scale } => {
                    let Series { terms, unit } = Series::new(op, at, 2);
                    let rate = scale / unit;
                    curvature.push((a, a, adjoint[k] * rate * 2.0 * terms[2] * rate));
                }
            }
        }
        Some(Self { curvature, fused, x: x.to_vec(), maximised })
    }

    fn sign(&self, i: usize) -> f64 {
        if i < self.maximised { 1.0 } else { -1.0 }
    }
}

impl Drop for Hessian {
    fn drop(&mut self) {
        recycle(&mut self.fused);
    }
}

impl Linearisation for Hessian {
    fn apply(&self, v: &[f64], out: &mut [f64]) {
        let moves = self.fused.forward(v.iter().copied().cycle().take(self.x.len()));
        let mut change = vec![0.0; moves.len()];
        // An operand that does not move adds nothing, even where the curvature is infinite.
        for &(i, j, curvature) in &self.curvature {
            let moved = moves[j as usize];
            change[i as usize] += if moved == 0.0 { 0.0 } else { curvature * moved };
        }
        self.fused.backward(&mut change);
        out.iter_mut().enumerate().for_each(|(i, out)| *out = self.sign(i) * change[i + 1]);
    }

    fn add_terms(&self, h: &[f64], degree: usize, out: &mut [f64]) {
        let line =
            Vec::from_iter(self.x.iter().zip(h.iter().cycle()).map(|(&x, &h)| Along::line(x, h)));
        let [_, adjoint] = self.fused.sweep(&line, &[Along::from(1.0)]);
        out.iter_mut()
            .enumerate()
            .for_each(|(i, out)| *out += self.sign(i) * adjoint[i + 1].terms(2..=degree));
    }
}
