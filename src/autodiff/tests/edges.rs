//! Compositions in which a zero meets an infinity.

use num_dual::DualNum;
use num_traits::Signed;

use super::routes::{Faults, model_jacobian_is_finite};
use crate::autodiff::Recorded;

/// The derivative does not exist.
const NONE: f64 = f64::NAN;
const ZERO: [&[f64]; 2] = [&[0.0], &[1.0]];
/// The origin of the plane, and a unit direction.
const ORIGIN: [&[f64]; 2] = [&[0.0; 2], &[0.6, 0.8]];

fn norm(x: &[Recorded]) -> Recorded {
    x.iter().map(|&x| x * x).sum::<Recorded>().sqrt()
}

#[test]
fn a_root_of_a_constant_zero_is_constant() {
    let (mut faults, at) = (Faults::default(), [&[2.0][..], &[1.0]]);
    let square = [4.0, 4.0, 2.0, 0.0, 0.0, 0.0, 0.0];
    faults.compare("√0", &|x| x[0] * x[0] + Recorded::from(0.0).sqrt(), at, &square);
    faults.compare("√(0x)", &|x| x[0] * x[0] + (x[0] * 0.0).sqrt(), at, &square);
    faults.compare("0^0.3 x", &|x| x[0] * (x[0] + Recorded::from(0.0).powf(0.3)), at, &square);
    faults.compare("0ˣ", &|x| x[0] * x[0] + Recorded::from(0.0).powd(x[0]), at, &square);
    faults.compare("0√x", &|x| x[0].sqrt() * 0.0, ZERO, &[0.0; 7]);
    faults.compare("unused √x", &|x| [x[0].sqrt(), x[0]][1], ZERO, &[0.0, 1.0, 0.0, 0.0]);
}

#[test]
fn products_and_powers_of_roots() {
    let mut faults = Faults::default();
    faults.compare("√x√x", &|x| x[0].sqrt() * x[0].sqrt(), ZERO, &[0.0, 1.0, 0.0, 0.0]);
    faults.compare("(√x)⁴", &|x| x[0].sqrt().powi(4), ZERO, &[0.0, 0.0, 2.0, 0.0, 0.0]);
    faults.compare("(∛x)³", &|x| x[0].cbrt().powi(3), ZERO, &[0.0, 1.0, 0.0, 0.0]);
    faults.compare("x√x", &|x| x[0] * x[0].sqrt(), ZERO, &[0.0, 0.0, NONE]);
    faults.compare("x²√x", &|x| x[0] * x[0] * x[0].sqrt(), ZERO, &[0.0, 0.0, 0.0, NONE]);
    faults.compare("sin x √x", &|x| x[0].sin() * x[0].sqrt(), ZERO, &[0.0, 0.0, NONE]);
    faults.compare("exp x^2.5", &|x| x[0].powf(2.5).exp(), ZERO, &[1.0, 0.0, 0.0, NONE]);
    faults.compare("|x|^1.5", &|x| x[0].abs().powf(1.5), ZERO, &[0.0, 0.0, NONE]);
    faults.compare("(x²)^1.25", &|x| x[0].powi(2).powf(1.25), ZERO, &[0.0, 0.0, 0.0, NONE]);
    faults.compare("√(x²)", &|x| x[0].powi(2).sqrt(), ZERO, &[0.0, NONE]);
    let cone = |x: &[Recorded]| (-x[0] * x[0] + 1.0).powf(1.5);
    faults.compare("(1 − x²)^1.5", &cone, [&[1.0], &[-1.0]], &[0.0, 0.0, NONE]);
}

#[test]
fn norms_at_the_origin() {
    let mut faults = Faults::default();
    faults.compare("‖x‖", &norm, ORIGIN, &[0.0, NONE]);
    faults.compare("‖x‖x", &|x| norm(x) * x[0], ORIGIN, &[0.0, 0.0, NONE]);
    faults.compare("(1 + ‖x‖)x", &|x| (norm(x) + 1.0) * x[0], ORIGIN, &[0.0, 0.6, NONE]);
    faults.compare("x/(1 + ‖x‖)", &|x| x[0] / (norm(x) + 1.0), ORIGIN, &[0.0, 0.6, NONE]);
    faults.compare("tanh‖x‖ x", &|x| norm(x).tanh() * x[1], ORIGIN, &[0.0, 0.0, NONE]);
    faults.compare("√‖x‖ x", &|x| norm(x).sqrt() * x[1], ORIGIN, &[0.0, 0.0, NONE]);
    faults.compare("‖x‖²", &|x| norm(x).powi(2), ORIGIN, &[0.0, 0.0, 2.0, 0.0, 0.0, 0.0, 0.0]);
    faults.compare("‖x‖‖x‖", &|x| norm(x) * norm(x), ORIGIN, &[0.0, 0.0]);
    faults.compare("‖x‖³", &|x| norm(x).powi(3), ORIGIN, &[0.0, 0.0, 0.0, NONE]);
    faults.compare("‖x‖³x", &|x| norm(x).powi(3) * x[0], ORIGIN, &[0.0, 0.0, 0.0, 0.0, NONE]);
    faults.compare("‖x‖⁴", &|x| norm(x).powf(4.0), ORIGIN, &[0.0, 0.0, 0.0, 0.0, 24.0, 0.0]);
    faults.compare("‖x‖x₀x₁", &|x| norm(x) * x[0] * x[1], ORIGIN, &[0.0, 0.0, 0.0, NONE]);
    for degree in 2..=3 {
        let formula = |x: &[Recorded]| norm(x).powi(3) * x[0];
        assert!(model_jacobian_is_finite(&formula, ORIGIN[0], ORIGIN[1], degree));
    }
}

#[test]
fn overflow_on_the_way_to_a_finite_value() {
    let (mut faults, mut line) = (Faults::default(), [0.0; 7]);
    let logistic = |x: &[Recorded]| ((-x[0]).exp() + 1.0).recip();
    faults.compare("logistic", &logistic, [&[-800.0], &[1.0]], &line);
    let logistic = |x: &[Recorded]| Recorded::from(1.0) / ((-x[0]).exp() + 1.0);
    faults.compare("logistic quotient", &logistic, [&[-800.0], &[1.0]], &line);
    faults.compare("sech", &|x| x[0].cosh().recip(), [&[800.0], &[1.0]], &line);
    faults.compare("exp(−eˣ)", &|x| (-x[0].exp()).exp(), [&[800.0], &[1.0]], &line);
    line[..2].copy_from_slice(&[400.0, 1.0]);
    faults.compare("softplus", &|x| x[0].exp().ln_1p(), [&[400.0], &[1.0]], &line[..5]);
    // Along (1, −1) this is 400 + ln(2 cosh t).
    let soft_maximum = |x: &[Recorded]| (x[0].exp() + x[1].exp()).ln();
    let exact = [400.0 + 2f64.ln(), 0.0, 1.0, 0.0, -2.0, 0.0, 16.0];
    faults.compare("ln(eˣ + eʸ)", &soft_maximum, [&[400.0; 2], &[1.0, -1.0]], &exact);
}

#[test]
fn a_variable_exponent_at_a_zero_base() {
    let (mut faults, at) = (Faults::default(), [&[0.0, 2.5][..], &[1.0, 1.0]]);
    faults.compare("xʸ", &|x| x[0].powd(x[1]), at, &[0.0, 0.0, 0.0, NONE]);
    let at = [&[0.0, 2.0][..], &[1.0, 1.0]];
    faults.compare("xʸ", &|x| x[0].powd(x[1]), at, &[0.0, 0.0, 2.0, NONE]);
}

/// Derivatives that exist only because singular terms cancel, or only on one side.
#[test]
fn what_cannot_be_settled_is_never_a_wrong_number() {
    let mut faults = Faults::default();
    faults.never_wrong("cos √x", &|x| x[0].sqrt().cos(), ZERO, &[1.0, -0.5, 1.0 / 12.0]);
    faults.never_wrong("cos ‖x‖", &|x| norm(x).cos(), ORIGIN, &[1.0, 0.0, -1.0, 0.0, 1.0]);
    faults.never_wrong("√(x⁴)", &|x| x[0].powi(4).sqrt(), ZERO, &[0.0, 0.0, 2.0, 0.0, 0.0]);
    faults.never_wrong("∛(x³)", &|x| x[0].powi(3).cbrt(), ZERO, &[0.0, 1.0, 0.0, 0.0]);
    faults.never_wrong("√x √sin x", &|x| x[0].sqrt() * x[0].sin().sqrt(), ZERO, &[0.0, 1.0, 0.0]);
    faults.never_wrong("acos²x", &|x| x[0].acos().powi(2), [&[1.0], &[-1.0]], &[0.0, 2.0]);
    faults.never_wrong("‖x‖‖x‖", &|x| norm(x) * norm(x), ORIGIN, &[0.0, 0.0, 2.0, 0.0, 0.0]);
    faults.never_wrong("√x √y", &|x| x[0].sqrt() * x[1].sqrt(), ORIGIN, &[0.0, NONE]);
    faults.never_wrong("√(xy)", &|x| (x[0] * x[1]).sqrt(), ORIGIN, &[0.0, NONE]);
    faults.never_wrong("1/(1/x)", &|x| x[0].recip().recip(), ZERO, &[0.0, 1.0, 0.0]);
    faults.never_wrong("exp ln x", &|x| x[0].ln().exp(), ZERO, &[0.0, 1.0, 0.0]);
    let slope = [std::f64::consts::FRAC_PI_2, -1.0, 0.0, 2.0];
    faults.never_wrong("atan(1/x)", &|x| x[0].recip().atan(), ZERO, &slope);
}

#[test]
fn an_infinite_slope_leaves_the_other_variables_alone() {
    let formula = |x: &[Recorded]| x[0].powf(1.5) + x[1].powi(3);
    let exact = [8.0, 12.0, 12.0, 6.0, 0.0];
    Faults::default().compare("x^1.5 + y³", &formula, [&[0.0, 2.0], &[0.0, 1.0]], &exact);
}
