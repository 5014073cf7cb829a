//! The part of x that F leaves undetermined.
//!
//! Let W be diagonal, with Wᵢ|xᵢ| a large multiple of the error of row i. Then (DF + W)⁻¹W keeps the
//! directions in which x can change by its own size without F showing it, and removes the others.
//! Likewise W(DF + W)⁻¹ keeps the part of a residual that no small move can remove.

use super::newton::Linearisation;
use super::rows::{CLEAR, LEAST_SIZE, NOISE};
use super::{BACKWARD_ERROR, Case};
use crate::linalg::Matrix;
use crate::linalg::vector::or_unit;
use crate::problem::Point;

/// Wᵢ|xᵢ| over the error of row i. Rounding then changes the directions that are kept by its
/// reciprocal at most.
const MARGIN: f64 = 1e3;
/// A deflated point keeps this share of the undetermined part, well above the error of that part.
const KEPT: f64 = 1e1 / MARGIN;

pub(super) struct Slack<'a> {
    linear: Linearisation<'a>,
    weight: Vec<f64>,
    /// The undetermined part, and the unit of each variable, which is |x| unless that is 0.
    pub part: Vec<f64>,
    pub unit: Vec<f64>,
    /// The greatest share of a variable that one pass of the filter kept.
    pub share: f64,
}

impl<'a> Slack<'a> {
    /// `None` if a linear system fails.
    pub fn new(case: &Case, mut linear: Linearisation<'a>, doubtful: &[usize]) -> Option<Self> {
        let (n, mut x) = (case.point.x.len(), case.point.x.clone());
        // A variable at 0 has no size to lose. If it is in doubt, its uncertainty stands in for one.
        let lengths = linear.uncertainties();
        doubtful.iter().filter(|&&i| case.point.x[i] == 0.0).for_each(|&i| x[i] = lengths[i]);
        let unit = Vec::from_iter(x.iter().map(|x| or_unit(x.abs()).max(LEAST_SIZE)));
        let mut weight = vec![0.0; n];
        for i in 0..n {
            if case.rows.is_held(i) || x[i].abs() < LEAST_SIZE {
                linear.hold(i);
            } else {
                weight[i] =
                    (MARGIN * case.rows.error(i) / unit[i] + linear.blur(i)).clamp(1e-305, 1e305);
                let row = (case.rows.size[i] + weight[i] * unit[i]).recip();
                (linear.scale.row[i], linear.scale.column[i]) = (row, unit[i]);
            }
        }
        linear.load(&weight, false);
        let mut slack = Self { linear, weight, part: x, unit, share: 0.0 };
        slack.part = slack.undetermined(&slack.part.clone())?;
        slack.share = slack.greatest_share();
        if slack.is_wide() {
            // A second pass removes what the first left of the determined directions.
            slack.part = slack.undetermined(&slack.part.clone())?;
        }
        Some(slack)
    }

    fn undetermined(&mut self, h: &[f64]) -> Option<Vec<f64>> {
        self.linear.solve(&Vec::from_iter(h.iter().zip(&self.weight).map(|(h, w)| h * w)))
    }

    pub fn greatest_share(&self) -> f64 {
        self.part.iter().zip(&self.unit).map(|(part, unit)| part.abs() / unit).fold(0.0, f64::max)
    }

    /// Whether some variable is undetermined on the scale of its own size.
    fn is_wide(&self) -> bool {
        self.share > KEPT
    }

    /// Removes from a residual what a small move across the undetermined directions would remove. The
    /// Jacobian says nothing of a row that is blind or has outgrown its terms, which stays as it is.
    pub fn filter(&mut self, case: &Case, residual: &mut [f64]) {
        if !self.is_wide() {
            return;
        }
        let modelled = |i: usize, r: f64| !case.blind[i] && r.abs() <= MARGIN * case.rows.size[i];
        let known = residual.iter().enumerate().map(|(i, &r)| if modelled(i, r) { r } else { 0.0 });
        let Some(h) = self.linear.solve(&Vec::from_iter(known)) else { return };
        for (i, r) in residual.iter_mut().enumerate() {
            if self.weight[i] > 0.0 && modelled(i, *r) {
                *r = self.weight[i] * h[i];
            }
        }
    }

    pub fn jacobian(&self) -> &Matrix {
        self.linear.jacobian()
    }

    /// The point without its undetermined part. What is left within the error of that part counts as 0.
    pub fn determined(&self, case: &mut Case) -> Point {
        let (x, part) = (&case.point.x, &self.part);
        case.probe(|i| {
            Some(x[i] - part[i]).filter(|rest| rest.abs() > KEPT * x[i].abs()).unwrap_or(0.0)
        })
    }

    /// A point with most of the undetermined part removed, if a doubtful row hides a constant here and
    /// has far smaller terms there. The flag is set if that explains the doubt in full: those rows
    /// are no worse there, or the constant is all but lost here.
    pub fn deflate(&self, case: &mut Case, doubtful: &[usize]) -> Option<(Vec<f64>, bool)> {
        if !self.is_wide() {
            return None;
        }
        let (x, rows, part) = (&case.point.x, case.rows, &self.part);
        let (bare, origin) = (self.determined(case), case.probe(|_| 0.0));
        let [bare_sizes, origin_sizes] = [&bare, &origin].map(|at| case.terms_at(at).size);
        // The lesser of the two: infinite if both are 0, and NaN if F is not finite at either.
        let constant = |i: usize| {
            let seen =
                [(&bare, &bare_sizes), (&origin, &origin_sizes)].map(|(at, sizes)| {
                    match at.f[i].abs() {
                        f64::INFINITY => f64::NAN,
                        constant if constant <= CLEAR * NOISE * sizes[i] => f64::INFINITY,
                        constant => constant,
                    }
                });
            seen[0].min(seen[1])
        };
        let hides_a_constant = |&i: &usize| match case.tolerance {
            Some(tolerance) => constant(i) != f64::INFINITY && NOISE * rows.size[i] > tolerance,
            None => rows.error(i) > BACKWARD_ERROR * constant(i) || constant(i).is_nan(),
        };
        let hiding = Vec::from_iter(doubtful.iter().copied().filter(hides_a_constant));
        if hiding.is_empty() {
            return None;
        }
        let lost =
            hiding.iter().any(|&i| MARGIN * rows.error(i) > constant(i) || constant(i).is_nan());
        // The variables may have grown in proportion, or as powers of each other.
        let power = |i: usize| (part[i] * x[i].signum() / self.unit[i]).clamp(0.0, 1.0);
        let straight = case.probe(|i| x[i] - (1.0 - KEPT) * part[i]);
        let geometric = case.probe(|i| x[i] * KEPT.powf(power(i)));
        [straight, geometric].into_iter().filter(Point::is_finite).find_map(|smaller| {
            let sizes = case.terms_at(&smaller).size;
            let least =
                |i: usize| if bare.is_finite() { sizes[i].min(bare_sizes[i]) } else { sizes[i] };
            let no_worse = |&i: &usize| case.response(&smaller, i).abs() <= MARGIN * rows.error(i);
            let no_worse = doubtful.iter().all(no_worse);
            hiding
                .iter()
                .any(|&i| CLEAR * least(i) < case.terms.size[i])
                .then_some((smaller.x, no_worse || lost))
        })
    }
}
