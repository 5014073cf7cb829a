//! Decides when the steps have stopped gaining.

use super::trial::Outcome;
use crate::methods::driver::Run;
use crate::problem::Point;

/// Steps that run away multiply the distance that is ruled out by this factor well within their patience.
const FARTHER: f64 = 16.0;
/// So many steps in a row that rounding keeps from gaining end the run.
const AT_ROUNDING: usize = 3;
/// The scaling changes from step to step, so steps that each lower the scaled residual can cycle. That
/// is suspected after so many that do not lower the least residual by this share.
const CYCLE: (usize, f64) = (6, 0.01);

pub(super) struct Progress {
    /// The residual, the scaled residual and the distance ruled out at the last gain, and the steps since.
    residual: f64,
    scaled: f64,
    distance: f64,
    idle: usize,
    patience: usize,
    /// The least residual, and the accepted steps since it fell.
    record: (f64, usize),
    at_rounding: usize,
}

impl Progress {
    pub fn new(run: &Run, x: &Point, patience: usize) -> Self {
        let (residual, distance) = (x.residual, run.ruled_out());
        let (scaled, record) = (f64::INFINITY, (residual, 0));
        Self { residual, scaled, distance, idle: 0, patience, record, at_rounding: 0 }
    }

    /// Notes a step, after which the run is at x.
    pub fn count(&mut self, x: &Point, accepted: bool, outcome: Outcome) {
        let stuck = outcome.at_rounding || outcome.length == 0.0 && outcome.solved;
        self.at_rounding = if stuck && outcome.residual > 0.5 { self.at_rounding + 1 } else { 0 };
        let (least, since) = self.record;
        let fell = x.residual < (1.0 - CYCLE.1) * least;
        self.record = (least.min(x.residual), if fell { 0 } else { since + usize::from(accepted) });
    }

    pub fn may_cycle(&self) -> bool {
        self.record.1 >= CYCLE.0
    }

    /// A gain is a residual that halves, or a solution shown to be much farther. The scaled residual only
    /// buys time, since its norm changes from step to step.
    pub fn continues(&mut self, run: &Run, x: &Point) -> bool {
        let scaled = run.stepper.scale.residual(&x.v);
        if x.residual < 0.5 * self.residual || run.ruled_out() > FARTHER * self.distance {
            self.residual = self.residual.min(x.residual);
            (self.distance, self.scaled, self.idle) = (run.ruled_out(), scaled, 0);
        } else if scaled < 0.5 * self.scaled {
            (self.scaled, self.idle) = (scaled, 0);
        } else {
            self.idle += 1;
        }
        self.idle < self.patience && self.at_rounding < AT_ROUNDING && x.residual > 0.0
    }
}
