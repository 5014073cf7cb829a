//! Whether a point is a solution: a function of the problem and that point alone.
//!
//! 1. The residual is small: at most the tolerance, or else in each row at most
//!    [`BACKWARD_ERROR`] times the terms of that row (`rows.rs`).
//! 2. A root is near. That is plain if the residual and its rounding error are far below every term
//!    of their row, since then no term has faded or cancelled out of sight. Other rows are *in
//!    doubt*. One is cleared if F is linear over Newton's correction (`newton.rs`). If it is not,
//!    the point moves along the direction that F does not determine (`slack.rs`), and is refused
//!    if that shows a lost constant or a fading tail (`tail.rs`).

mod newton;
mod rows;
mod slack;
mod tail;
#[cfg(test)]
mod tests;

pub(crate) use newton::Tools;
pub(crate) use rows::NOISE;
pub(crate) use tail::Tail;

use crate::autodiff::Terms;
use crate::problem::{Point, Problem};
use newton::Linearisation;
use rows::Rows;
use slack::Slack;

/// The greatest relative change of a row's data that a solution may need. Nine digits are more than
/// data have, and methods that converge only linearly still reach them.
pub(crate) const BACKWARD_ERROR: f64 = 1e-9;
/// On an asymptote the residual is as large as the term that fades. So under a tolerance, which
/// vouches for all else, a term this much larger than the residual is still in sight.
const IN_SIGHT: f64 = 16.0;

/// How small the residual must be.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Standard {
    /// A bound on its norm.
    Tolerance(f64),
    /// A bound on the backward error. One above [`BACKWARD_ERROR`] counts as that.
    BackwardError(f64),
}

#[derive(Debug)]
pub(crate) enum Verdict {
    Solved,
    /// The residual is too large. This is the backward error, or infinite if that is not known.
    Unsolved(f64),
    /// Terms have grown until they hide a constant. This smaller point is no worse.
    Inflated(Vec<f64>),
    /// The residual is small only because F fades.
    Fading(Box<Tail>),
}

/// The memory of the test, which keeps nothing from one point to the next.
#[derive(Default)]
pub(crate) struct Certificate {
    terms: Terms,
    rows: Rows,
    /// The evaluations of F that its judgements have made.
    pub evaluations: usize,
}

impl Certificate {
    /// The size of the terms of each row of F at x.
    pub fn measure(&mut self, problem: Problem, x: &[f64]) -> &[f64] {
        self.terms.measure(problem.oracle, x);
        &self.terms.size
    }

    /// The rows of the last point judged whose backward error is too large, with their sizes.
    pub fn failing_rows(&self) -> impl Iterator<Item = (usize, f64)> {
        let Rows { residual, size } = &self.rows;
        (0..size.len())
            .filter(|&i| residual[i].abs() > BACKWARD_ERROR * size[i])
            .map(|i| (i, size[i]))
    }

    /// Judges the evaluated `point`.
    pub fn judge(
        &mut self,
        problem: Problem,
        point: &Point,
        standard: Standard,
        tools: Tools,
    ) -> Verdict {
        let tolerance = match standard {
            Standard::Tolerance(tolerance) => Some(tolerance),
            Standard::BackwardError(_) => None,
        };
        if !point.is_finite() || tolerance.is_some_and(|tolerance| point.residual > tolerance) {
            return Verdict::Unsolved(f64::INFINITY);
        }
        self.measure(problem, &point.x);
        self.evaluations += 1;
        let Self { terms, rows, evaluations } = self;
        rows.weigh(problem.geometry, point, &terms.size);
        if let Standard::BackwardError(bound) = standard {
            let error = rows.backward_error();
            if error > bound.min(BACKWARD_ERROR) {
                return Verdict::Unsolved(error);
            }
        }
        let margin = if tolerance.is_some() { IN_SIGHT } else { BACKWARD_ERROR.recip() };
        let in_doubt = |&i: &usize| !rows.is_held(i) && margin * rows.error(i) > terms.least[i];
        let doubtful: Vec<usize> = (0..point.x.len()).filter(in_doubt).collect();
        if doubtful.is_empty() {
            return Verdict::Solved;
        }
        let case = Case { problem, point, terms, rows, tolerance, evaluations };
        case.examine(doubtful, tools)
    }
}

/// A point with a small residual, some of whose rows are in doubt.
struct Case<'a> {
    problem: Problem<'a>,
    point: &'a Point,
    terms: &'a Terms,
    rows: &'a Rows,
    tolerance: Option<f64>,
    evaluations: &'a mut usize,
}

impl Case<'_> {
    #[cold]
    fn examine(mut self, mut doubtful: Vec<usize>, tools: Tools) -> Verdict {
        let Some(mut linear) = Linearisation::new(&mut self, tools) else {
            return Verdict::Unsolved(f64::INFINITY);
        };
        if self.tolerance.is_none() && !linear.explains_residual(&self) {
            return Verdict::Unsolved(f64::INFINITY);
        }
        linear.clear_regular_rows(&mut self, &mut doubtful);
        if doubtful.is_empty() {
            return Verdict::Solved;
        }
        let curved = !linear.is_exact();
        let Some(mut slack) = Slack::new(&self, linear, &doubtful) else {
            return Verdict::Unsolved(f64::INFINITY);
        };
        if let Some(smaller) = slack.deflate(&mut self, &doubtful) {
            return Verdict::Inflated(smaller);
        }
        if curved { tail::search(&mut self, &mut slack, &doubtful) } else { Verdict::Solved }
    }

    /// Evaluates F at the projection of z.
    fn probe(&mut self, z: impl Fn(usize) -> f64) -> Point {
        let mut point = Point::new(self.point.x.len());
        point.place(self.problem.geometry, z);
        point.evaluate(self.problem);
        *self.evaluations += 1;
        point
    }

    /// The sizes of the terms at a probe.
    fn sizes(&mut self, at: &Point) -> Vec<f64> {
        let mut terms = Terms::default();
        terms.measure(self.problem.oracle, &at.x);
        *self.evaluations += 1;
        terms.size
    }

    /// The residual of row i at a probe, if the normal stayed what it is here.
    fn response(&self, at: &Point, i: usize) -> f64 {
        at.f[i] + (self.rows.residual[i] - self.point.f[i])
    }
}
