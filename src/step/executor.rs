//! Runs the inner solvers through argmin.

use argmin::core::{Error, Executor, IterState, KV, Problem, Solver, State, TerminationReason};

use super::subproblem::Subproblem;

/// Up to this dimension the loop is run in place, since an `Executor` allocates.
const SMALL: usize = 16;

/// A solver of the subproblem, which keeps the iterates and the best point itself.
pub(super) trait InnerSolver {
    const NAME: &'static str;

    /// One iteration. False when the solver has nothing more to offer.
    fn iterate(&mut self, sub: &mut Subproblem) -> bool;

    /// Iterates at most `limit` times, and says whether the subproblem is solved.
    fn run(&mut self, sub: &mut Subproblem, limit: u64) -> bool
    where
        Self: Sized,
    {
        if sub.dim() <= SMALL {
            let _ = (0..limit).all(|_| ending(self, sub).is_none());
        } else {
            // `Ok` from argmin may only mean that the limit was reached, so the residual decides.
            let executor = Executor::new(&mut *sub, Argmin(self)).ctrlc(false);
            let _ = executor.configure(|state| state.max_iters(limit)).run();
        }
        sub.is_solved()
    }
}

fn ending(solver: &mut impl InnerSolver, sub: &mut Subproblem) -> Option<TerminationReason> {
    if sub.at.linear.resources.expired() {
        return Some(TerminationReason::Timeout);
    }
    let going = solver.iterate(sub);
    if sub.is_solved() {
        return Some(TerminationReason::SolverConverged);
    }
    (!going).then(|| TerminationReason::SolverExit(String::new()))
}

struct Argmin<'s, S>(&'s mut S);

type Costs = IterState<(), (), (), (), (), f64>;

impl<'s, 'a, S: InnerSolver> Solver<&'s mut Subproblem<'a>, Costs> for Argmin<'_, S> {
    fn name(&self) -> &str {
        S::NAME
    }

    fn next_iter(
        &mut self,
        problem: &mut Problem<&'s mut Subproblem<'a>>,
        state: Costs,
    ) -> Result<(Costs, Option<KV>), Error> {
        let sub =
            problem.problem.as_mut().ok_or_else(|| Error::msg("the subproblem is missing"))?;
        let ending = ending(self.0, sub);
        let state = state.cost(sub.at.best.residual);
        Ok((if let Some(reason) = ending { state.terminate_with(reason) } else { state }, None))
    }
}
