//! Decides which points to submit to the certificate, and follows the leads of its verdicts.
//!
//! Nothing here accepts a point. The history can only make the solve go on, or suggest a point.

use super::Run;
use crate::certificate::{BACKWARD_ERROR, NOISE, Standard, Verdict};
use crate::linalg::vector::{distance, max_abs, norm};
use crate::problem::Point;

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

/// The most suggestions followed in a row. Each shrinks terms, and this many span the range of an `f64`.
const MOST_LEADS: usize = 512;

#[derive(Default)]
pub(super) struct Referee {
    /// Whether a further step is cheap and gains many digits.
    pub polish: bool,
    /// Whether this run of steps has reached a tail.
    pub misled: bool,
    /// Whether any point has been refused for lying on a tail.
    pub faded: bool,
    /// Successive points that would have passed, and the backward error of the last.
    passable: usize,
    error: f64,
    /// A point is due if its residual is below this, or the history has reached that length.
    due: (f64, usize),
    /// The close looks that rounded points have had, and the length of the history at which the next is due.
    pub close_looks: (usize, usize),
    /// The last point that was judged, and the largest variable so far.
    pub previous: Vec<f64>,
    peak: f64,
}

impl Referee {
    pub fn restart(&mut self, polish: bool) {
        (self.polish, self.passable, self.error) = (polish, 0, f64::INFINITY);
        (self.due, self.peak) = ((f64::INFINITY, 0), 0.0);
        self.previous.clear();
        self.misled = false;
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
            None if due && (near || point.residual == 0.0) => {
                let polishing =
                    referee.polish && referee.passable < MOST_POLISHES && !self.stepper.was_exact();
                let polished = POLISHED[usize::from(self.stepper.linear().has_iterated())];
                Standard::BackwardError(if polishing { polished } else { BACKWARD_ERROR })
            }
            None => return collapsed && self.passes_without(point, self.lenient(), |_, _| true),
        };
        self.submit(point, standard)
    }

    /// The last word on a point that no step improves.
    pub(super) fn review_finally(&mut self, point: &Point) -> bool {
        let refused = self.is_misled() && self.referee.previous == point.x;
        !refused && self.submit(point, self.lenient())
    }

    /// Rows that fade never have a small backward error, so only a tolerance finds the tail on which
    /// the best point may lie.
    pub(super) fn look_for_tail(&mut self) {
        let best = self.best.clone();
        let standard = Standard::Tolerance(NEGLIGIBLE * self.origin.residual);
        if let Verdict::Fading(tail, _) = self.judge(&best, standard) {
            self.note_tail(&best, *tail);
        }
    }

    /// The best point, if its residual is negligible beside the terms of all the rows together.
    pub(in crate::methods) fn near_miss(&mut self) -> Option<Point> {
        let best = self.best.clone();
        (best.residual <= NEGLIGIBLE * norm(self.measure(&best))).then_some(best)
    }

    /// Whether `point` would pass without a tolerance.
    pub(super) fn is_accurate(&mut self, point: &Point) -> bool {
        matches!(self.judge(point, Standard::BackwardError(BACKWARD_ERROR)), Verdict::Solved)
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
            if error <= BACKWARD_ERROR && error > POLISHES * before && settled() {
                verdict = self.judge(point, self.lenient());
            }
        }
        // A refusal that took a close look is not worth repeating soon, nor is any at a slow pace.
        let gain = match verdict {
            Verdict::Unsolved(error) if error.is_finite() && self.referee.polish => f64::INFINITY,
            Verdict::Unsolved(error) => (BACKWARD_ERROR / error).clamp(DUE[0], DUE[1]),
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
    pub(super) fn follow(&mut self, point: &Point, mut verdict: Verdict) -> bool {
        let mut led: Option<Point> = None;
        for _ in 0..MOST_LEADS {
            let next = match verdict {
                Verdict::Solved => {
                    self.keep(led.as_ref().unwrap_or(point));
                    return true;
                }
                Verdict::Inflated(smaller) => smaller,
                Verdict::Fading(tail, smaller) if led.is_none() => {
                    let end = tail.end(self.problem.geometry).filter(|_| tail.pushes_out);
                    self.referee.misled = true;
                    self.note_tail(point, *tail);
                    let Some(end) = smaller.or(end) else { return false };
                    end
                }
                _ => {
                    if let Some(led) = led {
                        // What has grown too large is better begun again than shrunk step by step.
                        let (x, start) = (&point.x, self.origin.x.clone());
                        let curved = !self.stepper.expansion.is_linear();
                        let again = |j: usize| {
                            curved
                                && led.x[j].abs() < 0.5 * x[j].abs()
                                && start[j].abs() < led.x[j].abs()
                        };
                        let lead = self.point_at(|j| if again(j) { start[j] } else { led.x[j] });
                        self.lead = [lead, led].into_iter().find(Point::is_finite);
                    }
                    return false;
                }
            };
            let point = led.insert(self.point_at(|i| next[i]));
            verdict = self.judge(point, self.lenient());
        }
        false
    }

    pub(super) fn judge(&mut self, point: &Point, standard: Standard) -> Verdict {
        let verdict = self.certificate.judge(self.problem, point, standard, self.stepper.lend());
        self.counts.evaluations += std::mem::take(&mut self.certificate.evaluations);
        verdict
    }
}
