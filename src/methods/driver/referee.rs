//! Decides which points to submit to the certificate, and follows the leads of its verdicts.
//!
//! Nothing here accepts a point. The history can only make the solve go on, or suggest a point.

use super::Run;
use crate::certificate::{BACKWARD_ERROR, NOISE, Standard, Verdict};
use crate::linalg::vector::{distance, max_abs, norm};
use crate::problem::Point;

/// A backward error that another step could hardly improve.
const POLISHED: f64 = 24.0 * NOISE;
/// The most steps that only polish. They matter at a multiple root, where each gains little.
const MOST_POLISHES: usize = 16;
/// A variable that is this small beside a row's terms, or beside its own past, may be a true 0.
const NEGLIGIBLE: f64 = 1e-6;

#[derive(Default)]
pub(super) struct Referee {
    /// Whether a further step is cheap and gains many digits.
    polish: bool,
    /// Successive points that would have passed, and the backward error of the last.
    passable: usize,
    error: f64,
    /// A point is due if its residual is below this, or the history has reached that length.
    due: (f64, usize),
    /// The last point that was judged, and the largest variable so far.
    previous: Vec<f64>,
    peak: f64,
}

impl Referee {
    pub fn restart(&mut self, polish: bool) {
        (self.polish, self.passable, self.error) = (polish, 0, f64::INFINITY);
        (self.due, self.peak) = ((f64::INFINITY, 0), 0.0);
        self.previous.clear();
    }
}

impl Run<'_> {
    /// Whether `point`, or a point that it leads to, is a solution. If so that is the best point.
    /// `near` is what the gauge says.
    pub(super) fn review(&mut self, point: &Point, near: bool) -> bool {
        let (referee, size) = (&mut self.referee, max_abs(&point.x));
        // No relative test sees x converge to 0.
        let collapsed = size < NEGLIGIBLE * referee.peak;
        referee.peak = if collapsed { size } else { referee.peak.max(size) };
        let due = point.residual < referee.due.0 || self.history.len() >= referee.due.1;
        let standard = match self.settings.tolerance {
            Some(tolerance) if point.residual <= tolerance && due => Standard::Tolerance(tolerance),
            Some(_) => return false,
            None if near && due || point.residual == 0.0 && due => {
                let polishing = referee.polish && referee.passable < MOST_POLISHES;
                Standard::BackwardError(if polishing { POLISHED } else { BACKWARD_ERROR })
            }
            None => return collapsed && self.passes_without(point, self.lenient(), |_, _| true),
        };
        self.submit(point, standard)
    }

    /// The last word on a point that no step improves.
    pub(super) fn review_finally(&mut self, point: &Point) -> bool {
        self.submit(point, self.lenient())
    }

    fn lenient(&self) -> Standard {
        self.settings.tolerance.map_or(Standard::BackwardError(BACKWARD_ERROR), Standard::Tolerance)
    }

    fn submit(&mut self, point: &Point, standard: Standard) -> bool {
        let mut verdict = self.judge(point, standard);
        if let Verdict::Unsolved(error) = verdict {
            let before = std::mem::replace(&mut self.referee.error, error);
            self.referee.passable += usize::from(error <= BACKWARD_ERROR);
            // On an ill-conditioned problem x may still be moving.
            let previous = &self.referee.previous;
            let settled = || distance(&point.x, previous) <= BACKWARD_ERROR * norm(&point.x);
            if error <= BACKWARD_ERROR && error > 0.5 * before && settled() {
                verdict = self.judge(point, self.lenient());
            }
        }
        // A refusal that took a close look is not worth repeating soon, nor is any at a slow pace.
        let gain = match verdict {
            Verdict::Unsolved(error) if error.is_finite() && self.referee.polish => f64::INFINITY,
            Verdict::Unsolved(error) => (BACKWARD_ERROR / error).clamp(1e-2, 0.9),
            _ => NEGLIGIBLE,
        };
        self.referee.due = (gain * point.residual.max(f64::MIN_POSITIVE), 2 * self.history.len());
        let solved = match verdict {
            Verdict::Unsolved(error) if error > BACKWARD_ERROR && error.is_finite() => {
                self.passes_rounded(point, standard)
            }
            verdict => self.follow(point, verdict),
        };
        self.referee.previous.clone_from(&point.x);
        solved
    }

    /// Judges the points that a verdict suggests, and leaves the last as the lead.
    fn follow(&mut self, point: &Point, mut verdict: Verdict) -> bool {
        let mut led: Option<Point> = None;
        loop {
            let next = match verdict {
                Verdict::Solved => {
                    self.keep(led.as_ref().unwrap_or(point));
                    return true;
                }
                Verdict::Inflated(smaller) => smaller,
                Verdict::Fading(tail) if led.is_none() => {
                    let end = tail.end(self.problem.geometry).filter(|_| tail.pushes_out);
                    self.evidence.tail = Some(*tail);
                    let Some(end) = end else { return false };
                    end
                }
                _ => {
                    self.lead = led.filter(Point::is_finite).or(self.lead.take());
                    return false;
                }
            };
            let point = led.insert(self.point_at(|i| next[i]));
            verdict = self.judge(point, self.lenient());
        }
    }

    /// A row whose terms all vanish at the solution holds only noise, and passes no relative test. So
    /// variables as small as the failing rows are set to 0: all of them, or those that still move.
    fn passes_rounded(&mut self, point: &Point, standard: Standard) -> bool {
        let units = |run: &Self, i: usize| run.gauge.units(run.stepper, i);
        let failing = self.certificate.failing_rows().map(|(i, size)| size * units(self, i).0);
        let level = failing.fold(0.0, f64::max) / NEGLIGIBLE.sqrt();
        let small = move |run: &Self, j: usize| point.x[j].abs() * units(run, j).1 <= level;
        let moving = |run: &Self, j: usize| {
            let before = run.referee.previous.get(j).unwrap_or(&0.0);
            small(run, j) && (point.x[j] - before).abs() > NEGLIGIBLE.sqrt() * point.x[j].abs()
        };
        let differ =
            (0..self.dim()).any(|j| point.x[j] != 0.0 && small(self, j) != moving(self, j));
        self.passes_without(point, standard, small)
            || differ && self.passes_without(point, standard, moving)
    }

    /// Whether `point` passes once the chosen variables are 0.
    fn passes_without(
        &mut self,
        point: &Point,
        standard: Standard,
        chosen: impl Fn(&Self, usize) -> bool,
    ) -> bool {
        let x =
            Vec::from_iter((0..self.dim()).map(|j| if chosen(self, j) { 0.0 } else { point.x[j] }));
        if x == point.x {
            return false;
        }
        let mut rounded = Point::new(x.len());
        rounded.project(self.problem.geometry, |i| x[i], |_| 0.0);
        if self.problem.geometry.blocks.iter().any(|block| block.is_custom()) {
            return false;
        }
        self.evaluate(&mut rounded);
        let solved = matches!(self.judge(&rounded, standard), Verdict::Solved);
        if solved {
            self.keep(&rounded);
        }
        solved
    }

    fn judge(&mut self, point: &Point, standard: Standard) -> Verdict {
        let verdict = self.certificate.judge(self.problem, point, standard, self.stepper.lend());
        self.counts.evaluations += std::mem::take(&mut self.certificate.evaluations);
        if std::env::var("DBG").is_ok() { eprintln!("DBG {standard:?} {verdict:?}\n  x {:?}\n  v {:?}", point.x, point.v); } // DBG
        verdict
    }
}
