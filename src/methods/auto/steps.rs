//! Adaptive tensor steps, each anchored at its own start.
//!
//! All lengths and residuals are scaled by the equilibration of the Jacobian. The regulariser has
//! two parts. μ is tiny, and only makes a singular model solvable. M is set so that no step is much
//! longer than a trusted length Δ, which is infinite until a step fails.

use super::LARGE;
use super::search::{self, merit};
use super::trial::{Memory, Outcome};
use crate::autodiff::FACTORIAL;
use crate::linalg::vector::distance;
use crate::methods::{Flow, Run};
use crate::problem::Point;
use crate::solution::Event;
use crate::step::Regulariser;

/// μ at first, and the least to which progress lowers it.
const FIRST_MU: f64 = 1e-10;
const LEAST_MU: f64 = 1e-12;
/// A Jacobian serves for another step if the model erred by less than this part of the residual.
/// A large problem allows more, since its Jacobians cost many steps.
const REUSE: f64 = 1e-4;
const REUSE_IF_LARGE: f64 = 1e-2;
/// The most steps on one Jacobian.
const MOST_REUSES: usize = 6;
/// The scaling changes from step to step, so steps that each lower the scaled residual can cycle.
/// After this many without a new best point, a step must lower it by much.
const IDLE: usize = 6;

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
        let (order, size) = (run.settings.order, run.stepper.scale.residual(&x.v));
        let m = (0..order).fold(FACTORIAL[order] * size, |m, _| m / self.trust).min(f64::MAX);
        let regulariser = Regulariser { mu: self.mu, anchor: &x.x, m, order };
        let outcome = self.memory.try_step(run, x, regulariser, fresh);

        // A row with tiny terms can be far from solved while the scaled norm is all noise.
        let gains = self.memory.trial.residual < 0.99 * run.best().residual;
        let stuck = outcome.at_rounding && !gains || outcome.length == 0.0 && outcome.solved;
        self.futile = if outcome.residual > 0.5 && stuck { self.futile + 1 } else { 0 };
        let Some(accepted) = self.decide(run, x, outcome, fresh)? else { return Ok(false) };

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

    /// Whether to move to the trial point, which a search may replace. `None` if no step can help.
    fn decide(
        &mut self,
        run: &mut Run,
        x: &Point,
        outcome: Outcome,
        fresh: bool,
    ) -> Flow<Option<bool>> {
        let Outcome { residual, pull, error, solved, at_rounding, .. } = outcome;
        if fresh && self.memory.overshoots(run, x, outcome) {
            return self.bisect(run, x, outcome.length).map(Some);
        }
        let Memory { trial, other, .. } = &mut *self.memory;
        // Either test suffices: the residual falls, or y is near the resolvent of x.
        let fall = if self.idle < IDLE { 1.0 - 1e-4 } else { 0.1 };
        if residual < fall || solved && error <= 0.5 * pull {
            if fresh && residual > 0.05 && error > 2.0 * pull && !at_rounding {
                search::extend(run, x, trial, other)?;
                self.memory.note_step(x);
            }
            self.adapt(run.settings.order, outcome);
            return Ok(Some(true));
        }
        if !fresh || at_rounding {
            self.derivatives = Derivatives::Missing;
            return Ok(Some(fresh && trial.is_finite()));
        }
        if run.runs_away() && residual.is_finite() && search::is_blurred(run, x, trial) {
            return Ok(None);
        }
        self.shorten(run, x, outcome)
    }

    /// Cuts a step that overshoots back to where the residual turns round.
    fn bisect(&mut self, run: &mut Run, x: &Point, length: f64) -> Flow<bool> {
        let Memory { trial, other, .. } = &mut *self.memory;
        let t = search::bisect(run, x, trial, other)?;
        let taken = other.is_finite()
            && other.x != x.x
            && merit(run, &other.v) <= (1.0 + 1e-9) * merit(run, &x.v);
        if taken {
            std::mem::swap(trial, other);
        }
        self.stretch = if taken { 2.0 * t } else { t.min(0.5) };
        self.trust = self.stretch * length;
        self.derivatives = if taken { Derivatives::Missing } else { Derivatives::Current };
        Ok(taken)
    }

    /// Cuts a rejected step back to where the model holds.
    fn shorten(&mut self, run: &mut Run, x: &Point, outcome: Outcome) -> Flow<Option<bool>> {
        let Memory { trial, other, buffers, .. } = &mut *self.memory;
        let (t, taken) = if outcome.length > 0.0 && outcome.length.is_finite() {
            search::shorten(run, x, trial, other, buffers)?
        } else {
            (1.0, false)
        };
        if !outcome.solved {
            self.mu = (100.0 * self.mu).max(1e-4);
        }
        if t < search::NEARLY {
            self.stretch = if taken { 2.0 * t } else { t };
            self.trust = self.stretch * outcome.length;
        }
        self.derivatives = if taken { Derivatives::Missing } else { Derivatives::Current };
        Ok((t > 0.0 && self.mu <= 1e8).then_some(taken))
    }

    /// Brings the derivatives and the scaling up to date.
    fn prepare(&mut self, run: &mut Run, x: &Point) -> Flow {
        if !run.stepper.is_intact() {
            self.derivatives = Derivatives::Missing;
        }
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

    /// After an accepted step, relaxes whichever regulariser held it back.
    fn adapt(&mut self, order: usize, outcome: Outcome) {
        let Outcome { length, residual, pull, error, .. } = outcome;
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
        let limit = if self.memory.last.len() < LARGE { REUSE } else { REUSE_IF_LARGE };
        let reuse = error.min(residual) <= limit && residual <= 0.1 && age <= MOST_REUSES;
        self.derivatives = if reuse { Derivatives::Old(age) } else { Derivatives::Missing };
    }
}
