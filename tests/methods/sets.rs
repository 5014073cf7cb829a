//! One set of each kind in six variables, none of which holds the reference problem's solution.

use halpern::prelude::*;

/// The ball of radius ½ about 0, known only by its projection.
pub struct Disc;

impl ConvexSet for Disc {
    fn dim(&self) -> usize {
        6
    }

    fn project(&self, x: &mut [f64]) {
        let shrink = (0.5 / crate::common::norm(x.iter().copied())).min(1.0);
        x.iter_mut().for_each(|x| *x *= shrink);
    }
}

pub fn cube(n: usize) -> Bounds {
    Bounds::new(&vec![-0.25; n], &vec![0.25; n]).unwrap()
}

pub fn ball() -> Ball {
    Ball::new(&[0.0; 6], 0.5).unwrap()
}

pub fn product() -> Product {
    let disc = Ball::new(&[0.1, 0.0], 0.2).unwrap();
    Product::new().with(Simplex::new(3, 1.0).unwrap()).with(cube(1)).with(disc)
}

/// The unit simplex, through a row.
pub fn polyhedron() -> Polyhedron {
    let row: Vec<_> = (0..6).map(|j| (0, j, 1.0)).collect();
    Polyhedron::new(Bounds::nonnegative(6), &row, &[1.0], &[1.0]).unwrap()
}

/// Every kind, with the whole space first.
pub fn all() -> Vec<(&'static str, Box<dyn ConvexSet>)> {
    vec![
        ("whole", Box::new(Whole::new(6))),
        ("box", Box::new(cube(6))),
        ("simplex", Box::new(Simplex::new(6, 1.0).unwrap())),
        ("ball", Box::new(ball())),
        ("cone", Box::new(SecondOrderCone::new(6).unwrap())),
        ("product", Box::new(product())),
        ("projection", Box::new(Disc)),
        ("polyhedron", Box::new(polyhedron())),
    ]
}
