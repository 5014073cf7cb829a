//! The interior-point method on F itself, which the caller linearises anew at each iterate.

use super::pair::{Limit, mean_product};
use super::{FINISH, InteriorPoint};
use crate::linalg::vector::norm_of;
use crate::problem::Point;
use crate::sets::{Barrier, Geometry};
use crate::step::search::Iterate;
use crate::step::subproblem::Subproblem;

/// The most times that a step is halved.
const HALVINGS: usize = 8;
/// The face seems known when the method would pause, and at most one in so many pairs changes sides.
const KNOWN: usize = 100;

/// Where an iteration on F has led.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum BarrierStep {
    Inside,
    /// To the face of the solution, it seems.
    Face,
    Stuck,
}

impl InteriorPoint {
    /// Whether the iterates can stay inside the set, where F is defined.
    pub fn stays_inside(set: &Geometry) -> bool {
        let flat = set
            .blocks
            .iter()
            .all(|block| matches!(block.shape().barrier(), Some(Barrier::Simplex { .. })));
        flat && Self::supports(set)
    }

    /// Writes a first iterate near the centre.
    pub fn enter(&mut self, sub: &Subproblem, to: &mut Point) {
        self.apart = false;
        self.start_at_centre(sub, 0.0, true);
        to.place(sub.geometry, |i| self.y[i]);
    }

    /// One iteration from the centre, which is the last iterate. `to` is left evaluated. If the face
    /// seems known, `at` has the z on it.
    ///
    /// A step is cut back until the linearisation errs by less than the forces that are still unbalanced,
    /// or than those of the barrier.
    pub fn barrier_step(
        &mut self,
        sub: &mut Subproblem,
        at: &mut Iterate,
        evaluate: &mut dyn FnMut(&mut Point),
        to: &mut Point,
    ) -> BarrierStep {
        let Some(([mut t, _], [changes, rarer])) = self.plan(sub, at) else {
            return BarrierStep::Stuck;
        };
        let (centre, set, row, n) = (sub.model.centre, sub.geometry, &sub.scale.row, sub.dim());
        for pair in &self.pairs {
            if let Limit::Bound { i, sign } = pair.limit {
                self.rhs[i as usize] += f64::from(sign) * pair.dual;
            }
        }
        let barrier = (self.pairs.len() as f64 * mean_product(&self.pairs, [0.0; 2])).sqrt();
        let free = (0..n).filter(|&i| set.lower[i] < set.upper[i]);
        let allowed = norm_of(free.clone().map(|i| row[i] * self.rhs[i])).max(barrier);
        sub.model.expansion.jacobian.apply(&self.direction[..n], &mut at.value);
        for _ in 0..HALVINGS {
            to.place(set, |i| self.y[i] + t * self.direction[i]);
            evaluate(to);
            if norm_of(free.clone().map(|i| row[i] * (to.f[i] - centre.f[i] - t * at.value[i])))
                <= allowed
            {
                let mean = self.advance(sub, [t; 2]);
                if mean > self.next_finish || t < 0.5 || KNOWN * changes > rarer {
                    return if self.short_steps > 0 {
                        BarrierStep::Stuck
                    } else {
                        BarrierStep::Inside
                    };
                }
                self.next_finish = FINISH.sqrt() * mean;
                self.round(set, sub.c, &mut at.z);
                return BarrierStep::Face;
            }
            t *= 0.5;
        }
        BarrierStep::Stuck
    }
}
