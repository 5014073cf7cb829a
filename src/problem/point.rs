//! A problem, and a point with its certificate.

use crate::autodiff::{Oracle, is_near_branch};
use crate::linalg::vector::{all_finite, irregular, norm, reset};
use crate::sets::Geometry;

/// Find x with 0 ∈ F(x) + N(x).
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub oracle: Oracle<'a>,
    pub geometry: &'a Geometry<'a>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Point {
    /// A point of the set.
    pub x: Vec<f64>,
    /// An element of N(x). It matters only for a set known by its projection.
    pub normal: Vec<f64>,
    /// A bound on the rounding error of `normal`, where it matters.
    pub normal_error: f64,
    /// F(x).
    pub f: Vec<f64>,
    /// The shortest known element of F(x) + N(x).
    pub v: Vec<f64>,
    /// ‖v‖ with the error of the normal; infinite where F is not finite.
    pub residual: f64,
}

impl Point {
    pub fn new(n: usize) -> Self {
        let mut point = Self::default();
        point.resize(n);
        point
    }

    /// Becomes a point of n variables that is not yet evaluated.
    pub fn resize(&mut self, n: usize) {
        for vector in [&mut self.x, &mut self.normal, &mut self.f, &mut self.v] {
            reset(vector, n, 0.0);
        }
        (self.normal_error, self.residual) = (0.0, f64::INFINITY);
    }

    /// Moves to the projection of z, with the normal 0.
    pub fn place(&mut self, geometry: &Geometry, z: impl Fn(usize) -> f64) {
        self.x.iter_mut().enumerate().for_each(|(i, x)| *x = z(i));
        geometry.project(&mut self.x);
        self.normal.fill(0.0);
        self.normal_error = 0.0;
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.x.clone_from(&other.x);
        self.normal.clone_from(&other.normal);
        self.f.clone_from(&other.f);
        self.v.clone_from(&other.v);
        (self.normal_error, self.residual) = (other.normal_error, other.residual);
    }

    /// Moves to the projection of z, where z(i) gives its components, with the normal c(z − x).
    pub fn project(
        &mut self,
        geometry: &Geometry,
        z: impl Fn(usize) -> f64,
        c: impl Fn(usize) -> f64,
    ) {
        self.x.iter_mut().enumerate().for_each(|(i, x)| *x = z(i));
        self.normal.copy_from_slice(&self.x);
        geometry.project(&mut self.x);
        self.normal
            .iter_mut()
            .zip(&self.x)
            .enumerate()
            .for_each(|(i, (normal, x))| *normal = c(i) * (*normal - x));
        self.normal_error = 0.0;
        for block in geometry.blocks.iter().filter(|block| block.is_custom()) {
            let (x, normal) = (&self.x[block.range.clone()], &self.normal[block.range.clone()]);
            if normal.iter().any(|&n| n != 0.0) {
                self.normal_error += f64::EPSILON * (c(block.range.start) * norm(x) + norm(normal));
            }
        }
    }

    /// Evaluates F at x, and certifies x with it. Gives the number of calls of F.
    pub fn evaluate(&mut self, problem: Problem) -> usize {
        self.residual = f64::INFINITY;
        if !all_finite(&self.x) {
            self.f.fill(f64::NAN);
            return 0;
        }
        let is_in_doubt = is_near_branch(|| problem.oracle.value(&self.x, &mut self.f));
        problem.geometry.residual(&self.x, &self.f, &self.normal, &mut self.v);
        let calls = 1 + if is_in_doubt { self.take_slopes_from_inside(problem) } else { 0 };
        if all_finite(&self.f) {
            self.residual = (norm(&self.v) + self.normal_error).min(f64::INFINITY);
        }
        calls
    }

    pub fn is_finite(&self) -> bool {
        self.residual.is_finite()
    }
}

impl Problem<'_> {
    /// Whether each row is finite at any of a few points of the set: near x, and at other levels and signs.
    pub fn finite_elsewhere(self, x: &[f64]) -> Vec<bool> {
        let (mut is_finite, mut f) = (vec![false; x.len()], vec![0.0; x.len()]);
        for (seed, level) in (0..).zip([None, Some(1.0), Some(1e-3), Some(1e3), Some(-1.0)]) {
            let moved = |j: usize| (1.0 + 0.1 * irregular(j, seed)) * level.unwrap_or(x[j]);
            let mut y = Vec::from_iter((0..x.len()).map(moved));
            self.geometry.project(&mut y);
            self.geometry.move_inside(&mut y, 1e-3);
            self.oracle.value(&y, &mut f);
            is_finite.iter_mut().zip(&f).for_each(|(is_finite, f)| *is_finite |= f.is_finite());
        }
        is_finite
    }
}
