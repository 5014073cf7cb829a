//! Every error, with its fields.

use std::ops::ControlFlow;
use std::time::Duration;

use halpern::nalgebra::DVector;
use halpern::prelude::*;
use halpern::{Error, Irregularity, Reason, solve_with_callback};

use crate::{CUBIC, Cubic, INF, assert_near};

fn failure(operator: &impl Operator, set: &dyn ConvexSet, settings: Settings) -> Error {
    solve(operator, set, &[1.0], &settings).unwrap_err()
}

#[test]
fn invalid_input() {
    let error: Error = failure(&CUBIC, &Whole::new(1), Settings::default().order(0));
    let message = error.to_string();
    assert!(error.best().is_none() && format!("{error:?}").contains(&message));
    let Error::InvalidInput { name, problem, best, .. } = error else { panic!("{error}") };
    let (name, problem, best): (String, String, Option<Box<Solution>>) = (name, problem, best);
    assert!(name == "order" && message.contains(&problem) && best.is_none());
}

#[test]
fn not_finite() {
    let error = failure(&Cubic { target: f64::NAN }, &Whole::new(1), Settings::default());
    let Error::NotFinite { component, point, best, .. } = error else { panic!("{error}") };
    let (component, point, best): (usize, DVector<f64>, Option<Box<Solution>>) =
        (component, point, best);
    assert!(component == 0 && point.len() == 1 && best.is_none());
}

#[test]
fn not_monotone() {
    #[operator]
    fn falling<D: Number>(x: &[D], f: &mut [D]) {
        f[0] = -x[0] - 1.0;
    }

    let error = failure(&Falling, &Bounds::nonnegative(1), Settings::default());
    let Error::NotMonotone { x, y, product, best, .. } = error else { panic!("{error}") };
    let (pair, product, best): ([DVector<f64>; 2], f64, Box<Solution>) = ([x, y], product, best);
    approx::assert_relative_eq!(product, -(pair[0][0] - pair[1][0]).powi(2), max_relative = 1e-6);
    assert!(best.residual >= 1.0);
}

#[test]
fn no_solution() -> Result<(), Error> {
    let push = Affine::sparse(&[], DVector::from_element(1, -1.0))?;
    let error = failure(&push, &Bounds::nonnegative(1), Settings::default());
    let Error::NoSolution { direction, distance, infeasible, best, .. } = error else {
        panic!("{error}")
    };
    let (distance, infeasible, best): (f64, bool, Box<Solution>) = (distance, infeasible, best);
    assert_near(&direction, &[1.0]);
    assert!(distance > 1e3 && !infeasible && best.residual == 1.0);
    Ok(())
}

#[test]
fn unfinished() {
    #[operator]
    fn jump<D: Number>(x: &[D], f: &mut [D]) {
        f[0] = x[0] + if x[0] > 0.3 { 1.0 } else { -1.0 };
    }

    #[operator]
    fn irrational<D: Number>(x: &[D], f: &mut [D]) {
        f[0] = x[0] * x[0] - 2.0;
    }

    fn reason(error: Error) -> Reason {
        let lent: Option<&Solution> = error.best();
        let residual = lent.unwrap().residual;
        let Error::Unfinished { reason, best, .. } = error else { panic!("{error}") };
        let best: Box<Solution> = best;
        assert!(best.residual == residual && !best.history.is_empty());
        reason
    }

    let (set, default) = (Bounds::nonnegative(1), Settings::default);
    let limited = |settings| reason(failure(&CUBIC, &set, settings));
    assert_eq!(limited(default().max_oracle_calls(1)), Reason::OracleCalls);
    assert_eq!(limited(default().method(Method::Npe).iterations(1)), Reason::Iterations);
    assert_eq!(limited(default().time_limit(Duration::ZERO)), Reason::Time);
    assert_eq!(reason(failure(&Jump, &set, default())), Reason::Stalled);

    let stopped = solve_with_callback(&CUBIC, &set, &[1.0], &default(), |_| ControlFlow::Break(()));
    assert_eq!(reason(stopped.unwrap_err()), Reason::Callback);

    let rounding = reason(failure(&Irrational, &set, default().tolerance(1e-30)));
    let Reason::Rounding { level, .. } = rounding else { panic!("{rounding}") };
    assert!((1e-17..1e-13_f64).contains(&level));
}

#[test]
fn not_differentiable() -> Result<(), Error> {
    #[parametric]
    fn scaled<D: Number>(x: &[D], theta: &[D], f: &mut [D]) {
        f[0] = x[0] * theta[0] - theta[1].sqrt() - theta[2];
    }

    let cause = |theta: [f64; 3], set: &dyn ConvexSet| -> Irregularity {
        let solution = solve(&Scaled.at(&theta), set, &[0.0], &Settings::default()).unwrap();
        let slopes = sensitivity(&Scaled, &theta, set, &solution);
        match slopes.and_then(|slopes| slopes.multiplier_jacobian()) {
            Err(Error::NotDifferentiable { cause, .. }) => cause,
            other => panic!("{other:?}"),
        }
    };
    let (line, at_zero) = (Whole::new(1), [1.0, 1.0, -1.0]);
    let once = Polyhedron::new(line, &[(0, 0, 1.0)], &[-INF], &[0.0])?;
    let twice = Polyhedron::new(line, &[(0, 0, 1.0), (1, 0, 1.0)], &[0.0; 2], &[0.0; 2])?;

    let bound = cause(at_zero, &Bounds::nonnegative(1));
    assert!(matches!(bound, Irregularity::WeakBound { variable: 0_usize, .. }), "{bound}");
    let row = cause(at_zero, &once);
    assert!(matches!(row, Irregularity::WeakConstraint { constraint: 0_usize, .. }), "{row}");
    assert_eq!(cause([0.0, 1.0, -1.0], &line), Irregularity::Singular);
    assert_eq!(cause([1.0, 1.0, 1.0], &twice), Irregularity::DependentConstraints);
    assert_eq!(cause([1.0, 0.0, 1.0], &line), Irregularity::InfiniteSlope);
    Ok(())
}
