//! One trial step, and how it turned out.

use super::search::{self, merit};
use crate::linalg::vector::{assign, norm, reset};
use crate::methods::Run;
use crate::problem::Point;
use crate::step::{Accuracy, Regulariser, Request};

#[derive(Default)]
pub(in crate::methods) struct Memory {
    pub(super) trial: Point,
    pub(super) other: Point,
    /// The last step. The trusted length is kept as a multiple of it, and so follows a change of
    /// scale.
    pub(super) last: Vec<f64>,
    pub(super) buffers: [Vec<f64>; 2],
}

/// Lengths and residuals are scaled, and residuals are relative to that at the start of the step.
#[derive(Clone, Copy)]
pub(super) struct Outcome {
    pub length: f64,
    pub residual: f64,
    /// The regularising terms, and the residual with them, which an exact model would make 0.
    pub pull: f64,
    pub error: f64,
    /// Whether the subproblem was solved.
    pub solved: bool,
    /// Whether the residuals at both ends are lost in rounding.
    pub at_rounding: bool,
}

impl Memory {
    /// Leaves the evaluated step in `trial`. Above order 2, the step on the linear model is the
    /// first guess for that on the full one, which far from a solution need not be better. Only
    /// `fresh` derivatives serve for that.
    pub(super) fn try_step(
        &mut self,
        run: &mut Run,
        x: &Point,
        regulariser: Regulariser,
        fresh: bool,
    ) -> Outcome {
        let (Self { trial, other, .. }, order) = (&mut *self, regulariser.order);
        let accuracy = Accuracy::Inexact;
        let request = Request { regulariser, degree: 1, accuracy, scaled: true, refine: false };
        let solved = run.stepper.step(run.problem, x, request, trial);
        run.evaluate(trial);
        if fresh && run.stepper.degree() > 1 {
            other.copy_from(trial);
            run.stepper.step(
                run.problem,
                x,
                Request { degree: order - 1, refine: true, ..request },
                other,
            );
            run.evaluate(other);
            if other.is_finite()
                && other.x != x.x
                && (!trial.is_finite() || merit(run, &other.v) < merit(run, &trial.v))
            {
                std::mem::swap(trial, other);
            }
        }
        self.note_step(x);
        self.assess(run, x, regulariser, solved)
    }

    pub(super) fn note_step(&mut self, x: &Point) {
        assign(&mut self.last, self.trial.x.iter().zip(&x.x).map(|(y, x)| y - x));
    }

    fn assess(&mut self, run: &Run, x: &Point, regulariser: Regulariser, solved: bool) -> Outcome {
        let (Self { trial, buffers: [f, v], .. }, scale) = (self, &run.stepper.scale);
        let length = scale.distance(&trial.x, &x.x);
        let at_rounding = !run.noise().is_empty() && search::is_noise(run, x, trial);
        let (residual, error) = (f64::INFINITY, f64::INFINITY);
        let mut outcome = Outcome { length, residual, pull: 0.0, error, solved, at_rounding };
        if trial.is_finite() {
            let stiffness = regulariser.stiffness(length);
            f.clone_from(&trial.f);
            regulariser.add(scale, stiffness, &x.x, &trial.x, f);
            reset(v, f.len(), 0.0);
            run.problem.geometry.residual(&trial.x, f, &trial.normal, v);
            let start = merit(run, &x.v).max(f64::MIN_POSITIVE);
            outcome.pull = (regulariser.mu + stiffness) * length / start;
            (outcome.residual, outcome.error) =
                (merit(run, &trial.v) / start, merit(run, v) / start);
        }
        outcome
    }

    /// Whether the step has passed the solution, where its residual cannot be trusted to show it:
    /// only the regulariser has set its length, or it leaps to where F is as flat as it was.
    pub(super) fn overshoots(&self, run: &Run, x: &Point, outcome: Outcome) -> bool {
        let Outcome { residual, pull, error, at_rounding, .. } = outcome;
        let doubtful = residual > 0.9 || pull > 0.5 * residual && residual > 1e-6;
        // From 0 every step is a leap, so there only a residual that stays counts against it.
        let (size, fall) = (norm(&x.x), self.trial.residual / x.residual);
        let leap = fall > if size == 0.0 { 0.9 } else { 0.1 } && norm(&self.last) > 10.0 * size;
        let cosine = if leap { 0.0 } else { search::BACK };
        !at_rounding
            && (doubtful || leap)
            && error > pull
            && search::overshoots(run, x, &self.trial, cosine)
    }
}
