//! GMRES on a system whose matrix can only be applied.

use super::Resources;
use super::gmres::{Budget, Gmres, Preconditioned};
use super::system::{Scales, System};
use super::vector::{all_finite, reset};

/// The most vectors of a basis, and the most numbers in all of them.
const BASIS: (usize, usize) = (400, 1 << 23);
/// The iterations of one solve when there is no matrix to turn to.
const ITERATIONS: usize = 2000;
/// A full basis gives the solution, and a few more only refine it.
const CYCLES: usize = 3;
/// One solve may take a third of what is left, since Newton's method needs several.
const SOLVES: usize = 3;

#[derive(Default)]
pub(crate) struct Krylov {
    /// The products that are left before a matrix would have been cheaper. `None` if there is to be no matrix.
    pub allowance: Option<usize>,
    /// Whether a solve has fallen short since this was last cleared.
    pub has_failed: bool,
    gmres: Gmres,
    buffer: Vec<f64>,
}

/// The system at unit scale.
struct Scaled<'a> {
    system: &'a System<'a>,
    scales: &'a Scales,
    buffer: &'a mut Vec<f64>,
}

impl Preconditioned for Scaled<'_> {
    fn apply(&mut self, x: &[f64], out: &mut [f64]) {
        self.scales.apply(self.system, x, self.buffer, out);
    }

    fn precondition(&mut self, _: &mut [f64]) {}
}

impl Krylov {
    /// Gives each border unit length. With unit entries, that of a simplex would have the root of its size.
    pub(super) fn load(&mut self, system: &System, scales: &mut Scales) {
        let (n, entries) = (system.matrix.dim(), &system.border.entries);
        reset(&mut self.buffer, system.len() - n, 0.0);
        for &(i, k, v) in entries.iter().filter(|e| e.0 < n && e.1 >= n && !system.is_fixed(e.0)) {
            self.buffer[k - n] += (scales.row[i] * v * scales.column[k]).powi(2);
        }
        for (k, length) in (n..).zip(self.buffer.iter().map(|square| square.sqrt().max(1.0))) {
            (scales.row[k], scales.column[k]) = (scales.row[k] / length, scales.column[k] / length);
        }
    }

    /// Overwrites b with the solution, to the relative `accuracy` or to that of the products. False unless that
    /// has at least halved the residual.
    pub(super) fn solve(
        &mut self,
        system: &System,
        scales: &Scales,
        b: &mut [f64],
        accuracy: f64,
        resources: &Resources,
    ) -> bool {
        if self.allowance == Some(0) {
            return false;
        }
        let accuracy =
            accuracy.max(system.matrix.products.map_or(0.0, |products| products.error()));
        let budget = Budget {
            iterations: self
                .allowance
                .map_or(ITERATIONS, |left| left.div_ceil(SOLVES).max(left.min(Budget::RESTART)))
                .min(CYCLES * b.len()),
            restart: (BASIS.1 / b.len()).clamp(Budget::RESTART, BASIS.0).min(b.len()),
            is_dear: true,
        };
        b.iter_mut().zip(&scales.row).for_each(|(b, r)| *b *= r);
        let mut scaled = Scaled { system, scales, buffer: &mut self.buffer };
        let left = self.gmres.solve(&mut scaled, b, accuracy, budget, resources);
        b.iter_mut().zip(&scales.column).for_each(|(x, c)| *x *= c);
        self.allowance = self.allowance.map(|left| left.saturating_sub(self.gmres.spent));
        self.has_failed |= left > accuracy.sqrt().min(0.5) || left.is_nan();
        left <= 0.5 && all_finite(b)
    }
}
