//! The anchored path 0 ∈ F(x) + μ(x − x0) + N(x), followed by arclength as μ falls to 0.
//!
//! Where F is not monotone the path folds, so μ may have to rise on the way. On a bounded set it still
//! reaches a solution from almost every anchor (Chow, Mallet-Paret and Yorke; Billups and Watson).
//! Tensor steps take over at its end.

mod homotopy;
mod tracker;

use super::steps;
use super::trial::Memory;
use crate::methods::driver::{Flow, Run};
use crate::problem::Point;
use crate::solution::Event;
use homotopy::Homotopy;
use tracker::Tracker;

/// The tensor steps are tried each time that ln μ has fallen by this much.
const DESCENT: f64 = 3.0;
/// The oracle calls allowed for each variable, and in all.
const CALLS_EACH: usize = 40;
const MOST_CALLS: usize = 2000;

/// Follows the path from `anchor`. Each `attempt` displaces it differently, and takes more care.
pub(super) fn follow(run: &mut Run, anchor: &Point, attempt: u64, memory: &mut Memory) -> Flow {
    let limit = run.oracle_calls() + (CALLS_EACH * run.dim()).min(MOST_CALLS);
    let homotopy = Homotopy::new(run, anchor, attempt)?;
    let Some(mut tracker) = Tracker::start(run, &homotopy, attempt)? else { return Ok(()) };
    let (mut highest, mut tried) = (tracker.level(), tracker.level());
    // After such a fall of μ, the anchor is lost in rounding.
    while tracker.level() > highest + f64::EPSILON.ln() {
        let Some(length) = tracker.advance(run, limit)? else { break };
        run.report(Event::Path, tracker.point(), length)?;
        (highest, tried) = (highest.max(tracker.level()), tried.max(tracker.level()));
        if tracker.level() < tried - DESCENT {
            tried = tracker.level();
            finish(run, &tracker, memory)?;
        }
    }
    finish(run, &tracker, memory)
}

/// The smoothing keeps every variable off its bounds, so the steps start from the plain projection.
fn finish(run: &mut Run, tracker: &Tracker, memory: &mut Memory) -> Flow {
    let projected = run.point_at(|i| tracker.z()[i]);
    let smoothed = tracker.point();
    steps::finish(
        run,
        if projected.residual < smoothed.residual { &projected } else { smoothed },
        memory,
    )
}
