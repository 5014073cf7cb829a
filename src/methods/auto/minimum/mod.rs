//! For `minimize`: from a stationary point, or a failure, to a local minimum of the cost φ.

mod curvature;
mod lagrangian;
mod newton;

use super::steps;
use super::trial::Memory;
use crate::linalg::vector::{distance, or_unit};
use crate::methods::driver::{Flow, Run, Stop};
use crate::problem::Point;
use crate::settings::Method;
use crate::solution::Event;
use lagrangian::{Augmented, Iterate};
use newton::Descent;

/// The most saddle points that are left behind.
const ESCAPES: usize = 20;
/// The most rounds of descent. Each lowers the projected gradient by this factor, or takes so many steps.
const ROUNDS: usize = 40;
const GAIN: f64 = 1e-2;
const STEPS: usize = 200;
/// The share of its length by which a point may stray from the constraints.
const INFEASIBILITY: f64 = 0.1;

/// Turns the ending of the search for a stationary point into that of the search for a minimum.
pub(in crate::methods) fn settle(run: &mut Run, mut stop: Stop, memory: &mut Memory) -> Stop {
    let is_final = run.settings.residual_only && matches!(stop, Stop::Solved);
    if is_final
        || !(run.has_cost() && run.settings.method == Method::Auto && run.settings.order > 1)
    {
        return stop;
    }
    let (mut reference, mut left) = (run.origin().clone(), f64::INFINITY);
    // At the start itself, the gradient of a constraint may vanish.
    let mut starts = vec![INFEASIBILITY, 0.0];
    for _ in 0..ESCAPES {
        let best = run.best().clone();
        let from = match stop {
            Stop::Failed
                if run.is_disproved()
                    && let Some(share) = starts.pop() =>
            {
                let mut start = run.origin().x.clone();
                run.problem.geometry.move_inside(&mut start, share);
                left = f64::INFINITY;
                if share > 0.0 { run.point_at(|i| start[i]) } else { run.origin().clone() }
            }
            Stop::Solved if lagrangian::has_risen(run, &reference, &best) => reference,
            // Descent leads straight back if the constraints bar the way down.
            Stop::Solved if run.cost(&best.x) >= left => return Stop::Solved,
            Stop::Solved => match curvature::lower_neighbour(run, &best) {
                Ok(Some(lower)) => {
                    left = run.cost(&best.x);
                    lower
                }
                Ok(None) => return Stop::Solved,
                Err(stop) => return stop,
            },
            stop => return stop,
        };
        starts.retain(|&share| share > 0.0 || from.x != run.origin().x);
        if !from.is_finite() {
            return stop;
        }
        run.keep(&from);
        stop = descend(run, &from, left, memory).err().unwrap_or(Stop::Failed);
        reference = from;
    }
    if matches!(stop, Stop::Solved) { Stop::Failed } else { stop }
}

/// The method of multipliers (Hestenes; Powell), with tensor steps tried after each round. While Ψ is below the cost
/// of the `saddle` that was left, they may not go back to that.
fn descend(run: &mut Run, from: &Point, saddle: f64, memory: &mut Memory) -> Flow {
    run.expand(from, f64::INFINITY)?;
    let mut merit = Augmented::new(run, from);
    let Some(mut x) = merit.at(run, &from.x) else { return Ok(()) };
    let (scale, primal) = (merit.scale.clone(), merit.multipliers.start);
    let length = |x: &Iterate| scale.length(&x.point.x[..primal]);
    let (mut descent, far) = (Descent::default(), or_unit(length(&x)) / f64::EPSILON);
    for _ in 0..ROUNDS {
        run.begin_afresh();
        let (enough, mut moved) = (GAIN * merit.slope(&x), false);
        for _ in 0..STEPS {
            let Some(y) = descent.step(run, &merit, &x)? else { break };
            if length(&y) > far {
                return Ok(());
            }
            // Ψ may fall without end outside the constraints.
            if merit.violation(&y) > merit.violation(&x).max(INFEASIBILITY * length(&x))
                && length(&x) > 0.0
            {
                merit.raise_penalty();
                x = lower(run, &merit, [&x.point, from]).unwrap_or(x);
                continue;
            }
            run.report(Event::Descent, &y.point, distance(&y.point.x, &x.point.x))?;
            (x, moved) = (y, true);
            if merit.slope(&x) <= enough {
                break;
            }
        }
        let level = saddle.midpoint(x.value);
        let is_back = |run: &Run| x.value + x.rounding() < level && run.cost(&run.best().x) > level;
        match steps::finish(run, &x.point, memory) {
            Err(Stop::Solved)
                if [from, &x.point].iter().any(|x| lagrangian::has_risen(run, x, run.best()))
                    || is_back(run) =>
            {
                run.keep(&x.point);
            }
            ending => ending?,
        }
        let updated = merit.violation(&x) > 0.0;
        merit.update(&x);
        let Some(y) = lower(run, &merit, [&x.point, from]).filter(|_| moved || updated) else {
            break;
        };
        x = y;
    }
    Ok(())
}

/// A change of Ψ may leave the iterate above the start, to which the descent then returns.
fn lower(run: &mut Run, merit: &Augmented, points: [&Point; 2]) -> Option<Iterate> {
    points
        .iter()
        .filter_map(|point| merit.at(run, &point.x))
        .min_by(|a, b| a.value.total_cmp(&b.value))
}
