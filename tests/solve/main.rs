//! `solve` with the default method, from the classics to input that is wrong on purpose.

#[path = "../common/mod.rs"]
mod common;

mod awkward;
mod classics;
mod collections;
mod inputs;
mod mixtures;
mod planted;
mod stress;
mod structure;

use common::Problem;
use halpern::prelude::*;

/// Solves with default settings at this order, and checks the certificate independently.
#[track_caller]
fn certified(problem: &Problem<impl Operator>, start: &[f64], settings: &Settings) -> Solution {
    let solution = solve(&problem.operator, &problem.bounds(), start, settings)
        .unwrap_or_else(|error| panic!("{} with {settings:?}: {error}", problem.name));
    let (x, rounding) = (solution.x.as_slice(), 1e-13 * (1.0 + solution.x.norm()));
    assert!(problem.residual(x) <= solution.residual * (1.0 + 1e-9) + rounding, "{}", problem.name);
    println!("{:<22} {:.1e}  {}", problem.name, solution.residual, solution.counts);
    solution
}

fn order(p: usize) -> Settings {
    Settings::default().order(p)
}

/// The seeds of the random tests: `HALPERN_CASES` of them, from `HALPERN_FIRST`.
fn seeds() -> std::ops::Range<u64> {
    let read = |name, default| std::env::var(name).map_or(default, |v| v.parse().expect(name));
    let first = read("HALPERN_FIRST", 0);
    first..first + read("HALPERN_CASES", 600)
}
