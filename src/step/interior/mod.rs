//! Mehrotra's predictor-corrector interior-point method on the model, finished by Newton.
//!
//! Each bound and each ball is a pair of a slack s > 0 and a dual z > 0, and each simplex adds a
//! free multiplier. The iterates follow s·z = τ → 0 in the scaled variables, need not be feasible,
//! and take a number of steps that hardly depends on the size or on the active set.

mod outer;
mod pair;
mod start;

use argmin::core::{Solver, State};

use super::run::{Next, Task, conclude, unwrap};
use super::search::{Iterate, Search};
use super::subproblem::Subproblem;
use crate::linalg::vector::{assign, axpy, distance, larger, reset};
use crate::sets::{Barrier, Geometry};
pub(crate) use outer::BarrierStep;
use pair::{Fractions, Limit, Pair, longest_step, mean_product};

/// The most centrality correctors on one factorisation.
const CORRECTORS: usize = 2;
/// Gondzio's corrector is tried on a step shorter than this, aims at one of t·`AIM.0` + `AIM.1` with
/// products within this factor of their target, and is kept if the step grows by this factor.
const LONG: f64 = 0.8;
const AIM: (f64, f64) = (1.5, 0.2);
const SPREAD: f64 = 10.0;
const GROWS: f64 = 1.01;
/// The range of the share of the way to the boundary that is left.
const LEFT: [f64; 2] = [1e-4, 1e-2];
/// A proximal term of this weight at first, which falls with the products, keeps multipliers bounded
/// where their set is not. Elsewhere it would hold back the soft modes of a stiff problem.
const PROXIMAL: f64 = 1e-6;
/// The accuracy of an iterative linear solve.
const ACCURACY: f64 = 1e-5;
/// It pauses for Newton's method each time that the mean product has fallen by this factor, if at most
/// one in so many pairs has changed sides.
const FINISH: f64 = 1e-4;
const SETTLED: usize = 25;
/// Its point must then leave less than this share of the residual.
const CLOSE: f64 = 0.1;
/// At least one in so many iterates is rounded to a face.
const ROUNDED: u64 = 4;
/// The method gives up after so many steps in a row shorter than this.
const JAMMED: (usize, f64) = (8, 1e-3);
/// It is exhausted once slacks are this share of the rounding of y.
const EXHAUSTED: f64 = 1e-3 * f64::EPSILON;

#[derive(Default)]
pub(super) struct InteriorPoint {
    y: Vec<f64>,
    pairs: Vec<Pair>,
    /// For each block: a simplex's multiplier, or a ball's dual.
    multipliers: Vec<f64>,
    /// For each block: how far its equation is from holding.
    defects: Vec<f64>,
    /// The equations of y without the bounds' duals, negated, and the step in y and the multipliers.
    rhs: Vec<f64>,
    direction: Vec<f64>,
    /// Whether x and the problem's own multipliers take steps of their own lengths.
    apart: bool,
    /// Newton is tried once the mean product is below this.
    next_finish: f64,
    /// Whether the factor is taken on trust.
    trusting: bool,
    first_mean: f64,
    /// Whether the last run ended for that, and can be resumed.
    pub paused: bool,
    short_steps: usize,
    /// The direction that a corrector may have to restore.
    spare: (Vec<[f64; 2]>, Vec<f64>),
}

impl InteriorPoint {
    pub fn supports(geometry: &Geometry) -> bool {
        let bounded = (0..geometry.dim()).any(|i| {
            let (lower, upper) = (geometry.lower[i], geometry.upper[i]);
            lower < upper && (lower.is_finite() || upper.is_finite())
        });
        (bounded || !geometry.blocks.is_empty())
            && geometry.blocks.iter().all(|block| block.shape().barrier().is_some())
    }

    /// Linearises at y, eliminating the slacks and the bounds' duals. `at` is overwritten.
    fn load(&mut self, sub: &mut Subproblem, at: &mut Iterate, mean: f64) {
        at.length = sub.model.value(&self.y, &mut at.h, &mut at.value);
        assign(&mut self.rhs, at.value.iter().map(|g| -g));
        sub.linearise(at, false, |geometry, c, face| {
            assign(
                &mut face.fixed,
                geometry.lower.iter().zip(&geometry.upper).map(|(l, u)| l == u),
            );
            reset(&mut face.diagonal, self.y.len(), 0.0);
            if self.apart {
                axpy(PROXIMAL * (mean / self.first_mean).min(1.0), c, &mut face.diagonal);
            }
            face.border.clear(self.y.len());
            let mut balls = self.pairs.iter();
            for (b, block) in geometry.blocks.iter().enumerate() {
                let (range, multiplier) = (block.range.clone(), self.multipliers[b]);
                let (y, rhs) = (&self.y[range.clone()], &mut self.rhs[range.clone()]);
                match block.shape().barrier() {
                    Some(Barrier::Simplex { total }) => {
                        self.defects[b] = y.iter().sum::<f64>() - total;
                        rhs.iter_mut().for_each(|r| *r -= multiplier);
                        face.border.push(range.start, y.iter().map(|_| 1.0), 0.0);
                    }
                    Some(Barrier::Ball { center, radius }) => {
                        let slack = balls.next().map_or(0.0, |pair| pair.slack);
                        let length = distance(y, center);
                        self.defects[b] = (length - radius) * (length + radius) / (2.0 * radius);
                        let gradient = y.iter().zip(center).map(|(y, c)| (y - c) / radius);
                        rhs.iter_mut()
                            .zip(gradient.clone())
                            .for_each(|(r, g)| *r -= multiplier * g);
                        face.diagonal[range.clone()].fill(multiplier / radius);
                        face.border.push(range.start, gradient, slack / multiplier);
                    }
                    None => {}
                }
            }
            for pair in &self.pairs {
                if let Limit::Bound { i, .. } = pair.limit {
                    face.diagonal[i as usize] += pair.dual / pair.slack;
                }
            }
            true
        });
    }

    /// Finds the Newton direction towards s·z = target, and returns the fractions of it that reach the boundary.
    fn aim(&mut self, sub: &mut Subproblem, accuracy: f64) -> Option<Fractions> {
        let (n, direction) = (sub.dim(), &mut self.direction);
        direction.clone_from(&self.rhs);
        direction.extend_from_slice(&self.defects);
        for pair in &self.pairs {
            match pair.limit {
                Limit::Bound { i, sign } => {
                    direction[i as usize] += f64::from(sign) * pair.target / pair.slack;
                }
                Limit::Ball { block } => direction[n + block as usize] += pair.target / pair.dual,
            }
        }
        sub.solve_trusting(direction, accuracy, self.trusting).then_some(())?;
        for pair in &mut self.pairs {
            let wanted = pair.target - pair.slack * pair.dual;
            match pair.limit {
                Limit::Bound { i, sign } => {
                    pair.slack_step = f64::from(sign) * direction[i as usize];
                    pair.dual_step = (wanted - pair.dual * pair.slack_step) / pair.slack;
                }
                Limit::Ball { block } => {
                    pair.dual_step = direction[n + block as usize];
                    pair.slack_step = (wanted - pair.slack * pair.dual_step) / pair.dual;
                }
            }
        }
        Some(longest_step(&self.pairs, self.apart))
    }

    /// Gondzio's corrector: aims the products that a step longer than t would leave far from `centre`
    /// back at it. `None`, with the direction as it was, if that allows no longer step.
    fn recentre(&mut self, sub: &mut Subproblem, t: Fractions, centre: f64) -> Option<Fractions> {
        let least = |t: Fractions| t[0].min(t[1]);
        (least(t) <= LONG).then_some(())?;
        std::mem::swap(&mut self.direction, &mut self.spare.1);
        let longer = t.map(|t| (AIM.0 * t + AIM.1).min(1.0));
        let (low, high) = (centre / SPREAD, SPREAD * centre);
        assign(
            &mut self.spare.0,
            self.pairs.iter_mut().map(|pair| {
                let product = pair.product(longer);
                let change =
                    larger(0.0, low - product) + larger(-high, -larger(0.0, product - high));
                pair.target += change / pair.scale;
                [pair.slack_step, pair.dual_step]
            }),
        );
        let better = self.aim(sub, ACCURACY).filter(|&new| least(new) > GROWS * least(t));
        if better.is_none() {
            for (pair, &steps) in self.pairs.iter_mut().zip(&self.spare.0) {
                [pair.slack_step, pair.dual_step] = steps;
            }
            std::mem::swap(&mut self.direction, &mut self.spare.1);
        }
        better
    }

    /// Writes the point of the normal map on the face that the pairs indicate.
    fn round(&self, set: &Geometry, c: &[f64], z: &mut [f64]) {
        z.copy_from_slice(&self.y);
        for pair in self.pairs.iter().filter(|pair| pair.active) {
            match pair.limit {
                Limit::Bound { i, sign } => {
                    let i = i as usize;
                    z[i] -= f64::from(sign) * (pair.slack + pair.dual / c[i]);
                }
                Limit::Ball { block } => {
                    let block = &set.blocks[block as usize];
                    if let Some(Barrier::Ball { center, radius }) = block.shape().barrier() {
                        let z = &mut z[block.range.clone()];
                        let stretch =
                            (radius + pair.dual / c[block.range.start]) / distance(z, center);
                        z.iter_mut().zip(center).for_each(|(z, c)| *z = c + (*z - c) * stretch);
                    }
                }
            }
        }
    }

    /// Finds the direction of a step, and its fractions. Also gives the number of pairs that have changed
    /// sides, beside that of the rarer side.
    fn plan(&mut self, sub: &mut Subproblem, at: &mut Iterate) -> Option<(Fractions, [usize; 2])> {
        let mean = mean_product(&self.pairs, [0.0; 2]);
        // Each iteration corrects the errors of the last. So a Lagrangian's quasi-definite factor is refined only
        // near the end, or after a step that has jammed.
        self.trusting =
            self.apart && self.short_steps == 0 && mean > f64::EPSILON * self.first_mean;
        self.load(sub, at, mean);
        self.pairs.iter_mut().for_each(|pair| pair.target = 0.0);
        let reach = self.aim(sub, 1.0)?.map(|t| t.min(1.0));
        let centring =
            (mean_product(&self.pairs, reach) / mean).powi(3).clamp(f64::EPSILON.sqrt(), 1.0);
        // Tapia's indicator: of an active pair, the predictor removes more of the slack.
        let (mut changes, mut held) = (0, 0);
        for pair in &mut self.pairs {
            let active = pair.slack_step * pair.dual < pair.dual_step * pair.slack;
            changes += usize::from(std::mem::replace(&mut pair.active, active) != active);
            held += usize::from(active);
            pair.target = centring * mean / pair.scale - pair.slack_step * pair.dual_step;
        }
        let mut longest = self.aim(sub, ACCURACY)?;
        for _ in 0..CORRECTORS {
            let Some(longer) = self.recentre(sub, longest, centring * mean) else { break };
            longest = longer;
        }
        let t = longest.map(|t| ((1.0 - centring.clamp(LEFT[0], LEFT[1])) * t).min(1.0));
        Some((t, [changes, held.min(self.pairs.len() - held)]))
    }

    /// Takes these fractions of the step, and returns the new mean product.
    fn advance(&mut self, sub: &Subproblem, t: Fractions) -> f64 {
        let share = |i: usize| t[usize::from(sub.scale.is_multiplier(i))];
        self.y
            .iter_mut()
            .zip(&self.direction)
            .enumerate()
            .for_each(|(i, (y, d))| *y += share(i) * d);
        axpy(t[0], &self.direction[sub.dim()..], &mut self.multipliers);
        self.pairs.iter_mut().for_each(|pair| (pair.slack, pair.dual) = pair.moved(t));
        self.short_steps = if t[0].min(t[1]) < JAMMED.1 { self.short_steps + 1 } else { 0 };
        mean_product(&self.pairs, [0.0; 2])
    }
}

impl<'s, 'w> Solver<&mut Subproblem<'s>, Search<'w>> for &mut InteriorPoint {
    fn name(&self) -> &str {
        "Mehrotra's interior-point method"
    }

    fn next_iter(&mut self, task: &mut Task<'_, 's>, mut search: Search<'w>) -> Next<'w> {
        let sub = unwrap(task)?;
        self.paused = false;
        let Some((t, [changes, rarer])) = self.plan(sub, &mut search.current) else {
            return conclude(sub, search, false);
        };
        let (mean, t) = (self.advance(sub, t), t[0].min(t[1]));
        let exhausted = mean.sqrt() < EXHAUSTED * sub.scale.length(&self.y);
        let gaining = mean.is_normal() && self.short_steps < JAMMED.0 && !exhausted;
        let settled = gaining && SETTLED * changes <= rarer && t > 0.5 && mean < self.next_finish;
        // F itself is solved only at the end, so the points on the way matter only to a limit.
        let early =
            sub.is_whole() && gaining && !settled && mean > FINISH * FINISH * self.first_mean;
        if !early || search.get_iter() % ROUNDED == ROUNDED - 1 || sub.linear.resources.expired() {
            self.round(sub.geometry, sub.c, &mut search.current.z);
            sub.move_to(&mut search, |_| ());
        }
        self.paused = settled && search.current.residual < CLOSE * sub.initial;
        if self.paused {
            self.next_finish = FINISH * mean;
        }
        let gaining = gaining && !self.paused && !search.is_nearly_solved();
        conclude(sub, search, gaining)
    }
}
