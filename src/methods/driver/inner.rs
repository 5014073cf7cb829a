//! Takes a tensor step for the driver, which counts its evaluations and reports the inner iterations of a long one.

use std::cell::RefCell;
use std::ops::ControlFlow;

use super::observer::Ticker;
use super::{Flow, Run, Stop};
use crate::error::Reason;
use crate::linalg::vector::distance;
use crate::problem::Point;
use crate::solution::Counts;
use crate::step::{BarrierStep, Ending, InnerCallback, InnerIterate, Request};

impl Run<'_> {
    /// One iteration of the interior-point method on F, which leaves `to` evaluated.
    pub fn barrier_step(&mut self, from: &Point, to: &mut Point) -> BarrierStep {
        let mut evaluate =
            |point: &mut Point| self.counts.evaluations += point.evaluate(self.problem);
        self.stepper.barrier_step(self.problem, from, &mut evaluate, to)
    }

    /// The length of the correction h that the system of the last step gives at its end. `None` on another face.
    pub fn simplified_correction(&mut self, end: &Point, h: &mut Vec<f64>) -> Option<f64> {
        self.stepper.simplified_correction(self.derivatives.products.as_ref(), end, h)
    }

    /// Writes the evaluated step to `to`, and says whether its subproblem was solved.
    pub fn step(&mut self, from: &Point, request: Request, to: &mut Point) -> Flow<bool> {
        let Self { problem, stepper, observer, counts, best, derivatives, .. } = self;
        let mut ticker = Ticker::new(observer);
        let is_observed = ticker.is_observed();
        let show = RefCell::new(|inner: InnerIterate| {
            if !ticker.is_due() {
                return ControlFlow::Continue(());
            }
            let mut point = Point::new(from.x.len());
            point.place(problem.geometry, |i| inner.z[i]);
            counts.evaluations += point.evaluate(*problem);
            let counts = Counts { factorizations: inner.factorizations, ..*counts };
            let flow = ticker.show(&point, distance(&point.x, &from.x), counts);
            if flow.is_break() && point.residual < best.residual {
                best.copy_from(&point);
            }
            flow
        });
        let callback: InnerCallback = &|inner| show.borrow_mut()(inner);
        let ending = stepper.step(
            *problem,
            from,
            Request { products: derivatives.products.as_ref(), ..request },
            is_observed.then_some(callback),
            to,
        );
        let stopped = ticker.has_stopped;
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
