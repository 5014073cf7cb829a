//! Mehrotra's predictor-corrector interior-point method on the model, finished by Newton.
//!
//! Each bound and each ball is a pair of a slack s > 0 and a dual z > 0, and each simplex adds a
//! free multiplier. The iterates follow s·z = τ → 0 in the scaled variables, need not be feasible,
//! and take a number of steps that hardly depends on the size or on the active set.

mod pair;
mod start;

use super::executor::InnerSolver;
use super::newton::Newton;
use super::subproblem::{Buffers, Subproblem};
use crate::linalg::vector::{assign, axpy, distance, reset};
use crate::sets::{Barrier, Geometry};
use pair::{Limit, Pair};

/// The most centrality correctors on one factorisation.
const CORRECTORS: usize = 2;
/// Gondzio's corrector is tried on a step shorter than this, aims at one of t·`AIM.0` + `AIM.1` with
/// products within this factor of their target, and is kept if the step grows by this factor.
const LONG: f64 = 0.8;
const AIM: (f64, f64) = (1.5, 0.2);
const SPREAD: f64 = 10.0;
const GROWS: f64 = 1.01;
/// The ranges of Mehrotra's centring weight, and of the share of the way to the boundary that is left.
const CENTRING: [f64; 2] = [1e-8, 0.3];
const LEFT: [f64; 2] = [1e-4, 1e-2];
/// The accuracy of an iterative linear solve.
const ACCURACY: f64 = 1e-9;
/// So many Newton steps are tried each time that the mean product has fallen by this factor, if at most
/// one in so many pairs has changed sides.
const FINISH_STEPS: u64 = 6;
const FINISH: f64 = 1e-4;
const SETTLED: usize = 25;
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
    /// The equations of y without the bounds' duals, negated.
    rhs: Vec<f64>,
    /// Newton is tried once the mean product is below this.
    next_finish: f64,
    short_steps: usize,
    /// The direction that a corrector may have to restore.
    spare: (Vec<Pair>, Vec<f64>),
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

    fn mean_product(&self, t: f64) -> f64 {
        self.pairs.iter().map(|pair| pair.product(t)).sum::<f64>() / self.pairs.len() as f64
    }

    fn longest_step(&self) -> f64 {
        let shrink = |p: &Pair| (-p.slack_step / p.slack).max(-p.dual_step / p.dual);
        self.pairs.iter().map(shrink).fold(0.0, f64::max).recip()
    }

    /// Linearises at y, eliminating the slacks and the bounds' duals.
    fn load(&mut self, sub: &mut Subproblem) {
        let (n, geometry) = (sub.dim(), sub.geometry);
        let Buffers { current, face, .. } = &mut *sub.at;
        current.length = sub.model.value(&self.y, &mut current.h, &mut current.value);
        assign(&mut self.rhs, current.value.iter().map(|g| -g));
        assign(&mut face.fixed, geometry.lower.iter().zip(&geometry.upper).map(|(l, u)| l == u));
        reset(&mut face.diagonal, n, 0.0);
        face.border.clear(n);
        let mut balls = self.pairs.iter();
        for (b, block) in geometry.blocks.iter().enumerate() {
            let (range, y, multiplier) =
                (block.range.clone(), &self.y[block.range.clone()], self.multipliers[b]);
            match block.shape().barrier() {
                Some(Barrier::Simplex { total }) => {
                    self.defects[b] = y.iter().sum::<f64>() - total;
                    self.rhs[range.clone()].iter_mut().for_each(|r| *r -= multiplier);
                    face.border.push(range.start, y.iter().map(|_| 1.0), 0.0);
                }
                Some(Barrier::Ball { center, radius }) => {
                    let slack = balls.next().map_or(0.0, |pair| pair.slack);
                    let length = distance(y, center);
                    self.defects[b] = (length - radius) * (length + radius) / (2.0 * radius);
                    let gradient = y.iter().zip(center).map(|(y, c)| (y - c) / radius);
                    self.rhs[range.clone()]
                        .iter_mut()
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
                face.diagonal[i] += pair.dual / pair.slack;
            }
        }
        sub.load(false);
    }

    /// The Newton direction towards s·z = target, which leaves the fraction `kept` of the error
    /// in the equations of y. Where the set of solutions has no interior, removing that error
    /// faster than the products would send the iterates to infinity (Mizuno, Todd and Ye).
    fn direction(&mut self, sub: &mut Subproblem, kept: f64) -> bool {
        let (n, direction) = (sub.dim(), &mut sub.at.direction);
        let rhs = self.rhs.iter().map(|r| (1.0 - kept) * r);
        assign(direction, rhs.chain(self.defects.iter().copied()));
        for pair in &self.pairs {
            match pair.limit {
                Limit::Bound { i, sign } => {
                    direction[i] += sign * (pair.target / pair.slack - kept * pair.dual);
                }
                Limit::Ball { block } => direction[n + block] += pair.target / pair.dual,
            }
        }
        if !sub.solve(ACCURACY) {
            return false;
        }
        let direction = &sub.at.direction;
        for pair in &mut self.pairs {
            let wanted = pair.target - pair.slack * pair.dual;
            match pair.limit {
                Limit::Bound { i, sign } => {
                    pair.slack_step = sign * direction[i];
                    pair.dual_step = (wanted - pair.dual * pair.slack_step) / pair.slack;
                }
                Limit::Ball { block } => {
                    pair.dual_step = direction[n + block];
                    pair.slack_step = (wanted - pair.slack * pair.dual_step) / pair.dual;
                }
            }
        }
        true
    }

    /// Gondzio's corrector: aims the products that a longer step would leave far from `centre`
    /// back at it. False, with the direction as it was, if that allows no longer step.
    fn recentre(&mut self, sub: &mut Subproblem, centre: f64, kept: f64) -> bool {
        let t = self.longest_step();
        if t > LONG {
            return false;
        }
        self.spare.0.clone_from(&self.pairs);
        self.spare.1.clone_from(&sub.at.direction);
        let longer = (AIM.0 * t + AIM.1).min(1.0);
        for pair in &mut self.pairs {
            let product = pair.product(longer);
            let change = product.clamp(centre / SPREAD, SPREAD * centre) - product;
            pair.target += change.max(-SPREAD * centre) / pair.scale;
        }
        let better = self.direction(sub, kept) && self.longest_step() > GROWS * t;
        if !better {
            std::mem::swap(&mut self.pairs, &mut self.spare.0);
            std::mem::swap(&mut sub.at.direction, &mut self.spare.1);
        }
        better
    }

    /// Rounds y to the face that the pairs indicate, and evaluates the model there.
    fn round(&mut self, sub: &mut Subproblem) {
        let Buffers { current, c, .. } = &mut *sub.at;
        current.z.copy_from_slice(&self.y);
        for pair in self.pairs.iter().filter(|pair| pair.active) {
            match pair.limit {
                Limit::Bound { i, sign } => current.z[i] -= sign * (pair.slack + pair.dual / c[i]),
                Limit::Ball { block } => {
                    let block = &sub.geometry.blocks[block];
                    if let Some(Barrier::Ball { center, radius }) = block.shape().barrier() {
                        let z = &mut current.z[block.range.clone()];
                        let stretch =
                            (radius + pair.dual / c[block.range.start]) / distance(z, center);
                        z.iter_mut().zip(center).for_each(|(z, c)| *z = c + (*z - c) * stretch);
                    }
                }
            }
        }
        sub.evaluate();
    }
}

impl InnerSolver for InteriorPoint {
    const NAME: &'static str = "Mehrotra's interior-point method";

    fn iterate(&mut self, sub: &mut Subproblem) -> bool {
        let (n, mean) = (sub.dim(), self.mean_product(0.0));
        self.load(sub);
        self.pairs.iter_mut().for_each(|pair| pair.target = 0.0);
        if !self.direction(sub, 0.0) {
            return false;
        }
        let reach = self.longest_step().min(1.0);
        let centring = (self.mean_product(reach) / mean).powi(3).clamp(CENTRING[0], CENTRING[1]);
        // Tapia's indicator: of an active pair, the predictor removes more of the slack.
        let (mut changes, mut held) = (0, 0);
        for pair in &mut self.pairs {
            let active = pair.slack_step / pair.slack < pair.dual_step / pair.dual;
            changes += usize::from(std::mem::replace(&mut pair.active, active) != active);
            held += usize::from(active);
            // After a short predictor, its second-order term would mislead at full weight.
            pair.target = centring * mean / pair.scale - reach * pair.slack_step * pair.dual_step;
        }
        if !self.direction(sub, centring) {
            return false;
        }
        let _ = (0..CORRECTORS).all(|_| self.recentre(sub, centring * mean, centring));
        let t = ((1.0 - centring.clamp(LEFT[0], LEFT[1])) * self.longest_step()).min(1.0);
        axpy(t, &sub.at.direction[..n], &mut self.y);
        axpy(t, &sub.at.direction[n..], &mut self.multipliers);
        for pair in &mut self.pairs {
            pair.slack += t * pair.slack_step;
            pair.dual += t * pair.dual_step;
        }
        self.round(sub);
        let mean = self.mean_product(0.0);
        if !sub.is_solved()
            && SETTLED * changes <= held.min(self.pairs.len() - held)
            && t > 0.5
            && mean < self.next_finish
        {
            self.next_finish = FINISH * mean;
            Newton::new(0).run(sub, FINISH_STEPS);
        }
        self.short_steps = if t < JAMMED.1 { self.short_steps + 1 } else { 0 };
        let exhausted = mean.sqrt() < EXHAUSTED * sub.scale.length(&self.y);
        mean.is_normal() && self.short_steps < JAMMED.0 && !exhausted && !sub.is_nearly_solved()
    }
}
