//! What a set tells the solver.

use std::sync::Arc;

use super::ConvexSet;
use crate::autodiff::Function;
use crate::autodiff::symbolic::Symbolic;
use crate::linalg::{Border, Csr, Jacobian, System};

pub enum Structure<'a> {
    /// Nothing but the projection.
    Projection,
    /// The same two bounds on every variable.
    Uniform(f64, f64),
    Bounds(&'a [f64], &'a [f64]),
    Shape(&'a dyn Shape),
    Product(&'a [Arc<dyn ConvexSet + 'a>]),
    /// The points of a base set that meet constraints, which join through multipliers.
    Constrained(&'a dyn ConvexSet, Constraints<'a>),
}

#[derive(Clone, Copy)]
pub enum Constraints<'a> {
    Linear(&'a Rows),
    /// g(x) ≤ 0 for a convex g, or g(x) = 0, with this many components and no affine terms split off.
    Smooth {
        g: &'a dyn Function,
        symbolic: &'a dyn Symbolic,
        count: usize,
        are_equations: bool,
    },
}

/// lower ≤ Ax ≤ upper.
#[derive(Clone, Debug)]
pub struct Rows {
    pub(crate) matrix: Csr,
    pub(crate) lower: Vec<f64>,
    pub(crate) upper: Vec<f64>,
}

/// The linearised normal cone at y = P(z): a change dy along the face changes the normal
/// c(z − y) by c(DP⁻¹ − I)dy. That matrix is infinite across the face, which `fixed` and the
/// multipliers of `border` express, and holds the curvature along it.
#[derive(Default)]
pub struct Face {
    pub(crate) fixed: Vec<bool>,
    pub(crate) diagonal: Vec<f64>,
    pub(crate) border: Border,
}

impl Face {
    /// The system of `matrix` on this face, with these multipliers of its rows and columns.
    pub(crate) fn system<'a>(
        &'a self,
        matrix: Jacobian<'a>,
        row: &'a [f64],
        column: &'a [f64],
    ) -> System<'a> {
        let Self { fixed, diagonal, border } = self;
        System { matrix, diagonal, fixed, border, row, column }
    }

    /// Adds `weight`·uuᵀ from variable `offset` on, unless it is lost beside `base`.
    pub(super) fn add_outer(
        &mut self,
        offset: usize,
        u: impl Iterator<Item = f64>,
        weight: f64,
        base: f64,
    ) {
        if weight.abs() > f64::EPSILON.sqrt() * base {
            self.border.push(offset, u, weight.recip());
        }
    }
}

/// How the interior-point method sees a set.
pub enum Barrier<'a> {
    Simplex { total: f64 },
    Ball { center: &'a [f64], radius: f64 },
}

/// A set that is not a box.
pub trait Shape: Sync {
    fn nearest(&self, x: &mut [f64]);

    /// Writes the shortest element of f + N(x) to v, or failing that f + `normal`, which is one.
    fn residual(&self, x: &[f64], f: &[f64], normal: &[f64], v: &mut [f64]);

    /// Given that v and the sizes of the terms of f, makes v the element of f + N(x) that is smallest
    /// beside the sizes, and adds to them the uncertainty of its normal. A variable that is held by
    /// more than `noise` times its size gets an infinite one.
    fn weigh(&self, x: &[f64], f: &[f64], noise: f64, v: &mut [f64], size: &mut [f64]);

    /// Adds this set's part to `face`, from variable `offset` on. False if that is too costly.
    fn linearise(&self, offset: usize, z: &[f64], y: &[f64], c: f64, face: &mut Face) -> bool;

    /// Replaces z by its projection, smoothed over the width δ, and adds the face of that. A set that
    /// knows no smoothing projects. False if the face is too costly.
    fn soften(&self, offset: usize, z: &mut [f64], _delta: f64, c: f64, face: &mut Face) -> bool {
        let from = z.to_vec();
        self.nearest(z);
        self.linearise(offset, &from, z, c, face)
    }

    /// Moves x about the fraction t of the way into the relative interior.
    fn move_inside(&self, x: &mut [f64], t: f64);

    /// Removes from v the multiples of the normal of an affine hull, which belong to every normal
    /// cone, judging by the variables that are not fixed.
    fn remove_level(&self, _v: &mut [f64], _fixed: &dyn Fn(usize) -> bool) {}

    /// Whether a variable that is not fixed has no normal, once the level is removed.
    fn is_flat(&self) -> bool {
        false
    }

    /// Whether it is the second-order cone.
    fn is_cone(&self) -> bool {
        false
    }

    /// Infinite if it is not known.
    fn diameter(&self) -> f64 {
        f64::INFINITY
    }

    /// The greatest ⟨f, x − y⟩ over y in the set, if it has a closed form.
    fn gap(&self, _x: &[f64], _f: &[f64]) -> Option<f64> {
        None
    }

    fn barrier(&self) -> Option<Barrier<'_>> {
        None
    }
}

/// The multiple of a normal that best cancels f, when each row is measured by its size, and the size
/// of that multiple. A row is (f, normal, size). The row that knows it best decides, so a large row
/// loosens no other.
pub(super) fn multiplier(rows: impl Iterator<Item = (f64, f64, f64)> + Clone) -> (f64, f64) {
    let size = rows.clone().map(|(_, n, size)| size / n.abs()).fold(f64::INFINITY, f64::min);
    let (sum, weights) = rows.filter(|row| row.1 != 0.0).fold((0.0, 0.0), |(sum, weights), row| {
        let weight = (size * row.1 / row.2).powi(2);
        (sum - weight * row.0 / row.1, weights + weight)
    });
    (sum / weights, size)
}

/// [`Shape::weigh`] on a smooth boundary. `normal(i)` is a component of the outward normal with the
/// size of its terms.
pub(super) fn weigh_boundary(
    f: &[f64],
    normal: impl Fn(usize) -> (f64, f64) + Copy,
    v: &mut [f64],
    size: &mut [f64],
) {
    let (push, doubt) = multiplier((0..f.len()).map(|i| (f[i], normal(i).0, size[i])));
    let push = push.max(0.0);
    for i in 0..f.len() {
        let (n, terms) = normal(i);
        (v[i], size[i]) = (f[i] + push * n, size[i] + push * terms + doubt * n.abs());
    }
}
