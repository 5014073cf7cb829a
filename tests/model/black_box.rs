//! Operators from closures over `f64`.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use halpern::prelude::*;
use halpern::{BlackBox, Error};

use crate::common::classics::{cournot, kanzow};
use crate::common::{Problem, norm, value};
use crate::{assert_invalid, assert_near};

fn solves_by_its_values(problem: &Problem<impl Operator>) {
    let f = BlackBox::new(problem.dim(), |x, f| {
        assert!((0..x.len()).all(|i| (problem.lower[i]..=problem.upper[i]).contains(&x[i])));
        f.copy_from_slice(&value(&problem.operator, x));
    });
    for start in &problem.starts {
        let solution = solve(&f, &problem.bounds(), start, &Settings::default()).unwrap();
        assert!(problem.natural_residual(solution.x.as_slice()) < 1e-8, "{}", problem.name);
    }
}

#[test]
fn classics_are_solved_without_leaving_their_bounds() {
    solves_by_its_values(&cournot());
    solves_by_its_values(&kanzow());
}

#[test]
fn a_difference_at_an_upper_bound_goes_inwards() {
    let f = BlackBox::new(1, |x, f| {
        assert!(x[0] <= 1.0);
        f[0] = 0.5 - (1.0 - x[0]).sqrt();
    });
    for order in [1, 2] {
        let (set, settings) =
            (Bounds::new(&[0.0], &[1.0]).unwrap(), Settings::default().order(order));
        assert_near(solve(&f, &set, &[1.0], &settings).unwrap().x.as_slice(), &[0.75], 1e-8);
    }
}

/// Broyden's tridiagonal function.
fn broyden(x: &[f64], f: &mut [f64]) {
    let at = |i: usize| x.get(i).copied().unwrap_or(0.0);
    for (i, f) in f.iter_mut().enumerate() {
        *f = (3.0 - 2.0 * x[i]) * x[i] - at(i.wrapping_sub(1)) - 2.0 * at(i + 1) + 1.0;
    }
}

#[test]
fn a_pattern_saves_the_calls_of_all_but_three_columns() {
    let (n, calls) = (200, AtomicUsize::new(0));
    let counted = || {
        BlackBox::new(n, |x, f| {
            calls.fetch_add(1, Relaxed);
            broyden(x, f);
        })
    };
    let cost = |f: BlackBox| {
        let solution = solve(&f, &Whole::new(n), &vec![-1.0; n], &Settings::default()).unwrap();
        let mut residual = vec![0.0; n];
        broyden(solution.x.as_slice(), &mut residual);
        assert!(norm(residual) < 1e-10);
        calls.swap(0, Relaxed)
    };
    let band = (0..n).flat_map(|i| (i.max(1) - 1..n.min(i + 2)).map(move |j| (i, j)));
    assert!(cost(counted().sparsity(&Vec::from_iter(band)).unwrap()) < n / 2);
    // A pattern that is not given is learnt once.
    assert!(cost(counted()) < n + n / 2);
}

#[test]
fn a_wrong_jacobian_fails_its_check_and_gives_no_wrong_answer() {
    let f = BlackBox::new(1, |x, f| f[0] = x[0].powi(3) - 8.0);
    let f = f.jacobian(|x, j| j[(0, 0)] = 2.0 * x[0]).unwrap();
    assert!(!check_derivatives(&f, &[1.5], 1).unwrap().passed());
    if let Ok(solution) = solve(&f, &Whole::new(1), &[1.0], &Settings::default()) {
        assert_near(solution.x.as_slice(), &[2.0], 1e-8);
    }
}

#[test]
fn bad_arguments_are_named() {
    let (new, settings) = (|| BlackBox::new(2, broyden), Settings::default());
    let run = |f: BlackBox, settings: &Settings| solve(&f, &Whole::new(2), &[0.0; 2], settings);
    assert_invalid(run(new(), &settings.clone().order(3)), "order");
    assert_invalid(new().step(0.0), "step");
    assert!(matches!(new().sparsity(&[(0, 2)]), Err(Error::InvalidInput { .. })));
    assert!(solve(&new(), &Whole::new(3), &[0.0; 3], &settings).is_err());

    let result = run(new().sparse_jacobian(|_, j| j.push((2, 0, 1.0))), &settings);
    assert!(result.as_ref().is_err_and(|error| error.best().is_some()));
    assert_invalid(result, "the Jacobian");
}
