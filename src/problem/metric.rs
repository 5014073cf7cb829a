//! Diagonal scalings of F and x.

use super::Point;
use crate::linalg::vector::{assign, geometric_mean, max_abs, norm_of, norm_over, or_unit, reset};
use crate::linalg::{Jacobian, probed_lengths};
use crate::sets::Geometry;

/// Rounds of row and column equilibration (Sinkhorn and Knopp).
const ROUNDS: usize = 4;
/// Limits this small beside the bounds are the rounding of zeros.
const RESIDUE: f64 = 1e-12;
/// A limit this large is a way of writing infinity.
const NO_LIMIT: f64 = 1e18;

/// Residuals are measured as ‖R v‖ and steps as ‖C⁻¹h‖. The identity of the scaled problem is
/// W = (RC)⁻¹, and F + λW is strongly monotone whenever F is monotone, whatever R and C are.
/// All three are constant on each block of the set, whose projection therefore stays Euclidean.
#[derive(Clone, Default)]
pub(crate) struct Metric {
    pub row: Vec<f64>,
    pub column: Vec<f64>,
    pub weight: Vec<f64>,
    /// Which variables are multipliers, be they the library's or written into F. Empty if none is.
    pub multipliers: Vec<bool>,
    /// The stamp of the sparse matrix that they equilibrate, if nothing else has entered. Else 0.
    fitted: u64,
}

impl Metric {
    /// The scaling of the transposed matrix.
    pub fn transposed(&self) -> Self {
        Self {
            row: self.column.clone(),
            column: self.row.clone(),
            weight: self.weight.clone(),
            ..Self::default()
        }
    }

    /// The same, with just enough weight on the multipliers to make dependent or inconsistent constraints solvable.
    pub fn sparing_multipliers(&self) -> Self {
        let weight = |i: usize| self.weight[i] * if self.is_multiplier(i) { 1e-2 } else { 1.0 };
        Self { weight: (0..self.weight.len()).map(weight).collect(), ..self.clone() }
    }

    pub fn is_multiplier(&self, i: usize) -> bool {
        self.multipliers.get(i) == Some(&true)
    }

    pub fn make_euclidean(&mut self, n: usize) {
        self.fitted = 0;
        self.multipliers.clear();
        for diagonal in [&mut self.row, &mut self.column, &mut self.weight] {
            reset(diagonal, n, 1.0);
        }
    }

    #[inline]
    pub fn residual(&self, v: &[f64]) -> f64 {
        let n = v.len().min(self.row.len());
        norm_over([&v[..n], &self.row], |[v, r]| v * r)
    }

    #[inline]
    pub fn distance(&self, x: &[f64], y: &[f64]) -> f64 {
        norm_over([&self.column[..x.len().min(self.column.len())], x, y], |[c, x, y]| (x - y) / c)
    }

    #[inline]
    pub fn length(&self, h: &[f64]) -> f64 {
        let n = h.len().min(self.column.len());
        norm_over([&h[..n], &self.column], |[h, c]| h / c)
    }

    /// Brings the rows and columns of R·J·C to about unit sums. Rows come first, so a factor on a
    /// row of F changes nothing else.
    ///
    /// A flat row says nothing about its scale. So no row is taken as flatter than the slope that
    /// would cancel its residual within `reach`, the longest step that is trusted.
    pub fn equilibrate(&mut self, jacobian: Jacobian, geometry: &Geometry, at: &Point, reach: f64) {
        if jacobian.is_matrix_free() {
            return self.probe(jacobian, geometry, at, reach);
        }
        let n = jacobian.dim();
        let mut plain =
            reach.is_infinite() && geometry.multipliers == 0 && geometry.blocks.is_empty();
        if plain && self.fitted != 0 && self.fitted == jacobian.stored.stamp() {
            return;
        }
        self.make_euclidean(n);
        if geometry.blocks.is_empty() || geometry.multipliers > 0 {
            jacobian.stored.find_multipliers(geometry.multipliers, &mut self.multipliers);
        }
        let primal = n - geometry.multipliers;
        plain &= self.multipliers.is_empty();
        for round in 0..ROUNDS {
            jacobian.apply_abs(&self.column, &mut self.row);
            plain &= !self.row.contains(&0.0);
            self.complete_rows(geometry, at, reach);
            self.row.iter_mut().for_each(|slope| *slope = slope.clamp(1e-290, 1e290).recip());
            if round + 1 == ROUNDS {
                break;
            }
            let sums = &mut self.weight;
            jacobian.apply_abs_transposed(&self.row, sums);
            // The slope that `reach` lends to a flat row fills its column too.
            for j in (0..primal).filter(|&j| at.v[j].abs() * self.row[j] > 0.999 * reach) {
                sums[j] += self.column[j].recip();
            }
            let balanced = |(sum, c): (&f64, &f64)| *sum == 0.0 || (0.1..10.0).contains(&(sum * c));
            if sums.iter().zip(&self.column).all(balanced) {
                break;
            }
            for (c, sum) in self.column.iter_mut().zip(&*sums).filter(|(_, sum)| **sum > 0.0) {
                *c = sum.recip().clamp(1e-20, 1e20);
            }
            geometry.share(&mut self.column, geometric_mean);
        }
        self.fitted = if plain { jacobian.stored.stamp() } else { 0 };
        if !self.multipliers.is_empty() {
            self.weigh_primal(jacobian, geometry, at);
            // Only now do these rows have the unit in which `reach` is given.
            (primal..n).for_each(|i| self.row[i] = self.row[i].min(reach / at.v[i].abs()));
        }
        geometry.share(&mut self.row, geometric_mean);
        assign(&mut self.weight, self.row.iter().zip(&self.column).map(|(r, c)| (r * c).recip()));
    }

    /// Marks those of the set's constraints.
    fn mark_multipliers(&mut self, set: &Geometry) {
        assign(&mut self.multipliers, (0..set.dim()).map(|i| i + set.multipliers >= set.dim()));
    }

    /// Equilibrates by a few products, which tell only the rows apart.
    fn probe(&mut self, jacobian: Jacobian, set: &Geometry, at: &Point, reach: f64) {
        let (n, primal) = (set.dim(), set.variables());
        self.make_euclidean(n);
        let groups = [set.boxed().filter(|&i| i < primal).collect(), (primal..n).collect()];
        probed_lengths(|x, out| jacobian.apply(x, out), &groups, &mut self.row);
        self.complete_rows(set, at, reach);
        self.row.iter_mut().for_each(|slope| *slope = slope.clamp(1e-290, 1e290).recip());
        if set.multipliers > 0 {
            self.mark_multipliers(set);
            self.weigh_primal(jacobian, set, at);
        }
        set.share(&mut self.row, geometric_mean);
        assign(&mut self.weight, self.row.iter().zip(&self.column).map(|(r, c)| (r * c).recip()));
    }

    /// Measures each row by the `sizes` of its terms, where it has any, and brings the columns to unit sums.
    pub fn fit_to_terms(&mut self, jacobian: Jacobian, geometry: &Geometry, sizes: &[f64]) {
        let fit = |scales: &mut [f64], sizes: &[f64]| {
            let known = scales.iter_mut().zip(sizes).filter(|(_, size)| size.is_normal());
            known.for_each(|(scale, size)| *scale = size.recip().clamp(1e-100, 1e100));
            geometry.share(scales, geometric_mean);
        };
        self.fitted = 0;
        fit(&mut self.row, sizes);
        jacobian.apply_abs_transposed(&self.row, &mut self.weight);
        fit(&mut self.column, &self.weight);
        assign(&mut self.weight, self.row.iter().zip(&self.column).map(|(r, c)| (r * c).recip()));
    }

    /// Brings the rows of J + shift·I to unit sums, and leaves the columns alone. This suits a
    /// Euclidean regulariser, beside which a flat row or column of J says nothing.
    pub fn balance_rows(&mut self, jacobian: Jacobian, geometry: &Geometry, shift: f64) {
        self.make_euclidean(jacobian.dim());
        if geometry.multipliers > 0 {
            self.mark_multipliers(geometry);
        }
        jacobian.apply_abs(&self.column, &mut self.weight);
        self.weight.iter_mut().for_each(|slope| *slope = (*slope + shift).clamp(1e-290, 1e290));
        geometry.share(&mut self.weight, geometric_mean);
        assign(&mut self.row, self.weight.iter().map(|slope| slope.recip()));
    }

    /// The matrix [H Aᵀ; −A 0] leaves the unit of x against that of the multipliers open, unless
    /// H fixes it. This makes the terms of both kinds of row equally large, as far as H allows.
    fn weigh_primal(&mut self, jacobian: Jacobian, set: &Geometry, at: &Point) {
        let (n, sums, is_dual) = (set.dim(), &mut self.weight, &self.multipliers);
        let side = |dual: bool| (0..n).filter(move |&i| is_dual[i] == dual);
        let (part, force) = (&mut Vec::with_capacity(n), &mut Vec::new());
        // Multipliers count for little, since they grow when x is held too stiffly.
        let weight = |j: usize| if is_dual[j] { 1e-3 } else { 1.0 };
        assign(part, (0..n).map(|j| weight(j) * at.x[j].abs()));
        jacobian.apply_abs(part, sums);
        reset(force, n, 0.0);
        assign(part, (0..n).map(|j| if is_dual[j] { -at.x[j] } else { 0.0 }));
        jacobian.apply(part, force);
        (0..n).for_each(|i| force[i] += if is_dual[i] { at.v[i] } else { at.f[i] });
        let size =
            |dual: bool| norm_of(side(dual).map(|i| self.row[i] * (sums[i] + force[i].abs())));
        // A start may violate little by chance, so the larger slacks count as well.
        let slacks = side(true).filter(|&i| at.f[i] != 0.0 && at.f[i].abs() < NO_LIMIT);
        assign(part, slacks.map(|i| self.row[i] * at.f[i].abs()));
        part.sort_unstable_by(f64::total_cmp);
        let slack = part.get(part.len() * 9 / 10).copied().unwrap_or(0.0);
        // Where the limits are all 0, only the bounds show how large x is.
        let widths = side(false).map(|i| (set.upper[i] - set.lower[i], self.column[i]));
        assign(
            part,
            widths.filter(|(width, _)| *width < NO_LIMIT).map(|(width, unit)| width / unit),
        );
        let (width, asked) =
            (if part.is_empty() { 0.0 } else { geometric_mean(part) }, size(true).max(slack));
        let ratio = if asked < RESIDUE * width { width } else { asked } / size(false);
        if !ratio.is_normal() {
            return;
        }
        assign(part, (0..n).map(|j| if is_dual[j] { 0.0 } else { self.column[j] }));
        jacobian.apply_abs(part, sums);
        let curvature = side(false).map(|i| self.row[i] * sums[i]).fold(0.0, f64::max);
        let unit = ratio.min(curvature.recip()).clamp(1e-100, 1e100);
        side(false).for_each(|j| self.column[j] *= unit);
        side(true).for_each(|i| self.row[i] /= unit);
    }

    /// Turns the row sums in `row` into positive slopes.
    fn complete_rows(&mut self, set: &Geometry, at: &Point, reach: f64) {
        let (slopes, primal) = (&mut self.row, set.variables());
        // Without a trusted step, the size of x or the steps that other rows ask for stand in.
        let guess = |slopes: &[f64]| {
            let asked =
                slopes.iter().zip(&at.v).filter(|(s, _)| **s > 0.0).map(|(s, v)| v.abs() / s);
            or_unit(asked.fold(max_abs(&at.x), f64::max))
        };
        if reach.is_finite() {
            slopes
                .iter_mut()
                .zip(&at.v[..primal])
                .for_each(|(slope, v)| *slope = slope.max(v.abs() / reach));
        }
        if slopes.contains(&0.0) {
            let length = if reach.is_finite() { reach } else { guess(slopes) };
            // A block shares its scale, which the cost of an unused option must not set.
            let free = |i: usize| set.lower[i].is_infinite() && set.upper[i].is_infinite();
            for (i, slope) in slopes.iter_mut().enumerate().filter(|(_, slope)| **slope == 0.0) {
                *slope = if free(i) { at.v[i] } else { at.f[i] }.abs() / length;
            }
            let typical = geometric_mean(slopes);
            slopes.iter_mut().filter(|slope| **slope == 0.0).for_each(|slope| *slope = typical);
        }
    }
}
