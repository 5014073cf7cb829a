//! Every method with default settings.

use halpern::prelude::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::common::classics::*;
use crate::common::constrained::{capped_cournot, kuhn_gap, kuhn_poker, river_basin};
use crate::common::{Problem, max_difference, residual, value};
use crate::{METHODS, methods, sets};

/// Each method at its default order, and `Auto` at order 1.
fn defaults() -> impl Iterator<Item = Settings> {
    METHODS
        .map(|method| Settings::default().method(method))
        .into_iter()
        .chain([Settings::default().order(1)])
}

fn each_solution(
    operator: &impl Operator,
    set: &dyn ConvexSet,
    x0: &[f64],
    error: impl Fn(&[f64]) -> f64,
) {
    for settings in defaults() {
        let solution = solve(operator, set, x0, &settings)
            .unwrap_or_else(|e| panic!("{e:?} with {settings:?}"));
        let error = error(solution.x.as_slice());
        assert!(error <= 1e-6, "error {error:e} with {settings:?}");
        assert!(solution.schedule.is_none());
    }
}

/// The error is relative where the answer is larger than 1.
fn solves<F: Operator>(problem: Problem<F>) {
    let size = problem.answer().iter().fold(1.0, |size, x| x.abs().max(size));
    for start in &problem.starts {
        each_solution(&problem.operator, &problem.bounds(), start, |x| problem.error(x) / size);
    }
}

#[test]
fn the_classics_with_one_solution() {
    solves(cournot().starting_at(&[10.0, 1000.0]));
    solves(kanzow());
    solves(small_lcp());
    solves(murty(30));
    solves(cubic_bilinear(10, 1));
    solves(nesterov_chain(10));
    solves(reference(1));
}

#[test]
fn the_classics_with_a_known_value() {
    let (market, obstacle, poker) = (dantzig(), obstclbl(10), kuhn_poker());
    each_solution(&market.operator, &market.bounds(), market.start(), |z| {
        max_difference(&z[8..], &DANTZIG_PRICES)
    });
    each_solution(&obstacle.operator, &obstacle.bounds(), obstacle.start(), |v| {
        (obstclbl_energy(v) - OBSTCLBL_ENERGIES[0].1).abs()
    });
    each_solution(&poker.problem.operator, &poker.polyhedron(), poker.problem.start(), kuhn_gap);
}

#[test]
fn the_classics_with_shared_constraints() {
    let (market, river) = (capped_cournot(), river_basin());
    each_solution(&market.problem.operator, &market.polyhedron(), market.problem.start(), |x| {
        market.problem.error(x)
    });
    each_solution(&river.problem.operator, &river.polyhedron(), river.problem.start(), |x| {
        river.problem.error(x)
    });
}

#[test]
fn the_units_of_f_do_not_matter() {
    #[operator]
    fn scaled<D: Number>(x: &[D], f: &mut [D], unit: f64) {
        f[0] = (x[0].powi(3) + x[1] - 10.0) * unit;
        f[1] = (x[1] - x[0]) * unit;
    }
    for unit in [1e-12, 1e12] {
        each_solution(&Scaled { unit }, &Whole::new(2), &[0.0; 2], |x| {
            max_difference(x, &[2.0; 2])
        });
    }
}

#[test]
fn a_distant_solution_is_found() {
    let f = Affine::new(DMatrix::identity(1, 1), DVector::from_element(1, -1e9)).unwrap();
    each_solution(&f, &Bounds::nonnegative(1), &[0.0], |x| (x[0] / 1e9 - 1.0).abs());
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 6, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn every_method_at_every_order_on_every_set(seed in any::<u64>()) {
        let f = reference(seed).operator;
        for (name, set) in sets::all() {
            for (p, method) in (1..=6).flat_map(|p| methods(p).chain([Method::Auto]).map(move |m| (p, m))) {
                let tolerance = if p == 1 { 1e-4 } else { 1e-9 };
                let settings = Settings::default().method(method).order(p).tolerance(tolerance);
                let result = solve(&f, &set, &[0.0; 6], &settings);
                prop_assert!(result.is_ok(), "{method:?} {p} on {name}: {result:?}");
                let x = result.unwrap().x;
                let natural = residual::natural(x.as_slice(), &value(&f, x.as_slice()), &set);
                prop_assert!(natural <= 3.0 * tolerance, "{method:?} {p} on {name}: {natural}");
            }
        }
    }
}
