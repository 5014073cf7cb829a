//! From a theorem's rate to its schedule, and what it means when a schedule ends.

use super::constants::Constants;
use super::{Run, Stop};
use crate::error::{Error, Reason};
use crate::problem::Point;
use crate::solution::Schedule;

/// After T iterations the residual is at most constant·LDᵖ/T^exponent.
#[derive(Clone, Copy)]
pub(super) struct Rate {
    pub order: usize,
    pub constant: f64,
    pub exponent: f64,
}

impl Rate {
    /// The schedule for the user's T or tolerance, without its step. `None` unless L, D and one of
    /// those are known.
    pub fn schedule(self, run: &Run, margin: f64) -> Option<Schedule> {
        let Constants { lipschitz, distance, .. } = Constants::new(run);
        let (lipschitz, distance) = (lipschitz?, distance?);
        let first = self.constant * lipschitz * distance.powi(self.order as i32);
        let needed = |tolerance: f64| {
            ((first / tolerance).powf(self.exponent.recip()).ceil() as usize).max(1)
        };
        let iterations = run.settings.iterations.or(run.settings.tolerance.map(needed))?;
        let (bound, regularization) =
            (first / (iterations as f64).powf(self.exponent), margin * lipschitz);
        Some(Schedule { iterations, step: None, regularization, lipschitz, distance, bound })
    }

    /// The greatest D for which T iterations are sure to reach `residual`.
    pub fn reach(self, lipschitz: f64, iterations: usize, residual: f64) -> f64 {
        let root = |value: f64| value.powf((self.order as f64).recip());
        root(residual * (iterations as f64).powf(self.exponent) / self.constant) / root(lipschitz)
    }
}

/// Starts to follow `schedule`, unless its numbers are out of range.
pub(super) fn begin(run: &mut Run, schedule: Schedule) -> Result<(), Stop> {
    let Schedule { step, regularization, lipschitz, distance, .. } = schedule;
    if !(step.unwrap_or(1.0).is_normal() && regularization.is_normal()) {
        let problem = format!(
            "is {lipschitz:e} and distance is {distance:e}, for which the schedule overflows; \
             rescale the problem, or leave them unset"
        );
        return Err(Error::invalid("lipschitz", problem).into());
    }
    run.schedule = Some(schedule);
    Ok(())
}

/// The ending of a schedule that has run out, with `output` as the point of its theorem.
pub(super) fn end(run: &mut Run, schedule: &Schedule, output: &Point) -> Stop {
    if run.settings.iterations.is_some() {
        run.keep(output);
        return Stop::Unfinished(Reason::Iterations);
    }
    // Every step has respected L. So unless rounding or monotonicity is at fault, D is.
    match run.stalled_at_best() {
        Stop::Failed if run.settings.distance.is_some() && !run.is_disproved() => {
            let Schedule { distance, bound, .. } = schedule;
            let problem = format!(
                "is {distance}, but the run missed the residual of {bound:.3e} that this guarantees \
                 for a monotone F; raise it, or leave it unset"
            );
            Error::invalid("distance", problem).into()
        }
        stop => stop,
    }
}
