//! Every set, through its projection and through a solve.

use halpern::{Ball, Bounds, Polyhedron, Product, SecondOrderCone, Simplex, Whole};
use halpern::{Constrained, ConvexSet, Error, Settings, solve};

use crate::models::Disc;
use crate::{INF, assert_near, towards};

#[track_caller]
fn assert_nearest(set: &dyn ConvexSet, point: &[f64], nearest: &[f64]) {
    let dim: usize = set.dim();
    let mut x = point.to_vec();
    let () = set.project(&mut x[..]);
    assert_near(&x.into(), nearest);
    let solution = solve(&towards(point), set, &vec![0.0; dim], &Settings::default()).unwrap();
    assert_near(&solution.x, nearest);
}

#[test]
fn boxes() -> Result<(), Error> {
    let whole: fn(usize) -> Whole = Whole::new;
    let nonnegative: fn(usize) -> Bounds = Bounds::nonnegative;
    let bounds: fn(&[f64], &[f64]) -> Result<Bounds, Error> = Bounds::new;
    assert_nearest(&whole(2), &[-1.0, 3.0], &[-1.0, 3.0]);
    assert_nearest(&nonnegative(2), &[-1.0, 3.0], &[0.0, 3.0]);
    assert_nearest(&bounds(&[1.0, -INF], &[1.0, 2.0])?, &[-1.0, 3.0], &[1.0, 2.0]);

    assert_eq!(nonnegative(1), bounds(&[0.0], &[INF])?);
    assert_ne!(nonnegative(1), bounds(&[0.0], &[1.0])?);
    assert_ne!(nonnegative(1), nonnegative(2));
    Ok(())
}

#[test]
fn simplices_balls_and_cones() -> Result<(), Error> {
    let simplex: fn(usize, f64) -> Result<Simplex, Error> = Simplex::new;
    let ball: fn(&[f64], f64) -> Result<Ball, Error> = Ball::new;
    let cone: fn(usize) -> Result<SecondOrderCone, Error> = SecondOrderCone::new;
    assert_nearest(&simplex(2, 3.0)?, &[3.0, 2.0], &[2.0, 1.0]);
    assert_nearest(&ball(&[0.0, 0.0], 5.0)?, &[6.0, 8.0], &[3.0, 4.0]);
    assert_nearest(&cone(2)?, &[0.0, 4.0], &[2.0, 2.0]);
    Ok(())
}

#[test]
fn products() -> Result<(), Error> {
    let chained: Product = Product::new().with(Whole::new(1)).with(Simplex::new(1, 2.0)?);
    assert_nearest(&chained, &[-1.0, -1.0], &[-1.0, 2.0]);
    let collected: Product = [Bounds::nonnegative(1), Bounds::nonnegative(1)].into_iter().collect();
    assert_nearest(&collected, &[-1.0, 1.0], &[0.0, 1.0]);
    assert_eq!(Product::default().dim(), 0);
    Ok(())
}

#[test]
fn sets_with_constraints() -> Result<(), Error> {
    let row: &[(usize, usize, f64)] = &[(0, 0, 1.0), (0, 1, 1.0)];
    let (lower, upper): (&[f64], &[f64]) = (&[-INF], &[3.0]);
    let polyhedron: Polyhedron = Polyhedron::new(Bounds::nonnegative(2), row, lower, upper)?;
    assert_nearest(&polyhedron, &[3.0, 2.0], &[2.0, 1.0]);

    let new: fn(Whole, Disc, usize) -> Constrained<Whole, Disc> = Constrained::new;
    assert_nearest(&new(Whole::new(2), Disc { radius: 5.0 }, 1), &[6.0, 8.0], &[3.0, 4.0]);
    Ok(())
}

#[test]
fn a_set_needs_only_a_dimension_and_a_projection() {
    struct AtMostOne;

    impl ConvexSet for AtMostOne {
        fn dim(&self) -> usize {
            1
        }

        fn project(&self, x: &mut [f64]) {
            x[0] = x[0].min(1.0);
        }
    }

    assert_nearest(&AtMostOne, &[4.0], &[1.0]);
}
