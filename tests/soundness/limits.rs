//! The stopping test and the differences hear the time limit and the callback, and what they do is counted.

use std::ops::ControlFlow::{Break, Continue};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use halpern::prelude::*;
use halpern::{BlackBox, Error, Event, Reason, solve_with_callback};

use crate::common::order;

/// Counts the calls of F, of which one takes this long.
#[derive(Default)]
struct Clock {
    calls: AtomicUsize,
    slow: (usize, Duration),
}

impl Clock {
    fn slow_at(call: usize, milliseconds: u64) -> Self {
        Self { slow: (call, Duration::from_millis(milliseconds)), ..Self::default() }
    }

    fn tick(&self) {
        if self.calls.fetch_add(1, Relaxed) + 1 == self.slow.0 {
            std::thread::sleep(self.slow.1);
        }
    }
}

/// It underflows to 0 at 1000. Telling that from a root takes about a hundred calls.
#[operator]
fn tail<D: Number>(x: &[D], f: &mut [D], clock: &Clock) {
    clock.tick();
    f[0] = -(-x[0]).exp();
}

#[operator]
fn cubic<D: Number>(x: &[D], f: &mut [D], clock: &Clock) {
    clock.tick();
    f[0] = x[0].powi(3) + x[1] - 10.0;
    f[1] = x[1] - x[0];
}

#[track_caller]
fn reason(result: Result<Solution, Error>) -> Reason {
    let Err(Error::Unfinished { reason, .. }) = result else { panic!("{result:?}") };
    reason
}

#[test]
fn the_stopping_test_hears_the_time_limit() {
    let (clock, settings) =
        (&Clock::slow_at(3, 60), order(2).time_limit(Duration::from_millis(50)));
    assert_eq!(reason(solve(&Tail { clock }, &Whole::new(1), &[1e3], &settings)), Reason::Time);
    assert!(clock.calls.load(Relaxed) <= 3);
}

#[test]
fn a_long_stopping_test_is_reported_and_can_be_stopped() {
    let clock = &Clock::slow_at(3, 600);
    let result = solve_with_callback(&Tail { clock }, &Whole::new(1), &[1e3], &order(2), |now| {
        if now.iteration.event == Event::Inner { Break(()) } else { Continue(()) }
    });
    assert_eq!(reason(result), Reason::Callback);
    assert!(clock.calls.load(Relaxed) <= 3);
}

#[test]
fn differences_hear_the_time_limit() {
    let (n, clock) = (200, Clock::slow_at(5, 60));
    let f = BlackBox::new(n, |x, f| {
        clock.tick();
        f.iter_mut().zip(x).for_each(|(f, x)| *f = x.powi(3) - 2.0);
    });
    let settings = order(2).time_limit(Duration::from_millis(50));
    assert_eq!(reason(solve(&f, &Whole::new(n), &vec![1.0; n], &settings)), Reason::Time);
    assert!(clock.calls.load(Relaxed) < 10);
}

#[test]
fn every_call_of_a_generic_function_is_counted() {
    for p in 2..=3 {
        let (first, second) = (&Clock::default(), &Clock::default());
        let regular = solve(&Cubic { clock: first }, &Whole::new(2), &[1.0; 2], &order(p));
        let failed = solve(&Tail { clock: second }, &Whole::new(1), &[1e3], &order(p));
        for (result, clock) in [(regular, first), (failed, second)] {
            let counts = result
                .map_or_else(|error| error.best().unwrap().counts, |solution| solution.counts);
            assert_eq!(counts.oracle_calls + counts.evaluations, clock.calls.load(Relaxed));
        }
    }
}

#[test]
fn the_residual_alone_ends_at_the_first_value_that_meets_it() {
    let (clock, settings) = (&Clock::default(), order(2).tolerance(1e-6).residual_only());
    let solution = solve(&Cubic { clock }, &Whole::new(2), &[2.5; 2], &settings).unwrap();
    let (last, earlier) = solution.history.split_last().unwrap();
    assert!(last.residual <= 1e-6 && earlier.iter().all(|row| row.residual > 1e-6));
    assert_eq!(solution.counts.evaluations, earlier[earlier.len() - 1].counts.evaluations + 1);
}
