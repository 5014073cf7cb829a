//! The sampled check of monotonicity and the estimate of L_p.

use halpern::prelude::*;
use halpern::{Error, MonotonicityCheck};
use proptest::prelude::*;

use crate::{Guarded, assert_invalid, config};

#[operator]
fn powers<D: Number>(x: &[D], f: &mut [D], r: f64) {
    f.iter_mut().zip(x).for_each(|(f, x)| *f = x.powf(r));
}

/// scale·(I − (1 − least)uuᵀ + S), with u a unit vector and S skew: its modulus is scale·least.
fn planted(n: usize, least: f64, scale: f64) -> Affine {
    let u = DVector::from_fn(n, |j, _| (j as f64 + 1.0).sin()).normalize();
    let c = DMatrix::from_fn(n, n, |i, j| ((3 * i + j * j) as f64).cos());
    let a = DMatrix::identity(n, n) - &u * u.transpose() * (1.0 - least) + &c - c.transpose();
    Affine::new(a * scale, u * scale).unwrap()
}

/// The witness must lie in the set and break monotonicity.
#[track_caller]
fn assert_witness(check: &MonotonicityCheck, operator: &impl Operator, set: &dyn ConvexSet) {
    let (x, y) = check.witness().unwrap_or_else(|| panic!("{check}"));
    let [f, g] = [x, y].map(|x| {
        let mut f = DVector::zeros(x.len());
        Guarded(operator, set).eval(x.as_slice(), f.as_mut_slice());
        f
    });
    assert!((f - g).dot(&(x - y)) < 0.0 && !check.passed() && check.modulus() < 0.0);
}

proptest! {
    #![proptest_config(config(24))]

    #[test]
    fn one_bad_direction_among_many_is_found(n in 2..80usize, powers in (-8..=8i32, -8..=8i32)) {
        let (scale, radius) = (10f64.powi(powers.0), 10f64.powi(powers.1.max(-3)));
        let (operator, center) = (planted(n, -1e-3, scale), vec![0.0; n]);
        for set in [&Whole::new(n) as &dyn ConvexSet, &Bounds::nonnegative(n)] {
            let check = check_monotonicity(&operator, set, &center, radius).unwrap();
            assert_witness(&check, &operator, set);
            prop_assert!((check.modulus() / scale + 1e-3).abs() < 1e-5, "{check}");
        }
    }

    #[test]
    fn a_monotone_operator_gives_its_modulus(n in 1..60usize, power in -8..=8, least in 0..2) {
        let (scale, least) = (10f64.powi(power), 0.25 * f64::from(least));
        let check = check_monotonicity(&planted(n, least, scale), &Whole::new(n), &vec![1.0; n], 3.0).unwrap();
        prop_assert!(check.passed() && (check.modulus() / scale - least).abs() < 1e-6, "{check}");
    }

    #[test]
    fn l1_of_an_affine_operator_is_its_norm(n in 1..30usize, power in -8..=8) {
        let (operator, center) = (planted(n, 3.0, 10f64.powi(power)), vec![0.0; n]);
        let a = derivatives(&operator, &center, 1).unwrap().jacobian().unwrap();
        let norm = a.tr_mul(&a).symmetric_eigenvalues().max().sqrt();
        let ratio = estimate_lipschitz(&operator, &Whole::new(n), &center, 1.0, 1).unwrap().value / norm;
        prop_assert!((0.99..=1.0 + 1e-12).contains(&ratio), "{ratio}");
    }
}

#[test]
fn monotonicity_is_judged_on_the_set() {
    let (squares, center) = (Powers { r: 2.0 }, [1.0; 3]);
    let (orthant, space) = (Bounds::nonnegative(3), Whole::new(3));
    let check = check_monotonicity(&Guarded(&squares, &orthant), &orthant, &center, 5.0).unwrap();
    assert!(check.passed() && check.modulus() < 1e-3 && check.to_string().contains("estimate"));
    assert_witness(&check_monotonicity(&squares, &space, &center, 5.0).unwrap(), &squares, &space);
    assert!(check_monotonicity(&squares, &space, &center, 0.9).unwrap().passed());

    // −Σx decreases only across the simplex.
    let across = Affine::new(DMatrix::from_element(3, 3, -1e6), DVector::zeros(3)).unwrap();
    let simplex = Simplex::new(3, 1.0).unwrap();
    assert!(check_monotonicity(&across, &simplex, &center, 1e6).unwrap().passed());
    let tilted = across.plus(Powers { r: -0.5 });
    assert_witness(
        &check_monotonicity(&tilted, &simplex, &center, 1e6).unwrap(),
        &tilted,
        &simplex,
    );
}

#[test]
fn a_narrow_dip_and_a_downward_jump_are_found() {
    #[operator]
    fn dip<D: Number>(x: &[D], f: &mut [D]) {
        f[0] = x[0] - ((x[0] - 0.7) * 50.0).tanh() * 0.03;
    }
    #[operator]
    fn drop<D: Number>(x: &[D], f: &mut [D]) {
        f[0] = x[0] - if x[0] > 0.3 { 0.2 } else { 0.0 };
    }
    let line = Whole::new(1);
    assert_witness(&check_monotonicity(&Dip, &line, &[0.0], 1.0).unwrap(), &Dip, &line);
    assert_witness(&check_monotonicity(&Drop, &line, &[0.0], 1.0).unwrap(), &Drop, &line);
}

#[test]
fn lipschitz_constants_match_closed_forms() {
    // On [0, 2]ⁿ the p-th derivative of x⁶ is largest at 2, along an axis.
    for n in [1, 3, 40] {
        let set = Bounds::new(&vec![0.0; n], &vec![2.0; n]).unwrap();
        let operator = Guarded(&Powers { r: 6.0 }, &set);
        for p in 1..=6 {
            let exact = (7 - p..=6).product::<usize>() as f64 * 2f64.powi(6 - p as i32);
            let estimate = estimate_lipschitz(&operator, &set, &vec![1.0; n], 100.0, p).unwrap();
            assert!((0.99..=1.0 + 1e-12).contains(&(estimate.value / exact)), "{n}: {estimate}");
            assert!(estimate.to_string().contains("estimate"));
        }
    }
    #[operator]
    fn cubic<D: Number>(x: &[D], f: &mut [D]) {
        let norm = x.iter().map(|&x| x * x).sum::<D>().sqrt();
        f.iter_mut().zip(x).for_each(|(f, &x)| *f = x * norm);
    }
    let estimate = estimate_lipschitz(&Cubic, &Whole::new(5), &[0.0; 5], 1.0, 2).unwrap();
    assert!((estimate.value - 2.0).abs() < 1e-6, "{estimate}");
}

#[test]
fn the_estimate_reaches_the_far_end_of_one_variable_among_many() {
    // On the unit ball around (1, …, 1), the second derivative of x⁴ is largest at xⱼ = 2.
    let (space, center) = (Whole::new(500), [1.0; 500]);
    let estimate = estimate_lipschitz(&Powers { r: 4.0 }, &space, &center, 1.0, 2).unwrap();
    assert!((0.9..=1.0 + 1e-12).contains(&(estimate.value / 48.0)), "{estimate}");
}

#[test]
fn an_unbounded_derivative_gives_a_large_estimate() {
    let orthant = Bounds::nonnegative(2);
    assert!(
        estimate_lipschitz(&Powers { r: 0.5 }, &orthant, &[1.0; 2], 3.0, 1).unwrap().value > 1e3
    );
}

#[test]
fn a_single_point_has_no_pair_and_no_direction() {
    let (f, point) = (Powers { r: 2.0 }, Bounds::new(&[1.0], &[1.0]).unwrap());
    assert_eq!(check_monotonicity(&f, &point, &[0.0], 1.0).unwrap().modulus(), f64::INFINITY);
    assert_eq!(estimate_lipschitz(&f, &point, &[0.0], 1.0, 2).unwrap().value, 0.0);
}

#[test]
fn bad_arguments_are_refused() {
    let (f, line) = (Powers { r: 0.5 }, Whole::new(1));
    for radius in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert_invalid(check_monotonicity(&f, &line, &[1.0], radius), "radius");
    }
    assert_invalid(check_monotonicity(&f, &line, &[1.0; 2], 1.0), "center");
    assert_invalid(estimate_lipschitz(&f, &line, &[f64::NAN], 1.0, 1), "center[0]");
    assert_invalid(estimate_lipschitz(&f, &line, &[1.0], 1.0, 7), "from 1 to 6");
    assert!(matches!(check_monotonicity(&f, &line, &[-9.0], 1.0), Err(Error::NotFinite { .. })));
    assert!(matches!(estimate_lipschitz(&f, &line, &[-9.0], 1.0, 1), Err(Error::NotFinite { .. })));
}
