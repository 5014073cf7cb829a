//! Values of F are accurate, and the same over each of the three number types.

use num_dual::{DualNum, DualStruct};

use super::{Aggregate, Local, point};
use crate::autodiff::numbers::unary::Unary::{self, *};
use crate::autodiff::{Function, Measured, Number, Operator, Plain, Recorded, pull_back};

/// A function f, a point x, and [f(x), f′(x), xf″(x)] by mpmath with 200 bits.
const REFERENCE: &[(Unary, f64, [f64; 3])] = &[
    (Bessel(0), 1e-9, [1.0, -3.3333333333333337e-10, -3.3e-10]),
    (Bessel(0), 1.99, [0.45900168911619355, -0.43519341496254227, -4.3e-2]),
    (Bessel(0), 2.01, [0.45029381259960255, -0.43557844014813674, -3.4e-2]),
    (Bessel(0), 3.91, [-0.17774705197352222, -0.13843258540899203, 9.7e-1]),
    (Bessel(0), -40.0, [0.018627829011983718, 0.01713914726660614, 7.1e-1]),
    (Bessel(1), 3e-13, [9.999999999999999e-14, 0.3333333333333333, -1.8e-26]),
    (Bessel(1), 3e-5, [9.9999999991e-6, 0.3333333332433333, -1.8e-10]),
    (Bessel(1), -0.01, [-0.0033333000001190475, 0.33332333339285697, -2.0e-5]),
    (Bessel(1), 2.49, [0.4171383810773596, -0.09149527661702991, -5.2e-1]),
    (Bessel(1), 2.51, [0.41526678162382175, -0.09565842435606794, -5.2e-1]),
    (Bessel(1), 3.93, [0.13346304493635752, -0.24838612724531836, 4.0e-2]),
    (Bessel(2), 1e-12, [6.666666666666666e-26, 1.3333333333333334e-13, 1.3e-13]),
    (Bessel(2), -0.0001, [6.666666661904762e-10, -1.3333333314285715e-5, -1.3e-5]),
    (Bessel(2), 0.1, [0.0006661906084455688, 0.01331429364919051, 1.3e-2]),
    (Bessel(2), 2.99, [0.29816056024743687, 0.04834650965210111, -3.9e-1]),
    (Bessel(2), 3.01, [0.29910134340660643, 0.045728427365536124, -4.0e-1]),
    (Bessel(2), 3.56, [0.3034076713350145, -0.03107208597545077, -5.1e-1]),
    (Bessel(2), 1e200, [6.4396871853950575e-201, -7.650518214752429e-201, -6.4e-1]),
    (Asinh, 1e-200, [1e-200, 1.0, -0.0e0]),
    (Asinh, -3e-9, [-3e-9, 1.0, -9.0e-18]),
    (Asinh, 2e20, [47.4379962210008, 5e-21, -5.0e-21]),
    (Asinh, -1.7e308, [-710.4199840737882, 5.88235294117647e-309, -5.9e-309]),
    (Acosh, 1.0000000001, [1.4142136208675862e-5, 70710.67519157329, -3.5e14]),
    (Acosh, 2e20, [47.4379962210008, 5e-21, -5.0e-21]),
    (Acosh, 1.7e308, [710.4199840737882, 5.88235294117647e-309, -5.9e-309]),
    (Atanh, 1e-200, [1e-200, 1.0, 0.0e0]),
    (Atanh, -0.9999999999, [-11.859499013855018, 4999999586.54818, 5.0e19]),
    (Powi(-7), 1.01, [0.9327180547071353, -6.464382557376186, 5.2e1]),
    (Powi(1000000), 1.0000001, [1.1051709126143208, 1105170.8020972405, 1.1e12]),
    (Powf(0.1), 1e-200, [9.999999999999974e-21, 9.999999999999975e178, -9.0e178]),
    (Powf(0.1), 1e250, [1.000000000000003e25, 1.0000000000000033e-226, -9.0e-227]),
    (Powf(-0.3), 2e-235, [2.56856760741554e70, -3.85285141112331e304, 5.0e304]),
    (Powf(-0.3), 1e100, [1.0000000000000025e-30, -3.0000000000000075e-131, 3.9e-131]),
    (Cbrt, -630.0, [-8.572618882313396, 0.004535777186409204, -3.0e-3]),
    (Log(3.0), 1.0000001, [9.102391816463379e-8, 0.9102391356029238, -9.1e-1]),
    (Log(3.0), 5e273, [573.64656740172, 1.820478453253675e-274, -1.8e-274]),
    (Ln1p, -6e-17, [-6e-17, 1.0, 6.0e-17]),
    (ExpM1, 1e-12, [1.0000000000005e-12, 1.000000000001, 1.0e-12]),
    (Tanh, 0.0002, [0.0001999999973333334, 0.999999960000001, -8.0e-8]),
    (Tanh, 30.0, [1.0, 3.502604305078608e-26, -2.1e-24]),
    (Acos, 0.9999999999, [1.4142136208911564e-5, -70710.67519510884, -3.5e14]),
];

/// Calls the method of the number type, as a user's function does.
fn call<D: Number>(op: Unary, x: D) -> D {
    match op {
        Bessel(0) => x.sph_j0(),
        Bessel(1) => x.sph_j1(),
        Bessel(_) => x.sph_j2(),
        Asinh => x.asinh(),
        Acosh => x.acosh(),
        _ => op.apply(x),
    }
}

#[test]
fn values_and_slopes_are_within_the_rounding_bound() {
    for &(op, x, [value, slope, bend]) in REFERENCE {
        let check = |what: &str, found: f64, exact: f64, passed: f64| {
            let bound = 2.0 * f64::EPSILON * (exact.abs() + passed.abs());
            assert!((found - exact).abs() <= bound, "{what} of {op:?} at {x:e}: {found:e}");
        };
        check("value", call(op, Plain(x)).0, value, slope * x);
        check("slope", op.slope(x), slope, bend);
        check("recorded slope", op.slope_given(x, op.apply(x)), slope, bend);
    }
}

/// Every operation of a number, on x₀ and x₁.
struct Everything;

fn everything<D: Number>(x: D, y: D) -> Vec<D> {
    let mut all = vec![x + y, x - y, x * y, x / y, x % y, -x, x.abs(), x.abs_sub(&y), x.signum()];
    all.extend([x + 0.3, x - 0.3, x * 0.3, x / 0.3, x % 0.3, x.inv(), x.recip(), x.mul_add(y, x)]);
    all.extend([x.powi(3), x.powi(-2), x.powf(0.3), x.powd(y), x.sqrt(), x.cbrt(), x.atan2(y)]);
    all.extend([x.exp(), x.exp2(), x.exp_m1(), x.ln(), x.log(3.0), x.log2(), x.log10(), x.ln_1p()]);
    all.extend([x.sin(), x.cos(), x.sin_cos().0, x.sin_cos().1, x.tan(), x.asin(), x.acos()]);
    all.extend([x.atan(), x.sinh(), x.cosh(), x.tanh(), x.asinh(), x.acosh(), x.atanh()]);
    all.extend([x.sph_j0(), x.sph_j1(), x.sph_j2()]);
    all.extend([[x, y].into_iter().sum::<D>(), [x, y].into_iter().product()]);
    let tests = [x < y, x <= y, x > y, x >= y, x == y, x < 0.0, x >= 0.0, x.is_negative()];
    all.extend(tests.map(|test| D::from(f64::from(test))));
    all
}

impl Operator for Everything {
    fn eval<D: Number>(&self, x: &[D], f: &mut [D]) {
        f.copy_from_slice(&everything(x[0], x[1]));
    }
}

/// The gradient of one component of an operator that has the given number of them.
struct Slope<F>(F, usize, usize);

impl<F: Operator> Operator for Slope<F> {
    fn eval<D: Number>(&self, x: &[D], f: &mut [D]) {
        let component = |x: &[Recorded], out: &mut [Recorded]| {
            let mut all = vec![Recorded::from(0.0); self.2];
            self.0.eval(x, &mut all);
            out[0] = all[self.1];
        };
        pull_back(&component, x, &[D::one()], &mut [D::zero()], f);
    }
}

#[track_caller]
fn assert_same_values(function: &dyn Function, x: &[f64], outputs: usize) {
    let (mut plain, mut measured) = (vec![0.0; outputs], vec![Measured::from(0.0); outputs]);
    function.rest(x, &mut plain);
    function.rest_measured(&Vec::from_iter(x.iter().map(|&x| x.into())), &mut measured);
    let mut tape = crate::autodiff::record::tape::Tape::default();
    tape.record(x, outputs, &|x, f| function.rest_recorded(x, f)).unwrap();
    for (i, plain) in plain.into_iter().enumerate() {
        for other in [measured[i].re(), tape.outputs[i].re()] {
            let same = plain == other || plain.is_nan() && other.is_nan();
            assert!(same, "[{i}] at {x:?}: {plain:e} ≠ {other:e}");
        }
    }
}

#[test]
fn the_number_types_agree_exactly() {
    let count = everything(0.0, 0.0).len();
    let edges = [0.0, -0.0, 1.0, -1.0, 3e-5, 1e-300, 1.7e308, f64::INFINITY, f64::NAN];
    for x in edges.into_iter().chain(point(40, 1).iter().map(|x| 5.0 * x)) {
        for y in [0.0, 0.1, -2.0, 2.7] {
            assert_same_values(&Everything, &[x, y], count);
        }
    }
}

#[test]
fn gradients_agree_exactly_over_the_number_types() {
    // A part that is undefined makes the whole record steep, so each gets a record of its own.
    struct Single(Unary);
    impl Operator for Single {
        fn eval<D: Number>(&self, x: &[D], f: &mut [D]) {
            f[0] = call(self.0, x[0] * 0.7) / x[1];
        }
    }
    for seed in 0..20 {
        assert_same_values(&Slope(Local.plus(Aggregate), 2, 5), &point(5, seed), 5);
        let x = point(2, seed).iter().map(|x| 3.0 * x.abs()).collect::<Vec<_>>();
        for op in REFERENCE.iter().map(|row| row.0).chain([Sqrt, Recip, Powi(3), Exp]) {
            assert_same_values(&Slope(Single(op), 0, 1), &x, 2);
        }
    }
}

#[test]
fn a_plain_number_is_an_f64_where_that_is_accurate() {
    for x in point(20, 1) {
        let (found, expected) = (everything(Plain(x), Plain(0.7)), everything(x, 0.7));
        let bessel = [Plain(x).sph_j0(), Plain(x).sph_j1(), Plain(x).sph_j2()];
        for (found, expected) in found.iter().zip(expected) {
            let same = found.0 == expected || found.0.is_nan() && expected.is_nan();
            assert!(same || bessel.contains(found), "{found} ≠ {expected} at {x}");
        }
    }
}
