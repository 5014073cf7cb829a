//! Whether a point is a solution: a function of the problem and that point alone.
//!
//! 1. The residual is small: at most the tolerance, or else in each row at most [`BACKWARD_ERROR`]
//!    times the terms of that row (`rows.rs`, and for limits that were meant as 0, `residue.rs`).
//! 2. A root is near. That is plain if the residual and its rounding error are far below every term of
//!    their row, since then no term has faded or cancelled out of sight. Other rows are *in doubt*, and
//!    are examined (`case.rs`). If they are singular and have lost a term, the valley in which the point lies is
//!    followed to where that term shows (`valley/`).

mod case;
mod deflation;
mod iteration;
mod newton;
mod ray;
mod residue;
mod rows;
mod slack;
mod tail;
#[cfg(test)]
mod tests;
mod valley;
mod walk;

pub(crate) use newton::Tools;
pub(crate) use rows::NOISE;
pub(crate) use tail::Tail;

use crate::autodiff::Terms;
use crate::problem::{Point, Problem};
use case::{Case, Sight};
use residue::Residues;
use rows::{LEAST_SIZE, Rows};

/// The greatest relative change of a row's data that a solution may need. Nine digits are more than
/// data have, and methods that converge only linearly still reach them.
pub(crate) const BACKWARD_ERROR: f64 = 1e-9;
/// On an asymptote the residual is as large as the term that fades. So under a tolerance, which
/// vouches for all else, a term this much larger than the residual is still in sight.
const IN_SIGHT: f64 = 16.0;
/// A black box is differenced on the scale of 1, and so cannot resolve a variable below this.
const SPECK: f64 = 1e-21;

/// How small the residual must be.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Standard {
    /// A bound on its norm.
    Tolerance(f64),
    /// A bound on the backward error. One above [`BACKWARD_ERROR`] counts as that.
    BackwardError(f64),
}

#[derive(Debug)]
pub(crate) enum Verdict {
    Solved,
    /// The residual is too large. This is the backward error, or infinite if that is not known.
    Unsolved(f64),
    /// Terms have grown until they hide a constant. They are smaller at this point.
    Inflated(Vec<f64>),
    /// The residual is small only because F fades. Terms may have grown as well, as for `Inflated`.
    Fading(Box<Tail>, Option<Vec<f64>>),
}

/// The memory of the test, which keeps nothing from one point to the next.
#[derive(Default)]
pub(crate) struct Certificate {
    terms: Terms,
    rows: Rows,
    memory: newton::Memory,
    /// The evaluations of F that its judgements have made.
    pub evaluations: usize,
}

impl Certificate {
    /// The size of the terms of each row of F at x.
    pub fn measure(&mut self, problem: Problem, x: &[f64]) -> &[f64] {
        self.terms.measure(problem.oracle, x);
        &self.terms.size
    }

    /// The rows of the last point judged whose backward error is too large, with their sizes.
    pub fn failing_rows(&self) -> impl Iterator<Item = (usize, f64)> {
        let Rows { residual, size } = &self.rows;
        (0..size.len())
            .filter(|&i| residual[i].abs() > BACKWARD_ERROR * size[i])
            .map(|i| (i, size[i]))
    }

    /// Judges the evaluated `point`.
    pub fn judge(
        &mut self,
        problem: Problem,
        point: &Point,
        standard: Standard,
        mut tools: Tools,
    ) -> Verdict {
        let (function, mut sight) = (problem.oracle.0, Sight::default());
        let mut verdict = self.weigh(problem, point, standard, tools.lend(), &mut sight);
        if sight.is_singular && function.sharpen() {
            return self.judge(problem, point, standard, tools);
        }
        let is_open = sight.is_singular && matches!(verdict, Verdict::Solved);
        // A black box must also pass with the errors that it is seen to have.
        if is_open && function.focus(Some(&point.x)) {
            let blur = function.blur();
            let focused = &mut Sight { blur, ..Sight::default() };
            verdict = match without_specks(problem, point) {
                Some(rounded) => Verdict::Inflated(rounded),
                None => self.weigh(problem, point, standard, tools.lend(), focused),
            };
            sight.blur = blur;
            function.focus(None);
        }
        let may_hide = sight.has_lost_terms && matches!(verdict, Verdict::Solved);
        if may_hide && !self.valley_has_root(problem, point, tools, &mut sight) {
            return Verdict::Unsolved(f64::INFINITY);
        }
        verdict
    }

    /// This comes last, since the errors that a black box has at the point do not hold along the valley.
    #[cold]
    fn valley_has_root(
        &mut self,
        problem: Problem,
        point: &Point,
        tools: Tools,
        sight: &mut Sight,
    ) -> bool {
        let Self { terms, rows, memory, evaluations } = self;
        if sight.blur > 0.0 {
            terms.measure(problem.oracle, &point.x);
            rows.weigh(problem.geometry, point, &terms.size);
        }
        let (resources, blind, tolerance) =
            (tools.linear.resources, vec![false; point.x.len()], None);
        let case = &mut Case {
            problem,
            point,
            terms,
            rows,
            tolerance,
            blind,
            evaluations,
            sight,
            resources,
        };
        valley::has_root(case, tools, memory)
    }

    fn weigh(
        &mut self,
        problem: Problem,
        point: &Point,
        standard: Standard,
        mut tools: Tools,
        sight: &mut Sight,
    ) -> Verdict {
        let tolerance = match standard {
            Standard::Tolerance(tolerance) => Some(tolerance),
            Standard::BackwardError(_) => None,
        };
        if !point.is_finite() || tolerance.is_some_and(|tolerance| point.residual > tolerance) {
            return Verdict::Unsolved(f64::INFINITY);
        }
        self.measure(problem, &point.x);
        self.evaluations += 1;
        let Self { terms, rows, memory, evaluations } = self;
        rows.weigh(problem.geometry, point, &terms.size);
        let (error, bound) = match standard {
            Standard::BackwardError(bound) => (rows.backward_error(), bound.min(BACKWARD_ERROR)),
            Standard::Tolerance(_) => (0.0, 0.0),
        };
        let mut residues = Residues::default();
        if error > bound {
            let excuse = |found: &Residues| {
                *evaluations += 1;
                let jacobian = tools.jacobian(problem, point);
                jacobian.is_some_and(|j| {
                    found.are_excused(j, problem.geometry, point, rows, &terms.size)
                })
            };
            let Some(found) = Residues::find(rows, bound).filter(excuse) else {
                return Verdict::Unsolved(error);
            };
            found.dismiss(rows);
            residues = found;
        }
        let margin = if tolerance.is_some() { IN_SIGHT } else { BACKWARD_ERROR.recip() };
        // Correcting another row moves x by about its backward error, and the terms of this one with it.
        let moved = IN_SIGHT * rows.backward_error();
        let reach = |i: usize| (margin * rows.error(i)).max(moved * terms.size[i]);
        let in_doubt = |&i: &usize| !rows.is_held(i) && reach(i) > terms.least[i];
        let doubtful: Vec<usize> = (0..point.x.len()).filter(in_doubt).collect();
        if doubtful.is_empty() {
            return Verdict::Solved;
        }
        let resources = tools.linear.resources;
        let case = Case {
            problem,
            point,
            terms,
            rows,
            tolerance,
            blind: Vec::new(),
            evaluations,
            sight,
            resources,
        };
        case.examine(doubtful, &residues, tools, memory)
    }
}

/// A power of a speck may have underflowed unseen. If a row may be such, this gives the point without specks.
fn without_specks(problem: Problem, point: &Point) -> Option<Vec<f64>> {
    let is_speck = |x: f64| x != 0.0 && x.abs() < SPECK;
    let mut rounded = Vec::from_iter(point.x.iter().map(|&x| if is_speck(x) { 0.0 } else { x }));
    problem.geometry.project(&mut rounded);
    let has_changed = point.x.iter().zip(&rounded).any(|(&x, &y)| is_speck(x) && y == 0.0);
    (has_changed && point.f.iter().any(|f| f.abs() < LEAST_SIZE)).then_some(rounded)
}
