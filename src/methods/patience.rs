//! Ends a slow method whose residual has stopped halving for a reason.

use super::driver::{Flow, Run};
use crate::certificate::NOISE;
use crate::problem::Point;

/// Idle steps before the first look, before a diagnosis is accepted, and before a level residual
/// counts as a stall. Looks come when the idle steps have doubled.
const LOOK: usize = 32;
const DIAGNOSE: usize = 1024;
const LEVEL: usize = 4096;
/// A residual is level if it has fallen by less than this share since the look before.
const FLAT: f64 = 1e-3;
/// No step lowers a residual within this factor of its rounding error.
const DROWNED: f64 = 4.0;

#[derive(Default)]
pub(super) struct Patience {
    /// The best residual at the last progress, and the steps since.
    mark: Option<f64>,
    idle: usize,
    /// The least residual since the last look, and between the two looks before.
    least: [f64; 2],
    stuck: bool,
}

impl Patience {
    /// A step of this share of the length of x is lost in its rounding.
    pub const LOST: f64 = DROWNED * NOISE;

    /// Counts a step that reached y. It is `stuck` if it was lost short of its solution. A schedule may
    /// be idle for long, and so may first-order steps on their way along a flat direction.
    pub fn watch(&mut self, run: &mut Run, y: &Point, stuck: bool) -> Flow {
        if self.mark.is_none_or(|mark| run.best().residual < 0.5 * mark) {
            *self = Self { mark: Some(run.best().residual), ..Self::default() };
        }
        self.idle += 1;
        self.stuck |= stuck;
        self.least[0] = self.least[0].min(y.residual);
        if self.idle < LOOK || !self.idle.is_power_of_two() {
            return Ok(());
        }
        let [now, before] = self.least;
        self.least = [f64::INFINITY, now];
        let level = self.idle >= LEVEL && now > (1.0 - FLAT) * before && run.settings.order > 1;
        let diagnosed = self.idle >= DIAGNOSE && (run.is_disproved() || run.runs_away());
        let (hopeless, best) = (self.stuck || diagnosed || level, run.best().clone());
        if hopeless && run.schedule.is_none() || best.residual <= DROWNED * run.rounding(&best) {
            return Err(run.stalled_at_best());
        }
        Ok(())
    }
}
