//! Enclosures on intervals with width. `python/tests/test_enclosures.py` compares those at points with mpmath.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::interval::Interval;

type Function = fn(Interval, Interval) -> Interval;

const FUNCTIONS: [Function; 22] = [
    |a, b| a + b,
    |a, b| a - b,
    |a, b| a * b,
    |a, b| a / b,
    Interval::max,
    Interval::min,
    Interval::pow,
    |a, _| a.pow(Interval::point(4.0)),
    |a, _| a.pow(Interval::point(-3.0)),
    |a, b| a.abs().pow(b.abs()),
    |a, _| a.abs(),
    |a, _| a.square(),
    |a, _| a.sqrt(),
    |a, _| a.exp(),
    |a, _| a.exp_m1(),
    |a, _| a.ln(),
    |a, _| a.ln_1p(),
    |a, _| a.sin(),
    |a, _| a.cos(),
    |a, _| a.atan(),
    |a, _| a.erf(),
    |a, _| a.erfc(),
];

/// An interval, and a point of it.
fn sample() -> impl Strategy<Value = (Interval, Interval)> {
    let number = || {
        prop_oneof![
            -8.0..8.0,
            -0.1..0.1,
            prop::num::f64::NORMAL,
            prop::num::f64::SUBNORMAL,
            Just(0.0)
        ]
    };
    [number(), number(), number()].prop_map(|mut three| {
        three.sort_by(f64::total_cmp);
        (Interval::new(three[0], three[2]), Interval::point(three[1]))
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 4000, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn an_enclosure_meets_that_of_each_point((a, x) in sample(), (b, y) in sample()) {
        for (k, function) in FUNCTIONS.iter().enumerate() {
            let (whole, at) = (function(a, b), function(x, y));
            prop_assert!(!whole.is_defined() || whole.lo <= at.hi && at.lo <= whole.hi, "{k}: {whole:?} {at:?}");
            prop_assert!(!function(Interval::UNDEFINED, b).is_defined(), "{k}");
        }
    }
}

#[test]
fn exact_results_stay_exact_and_others_are_one_double_wide() {
    let (third, tiny) = (Interval::ONE / 3.0, Interval::point(1e-200));
    assert_eq!((third.lo, third.hi), (1.0 / 3.0, (1.0f64 / 3.0).next_up()));
    assert_eq!((Interval::point(6.25).sqrt() * 3.0 - 0.5) / 4.0, Interval::point(1.75));
    assert_eq!(Interval::ONE + 1e-300, Interval::new(1.0, 1f64.next_up()));
    assert_eq!([tiny * tiny, tiny * 0.0], [Interval::new(0.0, 5e-324), Interval::ZERO]);
    assert!(!(Interval::point(f64::MAX) + 1e290).is_defined());
}
