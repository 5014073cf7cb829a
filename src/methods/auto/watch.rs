//! Decides when the restarts have stopped making progress.

use crate::methods::Run;
use crate::problem::Point;

/// Iterations without progress before the safeguard takes over.
const PATIENCE: f64 = 30.0;

pub(super) struct Watch {
    /// The residual, and the distance ruled out, at the last progress.
    residual: f64,
    distance: f64,
    /// The scaled residual then.
    scaled: f64,
    idle: f64,
}

impl Watch {
    pub fn new(run: &Run, x: &Point) -> Self {
        Self { residual: x.residual, distance: run.ruled_out(), scaled: f64::INFINITY, idle: 0.0 }
    }

    /// Progress is a residual that halves, or a solution shown to be twice as far. The scaled
    /// residual only buys time, since its norm changes from step to step.
    pub fn is_patient(&mut self, run: &Run, x: &Point) -> bool {
        let scaled = run.stepper.scale.residual(&x.v);
        if x.residual < 0.5 * self.residual || run.ruled_out() > 2.0 * self.distance {
            self.residual = self.residual.min(x.residual);
            (self.distance, self.scaled, self.idle) = (run.ruled_out(), scaled, 0.0);
        } else if scaled < 0.5 * self.scaled {
            (self.scaled, self.idle) = (scaled, 0.0);
        } else {
            self.idle += 1.0;
        }
        self.idle < PATIENCE
    }
}
