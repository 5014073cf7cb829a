//! `Auto` beside the other methods, and its safeguard.

use halpern::Event;
use halpern::prelude::*;

use crate::common::classics::{cournot, kanzow, nesterov_chain};
use crate::common::{max_difference, residual, value};
use crate::{methods, plotted};

fn is_competitive(
    name: &str,
    operator: &impl Operator,
    set: &dyn ConvexSet,
    x0: &[f64],
    order: usize,
) {
    let calls = |method| {
        let settings = Settings::default().method(method).order(order).tolerance(1e-8);
        let Solution { x, counts, .. } = solve(operator, set, x0, &settings).unwrap();
        assert!(
            residual::natural(x.as_slice(), &value(operator, x.as_slice()), set) <= 1e-8 + 1e-14
        );
        counts.oracle_calls
    };
    let (auto, best) = (calls(Method::Auto), methods(order).map(calls).min().unwrap());
    assert!(auto <= 2 * best, "{name} at order {order}: {auto} against {best}");
}

#[test]
fn auto_takes_at_most_twice_the_calls_of_the_best_method() {
    for case in plotted::cases().unwrap() {
        let x0 = vec![0.0; case.set.dim()];
        is_competitive(case.name, &case.operator, &case.set, &x0, case.order);
        if case.order == 2 {
            is_competitive(case.name, &case.operator, &case.set, &x0, 1);
        }
    }
    let (market, kanzow) = (cournot(), kanzow());
    for order in 1..=4 {
        is_competitive("Cournot", &market.operator, &market.bounds(), market.start(), order);
        is_competitive("Kanzow", &kanzow.operator, &kanzow.bounds(), kanzow.start(), order);
    }
}

#[test]
fn auto_keeps_up_on_nesterovs_chain() {
    for n in [100, 300] {
        let chain = nesterov_chain(n);
        let calls = |settings: Settings| {
            let settings = settings.tolerance(1e-8).max_oracle_calls(3 * n);
            let result = solve(&chain.operator, &chain.bounds(), chain.start(), &settings);
            result.map_or(usize::MAX, |solution| solution.counts.oracle_calls)
        };
        let others = methods(2).map(|method| calls(Settings::default().method(method).order(2)));
        let (auto, best) = (calls(Settings::default()), others.min().unwrap());
        println!("n = {n}: {auto} against {best}");
        assert!(auto as f64 <= 1.5 * best as f64 && best <= 2 * n);
    }
}

/// Each Jacobian shows one more link of the chain, so the steps gain too slowly and the safeguard finishes.
#[test]
fn the_safeguard_has_half_the_calls_once_the_steps_stop_gaining() {
    let chain = nesterov_chain(100);
    let solution =
        solve(&chain.operator, &chain.bounds(), chain.start(), &Settings::default()).unwrap();
    assert!(chain.error(solution.x.as_slice()) <= 1e-6);
    let first = |event| solution.history.iter().position(|row| row.event == event).unwrap();
    let takeover = &solution.history[first(Event::Anchor)];
    assert_eq!(takeover.residual, solution.history[0].residual);
    assert!(first(Event::Anchor) < first(Event::Halpern));
    assert!(2 * takeover.counts.oracle_calls <= solution.counts.oracle_calls);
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
