//! The methods, one a file, over one shared driver.

mod auto;
mod driver;

pub(crate) use driver::{Callback, Session};
use driver::{Flow, Run, Stop};

use crate::error::Error;
use crate::settings::Method;
use crate::solution::Solution;
use crate::step::{Point, Problem};

/// The working memory of a solve, which a repeated solve keeps.
#[derive(Default)]
pub(crate) struct Workspace {
    driver: driver::Memory,
    auto: auto::Memory,
    start: Point,
}

/// Solves a valid problem from x0.
pub(crate) fn run(
    problem: Problem,
    x0: &[f64],
    session: Session,
    workspace: &mut Workspace,
) -> Result<Solution, Error> {
    let Workspace { driver, auto, start } = workspace;
    let mut run = Run::new(problem, session, driver);
    let Err(stop) = run.start(x0, start).and_then(|()| match run.settings.method {
        Method::Auto => auto::solve(&mut run, start, auto),
    });
    run.finish(stop)
}
