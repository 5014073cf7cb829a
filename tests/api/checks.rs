//! The checks of an operator, and their reports.

use approx::assert_relative_eq;
use halpern::nalgebra::{DMatrix, DVector};
use halpern::{Bounds, ConvexSet, Error, Number, Whole, operator};
use halpern::{Comparison, DerivativeCheck, LipschitzEstimate, MonotonicityCheck};
use halpern::{check_derivatives, check_derivatives_on, check_jacobian};
use halpern::{check_monotonicity, estimate_lipschitz};

use crate::CUBIC;

#[test]
fn automatic_derivatives_pass() -> Result<(), Error> {
    let (set, x): (&dyn ConvexSet, &[f64]) = (&Bounds::nonnegative(1), &[1.0]);
    let checks: [DerivativeCheck; 2] =
        [check_derivatives(&CUBIC, x, 3_usize)?, check_derivatives_on(&CUBIC, set, x, 3_usize)?];
    for check in checks {
        let verdict: (bool, usize) = (check.passed(), check.unchecked());
        assert_eq!(verdict, (true, 0));
        assert!(check.to_string().contains("passed"));
    }
    Ok(())
}

#[test]
fn a_wrong_jacobian_is_reported_by_entry() -> Result<(), Error> {
    let wrong: DMatrix<f64> = DMatrix::from_element(1, 1, 3.0);
    let check: DerivativeCheck = check_jacobian(&CUBIC, &Whole::new(1), &[1.0], &wrong)?;
    let worst: &[Comparison] = check.worst();
    assert!(!check.passed() && !worst[0].agrees());

    let Comparison { order, component, index, direction, derivative, difference, error, .. } =
        worst[0].clone();
    let place: (usize, usize, Vec<usize>, Option<DVector<f64>>) =
        (order, component, index, direction);
    assert_eq!(place, (1, 0, vec![0], None));
    let [derivative, difference, error]: [f64; 3] = [derivative, difference, error];
    assert!(derivative == 3.0 && (difference - 4.0).abs() <= error && error < 1e-6);
    Ok(())
}

#[test]
fn monotonicity_gives_a_modulus_or_a_witness() -> Result<(), Error> {
    #[operator]
    fn falling<D: Number>(x: &[D], f: &mut [D]) {
        f[0] = -x[0];
    }

    let rising: MonotonicityCheck = check_monotonicity(&CUBIC, &Whole::new(1), &[0.0], 1.0_f64)?;
    let (passed, modulus): (bool, f64) = (rising.passed(), rising.modulus());
    assert!(passed && rising.witness().is_none());
    assert_relative_eq!(modulus, 1.0, max_relative = 1e-2);

    let falling = check_monotonicity(&Falling, &Whole::new(1), &[0.0], 1.0)?;
    let witness: Option<(&DVector<f64>, &DVector<f64>)> = falling.witness();
    assert!(witness.is_some_and(|(x, y)| x != y));
    assert!(falling.to_string().contains("not monotone"));
    Ok(())
}

#[test]
fn a_lipschitz_estimate_says_where_it_is_reached() -> Result<(), Error> {
    let estimate: LipschitzEstimate =
        estimate_lipschitz(&CUBIC, &Bounds::nonnegative(1), &[0.0], 2.0_f64, 2_usize)?;
    assert!(estimate.to_string().contains("estimate"));
    let (order, value, point, direction): (usize, f64, DVector<f64>, DVector<f64>) =
        (estimate.order, estimate.value, estimate.point, estimate.direction);
    assert_eq!(order, 2);
    let found = [value, point[0], direction.norm()];
    assert_relative_eq!(found[..], [12.0, 2.0, 1.0][..], max_relative = 1e-6);
    Ok(())
}
