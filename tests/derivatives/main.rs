//! The derivative tensors and the checks, as users call them.

mod checker;
mod formulas;
mod real;
mod roots;
mod sampled;
mod tensors;
mod values;
mod written;

use halpern::Error;
use halpern::prelude::*;
use proptest::test_runner::{Config, RngSeed};

/// Seeded cases. `HALPERN_EFFORT` multiplies their number.
fn config(cases: u32) -> Config {
    let effort = std::env::var("HALPERN_EFFORT").map_or(1, |effort| effort.parse().unwrap());
    let (cases, rng_seed) = (cases * effort, RngSeed::Fixed(1));
    Config { cases, rng_seed, failure_persistence: None, ..Config::default() }
}

/// An operator that panics if it is evaluated outside the set.
struct Guarded<'a, F>(&'a F, &'a dyn ConvexSet);

impl<F: Operator> Operator for Guarded<'_, F> {
    fn eval<D: Number>(&self, x: &[D], f: &mut [D]) {
        let point = DVector::from_iterator(x.len(), x.iter().map(|x| x.re()));
        let mut nearest = point.clone();
        self.1.project(nearest.as_mut_slice());
        let inside = point.iter().zip(&nearest).all(|(x, y)| (x - y).abs() <= 1e-14 * y.abs());
        assert!(inside, "evaluated at {point}");
        self.0.eval(x, f);
    }
}

/// The result must be `InvalidInput`, with a message that holds `words`.
#[track_caller]
fn assert_invalid<T: std::fmt::Debug>(result: Result<T, Error>, words: &str) {
    match result {
        Err(error @ Error::InvalidInput { .. }) => {
            assert!(error.to_string().contains(words), "{error}");
        }
        other => panic!("expected InvalidInput, found {other:?}"),
    }
}
