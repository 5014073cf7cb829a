//! The stopping test: whether a point is a solution, and how well F determines it.
//!
//! A point passes if its residual is small (`backward.rs`) and there is evidence of a root near it:
//!
//! - its residual is far below every term of every row, so that no term can have faded or cancelled; or
//! - Newton's method contracts around it (`regular.rs`); or
//! - along the directions in which the Jacobian is singular, F is level or leaves 0 as it does at a root
//!   (`singular.rs`).
//!
//! The last two also give the estimate of the forward error. Every loop has a fixed bound.

mod backward;
mod damped;
mod degenerate;
mod departure;
mod drift;
mod gauss_newton;
mod local;
mod probe;
mod regular;
mod residue;
mod retreat;
mod singular;
mod slopes;
#[cfg(test)]
mod tests;
mod verdict;

pub(crate) use backward::{BACKWARD_ERROR, MARGIN, NOISE, Standard};
pub(crate) use local::Local;
pub(crate) use probe::{Factored, Prober, Tools};
pub(crate) use verdict::{Accepted, Ray, Refusal, Verdict};

use crate::linalg::vector::max_abs;
use crate::problem::{Point, Problem};
use backward::Rows;
use probe::Sample;
use singular::Finding;

/// A point this many times larger than the start, and than 1, may have drifted.
const FAR: f64 = 1e9;
/// The most points that are examined, as each retreat leads to smaller terms.
const ROUNDS: usize = 4;

/// Up to this many variables, a product for each column costs no more than the Krylov solves of a singular point.
const FEW: usize = 512;
/// A row has faded if its terms have fallen to this share of those at the start.
const FADED: f64 = 1e-6;

/// Products show neither the units of the variables nor a transpose. At a singular point they can only confirm that F
/// is level, where no row has faded.
fn needs_columns(prober: &Prober, rows: &Rows) -> bool {
    prober.start.len() <= FEW || {
        let first = prober.problem.oracle.sizes_at(prober.start);
        rows.free().any(|i| rows.size[i] <= FADED * first[i])
    }
}

/// The memory of the test, on which no verdict depends.
#[derive(Default)]
pub(crate) struct Certificate {
    rows: Rows,
    regular: regular::Memory,
}

impl Certificate {
    /// The size of the terms of each row of F at x.
    pub fn measure(&mut self, problem: Problem, x: &[f64]) -> &[f64] {
        self.rows.terms.measure(problem.oracle, x);
        &self.rows.terms.size
    }

    /// The rows of the last point judged whose backward error is too large, with their sizes.
    pub fn failing_rows(&self) -> impl Iterator<Item = (usize, f64)> {
        let Rows { residual, size, .. } = &self.rows;
        (0..size.len())
            .filter(|&i| residual[i].abs() > BACKWARD_ERROR * size[i])
            .map(|i| (i, size[i]))
    }

    /// Judges the evaluated `point`.
    pub fn judge(
        &mut self,
        prober: &mut Prober,
        tools: &mut Tools,
        point: &Point,
        standard: Standard,
    ) -> Verdict {
        if !point.is_finite() || standard.tolerance().is_some_and(|t| point.residual > t) {
            return Err(Refusal::Tolerance);
        }
        if let Standard::ResidualOnly(_) = standard {
            return Ok(Accepted::here(None));
        }
        self.rows.measure(prober.problem, point);
        prober.evaluations += 1;
        if let Some(bound) = standard.backward_error()
            && self.rows.backward_error() > bound
        {
            residue::excuse(prober, tools, point, &mut self.rows, bound)?;
        }
        let is_far = max_abs(&point.x) > FAR * max_abs(prober.start).max(1.0);
        let in_doubt = is_far || self.rows.any_in_doubt(standard);
        if !(in_doubt || tools.takes_jacobians) {
            return Ok(Accepted::here(None));
        }
        let mut verdict = self.examine(prober, tools, point, standard, in_doubt);
        // Solves that have run out of products show nothing.
        if tools.linear.krylov.allowance == Some(0) {
            verdict = Err(Refusal::NoJacobian);
        }
        if in_doubt {
            return verdict;
        }
        // The point is a solution already. The test only tells its accuracy, and removes drift.
        verdict.or_else(|refusal| {
            let is_cut_short = matches!(refusal, Refusal::Interrupted | Refusal::NoJacobian);
            Ok(Accepted::here((!is_cut_short).then_some(f64::INFINITY)))
        })
    }

    /// The regular case, or else the singular one.
    fn examine(
        &mut self,
        prober: &mut Prober,
        tools: &mut Tools,
        point: &Point,
        standard: Standard,
        in_doubt: bool,
    ) -> Verdict {
        let mut moved: Option<Sample> = None;
        for _ in 0..ROUNDS {
            let (at, rows) = moved.as_ref().map_or((point, &self.rows), |y| (&y.point, &y.rows));
            let case = regular::Case { at, rows, standard, in_doubt };
            let mut regular = case.examine(prober, tools, &mut self.regular)?;
            let is_blind = |tools: &Tools| {
                in_doubt && tools.local.is_matrix_free() && !tools.local.is_linear()
            };
            if regular.is_none() && is_blind(tools) && needs_columns(prober, rows) {
                tools.local.take_columns(at.x.len())?;
                regular = case.examine(prober, tools, &mut self.regular)?;
            }
            let (better, mut estimate) = match regular {
                Some(found) => found,
                None => {
                    let at = Sample { point: at.clone(), rows: rows.clone() };
                    match singular::examine(prober, tools, at, standard, in_doubt)? {
                        Finding::Solution(y, _) if is_blind(tools) => (Some(y), f64::INFINITY),
                        Finding::Solution(y, estimate) => (Some(y), estimate),
                        Finding::Smaller(y) => {
                            moved = Some(y);
                            continue;
                        }
                    }
                }
            };
            let moved = better.or(moved);
            let (at, rows) = moved.as_ref().map_or((point, &self.rows), |y| (&y.point, &y.rows));
            if estimate.is_finite() && degenerate::starts_a_ray(prober, tools, at, rows)? {
                estimate = f64::INFINITY;
            }
            let moved = moved.map(|y| y.point).filter(|y| y.x != point.x);
            return Ok(Accepted { moved, estimate: Some(estimate) });
        }
        Err(Refusal::Inflated(moved.map_or_else(|| point.x.clone(), |y| y.point.x)))
    }
}
