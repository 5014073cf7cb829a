//! A solver that is kept between solves.

use std::cell::Cell;
use std::fmt;
use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::atomic::Ordering;
use std::time::Instant;

use super::feasibility::{Finding, PATIENCE};
use super::multipliers::Lagrangian;
use crate::autodiff::{Function, Oracle, Session};
use crate::limits::{self, MAX_DENSE_DIM, MAX_DIM};
use crate::methods::{self, Callback, Caller, Cost, Workspace};
use crate::problem::Problem;
use crate::sets::Geometry;
use crate::validate::{check_finite, check_length};
use crate::{BlackBox, ConvexSet, Error, Operator, Progress, Reason, Settings, Solution, Storage};

/// The most unknowns and recorded operations of a solve whose memory is kept. That is about a megabyte.
const SMALL: (usize, usize) = (64, 1 << 13);

thread_local! {
    static SPARE: Cell<Option<Box<Solver>>> = const { Cell::new(None) };
}

/// Solves a sequence of related problems, keeping its memory, its sparse analysis, its last
/// factorisation and the multipliers of the last solution.
///
/// Start each solve from the last solution, which also carries over its active set.
///
/// ```
/// use halpern::prelude::*;
///
/// #[operator]
/// fn cubic<D: Number>(x: &[D], f: &mut [D], target: f64) {
///     f[0] = x[0].powi(3) + x[0] - target;
/// }
///
/// let (set, mut solver) = (Whole::new(1), Solver::new(&Settings::default()));
/// let first = solver.solve(&Cubic { target: 10.0 }, &set, &[0.0])?;
/// let next = solver.solve(&Cubic { target: 10.1 }, &set, first.x.as_slice())?;
/// assert!(next.counts.oracle_calls <= 3);
/// # Ok::<(), halpern::Error>(())
/// ```
pub struct Solver {
    settings: Settings,
    workspace: Workspace,
    multipliers: Vec<f64>,
    /// Whether the user has given them since the last solve.
    are_given: bool,
}

impl Solver {
    /// A solver with these settings. It takes its memory at the first solve.
    pub fn new(settings: &Settings) -> Self {
        Self {
            settings: settings.clone(),
            workspace: Workspace::default(),
            multipliers: Vec::new(),
            are_given: false,
        }
    }

    /// Starts the next solve from these multipliers, one for each constraint, in place of those of the last solution.
    /// None at all start it afresh. A solve that fails leaves them as they were.
    ///
    /// # Errors
    /// [`Error::InvalidInput`] if one is not finite. If their number is wrong, the next solve says so.
    pub fn set_multipliers(&mut self, multipliers: &[f64]) -> Result<(), Error> {
        check_finite("multipliers", multipliers)?;
        (self.multipliers, self.are_given) = (multipliers.to_vec(), !multipliers.is_empty());
        Ok(())
    }

    /// As [`solve`](crate::solve). The operator, the set and their size may change between calls.
    ///
    /// # Errors
    /// Those of [`solve`](crate::solve). The solver stays usable after any of them.
    pub fn solve(
        &mut self,
        operator: &impl Operator,
        set: &dyn ConvexSet,
        x0: &[f64],
    ) -> Result<Solution, Error> {
        self.run(operator, set, x0, None, None)
    }

    /// As [`solve_with_callback`](crate::solve_with_callback).
    ///
    /// # Errors
    /// Those of that function.
    pub fn solve_with_callback(
        &mut self,
        operator: &impl Operator,
        set: &dyn ConvexSet,
        x0: &[f64],
        mut callback: impl FnMut(&Progress) -> ControlFlow<()>,
    ) -> Result<Solution, Error> {
        self.run(operator, set, x0, Some(&mut callback), None)
    }

    /// As [`minimize`](crate::minimize), for a `cost` whose `gradient` is given as an operator, such as a
    /// [`BlackBox`](crate::BlackBox). The callback sees each iteration.
    ///
    /// # Errors
    /// Those of [`solve_with_callback`](crate::solve_with_callback).
    pub fn minimize_with_callback(
        &mut self,
        cost: impl Fn(&[f64]) -> f64,
        gradient: &impl Operator,
        set: &dyn ConvexSet,
        x0: &[f64],
        mut callback: impl FnMut(&Progress) -> ControlFlow<()>,
    ) -> Result<Solution, Error> {
        self.run(gradient, set, x0, Some(&mut callback), Some(&cost))
    }

    /// Lends `act` a solver that knows nothing of earlier solves. Taking memory would be a fifth of the work
    /// of a small one, so each thread keeps that of its last.
    pub(crate) fn once<R>(settings: &Settings, act: impl FnOnce(&mut Self) -> R) -> R {
        let spare = SPARE.try_with(Cell::take).ok().flatten();
        let mut solver = spare.unwrap_or_else(|| Box::new(Self::new(settings)));
        solver.settings.clone_from(settings);
        let result = act(&mut solver);
        let (unknowns, operations) = solver.workspace.size();
        if unknowns <= SMALL.0 && operations <= SMALL.1 {
            solver.workspace.forget();
            solver.multipliers.clear();
            // It fails only while the thread ends.
            let _ = SPARE.try_with(|spare| spare.set(Some(solver)));
        }
        result
    }

    pub(crate) fn run(
        &mut self,
        function: &dyn Function,
        set: &dyn ConvexSet,
        x0: &[f64],
        callback: Option<Callback>,
        cost: Option<Cost>,
    ) -> Result<Solution, Error> {
        let (started, settings, oracle) = (Instant::now(), &self.settings, Oracle(function));
        settings.validate()?;
        check_problem(oracle, set, "x0", x0)?;
        if let Some(source) = function.opaque_rest() {
            return self.run_opaque(function, source, set, x0, callback, cost);
        }
        let geometry = Geometry::new(set);
        if !geometry.constraints.is_empty() {
            return self.run_constrained(function, set, x0, callback, cost, started);
        }
        check_size(geometry.dim(), settings)?;
        check_given(&mut self.are_given, &self.multipliers, 0)?;
        let callback = callback.map(|callback| callback as Callback);
        let caller = Caller { settings, callback, cost, variables: x0.len(), started };
        methods::run(Problem { oracle, geometry: &geometry }, x0, caller, &mut self.workspace)
    }

    /// Solves with differences that stay within the bounds of the set.
    fn run_opaque(
        &mut self,
        function: &dyn Function,
        source: &BlackBox,
        set: &dyn ConvexSet,
        x0: &[f64],
        callback: Option<Callback>,
        cost: Option<Cost>,
    ) -> Result<Solution, Error> {
        if self.settings.order > 2 && !source.is_exact() {
            let problem = format!(
                "is {}, but a black box has only first derivatives; use order 1 or 2",
                self.settings.order
            );
            return Err(Error::invalid("order", problem));
        }
        let deadline = self.settings.time_limit.and_then(|limit| Instant::now().checked_add(limit));
        let session = Session::new(function, source, Geometry::new(set).enclosure(), deadline);
        session.is_matrix_free.store(
            self.settings.is_matrix_free() || session.matrix_cost().is_some(),
            Ordering::Relaxed,
        );
        let result = self.run(&session, set, x0, callback, cost);
        let Some(fault) = session.fault.get().cloned() else { return result };
        Err(match result.as_ref().map_or_else(Error::best, Some) {
            Some(best) => fault.with_best(Box::new(best.clone())),
            None => fault,
        })
    }

    /// Solves for x and the multipliers. Once that is slow or has failed, asks whether the
    /// constraints can be met at all.
    fn run_constrained(
        &mut self,
        function: &dyn Function,
        set: &dyn ConvexSet,
        x0: &[f64],
        mut callback: Option<Callback>,
        cost: Option<Cost>,
        started: Instant,
    ) -> Result<Solution, Error> {
        let (settings, mut geometry) = (&self.settings, Geometry::new(set));
        let mut lagrangian = Lagrangian::new(function, &mut geometry)?;
        check_size(geometry.dim(), settings)?;
        check_given(&mut self.are_given, &self.multipliers, lagrangian.sides().constraints())?;
        let examine = |x: &[f64]| Finding::search(set, x0, x, settings, started);
        let (mut finding, mut due) = (None, PATIENCE);
        let mut watch = |now: &Progress| {
            callback.as_mut().map_or(Continue(()), |callback| callback(now))?;
            if finding.is_none() && now.iteration.counts.oracle_calls >= due {
                finding = examine(if due == PATIENCE { x0 } else { now.x });
                due = due.saturating_mul(4);
            }
            if matches!(finding, Some(Finding::Infeasible(_))) { Break(()) } else { Continue(()) }
        };
        let caller =
            Caller { settings, callback: Some(&mut watch), cost, variables: x0.len(), started };
        let start = lagrangian.start(&geometry, x0, &self.multipliers);
        let problem = Problem { oracle: Oracle(&lagrangian), geometry: &geometry };
        let result = methods::run(problem, &start, caller, &mut self.workspace);
        let stuck = matches!(
            result,
            Err(Error::NoSolution { .. } | Error::Unfinished { reason: Reason::Stalled, .. })
        );
        let finding = finding.or_else(|| stuck.then(|| examine(x0))?);
        let error = match lagrangian.present(result, matches!(finding, Some(Finding::Feasible))) {
            Ok(solution) => {
                self.multipliers = solution.multipliers.as_slice().to_vec();
                return Ok(solution);
            }
            Err(error) => error,
        };
        Err(match (finding, error.best()) {
            (Some(Finding::Infeasible(proof)), Some(best)) => proof.into_error(best.clone()),
            _ => error,
        })
    }
}

impl fmt::Debug for Solver {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Solver").field("settings", &self.settings).finish_non_exhaustive()
    }
}

/// Checks that an operator, a set and a point fit together.
pub(crate) fn check_problem(
    oracle: Oracle,
    set: &dyn ConvexSet,
    name: &str,
    x0: &[f64],
) -> Result<(), Error> {
    limits::check("set", set.dim(), MAX_DIM, "variables")?;
    check_length(name, x0.len(), set.dim(), "the set")?;
    if x0.is_empty() {
        return Err(Error::invalid("set", "has dimension 0, but must have at least one variable"));
    }
    check_finite(name, x0)?;
    oracle.check_dim(x0.len(), "the set")
}

/// Multipliers that were only kept may be those of another problem, and are then ignored.
fn check_given(are_given: &mut bool, multipliers: &[f64], constraints: usize) -> Result<(), Error> {
    let count = if std::mem::take(are_given) { multipliers.len() } else { constraints };
    check_length("multipliers", count, constraints, "the set's constraints")
}

fn check_size(n: usize, settings: &Settings) -> Result<(), Error> {
    if settings.storage == Storage::Dense {
        return limits::check("set", n, MAX_DENSE_DIM, "variables for `Storage::Dense`");
    }
    Ok(())
}
