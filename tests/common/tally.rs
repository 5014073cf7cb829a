//! Judges results, and counts them so that one run shows every failure.

use std::fmt::Display;

use halpern::prelude::*;
use halpern::{Error, Event};

/// The error allowed in an answer, in the unit of each variable.
pub const ACCURACY: f64 = 1e-6;

pub type Outcome = Result<Solution, Error>;

/// The outcome of `minimize`.
pub fn least(
    cost: &impl Objective,
    set: &impl ConvexSet,
    start: &[f64],
    settings: &Settings,
) -> Outcome {
    minimize(cost, set, start, settings).map(|minimum| minimum.solution)
}

pub enum Verdict {
    Right,
    /// An `Ok` that is no solution, or `NoSolution` where there is one.
    Wrong(String),
    /// An error in place of a solution, or of a better diagnosis.
    Missed(Error),
}

impl Verdict {
    /// For a problem with a solution, from which a point is `error` away. NaN is wrong.
    pub fn solved(outcome: Outcome, error: impl Fn(&[f64]) -> f64) -> Self {
        check_cost(&outcome, 2000);
        match outcome.map(|solution| (error(solution.x.as_slice()), solution)) {
            Ok((error, _)) if error <= ACCURACY => Self::Right,
            Ok((error, solution)) => Self::Wrong(format!("error {error:.1e}, {}", at(&solution))),
            Err(error @ Error::NoSolution { .. }) => Self::Wrong(error.to_string()),
            Err(error) => Self::Missed(error),
        }
    }

    /// For a problem without a solution whose asymptote is hidden by cancellation between rows, or inside a black box.
    pub fn refused_or_undetermined(outcome: Outcome) -> Self {
        match outcome {
            Ok(solution) if solution.error_estimate == Some(f64::INFINITY) => Self::Right,
            outcome => Self::refused(outcome, |_| true),
        }
    }

    /// For a problem without a solution.
    pub fn refused(outcome: Outcome, expected: impl Fn(&Error) -> bool) -> Self {
        // A diagnosis follows each of several rays over the range of an `f64`.
        check_cost(&outcome, 5000);
        match outcome {
            Ok(solution) => Self::Wrong(format!("no solution, but {}", at(&solution))),
            Err(error) if expected(&error) => Self::Right,
            Err(error) => Self::Missed(error),
        }
    }
}

/// The stopping test and the diagnoses run between two iterations, so this bounds their work.
fn check_cost(outcome: &Outcome, most: usize) {
    let Some(found) = outcome.as_ref().map_or_else(Error::best, Some) else { return };
    let rows = found.history.iter().map(|row| (row.counts, row.event));
    let (mut before, mut allowed) = (0, most);
    for (now, event) in rows.chain([(found.counts, Event::Step)]) {
        assert!(now.evaluations - before <= allowed, "{now} after {before} evaluations");
        before = now.evaluations;
        // Without a Jacobian, the products of each linear solve count too.
        allowed = match event {
            Event::Krylov => 10 * most,
            Event::Jacobian => most,
            _ => allowed,
        };
    }
}

fn at(solution: &Solution) -> String {
    let x: Vec<String> = solution.x.iter().take(9).map(|x| format!("{x:.4e}")).collect();
    let (residual, estimate) = (solution.residual, solution.error_estimate.unwrap_or(f64::NAN));
    format!("Ok at [{}] with residual {residual:.1e} and estimate {estimate:.1e}", x.join(", "))
}

pub fn no_solution(error: &Error) -> bool {
    matches!(error, Error::NoSolution { infeasible: false, .. })
}

pub struct Tally {
    name: String,
    /// The percentage of cases that must be right. None may be wrong.
    percent: usize,
    right: usize,
    wrong: usize,
    missed: usize,
}

impl Tally {
    pub fn new(name: impl Display, percent: usize) -> Self {
        Self { name: name.to_string(), percent, right: 0, wrong: 0, missed: 0 }
    }

    pub fn right(&self) -> usize {
        self.right
    }

    /// Prints a line for a failure. Misses that are common are only counted.
    pub fn add(&mut self, case: impl Display, verdict: Verdict) {
        match verdict {
            Verdict::Right => self.right += 1,
            Verdict::Wrong(how) => {
                self.wrong += 1;
                println!("WRONG {}, {case}: {how}", self.name);
            }
            Verdict::Missed(error) => {
                self.missed += 1;
                if self.percent >= 99 {
                    println!("missed {}, {case}: {error}", self.name);
                }
            }
        }
    }
}

/// Prints all the counts, and then asserts, unless `HALPERN_SURVEY` asks only for the counts.
#[track_caller]
pub fn conclude(tallies: &[Tally]) {
    let mut failed = Vec::new();
    for Tally { name, percent, right, wrong, missed } in tallies {
        println!("{name}: {right} right, {wrong} wrong, {missed} missed");
        if *wrong > 0 || 100 * right < percent * (right + missed) {
            failed.push(format!("{name} may have none wrong and needs {percent}% right"));
        }
    }
    assert!(
        failed.is_empty() || std::env::var_os("HALPERN_SURVEY").is_some(),
        "{}",
        failed.join("; ")
    );
}
