//! The part of x that F leaves undetermined.
//!
//! Let W be diagonal, with Wᵢ|xᵢ| a large multiple of the error of row i. Then (DF + W)⁻¹W keeps the
//! directions in which x can change by its own size without F showing it, and removes the others.
//! Likewise W(DF + W)⁻¹ keeps the part of a residual that no small move can remove.

use super::newton::{CLEAR, Linearisation};
use super::rows::{LEAST_SIZE, NOISE};
use super::{BACKWARD_ERROR, Case};
use crate::linalg::vector::or_unit;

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
        // A variable at 0 has no part to lose. It moves only if it is in doubt and F ignores it.
        let felt = linear.is_felt();
        doubtful.iter().filter(|&&i| !felt[i]).for_each(|&i| x[i] += f64::from(x[i] == 0.0));
        let unit = Vec::from_iter(x.iter().map(|x| or_unit(x.abs()).max(LEAST_SIZE)));
        let mut weight = vec![0.0; n];
        for i in 0..n {
            if case.rows.is_held(i) || x[i].abs() < LEAST_SIZE {
                linear.fix(i);
            } else {
                weight[i] = (MARGIN * case.rows.error(i) / unit[i]).clamp(1e-305, 1e305);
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

    /// Removes from a residual what a small move across the undetermined directions would remove.
    pub fn filter(&mut self, residual: &mut [f64]) {
        if let Some(h) = self.is_wide().then(|| self.linear.solve(residual)).flatten() {
            let moving = (0..h.len()).filter(|&i| self.weight[i] > 0.0);
            moving.for_each(|i| residual[i] = self.weight[i] * h[i]);
        }
    }

    /// A point with most of the undetermined part removed, if it is no worse, and a doubtful row has
    /// far smaller terms there and a constant that is out of sight here.
    pub fn deflate(&self, case: &mut Case, doubtful: &[usize]) -> Option<Vec<f64>> {
        if !self.is_wide() {
            return None;
        }
        let (x, rows, n) = (&case.point.x, case.rows, case.point.x.len());
        let most = self.greatest_share();
        let part = |i: usize| self.part[i] / most.max(1.0);
        let smaller = case.probe(|i| x[i] - (1.0 - KEPT) * part(i));
        let no_worse = |i: usize| match rows.is_held(i) {
            true => smaller.v[i] == 0.0 || is_in_block(case, i),
            false => case.response(&smaller, i).abs() <= CLEAR * rows.error(i),
        };
        if !(smaller.is_finite() && (0..n).all(no_worse)) {
            return None;
        }
        let sizes = case.sizes(&smaller);
        let is_undetermined = |i: usize| (x[i] - part(i)).abs() <= KEPT * x[i].abs();
        let bare = case.probe(|i| if is_undetermined(i) { 0.0 } else { x[i] - part(i) });
        let bare_sizes = case.sizes(&bare);
        let hides_a_constant = |&i: &usize| {
            let constant = case.response(&bare, i).abs();
            let absent = constant <= CLEAR * NOISE * bare_sizes[i];
            let hidden = match case.tolerance {
                Some(tolerance) => NOISE * rows.size[i] > tolerance,
                None => rows.error(i) > BACKWARD_ERROR * constant || constant.is_nan(),
            };
            CLEAR * sizes[i] < case.terms.size[i] && hidden && !absent
        };
        doubtful.iter().any(hides_a_constant).then_some(smaller.x)
    }
}

/// There a probe's own residual says nothing of one row.
fn is_in_block(case: &Case, i: usize) -> bool {
    case.problem.geometry.lower[i].is_infinite() && case.problem.geometry.upper[i].is_infinite()
}
