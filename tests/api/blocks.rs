//! The building blocks of the methods.

use approx::assert_relative_eq;
use halpern::blocks::{TensorStep, iterate, resolvent, tensor_step};
use halpern::blocks::{gap, proximal_residual, tangent_residual};
use halpern::nalgebra::DVector;
use halpern::{Bounds, ConvexSet, Error, Method, Settings, Solution, Whole};

use crate::{CUBIC, assert_near, towards};

#[test]
fn a_tensor_step_solves_its_model() -> Result<(), Error> {
    // −10 + h + h² = 0.
    let h = (41f64.sqrt() - 1.0) / 2.0;
    let step: TensorStep = tensor_step(&CUBIC, &Whole::new(1), &[0.0], 2_usize, 2.0_f64)?;
    let (y, certificate, residual): (DVector<f64>, DVector<f64>, f64) =
        (step.y, step.certificate, step.residual);
    assert_near(&y, &[h]);
    assert_near(&certificate, &[h.powi(3) + h - 10.0]);
    assert_relative_eq!(residual, certificate.norm(), max_relative = 1e-12);
    Ok(())
}

#[test]
fn the_resolvent_and_the_residuals_match_their_closed_forms() -> Result<(), Error> {
    let (set, x): (&dyn ConvexSet, &[f64]) = (&Bounds::new(&[0.0], &[9.0])?, &[5.0]);
    let f = towards(&[1.0]);
    let y: DVector<f64> = resolvent(&f, set, x, 3.0_f64, 1e-10_f64)?;
    assert_near(&y, &[2.0]);
    let measures: [f64; 3] =
        [proximal_residual(&f, set, x, 3.0_f64)?, tangent_residual(&f, set, x)?, gap(&f, set, x)?];
    assert_relative_eq!(measures[..], [1.0, 4.0, 20.0][..], max_relative = 1e-9);
    Ok(())
}

#[test]
fn a_fixed_number_of_iterations_returns_its_point() -> Result<(), Error> {
    let settings = Settings::default().method(Method::Npe);
    let reached: Solution = iterate(&CUBIC, &Whole::new(1), &[1.0], &settings, 1_usize)?;
    let x = reached.x[0];
    assert_relative_eq!(reached.residual, (x.powi(3) + x - 10.0).abs(), max_relative = 1e-9);
    assert!(reached.residual > 1e-6);
    Ok(())
}
