//! Newton proximal extragradient (Monteiro and Svaiter) at any order. Order 1 is Korpelevich's method.
//!
//! With the tensor step y = x + h and λ = (M/p!)‖h‖ᵖ⁻¹, the next point is Proj(x − τG(y)) for
//! τ = ω/λ. If the model errs by at most λ‖h‖L/M, each iteration takes (1 − σ²)‖h‖² off the squared
//! distance to every solution, where σ = 1 − ω(1 − L/M).

use std::convert::Infallible;

use super::anchored::{Anchored, Goal};
use super::schedule::{self, Rate};
use super::tensor::{HUGE, Tensor};
use super::{Flow, Run, Stop};
use crate::autodiff::FACTORIAL;
use crate::error::Reason;
use crate::problem::Point;
use crate::settings::Method;
use crate::solution::{Event, Schedule};

/// ω in Algorithm 1. Korpelevich's method and the adaptive forms have 1.
pub(super) const DAMPED: f64 = 0.5;
/// Without L, a step is accepted if the model errs by at most this fraction of λ‖h‖.
const ACCEPTED: f64 = 0.9;

/// 1 − σ².
pub(super) fn descent(order: usize, omega: f64) -> f64 {
    1.0 - (1.0 - omega * (1.0 - Tensor::margin(order).recip())).powi(2)
}

/// A weighted mean of points.
#[derive(Default)]
pub(super) struct Mean {
    pub x: Vec<f64>,
    pub weight: f64,
}

impl Mean {
    pub fn add(&mut self, weight: f64, y: &[f64]) {
        self.x.resize(y.len(), 0.0);
        self.weight += weight;
        let share = weight / self.weight;
        self.x.iter_mut().zip(y).for_each(|(x, y)| *x = (1.0 - share) * *x + share * y);
    }

    /// Moves y to the mean, which is the output of a method with a bound on the gap.
    pub fn report(&self, tensor: &mut Tensor, y: &mut Point) -> Flow {
        tensor.relocate(y, &self.x)?;
        tensor.run.report(Event::Average, y, 0.0)
    }
}

pub(super) struct Npe {
    pub x: Point,
    /// Of the tensor steps, weighted by τ.
    pub mean: Mean,
    omega: f64,
    next: Point,
}

impl Npe {
    pub fn new(x: &Point, omega: f64) -> Self {
        Self { x: x.clone(), mean: Mean::default(), omega, next: x.clone() }
    }

    /// One iteration, which leaves its tensor step in y. True if that ends the work on G.
    pub fn advance(
        &mut self,
        tensor: &mut Tensor,
        g: Anchored,
        y: &mut Point,
        goal: Goal,
    ) -> Flow<bool> {
        let Self { x, mean, omega, next } = self;
        let step = loop {
            let step = tensor.attempt(g, x, y)?;
            let done = tensor.is_scheduled() && step.length == 0.0
                || tensor.reaches(goal, g, y, step.residual);
            let close = step.exact && step.length > 0.0
                || y.is_finite() && step.error <= ACCEPTED * step.stiffness * step.length;
            let accepted = done || close || tensor.is_scheduled();
            tensor.conclude(accepted, x, y, &step)?;
            if done {
                return Ok(true);
            }
            if accepted {
                break step;
            }
        };
        let tau = (*omega / step.stiffness).min(HUGE);
        mean.add(tau, &y.x);
        // Once rounding outweighs λh, τG(y) is noise, and y itself is the better point.
        if step.error < step.stiffness * step.length {
            next.project(
                tensor.run.problem.geometry,
                |i| x.x[i] - tau * g.at(y, i),
                |_| tau.recip(),
            );
            tensor.evaluate(next)?;
            if next.is_finite() {
                std::mem::swap(x, next);
                return Ok(false);
            }
        }
        x.copy_from(y);
        Ok(false)
    }
}

/// `Npe` and `Extragradient`.
pub(super) fn solve(run: &mut Run, y: &mut Point) -> Flow<Infallible> {
    let (order, korpelevich) = (run.settings.order, run.settings.method == Method::Extragradient);
    let (p, margin, omega) =
        (order as f64, Tensor::margin(order), if korpelevich { 1.0 } else { DAMPED });
    // Some step has ‖h‖² ≤ D²/((1 − σ²)T), and its residual is at most (M + L)‖h‖ᵖ/p!.
    let constant = (margin + 1.0) / FACTORIAL[order] / descent(order, omega).powf(p / 2.0);
    let plan = Rate { order, constant, exponent: p / 2.0 }.schedule(run, margin);
    if let Some(plan) = plan {
        let step = korpelevich.then(|| plan.regularization.recip());
        schedule::begin(run, Schedule { step, ..plan })?;
    }
    let iterations = plan.map(|plan| plan.iterations).or(run.settings.iterations);
    let (x0, tensor) = (y.x.clone(), &mut Tensor::new(run, y));
    let mut npe = Npe::new(y, if plan.is_some() { omega } else { 1.0 });
    for _ in 0..iterations.unwrap_or(usize::MAX) {
        if npe.advance(tensor, Anchored::new(0.0, &x0), y, &|_, _| false)? {
            return Err(run.stalled_at_best());
        }
    }
    npe.mean.report(tensor, y)?;
    Err(plan.map_or(Stop::Unfinished(Reason::Iterations), |plan| schedule::end(run, &plan, y)))
}
