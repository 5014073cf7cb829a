//! Solves the recovered problem, until the file as written accepts an answer.
//!
//! Where the file has equations, a failure is tried again with another pairing. An equation whose variable stops at
//! a bound is tried with the other sign, and at last without that bound.

use std::ops::ControlFlow;
use std::time::Instant;

use halpern::graph::Graph;
use halpern::internal::Accuracy;
use halpern::{
    Bounds, Counts, Error, Event, Progress, Reason, Settings, Solution, solve_with_callback,
};

use super::interrupt;
use super::judge::{Answer, Judge};
use super::nl::{Interval, Model};
use super::options::Options;
use super::recover::{Pairing, System};
use super::status::Status;

/// The calls for which a solve goes on below the tolerance, to pass the library's stricter test.
const GRACE: usize = 50;
/// How often the signs of equations may change.
const FLIPS: usize = 3;

pub struct Outcome {
    pub status: Status,
    /// The solution, or the best point.
    pub answer: Answer,
    /// That of a solution.
    pub accuracy: Option<Accuracy>,
    pub counts: Counts,
}

/// How one solve ended, if the search may go on.
struct Ending {
    status: Status,
    /// The solution of the solve's own problem, which the file has refused.
    refused: Option<Solution>,
}

/// Watches a solve that has no tolerance, for a point that would pass with one.
#[derive(Default)]
struct Fallback {
    /// The point of least residual that is within the tolerance and has not been refused.
    candidate: Option<(f64, Vec<f64>)>,
    /// The number of calls at which it is judged.
    due: usize,
    solution: Option<Solution>,
}

impl Fallback {
    fn is_found(&mut self, operator: &Graph, set: &Bounds, tolerance: f64, now: &Progress) -> bool {
        let (residual, calls) = (now.iteration.residual, now.iteration.counts.oracle_calls);
        if residual <= self.candidate.as_ref().map_or(tolerance, |candidate| candidate.0) {
            self.due = if self.candidate.is_none() { 2 * calls + GRACE } else { self.due };
            self.candidate = Some((residual, now.x.to_vec()));
        }
        if let Some((_, x)) = self.candidate.take_if(|_| calls >= self.due) {
            let settings = Settings::default().tolerance(tolerance);
            // Only that point is judged, which may take long enough to be reported.
            let stop = |now: &Progress| match now.iteration.event {
                Event::Inner if !interrupt::is_pressed() => ControlFlow::Continue(()),
                _ => ControlFlow::Break(()),
            };
            self.solution = solve_with_callback(operator, set, &x, &settings, stop).ok();
        }
        self.solution.is_some()
    }
}

/// A status that ends the search.
type Flow<T> = ControlFlow<Status, T>;

struct Search<'a> {
    model: &'a mut Model,
    system: &'a System,
    options: &'a Options,
    judge: Judge,
    started: Instant,
    best: Answer,
    accuracy: Option<Accuracy>,
    counts: Counts,
}

pub fn solve(
    model: &mut Model,
    system: &System,
    options: &Options,
    started: Instant,
) -> Result<Outcome, Error> {
    let judge = Judge::new(model, &system.definitions)?;
    let best = judge.answer(model, system.to_file(&system.start()));
    let counts = Counts::default();
    let mut search =
        Search { model, system, options, judge, started, best, accuracy: None, counts };
    let (ControlFlow::Break(status) | ControlFlow::Continue(status)) = search.run();
    Ok(Outcome { status, answer: search.best, accuracy: search.accuracy, counts: search.counts })
}

/// The set of the unknowns. Those for which `is_freed` holds lose their bounds.
pub fn set(system: &System, is_freed: impl Fn(usize) -> bool) -> Result<Bounds, Error> {
    let bounds = system.unknowns.iter().enumerate().map(|(j, unknown)| {
        let is_freed = is_freed(j) && !unknown.bounds.is_point();
        if is_freed { Interval::ALL } else { unknown.bounds }
    });
    let (lower, upper): (Vec<f64>, Vec<f64>) = bounds.map(|b| (b.lower, b.upper)).unzip();
    Bounds::new(&lower, &upper)
}

fn or_stop<T>(result: Result<T, Error>) -> Flow<T> {
    result.map_or_else(|error| Flow::Break(Status::Refused(error.to_string())), Flow::Continue)
}

impl Search<'_> {
    fn run(&mut self) -> Flow<Status> {
        let system = self.system;
        if system.unknowns.is_empty() {
            let holds = self.best.residual <= self.options.tolerance();
            return Flow::Break(if holds { Status::Solved } else { Status::OutsideLimits });
        }
        let (matched, in_order) =
            (or_stop(system.pair_by_slopes(self.model))?, system.pair_in_order());
        let mut status = self.with_flips(matched.clone())?;
        let is_bounded = |j: usize| {
            let bounds = system.unknowns[j].bounds;
            matched.0[j].is_some() && bounds != Interval::ALL && !bounds.is_point()
        };
        if (0..system.unknowns.len()).any(is_bounded) {
            self.options
                .say("Trying again without the bounds of the variables that have equations.");
            // The bounds may have been all that kept F defined.
            let freed = self.attempt(&matched, true)?;
            status = if freed.refused.is_some() { freed.status } else { status };
        }
        if in_order != matched {
            self.options.say("Trying again with the equations in the order of the file.");
            status = status.or(self.with_flips(in_order)?);
        }
        Flow::Continue(status)
    }

    /// A bound can take up an equation's residual of one sign only.
    fn with_flips(&mut self, mut pairing: Pairing) -> Flow<Status> {
        let mut tried = Vec::new();
        loop {
            let Ending { status, refused } = self.attempt(&pairing, false)?;
            let Some(solution) = refused else { return Flow::Continue(status) };
            tried.push(pairing.clone());
            for ((pair, f), unknown) in
                pairing.0.iter_mut().zip(&solution.f).zip(&self.system.unknowns)
            {
                let is_held = f.abs() > self.options.tolerance() && !unknown.bounds.is_point();
                pair.iter_mut().filter(|_| is_held).for_each(|pair| pair.1 = -pair.1);
            }
            if tried.contains(&pairing) || tried.len() > FLIPS {
                return Flow::Continue(status);
            }
            self.options
                .say("Trying again with other signs for the equations that a bound has stopped.");
        }
    }

    /// Solves by the library's own test, which is free of units, and then to the absolute tolerance.
    fn attempt(&mut self, pairing: &Pairing, freed: bool) -> Flow<Ending> {
        let operator = or_stop(self.system.operator(self.model, pairing))?;
        let set = or_stop(set(self.system, |j| freed && pairing.0[j].is_some()))?;
        let (mut x, tolerance) = (self.system.start(), self.options.tolerance());
        // The library's residual is Euclidean, and the file's the greatest of its rows.
        let loose = tolerance * (x.len() as f64).sqrt();
        let mut standard = self.options.wants_tolerance_alone().then_some(loose);
        loop {
            let result = self.call(&operator, &set, &x, standard);
            let reached = result.as_ref().map_or_else(Error::best, Some);
            let residual = reached.map_or(f64::INFINITY, |solution| solution.residual);
            if let Some(solution) = reached {
                x = solution.x.as_slice().to_vec();
                let answer = self.judge.answer(self.model, self.system.to_file(&x));
                if result.is_ok() && answer.residual <= tolerance {
                    self.best = answer;
                    self.accuracy = Accuracy::new(solution.error_estimate, &solution.x);
                    return Flow::Break(Status::Solved);
                }
                if answer.residual < self.best.residual {
                    self.best = answer;
                }
            }
            standard = match (result, standard) {
                (Ok(solution), _) if residual <= tolerance => {
                    let status = self.refusal(&solution, pairing);
                    return Flow::Continue(Ending { status, refused: Some(solution) });
                }
                (Ok(_), _) => Some(tolerance),
                (Err(Error::Unfinished { .. } | Error::NotMonotone { .. }), None)
                    if residual <= loose =>
                {
                    Some(loose)
                }
                (Err(error), _) => {
                    return self
                        .diagnose(error, pairing)
                        .map_continue(|status| Ending { status, refused: None });
                }
            };
        }
    }

    /// Why the file refuses a solution that meets the tolerance. Unless a limit that the solve did not have is
    /// the cause, it is the different rounding of the rows as written.
    fn refusal(&self, solution: &Solution, pairing: &Pairing) -> Status {
        let answer = self.judge.answer(self.model, self.system.to_file(solution.x.as_slice()));
        let tolerance = self.options.tolerance();
        let mut rows = pairing.0.iter().zip(&solution.f);
        let is_held = rows.any(|(pair, f)| pair.is_some() && f.abs() > tolerance);
        if is_held || answer.excess > tolerance {
            Status::OutsideLimits
        } else {
            Status::Rounding(answer.residual)
        }
    }

    /// One solve within what is left of the limits.
    fn call(
        &mut self,
        operator: &Graph,
        set: &Bounds,
        x: &[f64],
        tolerance: Option<f64>,
    ) -> Result<Solution, Error> {
        let options = self.options;
        let mut settings = options.settings();
        let calls =
            options.call_limit().map(|limit| limit.0.saturating_sub(self.counts.oracle_calls));
        if let Some(calls) = calls {
            settings = settings.max_oracle_calls(calls.max(1));
        }
        if let Some(limit) = options.time_limit {
            settings = settings.time_limit(limit.saturating_sub(self.started.elapsed()));
        }
        if let Some(tolerance) = tolerance {
            settings = settings.tolerance(tolerance);
        }
        let (mut fallback, mut index) = (Fallback::default(), 0);
        let mut result = solve_with_callback(operator, set, x, &settings, |now: &Progress| {
            options.log.progress(index, now);
            index += 1;
            let has_fallback =
                tolerance.is_none() && fallback.is_found(operator, set, options.tolerance(), now);
            let stops = interrupt::is_pressed() || calls == Some(0) || has_fallback;
            if stops { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        if let (Err(error), Some(mut solution)) = (&result, fallback.solution) {
            solution.counts = error.best().map_or(solution.counts, |best| best.counts);
            result = Ok(solution);
        }
        if let Some(Solution { counts, .. }) = result.as_ref().map_or_else(Error::best, Some) {
            self.counts.oracle_calls += counts.oracle_calls;
            self.counts.evaluations += counts.evaluations;
            self.counts.factorizations += counts.factorizations;
        }
        result
    }

    fn diagnose(&self, error: Error, pairing: &Pairing) -> Flow<Status> {
        let spent = self.options.call_limit().filter(|limit| self.counts.oracle_calls >= limit.0);
        Flow::Continue(match (error, spent) {
            _ if interrupt::is_pressed() => return Flow::Break(Status::Interrupted),
            (Error::NotFinite { component, .. }, _) => {
                Status::Undefined(self.system.row_of(pairing, component))
            }
            (_, Some((_, status))) => return Flow::Break(status),
            (Error::Unfinished { reason: Reason::Time, .. }, _) => {
                return Flow::Break(Status::Time);
            }
            (Error::Unfinished { reason: Reason::OracleCalls, .. }, _) => Status::Iterations,
            (Error::Unfinished { reason: Reason::Rounding { level, .. }, .. }, _) => {
                return Flow::Break(Status::Rounding(level));
            }
            (Error::NoSolution { direction, .. }, _) => {
                Status::NoSolution(self.system.unknowns[direction.iamax()].variable)
            }
            (Error::Unfinished { .. } | Error::NotMonotone { .. }, _) => Status::NoProgress,
            (error, _) => return Flow::Break(Status::Refused(error.to_string())),
        })
    }
}
