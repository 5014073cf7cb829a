//! The methods, one a file, over one shared driver.

mod anchored;
mod atm;
mod auto;
mod constants;
mod driver;
mod halpern;
mod npe;
mod regularised;
mod resolver;
mod restarted_npe;
mod schedule;
mod stagnation;
mod tensor;
mod triple_loop;

use atm::Atm;
pub(crate) use driver::{Callback, Caller, Cost};
use driver::{Flow, Run, Stop};
use halpern::Scheme;
use restarted_npe::RestartedNpe;
use triple_loop::TripleLoop;

use crate::autodiff::release_record;
use crate::error::Error;
use crate::problem::{Point, Problem};
use crate::settings::Method;
use crate::solution::Solution;

/// The working memory of a solve, which a repeated solve keeps.
#[derive(Default)]
pub(crate) struct Workspace {
    driver: driver::Memory,
    auto: auto::Memory,
    start: Point,
}

impl Workspace {
    /// The unknowns of the last solve, and the most operations that it has recorded.
    pub fn size(&self) -> (usize, usize) {
        (self.start.x.len(), self.driver.stepper.expansion.capacity())
    }

    /// Makes the next solve go bit for bit as with new memory.
    pub fn forget(&mut self) {
        self.driver.stepper.forget();
        self.auto.last.clear();
    }
}

/// Solves a valid problem from x0.
pub(crate) fn run(
    problem: Problem,
    x0: &[f64],
    caller: Caller,
    workspace: &mut Workspace,
) -> Result<Solution, Error> {
    let Workspace { driver, auto, start } = workspace;
    let matched = driver::Matched::new(problem.oracle);
    let mut run = Run::new(problem, &matched, caller, driver);
    let Err(stop) = run.start(x0, start).and_then(|()| match run.settings.method {
        Method::Auto => auto::solve(&mut run, start, auto),
        Method::Extragradient | Method::Npe => npe::solve(&mut run, start),
        Method::RestartedNpe => {
            regularised::solve(&mut run, start, &RestartedNpe, restarted_npe::cost)
        }
        Method::Atm => regularised::solve(&mut run, start, &Atm, atm::cost),
        Method::ProximalPoint => halpern::solve(&mut run, start, Scheme::Proximal, &RestartedNpe),
        Method::HalpernNpe => halpern::solve(&mut run, start, Scheme::Halpern, &RestartedNpe),
        Method::HalpernAtm => halpern::solve(&mut run, start, Scheme::Halpern, &Atm),
        Method::HalpernTripleLoop => halpern::solve(&mut run, start, Scheme::Halpern, &TripleLoop),
        Method::AcceleratedHalpern => {
            halpern::solve(&mut run, start, Scheme::Accelerated, &RestartedNpe)
        }
    });
    let stop = auto::settle(&mut run, stop, auto);
    let stop = auto::repeat_with_matrix(&mut run, stop, auto);
    let outcome = run.finish(stop);
    release_record();
    outcome
}
