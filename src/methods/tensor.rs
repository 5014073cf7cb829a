//! Exact tensor steps on an anchored operator, with L either given or estimated.

use super::anchored::{Anchored, Goal, Step};
use super::constants::Constants;
use super::stagnation::Stagnation;
use super::{Flow, Run, Stop};
use crate::autodiff::FACTORIAL;
use crate::certificate::NOISE;
use crate::error::{Error, Reason};
use crate::linalg::vector::{assign, distance, norm, or_unit};
use crate::problem::Point;
use crate::solution::Event;
use crate::step::{Regulariser, Request};

/// The rounding level is measured again after this many uses.
const REFRESH: usize = 64;
/// One estimate of L changes the length of the next step by about this factor at most.
const STRETCH: f64 = 8.0;
/// The least by which L falls after a step that showed it to be too large.
const EASE: f64 = 0.9;
/// Weights and steps stay between this and its reciprocal, so that a few products cannot overflow.
pub(super) const HUGE: f64 = 1e300;

pub(super) struct Tensor<'r, 'a> {
    pub run: &'r mut Run<'a>,
    pub order: usize,
    /// L, or its estimate near the last step.
    pub lipschitz: f64,
    /// The most steps that may still be accepted.
    pub steps_left: usize,
    /// M/L.
    margin: f64,
    /// Whether a step has shown the estimate not to be far too large.
    in_range: bool,
    constants: Constants,
    stagnation: Stagnation,
    /// Where the derivatives were last taken.
    centre: Vec<f64>,
    /// The last rounding level of F, and its uses since.
    noise: (f64, usize),
    value: Vec<f64>,
    element: Vec<f64>,
}

impl<'r, 'a> Tensor<'r, 'a> {
    /// Steps that start near x. They keep to the run's schedule, if it has one.
    pub fn new(run: &'r mut Run<'a>, x: &Point) -> Self {
        let (order, constants) = (run.settings.order, Constants::new(run));
        // The first guess allows a step about as long as x.
        let length = or_unit(norm(&x.x));
        let guess = (x.residual / length.powi(order as i32)).clamp(HUGE.recip(), HUGE);
        Self {
            order,
            lipschitz: constants.lipschitz.unwrap_or(guess),
            in_range: false,
            stagnation: Stagnation::default(),
            steps_left: usize::MAX,
            margin: run.schedule.map_or(Self::margin(order), |s| s.regularization / s.lipschitz),
            constants,
            centre: Vec::new(),
            noise: (f64::INFINITY, 0),
            value: Vec::new(),
            element: vec![0.0; run.dim()],
            run,
        }
    }

    /// M/L. The extragradient step needs M > L, and the model is sure to be monotone from M = pL on.
    pub fn margin(order: usize) -> f64 {
        (order as f64).max(1.5)
    }

    /// M.
    pub fn regularization(&self) -> f64 {
        self.margin * self.lipschitz
    }

    pub fn is_scheduled(&self) -> bool {
        self.run.schedule.is_some()
    }

    /// One oracle call: writes the evaluated step from x to y. [`Self::conclude`] must follow.
    pub fn attempt(&mut self, g: Anchored, x: &Point, y: &mut Point) -> Flow<Step> {
        if self.order == 1 || self.centre == x.x && self.run.stepper.is_intact() {
            self.run.charge()?;
        } else {
            self.run.expand(x, f64::INFINITY)?;
            self.centre.clone_from(&x.x);
        }
        let (m, order) = (self.regularization(), self.order);
        let regulariser = Regulariser { mu: g.weight, anchor: g.centre, m, order };
        let solved = self.run.step(x, Request::exact(regulariser), y)?;
        if self.is_scheduled() && !y.is_finite() {
            return Err(Error::not_finite(&y.x, &y.f).into());
        }
        let length = distance(&y.x, &x.x);
        let stiffness = regulariser.stiffness(length);
        let error = self.shortest(y, |i| g.at(y, i) + stiffness * (y.x[i] - x.x[i]));
        let (slope, residual) = (stiffness + g.weight, self.residual(g, y));
        let mut step = Step { length, stiffness, slope, error, residual, exact: false, solved };
        if !self.is_scheduled() {
            self.estimate(y, &mut step);
        }
        Ok(step)
    }

    /// Moves L towards the value that the step showed, p!·error/‖h‖ᵖ.
    fn estimate(&mut self, y: &Point, step: &mut Step) {
        let p = self.order as i32;
        let most = STRETCH.powi(p);
        // At order 1 the secants vary with the direction, so L falls slowly once it is in range.
        let slowly = self.order == 1 && self.in_range;
        let least = if slowly { EASE } else { EASE / STRETCH.powi((p - 1).max(1)) };
        let factor = self.margin * step.error / (step.stiffness * step.length);
        step.exact = factor > least && self.is_rounding(y, step.slope, step.error);
        if !y.is_finite() {
            self.lipschitz *= most;
        } else if step.length == 0.0 {
            self.lipschitz *= if step.solved { most.recip() } else { most };
        } else if !step.exact {
            self.lipschitz *= factor.max(least).min(most);
            self.in_range |= factor > least;
        }
        self.lipschitz = self.lipschitz.clamp(HUGE.recip(), HUGE / FACTORIAL[self.order]);
    }

    /// Reports the step, and ends a run that has disproved a constant or cannot go on.
    pub fn conclude(&mut self, accepted: bool, x: &Point, y: &Point, step: &Step) -> Flow {
        self.run.report(if accepted { Event::Step } else { Event::Rejected }, y, step.length)?;
        self.constants.check(self.run, x, y, step)?;
        if self.is_scheduled() && !step.solved && step.error > step.slope * step.length {
            // The theorem does not cover such a step.
            return Err(self.run.stalled_at_best());
        }
        self.steps_left -= usize::from(accepted);
        if self.steps_left == 0 {
            return Err(Stop::Unfinished(Reason::Iterations));
        }
        let lost = step.length <= Stagnation::NEGLIGIBLE_STEP * norm(&y.x);
        self.stagnation.check(self.run, y, step.solved && lost && step.residual > 0.5 * y.residual)
    }

    /// A step that is always accepted, from y to y; `spare` is overwritten.
    pub fn advance(&mut self, g: Anchored, y: &mut Point, spare: &mut Point) -> Flow<Step> {
        std::mem::swap(y, spare);
        let step = self.attempt(g, spare, y)?;
        self.conclude(true, spare, y, &step)?;
        Ok(step)
    }

    /// Whether y, with this residual of G, meets the goal or is as good as rounding allows.
    pub fn reaches(&mut self, goal: Goal, g: Anchored, y: &Point, residual: f64) -> bool {
        y.is_finite() && (goal(&y.x, residual) || self.is_rounding(y, g.weight, residual))
    }

    /// dist(0, G(y) + N(y)), or a bound on it for a set known only by its projection.
    pub fn residual(&mut self, g: Anchored, y: &Point) -> f64 {
        self.shortest(y, |i| g.at(y, i))
    }

    /// The element of G(y) + N(y) that has that length.
    pub fn element(&mut self, g: Anchored, y: &Point) -> &[f64] {
        self.residual(g, y);
        &self.element
    }

    fn shortest(&mut self, y: &Point, value: impl Fn(usize) -> f64) -> f64 {
        if !y.is_finite() {
            return f64::INFINITY;
        }
        assign(&mut self.value, (0..y.x.len()).map(value));
        self.run.problem.geometry.residual(&y.x, &self.value, &y.normal, &mut self.element);
        norm(&self.element)
    }

    /// Whether `size` is within the rounding error of F + slope·y at y.
    fn is_rounding(&mut self, y: &Point, slope: f64, size: f64) -> bool {
        if !y.is_finite() {
            return false;
        }
        let beyond = size - NOISE * slope * norm(&y.x);
        self.noise.1 += 1;
        (beyond <= self.noise.0 || self.noise.1 >= REFRESH) && beyond <= self.measure(y)
    }

    /// The rounding error of F at y, over the rows that no bound holds.
    fn measure(&mut self, y: &Point) -> f64 {
        self.noise = (self.run.rounding(y), 0);
        self.noise.0
    }

    /// Evaluates a point that no tensor step gave. At order 1 that is an oracle call of its own.
    pub fn evaluate(&mut self, point: &mut Point) -> Flow {
        if self.order == 1 {
            self.run.charge()?;
        }
        self.run.evaluate(point);
        Ok(())
    }

    /// Moves `point` to the projection of z and evaluates it, unless F is not finite there.
    pub fn relocate(&mut self, point: &mut Point, z: &[f64]) -> Flow {
        if point.x != z {
            let mut moved = Point::new(z.len());
            moved.place(self.run.problem.geometry, |i| z[i]);
            self.evaluate(&mut moved)?;
            if moved.is_finite() {
                *point = moved;
            }
        }
        Ok(())
    }
}
