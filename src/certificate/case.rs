//! The examination of rows in doubt.
//!
//! A row is cleared if F is linear over Newton's correction (`newton.rs`). Any other is singular in some
//! direction, as at a multiple root or on a line of solutions. The point is then refused if terms have
//! grown along that direction until they hide a constant (`slack.rs`), or if the row fades along it
//! (`ray.rs`, `tail.rs`).

use super::newton::{Linearisation, Tools};
use super::residue::Residues;
use super::rows::Rows;
use super::slack::Slack;
use super::{Verdict, ray, tail};
use crate::autodiff::Terms;
use crate::problem::{Point, Problem};

/// A point with a small residual, some of whose rows are in doubt.
pub(super) struct Case<'a> {
    pub problem: Problem<'a>,
    pub point: &'a Point,
    pub terms: &'a Terms,
    pub rows: &'a Rows,
    pub tolerance: Option<f64>,
    /// The rows whose residual says nothing, since F has underflowed.
    pub blind: Vec<bool>,
    pub evaluations: &'a mut usize,
}

impl Case<'_> {
    #[cold]
    pub fn examine(
        mut self,
        mut doubtful: Vec<usize>,
        residues: &Residues,
        tools: Tools,
    ) -> Verdict {
        let Some(mut linear) = Linearisation::new(&mut self, tools) else {
            return Verdict::Unsolved(f64::INFINITY);
        };
        if self.tolerance.is_none() && !linear.explains_residual(&self) {
            return Verdict::Unsolved(f64::INFINITY);
        }
        self.blind = linear.blind_rows(&self);
        linear.clear_regular_rows(&mut self, &mut doubtful);
        if doubtful.is_empty() && residues.is_empty() {
            return Verdict::Solved;
        }
        let curved = !linear.is_exact();
        if let Some(rounded) = self.without_underflow() {
            return Verdict::Inflated(rounded);
        }
        let refusal = curved.then(|| ray::search(&mut self, &mut linear, &doubtful)).flatten();
        let consistent = self.tolerance.is_some() || linear.is_consistent(&self, &doubtful);
        let Some(mut slack) = Slack::new(&self, linear, &doubtful) else {
            return Verdict::Unsolved(f64::INFINITY);
        };
        // Terms that F leaves undetermined may be as large as one likes, and so excuse nothing.
        if !residues.is_empty() {
            let bare = slack.determined(&mut self);
            let sizes = self.terms_at(&bare).size.into_iter().zip(&self.terms.size);
            let sizes = Vec::from_iter(sizes.map(|(bare, &size)| bare.min(size)));
            if !residues.are_excused(
                slack.jacobian(),
                self.problem.geometry,
                self.point,
                self.rows,
                &sizes,
            ) {
                return Verdict::Unsolved(f64::INFINITY);
            }
        }
        let smaller = match slack.deflate(&mut self, &doubtful) {
            Some((smaller, true)) => return Verdict::Inflated(smaller),
            smaller => smaller.map(|(smaller, _)| smaller),
        };
        let mut walk = || {
            let tail = curved.then(|| tail::search(&mut self, &mut slack, &doubtful))?;
            tail.or_else(|| ray::outwards(&mut self, &doubtful))
        };
        let refusal = refusal.or_else(|| Some(Verdict::Fading(Box::new(walk()?), None)));
        match (refusal, smaller) {
            (Some(Verdict::Fading(tail, _)), smaller) => Verdict::Fading(tail, smaller),
            (_, Some(smaller)) => Verdict::Inflated(smaller),
            (Some(refusal), None) => refusal,
            (None, None) if consistent => Verdict::Solved,
            (None, None) => Verdict::Unsolved(f64::INFINITY),
        }
    }

    /// The point with the variables of its blind rows set to 0, if those rows are exactly 0 there.
    fn without_underflow(&mut self) -> Option<Vec<f64>> {
        let (x, blind) = (&self.point.x, self.blind.clone());
        let y = blind.contains(&true).then(|| self.probe(|i| if blind[i] { 0.0 } else { x[i] }))?;
        let terms = self.terms_at(&y);
        let exact = |i: usize| !blind[i] || y.f[i] == 0.0 && !terms.is_out_of_range(i);
        (y.x != *x && (0..x.len()).all(exact)).then_some(y.x)
    }

    /// Evaluates F at the projection of z.
    pub fn probe(&mut self, z: impl Fn(usize) -> f64) -> Point {
        let mut point = Point::new(self.point.x.len());
        point.place(self.problem.geometry, z);
        point.evaluate(self.problem);
        *self.evaluations += 1;
        point
    }

    /// The terms at a probe.
    pub fn terms_at(&mut self, at: &Point) -> Terms {
        let mut terms = Terms::default();
        terms.measure(self.problem.oracle, &at.x);
        *self.evaluations += 1;
        terms
    }

    /// The residual of row i at a probe, if the normal stayed what it is here.
    pub fn response(&self, at: &Point, i: usize) -> f64 {
        at.f[i] + (self.rows.residual[i] - self.point.f[i])
    }
}
