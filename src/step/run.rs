//! Runs an argmin solver on a subproblem.

use argmin::core::observers::{Observe, ObserverMode};
use argmin::core::{
    Error, Executor, KV, Problem, Solver, State, TerminationReason, TerminationStatus,
};

use super::search::{InnerIterate, Search};
use super::subproblem::Subproblem;

/// Up to this dimension the solver is driven in place, since an `Executor` allocates.
const SMALL: usize = 16;

/// argmin's wrapper of a subproblem, and the result of an iteration on it.
pub(super) type Task<'t, 's> = Problem<&'t mut Subproblem<'s>>;
pub(super) type Next<'w> = Result<(Search<'w>, Option<KV>), Error>;

/// The subproblem, which argmin lets a solver take away.
pub(super) fn unwrap<'a, 's>(task: &'a mut Task<'_, 's>) -> Result<&'a mut Subproblem<'s>, Error> {
    task.problem.as_deref_mut().ok_or_else(|| Error::msg("the subproblem is missing"))
}

/// Ends an iteration, and the run too unless the solver is still `gaining`.
pub(super) fn conclude<'w>(sub: &Subproblem, mut search: Search<'w>, gaining: bool) -> Next<'w> {
    search.factorizations = sub.linear.factorizations;
    if search.is_solved() || !gaining && search.is_nearly_solved() {
        search.end(TerminationReason::SolverConverged);
    } else if sub.linear.resources.expired() {
        search.end(TerminationReason::Timeout);
    } else if !gaining {
        search.end(TerminationReason::SolverExit(String::new()));
    }
    Ok((search, None))
}

/// Passes each iteration to the search's callback.
struct Reporter;

impl Observe<Search<'_>> for Reporter {
    fn observe_iter(&mut self, search: &Search, _: &KV) -> Result<(), Error> {
        let inner = InnerIterate { z: &search.best.z, factorizations: search.factorizations };
        if !search.interrupted.get()
            && search.callback.is_some_and(|callback| callback(inner).is_break())
        {
            search.interrupted.set(true);
        }
        Ok(())
    }
}

/// Runs `solver` for at most `limit` iterations. The search's termination reason says how that ended.
pub(super) fn run<'t, 's, 'w>(
    solver: impl Solver<&'t mut Subproblem<'s>, Search<'w>>,
    sub: &'t mut Subproblem<'s>,
    mut search: Search<'w>,
    limit: u64,
) -> Search<'w> {
    search.resume(limit);
    if sub.linear.resources.expired() {
        return search.terminate_with(TerminationReason::Timeout);
    }
    let ended = if sub.dim() <= SMALL {
        drive(solver, &mut Problem::new(sub), search)
    } else {
        let mut executor = Executor::new(sub, solver).ctrlc(false);
        if search.callback.is_some() {
            executor = executor.add_observer(Reporter, ObserverMode::Always);
        }
        executor.configure(|_| search).run().map(|result| result.state)
    };
    ended.expect("the inner solvers end by termination reasons, not by errors")
}

/// The loop of the `Executor`.
fn drive<'w, O>(
    mut solver: impl Solver<O, Search<'w>>,
    task: &mut Problem<O>,
    search: Search<'w>,
) -> Result<Search<'w>, Error> {
    let mut search = solver.init(task, search)?.0;
    while !search.terminated() {
        if let TerminationStatus::Terminated(reason) = solver.terminate_internal(&search) {
            return Ok(search.terminate_with(reason));
        }
        search = solver.next_iter(task, search)?.0;
        if search.callback.is_some() {
            Reporter.observe_iter(&search, &KV::new())?;
        }
        search.increment_iter();
    }
    Ok(search)
}
