//! Adaptive tensor steps, each anchored at its own start.
//!
//! A step is taken if the residual falls, if it is an inexact proximal step, or if the next would be much shorter.
//! One that falls short is lengthened, and one that fails is cut back. All lengths and residuals are scaled by the
//! equilibration of the Jacobian.

use super::progress::Progress;
use super::rules::SUFFICIENT;
use super::trial::{FAST, LARGE, Memory, Outcome, merit};
use super::trust::Trust;
use super::{interior, search};
use crate::linalg::vector::distance;
use crate::methods::driver::{Flow, Run, Stop};
use crate::problem::Point;
use crate::solution::Event;
use crate::step::{Effort, Regulariser};

/// Other strategies try to finish each time that their own measure has fallen by this factor.
pub(super) const NEARER: f64 = 1e-3;
/// Newton's step leaves at least a quarter of the residual of a multiple root or an exponential.
const SHORT: f64 = 0.05;
/// A Jacobian serves for another step if the model erred by less than this part of the residual. A
/// large problem allows the second, since its Jacobians cost many steps. Products cost the same at any point.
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

/// The part that a run of steps plays.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    /// It begins the solve, and ends at the first step that fails, unless F is linear and may be monotone.
    First,
    /// It goes on after that.
    Second,
    Restart,
    /// It finishes for another strategy.
    Finish,
}

impl Role {
    /// The steps without progress after which the run ends.
    fn patience(self) -> usize {
        match self {
            Self::First | Self::Second => 20,
            Self::Restart => 10,
            Self::Finish => 3,
        }
    }
}

/// How a step, or a run of them, has ended.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Status {
    Going,
    /// No step can help.
    Stalled,
    /// One of the first steps has failed.
    Failed,
}

/// Takes the first steps from x, and moves it, for as long as they make progress.
pub(super) fn begin(run: &mut Run, x: &mut Point, memory: &mut Memory) -> Flow<Status> {
    take(run, x, memory, Role::First)
}

/// Goes on from where those have failed.
pub(super) fn resume(run: &mut Run, x: &mut Point, memory: &mut Memory) -> Flow {
    take(run, x, memory, Role::Second).map(drop)
}

/// Takes steps from the best point, unless they have begun there before.
pub(super) fn restart(run: &mut Run, memory: &mut Memory) -> Flow {
    let mut best = run.best().clone();
    if best.x == run.origin().x {
        return Ok(());
    }
    run.report(Event::Restart, &best, 0.0)?;
    take(run, &mut best, memory, Role::Restart).map(drop)
}

/// Takes steps from a point that another strategy has reached, for as long as they converge.
pub(super) fn finish(run: &mut Run, x: &Point, memory: &mut Memory) -> Flow {
    take(run, &mut x.clone(), memory, Role::Finish).map(drop)
}

/// A run whose end is refused goes on once more, from the point that the stopping test suggests.
fn take(run: &mut Run, x: &mut Point, memory: &mut Memory, role: Role) -> Flow<Status> {
    // On a cost that is not convex, only steps near a minimum are of use.
    let is_useless = |run: &Run| run.is_refused() || role != Role::Finish && run.is_not_convex();
    for round in 0..2 {
        run.begin_afresh();
        memory.resize(run.dim());
        let mut steps = Steps {
            memory,
            derivatives: Derivatives::Missing,
            trust: Trust::new(),
            progress: Progress::new(run, x, role.patience()),
            barrier: matches!(role, Role::First | Role::Second) && round == 0,
            role,
            is_new: role == Role::First && round == 0 && !run.stepper.linear().is_warm(),
            has_approached: role == Role::First && round == 0 && x.x != run.origin().x,
        };
        loop {
            match steps.advance(run, x)? {
                Status::Going if steps.progress.continues(run, x) && !is_useless(run) => {}
                Status::Failed => return Ok(Status::Failed),
                _ => break,
            }
        }
        match run.stalled(x) {
            Stop::Failed => {}
            stop => return Err(stop),
        }
        let Some(smaller) = run.suggestion.take().filter(|_| !run.runs_away()) else { break };
        *x = smaller;
    }
    Ok(Status::Stalled)
}

struct Steps<'m> {
    memory: &'m mut Memory,
    derivatives: Derivatives,
    trust: Trust,
    progress: Progress,
    /// Whether the interior-point method on F may still take over from a step that fails.
    barrier: bool,
    role: Role,
    /// Whether no Jacobian has been seen yet, in this solve or an earlier one.
    is_new: bool,
    /// Whether first-order steps have just moved the start.
    has_approached: bool,
}

impl Steps<'_> {
    /// Tries one step from x, and moves x if it is accepted.
    fn advance(&mut self, run: &mut Run, x: &mut Point) -> Flow<Status> {
        self.prepare(run, x)?;
        if std::mem::take(&mut self.is_new) && run.stepper.expansion.jacobian.is_scrambled() {
            // At the start itself, slopes may be 0 or equal by accident.
            let mut near = x.x.clone();
            run.problem.geometry.move_inside(&mut near, NEARER);
            let near = run.point_at(|i| near[i]);
            run.expand(if near.is_finite() { &near } else { x }, f64::INFINITY)?;
            run.match_equations();
            return Ok(self.return_to_start(run, x));
        }
        let (order, fresh) = (run.settings.order, self.derivatives != Derivatives::Old);
        let m = self.trust.coefficient(order, run.stepper.scale.residual(&x.v));
        let regulariser = Regulariser { mu: self.trust.mu, anchor: &x.x, m, order };
        let is_first = self.role == Role::First && !run.has_cost();
        let is_linear = run.stepper.expansion.is_linear();
        let barrier = self.barrier && interior::suits(run);
        // The model of a nonlinear F may have no solution, and plain steps get their turn before that is sought.
        let effort = match self.role {
            _ if barrier || is_first && !is_linear => Effort::Newton,
            Role::First | Role::Finish if !run.has_cost() => Effort::Cautious,
            _ => Effort::Full,
        };
        let outcome = self.memory.try_step(run, x, regulariser, (fresh, effort))?;
        let may_be_monotone = |run: &Run| run.stepper.may_be_monotone(run.problem.geometry);
        // First-order steps lead nearer a solution only if F is monotone.
        if std::mem::take(&mut self.has_approached)
            && outcome.residual > FAST
            && (run.is_matrix_free() || !may_be_monotone(run))
        {
            return Ok(self.return_to_start(run, x));
        }
        if barrier
            && !(outcome.solved && (outcome.residual < 1.0 || !fresh || outcome.at_rounding))
            && !(is_first && run.stepper.expansion.jacobian.is_upwind())
            && may_be_monotone(run)
        {
            (self.barrier, self.derivatives) = (false, Derivatives::Missing);
            interior::follow(run, x)?;
            return Ok(Status::Going);
        }
        if is_first
            && fresh
            && (outcome.has_failed() || !outcome.solved)
            && !(is_linear && may_be_monotone(run) || self.memory.contracts(run, outcome))
        {
            run.report(Event::Rejected, &self.memory.trial, distance(&self.memory.trial.x, &x.x))?;
            return Ok(Status::Failed);
        }
        let Some(accepted) = self.decide(run, x, outcome, fresh)? else {
            return Ok(Status::Stalled);
        };

        let trial = &mut self.memory.trial;
        let step = distance(&trial.x, &x.x);
        if accepted {
            let halved = merit(run, &trial.v) <= 0.5 * merit(run, &x.v);
            std::mem::swap(x, trial);
            run.report(if halved { Event::Restart } else { Event::Step }, x, step)?;
        } else {
            run.report(Event::Rejected, trial, step)?;
        }
        self.progress.count(x, accepted, outcome);
        Ok(Status::Going)
    }

    fn return_to_start(&mut self, run: &Run, x: &mut Point) -> Status {
        x.copy_from(run.origin());
        (self.derivatives, self.has_approached) = (Derivatives::Missing, false);
        self.progress = Progress::new(run, x, self.role.patience());
        Status::Going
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
        let enough = if self.progress.may_cycle() { FAST } else { 1.0 - SUFFICIENT };
        let (t, taken) = if fresh && search::overshoots(run, x, &self.memory.trial, outcome) {
            search::turn_back(run, x, self.memory)?
        } else if residual < enough || solved && outcome.is_proximal() {
            if fresh && residual > SHORT && !at_rounding {
                search::extend(run, x, self.memory)?;
                self.memory.note_step(x);
            }
            self.trust.relax(run.settings.order, outcome);
            let reuse = error.min(residual).max(outcome.linear)
                <= REUSE[usize::from(run.dim() >= LARGE)]
                && residual <= FAST
                && !run.is_matrix_free();
            self.derivatives = if reuse { Derivatives::Old } else { Derivatives::Missing };
            return Ok(Some(true));
        } else if !fresh || at_rounding {
            self.derivatives = Derivatives::Missing;
            return Ok(Some(fresh && self.memory.trial.is_finite()));
        } else if !self.progress.may_cycle() && self.memory.contracts(run, outcome) {
            self.derivatives = Derivatives::Missing;
            return Ok(Some(true));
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
                run.equilibrate(x, self.trust.radius);
            }
            Derivatives::Old => return Ok(()),
        }
        self.trust.rescale(run.stepper.scale.length(&self.memory.last));
        Ok(())
    }
}
