//! Descent on a merit function, which asks nothing of F but smoothness.
//!
//! Semismooth Newton with a nonmonotone line search (Grippo, Lampariello and Lucidi) takes the steps
//! that it can, and Levenberg-Marquardt the others. Neither depends on the order or the signs of the
//! rows of free variables. Tensor steps take over near a solution.

mod merit;

use std::collections::VecDeque;

use super::rules::{Damping, SUFFICIENT, Stall};
use super::steps;
use super::trial::Memory;
use crate::linalg::vector::distance;
use crate::methods::driver::{Flow, Run};
use crate::problem::{Metric, Point};
use crate::solution::Event;
use merit::Iterate;

/// Newton's step must improve on the worst of this many merits, and is halved at most as often.
const MEMORY: usize = 8;
/// In the user's units it must improve on the last, as in the textbooks, and may be halved this often.
const HALVINGS: usize = 40;
/// Descent ends after this many steps without a gain.
const PATIENCE: usize = 12;
/// A step that leaves less than this share of the merit is faster than those towards a multiple root.
const CONVERGES: f64 = 0.01;
/// The fraction of a damped step that is tried before the damping rises.
const SHORTENED: f64 = 0.25;

/// The units in which the merit weighs the rows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Units {
    /// Those that equilibrate the Jacobian at the start.
    Equilibrated,
    /// The user's own, with the variables scaled by their columns, as in MINPACK (Moré).
    Given,
    /// The terms of each row, as in the certificate. Near a degenerate solution this mends rows that
    /// are too small for any norm to see.
    Terms,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Direction {
    /// Newton's step where it is accepted, and otherwise the next.
    Newton,
    Marquardt,
}

pub(super) fn descend(
    run: &mut Run,
    start: &Point,
    (direction, units): (Direction, Units),
    memory: &mut Memory,
) -> Flow {
    run.begin_afresh();
    run.expand(start, f64::INFINITY)?;
    let mut scale = run.stepper.scale.clone();
    match units {
        // Products tell nothing of the columns.
        _ if run.is_matrix_free() => {}
        Units::Equilibrated => {}
        Units::Given => {
            let ones = vec![1.0; run.dim()];
            scale.fit_to_terms(run.jacobian(), run.problem.geometry, &ones);
        }
        Units::Terms => {
            let sizes = run.measure(start).to_vec();
            scale.fit_to_terms(run.jacobian(), run.problem.geometry, &sizes);
        }
    }
    let mut x = Iterate::from_point(run, &scale, start);
    let (mut recent, mut damping) = (VecDeque::from([x.merit]), Damping::default());
    let (mut stall, mut tried) = (Stall::new(x.merit), x.merit);
    // Along a tail the merit falls for ever.
    while stall.steps < PATIENCE && !run.has_faded() {
        let worst = recent.iter().copied().fold(0.0, f64::max);
        let search = if units == Units::Given { (x.merit, HALVINGS) } else { (worst, MEMORY) };
        let newton = match direction {
            Direction::Newton => newton(run, &scale, &x, search)?,
            Direction::Marquardt => None,
        };
        let next = match newton {
            Some(next) => next,
            None => match marquardt(run, &scale, &x, &mut damping)? {
                Some(next) => next,
                None => break,
            },
        };
        run.report(Event::Descent, &next.point, distance(&next.point.x, &x.point.x))?;
        // While Newton's steps converge, they finish best themselves.
        let converges = next.merit < CONVERGES * x.merit;
        x = next;
        recent.truncate(MEMORY - 1);
        recent.push_front(x.merit);
        stall.count(x.merit);
        if x.merit < steps::NEARER * tried && !converges {
            tried = x.merit;
            steps::finish(run, &x.point, memory)?;
        }
        run.expand(&x.point, f64::INFINITY)?;
    }
    steps::finish(run, &x.point, memory)
}

/// The longest of Newton's step and its halves that improves on `reference`.
fn newton(
    run: &mut Run,
    scale: &Metric,
    x: &Iterate,
    (reference, halvings): (f64, usize),
) -> Flow<Option<Iterate>> {
    let Some(step) = x.step(run, scale, None) else { return Ok(None) };
    for t in (0..halvings as i32).map(|k| 0.5f64.powi(k)) {
        run.check_time()?;
        let next = Iterate::at(run, scale, &x.moved(scale, &step, t));
        if next.merit < reference - SUFFICIENT * t * x.merit && next.point.x != x.point.x {
            return Ok(Some(next));
        }
    }
    Ok(None)
}

/// The step of least damping, from the given one on, that lowers the merit.
fn marquardt(
    run: &mut Run,
    scale: &Metric,
    x: &Iterate,
    damping: &mut Damping,
) -> Flow<Option<Iterate>> {
    while let Some(value) = damping.value() {
        run.check_time()?;
        let Some(step) = x.step(run, scale, Some(value)) else { break };
        for t in [1.0, SHORTENED] {
            let next = Iterate::at(run, scale, &x.moved(scale, &step, t));
            if next.merit < x.merit {
                damping.accept(t);
                return Ok(Some(next));
            }
        }
        damping.reject();
    }
    Ok(None)
}
