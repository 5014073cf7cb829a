//! A user's set, known by its projection alone.

use super::shape::Shape;
use super::{ConvexSet, Face};
use crate::linalg::vector::{axpy, max_abs, or_unit, scatter};

/// Up to this dimension the Jacobian of the projection is taken by differences.
const DIFFERENCED: usize = 150;

#[derive(Clone, Copy)]
pub(super) struct Custom<'a>(pub &'a dyn ConvexSet);

impl Shape for Custom<'_> {
    fn nearest(&self, x: &mut [f64]) {
        self.0.project(x);
    }

    fn residual(&self, _: &[f64], f: &[f64], normal: &[f64], v: &mut [f64]) {
        v.copy_from_slice(f);
        axpy(1.0, normal, v);
    }

    /// The normal is known no better than the smallest row that it presses on.
    fn weigh(&self, _: &[f64], f: &[f64], _: f64, v: &mut [f64], size: &mut [f64]) {
        let pressed = || (0..f.len()).filter(|&i| v[i] != f[i]);
        let sizes = pressed().filter(|&i| f[i] != 0.0).map(|i| size[i]);
        let doubt = sizes.reduce(f64::min).unwrap_or(0.0);
        pressed().for_each(|i| size[i] += doubt);
    }

    /// The change dn of the normal joins as unknowns, tied by dy = DP(dy + dn/c).
    fn linearise(&self, offset: usize, z: &[f64], y: &[f64], c: f64, face: &mut Face) -> bool {
        let m = z.len();
        if m > DIFFERENCED {
            return false;
        }
        let size = max_abs(z).max(max_abs(y));
        let step = 3e-8 * or_unit(size);
        let unknowns: Vec<usize> = z.iter().map(|_| face.border.unknown()).collect();
        // The rounding of z may have parted its projection from y.
        let (mut moved, mut y) = (z.to_vec(), z.to_vec());
        self.0.project(&mut y);
        for j in 0..m {
            moved.copy_from_slice(z);
            moved[j] += step;
            let step = moved[j] - z[j];
            self.0.project(&mut moved);
            face.border.entries.push((offset + j, unknowns[j], 1.0));
            for i in 0..m {
                let slope = (moved[i] - y[i]) / step;
                let entries = [(offset + j, c * (slope - f64::from(i == j))), (unknowns[j], slope)];
                let kept = entries.into_iter().filter(|&(_, v)| v != 0.0 || i == j);
                face.border.entries.extend(kept.map(|(column, v)| (unknowns[i], column, v)));
            }
        }
        true
    }

    /// The mean of projections from many directions lies in the relative interior.
    fn move_inside(&self, x: &mut [f64], t: f64) {
        const SAMPLES: u64 = 32;
        let size = or_unit(max_abs(x));
        let mut mean = vec![0.0; x.len()];
        for sample in 0..SAMPLES {
            let reach = if sample % 2 == 0 { size } else { -size };
            let mut z: Vec<f64> =
                (0..x.len()).map(|i| x[i] + reach * scatter(i, sample / 2)).collect();
            self.0.project(&mut z);
            axpy(1.0 / SAMPLES as f64, &z, &mut mean);
        }
        x.iter_mut().zip(mean).for_each(|(x, mean)| *x += t * (mean - *x));
    }
}
