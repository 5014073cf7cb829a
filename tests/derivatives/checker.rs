use halpern::Error;
use halpern::prelude::*;
use proptest::prelude::*;

use crate::formulas::{Fault, Formula, smooth};
use crate::{Guarded, assert_invalid, config};

/// An operator from the formula of its first component. The others are xᵢ.
macro_rules! scalar {
    (|$x:ident| $formula:expr) => {{
        struct Scalar;
        impl Operator for Scalar {
            fn eval<D: Number>(&self, $x: &[D], f: &mut [D]) {
                f.copy_from_slice($x);
                f[0] = $formula;
            }
        }
        &Scalar
    }};
}

fn positive<D: Number>(x: D) -> D {
    if x > 0.0 { x } else { D::zero() }
}

#[track_caller]
fn passes(operator: &impl Operator, points: &[&[f64]], order: usize) {
    for x in points {
        let check = check_derivatives(operator, x, order).unwrap();
        assert!(check.passed() && check.unchecked() == 0, "{check}");
    }
}

/// The check must pass below `order` and fail at it. Returns the report.
#[track_caller]
fn fails_from(operator: &impl Operator, x: &[f64], order: usize) -> String {
    let check = check_derivatives(operator, x, order).unwrap();
    assert!(!check.passed() && check.worst()[0].order == order, "{check}");
    check.to_string()
}

fn planted(mut formula: Formula, fault: Fault, (i, j): (usize, usize)) -> (Formula, usize, usize) {
    let (i, j) = (i % formula.x.len(), j % formula.x.len());
    formula.fault = Some((fault, i, j));
    (formula, i, j)
}

proptest! {
    #![proptest_config(config(60))]

    #[test]
    fn smooth_operators_raise_no_alarm_at_any_scale(formula in smooth(1..=3)) {
        let check = check_derivatives(&formula, &formula.x, 5).unwrap();
        prop_assert!(check.passed(), "{check}");
    }

    #[test]
    fn smooth_operators_raise_no_alarm_far_from_their_scale(mut formula in smooth(1..=2), power in -12..=12) {
        formula.x.iter_mut().for_each(|x| *x *= 10f64.powi(power));
        let check = check_derivatives(&formula, &formula.x, 5).unwrap();
        prop_assert!(check.passed(), "{check}");
    }

    #[test]
    fn a_dropped_derivative_is_named(formula in smooth(1..=4), place in (0..4usize, 0..4usize)) {
        let (formula, i, j) = planted(formula, Fault::Dropped, place);
        let check = check_derivatives(&formula, &formula.x, 1).unwrap();
        prop_assert!(!check.passed(), "{check}");
        prop_assert_eq!((check.worst()[0].component, &check.worst()[0].index), (i, &vec![j]));
    }

    #[test]
    fn a_kink_is_named(formula in smooth(1..=3), place in (0..3usize, 0..3usize), order in 1..=3) {
        let (formula, i, j) = planted(formula, Fault::Kink(order), place);
        let check = check_derivatives(&formula, &formula.x, order as usize).unwrap();
        prop_assert!(!check.passed(), "{check}");
        let worst = &check.worst()[0];
        prop_assert_eq!((worst.component, &worst.index), (i, &vec![j; order as usize]), "{}", check);
    }
}

proptest! {
    #![proptest_config(config(10))]

    #[test]
    fn large_smooth_operators_raise_no_alarm(formula in smooth(20..=140)) {
        let check = check_derivatives(&formula, &formula.x, if formula.x.len() > 128 { 5 } else { 3 }).unwrap();
        prop_assert!(check.passed(), "{check}");
    }

    #[test]
    fn a_large_operator_has_its_fault_traced(formula in smooth(129..=200), place in (0..999usize, 0..999usize)) {
        let (formula, i, j) = planted(formula, Fault::Dropped, place);
        let check = check_derivatives(&formula, &formula.x, 1).unwrap();
        prop_assert!(!check.passed(), "{check}");
        prop_assert_eq!((check.worst()[0].component, &check.worst()[0].index), (i, &vec![j]));
    }

    #[test]
    fn a_check_stays_inside_its_set(formula in smooth(3..=3), size in 0.1..2.0f64) {
        let size = size * formula.x.iter().fold(1e-8, |size, x| x.abs().max(size));
        let sets: [Box<dyn ConvexSet>; 5] = [
            Box::new(Bounds::new(&[0.0, -size, size], &[size, 0.0, size]).unwrap()),
            Box::new(Simplex::new(3, size).unwrap()),
            Box::new(Ball::new(&[0.0; 3], size).unwrap()),
            Box::new(SecondOrderCone::new(3).unwrap()),
            Box::new(Product::new().with(Simplex::new(2, size).unwrap()).with(Bounds::nonnegative(1))),
        ];
        for set in &sets {
            let check = check_derivatives_on(&Guarded(&formula, set), set, &formula.x, 3).unwrap();
            prop_assert!(check.passed(), "{check}");
        }
    }
}

#[test]
fn awkward_smooth_functions_raise_no_alarm() {
    let wide: [&[f64]; 7] = [&[0.0], &[1e-8], &[-1e-3], &[1.0], &[20.0], &[-800.0], &[1e8]];
    passes(scalar!(|x| x[0].tanh()), &wide, 5);
    passes(scalar!(|x| x[0].sin() + 1e8), &wide, 5);
    passes(scalar!(|x| x[0].tanh() * 1e-8 + 1e8), &wide, 5);
    passes(scalar!(|x| (x[0] + 1e8).cos()), &wide, 5);
    passes(scalar!(|x| (x[0] * 1e8).sin() * 1e-14 + x[0] + 1.0), &wide[..4], 5);
    passes(scalar!(|x| (-x[0] * x[0] * 1e16).exp()), &wide[..4], 5);
    passes(scalar!(|x| ((-x[0]).exp() + 1.0).recip()), &wide, 5);
    passes(scalar!(|x| (x[0].cos() - 1.0).powi(2)), &wide, 5);
    passes(scalar!(|x| (x[0].exp() - 1.0) * (x[0].exp() - 1.0)), &wide[..5], 5);
    passes(scalar!(|x| x[0].powi(20)), &wide, 5);
    passes(scalar!(|x| x[0].sph_j2()), &wide, 5);
    passes(scalar!(|x| x[0] * 0.0 + 3.0), &wide, 5);
    let positive: [&[f64]; 5] = [&[1e-30], &[1e-8], &[1.0], &[1e8], &[1e30]];
    passes(scalar!(|x| x[0].ln()), &positive, 5);
    passes(scalar!(|x| x[0].recip() + x[0]), &positive, 5);
    passes(scalar!(|x| x[0].powf(2.5) + 1.0), &positive, 5);
}

#[test]
fn derivatives_at_the_foot_of_a_power_pass_while_they_exist() {
    passes(scalar!(|x| x[0].powf(1.1) + 1.0), &[&[0.0]], 1);
    fails_from(scalar!(|x| x[0].sqrt()), &[0.0], 1);
    fails_from(scalar!(|x| x[0].powf(2.5) + x[0].cos()), &[0.0], 3);
    fails_from(scalar!(|x| x[0].powf(4.5)), &[0.0], 5);
    fails_from(scalar!(|x| (x[0] * x[0] + x[1] * x[1]).sqrt() * x[0]), &[0.0; 2], 2);
}

#[test]
fn kinks_and_jumps_at_the_point_fail() {
    assert!(fails_from(scalar!(|x| x[0].abs()), &[0.0], 1).contains("kink"));
    fails_from(scalar!(|x| (x[0] - 1e8).abs()), &[1e8], 1);
    fails_from(scalar!(|x| (x[0] - x[1]).abs() * 1e-8 + 1.0), &[0.3, 0.3], 1);
    fails_from(scalar!(|x| positive(x[0].exp() - 1.0)), &[0.0], 1);
    fails_from(scalar!(|x| x[0] * x[0].abs()), &[0.0], 2);
    fails_from(scalar!(|x| positive(x[0] * 1e-8).powi(2) + 1.0), &[0.0], 2);
    fails_from(scalar!(|x| positive(x[0]) * positive(-x[1])), &[0.0; 2], 2);
    fails_from(scalar!(|x| positive(x[0] - 1.0).powi(4) + x[0].sin()), &[1.0], 4);
    fails_from(scalar!(|x| positive(x[0] - 1.0).powi(5) + x[0].exp()), &[1.0], 5);
    assert!(fails_from(scalar!(|x| x[0].signum()), &[0.0], 1).contains("no limit"));
    fails_from(scalar!(|x| x[0] + if x[0] > 1.0 { 1e-9 } else { 0.0 }), &[1.0], 1);
}

#[test]
fn a_kink_nearby_raises_no_alarm() {
    let near: [&[f64]; 5] = [&[1e-14], &[-1e-8], &[1e-3], &[-0.1], &[3.0]];
    passes(scalar!(|x| x[0].abs()), &near, 5);
    passes(scalar!(|x| x[0].abs() + x[0].cos()), &near[1..], 5);
    passes(scalar!(|x| positive(x[0]).powi(3) + x[0].cos()), &near[2..], 5);
    passes(scalar!(|x| x[0].signum() + x[0]), &near, 5);
}

#[test]
fn a_derivative_dropped_where_it_vanishes_fails_at_a_higher_order() {
    fails_from(scalar!(|x| x[0] * x[0].re()), &[0.0], 2);
    fails_from(scalar!(|x| D::from(x[0].re() * x[1].re())), &[0.0; 2], 2);
    fails_from(scalar!(|x| D::from(x[0].re().powi(5)) + x[0].sin()), &[0.0], 5);
    fails_from(scalar!(|x| D::from(x[0].re().sqrt())), &[0.0], 1);
}

#[test]
fn a_harmless_use_of_the_real_part_passes() {
    let soft_maximum = scalar!(|x| {
        let top = x[0].re().max(x[1].re());
        ((x[0] - top).exp() + (x[1] - top).exp()).ln() + top
    });
    passes(soft_maximum, &[&[1.0, 1.0], &[900.0, 901.0]], 5);
}

#[test]
fn the_report_gives_both_values() {
    let check = check_derivatives(scalar!(|x| x[0] * x[1].re() + x[1]), &[3.0, 2.0], 1).unwrap();
    let [worst] = check.worst() else { panic!("{check}") };
    assert_eq!((worst.component, &worst.index[..], worst.derivative), (0, &[1][..], 1.0));
    assert!((worst.difference - 4.0).abs() <= worst.error && worst.error < 1e-9);
    for words in ["FAILED", "[1]", "1.00000000e0", "4.00000000e0", ".re()"] {
        assert!(check.to_string().contains(words), "{check}");
    }
}

#[test]
fn long_sums_and_affine_terms_raise_no_alarm() {
    #[operator]
    fn market<D: Number>(x: &[D], f: &mut [D]) {
        let price = x.iter().copied().sum::<D>().recip();
        f.iter_mut().zip(x).for_each(|(f, &x)| *f = x * price * price - price);
    }
    let n = 2000;
    let entries = Vec::from_iter((0..3 * n).map(|k| (k % n, k * 7 % n, 1e-6)));
    let operator = Affine::sparse(&entries, DVector::zeros(n)).unwrap().plus(Market);
    let check = check_derivatives_on(&operator, &Bounds::nonnegative(n), &vec![0.1; n], 2).unwrap();
    assert!(check.passed() && check.unchecked() == 0, "{check}");
}

#[test]
fn a_set_decides_which_sides_count() {
    let (orthant, fixed) = (Bounds::nonnegative(1), Bounds::new(&[0.0], &[0.0]).unwrap());
    assert!(check_derivatives_on(scalar!(|x| x[0].abs()), &orthant, &[0.0], 3).unwrap().passed());
    assert!(
        !check_derivatives_on(scalar!(|x| positive(x[0])), &orthant, &[0.0], 1).unwrap().passed()
    );
    let check = check_derivatives_on(scalar!(|x| x[0].sqrt()), &fixed, &[0.0], 2).unwrap();
    assert!(check.passed() && check.unchecked() == 2, "{check}");

    let simplex = Simplex::new(3, 1.0).unwrap();
    for x in [[0.2, 0.3, 0.5], [1.0, 0.0, 0.0]] {
        let check = check_derivatives_on(scalar!(|x| x[0] * x[1].re()), &simplex, &x, 1).unwrap();
        assert!(!check.passed() && check.worst()[0].direction.is_some(), "{check}");
    }
}

#[test]
fn a_hand_written_jacobian_has_its_slip_named() {
    #[operator]
    fn chain<D: Number>(x: &[D], f: &mut [D]) {
        (0..x.len()).for_each(|i| f[i] = x[i].exp() * x[(i + 1) % x.len()]);
    }
    for n in [3, 300] {
        let (set, x) = (Whole::new(n), Vec::from_iter((0..n).map(|j| (j as f64).sin())));
        let mut jacobian = DMatrix::zeros(n, n);
        for i in 0..n {
            jacobian[(i, i)] = x[i].exp() * x[(i + 1) % n];
            jacobian[(i, (i + 1) % n)] = x[i].exp();
        }
        assert!(check_jacobian(&Chain, &set, &x, &jacobian).unwrap().passed());
        for slip in [1e-6, f64::NAN] {
            jacobian[(1, 2)] += slip;
            let check = check_jacobian(&Chain, &set, &x, &jacobian).unwrap();
            assert!(!check.passed());
            assert_eq!((check.worst()[0].component, &check.worst()[0].index[..]), (1, &[2][..]));
        }
    }
}

#[test]
fn bad_arguments_are_refused() {
    let (f, line) = (scalar!(|x| x[0].ln()), Whole::new(1));
    assert_invalid(check_derivatives(f, &[1.0], 0), "from 1 to 5");
    assert_invalid(check_derivatives(f, &[1.0], 6), "from 1 to 5");
    assert_invalid(check_derivatives(f, &[], 1), "empty");
    assert_invalid(check_derivatives(f, &[f64::NAN], 1), "x[0]");
    assert_invalid(check_derivatives_on(f, &line, &[1.0; 2], 1), "length 2");
    assert_invalid(check_jacobian(f, &line, &[1.0], &DMatrix::zeros(1, 2)), "1×2");
    let outside = check_derivatives(f, &[-1.0], 1);
    assert!(matches!(outside, Err(Error::NotFinite { component: 0, .. })));
}
