//! Adaptive tensor steps, each anchored at its own start.
//!
//! All lengths and residuals are scaled by the equilibration of the Jacobian. The regulariser has
//! two parts. μ is tiny, and only makes a singular model solvable. M is set so that no step is much
//! longer than a trusted length Δ, which is infinite until a step fails.

use super::search::{self, merit};
use crate::autodiff::FACTORIAL;
use crate::linalg::vector::{assign, distance, norm, reset};
use crate::methods::{Flow, Run};
use crate::solution::Event;
use crate::step::{Accuracy, Point, Regulariser, Request};

/// μ at first, and the least to which progress lowers it.
const FIRST_MU: f64 = 1e-10;
const LEAST_MU: f64 = 1e-12;
/// A Jacobian serves for another step if the model erred by less than this part of the residual.
const REUSE: f64 = 1e-4;
/// The most steps on one Jacobian.
const MOST_REUSES: usize = 6;
/// The scaling changes from step to step, so steps that each lower the scaled residual can cycle.
/// After this many without a new best point, a step must lower it by much.
const IDLE: usize = 6;

#[derive(Default)]
pub(in crate::methods) struct Memory {
    trial: Point,
    other: Point,
    /// The last step. Δ is kept as a multiple of it, and so follows a change of scale.
    last: Vec<f64>,
    buffers: [Vec<f64>; 2],
}

/// What is known of the derivatives at the current point.
#[derive(Clone, Copy, PartialEq)]
enum Derivatives {
    Missing,
    /// Taken here, for a step that was rejected.
    Current,
    /// Taken this many steps ago, and still accurate.
    Old(usize),
}

pub(super) struct Steps<'m> {
    memory: &'m mut Memory,
    derivatives: Derivatives,
    mu: f64,
    /// Δ, and Δ/‖last‖.
    trust: f64,
    stretch: f64,
    /// Steps in a row that rounding kept from making progress.
    futile: usize,
    /// Accepted steps since the least residual fell.
    idle: usize,
}

/// How a step turned out. Residuals are relative to that at its start.
struct Outcome {
    length: f64,
    residual: f64,
    /// The regularising terms, and the residual with them, which an exact model would make 0.
    pull: f64,
    error: f64,
    solved: bool,
}

impl<'m> Steps<'m> {
    pub fn new(memory: &'m mut Memory, n: usize) -> Self {
        memory.trial.resize(n);
        memory.other.resize(n);
        let (trust, stretch) = (f64::INFINITY, f64::INFINITY);
        Self {
            memory,
            derivatives: Derivatives::Missing,
            mu: FIRST_MU,
            trust,
            stretch,
            futile: 0,
            idle: 0,
        }
    }

    /// Tries one step from x, and moves x if it is accepted. False when no step can help.
    pub fn advance(&mut self, run: &mut Run, x: &mut Point) -> Flow<bool> {
        self.prepare(run, x)?;
        let fresh = !matches!(self.derivatives, Derivatives::Old(_));
        let outcome = self.try_step(run, x, fresh);
        let Outcome { length, residual, pull, error, solved } = outcome;
        let Memory { trial, other, last, buffers } = &mut *self.memory;
        assign(last, trial.x.iter().zip(&x.x).map(|(y, x)| y - x));

        // Either test suffices: the residual falls, or y is near the resolvent of x.
        let fall = if self.idle < IDLE { 1.0 - 1e-4 } else { 0.1 };
        let mut accepted = residual < fall || solved && error <= 0.5 * pull;
        let at_rounding = !run.noise().is_empty() && search::is_noise(run, x, trial);
        // A row with tiny terms can be far from solved while the scaled norm is all noise.
        let gains = trial.residual < 0.99 * run.best().residual;
        let stuck = at_rounding && !gains || length == 0.0 && solved;
        self.futile = if residual > 0.5 && stuck { self.futile + 1 } else { 0 };
        // The residual says little about a step whose length only the regulariser has set, or
        // about a leap to where F is as flat as it is here.
        let doubtful = residual > 0.9 || pull > 0.5 * residual && residual > 1e-6;
        let leap = trial.residual > 0.1 * x.residual && norm(last) > 10.0 * norm(&x.x);
        let cosine = if leap { 0.0 } else { search::BACK };
        let suspect = fresh && !at_rounding && (doubtful || leap) && error > pull;
        if suspect && search::overshoots(run, x, trial, cosine) {
            let t = search::bisect(run, x, trial, other)?;
            accepted = other.is_finite()
                && other.x != x.x
                && merit(run, &other.v) <= (1.0 + 1e-9) * merit(run, &x.v);
            self.stretch = if accepted { 2.0 * t } else { t.min(0.5) };
            self.trust = self.stretch * length;
            self.derivatives = if accepted { Derivatives::Missing } else { Derivatives::Current };
            if accepted {
                std::mem::swap(trial, other);
            }
        } else if accepted {
            let slow = fresh && residual > 0.05 && error > 2.0 * pull && !at_rounding;
            if slow {
                search::extend(run, x, trial, other)?;
                assign(last, trial.x.iter().zip(&x.x).map(|(y, x)| y - x));
            }
            self.adapt(run.settings.order, &outcome);
        } else if !fresh {
            self.derivatives = Derivatives::Missing;
        } else if at_rounding {
            (accepted, self.derivatives) = (trial.is_finite(), Derivatives::Missing);
        } else if run.runs_away() && residual.is_finite() && search::is_blurred(run, x, trial) {
            // Rounding has caught up with the run.
            return Ok(false);
        } else {
            self.derivatives = Derivatives::Current;
            let (t, taken) = if length > 0.0 && length.is_finite() {
                search::shorten(run, x, trial, other, buffers)?
            } else {
                (1.0, false)
            };
            if !solved {
                self.mu = (100.0 * self.mu).max(1e-4);
            }
            if t == 0.0 || self.mu > 1e8 {
                return Ok(false);
            }
            if t < search::NEARLY {
                self.stretch = if taken { 2.0 * t } else { t };
                self.trust = self.stretch * length;
            }
            if taken {
                (accepted, self.derivatives) = (true, Derivatives::Missing);
            }
        }

        let trial = &mut self.memory.trial;
        let step = distance(&trial.x, &x.x);
        if accepted {
            let halved = merit(run, &trial.v) <= 0.5 * merit(run, &x.v);
            std::mem::swap(x, trial);
            self.idle = if x.residual < 0.99 * run.best().residual { 0 } else { self.idle + 1 };
            run.report(if halved { Event::Restart } else { Event::Step }, x, step)?;
        } else {
            run.report(Event::Rejected, trial, step)?;
        }
        Ok(self.futile < 3)
    }

    /// Brings the derivatives and the scaling up to date.
    fn prepare(&mut self, run: &mut Run, x: &Point) -> Flow {
        match self.derivatives {
            Derivatives::Missing => run.expand(x, self.trust)?,
            Derivatives::Current => {
                run.charge()?;
                run.stepper.equilibrate(run.problem, x, self.trust);
            }
            Derivatives::Old(_) => return Ok(()),
        }
        let length = self.stretch * run.stepper.scale.length(&self.memory.last);
        if self.trust.is_finite() && length > 0.0 {
            self.trust = length;
        }
        self.stretch = 0.0;
        Ok(())
    }

    /// Leaves the evaluated step in `trial`. Above order 2, the step on the linear model is the
    /// first guess for that on the full one, which far from a solution need not be better.
    fn try_step(&mut self, run: &mut Run, x: &Point, fresh: bool) -> Outcome {
        let Memory { trial, other, buffers: [f, v], .. } = &mut *self.memory;
        let (order, size) = (run.settings.order, run.stepper.scale.residual(&x.v));
        let m = (0..order).fold(FACTORIAL[order] * size, |m, _| m / self.trust).min(f64::MAX);
        let regulariser = Regulariser { mu: self.mu, anchor: &x.x, m, order };
        let accuracy = Accuracy::Inexact;
        let request = Request { regulariser, degree: 1, accuracy, scaled: true, refine: false };
        let solved = run.stepper.step(run.problem, x, request, trial);
        run.evaluate(trial);
        if fresh && run.stepper.degree() > 1 {
            other.copy_from(trial);
            run.stepper.step(
                run.problem,
                x,
                Request { degree: order - 1, refine: true, ..request },
                other,
            );
            run.evaluate(other);
            if other.is_finite()
                && other.x != x.x
                && (!trial.is_finite() || merit(run, &other.v) < merit(run, &trial.v))
            {
                std::mem::swap(trial, other);
            }
        }
        let scale = &run.stepper.scale;
        let length = scale.distance(&trial.x, &x.x);
        if !trial.is_finite() {
            return Outcome {
                length,
                residual: f64::INFINITY,
                pull: 0.0,
                error: f64::INFINITY,
                solved,
            };
        }
        let stiffness = regulariser.stiffness(length);
        f.clone_from(&trial.f);
        regulariser.add(scale, stiffness, &x.x, &trial.x, f);
        reset(v, f.len(), 0.0);
        run.problem.geometry.residual(&trial.x, f, &trial.normal, v);
        let start = merit(run, &x.v).max(f64::MIN_POSITIVE);
        let pull = (self.mu + stiffness) * length / start;
        Outcome {
            length,
            residual: merit(run, &trial.v) / start,
            pull,
            error: merit(run, v) / start,
            solved,
        }
    }

    /// After an accepted step, relaxes whichever regulariser held it back.
    fn adapt(&mut self, order: usize, outcome: &Outcome) {
        let &Outcome { length, residual, pull, error, .. } = outcome;
        if residual <= 0.1 {
            self.mu = self.mu.min((self.mu * residual).max(LEAST_MU));
        } else if error <= 0.5 * pull {
            // Past the precision of the Jacobian only an exact structure lets the run go on.
            self.mu = (self.mu * if self.mu > 1e-16 { 1e-2 } else { 1e-8 }).max(1e-290);
        } else if pull > 0.5 * residual && self.trust.is_infinite() {
            // The Jacobian has eigenvalues as small as μ.
            self.mu = self.mu.min((1e-2 * self.mu).max(1e-2 * LEAST_MU));
        }
        // The model's error grows like ‖h‖ᵖ, and would equal the residual at this length.
        let trusted = length * (2.0 * error.powf(-1.0 / order as f64)).min(1e4);
        if self.trust.is_finite() || residual > 0.9 && error > 0.1 {
            self.trust = if residual <= 0.9 { self.trust.max(trusted) } else { trusted };
            self.stretch = self.trust / length;
        }
        let age = if let Derivatives::Old(age) = self.derivatives { age + 1 } else { 1 };
        let reuse = (error <= REUSE || residual <= REUSE) && residual <= 0.1 && age <= MOST_REUSES;
        self.derivatives = if reuse { Derivatives::Old(age) } else { Derivatives::Missing };
    }
}
