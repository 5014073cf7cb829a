//! `Auto` beside the other methods, and its safeguard.

use halpern::Event;
use halpern::prelude::*;

use crate::common::classics::{cubic_bilinear, kanzow, nesterov_chain, reference};
use crate::common::{Problem, max_difference};
use crate::methods;

fn is_competitive<F: Operator>(problem: Problem<F>, orders: impl IntoIterator<Item = usize>) {
    for order in orders {
        let calls = |method| {
            let settings = Settings::default().method(method).order(order).tolerance(1e-8);
            let solution =
                solve(&problem.operator, &problem.bounds(), problem.start(), &settings).unwrap();
            assert!(problem.residual(solution.x.as_slice()) <= 1e-8);
            solution.counts.oracle_calls
        };
        let (auto, best) = (calls(Method::Auto), methods(order).map(calls).min().unwrap());
        assert!(auto <= 2 * best, "{} at order {order}: {auto} against {best}", problem.name);
    }
}

#[test]
fn auto_takes_at_most_twice_the_calls_of_the_best_method() {
    is_competitive(reference(1), 1..=4);
    is_competitive(cubic_bilinear(10, 1), 1..=4);
    is_competitive(nesterov_chain(20), 1..=2);
    is_competitive(crate::oracle::cases().into_iter().next_back().unwrap().problem, 1..=4);
    is_competitive(kanzow(), 1..=4);
}

/// A rotation about (1, 2) whose derivatives are dropped, so that every unanchored step leads outwards.
#[operator]
fn misleading<D: Number>(x: &[D], f: &mut [D]) {
    f[0] = D::from(x[1].re() - 2.0);
    f[1] = D::from(1.0 - x[0].re());
}

#[test]
fn the_safeguard_finishes_when_the_restarts_fail() {
    for order in [2, 3] {
        let settings = Settings::default().order(order).tolerance(1e-8);
        let solution = solve(&Misleading, &Whole::new(2), &[0.0; 2], &settings).unwrap();
        assert!(max_difference(solution.x.as_slice(), &[1.0, 2.0]) <= 1e-8);

        // The restarts got nowhere. Each turn of the safeguard is twice as long as the one before,
        // and the solve ended within the last.
        let turns: Vec<_> = solution.history.split(|row| row.event == Event::Anchor).collect();
        assert!(turns[0].iter().all(|row| row.residual > 0.5 * solution.history[0].residual));
        let lengths: Vec<usize> = turns[1..]
            .iter()
            .map(|turn| turn.iter().filter(|row| row.event == Event::Halpern).count())
            .collect();
        assert!(matches!(lengths[..], [.., before, last] if last < 2 * before), "{lengths:?}");
    }
}
