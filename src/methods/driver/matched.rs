//! F with the rows of its free variables in another order and with other signs.
//!
//! Those rows are equations, so the solutions stay the same. But monotonicity, and with it the interior-point method
//! and the safeguard, depends on which variable each of them has.

use std::sync::OnceLock;

use nalgebra::DVector;

use super::Run;
use crate::autodiff::{
    Affine, Function, Linearisation, Measured, Number, Oracle, Recorded, Scalar,
};
use crate::error::{Error, Reason};
use crate::linalg::match_equations;
use crate::linalg::vector::axpy;
use crate::solution::Solution;

/// A row as written, and its sign.
type Row = (usize, f64);

pub(crate) struct Matched<'a> {
    function: &'a dyn Function,
    /// The row of each variable, and the affine terms in that order. Unset until they are first matched.
    rows: OnceLock<(Vec<Row>, Vec<Affine>)>,
}

impl<'a> Matched<'a> {
    pub fn new(oracle: Oracle<'a>) -> Self {
        Self { function: oracle.0, rows: OnceLock::new() }
    }

    /// Restates a result for this function in terms of F as written.
    pub fn present(&self, result: Result<Solution, Error>) -> Result<Solution, Error> {
        let Some((rows, _)) = self.rows.get() else { return result };
        let restored = |mut solution: Solution| {
            let f = solution.f.clone();
            rows.iter().zip(&f).for_each(|(&(i, sign), f)| solution.f[i] = sign * f);
            solution
        };
        let mut error = match result {
            Ok(solution) => return Ok(restored(solution)),
            Err(error) => error,
        };
        match &mut error {
            Error::NotFinite { component, .. } => *component = rows[*component].0,
            Error::NotMonotone { x, y, product, best } => {
                let [at_x, at_y] = [&*x, &*y].map(|at| {
                    let mut f = DVector::zeros(at.len());
                    Oracle(self.function).value(at.as_slice(), f.as_mut_slice());
                    f
                });
                (*product, best.counts.evaluations) =
                    ((at_x - at_y).dot(&(&*x - &*y)), best.counts.evaluations + 2);
                if *product >= 0.0 {
                    error = Error::Unfinished { reason: Reason::Stalled, best: best.clone() };
                }
            }
            _ => {}
        }
        Err(match error.best().cloned() {
            Some(best) => error.with_best(Box::new(restored(best))),
            None => error,
        })
    }

    fn eval<D: Scalar>(&self, x: &[D], f: &mut [D]) {
        D::rest(self.function, x, f);
        self.arrange(f);
    }

    /// Puts rows in their matched order.
    fn arrange<D: Number>(&self, f: &mut [D]) {
        let written = f.to_vec();
        let rows = self.rows.get().into_iter().flat_map(|rows| &rows.0);
        f.iter_mut().zip(rows).for_each(|(f, &(i, sign))| *f = written[i] * sign);
    }
}

/// The derivatives of the rows as written, and their order.
struct Arranged<'a>(Box<dyn Linearisation + 'a>, &'a Matched<'a>);

impl Linearisation for Arranged<'_> {
    fn apply(&self, v: &[f64], out: &mut [f64]) {
        self.0.apply(v, out);
        self.1.arrange(out);
    }

    fn add_terms(&self, h: &[f64], degree: usize, out: &mut [f64]) {
        let mut terms = vec![0.0; out.len()];
        self.0.add_terms(h, degree, &mut terms);
        self.1.arrange(&mut terms);
        axpy(1.0, &terms, out);
    }
}

impl Function for Matched<'_> {
    fn affine_terms<'a>(&'a self, visit: &mut dyn FnMut(&'a Affine)) -> bool {
        self.rows.get().into_iter().flat_map(|rows| &rows.1).for_each(visit);
        self.function.affine_terms(&mut |_| ())
    }

    fn slope_error(&self) -> f64 {
        self.function.slope_error()
    }

    fn linearise(&self, x: &[f64]) -> Box<dyn Linearisation + '_> {
        Box::new(Arranged(self.function.linearise(x), self))
    }

    fn rest(&self, x: &[f64], f: &mut [f64]) {
        self.eval(x, f);
    }

    fn rest_measured(&self, x: &[Measured], f: &mut [Measured]) {
        self.eval(x, f);
    }

    fn rest_recorded(&self, x: &[Recorded], f: &mut [Recorded]) {
        self.eval(x, f);
    }
}

impl Run<'_> {
    /// Takes the equations in another order from now on, if the last Jacobian then has more pivots or may be
    /// monotone. The evidence so far is forgotten.
    pub(in crate::methods) fn match_equations(&mut self) -> bool {
        let (set, jacobian, n) =
            (self.problem.geometry, &self.stepper.expansion.jacobian, self.dim());
        let mut is_paired = vec![true; n];
        set.boxed()
            .for_each(|j| is_paired[j] = set.lower[j].is_finite() || set.upper[j].is_finite());
        if set.multipliers > 0 || !is_paired.contains(&false) || self.matched.rows.get().is_some() {
            return false;
        }
        let moves = |j: usize| j < n && set.lower[j] < set.upper[j];
        let mut slopes = Vec::new();
        for (offset, paired) in [(0, true), (n, false)] {
            for i in (0..n).filter(|&i| moves(i) && is_paired[i] == paired) {
                slopes.extend(
                    jacobian.row(i).filter(|e| moves(e.0)).map(|(j, a)| (offset + i, j, a)),
                );
            }
        }
        let pairs = match_equations(&slopes, &is_paired, n);
        let mut is_taken = is_paired.clone();
        pairs.iter().flatten().for_each(|pair| is_taken[pair.0] = true);
        let mut left = (0..n).filter(|&i| !is_taken[i]);
        let rows = Vec::from_iter((0..n).map(|j| match pairs[j] {
            Some(pair) => pair,
            None => (if is_paired[j] { j } else { left.next().unwrap_or(j) }, 1.0),
        }));
        let matched = jacobian.with_rows(&rows);
        if matched.rows_without_pivot() >= jacobian.rows_without_pivot()
            && !matched.may_be_monotone(moves)
        {
            return false;
        }
        let mut terms = Vec::new();
        self.matched.function.affine_terms(&mut |term| terms.push(term.with_rows(&rows)));
        self.matched.rows.get_or_init(|| (rows, terms));
        self.take_rows(true);
        true
    }

    /// Whether the matching has given some variable another row than the user's.
    pub(in crate::methods) fn has_moved_rows(&self) -> bool {
        let rows = self.matched.rows.get().into_iter().flat_map(|rows| &rows.0);
        rows.enumerate().any(|(j, row)| row.0 != j)
    }

    /// Goes over to the matched rows, or back to those that were written.
    pub(in crate::methods) fn take_rows(&mut self, are_matched: bool) {
        self.problem.oracle =
            Oracle(if are_matched { self.matched } else { self.matched.function });
        (self.are_matched, self.evidence) = (are_matched, Default::default());
        for point in [&mut *self.origin, &mut *self.best] {
            self.counts.evaluations += point.evaluate(self.problem);
        }
    }
}
