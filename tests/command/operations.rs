//! Operations whose definitions are AMPL's own.

use crate::INF;
use crate::expression::{Expr, n, op, v};
use crate::model::Model;
use crate::run::{call, solved};

/// The values of an operation on a constant and on a variable, which must agree.
fn value(x: f64, build: impl Fn(Expr) -> Expr) -> f64 {
    let model = Model::new(&[(x, x, x), (-INF, INF, 0.0), (-INF, INF, 0.0)]);
    let sol = call(&model.equation(v(1) - build(n(x)), 0.0).equation(v(2) - build(v(0)), 0.0), "");
    assert!(sol.code == 0 && (sol.values[1] - sol.values[2]).abs() < 1e-12, "{sol:?}");
    sol.values[1]
}

#[test]
fn rounding_is_decimal() {
    let cases = [
        (58, 1.15, 2.0, 1.15),
        (58, -0.29, 2.0, -0.29),
        (58, -1.159, 2.9, -1.15),
        (58, 1999.0, -2.0, 1900.0),
        (58, 0.3, 400.0, 0.3),
        (57, 1.15, 1.0, 1.1),
        (57, 0.45, 1.0, 0.5),
        (57, -0.45, 1.0, -0.5),
        (57, 0.125, 2.0, 0.12),
        (57, 250.0, -2.0, 200.0),
        (57, 7.0, -400.0, 0.0),
        (56, 1.2345, 0.0, 1.2345),
        (56, 1.15, 2.0, 1.1),
        (56, -987.6, 2.5, -990.0),
        (56, 0.0, 3.0, 0.0),
    ];
    for (code, x, places, expected) in cases {
        let found = value(x, |x| op(code, [x, n(places)]));
        assert!((found - expected).abs() < 1e-9, "o{code}({x}, {places}) = {found}");
    }
}

#[test]
fn the_logistic_function_and_the_signed_power() {
    for (x, expected) in [(0.3, 0.574442516811659), (-800.0, 0.0), (800.0, 1.0)] {
        assert!((value(x, |x| op(79, [x])) - expected).abs() < 1e-9);
    }
    assert!((value(-7.5, |x| op(80, [x, n(2.0)])) + 56.25).abs() < 1e-9);
    let from_zero = Model::new(&[(-INF, INF, 0.0)]);
    for keywords in ["", "order=4"] {
        let x = solved(&from_zero.clone().equation(op(79, [v(0)]), 0.2), keywords)[0];
        assert!((x + 4f64.ln()).abs() < 1e-8);
        let pipe = from_zero.clone().equation(op(80, [v(0), n(1.5)]), -8.0);
        assert!((solved(&pipe, keywords)[0] + 4.0).abs() < 1e-8);
    }
}

#[test]
fn a_piecewise_term_keeps_its_digits_near_zero() {
    let term = |x| op(64, [n(2.0), n(-0.5), n(0.25), n(0.3), n(-3.0), x]);
    assert!((value(-1.25e-3, |x| op(55, [n(1.0), term(x)])) + 3200.0).abs() < 1e-9);
    let from_a_breakpoint = Model::new(&[(-INF, INF, -0.5)]).equation(term(v(0)), -1.125);
    assert!((solved(&from_a_breakpoint, "")[0] + 1.0).abs() < 1e-9);
}
