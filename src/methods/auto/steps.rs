//! Adaptive tensor steps, each anchored at its own start.
//!
//! A step is taken if the residual falls, or if it is an inexact proximal step. One that falls short is
//! lengthened, and one that fails is cut back. All lengths and residuals are scaled by the
//! equilibration of the Jacobian.

use super::search::{self, merit};
use super::trial::{Memory, Outcome};
use super::trust::{FAST, Trust};
use super::watch::Watch;
use super::{LARGE, interior};
use crate::linalg::vector::distance;
use crate::methods::driver::{Flow, Run, Stop};
use crate::problem::Point;
use crate::solution::Event;
use crate::step::{Effort, Regulariser};

/// Steps without progress after which a run of them ends: the first, a restart, and one that finishes
/// for another strategy.
const PATIENCE: [usize; 3] = [20, 10, 3];
/// Other strategies try to finish each time that their own measure has fallen by this factor.
pub(super) const NEARER: f64 = 1e-3;
/// The share by which the residual must fall.
const SUFFICIENT: f64 = 1e-4;
/// Newton's step leaves at least a quarter of the residual of a multiple root or an exponential.
const SHORT: f64 = 0.05;
/// A Jacobian serves for another step if the model erred by less than this part of the residual. A
/// large problem allows the second, since its Jacobians cost many steps.
const REUSE: [f64; 2] = [1e-4, 1e-2];

/// What is known of the derivatives at the current point.
#[derive(Clone, Copy, PartialEq)]
enum Derivatives {
    Missing,
    /// Taken here, for a step that was rejected.
    Current,
    /// Taken at an earlier point, and still accurate.
    Old,
}

/// Takes steps from x, and moves it, for as long as they make progress.
pub(super) fn persist(run: &mut Run, x: &mut Point, memory: &mut Memory) -> Flow {
    take(run, x, memory, PATIENCE[0])
}

/// Takes steps from the best point, unless they have begun there before.
pub(super) fn restart(run: &mut Run, memory: &mut Memory) -> Flow {
    let mut best = run.best().clone();
    if best.x == run.origin().x {
        return Ok(());
    }
    run.report(Event::Restart, &best, 0.0)?;
    take(run, &mut best, memory, PATIENCE[1])
}

/// Takes steps from a point that another strategy has reached, for as long as they converge.
pub(super) fn finish(run: &mut Run, x: &Point, memory: &mut Memory) -> Flow {
    take(run, &mut x.clone(), memory, PATIENCE[2])
}

/// A run whose end is refused goes on once more, from the point that the certificate suggests.
fn take(run: &mut Run, x: &mut Point, memory: &mut Memory, patience: usize) -> Flow {
    // On a cost that is not convex, only steps near a minimum are of use.
    let astray = |run: &Run| run.is_misled() || patience > PATIENCE[2] && run.is_not_convex();
    for round in 0..2 {
        run.begin_afresh();
        memory.resize(run.dim());
        let barrier = patience == PATIENCE[0] && round == 0;
        let (trust, watch) = (Trust::new(), Watch::new(run, x, patience));
        let mut steps = Steps { memory, derivatives: Derivatives::Missing, trust, watch, barrier };
        while steps.advance(run, x)? && steps.watch.is_patient(run, x) && !astray(run) {}
        match run.stalled(x) {
            Stop::Failed => {}
            stop => return Err(stop),
        }
        let Some(lead) = run.lead.take().filter(|_| !run.runs_away()) else { break };
        *x = lead;
    }
    Ok(())
}

struct Steps<'m> {
    memory: &'m mut Memory,
    derivatives: Derivatives,
    trust: Trust,
    watch: Watch,
    /// Whether the interior-point method on F may still take over from a step that fails.
    barrier: bool,
}

impl Steps<'_> {
    /// Tries one step from x, and moves x if it is accepted. False when no step can help.
    fn advance(&mut self, run: &mut Run, x: &mut Point) -> Flow<bool> {
        self.prepare(run, x)?;
        let (order, fresh) = (run.settings.order, self.derivatives != Derivatives::Old);
        let m = self.trust.coefficient(order, run.stepper.scale.residual(&x.v));
        let regulariser = Regulariser { mu: self.trust.mu, anchor: &x.x, m, order };
        let barrier = self.barrier && interior::suits(run);
        let effort = if barrier { Effort::Newton } else { Effort::Full };
        let outcome = self.memory.try_step(run, x, regulariser, (fresh, effort))?;
        if barrier && !(outcome.solved && (outcome.residual < 1.0 || !fresh || outcome.at_rounding))
        {
            (self.barrier, self.derivatives) = (false, Derivatives::Missing);
            interior::follow(run, x)?;
            return Ok(true);
        }
        let Some(accepted) = self.decide(run, x, outcome, fresh)? else { return Ok(false) };

        let trial = &mut self.memory.trial;
        let step = distance(&trial.x, &x.x);
        if accepted {
            let halved = merit(run, &trial.v) <= 0.5 * merit(run, &x.v);
            std::mem::swap(x, trial);
            run.report(if halved { Event::Restart } else { Event::Step }, x, step)?;
        } else {
            run.report(Event::Rejected, trial, step)?;
        }
        self.watch.count(x, accepted, outcome);
        Ok(true)
    }

    /// Whether to move to the trial point, which a search may replace. `None` if no step can help.
    fn decide(
        &mut self,
        run: &mut Run,
        x: &Point,
        outcome: Outcome,
        fresh: bool,
    ) -> Flow<Option<bool>> {
        let Outcome { length, residual, error, solved, at_rounding, .. } = outcome;
        let enough = if self.watch.may_cycle() { FAST } else { 1.0 - SUFFICIENT };
        let (t, taken) = if fresh && self.memory.overshoots(run, x, outcome) {
            search::turn_back(run, x, self.memory)?
        } else if residual < enough || solved && outcome.is_proximal() {
            if fresh && residual > SHORT && !at_rounding {
                search::extend(run, x, self.memory)?;
                self.memory.note_step(x);
            }
            self.trust.relax(run.settings.order, outcome);
            let reuse = error.min(residual).max(outcome.linear)
                <= REUSE[usize::from(run.dim() >= LARGE)]
                && residual <= FAST;
            self.derivatives = if reuse { Derivatives::Old } else { Derivatives::Missing };
            return Ok(Some(true));
        } else if !fresh || at_rounding {
            self.derivatives = Derivatives::Missing;
            return Ok(Some(fresh && self.memory.trial.is_finite()));
        } else if !solved && !self.trust.stiffen() {
            return Ok(None);
        } else if length > 0.0 && length.is_finite() {
            search::shorten(run, x, self.memory)?
        } else {
            (1.0, false)
        };
        if t < search::NEARLY {
            self.trust.restrict(if taken { 2.0 * t } else { t }, length);
        }
        self.derivatives = if taken { Derivatives::Missing } else { Derivatives::Current };
        Ok((t > 0.0).then_some(taken))
    }

    /// Brings the derivatives and the scaling up to date.
    fn prepare(&mut self, run: &mut Run, x: &Point) -> Flow {
        if !run.stepper.is_intact() {
            self.derivatives = Derivatives::Missing;
        }
        match self.derivatives {
            Derivatives::Missing => run.expand(x, self.trust.radius)?,
            Derivatives::Current => {
                run.charge()?;
                run.stepper.equilibrate(run.problem, x, self.trust.radius);
            }
            Derivatives::Old => return Ok(()),
        }
        self.trust.rescale(run.stepper.scale.length(&self.memory.last));
        Ok(())
    }
}
