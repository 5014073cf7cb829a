//! `Auto`: restarted Halpern iteration that estimates every constant.
//!
//! While the residual falls, every tensor step restarts the iteration at its own end, which makes
//! it superlinear. When that stops, an epoch of the anchored iteration takes over.

mod search;
mod steps;
mod watch;

use std::convert::Infallible;

use super::{Flow, Run, Stop};
use crate::step::Point;
pub(super) use steps::Memory;
use steps::Steps;
use watch::Watch;

/// Epochs in a row that may fail to halve the residual.
const EPOCHS: u32 = 6;

pub(super) fn solve(run: &mut Run, x: &mut Point, memory: &mut Memory) -> Flow<Infallible> {
    if run.settings.order == 1 {
        return Err(Stop::Failed);
    }
    let mut epoch = 0;
    loop {
        let before = run.best().residual;
        let (mut steps, mut watch) = (Steps::new(memory, run.dim()), Watch::new(run, x));
        while steps.advance(run, x)? && watch.is_patient(run, x) {}
        let stop = run.stalled(x);
        epoch = if run.best().residual < 0.5 * before { 0 } else { epoch + 1 };
        let hopeless = run.runs_away() || epoch > 0 && run.is_disproved() || epoch >= EPOCHS;
        if hopeless || !matches!(stop, Stop::Failed) {
            return Err(stop);
        }
        x.copy_from(run.best());
    }
}
