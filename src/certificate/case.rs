//! The examination of rows in doubt.
//!
//! A row is cleared if F is linear over Newton's correction (`newton.rs`). Any other is singular in some
//! direction, as at a multiple root or on a line of solutions. The point is then refused if terms have
//! grown along that direction until they hide a constant (`deflation.rs`), if the row fades along it
//! (`ray.rs`, `tail.rs`), or if Newton's corrections do not shrink (`iteration.rs`).

use super::deflation::deflate;
use super::iteration::settles;
use super::newton::{Linearisation, Memory, Tools};
use super::residue::Residues;
use super::rows::{CLEAR, LEAST_SIZE, NOISE, Rows};
use super::slack::Slack;
use super::{Tail, Verdict, ray, tail};
use crate::autodiff::Terms;
use crate::linalg::Resources;
use crate::linalg::vector::max_abs;
use crate::problem::{Point, Problem};

/// How well F is seen.
#[derive(Default)]
pub(super) struct Sight {
    /// The relative error of its slopes.
    pub blur: f64,
    /// Set if some row is not cleared, so that the verdict rests on what counts as an error.
    pub is_singular: bool,
    /// Set if such a row has a term that is lost in its error.
    pub has_lost_terms: bool,
}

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
    pub sight: &'a mut Sight,
    pub resources: Resources,
}

impl Case<'_> {
    #[cold]
    pub fn examine(
        mut self,
        mut doubtful: Vec<usize>,
        residues: &Residues,
        mut tools: Tools,
        memory: &mut Memory,
    ) -> Verdict {
        let Some(mut linear) = Linearisation::new(&mut self, tools.lend(), memory) else {
            return Verdict::Unsolved(f64::INFINITY);
        };
        if self.tolerance.is_none() && !linear.explains_residual(&self) {
            return Verdict::Unsolved(f64::INFINITY);
        }
        self.blind = self.blind_rows();
        let (curved, rows) = (!linear.is_exact(), self.rows);
        let clear = |doubtful: &[usize], i: usize, value: f64| {
            rows.is_clear(i, value) && doubtful.binary_search(&i).is_ok()
        };
        // In a linear F nothing fades, so all rows are cleared if the residual shows no inconsistency.
        let plain = !curved && !self.blind.contains(&true) && {
            linear.load(true);
            linear.is_consistent(&self, &rows.residual, |i, value| clear(&doubtful, i, value))
        };
        let mut uncleared = if plain { Vec::new() } else { doubtful.clone() };
        if !plain {
            linear.load(false);
            linear.clear_regular_rows(&mut self, &mut uncleared);
        }
        let cleared = uncleared.is_empty();
        if cleared && residues.is_empty() && !linear.may_be_inflated(&self, &doubtful) {
            return Verdict::Solved;
        }
        let curved = curved && !cleared;
        self.sight.is_singular = curved;
        doubtful = if cleared { doubtful } else { uncleared };
        if let Some(rounded) = self.without_underflow() {
            return Verdict::Inflated(rounded);
        }
        if curved && let Some(settled) = self.without_residual(&mut linear, &doubtful) {
            return Verdict::Inflated(settled);
        }
        let refusal = curved.then(|| ray::search(&mut self, &mut linear, &doubtful)).flatten();
        let consistent = cleared
            || self.tolerance.is_some()
            || linear.is_consistent(&self, &rows.residual, |i, value| clear(&doubtful, i, value));
        let Some(mut slack) = Slack::new(&self, linear) else {
            return Verdict::Unsolved(f64::INFINITY);
        };
        if !residues.is_empty() && !self.still_excuses(residues, &slack) {
            return Verdict::Unsolved(f64::INFINITY);
        }
        let mut deflated = deflate(&mut self, &mut slack, &doubtful);
        if deflated.is_some() && slack.sharpen(&self) {
            deflated = deflate(&mut self, &mut slack, &doubtful);
        }
        let mut smaller = match deflated {
            Some((smaller, true)) => return Verdict::Inflated(smaller),
            smaller => smaller.map(|(smaller, _)| smaller),
        };
        let known = matches!(refusal, Some(Verdict::Fading(..)));
        let tail =
            (curved && !known).then(|| self.tail(&mut slack, &doubtful, &mut smaller)).flatten();
        let refusal = tail.map(|tail| Verdict::Fading(Box::new(tail), None)).or(refusal);
        match (refusal, smaller) {
            _ if self.is_late() => Verdict::Unsolved(f64::INFINITY),
            (Some(Verdict::Fading(tail, _)), smaller) => Verdict::Fading(tail, smaller),
            (_, Some(smaller)) => Verdict::Inflated(smaller),
            (Some(refusal), None) => refusal,
            (None, None)
                if consistent && (!curved || settles(&mut self, &mut slack.linear, false)) =>
            {
                let is_lost = |&i: &usize| self.terms.least[i] <= CLEAR * CLEAR * rows.error(i);
                self.sight.has_lost_terms = curved && doubtful.iter().any(is_lost);
                Verdict::Solved
            }
            (None, None) => Verdict::Unsolved(f64::INFINITY),
        }
    }

    /// The first tail along the undetermined part, along variables at 0, or outwards. The second direction may
    /// also lead to `smaller` terms.
    fn tail(
        &mut self,
        slack: &mut Slack,
        doubtful: &[usize],
        smaller: &mut Option<Vec<f64>>,
    ) -> Option<Tail> {
        let mut tail = tail::search(self, slack, doubtful);
        if tail.is_none() && slack.turn_to_zeros(self) {
            *smaller = smaller.take().or_else(|| Some(deflate(self, slack, doubtful)?.0));
            tail = tail::search(self, slack, doubtful);
        }
        tail.or_else(|| ray::outwards(self, doubtful))
    }

    /// Terms that F leaves undetermined may be as large as one likes, and so excuse nothing.
    fn still_excuses(&mut self, residues: &Residues, slack: &Slack) -> bool {
        let bare = slack.determined(self);
        let sizes = self.terms_at(&bare).size.into_iter().zip(&self.terms.size);
        let sizes = Vec::from_iter(sizes.map(|(bare, &size)| bare.min(size)));
        residues.are_excused(slack.jacobian(), self.problem.geometry, self.point, self.rows, &sizes)
    }

    /// For each row, whether its terms or slopes have underflowed because F fades, and not because x is tiny.
    fn blind_rows(&mut self) -> Vec<bool> {
        let (x, here, n) = (&self.point.x, self.terms, self.point.x.len());
        // Slopes are about the terms divided by x, and Newton's system needs their rounding errors too.
        let least = LEAST_SIZE / NOISE * max_abs(x).max(1.0);
        let faint =
            |i: usize| here.size[i] < least && (here.size[i] > 0.0 || here.is_out_of_range(i));
        if !(0..n).any(faint) {
            return vec![false; n];
        }
        let y = self.probe(|i| if x[i].abs() < LEAST_SIZE.sqrt() { 0.0 } else { x[i] });
        let there = self.terms_at(&y);
        (0..n).map(|i| faint(i) && (there.is_out_of_range(i) || y.f[i] != 0.0)).collect()
    }

    /// The point with the variables of its blind rows set to 0, if those rows are exactly 0 there.
    fn without_underflow(&mut self) -> Option<Vec<f64>> {
        let (x, blind) = (&self.point.x, self.blind.clone());
        let y = blind.contains(&true).then(|| self.probe(|i| if blind[i] { 0.0 } else { x[i] }))?;
        let terms = self.terms_at(&y);
        let exact = |i: usize| !blind[i] || y.f[i] == 0.0 && !terms.is_out_of_range(i);
        (y.x != *x && (0..x.len()).all(exact)).then_some(y.x)
    }

    /// A tolerance allows terms that are mere residual, and they may hide one that has faded. Gives the
    /// point after Newton's correction, if that removes such terms from a `doubtful` row.
    fn without_residual(
        &mut self,
        linear: &mut Linearisation,
        doubtful: &[usize],
    ) -> Option<Vec<f64>> {
        let (tolerance, x) = (self.tolerance?, &self.point.x);
        let h = linear.solve(&self.rows.residual)?;
        let cancels = |i: usize| CLEAR * CLEAR * (x[i] - h[i]).abs() < x[i].abs();
        (0..x.len()).find(|&i| cancels(i))?;
        let y = self.probe(|i| if cancels(i) { 0.0 } else { x[i] - h[i] });
        let sizes = self.terms_at(&y).size;
        let shrinks = |&i: &usize| CLEAR * CLEAR * sizes[i] < self.terms.size[i];
        (y.residual <= tolerance && doubtful.iter().any(shrinks)).then_some(y.x)
    }

    /// A singular case takes many probes. Once time is out they are not evaluated, and the point is refused.
    pub fn is_late(&self) -> bool {
        self.sight.is_singular && self.resources.expired()
    }

    /// Evaluates F at the projection of z.
    pub fn probe(&mut self, z: impl Fn(usize) -> f64) -> Point {
        let mut point = Point::default();
        self.probe_into(&mut point, z);
        point
    }

    pub fn probe_into(&mut self, point: &mut Point, z: impl Fn(usize) -> f64) {
        point.resize(self.point.x.len());
        point.place(self.problem.geometry, z);
        if !self.is_late() {
            point.evaluate(self.problem);
            *self.evaluations += 1;
        }
    }

    /// The terms at a probe.
    pub fn terms_at(&mut self, at: &Point) -> Terms {
        if self.is_late() {
            return self.terms.clone();
        }
        let mut terms = Terms::default();
        terms.measure(self.problem.oracle, &at.x);
        *self.evaluations += 1;
        terms
    }

    /// The residual after a correction, which on a simplex, ball or cone changes the normal too. That of a user's set
    /// is not known at a probe.
    pub fn corrected(&self, at: &Point) -> Vec<f64> {
        let mut residual = Vec::from_iter((0..at.x.len()).map(|i| self.response(at, i)));
        let set = self.problem.geometry;
        let mut known = set.blocks.iter().filter(|block| !block.is_custom()).peekable();
        if known.peek().is_some() && at.is_finite() {
            let mut there = Rows::default();
            there.weigh(set, at, &self.terms.size);
            known
                .flat_map(|block| block.range.clone())
                .for_each(|i| residual[i] = there.residual[i]);
        }
        residual
    }

    /// The residual of row i at a probe, if the normal stayed what it is here.
    pub fn response(&self, at: &Point, i: usize) -> f64 {
        at.f[i] + (self.rows.residual[i] - self.point.f[i])
    }
}
