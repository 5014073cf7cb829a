use halpern::prelude::*;
use proptest::prelude::*;

use crate::{assert_invalid, config};

/// Fᵢ = exp(⟨aᵢ, x⟩), whose partial derivatives are Fᵢ times products of entries of aᵢ.
#[operator]
fn ridges<D: Number>(x: &[D], f: &mut [D], rows: &[[f64; 3]]) {
    for (f, row) in f.iter_mut().zip(rows) {
        *f = x.iter().zip(row).map(|(&x, &a)| (x * a).exp()).product();
    }
}

#[operator]
fn coupled<D: Number>(x: &[D], f: &mut [D]) {
    f[0] = (x[0] * x[1]).sin() + x[2].exp() / (x[0] + 3.0);
    f[1] = (x[0] * x[0] + x[1] * x[2] + 2.0).ln() + x[1].tanh();
    f[2] = (x[2] + 2.0).powd(x[0]) + x[1].atan2(x[2] + 1.5);
}

#[operator]
fn cubes<D: Number>(x: &[D], f: &mut [D]) {
    f.iter_mut().zip(x).for_each(|(f, x)| *f = x.powi(3));
}

proptest! {
    #![proptest_config(config(64))]

    #[test]
    fn entries_and_contractions_match_a_closed_form(
        rows in prop::array::uniform3(prop::array::uniform3(-2.0..2.0f64)),
        x in prop::array::uniform3(-1.0..1.0f64),
        index in prop::collection::vec(0..3usize, 0..=6),
        directions in prop::collection::vec(prop::array::uniform3(-1.0..1.0f64), 0..=6),
    ) {
        let d = derivatives(&Ridges { rows: &rows }, &x, 6).unwrap();
        let contracted = d.contract(&Vec::from_iter(directions.iter().map(|v| &v[..]))).unwrap();
        for (i, row) in rows.iter().enumerate() {
            let dot = |v: &[f64; 3]| row.iter().zip(v).map(|(a, v)| a * v).sum::<f64>();
            let value = dot(&x).exp();
            let entry = value * index.iter().map(|&j| row[j]).product::<f64>();
            prop_assert!((d.entry(i, &index) - entry).abs() <= 1e-13 * entry.abs());
            let exact = value * directions.iter().map(dot).product::<f64>();
            prop_assert!((contracted[i] - exact).abs() <= 1e-11 * value);
        }
    }
}

#[test]
fn the_taylor_error_falls_as_the_power_p() {
    let x = [0.3, -0.4, 0.5];
    for p in 1..=7 {
        let d = derivatives(&Coupled, &x, p - 1).unwrap();
        let error = |t: f64| {
            let h = [0.8 * t, t, -0.6 * t];
            let mut rest = DVector::zeros(3);
            Coupled.eval(&[0, 1, 2].map(|j| x[j] + h[j]), rest.as_mut_slice());
            for k in 0..p {
                rest -= d.contract(&vec![&h[..]; k]).unwrap() / (1..=k).product::<usize>() as f64;
            }
            rest.norm()
        };
        let rate = (error(0.04) / error(0.02)).log2();
        assert!((rate - p as f64).abs() < 0.1, "p = {p}: rate {rate}");
    }
}

#[test]
fn affine_terms_join_the_value_and_the_jacobian() {
    let a = DMatrix::from_row_slice(2, 2, &[1.0, 2.0, 0.0, 4.0]);
    let f = Affine::new(a, DVector::from_vec(vec![5.0, 6.0])).unwrap().plus(Cubes);
    let d = derivatives(&f, &[1.0, 2.0], 2).unwrap();
    assert_eq!((d.dim(), d.order(), d.value().as_slice()), (2, 2, &[11.0, 22.0][..]));
    assert_eq!(d.jacobian().unwrap(), DMatrix::from_row_slice(2, 2, &[4.0, 2.0, 0.0, 16.0]));
    assert_eq!([d.entry(1, &[1, 1]), d.entry(1, &[0, 1]), d.entry(1, &[])], [12.0, 0.0, 22.0]);
    assert_invalid(derivatives(&f, &[1.0; 3], 1), "length 2");
}

#[test]
fn a_small_mixed_partial_keeps_its_digits_beside_a_large_one() {
    #[operator]
    fn lopsided<D: Number>(x: &[D], f: &mut [D]) {
        f[0] = x[0].powi(3) * 1e20 + x[0] * x[0] * x[1] * 1e-20;
    }
    assert_eq!(derivatives(&Lopsided, &[1.0, 1.0], 3).unwrap().entry(0, &[0, 1, 0]), 2e-20);
}

#[test]
fn an_infinite_entry_leaves_the_others_alone() {
    #[operator]
    fn rooted<D: Number>(x: &[D], f: &mut [D]) {
        f[0] = x[0].sqrt() + x[1] * x[1];
        f[1] = x[0] * x[1];
    }
    let d = derivatives(&Rooted, &[0.0, 3.0], 2).unwrap();
    let jacobian = DMatrix::from_row_slice(2, 2, &[f64::INFINITY, 6.0, 3.0, 0.0]);
    assert_eq!(d.jacobian().unwrap(), jacobian);
    assert_eq!([d.entry(0, &[1, 1]), d.entry(0, &[0, 1]), d.entry(1, &[0, 1])], [2.0, 0.0, 1.0]);
    assert_eq!(d.contract(&[&[0.0, 1.0]]).unwrap().as_slice(), [6.0, 0.0]);
}

#[test]
fn bad_arguments_are_refused() {
    assert_invalid(derivatives(&Cubes, &[], 1), "empty");
    assert_invalid(derivatives(&Cubes, &[1.0, f64::NAN], 1), "x[1]");
    assert_invalid(derivatives(&Cubes, &[1.0], 7), "order is 7");
    assert_invalid(derivatives(&Cubes, &[1.0], usize::MAX), "order");
    let d = derivatives(&Cubes, &[1.0, 2.0], 1).unwrap();
    assert_invalid(d.try_entry(2, &[0]), "below 2");
    assert_invalid(d.try_entry(0, &[2]), "below 2");
    assert_invalid(d.try_entry(0, &[0, 0]), "up to order 1");
    assert_invalid(d.contract(&[&[1.0]]), "length 1");
    assert_invalid(d.contract(&[&[1.0, f64::INFINITY]]), "finite");
    assert_invalid(d.contract(&[&[1.0; 2], &[1.0; 2]]), "up to order 1");
    assert_invalid(derivatives(&Cubes, &[1.0], 0).unwrap().jacobian(), "up to order 0");
}

#[test]
fn tensors_past_the_limit_are_refused_before_f_is_called() {
    #[operator]
    fn untouched<D: Number>(_x: &[D], _f: &mut [D]) {
        panic!("F was called");
    }
    for (n, order) in [(12_000, 1), (1000, 2), (100, 5), (1_000_000, 6)] {
        assert_invalid(derivatives(&Untouched, &vec![1.0; n], order), "limit");
    }
}
