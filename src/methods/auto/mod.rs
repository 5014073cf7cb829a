//! `Auto`: restarted Halpern iteration that estimates every constant.
//!
//! While the residual falls, every tensor step restarts the iteration at its own end, which makes
//! it superlinear. When that stops, epochs of the anchored iteration take over, for twice as long
//! each time.

mod approach;
mod extrapolation;
mod first_order;
mod search;
mod steps;
mod trial;
mod watch;

use std::convert::Infallible;

use super::halpern::{self, Scheme};
use super::{Flow, RestartedNpe, Run, Stop};
use crate::linalg::vector::distance;
use crate::problem::Point;
use crate::solution::Event;
use steps::Steps;
pub(super) use trial::Memory;
use watch::Watch;

/// From this many variables on, Jacobians and factorisations are worth saving.
const LARGE: usize = 256;
/// Rounds in a row that may fail to halve the residual.
const ROUNDS: u32 = 6;
/// Halpern iterations in the first turn of the safeguard. Each later turn has twice as many.
const SAFEGUARD: usize = 8;

pub(super) fn solve(run: &mut Run, x: &mut Point, memory: &mut Memory) -> Flow<Infallible> {
    if run.settings.order == 1 {
        return first_order::solve(run, x);
    }
    approach::approach(run, x)?;
    let (mut failures, mut budget, mut before) = (0, SAFEGUARD, run.best().residual);
    loop {
        let (mut steps, mut watch) = (Steps::new(memory, run.dim()), Watch::new(run, x));
        while steps.advance(run, x)? && watch.is_patient(run, x) && run.lead.is_none() {}
        if let Some(lead) = run.lead.take().filter(|_| failures < ROUNDS && !run.runs_away()) {
            (*x, failures) = (lead, failures + 1);
            continue;
        }
        let stop = run.stalled(x);
        failures = if run.best().residual < 0.5 * before { 0 } else { failures + 1 };
        let hopeless = run.runs_away() || failures > 0 && run.is_disproved() || failures >= ROUNDS;
        if hopeless || !matches!(stop, Stop::Failed) {
            return Err(stop);
        }
        before = run.best().residual;
        let back = distance(&x.x, &run.best().x);
        x.copy_from(run.best());
        if run.is_disproved() {
            // The safeguard rests on monotonicity, so the steps start afresh instead.
            continue;
        }
        run.report(Event::Anchor, x, back)?;
        match halpern::epochs(run, x, Scheme::Halpern, &RestartedNpe, budget) {
            Ok(()) => budget = budget.saturating_mul(2),
            Err(Stop::Failed) => x.copy_from(run.best()),
            Err(stop) => return Err(stop),
        }
    }
}
