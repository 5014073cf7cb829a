//! Input that breaks a rule, and solves that reach a limit.

use std::ops::ControlFlow;
use std::time::Duration;

use halpern::limits::{MAX_DENSE_DIM, MAX_DIM};
use halpern::prelude::*;
use halpern::{Error, Event, Reason, Storage, solve_with_callback};

use crate::common::benchmarks::{Cubes, obstacle};
use crate::common::classics::{cournot, kanzow};
use crate::order;

/// The message must contain each of the words.
#[track_caller]
fn refused<T>(result: Result<T, Error>, words: &[&str]) {
    let Err(error @ Error::InvalidInput { .. }) = result else { panic!("not refused: {words:?}") };
    assert!(words.iter().all(|word| error.to_string().contains(word)), "{error}");
}

#[test]
fn invalid_settings() {
    let with = |settings: Settings| solve(&Cubes, &Whole::new(1), &[1.0], &settings);
    refused(with(order(0)), &["order", "0", "from 1 to 6"]);
    refused(with(order(7)), &["order", "7", "from 1 to 6"]);
    for bad in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        let value = bad.to_string();
        refused(with(order(2).tolerance(bad)), &["tolerance", &value, "positive"]);
        refused(with(order(2).lipschitz(bad)), &["lipschitz", &value]);
        refused(with(order(2).distance(bad)), &["distance", &value]);
    }
    refused(with(order(2).max_oracle_calls(0)), &["max_oracle_calls"]);
    refused(with(order(2).threads(0)), &["threads"]);
}

#[test]
fn invalid_problems() {
    let (set, settings) = (Bounds::nonnegative(2), order(2));
    refused(solve(&Cubes, &set, &[1.0; 3], &settings), &["x0", "length 3", "length 2"]);
    refused(solve(&Cubes, &set, &[1.0, f64::NAN], &settings), &["x0[1]", "NaN"]);
    refused(solve(&Cubes, &set, &[f64::INFINITY, 0.0], &settings), &["x0[0]", "inf"]);
    refused(solve(&Cubes, &Whole::new(0), &[], &settings), &["dimension 0"]);
    refused(Bounds::new(&[0.0], &[-1.0]), &["lower[0]", "-1", "empty"]);
    refused(Bounds::new(&[0.0], &[f64::NAN]), &["NaN"]);
    refused(Affine::new(DMatrix::zeros(2, 3), DVector::zeros(2)), &["2×3"]);
    refused(Affine::new(DMatrix::repeat(2, 2, f64::NAN), DVector::zeros(2)), &["matrix[(0, 0)]"]);
    refused(Affine::sparse(&[(0, 2, 1.0)], DVector::zeros(2)), &["entries[0]", "column below 2"]);
    let three = Affine::new(DMatrix::identity(3, 3), DVector::zeros(3)).unwrap();
    refused(solve(&three.plus(Cubes), &set, &[0.0; 2], &settings), &["Affine", "length 3"]);
}

#[test]
fn sizes_past_a_limit_are_refused_before_memory_is_taken() {
    let (start, dense) = (vec![1.0; MAX_DENSE_DIM + 1], order(2).storage(Storage::Dense));
    let taken = allocation_counter::measure(|| {
        for n in [MAX_DIM + 1, usize::MAX] {
            refused(solve(&Cubes, &Bounds::nonnegative(n), &[], &order(2)), &["limit"]);
        }
        refused(solve(&Cubes, &Whole::new(start.len()), &start, &dense), &["limit", "Dense"]);
    });
    assert!(taken.bytes_max < 1 << 20, "{taken:?}");
}

#[test]
fn a_limit_on_calls_keeps_the_best_point() {
    let (problem, start) = (kanzow(), [0.0; 5]);
    for p in 1..=4 {
        let settings = order(p).max_oracle_calls(2);
        let result = solve(&problem.operator, &problem.bounds(), &start, &settings);
        let Err(Error::Unfinished { reason: Reason::OracleCalls, best, .. }) = result else {
            panic!("{result:?}")
        };
        let least = best.history.iter().map(|row| row.residual).fold(f64::INFINITY, f64::min);
        assert_eq!((best.counts.oracle_calls, best.residual), (2, least));
        assert!(problem.residual(best.x.as_slice()) <= best.residual * (1.0 + 1e-12));
    }
}

#[test]
fn a_time_limit_ends_an_inner_solve() {
    /// Its record outlasts the limit, so the limit passes within the first step.
    #[operator]
    fn slow<D: Number>(x: &[D], f: &mut [D], limit: Duration) {
        if size_of::<D>() > size_of::<f64>() {
            std::thread::sleep(limit);
        }
        obstacle(10).operator.eval(x, f);
    }
    let problem = obstacle(10);
    for limit in [Duration::ZERO, Duration::from_millis(50)] {
        let settings = order(2).time_limit(limit);
        let result = solve(&Slow { limit }, &problem.bounds(), problem.start(), &settings);
        let Err(Error::Unfinished { reason: Reason::Time, best, .. }) = result else {
            panic!("{result:?}")
        };
        assert!(best.counts.factorizations == 0 && best.residual.is_finite(), "{best}");
    }
    let unlimited = order(2).time_limit(Duration::MAX);
    assert!(solve(&problem.operator, &problem.bounds(), problem.start(), &unlimited).is_ok());
}

#[test]
fn a_callback_sees_the_history_and_can_stop() {
    let problem = cournot();
    let watch = |most: usize| {
        let (set, mut seen) = (problem.bounds(), Vec::new());
        let result = solve_with_callback(&problem.operator, &set, &[10.0; 5], &order(2), |now| {
            assert!(problem.residual(now.x) <= now.iteration.residual * (1.0 + 1e-12) + 1e-13);
            seen.push(now.iteration);
            if seen.len() < most { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        (result, seen)
    };
    let (result, seen) = watch(usize::MAX);
    assert!(result.unwrap().history == seen && seen[0].event == Event::Start);
    let (result, seen) = watch(2);
    let Err(Error::Unfinished { reason: Reason::Callback, best, .. }) = result else {
        panic!("{result:?}")
    };
    assert!(best.history == seen && seen.len() == 2 && best.residual == seen[1].residual);
}
