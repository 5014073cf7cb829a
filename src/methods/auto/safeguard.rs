//! The safeguard: one run of Halpern iteration from the start, which the other strategies interrupt.

use std::cell::Cell;

use super::rules::GAIN;
use super::steps;
use super::trial::Memory;
use crate::methods::anchored::{Anchored, Goal};
use crate::methods::atm::Atm;
use crate::methods::driver::{Flow, Run, Stop};
use crate::methods::halpern::{Epochs, Scheme};
use crate::methods::resolver::Resolver;
use crate::methods::restarted_npe::RestartedNpe;
use crate::methods::tensor::Tensor;
use crate::problem::Point;
use crate::solution::Event;

/// While it gains before its calls have doubled, it may make this many times the calls of all the other strategies.
const PREFERENCE: usize = 32;
/// The most calls that ATM may take for one resolvent, besides one for each variable: a Jacobian may show
/// only one more of them.
const ATM_CALLS: usize = 64;

pub(super) struct Safeguard {
    z: Point,
    resolver: AtmOrNpe,
    /// Its own oracle calls.
    calls: usize,
    /// Its residual and calls at its last gain.
    gain: (f64, usize),
    stalled: bool,
}

impl Safeguard {
    pub fn new(run: &Run) -> Self {
        Self {
            z: run.origin().clone(),
            resolver: AtmOrNpe::default(),
            calls: 0,
            gain: (run.origin().residual, 0),
            stalled: false,
        }
    }

    /// Its theorem needs a monotone F that has a solution.
    pub fn can_help(&self, run: &mut Run) -> bool {
        !(self.stalled || run.is_disproved() || run.has_no_solution())
    }

    /// Runs until it has made half of all the calls, and half as many again as before, and then for as
    /// long as it gains. Tensor steps then try to finish from its point, or sooner if that is much nearer.
    pub fn take_turn(&mut self, run: &mut Run, memory: &mut Memory) -> Flow {
        if !self.can_help(run) {
            return Ok(());
        }
        let others = run.oracle_calls() - self.calls;
        let tried = self.z.residual;
        let owed = others.max(self.calls + self.calls / 2);
        run.begin_afresh();
        run.report(Event::Anchor, &self.z, 0.0)?;
        let mut tensor = Tensor::new(run, &self.z);
        let mut epochs = Epochs::new(Scheme::Halpern, tensor.lipschitz);
        while self.calls <= owed.max((2 * self.gain.1).min(PREFERENCE * others))
            && self.can_help(tensor.run)
        {
            match epochs.next(&mut tensor, &self.resolver, &mut self.z, usize::MAX) {
                Ok(_) => {}
                Err(Stop::Failed) => self.stalled = true,
                Err(stop) => return Err(stop),
            }
            self.calls = tensor.run.oracle_calls() - others;
            if self.z.residual < GAIN * self.gain.0 {
                self.gain = (self.z.residual, self.calls);
            }
            if self.z.residual < steps::NEARER * tried {
                break;
            }
        }
        if self.z.is_finite() { steps::finish(run, &self.z, memory) } else { Ok(()) }
    }
}

/// Resolvents by ATM, which needs a Taylor model of the full order. Once it has failed, they are by NPE,
/// which also copes with kinks and with inexact derivatives.
#[derive(Default)]
struct AtmOrNpe {
    failed: Cell<bool>,
}

impl Resolver for AtmOrNpe {
    fn scheduled(
        &self,
        tensor: &mut Tensor,
        g: Anchored,
        radius: f64,
        y: &mut Point,
        goal: Goal,
    ) -> Flow {
        RestartedNpe.scheduled(tensor, g, radius, y, goal)
    }

    fn adaptive(&self, tensor: &mut Tensor, g: Anchored, y: &mut Point, goal: Goal) -> Flow {
        if !self.failed.get() {
            let (start, tries, most) = (y.clone(), Cell::new(0), ATM_CALLS + y.x.len());
            let ends =
                |y: &[f64], residual| tries.replace(tries.get() + 1) >= most || goal(y, residual);
            Atm.adaptive(tensor, g, y, &ends)?;
            if tries.get() <= most {
                return Ok(());
            }
            self.failed.set(true);
            *y = start;
        }
        RestartedNpe.adaptive(tensor, g, y, goal)
    }
}
