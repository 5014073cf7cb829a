//! A sampled test of ⟨F(x) − F(y), x − y⟩ ≥ 0.
//!
//! In many variables, random pairs miss a single bad direction. So at each sample the pairs also
//! follow the least eigenvector of DF + DFᵀ.

use std::fmt;

use nalgebra::{DMatrix, DVector};

use super::region::Region;
use crate::autodiff::{Expansion, Function, Operator};
use crate::display::Pair;
use crate::error::Error;
use crate::linalg::Matrix;
use crate::linalg::vector::{all_finite, axpy, distance, dot};
use crate::sets::ConvexSet;

/// The steps of Lanczos' method, which is exact up to this many variables.
const KRYLOV: usize = 48;

/// Samples pairs of points of `set` within `radius` of `center`, in search of one on which F is not
/// monotone. Finding one is a proof, and finding none is only evidence.
///
/// A radius beyond the diameter of a bounded set covers all of it. A set with constraints is
/// sampled over its base set, where the solver evaluates F. Points at which F is not finite are
/// passed over. The samples are the same in every run.
///
/// ```
/// use halpern::prelude::*;
///
/// #[operator]
/// fn well<D: Number>(x: &[D], f: &mut [D]) {
///     f[0] = x[0].powi(3) - x[0];
/// }
///
/// let line = Whole::new(1);
/// assert!(check_monotonicity(&Well, &line, &[0.0], 5.0)?.witness().is_some());
/// assert!(check_monotonicity(&Well, &line, &[2.0], 1.0)?.modulus() >= 2.0);
/// # Ok::<(), halpern::Error>(())
/// ```
///
/// # Errors
/// [`Error::InvalidInput`] if the radius is not positive and finite, or the center is not finite or
/// has the wrong length. [`Error::NotFinite`] if F is finite at no pair, nor at the center.
pub fn check_monotonicity(
    operator: &impl Operator,
    set: &dyn ConvexSet,
    center: &[f64],
    radius: f64,
) -> Result<MonotonicityCheck, Error> {
    MonotonicityCheck::new(operator, set, center, radius)
}

/// The outcome of [`check_monotonicity`]. It prints as a sentence.
#[derive(Clone, Debug)]
#[must_use = "a failed check is not an error; ask `passed()`"]
pub struct MonotonicityCheck {
    /// The pair with the least modulus, once rounding is allowed for.
    pair: [DVector<f64>; 2],
    modulus: f64,
    rounding: f64,
    pairs: usize,
}

impl MonotonicityCheck {
    /// Whether no sampled pair shows that F is not monotone.
    pub fn passed(&self) -> bool {
        self.modulus + self.rounding >= 0.0
    }

    /// Points x and y of the set with ⟨F(x) − F(y), x − y⟩ < 0 beyond rounding, if any were found.
    pub fn witness(&self) -> Option<(&DVector<f64>, &DVector<f64>)> {
        (!self.passed()).then_some((&self.pair[0], &self.pair[1]))
    }

    /// The least ⟨F(x) − F(y), x − y⟩/‖x − y‖² seen, which estimates the modulus of strong
    /// monotonicity from above. It is 0 if lost in rounding, and infinite if there was no pair.
    pub fn modulus(&self) -> f64 {
        if self.modulus.abs() <= self.rounding { 0.0 } else { self.modulus }
    }

    fn new(
        function: &dyn Function,
        set: &dyn ConvexSet,
        center: &[f64],
        radius: f64,
    ) -> Result<Self, Error> {
        let region = Region::new(function, set, center, radius)?;
        let (domain, mut expansion) = (&region.domain, Expansion::default());
        let pair = [DVector::zeros(0), DVector::zeros(0)];
        let mut check = Self { pair, modulus: f64::INFINITY, rounding: 0.0, pairs: 0 };
        let mut previous = domain.x.clone();
        region.search(|y, seed| {
            expansion.expand(domain.oracle, y, 1)?;
            expansion.jacobian.drop_not_finite();
            let v = least_direction(&region, &expansion.jacobian, seed);
            check.test(&region, [y, &previous]);
            previous = y.to_vec();
            let spans = [1.0, 1e-2, 1e-4, 1e-6].map(|s| s * region.extent).into_iter();
            let moduli = spans.map(|s| {
                // A short pair starts from inside, so that the boundary does not turn it.
                let y = region.inward(y, (30.0 * s / region.extent).min(0.5));
                check.test(&region, [&region.moved(&y, &v, s), &region.moved(&y, &v, -s)])
            });
            Ok(-moduli.fold(f64::INFINITY, f64::min))
        })?;
        if check.pairs == 0 {
            domain.measure_center()?;
        }
        Ok(check)
    }

    /// Returns an upper bound on the modulus of a pair, and keeps the pair if that is the least.
    fn test(&mut self, region: &Region, pair: [&[f64]; 2]) -> f64 {
        let [(f, f_sizes), (g, g_sizes)] = pair.map(|x| region.domain.measure(x));
        let (length, mut modulus, mut size) = (distance(pair[0], pair[1]), 0.0, 0.0);
        for j in 0..f.len() {
            let weight = (pair[0][j] - pair[1][j]) / length;
            modulus += (f[j] - g[j]) / length * weight;
            size += (f_sizes[j] + g_sizes[j]) / length * weight.abs();
        }
        // Points of a block lie on its affine hull only within rounding, and F may be large across it.
        let off_hull = region.domain.set.blocks.iter().flat_map(|block| block.range.clone());
        size +=
            off_hull.map(|j| ((f[j] - g[j]) / length * (pair[0][j] / length)).abs()).sum::<f64>();
        let rounding = (16.0 + f.len() as f64) * f64::EPSILON * size;
        if !(modulus + rounding).is_finite() {
            return f64::INFINITY;
        }
        self.pairs += 1;
        if modulus + rounding < self.modulus + self.rounding {
            (self.modulus, self.rounding) = (modulus, rounding);
            self.pair = pair.map(DVector::from_column_slice);
        }
        modulus + rounding
    }
}

/// The least eigenvector of A + Aᵀ along the set, by Lanczos' method with full orthogonalisation.
fn least_direction(region: &Region, a: &Matrix, seed: u64) -> Vec<f64> {
    let (n, mut basis) = (a.dim(), vec![region.direction(seed)]);
    let mut projected = DMatrix::zeros(n.min(KRYLOV), n.min(KRYLOV));
    for k in 0..projected.nrows() {
        let (mut next, mut transposed) = (vec![0.0; n], vec![0.0; n]);
        a.apply(&basis[k], &mut next);
        a.apply_transposed(&basis[k], &mut transposed);
        axpy(1.0, &transposed, &mut next);
        (0..=k).for_each(|m| projected[(k, m)] = dot(&basis[m], &next));
        let mut left = 0.0;
        for _ in 0..2 {
            basis.iter().for_each(|q| axpy(-dot(q, &next), q, &mut next));
            left = region.normalise(&mut next);
        }
        // A vector that the second pass shortens was all rounding: the space is exhausted.
        if left.is_nan() || left < 0.5 || k + 1 == projected.nrows() {
            break;
        }
        basis.push(next);
    }
    let projected = projected.view((0, 0), (basis.len(), basis.len())).into_owned();
    let Some(eigen) = projected.try_symmetric_eigen(f64::EPSILON, 100 * KRYLOV) else {
        return basis.swap_remove(0);
    };
    let (mut v, weights) = (vec![0.0; n], eigen.eigenvectors.column(eigen.eigenvalues.imin()));
    basis.iter().zip(&weights).for_each(|(q, &weight)| axpy(weight, q, &mut v));
    if all_finite(&v) { v } else { basis.swap_remove(0) }
}

impl fmt::Display for MonotonicityCheck {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (modulus, pairs) = (self.modulus(), self.pairs);
        match self.witness() {
            Some((x, y)) => write!(
                f,
                "F is not monotone: ⟨F(x) − F(y), x − y⟩/‖x − y‖² = {modulus:.3e} at {}",
                Pair(x.as_slice(), y.as_slice())
            ),
            None => write!(
                f,
                "F is monotone on {pairs} sampled pairs, with least modulus {modulus:.3e} \
                 (an estimate, not a proof)"
            ),
        }
    }
}
