//! A sampled estimate of L_p = sup ‖DᵖF(x)\[v\]ᵖ‖ over points x and unit vectors v.

use std::fmt;

use nalgebra::DVector;

use super::region::Region;
use crate::autodiff::{Function, Operator};
use crate::display::Brief;
use crate::error::Error;
use crate::limits::MAX_ORDER;
use crate::linalg::vector::{all_finite, axpy, norm};
use crate::sets::ConvexSet;
use crate::validate::check_order;

/// Estimates L_p, the Lipschitz constant of Dᵖ⁻¹F for p = `order`, over the points of `set` within
/// `radius` of `center`. It is the constant of [`Settings::lipschitz`](crate::Settings::lipschitz).
///
/// The estimate is the largest ‖DᵖF‖ found at seeded sample points, along the set, so it errs on
/// the low side. It does not see a kink. Where DᵖF is not finite, it is taken just beside the point.
/// A set with constraints is sampled over its base set.
///
/// ```
/// use halpern::prelude::*;
///
/// #[operator]
/// fn cubes<D: Number>(x: &[D], f: &mut [D]) {
///     f.iter_mut().zip(x).for_each(|(f, x)| *f = x.powi(3));
/// }
///
/// let estimate = estimate_lipschitz(&Cubes, &Whole::new(4), &[0.0; 4], 10.0, 3)?;
/// assert!((estimate.value - 6.0).abs() < 1e-6);
/// # Ok::<(), halpern::Error>(())
/// ```
///
/// # Errors
/// [`Error::InvalidInput`] if the order is not from 1 to 6, the radius is not positive and finite,
/// or the center is not finite or has the wrong length. [`Error::NotFinite`] if F is finite at no
/// sample.
pub fn estimate_lipschitz(
    operator: &impl Operator,
    set: &dyn ConvexSet,
    center: &[f64],
    radius: f64,
    order: usize,
) -> Result<LipschitzEstimate, Error> {
    LipschitzEstimate::new(operator, set, center, radius, order)
}

/// The outcome of [`estimate_lipschitz`]. It prints as a sentence.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LipschitzEstimate {
    /// The order p.
    pub order: usize,
    /// The norm of the p-th derivative at `point` along `direction`: a lower bound on L_p. It is
    /// infinite if DᵖF was finite at no sample.
    pub value: f64,
    /// The point x.
    pub point: DVector<f64>,
    /// The unit vector v.
    pub direction: DVector<f64>,
}

impl LipschitzEstimate {
    fn new(
        function: &dyn Function,
        set: &dyn ConvexSet,
        center: &[f64],
        radius: f64,
        order: usize,
    ) -> Result<Self, Error> {
        check_order(order, MAX_ORDER)?;
        let region = Region::new(function, set, center, radius)?;
        let point = DVector::from_column_slice(&region.domain.x);
        let direction = DVector::from_vec(region.direction(0));
        let mut best = Self { order, value: f64::NEG_INFINITY, point, direction };
        region.search(|y, seed| {
            let v = match seed % 2 {
                0 => region.direction(seed),
                _ => best.direction.as_slice().to_vec(),
            };
            match best.climb(&region, y, v.clone(), 8)? {
                f64::NEG_INFINITY => best.climb(&region, &region.inward(y, 1e-9), v, 8),
                value => Ok(value),
            }
        })?;
        if best.value < 0.0 {
            region.domain.measure_center()?;
            return Ok(Self { value: f64::INFINITY, ..best });
        }
        // In many variables a random point moves each one little, so the best point also follows v.
        for s in [0.0, 1.0, -1.0, 1.0, -1.0, 0.25, -0.25, 0.05, -0.05] {
            let v = best.direction.as_slice().to_vec();
            let y = region.moved(best.point.as_slice(), &v, s * region.extent);
            best.climb(&region, &y, v, 32)?;
        }
        Ok(best)
    }

    /// The power method for tensors at y, from v. Returns the largest norm that it meets, and keeps
    /// that if it is the largest so far.
    fn climb(
        &mut self,
        region: &Region,
        y: &[f64],
        mut v: Vec<f64>,
        steps: usize,
    ) -> Result<f64, Error> {
        let (oracle, mut largest) = (region.domain.oracle, f64::NEG_INFINITY);
        if !all_finite(&region.domain.measure(y).0) {
            return Ok(largest);
        }
        for _ in 0..steps {
            let mut u = oracle.along(y, &v, self.order, v.len())?;
            let value = norm(&u);
            if !value.is_finite() || value <= largest * (1.0 + 1e-12) {
                break;
            }
            largest = value;
            if value > self.value {
                self.value = value;
                self.point.copy_from_slice(y);
                self.direction.copy_from_slice(&v);
            }
            u.iter_mut().for_each(|u| *u /= value);
            let mut ascent = oracle.pulled(y, &v, self.order, &u)?;
            if !region.normalise(&mut ascent).is_normal() {
                break;
            }
            // From order 2 on the plain iteration can cycle, and a shift damps it.
            axpy(0.5 * (self.order - 1) as f64, &v, &mut ascent);
            region.normalise(&mut ascent);
            v = ascent;
        }
        Ok(largest)
    }
}

impl fmt::Display for LipschitzEstimate {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (order, value, point) = (self.order, self.value, Brief(self.point.as_slice()));
        write!(f, "L_{order} ≈ {value:.3e} (a sampled estimate from below), reached at x = {point}")
    }
}
