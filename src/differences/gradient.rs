//! Slopes of order 4 that choose their own step, and curvatures from them.

use std::ops::Range;

use num_dual::DualNum;

use super::enclosure::Enclosure;
use super::stencil::power_of_two;

/// The step as a share of a variable's scale. At order 4 it balances truncation against rounding.
const STEP: f64 = 4e-4;
/// Offsets and weights, for a variable with room on both sides and on one.
const CENTRAL: [(f64, f64); 4] = [(-2.0, 1.0), (-1.0, -8.0), (1.0, 8.0), (2.0, -1.0)];
const ONE_SIDED: [(f64, f64); 5] =
    [(0.0, -25.0), (1.0, 48.0), (2.0, -36.0), (3.0, 16.0), (4.0, -3.0)];
/// A slope is taken again with a step this much shorter while its two estimates differ, so many times at most.
const SHORTER: f64 = 8.0;
const RETRIES: usize = 10;
const ACCURACY: f64 = 1e-10;

/// Takes differences of some scalar functions.
pub struct Gradients<'a> {
    /// Their values at a point.
    pub values: &'a (dyn Fn(&[f64]) -> Vec<f64> + Sync),
    /// Where they may be called.
    pub bounds: &'a Enclosure,
    /// Once this is true they are called no more, and what is missing is NaN.
    pub is_late: &'a (dyn Fn() -> bool + Sync),
}

impl Gradients<'_> {
    /// The step for forward differences of these slopes, which is about the square root of their error.
    pub const SECOND_STEP: f64 = 1e-5;

    /// The slope in variable j of each of the `wanted` functions. One that is below its rounding error is 0.
    pub fn slopes(&self, x: &[f64], j: usize, wanted: Range<usize>) -> Vec<f64> {
        if (self.is_late)() {
            return vec![f64::NAN; wanted.len()];
        }
        let h = self.step(x, j, 4.0);
        if h == 0.0 {
            return vec![0.0; wanted.len()];
        }
        let mut h = power_of_two(h.abs()).copysign(h);
        let mut longer = self.quotients(x, j, h, &wanted);
        let (mut best, mut least) = (longer.clone(), f64::INFINITY);
        for _ in 0..RETRIES {
            h /= SHORTER;
            let shorter = self.quotients(x, j, h, &wanted);
            let pairs = || longer.iter().zip(&shorter);
            // A gap that grows is rounding error.
            let gap: f64 = pairs().map(|(a, b)| (a.0 - b.0).abs()).sum();
            if gap >= least && least.is_finite() {
                break;
            }
            if gap < least {
                (best, least) = (longer.clone(), gap);
            }
            if pairs().all(|(a, b)| (a.0 - b.0).abs() <= b.1 + ACCURACY * b.0.abs()) {
                break;
            }
            longer = shorter;
        }
        let is_noise = |slope: f64, error: f64| slope.abs() <= error && error.is_finite();
        best.into_iter()
            .map(|(slope, error)| if is_noise(slope, error) { 0.0 } else { slope })
            .collect()
    }

    /// The functions to second order at a point.
    pub fn quadratic(&self, at: Vec<f64>) -> Quadratic {
        let (values, n) = ((self.values)(&at), at.len());
        let slopes = Vec::from_iter((0..n).map(|j| self.slopes(&at, j, 0..values.len())));
        let steps = Vec::from_iter((0..n).map(|j| self.step(&at, j, 2.0) / SHORTER));
        let moved = |variables: &[usize]| {
            if (self.is_late)() {
                return vec![f64::NAN; values.len()];
            }
            let mut y = at.clone();
            variables.iter().for_each(|&j| y[j] += steps[j]);
            (self.values)(&y)
        };
        let (singles, mut curvatures) = (Vec::from_iter((0..n).map(|j| moved(&[j]))), Vec::new());
        for (j, k) in (0..n).flat_map(|j| (0..=j).map(move |k| (j, k))) {
            for (i, both) in moved(&[j, k]).into_iter().enumerate() {
                let change = (both - singles[j][i]) - (singles[k][i] - values[i]);
                let coefficient = change / (steps[j] * steps[k]) * if j == k { 0.5 } else { 1.0 };
                let is_clear =
                    change.abs() > 8.0 * f64::EPSILON * both.abs() && coefficient.is_finite();
                curvatures.extend(is_clear.then_some((i, j, k, coefficient)));
            }
        }
        Quadratic { at, values, slopes, curvatures }
    }

    /// A step for variable j, towards the side that has room for `steps` of them.
    fn step(&self, x: &[f64], j: usize, steps: f64) -> f64 {
        let [below, above] = [-1.0, 1.0].map(|sign| self.bounds.room(j, x[j], sign));
        let length = (STEP * x[j].abs().max(1.0)).min(below.max(above) / (steps + 1.0));
        if above >= below { length } else { -length }
    }

    /// The difference quotients for the step h, each with its rounding error.
    fn quotients(&self, x: &[f64], j: usize, h: f64, wanted: &Range<usize>) -> Vec<(f64, f64)> {
        let has_room = self.bounds.room(j, x[j], -h) >= 2.0 * h.abs();
        let (mut y, mut sums) = (x.to_vec(), vec![(0.0, 0.0); wanted.len()]);
        for &(offset, weight) in if has_room { &CENTRAL[..] } else { &ONE_SIDED[..] } {
            y[j] = self.bounds.clamp(j, x[j] + offset * h);
            for (sum, value) in sums.iter_mut().zip(&(self.values)(&y)[wanted.clone()]) {
                let term = weight * value / (12.0 * h);
                *sum = (sum.0 + term, sum.1 + 2.0 * f64::EPSILON * term.abs());
            }
        }
        sums
    }
}

/// Some functions to second order at one point.
#[derive(Default)]
pub struct Quadratic {
    at: Vec<f64>,
    values: Vec<f64>,
    /// For each variable, the slope of each function.
    slopes: Vec<Vec<f64>>,
    /// A function, two variables, and the coefficient of their product.
    curvatures: Vec<(usize, usize, usize, f64)>,
}

impl Quadratic {
    /// Whether x is that point.
    pub fn is_at(&self, x: &[f64]) -> bool {
        self.at == x
    }

    /// Writes the polynomials at x to g.
    pub fn eval<D: DualNum<Primitive = f64> + Copy>(&self, x: &[D], g: &mut [D]) {
        let moves = Vec::from_iter(x.iter().zip(&self.at).map(|(&x, &at)| x - at));
        g.iter_mut().zip(&self.values).for_each(|(g, &value)| *g = D::from(value));
        for (&moved, slopes) in moves.iter().zip(&self.slopes) {
            g.iter_mut().zip(slopes).for_each(|(g, &slope)| *g += moved * slope);
        }
        self.curvatures.iter().for_each(|&(i, j, k, c)| g[i] += moves[j] * moves[k] * c);
    }
}
