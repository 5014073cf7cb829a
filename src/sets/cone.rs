use std::iter::once;

use super::shape::{Shape, weigh_boundary};
use super::{ConvexSet, Face, Structure, smooth};
use crate::autodiff::Sealed;
use crate::error::Error;
use crate::linalg::vector::{dot, norm, or_unit};

/// A point is on the boundary, as nearly as rounding allows, if its width is this part of its height.
const ON_BOUNDARY: f64 = 1.0 - 8.0 * f64::EPSILON;

/// The second-order cone x₀ ≥ ‖(x₁, …, xₙ₋₁)‖, as in Coulomb friction.
///
/// ```
/// use halpern::prelude::*;
///
/// let mut x = [0.0, 4.0];
/// SecondOrderCone::new(2)?.project(&mut x);
/// assert_eq!(x, [2.0, 2.0]);
/// # Ok::<(), halpern::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SecondOrderCone {
    dim: usize,
}

impl SecondOrderCone {
    /// The cone in n variables, its axis included.
    ///
    /// # Errors
    /// [`Error::InvalidInput`] if n is 0.
    pub fn new(n: usize) -> Result<Self, Error> {
        if n == 0 {
            return Err(Error::invalid("n", "is 0, but a cone needs at least one variable"));
        }
        Ok(Self { dim: n })
    }
}

impl ConvexSet for SecondOrderCone {
    fn dim(&self) -> usize {
        self.dim
    }

    fn project(&self, x: &mut [f64]) {
        self.nearest(x);
    }

    fn structure(&self, _: Sealed) -> Structure<'_> {
        if self.dim == 1 { Structure::Uniform(0.0, f64::INFINITY) } else { Structure::Shape(self) }
    }
}

impl Shape for SecondOrderCone {
    fn nearest(&self, x: &mut [f64]) {
        let width = norm(&x[1..]);
        if width <= -x[0] {
            x.fill(0.0);
        } else if width > x[0] {
            let shrink = 0.5 * (1.0 + x[0] / width);
            x[1..].iter_mut().for_each(|x| *x *= shrink);
            x[0] = norm(&x[1..]);
        }
        // Subnormal numbers have too few digits to stay in the cone.
        if x[0].is_subnormal() {
            x.fill(0.0);
        }
    }

    fn residual(&self, x: &[f64], f: &[f64], _: &[f64], v: &mut [f64]) {
        v.copy_from_slice(f);
        let width = norm(&x[1..]);
        if x[0] == 0.0 {
            // At the apex the normal cone is −K, and Moreau's decomposition leaves −P(−f).
            v.iter_mut().for_each(|v| *v = -*v);
            self.nearest(v);
            v.iter_mut().for_each(|v| *v = -*v);
        } else if width >= x[0] * ON_BOUNDARY {
            // The normal is (−1, u/‖u‖), of squared length 2.
            let push = (0.5 * (f[0] - dot(&f[1..], &x[1..]) / width)).max(0.0);
            v[0] -= push;
            v[1..].iter_mut().zip(&x[1..]).for_each(|(v, u)| *v += push * u / width);
        }
    }

    fn weigh(&self, x: &[f64], f: &[f64], noise: f64, v: &mut [f64], size: &mut [f64]) {
        let width = norm(&x[1..]);
        if x[0] == 0.0 {
            // At the apex there is one condition, f₀ ≥ ‖(f₁, …)‖, which holds all the rows' terms.
            let all = norm(size);
            size.fill(if f[0] - norm(&f[1..]) > noise * all { f64::INFINITY } else { all });
        } else if width >= x[0] * ON_BOUNDARY {
            let normal = |i: usize| if i == 0 { -1.0 } else { x[i] / width };
            weigh_boundary(f, |i| (normal(i), normal(i).abs()), v, size);
        }
    }

    /// On the boundary DP is 0 along the normal, 1 along the ray and α = (1 + z₀/‖u‖)/2 around it.
    /// On the tangent plane that curvature is the Lorentz form κ(‖du‖² − dx₀²).
    fn linearise(&self, offset: usize, z: &[f64], _: &[f64], c: f64, face: &mut Face) -> bool {
        let (width, range) = (norm(&z[1..]), offset..offset + z.len());
        if width < -z[0] {
            face.fixed[range].fill(true);
        } else if width > z[0] {
            let curvature = c * ((width - z[0]) / (width + z[0])).min(1e8);
            face.diagonal[offset] -= curvature;
            face.diagonal[offset + 1..range.end].iter_mut().for_each(|d| *d += curvature);
            face.border.push(offset, once(-1.0).chain(z[1..].iter().map(|u| u / width)), 0.0);
        }
        true
    }

    /// Smooths the two spectral values z₀ ± ‖u‖, whose vectors are (1, ±u/‖u‖).
    fn soften(&self, offset: usize, z: &mut [f64], delta: f64, c: f64, face: &mut Face) -> bool {
        let width = norm(&z[1..]);
        let [high, low] = [width, -width].map(|width| smooth::ramp(z[0] + width, delta));
        let shrink = (high.0 + low.0) / (high.0 / high.1 + low.0 / low.1);
        let around = c * smooth::stiffness(shrink);
        face.diagonal[offset..offset + z.len()].fill(around);
        for (sign, (_, slope)) in [(1.0, high), (-1.0, low)] {
            let vector = once(1.0).chain(z[1..].iter().map(|u| sign * u / width));
            face.add_outer(
                offset,
                vector,
                0.5 * (c * smooth::stiffness(slope) - around),
                c + around,
            );
        }
        z.iter_mut().for_each(|z| *z *= shrink);
        z[0] = 0.5 * (high.0 + low.0);
        true
    }

    /// The cone is its own dual.
    fn is_cone(&self) -> bool {
        true
    }

    fn gap(&self, x: &[f64], f: &[f64]) -> Option<f64> {
        Some(if f[0] >= norm(&f[1..]) { dot(f, x) } else { f64::INFINITY })
    }

    fn move_inside(&self, x: &mut [f64], t: f64) {
        x[0] += t * or_unit(x[0]);
    }
}
