//! What doubling T does to the residual and to the calls, on the reference problem.

use halpern::Method::{self, *};

use crate::oracle::cases;

/// For each case: log₂ of the fall of the residual from T to 2T, and the ratio of the calls.
fn doubling(method: Method, order: usize, iterations: usize) -> [(f64, f64); 2] {
    cases().map(|case| {
        let [short, long] = [iterations, 2 * iterations].map(|iterations| {
            let solution = case.trace(&case.theorem(method, order).iterations(iterations)).solution;
            (case.residual(&solution.x), solution.counts.oracle_calls as f64)
        });
        ((short.0 / long.0).log2(), long.1 / short.1)
    })
}

#[test]
fn halpern_converges_at_order_p_in_t_log_t_calls() {
    for (method, p, t) in
        [(HalpernNpe, 2, 64), (HalpernAtm, 2, 10), (HalpernAtm, 3, 12), (HalpernAtm, 4, 12)]
    {
        for (exponent, growth) in doubling(method, p, t) {
            assert!((exponent - p as f64).abs() <= 0.25, "{method:?} {p}: {exponent}");
            assert!(
                growth <= 2.0 * (2.0 * t as f64).ln() / (t as f64).ln(),
                "{method:?} {p}: {growth}"
            );
        }
    }
}

#[test]
fn accelerated_halpern_meets_the_lower_bound_in_linear_calls() {
    for (p, t) in [(2, 64), (3, 32), (4, 16)] {
        for (exponent, growth) in doubling(AcceleratedHalpern, p, t) {
            assert!((exponent - (3 * p - 1) as f64 / 2.0).abs() <= 0.25, "p = {p}: {exponent}");
            assert!(growth <= 2.1, "p = {p}: {growth}");
        }
    }
}
