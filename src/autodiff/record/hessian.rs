//! Products with the Hessian of a recorded cost, by a forward and a backward sweep.
//!
//! The Hessian of a sum over samples is the sum of theirs. So both sweeps are made on one part of the record after the
//! other, and each part is fetched from memory once.

use std::cell::RefCell;

use super::fused::Fused;
use super::operations::{Curve, Node};
use super::recorder::Recorded;
use super::reverse::{fuse, recycle, with_tape};
use crate::autodiff::numbers::series::Series;
use crate::autodiff::{Along, Linearisation};

/// A part of about so many terms stays in the cache.
const PART: usize = 1 << 14;

/// Terms of the cost that share nothing but inputs with the others.
#[derive(Default)]
struct Part {
    /// Those on which the operands of its curves depend, in descending order.
    quantities: Vec<u32>,
    /// The second derivatives of the curves times their adjoints, as the entries of a matrix in the quantities.
    curvature: Vec<(u32, u32, f64)>,
}

/// The derivative of the leading components of ∇φ(x, x, …), for a φ that reads x once or several times.
pub(crate) struct Hessian {
    fused: Fused,
    x: Vec<f64>,
    parts: Vec<Part>,
    /// The deviation of each quantity, and the change of its adjoint.
    sweeps: RefCell<[Vec<f64>; 2]>,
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
        let sweeps = RefCell::new([vec![0.0; fused.len()], vec![0.0; fused.len()]]);
        Some(Self { parts: parts(&fused), sweeps, fused, x: x.to_vec(), maximised })
    }

    fn sign(&self, i: usize) -> f64 {
        if i < self.maximised { 1.0 } else { -1.0 }
    }
}

/// Cuts the record wherever nothing later needs an earlier quantity.
fn parts(fused: &Fused) -> Vec<Part> {
    let (first, adjoint) = (fused.inputs + 1, fused.adjoints(&[1.0]));
    let mut curves = fused.curves.iter().rev().filter(|curve| adjoint[curve.0] != 0.0).peekable();
    let (mut is_needed, mut earliest) = (vec![false; fused.len()], usize::MAX);
    let (mut parts, mut part, mut terms) = (Vec::new(), Part::default(), 0);
    for k in (first..fused.len()).rev() {
        let is_swept = is_needed[k];
        let mut need = |j: usize| {
            if j >= first {
                (is_needed[j], earliest) = (true, earliest.min(j));
            }
        };
        if let Some(&(_, Node { a, b, .. }, curve)) = curves.next_if(|curve| curve.0 == k) {
            [a, b].into_iter().for_each(|j| need(j as usize));
            match curve {
                Curve::Product { cross } => {
                    part.curvature.extend([(a, b, adjoint[k] * cross), (b, a, adjoint[k] * cross)]);
                }
                Curve::Unary { op, at, scale } => {
                    let Series { terms, unit } = Series::new(op, at, 2);
                    let rate = scale / unit;
                    part.curvature.push((a, a, adjoint[k] * rate * 2.0 * terms[2] * rate));
                }
            }
        }
        if is_swept {
            part.quantities.push(k as u32);
            terms += fused.rows.row(k - first).len();
            if !fused.rows.is_run_up_to(k - first, fused.inputs) {
                fused.rows.row(k - first).for_each(|(j, _)| need(j));
            }
        }
        if k == first || earliest >= k && terms >= PART {
            parts.push(std::mem::take(&mut part));
            terms = 0;
        }
    }
    parts.reverse();
    parts
}

impl Drop for Hessian {
    fn drop(&mut self) {
        recycle(&mut self.fused);
    }
}

impl Linearisation for Hessian {
    fn apply(&self, v: &[f64], out: &mut [f64]) {
        let [moves, change] = &mut *self.sweeps.borrow_mut();
        moves[1..=self.x.len()].iter_mut().zip(v.iter().cycle()).for_each(|(input, &v)| *input = v);
        change.fill(0.0);
        for Part { quantities, curvature } in &self.parts {
            let ascending = quantities.iter().rev().map(|&k| k as usize);
            self.fused.forward(ascending.clone(), moves);
            // An operand that does not move adds nothing, even where the curvature is infinite.
            for &(i, j, curvature) in curvature {
                let moved = moves[j as usize];
                change[i as usize] += if moved == 0.0 { 0.0 } else { curvature * moved };
            }
            self.fused.backward(ascending, change);
        }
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
