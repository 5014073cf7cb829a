//! Each projection against the conditions that define it, and the refusal of invalid sets.

use halpern::Error;
use halpern::prelude::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const INF: f64 = f64::INFINITY;
const NAN: f64 = f64::NAN;

/// P(z), which must be a fixed point of P up to rounding.
fn project(set: &dyn ConvexSet, z: &DVector<f64>) -> DVector<f64> {
    assert_eq!(set.dim(), z.len());
    let mut x = z.clone();
    set.project(x.as_mut_slice());
    let mut again = x.clone();
    set.project(again.as_mut_slice());
    assert!((&again - &x).norm() <= 1e-14 * x.norm(), "{x} moves to {again}");
    x
}

/// A point with ties and zeros, and its scale from 1e-8 to 1e8.
fn point() -> impl Strategy<Value = (DVector<f64>, f64)> {
    let entry = prop_oneof![3 => -3.0..3.0f64, 1 => (-2..=2).prop_map(f64::from)];
    let scale = (-8..=8).prop_map(|power| 10f64.powi(power));
    (prop::collection::vec(entry, 1..40), scale).prop_map(|(z, s)| (DVector::from_vec(z) * s, s))
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_box_clamps((z, s) in point(), shift in 0..5usize) {
        let n = z.len();
        let kinds = [(-INF, INF), (-s, INF), (-INF, 0.0), (-s, 2.0 * s), (s, s)];
        let (lower, upper): (Vec<_>, Vec<_>) = (0..n).map(|j| kinds[(j + shift) % 5]).unzip();
        let clamped = DVector::from_fn(n, |j, _| z[j].max(lower[j]).min(upper[j]));
        prop_assert_eq!(project(&Bounds::new(&lower, &upper).unwrap(), &z), clamped);
        prop_assert_eq!(project(&Bounds::nonnegative(n), &z), z.map(|z| z.max(0.0)));
        prop_assert_eq!(project(&Whole::new(n), &z), z);
    }

    /// The threshold is the greatest of (the sum of the k largest entries − total)/k.
    #[test]
    fn a_simplex_cuts_at_the_level_found_by_sorting((z, s) in point(), power in -6..=6) {
        let total = s * 10f64.powi(power);
        let x = project(&Simplex::new(z.len(), total).unwrap(), &z);
        prop_assert!(x.min() >= 0.0 && (x.sum() - total).abs() <= 1e-14 * total);
        let mut sorted = z.as_slice().to_vec();
        sorted.sort_by(|a, b| b.total_cmp(a));
        let levels = (1..=z.len()).map(|k| (sorted[..k].iter().sum::<f64>() - total) / k as f64);
        let level = levels.fold(-INF, f64::max);
        prop_assert!((x - z.map(|z| (z - level).max(0.0))).amax() <= 1e-14 * (s + total));
        prop_assert_eq!(project(&Simplex::new(z.len(), 0.0).unwrap(), &z).amax(), 0.0);
    }

    /// No point y of the ball has ⟨z − x, y − x⟩ > 0.
    #[test]
    fn a_ball_gives_the_nearest_point((z, s) in point(), size in 0.0..12.0f64, far in 0..4) {
        let (center, radius) = (DVector::from_element(z.len(), s * (100f64.powi(far) - 1.0)), s * size);
        let z = z + &center;
        let x = project(&Ball::new(center.as_slice(), radius).unwrap(), &z);
        prop_assert!((&x - &center).norm() <= radius * (1.0 + 1e-15));
        let normal = &z - &x;
        let greatest = normal.dot(&(&center - &x)) + radius * normal.norm();
        prop_assert!(greatest <= 1e-13 * normal.norm() * (s + z.norm()));
        prop_assert_eq!(project(&Ball::new(center.as_slice(), 0.0).unwrap(), &z), center);
    }

    /// Moreau: x and x − z lie in the self-dual cone, and are orthogonal.
    #[test]
    fn a_cone_splits_a_point((mut z, _) in point(), lift in 0.0..6.0f64) {
        z[0] *= lift;
        let x = project(&SecondOrderCone::new(z.len()).unwrap(), &z);
        let (rest, slack) = (&x - &z, 1e-14 * z.norm());
        for y in [&x, &rest] {
            prop_assert!(y[0] >= y.rows(1, y.len() - 1).norm() - slack);
        }
        prop_assert!(x.dot(&rest).abs() <= slack * z.norm());
    }

    #[test]
    fn a_product_projects_each_factor((z, s) in point()) {
        let n = z.len();
        let (simplex, ball) = (Simplex::new(n, s).unwrap(), Ball::new(&vec![s; n], s).unwrap());
        let parts = [project(&simplex, &z), project(&ball, &z), z.clone()];
        let inner = Product::new().with(ball).with(Whole::new(0)).with(Whole::new(n));
        let x = project(&Product::new().with(simplex).with(inner), &DVector::from_fn(3 * n, |j, _| z[j % n]));
        prop_assert_eq!(x, DVector::from_fn(3 * n, |j, _| parts[j / n][j % n]));
    }

    #[test]
    fn a_polyhedron_agrees_with_the_simplex_that_it_describes((z, s) in point()) {
        let (n, mut x) = (z.len(), &z / s);
        let expected = project(&Simplex::new(n, 1.0).unwrap(), &x);
        let row = Vec::from_iter((0..n).map(|j| (0, j, 2.0)));
        Polyhedron::new(Bounds::nonnegative(n), &row, &[2.0], &[2.0]).unwrap().project(x.as_mut_slice());
        prop_assert!((x - expected).norm() < 1e-7);
    }
}

#[test]
fn projections_survive_the_ends_of_the_range() {
    for s in [1e-300, 1e300] {
        let z = DVector::from_vec(vec![0.0, 3.0 * s, 4.0 * s]);
        let sets: [(&dyn ConvexSet, _); 3] = [
            (&Ball::new(&[0.0; 3], s).unwrap(), [0.0, 0.6, 0.8]),
            (&Simplex::new(3, 2.0 * s).unwrap(), [0.0, 0.5, 1.5]),
            (&SecondOrderCone::new(3).unwrap(), [2.5, 1.5, 2.0]),
        ];
        for (set, expected) in sets {
            let mut x = z.clone();
            set.project(x.as_mut_slice());
            assert!((x / s - DVector::from_row_slice(&expected)).norm() < 1e-14);
        }
    }
}

#[test]
fn invalid_sets_are_refused_by_name() {
    let polyhedron = |entry, lower: &[f64], upper: &[f64]| {
        Polyhedron::new(Whole::new(2), &[entry], lower, upper).err()
    };
    let cases = [
        (Bounds::new(&[0.0, 0.0], &[1.0, -1.0]).err(), "lower[1]"),
        (Bounds::new(&[NAN], &[1.0]).err(), "lower[0]"),
        (Bounds::new(&[0.0], &[NAN]).err(), "upper[0]"),
        (Bounds::new(&[INF], &[INF]).err(), "empty"),
        (Bounds::new(&[-INF], &[-INF]).err(), "empty"),
        (Bounds::new(&[0.0], &[1.0; 2]).err(), "length 2"),
        (Simplex::new(0, 1.0).err(), "n is 0"),
        (Simplex::new(2, -1.0).err(), "total is -1"),
        (Simplex::new(2, NAN).err(), "total is NaN"),
        (Simplex::new(2, INF).err(), "total is inf"),
        (Ball::new(&[0.0], -1.0).err(), "radius is -1"),
        (Ball::new(&[0.0], NAN).err(), "radius is NaN"),
        (Ball::new(&[0.0, INF], 1.0).err(), "center[1]"),
        (SecondOrderCone::new(0).err(), "n is 0"),
        (polyhedron((0, 2, 1.0), &[0.0], &[1.0]), "entries[0]"),
        (polyhedron((1, 0, 1.0), &[0.0], &[1.0]), "entries[0]"),
        (polyhedron((0, 0, NAN), &[0.0], &[1.0]), "entries[0]"),
        (polyhedron((0, 0, 1.0), &[2.0], &[1.0]), "row_lower[0]"),
        (polyhedron((0, 0, 1.0), &[0.0], &[]), "length 0"),
        (polyhedron((0, 0, 0.0), &[1.0], &[2.0]), "row 0"),
    ];
    for (error, words) in cases {
        let refused =
            matches!(&error, Some(e @ Error::InvalidInput { .. }) if e.to_string().contains(words));
        assert!(refused, "{words}: {error:?}");
    }
}
