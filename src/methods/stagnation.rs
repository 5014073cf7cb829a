//! Ends a slow method whose residual has stopped halving for a reason.

use super::driver::{Flow, Run};
use crate::certificate::NOISE;
use crate::problem::Point;

/// Idle steps before the first check, before a diagnosis is accepted, and before a level residual
/// counts as a stall. Checks come when the idle steps have doubled.
const FIRST_CHECK: usize = 32;
const DIAGNOSE: usize = 1024;
const LEVEL: usize = 4096;
/// A residual is level if it has fallen by less than this share since the check before.
const FLAT: f64 = 1e-3;
/// No step lowers a residual within this factor of its rounding error.
const ROUNDING_MARGIN: f64 = 4.0;

#[derive(Default)]
pub(super) struct Stagnation {
    /// The best residual at the last progress, and the steps since.
    mark: Option<f64>,
    idle: usize,
    /// The least residual since the last check, and between the two checks before.
    least: [f64; 2],
    stuck: bool,
}

impl Stagnation {
    /// A step of this share of the length of x is lost in its rounding.
    pub const NEGLIGIBLE_STEP: f64 = ROUNDING_MARGIN * NOISE;

    /// Counts a step that reached y. It is `stuck` if it was lost short of its solution. A schedule may
    /// be idle for long, and so may first-order steps on their way along a flat direction.
    pub fn check(&mut self, run: &mut Run, y: &Point, stuck: bool) -> Flow {
        if self.mark.is_none_or(|mark| run.best().residual < 0.5 * mark) {
            *self = Self { mark: Some(run.best().residual), ..Self::default() };
        }
        self.idle += 1;
        self.stuck |= stuck;
        self.least[0] = self.least[0].min(y.residual);
        if self.idle < FIRST_CHECK || !self.idle.is_power_of_two() {
            return Ok(());
        }
        let [now, before] = self.least;
        self.least = [f64::INFINITY, now];
        let level = self.idle >= LEVEL && now > (1.0 - FLAT) * before && run.settings.order > 1;
        let diagnosed = self.idle >= DIAGNOSE && (run.is_disproved() || run.has_no_solution());
        let (has_stalled, best) = (self.stuck || diagnosed || level, run.best().clone());
        if has_stalled && run.schedule.is_none()
            || best.residual <= ROUNDING_MARGIN * run.rounding(&best)
        {
            return Err(run.stalled_at_best());
        }
        Ok(())
    }
}
