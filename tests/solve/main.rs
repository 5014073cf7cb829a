//! `solve` with the default method, from the classics to input that is wrong on purpose.

#[path = "../common/mod.rs"]
mod common;

mod awkward;
mod classics;
mod collections;
mod inputs;
mod large;
mod matrix_free;
mod mixtures;
mod planted;
mod stress;
mod structure;

use common::random::seeds;
use common::{Problem, order};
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
