//! Diagonal scalings of F and x.

use super::Point;
use crate::linalg::Matrix;
use crate::linalg::vector::{assign, max_abs, norm_of, reset};
use crate::sets::Geometry;

/// Rounds of row and column equilibration (Sinkhorn and Knopp).
const ROUNDS: usize = 4;

/// Residuals are measured as ‖R v‖ and steps as ‖C⁻¹h‖. The identity of the scaled problem is
/// W = (RC)⁻¹, and F + λW is strongly monotone whenever F is monotone, whatever R and C are.
/// All three are constant on each block of the set, whose projection therefore stays Euclidean.
#[derive(Clone, Default)]
pub(crate) struct Metric {
    pub row: Vec<f64>,
    pub column: Vec<f64>,
    pub weight: Vec<f64>,
}

impl Metric {
    pub fn make_euclidean(&mut self, n: usize) {
        for diagonal in [&mut self.row, &mut self.column, &mut self.weight] {
            reset(diagonal, n, 1.0);
        }
    }

    #[inline]
    pub fn residual(&self, v: &[f64]) -> f64 {
        norm_of(v.iter().zip(&self.row).map(|(v, r)| v * r))
    }

    #[inline]
    pub fn distance(&self, x: &[f64], y: &[f64]) -> f64 {
        norm_of(x.iter().zip(y).zip(&self.column).map(|((x, y), c)| (x - y) / c))
    }

    #[inline]
    pub fn length(&self, h: &[f64]) -> f64 {
        norm_of(h.iter().zip(&self.column).map(|(h, c)| h / c))
    }

    /// Brings the rows and columns of R·J·C to about unit sums. Rows come first, so a factor on a
    /// row of F changes nothing else.
    ///
    /// A flat row says nothing about its scale. So no row is taken as flatter than the slope that
    /// would cancel its residual within `reach`, the longest step that is trusted.
    pub fn equilibrate(&mut self, jacobian: &Matrix, geometry: &Geometry, at: &Point, reach: f64) {
        let n = jacobian.dim();
        self.make_euclidean(n);
        for round in 0..ROUNDS {
            jacobian.apply_abs(&self.column, &mut self.row);
            self.complete_rows(at, reach);
            self.row.iter_mut().for_each(|slope| *slope = slope.clamp(1e-290, 1e290).recip());
            if round + 1 == ROUNDS {
                break;
            }
            let sums = &mut self.weight;
            jacobian.apply_abs_transposed(&self.row, sums);
            let balanced = |(sum, c): (&f64, &f64)| *sum == 0.0 || (0.1..10.0).contains(&(sum * c));
            if sums.iter().zip(&self.column).all(balanced) {
                break;
            }
            for (c, &sum) in self.column.iter_mut().zip(sums.iter()).filter(|(_, sum)| **sum > 0.0)
            {
                *c = sum.recip().clamp(1e-20, 1e20);
            }
            geometry.share(&mut self.column, geometric_mean);
        }
        geometry.share(&mut self.row, geometric_mean);
        assign(&mut self.weight, self.row.iter().zip(&self.column).map(|(r, c)| (r * c).recip()));
    }

    /// Turns the row sums in `row` into positive slopes.
    fn complete_rows(&mut self, at: &Point, reach: f64) {
        let slopes = &mut self.row;
        // Without a trusted step, the size of x or the steps that other rows ask for stand in.
        let guess = |slopes: &[f64]| {
            let asked =
                slopes.iter().zip(&at.v).filter(|(s, _)| **s > 0.0).map(|(s, v)| v.abs() / s);
            let guess = asked.fold(max_abs(&at.x), f64::max);
            if guess > 0.0 { guess } else { 1.0 }
        };
        if reach.is_finite() {
            slopes.iter_mut().zip(&at.v).for_each(|(slope, v)| *slope = slope.max(v.abs() / reach));
        }
        if slopes.contains(&0.0) {
            let length = if reach.is_finite() { reach } else { guess(slopes) };
            for (slope, f) in slopes.iter_mut().zip(&at.f).filter(|(slope, _)| **slope == 0.0) {
                *slope = f.abs() / length;
            }
            let typical = geometric_mean(slopes);
            slopes.iter_mut().filter(|slope| **slope == 0.0).for_each(|slope| *slope = typical);
        }
    }
}

/// Of the positive values; 1 if there are none.
fn geometric_mean(values: &[f64]) -> f64 {
    let positive = values.iter().filter(|&&v| v > 0.0);
    (positive.clone().map(|v| v.ln()).sum::<f64>() / positive.count().max(1) as f64).exp()
}
