//! What every method shares: limits, counts, history, progress, the stopping test and diagnoses.
//!
//! A method is a loop that never returns by itself. Each call to the driver may end it with a
//! [`Stop`], which `?` passes up, so the method reads like its pseudocode.

mod derivatives;
mod diagnosis;
mod inner;
mod matched;
mod noise;
mod observer;
mod recession;
mod stopping;
mod table;
mod zeros;

use std::ops::ControlFlow;
use std::time::Instant;

use nalgebra::DVector;

use crate::certificate::{Certificate, NOISE};
use crate::error::{Error, Reason};
use crate::linalg::Resources;
use crate::linalg::vector::{distance, norm, norm_of};
use crate::problem::{Point, Problem};
use crate::settings::{Method, Settings};
use crate::solution::{Counts, Event, Iteration, Schedule, Solution};
use crate::step::Stepper;
use derivatives::Derivatives;
use diagnosis::Evidence;
pub(super) use matched::Matched;
use noise::NoiseEstimate;
pub(crate) use observer::Callback;
use observer::Observer;
use stopping::Submissions;

/// A Jacobian tells the rounding error at the end of a step of at most this part of ‖x‖.
const SHORT: f64 = 0.1;
/// A residual within this factor of its estimated rounding error may be all rounding.
const ROUNDING_MARGIN: f64 = 25.0;
/// The shares of its size by which a start moves inside, in turn, until F is finite there.
const INSIDE: [f64; 5] = [1e-3, 0.1, 0.9, 1e-9, 1e-30];

/// φ, where F = ∇φ.
pub(crate) type Cost<'a> = &'a dyn Fn(&[f64]) -> f64;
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
    pub cost: Option<Cost<'a>>,
    /// How many leading variables are the user's own; multipliers follow them.
    pub variables: usize,
    pub started: Instant,
}

#[derive(Default)]
pub(super) struct Memory {
    pub stepper: Stepper,
    certificate: Certificate,
    submissions: Submissions,
    noise: NoiseEstimate,
    origin: Point,
    best: Point,
    undefined: Point,
}

pub(super) struct Run<'a> {
    pub problem: Problem<'a>,
    pub settings: &'a Settings,
    pub stepper: &'a mut Stepper,
    pub schedule: Option<Schedule>,
    matched: &'a Matched<'a>,
    /// Whether `problem` has that function.
    are_matched: bool,
    derivatives: Derivatives<'a>,
    observer: Observer<'a>,
    cost: Option<Cost<'a>>,
    counts: Counts,
    history: Vec<Iteration>,
    /// The evaluated start.
    origin: &'a mut Point,
    best: &'a mut Point,
    /// The latest point at which F was not finite.
    undefined: &'a mut Point,
    certificate: &'a mut Certificate,
    submissions: &'a mut Submissions,
    noise: &'a mut NoiseEstimate,
    evidence: Evidence,
    /// The length of the history at which a point may next be tried with its negligible variables at 0.
    next_rounding: usize,
    /// That of the solution.
    error_estimate: Option<f64>,
    /// What has cut a stopping test short.
    interruption: Option<Reason>,
    /// A point from which to go on, since the stopping test has refused the last.
    pub suggestion: Option<Point>,
    /// Whether F has proved affine on a bounded set. Then a solution exists, and no term can fade.
    pub is_bounded_affine: bool,
}

impl<'a> Run<'a> {
    pub fn new<'s: 'a>(
        problem: Problem<'a>,
        matched: &'a Matched<'a>,
        caller: Caller<'s>,
        memory: &'a mut Memory,
    ) -> Self {
        let Caller { settings, callback, cost, variables, started } = caller;
        let Memory { stepper, certificate, submissions, noise, origin, best, undefined } = memory;
        let deadline = settings.time_limit.and_then(|limit| started.checked_add(limit));
        let (threads, memory) = (settings.threads, settings.factor_memory);
        stepper.restart(settings.storage, Resources { threads, memory, deadline });
        submissions.restart(settings.method == Method::Auto && settings.order > 1);
        noise.restart();
        best.residual = f64::INFINITY;
        let callback = callback.map(|callback| callback as Callback<'a>);
        Self {
            problem,
            settings,
            stepper,
            schedule: None,
            matched,
            are_matched: false,
            derivatives: Derivatives::default(),
            observer: Observer { callback, verbose: settings.verbose, variables, started },
            cost,
            counts: Counts::default(),
            history: Vec::with_capacity(12),
            origin,
            best,
            undefined,
            certificate,
            submissions,
            noise,
            evidence: Evidence::default(),
            next_rounding: 0,
            error_estimate: None,
            interruption: None,
            suggestion: None,
            is_bounded_affine: false,
        }
    }

    pub fn dim(&self) -> usize {
        self.problem.geometry.dim()
    }

    pub fn oracle_calls(&self) -> usize {
        self.counts.oracle_calls
    }

    /// Whether the solve is that of `minimize`.
    pub fn has_cost(&self) -> bool {
        self.cost.is_some()
    }

    /// Its φ, at a point that may have multipliers.
    pub fn cost(&self, x: &[f64]) -> f64 {
        self.cost.map_or(f64::NAN, |cost| cost(&x[..self.observer.variables]))
    }

    /// Whether there is a cost, and it has been shown not to be convex.
    pub fn is_not_convex(&self) -> bool {
        self.has_cost() && self.is_disproved()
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
        &self.noise.rows
    }

    /// The size of the terms of each row of F at `point`, by a running error analysis.
    pub fn measure(&mut self, point: &Point) -> &[f64] {
        self.counts.evaluations += 1;
        self.certificate.measure(self.problem, &point.x)
    }

    /// The rounding error of the residual at `point`, over the rows that no bound holds.
    pub fn rounding(&mut self, point: &Point) -> f64 {
        let sizes = self.measure(point);
        let free = |&i: &usize| point.v[i] != 0.0 || point.f[i].abs() <= NOISE * sizes[i];
        NOISE * norm_of((0..sizes.len()).filter(free).map(|i| sizes[i])) + point.normal_error
    }

    /// The evaluated projection of z.
    pub fn point_at(&mut self, z: impl Fn(usize) -> f64) -> Point {
        let mut point = Point::new(self.dim());
        point.place(self.problem.geometry, z);
        self.evaluate(&mut point);
        point
    }

    /// Projects and evaluates x0. Where F is not finite there, as ln x is at 0, moves inside.
    pub fn start(&mut self, x0: &[f64], point: &mut Point) -> Flow {
        point.resize(x0.len());
        point.place(self.problem.geometry, |i| x0[i]);
        self.evaluate(point);
        if !point.is_finite() {
            let mut error = Error::not_finite(&point.x, &point.f);
            let rescued = INSIDE.into_iter().any(|t| {
                point.place(self.problem.geometry, |i| x0[i]);
                self.problem.geometry.move_inside(&mut point.x, t);
                self.evaluate(point);
                point.is_finite()
            });
            if !rescued {
                // An F that takes differences of its own gives up at the time limit.
                if let Err(stop) = self.check_time() {
                    point.place(self.problem.geometry, |i| x0[i]);
                    self.keep(point);
                    return Err(stop);
                }
                self.problem.oracle.check_length(&point.x)?;
                if let Error::NotFinite { component, point, is_persistent, .. } = &mut error {
                    *is_persistent = !self.problem.finite_elsewhere(point.as_slice())[*component];
                }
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

    /// Ends the method if time is out, the stopping test has been interrupted, or products will not do.
    pub fn check_time(&self) -> Flow {
        if let Some(reason) = self.interruption {
            return Err(Stop::Unfinished(reason));
        }
        if self.stepper.linear().resources.expired() {
            return Err(Stop::Unfinished(Reason::Time));
        }
        if self.needs_matrix() { Err(Stop::Failed) } else { Ok(()) }
    }

    /// One oracle call: the derivatives at `at` that the order asks for. `reach` is the longest
    /// step that is trusted, or infinite.
    pub fn expand(&mut self, at: &Point, reach: f64) -> Flow {
        self.charge()?;
        if self.settings.order > 1 {
            self.differentiate(at, self.settings.order - 1)?;
            self.equilibrate(at, reach);
            if self.noise.rows.is_empty() {
                self.noise.update(self.stepper, self.problem.geometry, at, self.best);
            }
        }
        Ok(())
    }

    /// Fits the stepper's scale to the last Jacobian.
    pub fn equilibrate(&mut self, at: &Point, reach: f64) {
        self.stepper.equilibrate(
            self.problem.geometry,
            self.derivatives.products.as_ref(),
            at,
            reach,
        );
    }

    /// One plain evaluation, which certifies the point.
    pub fn evaluate(&mut self, point: &mut Point) {
        self.counts.evaluations += point.evaluate(self.problem);
        if !point.is_finite() {
            self.note_undefined(point);
        }
    }

    /// Counts the calls of F that a method has made by itself.
    pub fn count_evaluations(&mut self, calls: usize) {
        self.counts.evaluations += calls;
    }

    /// Ends an iteration that reached the evaluated `point` by a step of this length.
    pub fn report(&mut self, event: Event, point: &Point, step: f64) -> Flow {
        let (rejected, mut near) = (event == Event::Rejected, false);
        if !rejected && point.is_finite() {
            near = self.noise.update(self.stepper, self.problem.geometry, point, self.best);
            if step > SHORT * norm(&point.x) && !self.stepper.expansion.is_linear() {
                self.noise.rows.clear();
            }
        }
        if point.is_finite() && self.best.is_finite() {
            self.examine(point);
        }
        let eligible = point.is_finite() && (!rejected || self.settings.tolerance.is_some());
        if eligible && self.review(point, near) {
            return Err(self.solved(event, point, step));
        }
        if point.residual < self.best.residual {
            self.best.copy_from(point);
        }
        let flow = self.announce(event, point, step, false);
        if flow.is_break() {
            return Err(Stop::Unfinished(Reason::Callback));
        }
        if self.evidence.is_conclusive() && self.has_no_solution() {
            return Err(Stop::Failed);
        }
        self.check_time()
    }

    /// Ends the history with the best point, which `point` is or has led to.
    fn solved(&mut self, event: Event, point: &Point, step: f64) -> Stop {
        let best = std::mem::take(self.best);
        let _ = self.announce(event, point, step, best.x == point.x);
        if best.x != point.x {
            let _ = self.announce(Event::Step, &best, distance(&best.x, &point.x), true);
        }
        *self.best = best;
        Stop::Solved
    }

    /// Forgets the verdicts so far, for a run of steps from another point.
    pub fn begin_afresh(&mut self) {
        self.submissions.restart(self.submissions.polish);
        self.noise.rows.clear();
        self.suggestion = None;
    }

    /// Whether a point has been refused for lying on a tail, since [`Self::leave_tail`].
    pub fn has_faded(&self) -> bool {
        self.evidence.has_faded
    }

    /// Forgets the best point if it lies on a tail, where its small residual says nothing.
    pub fn leave_tail(&mut self) {
        if std::mem::take(&mut self.evidence.has_faded) {
            self.best.copy_from(self.origin);
        }
    }

    /// Whether the steps have led where the certificate refuses, and more of them cannot help.
    pub fn is_refused(&self) -> bool {
        self.submissions.on_tail || self.suggestion.is_some()
    }

    /// Ends a solve that can improve no further on its best point.
    pub fn stalled_at_best(&mut self) -> Stop {
        let best = self.best.clone();
        self.stalled(&best)
    }

    /// Ends a solve that no step improves, at `point`.
    pub fn stalled(&mut self, point: &Point) -> Stop {
        if self.review_finally(point) {
            return Stop::Solved;
        }
        let Some(tolerance) = self.settings.tolerance else { return Stop::Failed };
        let best = self.best.clone();
        let level = self.rounding(&best);
        // Steps may leap to where rounding hides a residual that another point could lower. So only a point that
        // passes without a tolerance shows that this one is too small.
        let is_noise =
            tolerance < best.residual.min(level) && best.residual <= ROUNDING_MARGIN * level;
        if is_noise && self.is_accurate(&best) {
            return Stop::Unfinished(Reason::Rounding { level });
        }
        Stop::Failed
    }

    /// Adds a row to the history that is no iteration.
    fn remark(&mut self, event: Event) -> Flow {
        let best = self.best.clone();
        let flow = self.announce(event, &best, 0.0, false);
        if flow.is_break() { Err(Stop::Unfinished(Reason::Callback)) } else { Ok(()) }
    }

    fn update_counts(&mut self) {
        self.counts.factorizations = self.stepper.linear().factorizations;
        self.counts.evaluations += self.derivatives.take_calls();
    }

    fn announce(&mut self, event: Event, point: &Point, step: f64, last: bool) -> ControlFlow<()> {
        self.update_counts();
        let iteration =
            Iteration { event, residual: point.residual, step_length: step, counts: self.counts };
        self.history.push(iteration);
        self.observer.show(iteration, point, Some((self.history.len() - 1, last)))
    }

    pub fn finish(mut self, stop: Stop) -> Result<Solution, Error> {
        let result = self.conclude(stop);
        if self.are_matched { self.matched.present(result) } else { result }
    }

    fn conclude(&mut self, stop: Stop) -> Result<Solution, Error> {
        let default_limit = self.settings.max_oracle_calls.is_none();
        let unfinished = |reason| move |best| Error::Unfinished { reason, best };
        let error = match stop {
            Stop::Solved => {
                return Ok(Solution { error_estimate: self.error_estimate, ..self.solution() });
            }
            // Work that was cut short proves nothing.
            Stop::Failed if let Err(Stop::Unfinished(reason)) = self.check_time() => {
                unfinished(reason)(Box::new(self.solution()))
            }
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
        self.update_counts();
        Solution {
            x: DVector::from_column_slice(&self.best.x),
            residual: self.best.residual,
            error_estimate: None,
            f: DVector::from_column_slice(&self.best.f),
            multipliers: DVector::zeros(0),
            counts: self.counts,
            history: std::mem::take(&mut self.history),
            elapsed: self.observer.started.elapsed(),
            schedule: self.schedule,
        }
    }
}
