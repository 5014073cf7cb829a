//! Decides which points to submit to the stopping test, and follows up its refusals.
//!
//! Nothing here accepts a point. The history can only make the solve go on, or suggest a point.

use super::Run;
use super::observer::Ticker;
use crate::certificate::{BACKWARD_ERROR, NOISE, Prober, Ray, Refusal, Standard, Verdict};
use crate::error::Reason;
use crate::linalg::vector::{distance, max_abs, norm};
use crate::problem::Point;
use crate::solution::Counts;

/// A backward error that another step could hardly improve, and one below which conjugate gradients, which
/// lower only a norm, would cost as much again.
const POLISHED: [f64; 2] = [24.0 * NOISE, 1e-12];
/// The most steps that only polish. They matter at a multiple root, where each gains little.
const MOST_POLISHES: usize = 16;
/// A variable that is this small beside a row's terms, or beside its own past, may be a true 0.
pub(super) const NEGLIGIBLE: f64 = 1e-6;
/// A step that leaves more than this share of the backward error no longer polishes.
const POLISHES: f64 = 0.1;
/// After a refusal, the residual must fall by a factor in this range before the next point is judged.
const DUE: [f64; 2] = [1e-2, 0.9];

/// Where there is no matrix to turn to, a test may take this many products, or as many as the solve has.
const PRODUCTS: usize = 2000;

/// What the points of one run of steps have been told.
#[derive(Default)]
pub(super) struct Submissions {
    /// Whether a further step is cheap and gains many digits.
    pub polish: bool,
    /// Whether this run of steps has reached a tail.
    pub on_tail: bool,
    /// Successive points that would have passed, and the backward error of the last.
    passable: usize,
    error: f64,
    /// A point is due if its residual is below this, or the history has reached that length.
    due: (f64, usize),
    /// The last point that was judged, and the largest variable so far.
    pub previous: Vec<f64>,
    peak: f64,
}

impl Submissions {
    pub fn restart(&mut self, polish: bool) {
        (self.polish, self.passable, self.error) = (polish, 0, f64::INFINITY);
        (self.due, self.peak, self.on_tail) = ((f64::INFINITY, 0), 0.0, false);
        self.previous.clear();
    }
}

impl Run<'_> {
    /// Whether `point`, or a point that it leads to, is a solution. If so that is the best point. `near` says that its
    /// residual is small beside the estimate of its terms.
    pub(super) fn review(&mut self, point: &Point, near: bool) -> bool {
        let solved = self.submit_if_due(point, near);
        if !solved && near && self.stepper.was_exact() {
            self.noise.measure(self.stepper, self.problem.geometry, point);
        }
        solved
    }

    fn submit_if_due(&mut self, point: &Point, near: bool) -> bool {
        let (past, size) = (&mut self.submissions, max_abs(&point.x));
        // No relative test sees x converge to 0.
        let collapsed = size < NEGLIGIBLE * past.peak;
        past.peak = if collapsed { size } else { past.peak.max(size) };
        if collapsed
            && self.settings.tolerance.is_none()
            && self.passes_without(point, self.standard(), |_, _| true)
        {
            return true;
        }
        let past = &self.submissions;
        let due = point.residual < past.due.0 || self.history.len() >= past.due.1;
        let standard = match self.settings.tolerance {
            Some(tolerance) if point.residual <= tolerance && due => self.standard(),
            Some(_) => return false,
            None if due && (near || point.residual == 0.0) => {
                let polishing =
                    past.polish && past.passable < MOST_POLISHES && !self.stepper.was_exact();
                let polished = POLISHED[usize::from(self.stepper.linear().has_iterated())];
                Standard::BackwardError(if polishing { polished } else { BACKWARD_ERROR })
            }
            None => return false,
        };
        self.submit(point, standard)
    }

    /// Whether `point` has just been refused for its backward error.
    pub(in crate::methods) fn has_failing_rows(&self, point: &Point) -> bool {
        let Submissions { error, previous, .. } = &self.submissions;
        (BACKWARD_ERROR..f64::INFINITY).contains(error) && *previous == point.x
    }

    /// The last word on a point that no step improves.
    pub(super) fn review_finally(&mut self, point: &Point) -> bool {
        let refused = self.is_refused() && self.submissions.previous == point.x;
        !refused && self.submit(point, self.standard())
    }

    /// Rows that fade never have a small backward error, so only a tolerance finds the tail on which
    /// the best point may lie.
    pub(super) fn look_for_tail(&mut self) {
        let best = self.best.clone();
        let standard = Standard::Tolerance(NEGLIGIBLE * self.origin.residual);
        let ray = match self.judge(&best, standard) {
            Err(Refusal::Fades(ray) | Refusal::NoContraction(ray)) => ray,
            Err(Refusal::Inflated(from)) => Ray { from, through: best.x },
            Err(Refusal::Saturated) => Ray { from: self.origin.x.clone(), through: best.x },
            _ => return,
        };
        self.note_tail(ray);
    }

    /// The best point, if its residual is negligible beside the terms of all the rows together.
    pub(in crate::methods) fn near_miss(&mut self) -> Option<Point> {
        let best = self.best.clone();
        (best.residual <= NEGLIGIBLE * norm(self.measure(&best))).then_some(best)
    }

    /// Whether `point` would pass without a tolerance.
    pub(super) fn is_accurate(&mut self, point: &Point) -> bool {
        self.judge(point, Standard::BackwardError(BACKWARD_ERROR)).is_ok()
    }

    /// What the settings ask of a solution.
    fn standard(&self) -> Standard {
        match self.settings.tolerance {
            Some(tolerance) if self.settings.residual_only || self.is_bounded_affine => {
                Standard::ResidualOnly(tolerance)
            }
            Some(tolerance) => Standard::Tolerance(tolerance),
            None => Standard::BackwardError(BACKWARD_ERROR),
        }
    }

    fn submit(&mut self, point: &Point, standard: Standard) -> bool {
        let mut verdict = self.judge(point, standard);
        if let Err(Refusal::BackwardError(error)) = verdict {
            let past = &mut self.submissions;
            let before = std::mem::replace(&mut past.error, error);
            past.passable += usize::from(error <= BACKWARD_ERROR);
            // On an ill-conditioned problem x may still be moving.
            let settled = || distance(&point.x, &past.previous) <= BACKWARD_ERROR * norm(&point.x);
            if error <= BACKWARD_ERROR && error > POLISHES * before && settled() {
                verdict = self.judge(point, self.standard());
            }
        }
        // A refusal that took a Jacobian is not worth repeating soon, nor is any at a slow pace.
        let gain = match verdict {
            Err(Refusal::BackwardError(_)) if self.submissions.polish => f64::INFINITY,
            Err(Refusal::BackwardError(error)) => (BACKWARD_ERROR / error).clamp(DUE[0], DUE[1]),
            Err(Refusal::Tolerance) => DUE[1],
            _ => DUE[0],
        };
        self.submissions.due = (gain * point.residual, 2 * self.history.len());
        let solved = match verdict {
            Err(Refusal::BackwardError(error)) if error > BACKWARD_ERROR => {
                self.passes_rounded(point, standard)
            }
            Err(Refusal::Fades(ray) | Refusal::NoContraction(ray)) => {
                self.submissions.on_tail = true;
                let end = self.end_of(&ray);
                self.note_tail(ray);
                end.is_some_and(|end| {
                    let verdict = self.judge(&end, self.standard());
                    self.accept(&end, verdict)
                })
            }
            verdict => self.accept(point, verdict),
        };
        self.submissions.previous.clone_from(&point.x);
        solved
    }

    /// Makes a solution the best point. A point with smaller terms is kept as one from which to go on.
    pub(super) fn accept(&mut self, point: &Point, verdict: Verdict) -> bool {
        match verdict {
            Ok(accepted) => {
                self.keep(accepted.moved.as_ref().unwrap_or(point));
                self.error_estimate = accepted.estimate;
                return true;
            }
            Err(Refusal::Inflated(smaller)) => {
                self.suggestion = Some(self.point_at(|i| smaller[i])).filter(Point::is_finite);
                self.evidence.tail = Some(Ray { from: smaller, through: point.x.clone() });
            }
            Err(_) => {}
        }
        false
    }

    /// The point at which bounds cut a tail off, if they do. Only the variables that move far along it count.
    fn end_of(&mut self, Ray { from, through }: &Ray) -> Option<Point> {
        let set = self.problem.geometry;
        let end = Vec::from_iter((0..from.len()).map(|j| {
            let bound = if through[j] > from[j] { set.upper[j] } else { set.lower[j] };
            let moves = (through[j] - from[j]).abs() > NEGLIGIBLE.sqrt() * from[j].abs();
            if moves && bound.is_finite() { bound } else { through[j] }
        }));
        (end != *through).then(|| self.point_at(|j| end[j]))
    }

    pub(super) fn judge(&mut self, point: &Point, standard: Standard) -> Verdict {
        let (resources, counts) = (self.stepper.linear().resources, self.counts);
        let (origin, allowance) =
            (self.derivatives_origin(), self.stepper.linear().krylov.allowance);
        let mut ticker = Ticker::new(&mut self.observer);
        let mut is_interrupted = |evaluations: usize| {
            let counts = Counts { evaluations: counts.evaluations + evaluations, ..counts };
            ticker.is_due() && ticker.show(point, 0.0, counts).is_break() || resources.expired()
        };
        let (problem, start) = (self.problem, &self.origin.x);
        let mut prober =
            Prober { problem, start, evaluations: 0, is_interrupted: &mut is_interrupted };
        let mut tools = self.stepper.lend(problem.oracle, origin, self.settings.order > 1);
        // Singular systems are part of the test, so only its verdict tells whether products have failed.
        tools.linear.krylov.allowance =
            Some(allowance.map_or(PRODUCTS.max(counts.evaluations), |_| self.derivatives.budget));
        let verdict = self.certificate.judge(&mut prober, &mut tools, point, standard);
        self.counts.evaluations += prober.evaluations + tools.local.calls();
        (tools.linear.krylov.allowance, tools.linear.krylov.has_failed) =
            (allowance, matches!(verdict, Err(Refusal::NoJacobian)));
        if ticker.has_stopped {
            self.interruption = Some(Reason::Callback);
        } else if let Err(Refusal::Interrupted) = verdict {
            self.interruption = Some(Reason::Time);
        }
        verdict
    }
}
