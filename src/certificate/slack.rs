//! The part of x that F leaves undetermined.
//!
//! Scale each variable by its own size, and each row by a large multiple of its error, so that DF becomes G.
//! Then (GᵀG + I)⁻¹ keeps the directions in which x can change by its own size without F showing it, and
//! removes the others. Likewise (GGᵀ + I)⁻¹ keeps the part of a residual that no small move can remove.
//! Neither depends on which row belongs to which free variable.

use super::newton::Linearisation;
use super::rows::LEAST_SIZE;
use super::{BACKWARD_ERROR, Case};
use crate::linalg::vector::{max_abs, or_unit};
use crate::linalg::{LeastSquares, Matrix};
use crate::problem::Point;

/// That multiple. Rounding then changes the directions that are kept by its reciprocal at most.
pub(super) const MARGIN: f64 = 1e3;
/// A deflated point keeps this share of the undetermined part, well above the error of that part.
pub(super) const KEPT: f64 = 1e1 / MARGIN;

/// The most by which a projection may lengthen x.
const OBLIQUE: f64 = 4.0;

pub(super) struct Slack<'a> {
    pub linear: Linearisation<'a>,
    /// `None` if no variable is undetermined on the scale of its own size.
    filter: Option<LeastSquares>,
    /// The undetermined part, and the unit of each variable, which is |x| unless that is 0.
    pub part: Vec<f64>,
    pub unit: Vec<f64>,
    /// The greatest share of a variable that one pass of the filter kept.
    pub share: f64,
    is_rough: bool,
}

impl<'a> Slack<'a> {
    /// `None` if a linear system fails.
    pub fn new(case: &Case, linear: Linearisation<'a>) -> Option<Self> {
        let (part, unit) = Default::default();
        let mut slack = Self { linear, filter: None, unit, part, share: 0.0, is_rough: false };
        slack.take_all(case);
        slack.is_rough = slack.linear.is_coarse && slack.keep_unseen_by_newton();
        if !slack.is_rough {
            slack.keep_unseen(case)?;
        }
        Some(slack)
    }

    /// Replaces a rough part, which includes what F determines only weakly. False if there is none.
    pub fn sharpen(&mut self, case: &Case) -> bool {
        std::mem::take(&mut self.is_rough) && {
            self.take_all(case);
            self.keep_unseen(case).is_some()
        }
    }

    fn take_all(&mut self, case: &Case) {
        let x = &case.point.x;
        let size =
            |j: usize| if case.rows.is_held(j) || x[j].abs() < LEAST_SIZE { 0.0 } else { x[j] };
        self.part = (0..x.len()).map(size).collect();
        self.unit.clone_from(&self.part);
    }

    /// Newton's system is already factored, and projects on the null space too. False, with nothing changed,
    /// if the pairing of rows and variables makes that projection too oblique.
    fn keep_unseen_by_newton(&mut self) -> bool {
        let once = self.linear.unseen(&self.part);
        let Some(part) = once.and_then(|part| self.linear.unseen(&part)) else { return false };
        let size = |x: &[f64]| self.linear.scale.length(x);
        if size(&part) > OBLIQUE * size(&self.part) {
            return false;
        }
        self.unit.iter_mut().for_each(|unit| *unit = or_unit(unit.abs()));
        self.part = part;
        self.share = self.greatest_share();
        true
    }

    /// A variable at 0 has no size to lose. This starts again from those, with Newton's correction for
    /// their size, or 1 if F has no slope in them.
    pub fn turn_to_zeros(&mut self, case: &Case) -> bool {
        let (x, set, felt) = (&case.point.x, case.problem.geometry, &self.linear.felt);
        for j in 0..x.len() {
            let zero = x[j] == 0.0 && !case.rows.is_held(j) && set.lower[j] < set.upper[j];
            let length = if felt[j] { self.linear.correction[j] } else { 1.0 };
            self.part[j] = if zero && length.abs() >= LEAST_SIZE.sqrt() { length } else { 0.0 };
            self.unit[j] = if case.rows.is_held(j) { 0.0 } else { self.part[j] + x[j] };
        }
        self.part.iter().any(|&part| part != 0.0) && self.keep_unseen(case).is_some()
    }

    /// Filters the part. A variable whose unit is 0 does not move.
    fn keep_unseen(&mut self, case: &Case) -> Option<()> {
        let (x, rows, set) = (&case.point.x, case.rows, case.problem.geometry);
        let moves = Vec::from_iter(self.unit.iter().map(|unit| unit.abs() >= LEAST_SIZE));
        (0..x.len()).for_each(|j| self.unit[j] = if moves[j] { self.unit[j].abs() } else { 1.0 });
        let mut largest = Vec::from_iter(x.iter().map(|x| x.abs()));
        set.share(&mut largest, max_abs);
        // A larger residual, which a tolerance allows, says that x is off and not that it is undetermined.
        let exact = |i: usize| rows.error(i).min(BACKWARD_ERROR * rows.size[i]);
        // Differenced slopes err by a share of the whole row.
        let error = |i: usize| exact(i).max(case.sight.blur * rows.size[i]);
        let row =
            (0..x.len()).map(|i| (MARGIN * error(i) + self.linear.blur(i) * largest[i]).recip());
        let row = Vec::from_iter(row.map(|row| row.clamp(LEAST_SIZE, LEAST_SIZE.recip())));
        // The row of a variable that rests on the boundary is an inequality.
        let mut inside =
            Vec::from_iter((0..x.len()).map(|j| set.lower[j] < x[j] && x[j] < set.upper[j]));
        set.blocks.iter().flat_map(|block| block.range.clone()).for_each(|j| inside[j] = false);
        let filter =
            self.linear.least_squares(&row, &self.unit, |j| moves[j], |i| moves[i] || inside[i]);
        self.part = filter.unseen(self.linear.solver(), &self.part)?;
        (self.filter, self.share) = (None, self.greatest_share());
        if self.is_wide() {
            // A second pass removes what the first left of the determined directions.
            self.part = filter.unseen(self.linear.solver(), &self.part)?;
            self.filter = Some(filter);
        }
        Some(())
    }

    pub fn greatest_share(&self) -> f64 {
        self.part.iter().zip(&self.unit).map(|(part, unit)| part.abs() / unit).fold(0.0, f64::max)
    }

    /// Whether some variable is undetermined on the scale of its own size.
    pub fn is_wide(&self) -> bool {
        self.share > KEPT
    }

    /// Whether variable j is.
    pub fn is_wide_in(&self, j: usize) -> bool {
        self.part[j].abs() > KEPT * self.unit[j]
    }

    /// Removes from a residual what a small move across the undetermined directions would remove. The
    /// Jacobian says nothing of a row that is blind or has outgrown its terms, which stays as it is.
    pub fn filter(&mut self, case: &Case, residual: &mut [f64]) {
        let Some(filter) = &self.filter else { return };
        let modelled = |i: usize, r: f64| !case.blind[i] && r.abs() <= MARGIN * case.rows.size[i];
        let known = residual.iter().enumerate().map(|(i, &r)| if modelled(i, r) { r } else { 0.0 });
        let known = Vec::from_iter(known);
        let Some([_, left]) = filter.fit(self.linear.solver(), &known) else { return };
        // Differenced slopes leave their own error of what they remove.
        let blur = case.problem.oracle.0.blur();
        let is_leak = |i: usize| left[i].abs() < blur * known[i].abs();
        for (i, residual) in residual.iter_mut().enumerate().filter(|(i, r)| modelled(*i, **r)) {
            *residual = if is_leak(i) { 0.0 } else { left[i] };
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
}
