//! `Auto`: adaptive tensor steps, with a Halpern safeguard.
//!
//! The steps solve most problems, and then nothing else runs. At the first that fails, plain Newton steps get their
//! turn. When the steps stop gaining after that, the other strategies are tried in turn. After each, the safeguard gets
//! as many calls as have been spent without it, for as long as F may be monotone.

mod descent;
mod first_order;
mod flow;
mod interior;
mod minimum;
mod path;
mod plain;
mod primal_dual;
mod progress;
mod rules;
mod safeguard;
mod search;
mod stabilised;
mod steps;
mod transient;
mod trial;
mod trust;
mod undamped;

use std::convert::Infallible;

use super::driver::{Flow, Run, Stop};
use crate::problem::Point;
use crate::solution::Event;
use descent::Direction::Marquardt;
use descent::Units::{Equilibrated, Terms};
pub(super) use minimum::settle;
use safeguard::Safeguard;
use steps::Status;
pub(super) use trial::Memory;

#[derive(Clone, Copy, Debug)]
enum Strategy {
    /// Tensor steps from the best point, with all their estimates forgotten.
    Restart,
    /// Descent on the backward error, if the best point is near a solution.
    Refine,
    /// The plain descents on a merit function, from the start, unless they have been tried.
    Descents,
    /// Levenberg-Marquardt in equilibrated units, from the start.
    Marquardt,
    /// Short steps along −F, from the start.
    Flow,
    /// The anchored path from the start. Each attempt takes more care.
    Path(u64),
}

const STRATEGIES: [Strategy; 7] = [
    Strategy::Restart,
    Strategy::Refine,
    Strategy::Descents,
    Strategy::Flow,
    Strategy::Path(0),
    Strategy::Marquardt,
    Strategy::Path(1),
];

/// Unless F is linear, this many strategies are tried before a direction of recession is sought.
const TRIED_FIRST: usize = 3;

pub(super) fn solve(run: &mut Run, x: &mut Point, memory: &mut Memory) -> Flow<Infallible> {
    if run.settings.order == 1 {
        primal_dual::solve(run, x)?;
        return first_order::solve(run, x);
    }
    if !run.begins_matrix_free(x)? {
        first_order::approach(run, x)?;
    }
    let has_descended =
        steps::begin(run, x, memory)? == Status::Failed && plain::solve(run, x, memory)?;
    let (start, mut safeguard) = (&run.origin().clone(), Safeguard::new(run));
    let tried_first = if run.stepper.expansion.is_linear() { 0 } else { TRIED_FIRST };
    for k in 0.. {
        if run.is_not_convex() || k >= tried_first && run.has_no_solution() {
            break;
        }
        run.leave_tail();
        if let Some(behind) = run.take_sign_change() {
            run.report(Event::Restart, &behind, 0.0)?;
            steps::finish(run, &behind, memory)?;
        }
        let strategy = STRATEGIES.get(k).copied();
        match strategy {
            Some(Strategy::Restart) => steps::restart(run, memory)?,
            Some(Strategy::Refine) => {
                if let Some(best) = run.near_miss() {
                    descent::descend(run, &best, (Marquardt, Terms), memory)?;
                }
            }
            Some(Strategy::Descents) if has_descended => continue,
            Some(Strategy::Descents) => plain::descents(run, start, memory)?,
            Some(Strategy::Marquardt) => {
                descent::descend(run, start, (Marquardt, Equilibrated), memory)?
            }
            Some(Strategy::Flow) => flow::follow(run, start, memory)?,
            Some(Strategy::Path(attempt)) => path::follow(run, start, attempt, memory)?,
            None if safeguard.can_help(run) => {}
            None => break,
        }
        safeguard.take_turn(run, memory)?;
    }
    Err(Stop::Failed)
}

/// After matrix-free steps have failed, solves again with the Jacobian: from their best point if they came near.
pub(super) fn repeat_with_matrix(run: &mut Run, stop: Stop, memory: &mut Memory) -> Stop {
    match matches!(stop, Stop::Failed).then(|| run.take_matrix()) {
        Some(Ok(true)) => {}
        Some(Err(stop)) => return stop,
        _ => return stop,
    }
    let is_near = run.best().residual <= steps::NEARER * run.origin().residual;
    let mut x = if is_near { run.best() } else { run.origin() }.clone();
    let Err(stop) = solve(run, &mut x, memory);
    settle(run, stop, memory)
}
