//! The Jacobian of each projection, and each residual, against differences of the projection.

use nalgebra::{DMatrix, DVector};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::linalg::vector::{distance, max_abs};

/// Hides what the solver knows of a set.
struct Opaque<S>(S);

impl<S: ConvexSet> ConvexSet for Opaque<S> {
    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn project(&self, x: &mut [f64]) {
        self.0.project(x);
    }
}

const N: usize = 6;

/// Every kind of set in `N` variables, at the scale s.
fn sets(s: f64) -> Vec<Box<dyn ConvexSet>> {
    let (lower, upper) =
        ([0.0, -s, s, f64::NEG_INFINITY, -s, 0.0], [s, s, s, 0.0, f64::INFINITY, s]);
    let mixed = Product::new().with(Simplex::new(2, s).unwrap()).with(Bounds::nonnegative(1));
    vec![
        Box::new(Whole::new(N)),
        Box::new(Bounds::nonnegative(N)),
        Box::new(Bounds::new(&lower, &upper).unwrap()),
        Box::new(Simplex::new(N, 2.0 * s).unwrap()),
        Box::new(Ball::new(&[0.3 * s; N], 2.5 * s).unwrap()),
        Box::new(SecondOrderCone::new(N).unwrap()),
        Box::new(Product::new().with(SecondOrderCone::new(2).unwrap()).with(Whole::new(N - 2))),
        Box::new(mixed.with(Ball::new(&[s, 0.0, 0.0], s).unwrap())),
    ]
}

/// P(z + t·v).
fn projected(set: &dyn ConvexSet, z: &[f64], t: f64, v: &[f64]) -> Vec<f64> {
    let mut y = Vec::from_iter(z.iter().zip(v).map(|(z, v)| z + t * v));
    set.project(&mut y);
    y
}

/// DP·dz from the face: c·dy + dn = c·dz, where the face gives the change dn of the normal.
fn derivative(set: &dyn ConvexSet, z: &[f64], c: f64, dz: &[f64]) -> Vec<f64> {
    let mut face = Face::default();
    assert!(Geometry::new(set).linearise(z, &projected(set, z, 0.0, dz), &[c; N], &mut face));
    let size = N + face.border.count();
    let (mut matrix, mut rhs) = (DMatrix::zeros(size, size), DVector::zeros(size));
    face.border.entries.iter().for_each(|&(i, j, v)| matrix[(i, j)] += v);
    for i in 0..N {
        if face.fixed[i] {
            matrix.row_mut(i).fill(0.0);
            matrix[(i, i)] = 1.0;
        } else {
            matrix[(i, i)] += c + face.diagonal[i];
            rhs[i] = c * dz[i];
        }
    }
    matrix.lu().solve(&rhs).unwrap().as_slice()[..N].to_vec()
}

fn vector() -> impl Strategy<Value = [f64; N]> {
    prop::array::uniform(-2.0..2.0f64)
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_face_gives_the_jacobian_of_the_projection(
        z in vector(), dz in vector(), power in -8..=8, c in 0.1..10.0f64,
    ) {
        let s = 10f64.powi(power);
        let (z, t) = (z.map(|z| z * s), 1e-6 * s);
        for (kind, set) in sets(s).iter().enumerate() {
            let [ahead, behind] = [t, -t].map(|t| projected(set, &z, t, &dz));
            let exact = Vec::from_iter(ahead.iter().zip(behind).map(|(a, b)| (a - b) / (2.0 * t)));
            let error = distance(&derivative(set, &z, c, &dz), &exact);
            prop_assert!(error < 1e-7, "set {kind}: {error}");
            let error = distance(&derivative(&Opaque(set), &z, c, &dz), &exact);
            prop_assert!(error < 1e-5, "set {kind} by its projection: {error}");
        }
    }

    /// By Moreau's decomposition, the shortest element of f + N(x) is lim (x − P(x − tf))/t.
    #[test]
    fn the_residual_is_the_shortest_element(z in vector(), f in vector(), power in -8..=8) {
        let s = 10f64.powi(power);
        let (z, t) = (z.map(|z| z * s), 1e-8 * s);
        for (kind, set) in sets(s).iter().enumerate() {
            let (x, mut v) = (projected(set, &z, 0.0, &f), [0.0; N]);
            Geometry::new(set).residual(&x, &f, &[0.0; N], &mut v);
            let exact = Vec::from_iter(x.iter().zip(projected(set, &x, -t, &f)).map(|(x, y)| (x - y) / t));
            prop_assert!(distance(&v, &exact) < 1e-5, "set {kind}: {v:?} ≠ {exact:?}");
        }
    }

    #[test]
    fn a_normal_of_the_projection_leaves_no_residual(z in vector(), power in -8..=8) {
        let s = 10f64.powi(power);
        let z = z.map(|z| z * s);
        for set in &sets(s) {
            let x = projected(set, &z, 0.0, &z);
            let [f, normal] = [1.0, -1.0].map(|sign| Vec::from_iter((0..N).map(|j| sign * (x[j] - z[j]))));
            for geometry in [Geometry::new(set), Geometry::new(&Opaque(set))] {
                let (mut y, mut v) = (z, [0.0; N]);
                geometry.project(&mut y);
                geometry.residual(&x, &f, &normal, &mut v);
                prop_assert!(y[..] == x[..] && max_abs(&v) <= 1e-12 * s);
            }
        }
    }
}
