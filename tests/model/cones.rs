use common::random::Stream;
use common::{Linear, dot, norm, value};
use proptest::proptest;

use super::*;

fn depth(x: &[f64]) -> f64 {
    x[0] - norm(x[1..].iter().copied())
}

/// The cone is its own dual, so x solves the problem if x and f lie in it and are orthogonal.
#[track_caller]
fn assert_complementary(x: &[f64], f: &[f64]) {
    assert!(depth(x) >= -1e-14 && depth(f) >= -1e-8 && dot(x, f).abs() <= 1e-8, "{x:?} {f:?}");
}

#[test]
fn inside_on_the_surface_and_at_the_apex() {
    let cone = SecondOrderCone::new(3).unwrap();
    for settings in orders() {
        for (target, nearest) in [
            ([6.0, 3.0, 4.0], [6.0, 3.0, 4.0]),
            ([5.0, 3.0, 4.0], [5.0, 3.0, 4.0]),
            ([1.0, 3.0, 4.0], [3.0, 1.8, 2.4]),
            ([-5.0, 3.0, 4.0], [0.0; 3]),
            ([-6.0, 3.0, 4.0], [0.0; 3]),
        ] {
            let solution = solve(&Towards { target: &target }, &cone, &[1.0, -7.0, 0.0], &settings);
            assert_near(solution.unwrap().x.as_slice(), &nearest, 1e-9);
        }
    }
    assert_invalid(SecondOrderCone::new(0), "n");
}

#[test]
fn a_linear_program_on_a_slice_of_the_cone() {
    // At height 2 the slice is a disc, on which 3x₁ + 4x₂ is least at −10.
    let f = Affine::sparse(&[], DVector::from_vec(vec![0.0, 3.0, 4.0])).unwrap();
    let cone = SecondOrderCone::new(3).unwrap();
    let slice = Polyhedron::new(cone, &[(0, 0, 1.0)], &[2.0], &[2.0]).unwrap();
    let solution = solve(&f, &slice, &[0.0; 3], &Settings::default()).unwrap();
    assert_near(solution.x.as_slice(), &[2.0, -1.2, -1.6], 1e-8);
    assert_near(solution.multipliers.as_slice(), &[5.0], 1e-8);

    let unbounded = solve(&f, &cone, &[0.0; 3], &Settings::default());
    assert!(matches!(unbounded, Err(Error::NoSolution { infeasible: false, .. })), "{unbounded:?}");
    let below = Polyhedron::new(cone, &[(0, 0, 1.0)], &[-INF], &[-1.0]).unwrap();
    let empty = solve(&f, &below, &[0.0; 3], &Settings::default());
    assert!(matches!(empty, Err(Error::NoSolution { infeasible: true, .. })), "{empty:?}");
}

proptest! {
    #![proptest_config(seeded(96))]

    #[test]
    fn the_projection_is_moreau_s_decomposition(n in 1..8usize, seed: u64) {
        let z = Stream::new(seed).vector(n);
        let mut x = z.clone();
        SecondOrderCone::new(n).unwrap().project(&mut x);
        assert_complementary(&x, &x.iter().zip(z).map(|(x, z)| x - z).collect::<Vec<_>>());
    }

    #[test]
    fn products_of_cones_are_solved(cones in 1..6usize, width in 2..5usize, seed: u64) {
        let (n, mut stream) = (cones * width, Stream::new(seed));
        let (b, c) = (stream.matrix(n, 2), stream.matrix(n, n));
        let entry = |i: usize, j: usize| dot(&b[i], &b[j]) + c[i][j] - c[j][i] + 0.01 * f64::from(i == j);
        let f = Linear::from_fn(stream.vector(n), entry);
        let cone = SecondOrderCone::new(width).unwrap();
        let set: Product = (0..cones).map(|_| cone).collect();
        let x = solve(&f, &set, &vec![0.0; n], &Settings::default()).unwrap().x;
        for (x, f) in x.as_slice().chunks(width).zip(value(&f, x.as_slice()).chunks(width)) {
            assert_complementary(x, f);
        }
    }
}
