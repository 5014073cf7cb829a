//! What every method shares: limits, counts, history, progress, the stopping test and diagnoses.
//!
//! A method is a loop that never returns by itself. Each call to the driver may end it with a
//! [`Stop`], which `?` passes up, so the method reads like its pseudocode.

mod diagnosis;
mod runaway;
mod sizes;
mod table;
mod tolerance;

use std::ops::ControlFlow;
use std::time::Instant;

use nalgebra::DVector;

use crate::error::{Error, Reason};
use crate::linalg::Resources;
use crate::linalg::vector::max_abs;
use crate::problem::{Point, Problem};
use crate::settings::{Method, Settings};
use crate::solution::{Counts, Event, Iteration, Progress, Schedule, Solution};
use crate::step::Stepper;
use diagnosis::Evidence;
pub(super) use sizes::NOISE;
use sizes::Sizes;
use tolerance::Judge;

pub(crate) type Callback<'a> = &'a mut dyn FnMut(&Progress) -> ControlFlow<()>;
pub(super) type Flow<T = ()> = Result<T, Stop>;

/// Why a method ends.
pub(super) enum Stop {
    /// The best point passes the stopping test.
    Solved,
    Unfinished(Reason),
    /// The method can do no more. The evidence decides which error that is.
    Failed,
    Error(Box<Error>),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Error(Box::new(error))
    }
}

/// The user's side of a solve.
pub(crate) struct Caller<'a> {
    pub settings: &'a Settings,
    pub callback: Option<Callback<'a>>,
    /// How many leading variables are the user's own; multipliers follow them.
    pub variables: usize,
    pub started: Instant,
}

#[derive(Default)]
pub(super) struct Memory {
    stepper: Stepper,
    judge: Judge,
    sizes: Sizes,
    origin: Point,
    best: Point,
    undefined: Point,
}

pub(super) struct Run<'a> {
    pub problem: Problem<'a>,
    pub settings: &'a Settings,
    pub stepper: &'a mut Stepper,
    pub schedule: Option<Schedule>,
    callback: Option<Callback<'a>>,
    variables: usize,
    started: Instant,
    counts: Counts,
    history: Vec<Iteration>,
    /// The evaluated start.
    origin: &'a mut Point,
    best: &'a mut Point,
    /// The latest point at which F was not finite.
    undefined: &'a mut Point,
    judge: &'a mut Judge,
    sizes: &'a mut Sizes,
    evidence: Evidence,
    /// The largest component seen; infinite once the origin has been tried.
    extent: f64,
}

impl<'a> Run<'a> {
    pub fn new<'s: 'a>(problem: Problem<'a>, caller: Caller<'s>, memory: &'a mut Memory) -> Self {
        let Caller { settings, callback, variables, started } = caller;
        let Memory { stepper, judge, sizes, origin, best, undefined } = memory;
        let deadline = settings.time_limit.and_then(|limit| started.checked_add(limit));
        let (threads, memory) = (settings.threads, settings.factor_memory);
        stepper.restart(settings.storage, Resources { threads, memory, deadline });
        judge.restart(settings.method == Method::Auto && settings.order > 1);
        sizes.noise.clear();
        (sizes.slope, best.residual) = (0.0, f64::INFINITY);
        Self {
            problem,
            settings,
            stepper,
            schedule: None,
            callback: callback.map(|callback| callback as Callback<'a>),
            variables,
            started,
            counts: Counts::default(),
            history: Vec::with_capacity(12),
            origin,
            best,
            undefined,
            judge,
            sizes,
            evidence: Evidence::default(),
            extent: 0.0,
        }
    }

    pub fn dim(&self) -> usize {
        self.problem.geometry.dim()
    }

    pub fn oracle_calls(&self) -> usize {
        self.counts.oracle_calls
    }

    /// The start, projected and evaluated.
    pub fn origin(&self) -> &Point {
        self.origin
    }

    /// The point of least residual so far.
    pub fn best(&self) -> &Point {
        self.best
    }

    /// Makes `point` the one that the solve returns.
    pub fn keep(&mut self, point: &Point) {
        self.best.copy_from(point);
    }

    /// The rounding error of each component of the residual near the last point that was not
    /// rejected. Empty while the residual is far above it.
    pub fn noise(&self) -> &[f64] {
        &self.sizes.noise
    }

    /// Projects and evaluates x0. Where F is not finite there, as ln x is at 0, moves inside.
    pub fn start(&mut self, x0: &[f64], point: &mut Point) -> Flow {
        point.resize(x0.len());
        point.place(self.problem.geometry, |i| x0[i]);
        self.evaluate(point);
        if !point.is_finite() {
            let error = Error::not_finite(&point.x, &point.f);
            let rescued = [1e-3, 0.1, 0.9, 1e-9, 1e-30].into_iter().any(|t| {
                point.place(self.problem.geometry, |i| x0[i]);
                self.problem.geometry.move_inside(&mut point.x, t);
                self.evaluate(point);
                point.is_finite()
            });
            if !rescued {
                return Err(error.into());
            }
        }
        self.origin.copy_from(point);
        self.report(Event::Start, point, 0.0)
    }

    /// Counts one oracle call, if the limits allow it.
    pub fn charge(&mut self) -> Flow {
        if self.counts.oracle_calls >= self.settings.call_limit() {
            return Err(Stop::Unfinished(Reason::OracleCalls));
        }
        self.check_time()?;
        self.counts.oracle_calls += 1;
        Ok(())
    }

    pub fn check_time(&self) -> Flow {
        if self.stepper.linear().resources.expired() {
            return Err(Stop::Unfinished(Reason::Time));
        }
        Ok(())
    }

    /// One oracle call: the derivatives at `at` that the order asks for. `reach` is the longest
    /// step that is trusted, or infinite.
    pub fn expand(&mut self, at: &Point, reach: f64) -> Flow {
        self.charge()?;
        if self.settings.order > 1 {
            self.stepper.expand(self.problem, &at.x, self.settings.order - 1)?;
            self.stepper.equilibrate(self.problem, at, reach);
            self.find_noise(at);
        }
        Ok(())
    }

    /// One plain evaluation, which certifies the point.
    pub fn evaluate(&mut self, point: &mut Point) {
        self.counts.evaluations += 1;
        point.evaluate(self.problem);
        if !point.is_finite() {
            self.note_undefined(point);
        }
    }

    /// Ends an iteration that reached the evaluated `point` by a step of this length.
    pub fn report(&mut self, event: Event, point: &Point, step: f64) -> Flow {
        let rejected = event == Event::Rejected;
        let solved = match self.settings.tolerance {
            Some(tolerance) if point.residual <= tolerance => true,
            _ if rejected || !point.is_finite() => false,
            _ => self.passes(point, step),
        };
        if !solved && point.is_finite() && point.residual > 0.5 * self.best.residual {
            self.examine(point);
        }
        if solved || point.residual < self.best.residual {
            self.best.copy_from(point);
        }
        let wish = self.announce(event, point, step, solved);
        if solved {
            return Err(Stop::Solved);
        }
        if wish.is_break() {
            return Err(Stop::Unfinished(Reason::Callback));
        }
        if self.evidence.is_conclusive() {
            return Err(Stop::Failed);
        }
        if !rejected && self.settings.tolerance.is_none() {
            self.try_zero(point)?;
        }
        self.check_time()
    }

    fn announce(&mut self, event: Event, point: &Point, step: f64, last: bool) -> ControlFlow<()> {
        self.counts.factorizations = self.stepper.linear().factorizations;
        let iteration =
            Iteration { event, residual: point.residual, step_length: step, counts: self.counts };
        self.history.push(iteration);
        if !self.settings.verbose && self.callback.is_none() {
            return ControlFlow::Continue(());
        }
        let (x, elapsed) = (&point.x[..self.variables], self.started.elapsed());
        let progress = Progress { iteration, x, elapsed };
        if self.settings.verbose {
            table::print(self.history.len() - 1, &progress, last);
        }
        self.callback.as_mut().map_or(ControlFlow::Continue(()), |callback| callback(&progress))
    }

    /// No relative test passes on the way to x = 0, so that point is tried when x collapses.
    fn try_zero(&mut self, point: &Point) -> Flow {
        let size = max_abs(&point.x);
        self.extent = self.extent.max(size);
        if size >= 1e-6 * self.extent || self.extent.is_infinite() {
            return Ok(());
        }
        self.extent = f64::INFINITY;
        let mut zero = Point::new(self.dim());
        zero.place(self.problem.geometry, |_| 0.0);
        self.evaluate(&mut zero);
        if zero.residual == 0.0 { self.report(Event::Step, &zero, size) } else { Ok(()) }
    }

    pub fn finish(mut self, stop: Stop) -> Result<Solution, Error> {
        let default_limit = self.settings.max_oracle_calls.is_none();
        let unfinished = |reason| move |best| Error::Unfinished { reason, best };
        let error = match stop {
            Stop::Solved => return Ok(self.solution()),
            Stop::Error(error) if !self.best.is_finite() => *error,
            Stop::Error(error) => error.with_best(Box::new(self.solution())),
            Stop::Failed => self.diagnose(unfinished(Reason::Stalled)),
            Stop::Unfinished(reason @ Reason::OracleCalls) if default_limit => {
                self.diagnose(unfinished(reason))
            }
            Stop::Unfinished(reason) => unfinished(reason)(Box::new(self.solution())),
        };
        Err(error)
    }

    fn solution(&mut self) -> Solution {
        self.counts.factorizations = self.stepper.linear().factorizations;
        Solution {
            x: DVector::from_column_slice(&self.best.x),
            residual: self.best.residual,
            f: DVector::from_column_slice(&self.best.f),
            multipliers: DVector::zeros(0),
            counts: self.counts,
            history: std::mem::take(&mut self.history),
            elapsed: self.started.elapsed(),
            schedule: self.schedule,
        }
    }
}
