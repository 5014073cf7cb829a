use super::shape::{Shape, multiplier};
use super::{Barrier, ConvexSet, Face, Structure, smooth};
use crate::autodiff::Sealed;
use crate::error::Error;
use crate::validate::check_nonnegative;

/// The simplex x ≥ 0, Σx = total: mixed strategies, or the flows on the paths of one trip.
///
/// ```
/// use halpern::prelude::*;
///
/// let mut x = [2.0, 2.0, -1.0];
/// Simplex::new(3, 1.0)?.project(&mut x);
/// assert_eq!(x, [0.5, 0.5, 0.0]);
/// # Ok::<(), halpern::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Simplex {
    dim: usize,
    total: f64,
}

impl Simplex {
    /// The simplex in n variables.
    ///
    /// # Errors
    /// [`Error::InvalidInput`] if n is 0, or the total is negative or not finite.
    pub fn new(n: usize, total: f64) -> Result<Self, Error> {
        if n == 0 {
            return Err(Error::invalid("n", "is 0, but a simplex needs at least one variable"));
        }
        check_nonnegative("total", total)?;
        Ok(Self { dim: n, total })
    }
}

impl ConvexSet for Simplex {
    fn dim(&self) -> usize {
        self.dim
    }

    fn project(&self, x: &mut [f64]) {
        if self.total == 0.0 { x.fill(0.0) } else { self.nearest(x) }
    }

    fn structure(&self, _: Sealed) -> Structure<'_> {
        if self.dim == 1 || self.total == 0.0 {
            return Structure::Uniform(self.total, self.total);
        }
        Structure::Shape(self)
    }
}

fn sum_and_count(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((0.0, 0.0), |(sum, count), v| (sum + v, count + 1.0))
}

impl Shape for Simplex {
    /// max(x − τ, 0), with τ by Michelot's iteration.
    fn nearest(&self, x: &mut [f64]) {
        let positive_sum = |x: &[f64]| x.iter().map(|x| x.max(0.0)).sum::<f64>();
        // A shift at rounding level would only destroy the digits of tiny components.
        let rounding = (8.0 + (x.len() as f64).sqrt()) * f64::EPSILON * self.total;
        if (positive_sum(x) - self.total).abs() > rounding {
            let top = x.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            x.iter_mut().for_each(|x| *x -= top);
            let mut level = -self.total;
            loop {
                let (sum, count) = sum_and_count(x.iter().copied().filter(|&x| x > level));
                let next = (sum - self.total) / count;
                if next <= level || !next.is_finite() {
                    break;
                }
                level = next;
            }
            x.iter_mut().for_each(|x| *x -= level);
        }
        let correction = self.total / positive_sum(x);
        x.iter_mut().for_each(|x| *x = if *x <= 0.0 { 0.0 } else { *x * correction });
    }

    /// f − level on the support, and its negative part off it, at the level that is shortest.
    fn residual(&self, x: &[f64], f: &[f64], _: &[f64], v: &mut [f64]) {
        let mean_below = |level: f64| {
            let counted = x.iter().zip(f).filter(|&(&x, &f)| x > 0.0 || f < level);
            let (sum, count) = sum_and_count(counted.map(|(_, &f)| f));
            sum / count
        };
        let mut level = mean_below(f64::NEG_INFINITY);
        while let Some(lower) = Some(mean_below(level)).filter(|&lower| lower < level) {
            level = lower;
        }
        for ((v, &x), f) in v.iter_mut().zip(x).zip(f) {
            *v = if x == 0.0 && *f > level { 0.0 } else { f - level };
        }
    }

    fn weigh(&self, x: &[f64], f: &[f64], noise: f64, v: &mut [f64], size: &mut [f64]) {
        let support = (0..x.len()).filter(|&i| x[i] > 0.0);
        let (shift, doubt) = multiplier(support.map(|i| (f[i], 1.0, size[i])));
        for i in 0..x.len() {
            (v[i], size[i]) = (f[i] + shift, size[i] + doubt);
            if x[i] == 0.0 && v[i] > 0.0 {
                size[i] = if v[i] > noise * size[i] { f64::INFINITY } else { size[i] };
                v[i] = 0.0;
            }
        }
    }

    fn linearise(&self, offset: usize, z: &[f64], y: &[f64], _: f64, face: &mut Face) -> bool {
        let shift = z.iter().zip(y).find(|(_, y)| **y > 0.0).map_or(0.0, |(z, y)| z - y);
        (0..y.len()).for_each(|i| face.fixed[offset + i] = y[i] == 0.0 && z[i] < shift);
        face.border.push(offset, y.iter().map(|_| 1.0), 0.0);
        true
    }

    /// ramp(z − τ), with τ by Newton's method, which converges from below as the sum is convex.
    fn soften(&self, offset: usize, z: &mut [f64], delta: f64, c: f64, face: &mut Face) -> bool {
        let top = z.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let mut level = -self.total;
        loop {
            let ramps = z.iter().map(|z| smooth::ramp(z - top - level, delta));
            let (sum, slope) = ramps.fold((0.0, 0.0), |sum, ramp| (sum.0 + ramp.0, sum.1 + ramp.1));
            let next = level + (sum - self.total) / slope;
            if next <= level || !next.is_finite() {
                break;
            }
            level = next;
        }
        for (i, z) in z.iter_mut().enumerate() {
            let (y, slope) = smooth::ramp(*z - top - level, delta);
            (*z, face.diagonal[offset + i]) = (y, c * smooth::stiffness(slope));
        }
        face.border.push(offset, z.iter().map(|_| 1.0), 0.0);
        true
    }

    fn move_inside(&self, x: &mut [f64], t: f64) {
        x.iter_mut().for_each(|x| *x += t * (self.total / self.dim as f64 - *x));
    }

    fn remove_level(&self, v: &mut [f64], fixed: &dyn Fn(usize) -> bool) {
        let (sum, count) = sum_and_count((0..v.len()).filter(|&i| !fixed(i)).map(|i| v[i]));
        v.iter_mut().for_each(|v| *v -= sum / count);
    }

    fn is_flat(&self) -> bool {
        true
    }

    fn diameter(&self) -> f64 {
        std::f64::consts::SQRT_2 * self.total
    }

    fn gap(&self, x: &[f64], f: &[f64]) -> Option<f64> {
        let least = f.iter().copied().fold(f64::INFINITY, f64::min);
        Some(x.iter().zip(f).map(|(x, f)| x * (f - least)).sum())
    }

    fn barrier(&self) -> Option<Barrier<'_>> {
        Some(Barrier::Simplex { total: self.total })
    }
}
