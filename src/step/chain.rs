//! Which solver runs next: each termination reason but success or a cut calls the following one.

use argmin::core::{State, TerminationReason};

use super::continuation::Continuation;
use super::interior::InteriorPoint;
use super::newton::{Newton, Segment, changes};
use super::projection::Extragradient;
use super::relaxation::Relaxation;
use super::run::run;
use super::search::Search;
use super::subproblem::{Accuracy, Subproblem};
use crate::problem::Point;

/// The most iterations of each solver, of Newton's when it finishes for the interior-point method, and of
/// any that factors a doubtful model.
const NEWTON: u64 = 30;
const RELAXATION: u64 = 200;
const INTERIOR: u64 = 300;
const CONTINUATION: u64 = 400;
const EXTRAGRADIENT: u64 = 100_000;
const FINISH: u64 = 6;
const DOUBTFUL: u64 = 30;
/// Newton's steps that may fail to gain: where a factorisation is dear, in general, and after relaxation.
const PATIENCE: [usize; 3] = [0, 2, 4];
/// From this many variables on, a factorisation is dear.
const DEAR: usize = 2000;
/// With this many multipliers and none known, Newton's first faces would be singular. The second is for a
/// linear F, which one run of the interior-point method solves.
const MANY: [usize; 2] = [64, 16];
/// A μ up to this only keeps a singular model solvable.
pub(super) const SLIGHT: f64 = 1e-10;
/// An inexact step that has cut the model's residual by this factor is better finished from its own end.
const ENOUGH: f64 = 1e-6;
/// The higher terms are worth solving for if the model with them errs by at most the first share of what
/// they add, and worth further factorisations from the second.
const FAITHFUL: [f64; 2] = [0.5, 1e-2];
/// The old factor serves them if they add less than this share of the residual.
const CHORD: f64 = 0.5;

/// How hard to try.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Effort {
    Full,
    /// The same if the Jacobian may be monotone, and else no further than Newton's method.
    Cautious,
    /// F is known not to be monotone, so the model may well have no solution.
    Doubtful,
    /// No further than Newton's method.
    Newton,
    /// The same, but with patience while the active set moves.
    Patient,
    /// One step of it.
    Single,
}

/// How a step ended. Its point is the best that was found.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Ending {
    Solved,
    /// No solver succeeded, which happens when the model is not monotone.
    Unsolved,
    /// Time is out, or the callback has stopped it.
    Cut,
}

/// The memory of the solvers.
#[derive(Default)]
pub(super) struct Solvers {
    pub segment: Segment,
    pub interior: InteriorPoint,
}

pub(super) fn ending(sub: &Subproblem, search: &Search) -> Ending {
    use TerminationReason::*;
    let enough = sub.accuracy != Accuracy::Exact && search.best.residual <= ENOUGH * sub.initial;
    match search.get_termination_reason() {
        Some(Timeout | Interrupt) => Ending::Cut,
        Some(SolverConverged | TargetCostReached) => Ending::Solved,
        _ if search.is_nearly_solved() || enough => Ending::Solved,
        _ => Ending::Unsolved,
    }
}

fn failed(sub: &Subproblem, search: &Search) -> bool {
    ending(sub, search) == Ending::Unsolved
}

pub(super) fn solve<'w>(
    sub: &mut Subproblem,
    mut search: Search<'w>,
    solvers: &mut Solvers,
    effort: Effort,
) -> Search<'w> {
    sub.tangent.is_current = false;
    if sub.initial == 0.0 {
        search.best.residual = 0.0;
        return search;
    }
    // A wrong face of a block misleads the later solvers, so it is predicted only where Newton's steps must do.
    let is_plain = !matches!(effort, Effort::Full | Effort::Doubtful);
    if effort == Effort::Single {
        sub.predict_face(&mut search, is_plain);
        search.best.residual = f64::INFINITY;
        return run(Newton::new(&mut solvers.segment, 0), sub, search, 1);
    }
    if effort == Effort::Patient {
        return run(Newton::new(&mut solvers.segment, PATIENCE[2]), sub, search, NEWTON);
    }
    let barrier = InteriorPoint::supports(sub.geometry);
    if !(barrier && sub.unknown_multipliers() >= MANY[usize::from(sub.model.expansion.is_linear())])
    {
        sub.predict_face(&mut search, is_plain);
        search = newton(sub, search, &mut solvers.segment);
    }
    if failed(sub, &search)
        && sub.model.degree > 1
        && !search.current.value.iter().all(|v| v.is_finite())
    {
        // A higher derivative is infinite here, so this step does without it.
        sub.model.degree = 1;
        sub.start(&mut search);
        return solve(sub, search, solvers, effort);
    }
    let is_doubtful = |sub: &Subproblem| {
        let set = sub.geometry;
        // The multipliers of the set's constraints enter skewly, and cannot be the cause.
        let own = set.variables();
        !sub.model.expansion.jacobian.may_be_monotone(|i| i < own && set.lower[i] < set.upper[i])
    };
    if effort == Effort::Newton
        || effort == Effort::Cautious && failed(sub, &search) && is_doubtful(sub)
    {
        return search;
    }
    let limit = |most: u64| if effort == Effort::Doubtful { most.min(DOUBTFUL) } else { most };
    // A slight pull towards the anchor only singles out one solution, which takes many more digits.
    let slight = effort != Effort::Doubtful
        && sub.accuracy != Accuracy::Exact
        && sub.model.regulariser.mu <= SLIGHT;
    for anchored in [false, true].into_iter().filter(|&anchored| anchored || slight) {
        if failed(sub, &search) {
            sub.model.anchored = anchored;
            search = if barrier { interior(sub, search, solvers, limit(INTERIOR)) } else { search };
        }
    }
    if failed(sub, &search) {
        search = run(Continuation::new(&mut solvers.segment), sub, search, limit(CONTINUATION));
    }
    if failed(sub, &search) && sub.geometry.blocks.iter().any(|block| block.is_custom()) {
        search = run(Extragradient::default(), sub, search, EXTRAGRADIENT);
    }
    search
}

/// Newton's method, with relaxation to find the active set where that suits and the last step has not.
fn newton<'w>(sub: &mut Subproblem, mut search: Search<'w>, segment: &mut Segment) -> Search<'w> {
    let relaxes = Relaxation::suits(sub);
    if !relaxes || sub.linear.is_warm() {
        let cheap = sub.dim() < DEAR || sub.radius.is_finite();
        search = run(Newton::new(segment, PATIENCE[usize::from(cheap)]), sub, search, NEWTON);
    }
    if relaxes && failed(sub, &search) {
        search = run(Relaxation::default(), sub, search, RELAXATION);
        if failed(sub, &search) {
            search = run(Newton::new(segment, PATIENCE[2]), sub, search, NEWTON);
        }
    }
    search
}

/// The interior-point method, with Newton's whenever it pauses.
fn interior<'w>(
    sub: &mut Subproblem,
    mut search: Search<'w>,
    solvers: &mut Solvers,
    mut limit: u64,
) -> Search<'w> {
    let open = |sub: &Subproblem, search: &Search| {
        !search.is_nearly_solved() && ending(sub, search) != Ending::Cut
    };
    solvers.interior.start(sub, &mut search.current, search.reach);
    loop {
        search = run(&mut solvers.interior, sub, search, limit);
        limit -= search.get_iter();
        if !(open(sub, &search) && solvers.interior.paused) {
            return search;
        }
        search = finish(sub, search, solvers);
        if !open(sub, &search) || limit == 0 {
            return search;
        }
    }
}

/// Newton's method, from a point that is rounded to what seems the right face.
pub(super) fn finish<'w>(
    sub: &mut Subproblem,
    search: Search<'w>,
    solvers: &mut Solvers,
) -> Search<'w> {
    let mut search = run(Newton::new(&mut solvers.segment, 0), sub, search, FINISH);
    // One round of refinement brings the small rows to their own rounding level too (Skeel).
    let settled = search.is_solved()
        && sub.is_whole()
        && sub.tangent.is_current
        && changes(sub, &search.current) == 0;
    if settled && solvers.segment.aim(sub, &search.current, None, true).is_some() {
        search.best.residual = search.best.rounding;
        solvers.segment.advance(sub, &mut search, 1.0);
    }
    search
}

/// Each step on the old factor gains one order, as in Chebyshev's method.
pub(super) fn refine<'w>(
    sub: &mut Subproblem,
    mut search: Search<'w>,
    segment: &mut Segment,
    last: &Point,
) -> Search<'w> {
    (0..sub.dim()).for_each(|i| search.current.z[i] = last.x[i] + last.normal[i] / sub.c[i]);
    let residual = sub.move_to(&mut search, |_| ());
    let error = sub.model.error(&search.current, last) / residual;
    let chord = sub.tangent.is_current
        && residual < CHORD * sub.initial
        && changes(sub, &search.current) == 0;
    // The model is worth solving only to its own error.
    if let Accuracy::Inexact(share) = &mut sub.accuracy {
        *share = share.max(error * residual / sub.initial);
    }
    if error <= FAITHFUL[1] {
        let newton = if chord { Newton::chord(segment, true) } else { Newton::new(segment, 1) };
        run(newton, sub, search, NEWTON)
    } else if error <= FAITHFUL[0] && chord {
        let steps = sub.model.degree as u64 - 1;
        run(Newton::chord(segment, false), sub, search, steps)
    } else {
        search
    }
}
