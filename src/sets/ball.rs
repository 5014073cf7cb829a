use super::shape::{Shape, weigh_boundary};
use super::{Barrier, ConvexSet, Face, Structure, smooth};
use crate::autodiff::Sealed;
use crate::error::Error;
use crate::linalg::vector::{distance, norm};
use crate::validate::{check_finite, check_nonnegative};

/// The Euclidean ball ‖x − center‖ ≤ radius.
///
/// ```
/// use halpern::prelude::*;
///
/// let mut x = [1.0, 8.0];
/// Ball::new(&[1.0, 0.0], 2.0)?.project(&mut x);
/// assert_eq!(x, [1.0, 2.0]);
/// # Ok::<(), halpern::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Ball {
    center: Vec<f64>,
    radius: f64,
}

impl Ball {
    /// The ball in as many variables as `center` has.
    ///
    /// # Errors
    /// [`Error::InvalidInput`] if the radius is negative or a number is not finite.
    pub fn new(center: &[f64], radius: f64) -> Result<Self, Error> {
        check_finite("center", center)?;
        check_nonnegative("radius", radius)?;
        Ok(Self { center: center.to_vec(), radius })
    }

    /// The outward unit normal, if x is on the sphere as nearly as rounding allows.
    fn outward(&self, x: &[f64]) -> Option<impl Iterator<Item = f64> + Clone> {
        let (length, spread) = (distance(x, &self.center), 8.0 + (x.len() as f64).sqrt());
        let rounding = spread * f64::EPSILON * (self.radius + norm(&self.center));
        (length > 0.0 && length >= self.radius - rounding)
            .then(|| x.iter().zip(&self.center).map(move |(x, c)| (x - c) / length))
    }
}

impl ConvexSet for Ball {
    fn dim(&self) -> usize {
        self.center.len()
    }

    fn project(&self, x: &mut [f64]) {
        self.nearest(x);
    }

    fn structure(&self, _: Sealed) -> Structure<'_> {
        if self.radius == 0.0 || self.center.is_empty() {
            return Structure::Bounds(&self.center, &self.center);
        }
        Structure::Shape(self)
    }
}

impl Shape for Ball {
    /// Repeats with a growing margin until rounding leaves x inside.
    fn nearest(&self, x: &mut [f64]) {
        let mut margin = 0.0;
        while let Some(length) = Some(distance(x, &self.center)).filter(|&l| l > self.radius) {
            let shrink = self.radius / length * (1.0 - margin);
            x.iter_mut().zip(&self.center).for_each(|(x, c)| *x = c + (*x - c) * shrink);
            margin = (2.0 * margin).clamp(f64::EPSILON, 1.0);
        }
    }

    fn residual(&self, x: &[f64], f: &[f64], _: &[f64], v: &mut [f64]) {
        v.copy_from_slice(f);
        if let Some(outward) = self.outward(x) {
            let push = outward.clone().zip(f).map(|(u, f)| -u * f).sum::<f64>().max(0.0);
            v.iter_mut().zip(outward).for_each(|(v, u)| *v += push * u);
        }
    }

    fn weigh(&self, x: &[f64], f: &[f64], _: f64, v: &mut [f64], size: &mut [f64]) {
        if self.outward(x).is_some() {
            let (c, r) = (&self.center, self.radius);
            weigh_boundary(f, |i| ((x[i] - c[i]) / r, (x[i].abs() + c[i].abs()) / r), v, size);
        }
    }

    /// Outside, DP = (r/‖z − center‖)(I − uuᵀ).
    fn linearise(&self, offset: usize, z: &[f64], _: &[f64], c: f64, face: &mut Face) -> bool {
        let length = distance(z, &self.center);
        if length > self.radius {
            let curvature = c * (length / self.radius - 1.0);
            face.diagonal[offset..offset + z.len()].iter_mut().for_each(|d| *d += curvature);
            face.border.push(
                offset,
                z.iter().zip(&self.center).map(|(z, c)| (z - c) / length),
                0.0,
            );
        }
        true
    }

    /// Smooths the projection of each diameter.
    fn soften(&self, offset: usize, z: &mut [f64], delta: f64, c: f64, face: &mut Face) -> bool {
        let length = distance(z, &self.center);
        let (kept, slope) = smooth::clamp(length, -self.radius, self.radius, delta);
        let shrink = if length > f64::EPSILON.sqrt() * delta { kept / length } else { slope };
        let across = c * smooth::stiffness(shrink);
        face.diagonal[offset..offset + z.len()].fill(across);
        let outward = z.iter().zip(&self.center).map(|(z, c)| (z - c) / length);
        face.add_outer(offset, outward, c * smooth::stiffness(slope) - across, c + across);
        z.iter_mut().zip(&self.center).for_each(|(z, c)| *z = c + (*z - c) * shrink);
        true
    }

    fn move_inside(&self, x: &mut [f64], t: f64) {
        x.iter_mut().zip(&self.center).for_each(|(x, c)| *x += t * (c - *x));
    }

    fn diameter(&self) -> f64 {
        2.0 * self.radius
    }

    fn gap(&self, x: &[f64], f: &[f64]) -> Option<f64> {
        let from_center: f64 = (0..x.len()).map(|i| f[i] * (x[i] - self.center[i])).sum();
        Some(from_center + self.radius * norm(f))
    }

    fn barrier(&self) -> Option<Barrier<'_>> {
        Some(Barrier::Ball { center: &self.center, radius: self.radius })
    }
}
