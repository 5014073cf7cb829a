//! The part of a set near a point, and a seeded search of it.

use super::domain::Domain;
use crate::autodiff::Function;
use crate::error::Error;
use crate::linalg::vector::{axpy, distance, norm, scatter};
use crate::sets::ConvexSet;
use crate::validate;

/// The points of the set within `radius` of the domain's point.
pub(super) struct Region<'a> {
    pub domain: Domain<'a>,
    radius: f64,
    /// A point well inside.
    hub: Vec<f64>,
    /// About how far the region reaches from the hub.
    pub extent: f64,
}

impl<'a> Region<'a> {
    pub fn new(
        function: &'a dyn Function,
        set: &'a dyn ConvexSet,
        center: &[f64],
        radius: f64,
    ) -> Result<Self, Error> {
        const SPOKES: u64 = 32;
        validate::check_positive("radius", radius)?;
        let domain = Domain::new(function, set, "center", center)?;
        let mut region = Self { hub: domain.x.clone(), domain, radius, extent: 0.0 };
        let mut hub = region.hub.clone();
        for seed in 0..SPOKES {
            let reach = if seed % 2 == 0 { radius } else { -radius };
            let mut rim = region.moved(&region.hub, &region.direction(seed / 2), reach);
            axpy(-1.0, &region.hub, &mut rim);
            region.extent = region.extent.max(norm(&rim));
            axpy(1.0 / SPOKES as f64, &rim, &mut hub);
        }
        region.hub = hub;
        Ok(region)
    }

    /// The point y + sv, brought back into the region. Projection onto the set moves no point away
    /// from the center.
    pub fn moved(&self, y: &[f64], v: &[f64], s: f64) -> Vec<f64> {
        let (center, mut y) = (&self.domain.x, y.to_vec());
        axpy(s, v, &mut y);
        let shrink = self.radius / distance(&y, center);
        if shrink < 1.0 {
            y.iter_mut().zip(center).for_each(|(y, c)| *y = c + (*y - c) * shrink);
        }
        self.domain.set.project(&mut y);
        y
    }

    /// The point the fraction s of the way from y to the hub.
    pub fn inward(&self, y: &[f64], s: f64) -> Vec<f64> {
        self.moved(y, &Vec::from_iter(self.hub.iter().zip(y).map(|(hub, y)| hub - y)), s)
    }

    /// Makes v a unit vector along the set's affine hull, as far as that is known, and returns the
    /// length that it had there.
    pub fn normalise(&self, v: &mut [f64]) -> f64 {
        let set = &self.domain.set;
        set.remove_level(v, |_| false);
        (0..v.len()).filter(|&j| set.lower[j] == set.upper[j]).for_each(|j| v[j] = 0.0);
        let length = norm(v);
        v.iter_mut().filter(|_| length > 0.0).for_each(|v| *v /= length);
        length
    }

    pub fn direction(&self, seed: u64) -> Vec<f64> {
        let mut v = Vec::from_iter((0..self.hub.len()).map(|j| scatter(j, seed)));
        self.normalise(&mut v);
        v
    }

    /// Looks for the point with the highest score: at the center, then all over the region, then
    /// ever nearer to the best point so far. `score` also receives a seed.
    pub fn search(
        &self,
        mut score: impl FnMut(&[f64], u64) -> Result<f64, Error>,
    ) -> Result<(), Error> {
        let samples = (2048 / self.hub.len()).clamp(8, 256);
        let (spread, mut best) = (samples * 3 / 4, (f64::NEG_INFINITY, self.hub.clone()));
        for sample in 0..samples {
            let v = self.direction(sample as u64);
            let y = if sample == 0 {
                self.domain.x.clone()
            } else if sample < spread {
                // A third of these lie on the boundary.
                let depth = (0.25 + 0.75 * scatter(sample, 1)).max(0.0);
                let reach =
                    if sample % 2 == 0 { self.radius } else { self.radius.min(2.0 * self.extent) };
                self.inward(&self.moved(&self.hub, &v, 2.0 * reach), depth)
            } else {
                let progress = (sample - spread) as f64 / (samples - spread) as f64;
                self.moved(&best.1, &v, 0.5 * self.extent * 1e-3_f64.powf(progress))
            };
            let found = score(&y, (samples + sample) as u64)?;
            if found > best.0 {
                best = (found, y);
            }
        }
        Ok(())
    }
}
