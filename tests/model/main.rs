//! Objectives, saddle functions, games, constraints, sensitivities and repeated solves.

#[path = "../common/mod.rs"]
mod common;

mod applications;
mod black_box;
mod cones;
mod constraints;
mod games;
mod graph;
mod guards;
mod minimax;
mod minimize;
mod prove;
mod repeated;
mod sensitivity;

use halpern::Error;
use halpern::prelude::*;

const INF: f64 = f64::INFINITY;

/// The settings of every order that uses derivatives.
fn orders() -> impl Iterator<Item = Settings> {
    (2..=6).map(|order| Settings::default().order(order))
}

/// A fixed stream of cases, so that a run can be repeated.
fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(5);
    proptest::test_runner::Config {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let error = common::max_difference(found, expected);
    assert!(error <= tolerance, "off by {error:e}: {found:?} against {expected:?}");
}

#[track_caller]
fn assert_invalid<T: std::fmt::Debug>(result: Result<T, Error>, argument: &str) {
    match result {
        Err(Error::InvalidInput { name, .. }) => assert_eq!(name, argument),
        other => panic!("{other:?}"),
    }
}

/// x ↦ x − target, whose solution on a set is the projection of the target.
#[operator]
fn towards<D: Number>(x: &[D], f: &mut [D], target: &[f64]) {
    (0..x.len()).for_each(|i| f[i] = x[i] - target[i]);
}

/// Players with one nonnegative variable each.
fn firms(count: usize) -> Product {
    (0..count).map(|_| Bounds::nonnegative(1)).collect()
}
