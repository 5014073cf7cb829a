//! Takes a tensor step under the driver's eye, so that a long one is neither silent nor lost.

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use super::{Flow, Run, Stop, table};
use crate::error::Reason;
use crate::linalg::vector::distance;
use crate::problem::Point;
use crate::solution::{Counts, Event, Iteration, Progress};
use crate::step::{Ending, Glimpse, Request, Stride, Watcher};

/// A step shows its inner iterations once it has taken this long, and then at most one in each interval.
const LONG: Duration = Duration::from_millis(500);
const INTERVAL: Duration = Duration::from_millis(50);

impl Run<'_> {
    /// One iteration of the interior-point method on F, which leaves `to` evaluated.
    pub fn stride(&mut self, from: &Point, to: &mut Point) -> Stride {
        let mut evaluate = |point: &mut Point| {
            self.counts.evaluations += 1;
            point.evaluate(self.problem);
        };
        self.stepper.stride(self.problem, from, &mut evaluate, to)
    }

    /// Writes the evaluated step to `to`, and says whether its subproblem was solved.
    pub fn step(&mut self, from: &Point, request: Request, to: &mut Point) -> Flow<bool> {
        let Self { problem, settings, stepper, callback, counts, best, variables, started, .. } =
            self;
        let mut due = (settings.verbose || callback.is_some()).then(|| Instant::now() + LONG);
        let (watched, mut stopped) = (due.is_some(), false);
        let show = RefCell::new(|glimpse: Glimpse| {
            if due.take_if(|due| Instant::now() >= *due).is_none() {
                return ControlFlow::Continue(());
            }
            let mut point = Point::new(from.x.len());
            point.place(problem.geometry, |i| glimpse.z[i]);
            point.evaluate(*problem);
            counts.evaluations += 1;
            let counts = Counts { factorizations: glimpse.factorizations, ..*counts };
            let (residual, step_length) = (point.residual, distance(&point.x, &from.x));
            let iteration = Iteration { event: Event::Inner, residual, step_length, counts };
            let progress =
                Progress { iteration, x: &point.x[..*variables], elapsed: started.elapsed() };
            if settings.verbose {
                table::print_inner(&progress);
            }
            stopped = callback.as_mut().is_some_and(|callback| callback(&progress).is_break());
            due = Some(Instant::now() + INTERVAL);
            if stopped && point.residual < best.residual {
                best.copy_from(&point);
            }
            if stopped { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        let watcher: Watcher = &|glimpse| show.borrow_mut()(glimpse);
        let ending = stepper.step(*problem, from, request, watched.then_some(watcher), to);
        match request.refine.filter(|last| last.x == to.x) {
            Some(last) => to.copy_from(last),
            None => self.evaluate(to),
        }
        if ending != Ending::Cut {
            return Ok(ending == Ending::Solved);
        }
        if to.residual < self.best.residual {
            self.keep(to);
        }
        Err(Stop::Unfinished(if stopped { Reason::Callback } else { Reason::Time }))
    }
}
