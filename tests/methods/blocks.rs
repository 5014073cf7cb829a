//! The building blocks against their definitions.

use halpern::Error;
use halpern::blocks::*;
use halpern::prelude::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::common::classics::reference;
use crate::common::random::Stream;
use crate::common::{dot, residual, value};
use crate::oracle::{Vector, cases, model};
use crate::sets;

fn point_of(set: &dyn ConvexSet, stream: &mut Stream) -> Vector {
    let mut x = stream.vector(6);
    set.project(&mut x);
    x.into()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 12, rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..ProptestConfig::default() })]

    /// 0 ∈ model(y) + N(y) exactly when y is the projection of y − model(y).
    #[test]
    fn every_tensor_step_satisfies_its_inclusion(seed in any::<u64>(), margin in 1.0..30.0) {
        let (f, mut stream) = (reference(seed).operator, Stream::new(!seed));
        for (name, set) in sets::all() {
            for p in 1..=6 {
                let (x, m) = (point_of(&set, &mut stream), margin * p as f64);
                let step = tensor_step(&f, &set, x.as_slice(), p, m);
                prop_assert!(step.is_ok(), "{name} {p}: {step:?}");
                let TensorStep { y, certificate, residual, .. } = step.unwrap();
                let model = model(&f, &x, &y, p, m);
                prop_assert!(residual::natural(y.as_slice(), model.as_slice(), &set) <= 1e-11, "{name} {p}");
                let inward = Vector::from_vec(value(&f, y.as_slice())) - &certificate;
                prop_assert!(residual::natural(y.as_slice(), inward.as_slice(), &set) <= 1e-11, "{name} {p}");
                prop_assert!((certificate.norm() - residual).abs() <= 1e-11);
            }
        }
    }

    #[test]
    fn the_resolvent_is_as_accurate_as_asked(seed in any::<u64>(), digits in -3.0..4.0) {
        let (x, eta) = (Vector::from_vec(Stream::new(seed).vector(6)), 10f64.powf(digits));
        for case in cases() {
            let (f, set, exact) = (&case.problem.operator, case.problem.bounds(), case.resolvent(&x, eta));
            for accuracy in [1e-2, 1e-6, 1e-10] {
                let y = resolvent(f, &set, x.as_slice(), eta, accuracy).unwrap();
                prop_assert!((y - &exact).norm() <= accuracy);
            }
            let residual = proximal_residual(f, &set, x.as_slice(), eta).unwrap();
            prop_assert!((residual * eta - (&x - &exact).norm()).abs() <= 1e-9);
            prop_assert!(tangent_residual(f, &set, exact.as_slice()).unwrap() <= residual * (1.0 + 1e-6));
        }
    }

    #[test]
    fn residuals_and_gaps_match_closed_forms(seed in any::<u64>()) {
        let (operator, mut stream) = (reference(seed).operator, Stream::new(!seed));
        for (name, set) in sets::all() {
            let x = point_of(&set, &mut stream);
            let (x, f) = (x.as_slice(), value(&operator, x.as_slice()));
            let (norm, least) = (dot(&f, &f).sqrt(), f.iter().copied().fold(f64::INFINITY, f64::min));
            let (tangent, lowest) = match name {
                "whole" => (norm, f64::NEG_INFINITY),
                "box" => (residual::on_box(x, &f, &[-0.25; 6], &[0.25; 6]), f.iter().map(|f| -0.25 * f.abs()).sum()),
                "simplex" | "polyhedron" => (residual::on_simplex(x, &f, 1.0), least),
                "ball" | "projection" => (residual::on_ball(x, &f, &[0.0; 6], 0.5), -0.5 * norm),
                _ => continue,
            };
            let accuracy = if name.starts_with('p') { 1e-6 } else { 1e-14 };
            let found = tangent_residual(&operator, &set, x).unwrap();
            prop_assert!((found - tangent).abs() <= accuracy * norm, "{name}: {found} against {tangent}");
            let (found, exact) = (gap(&operator, &set, x).unwrap(), dot(&f, x) - lowest);
            prop_assert!(found == exact || (found - exact).abs() <= accuracy * norm, "{name}: {found} against {exact}");
        }
    }
}

#[test]
fn the_gap_adds_over_factors_and_knows_the_cone() {
    let constant = |f: &[f64]| {
        Affine::new(DMatrix::zeros(f.len(), f.len()), Vector::from_column_slice(f)).unwrap()
    };
    let (f, x) = (constant(&[1.0, 2.0, 4.0, -8.0, 3.0, 4.0]), [0.5, 0.0, 0.5, 0.0, 0.1, 0.0]);
    assert!((gap(&f, &sets::product(), &x).unwrap() - (1.5 + 2.0 + 1.0)).abs() < 1e-14);
    let cone = SecondOrderCone::new(2).unwrap();
    assert_eq!(gap(&constant(&[2.0, 1.0]), &cone, &[1.0, 1.0]).unwrap(), 3.0);
    assert_eq!(gap(&constant(&[1.0, 2.0]), &cone, &[1.0, 1.0]).unwrap(), f64::INFINITY);
}

#[test]
fn resolvents_on_sets_known_by_their_projections() {
    let (f, x, simplex) =
        (reference(1).operator, [0.3, -0.2, 0.9, 0.0, 0.1, 0.4], Simplex::new(6, 1.0).unwrap());
    let at = |set: &dyn ConvexSet| resolvent(&f, set, &x, 5.0, 1e-9).unwrap();
    assert!((at(&sets::polyhedron()) - at(&simplex)).norm() <= 2e-9);
    assert!((at(&sets::Disc) - at(&sets::ball())).norm() <= 2e-9);
}

#[test]
fn bad_arguments_are_named() {
    fn name<T: std::fmt::Debug>(result: Result<T, Error>) -> String {
        match result {
            Err(Error::InvalidInput { name, .. }) => name,
            other => panic!("{other:?}"),
        }
    }
    #[operator]
    fn logarithm<D: Number>(x: &[D], f: &mut [D]) {
        f[0] = x[0].ln();
    }
    let set = Bounds::nonnegative(1);
    assert_eq!(name(tensor_step(&Logarithm, &set, &[1.0], 7, 1.0)), "order");
    assert_eq!(name(tensor_step(&Logarithm, &set, &[1.0], 2, 0.0)), "regularization");
    assert_eq!(name(tensor_step(&Logarithm, &set, &[-1.0], 2, 1.0)), "x");
    assert_eq!(name(resolvent(&Logarithm, &set, &[1.0], -1.0, 1.0)), "step");
    assert_eq!(name(resolvent(&Logarithm, &set, &[1.0], 1.0, f64::NAN)), "accuracy");
    assert_eq!(name(proximal_residual(&Logarithm, &set, &[f64::NAN], 1.0)), "x[0]");
    assert_eq!(name(gap(&Logarithm, &set, &[1.0, 1.0])), "x");
    assert!(matches!(tangent_residual(&Logarithm, &set, &[0.0]), Err(Error::NotFinite { .. })));
}
