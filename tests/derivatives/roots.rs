//! Random compositions of roots at the origin, where zeros meet infinities.

use halpern::prelude::*;
use proptest::prelude::*;

use crate::config;

/// Each step appends a function of two earlier numbers, and keeps x ≥ 0 within its domain.
#[operator]
fn nested<D: Number>(x: &[D], f: &mut [D], steps: &[(u8, usize, usize)]) {
    let mut list = x.to_vec();
    for &(kind, a, b) in steps {
        let (a, b) = (list[a % list.len()], list[b % list.len()]);
        list.push(match kind {
            0 => a + b * 2.0,
            1 | 2 => a * b,
            3 => a.sqrt(),
            4 => a.powf(1.5),
            5 => a.cbrt(),
            6 => a.powi(3),
            7 => (a * a + b * b).sqrt(),
            8 => a.tanh(),
            9 => a.cosh(),
            10 => a / (b + 1.0),
            _ => a.ln_1p(),
        });
    }
    f[0] = list[list.len() - 1];
}

proptest! {
    #![proptest_config(config(400))]

    /// The lowest order that fails must do so by a derivative that is not finite.
    #[test]
    fn no_finite_derivative_is_wrong(
        steps in prop::collection::vec((0..12u8, 0..99usize, 0..99usize), 2..7),
        n in 1..=2usize,
    ) {
        let (operator, orthant) = (Nested { steps: &steps }, Bounds::nonnegative(n));
        let check = check_derivatives_on(&operator, &orthant, &vec![0.0; n], 3).unwrap();
        prop_assert!(check.passed() || !check.worst()[0].derivative.is_finite(), "{check}");
    }
}
