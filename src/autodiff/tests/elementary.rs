//! Every function of `DualNum` against closed forms, at ordinary and at extreme points.

use std::array::from_fn;
use std::f64::consts::{LN_2, LN_10};

use num_dual::DualNum;
use num_traits::{Inv, Signed};

use super::routes::Faults;
use crate::autodiff::{FACTORIAL, Recorded};

/// Derivatives of orders 0 to 6.
type Orders = [f64; 7];

#[track_caller]
fn check(
    name: &str,
    function: impl Fn(Recorded) -> Recorded + Sync,
    points: &[f64],
    exact: impl Fn(f64) -> Orders,
) {
    let mut faults = Faults::default();
    for &x in points {
        faults.compare(name, &|x| function(x[0]), [&[x], &[1.0]], &exact(x));
    }
}

fn power(x: f64, r: f64) -> Orders {
    from_fn(|k| match (0..k).map(|m| r - m as f64).product() {
        0.0 => 0.0,
        falling => falling * x.powf(r - k as f64),
    })
}

/// The function with the given value whose slope is `factor`/x.
fn logarithm(value: f64, x: f64, factor: f64) -> Orders {
    from_fn(|k| if k == 0 { value } else { factor * power(x, -1.0)[k - 1] })
}

/// Continues y and y′ by y⁽ᵏ⁺²⁾ = next(k, y⁽ᵏ⁾, y⁽ᵏ⁺¹⁾).
fn recurrence(value: f64, slope: f64, next: impl Fn(f64, f64, f64) -> f64) -> Orders {
    let mut y = [value, slope, 0.0, 0.0, 0.0, 0.0, 0.0];
    (0..5).for_each(|k| y[k + 2] = next(k as f64, y[k], y[k + 1]));
    y
}

/// tan for s = 1 and tanh for s = −1, from the value t and the slope 1 + st².
fn tangent(t: f64, slope: f64, s: f64) -> Orders {
    let q = s * t * t;
    let factors = [
        1.0,
        2.0 * s * t,
        s * (2.0 + 6.0 * q),
        t * (16.0 + 24.0 * q),
        16.0 + 120.0 * q + 120.0 * q * q,
        s * t * (272.0 + 960.0 * q + 720.0 * q * q),
    ];
    from_fn(|k| if k == 0 { t } else { slope * factors[k - 1] })
}

fn arctangent(x: f64) -> Orders {
    let slope = (1.0 + x * x).recip();
    recurrence(x.atan(), slope, |k, y, dy| -(k + 1.0) * (2.0 * x * dy + k * y) * slope)
}

#[test]
fn powers() {
    for r in [-2.5, -0.5, 0.2, 0.5, 1.5, 2.5, 4.5, 5.5, 6.5] {
        check("powf", |x| x.powf(r), &[0.0, 1e-30, 0.3, 1.0, 7.0, 1e30], |x| power(x, r));
        check("powd", |x| x.powd(r.into()), &[0.0, 0.3], |x| power(x, r));
    }
    for n in -3..=8 {
        let (points, r) = ([-2.0, 0.0, 1e-25, 0.3, 1e25], f64::from(n));
        check("powi", |x| x.powi(n), &points, |x| power(x, r));
        check("whole powf", |x| x.powf(r), &points, |x| power(x, r));
    }
    check("powf", |x| x.powf(0.2), &[1e-120, 1e200], |x| power(x, 0.2));
    check("sqrt", |x| x.sqrt(), &[0.0, 1e-100, 0.3, 4.0, 1e100], |x| power(x, 0.5));
    check("recip", |x| x.recip(), &[-3.0, 0.0, 1e-40, 1e40], |x| power(x, -1.0));
    check("inv", |x| x.inv(), &[-3.0], |x| power(x, -1.0));
    check("quotient", |x| x / (x * x), &[-3.0, 1e-30, 1e30], |x| power(x, -1.0));
    check(
        "cbrt",
        |x| x.cbrt(),
        &[-8.0, 0.0, 0.3, 1e-30, -1e30],
        |x| from_fn(|k| power(x.abs(), 1.0 / 3.0)[k] * x.signum().powi(k as i32 + 1)),
    );
}

#[test]
fn exponentials_and_logarithms() {
    let wide = [-800.0, -30.0, -1e-12, 0.0, 0.7, 600.0];
    check("exp", |x| x.exp(), &wide, |x| [x.exp(); 7]);
    check("exp2", |x| x.exp2(), &wide, |x| from_fn(|k| x.exp2() * LN_2.powi(k as i32)));
    check("exp_m1", |x| x.exp_m1(), &wide, |x| from_fn(|k| [x.exp_m1(), x.exp()][k.min(1)]));
    check(
        "3ˣ",
        |x| Recorded::from(3.0).powd(x),
        &[-2.0, 0.0, 1.0, 2.5],
        |x| from_fn(|k| 3f64.powf(x) * 3f64.ln().powi(k as i32)),
    );
    check("xˣ", |x| x.powd(x), &[1.0], |_| [1.0, 1.0, 2.0, 3.0, 8.0, 10.0, 54.0]);
    let positive = [0.0, 1e-40, 0.3, 1.0, 50.0, 1e40];
    check("ln", |x| x.ln(), &positive, |x| logarithm(x.ln(), x, 1.0));
    check("log2", |x| x.log2(), &positive, |x| logarithm(x.log2(), x, 1.0 / LN_2));
    check("log10", |x| x.log10(), &positive, |x| logarithm(x.log10(), x, 1.0 / LN_10));
    check("log", |x| x.log(3.0), &positive, |x| logarithm(x.log(3.0), x, 1.0 / 3f64.ln()));
    let above = [-1.0, -0.999, 0.0, 1e-20, 2.0, 1e40];
    check("ln_1p", |x| x.ln_1p(), &above, |x| logarithm(x.ln_1p(), 1.0 + x, 1.0));
}

#[test]
fn circular_functions() {
    let points = [-2.0, 0.0, 1e-9, 0.7, 1e6];
    let wave = |x: f64, shift| from_fn(|k| [x.sin(), x.cos(), -x.sin(), -x.cos()][(k + shift) % 4]);
    check("sin", |x| x.sin(), &points, |x| wave(x, 0));
    check("cos", |x| x.cos(), &points, |x| wave(x, 1));
    check("sin_cos.0", |x| x.sin_cos().0, &points, |x| wave(x, 0));
    check("sin_cos.1", |x| x.sin_cos().1, &points, |x| wave(x, 1));
    check("tan", |x| x.tan(), &points, |x| tangent(x.tan(), x.cos().powi(-2), 1.0));
    check("atan", |x| x.atan(), &[-1e30, -3.0, 0.0, 1e-9, 0.4, 1e8, 1e200], arctangent);
    let arc = |value: f64, x: f64, sign: f64| {
        let gap = (1.0 - x) * (1.0 + x);
        recurrence(value, sign / gap.sqrt(), |k, y, dy| {
            ((2.0 * k + 1.0) * x * dy + k * k * y) / gap
        })
    };
    let inside = [-1.0, -0.6, 0.0, 1e-9, 1.0 - 1e-12, 1.0];
    check("asin", |x| x.asin(), &inside, |x| arc(x.asin(), x, 1.0));
    check("acos", |x| x.acos(), &inside, |x| arc(x.acos(), x, -1.0));
}

#[test]
fn hyperbolic_functions() {
    let points = [-600.0, -2.0, 0.0, 1e-9, 0.7];
    check("sinh", |x| x.sinh(), &points, |x| from_fn(|k| [x.sinh(), x.cosh()][k % 2]));
    check("cosh", |x| x.cosh(), &points, |x| from_fn(|k| [x.cosh(), x.sinh()][k % 2]));
    let far = [-800.0, -30.0, -1.0, 0.0, 1e-9, 0.5, 3.0, 300.0, 800.0, 1e300];
    check("tanh", |x| x.tanh(), &far, |x| tangent(x.tanh(), x.cosh().powi(-2), -1.0));
    // y′ = 1/√gap, where gap = x² ± 1.
    let area = |value: f64, x: f64, gap: f64| {
        recurrence(value, gap.powf(-0.5), |k, y, dy| -((2.0 * k + 1.0) * x * dy + k * k * y) / gap)
    };
    let line = [-1e30, -2.0, 0.0, 1e-9, 1e10];
    check("asinh", |x| x.asinh(), &line, |x| area(x.asinh(), x, x * x + 1.0));
    check("asinh", |x| x.asinh(), &[1e200], |x| logarithm(x.asinh(), x, 1.0));
    let above = [1.0, 1.0 + 1e-12, 2.0, 1e10, 1e30];
    check("acosh", |x| x.acosh(), &above, |x| area(x.acosh(), x, (x - 1.0) * (x + 1.0)));
    check(
        "atanh",
        |x| x.atanh(),
        &[-0.6, 0.0, 1e-9, 1.0 - 1e-12, 1.0],
        |x| {
            let gap = (1.0 - x) * (1.0 + x);
            recurrence(x.atanh(), 1.0 / gap, |k, y, dy| (k + 1.0) * (2.0 * x * dy + k * y) / gap)
        },
    );
}

#[test]
fn spherical_bessel_functions() {
    // jₙ(x) = Σ (−½)ᵐ xⁿ⁺²ᵐ / (m! (2n + 2m + 1)!!), differentiated term by term.
    let series = |n: i32, x: f64| {
        let term = |m: i32, k: usize| {
            let odd: f64 = (0..=n + m).map(|i| f64::from(2 * i + 1)).product();
            let factorial: f64 = (1..=m).map(f64::from).product();
            (-0.5f64).powi(m) / (factorial * odd) * power(x, f64::from(n + 2 * m))[k]
        };
        from_fn(|k| (0..30).map(|m| term(m, k)).sum())
    };
    let points =
        [-5.0, -0.3, 0.0, 1e-9, 1e-3, 1.99, 2.01, 2.49, 2.5, 2.99, 3.01, 3.49, 3.51, 3.99, 4.01];
    check("sph_j0", |x| x.sph_j0(), &points, |x| series(0, x));
    check("sph_j1", |x| x.sph_j1(), &points, |x| series(1, x));
    check("sph_j2", |x| x.sph_j2(), &points, |x| series(2, x));
}

#[test]
fn atan2_on_and_off_the_axes() {
    // The angle is Im ln z, so its derivatives along w are (−1)ᵏ⁻¹(k − 1)! Im (w/z)ᵏ.
    let (mut faults, w) = (Faults::default(), [0.6f64, -0.35]);
    for [x, y] in [[0.0, 1.0], [0.0, -2.0], [3.0, 0.0], [-1.0, 0.0], [-1.0, 2.0], [2.0, 2.0f64]] {
        for scale in [1e-30, 1.0, 1e30] {
            let (ratio, turn) = (w[0].hypot(w[1]) / x.hypot(y), w[1].atan2(w[0]) - y.atan2(x));
            let exact: Orders = from_fn(|k| match k {
                0 => y.atan2(x),
                _ => -FACTORIAL[k - 1] * (-ratio / scale).powi(k as i32) * (k as f64 * turn).sin(),
            });
            faults.compare("atan2", &|z| z[1].atan2(z[0]), [&[x * scale, y * scale], &w], &exact);
        }
    }
    faults.compare("atan2", &|z| z[1].atan2(z[0]), [&[0.0; 2], &w], &[0.0, f64::NAN, f64::NAN]);
}

#[test]
fn piecewise_linear_functions() {
    let line = |value: f64, slope: f64| [value, slope, 0.0, 0.0, 0.0, 0.0, 0.0];
    let points = [-2.5, 0.3, 7.25];
    check("abs", |x| x.abs(), &points, |x| line(x.abs(), x.signum()));
    check("signum", |x| x.signum(), &points, |x| line(x.signum(), 0.0));
    check(
        "abs_sub",
        |x| x.abs_sub(&1.0.into()),
        &points,
        |x| line((x - 1.0).max(0.0), f64::from(x > 1.0)),
    );
    check("x % 2", |x| x % 2.0, &points, |x| line(x % 2.0, 1.0));
    check("10 % x", |x| Recorded::from(10.1) % x, &points, |x| line(10.1 % x, -(10.1 / x).trunc()));
    // 0.1 is a little more than a tenth, so it goes into 1 nine times.
    check("1 % x", |x| Recorded::from(1.0) % x, &[0.1, -0.1], |x| line(1.0 % x, -9.0 * x.signum()));
    check("-1 % x", |x| Recorded::from(-1.0) % x, &[0.1], |x| line(-1.0 % x, 9.0));
    check("scale", |x| x.scale(&3.0), &points, |x| line(3.0 * x, 3.0));
    check(
        "mul_add",
        |x| x.mul_add(x, x),
        &points,
        |x| from_fn(|k| power(x, 2.0)[k] + power(x, 1.0)[k]),
    );
}
