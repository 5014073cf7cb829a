//! Searches along a step, with plain evaluations of F.

use super::trial::{FAST, Memory, Outcome, SLOW, merit};
use crate::linalg::vector::{assign, norm_of, reset};
use crate::methods::driver::{Flow, Run};
use crate::problem::Point;

/// A step to a bound where F is infinite is first cut to this fraction.
pub(super) const NEARLY: f64 = 0.99;
/// The cosine from which a residual clearly points back along a step.
const BACK: f64 = 0.7;

/// A bisection ends once the residual along the step is this share of that at its ends.
const BISECTED: f64 = 0.1;
/// After so many doublings the factor itself doubles, so as to cross the range of an `f64` quickly.
const DOUBLINGS: i32 = 6;
/// A row has rebounded once it has turned round and is back at this part of its residual, unless that
/// is this small beside its terms.
const REBOUND: f64 = 0.9;
const SETTLED: f64 = 1e-6;

/// Lengthens the step from x to y while the residual falls, but never past the point where it turns
/// round. Tensor steps fall short by a steady factor at a multiple root, and where F is exponential.
///
/// Rows have no common unit, so the norm may not show that one has rebounded. Its variable then stops.
pub(super) fn extend(run: &mut Run, x: &Point, memory: &mut Memory) -> Flow {
    let Memory { trial: y, other: longer, spare, buffers: [magnitudes, sizes], stopped, .. } =
        memory;
    let (n, sign) = (x.x.len(), along(run, x, x, y).signum());
    assign(magnitudes, x.x.iter().map(|x| x.abs()));
    reset(sizes, n, 0.0);
    run.stepper.estimate_sizes(magnitudes, sizes);
    reset(stopped, n, false);
    let mut doublings = 0;
    while sign * along(run, y, x, y) >= 0.0 {
        run.check_time()?;
        let factor = 2f64.powi((doublings - DOUBLINGS).max(1));
        let moved = |i: usize| x.x[i] + factor * (y.x[i] - x.x[i]);
        longer.place(run.problem.geometry, |i| if stopped[i] { y.x[i] } else { moved(i) });
        run.evaluate(longer);
        if !improves(run, longer, y) {
            break;
        }
        let rebounds = |&i: &usize| {
            longer.v[i] * x.v[i].signum() < -(REBOUND * x.v[i].abs()).max(SETTLED * sizes[i])
        };
        if (0..n).filter(rebounds).any(|i| stopped[i]) {
            break;
        } else if (0..n).any(|i| rebounds(&i)) {
            (0..n).filter(rebounds).for_each(|i| stopped[i] = true);
        } else if sign * along(run, longer, x, y) < 0.0 {
            spare.resize(n);
            bisect(run, y, longer, spare)?;
            if improves(run, spare, y) {
                std::mem::swap(y, spare);
            }
            break;
        } else {
            std::mem::swap(y, longer);
            doublings += 1;
        }
    }
    Ok(())
}

fn improves(run: &Run, y: &Point, x: &Point) -> bool {
    y.is_finite() && merit(run, &y.v) < merit(run, &x.v)
}

/// The component of the residual of `at` along the step from x to y. It is negative at x, and for
/// a monotone F it increases along the step.
fn along(run: &Run, at: &Point, x: &Point, y: &Point) -> f64 {
    let scale = &run.stepper.scale;
    let length = scale.distance(&y.x, &x.x);
    let term = |i: usize| scale.row[i] * at.v[i] * ((y.x[i] - x.x[i]) / scale.column[i] / length);
    (0..x.x.len()).map(term).sum()
}

/// Whether the step to y has passed the solution, and reached a place where F is as flat as it was. The residual there
/// clearly points back.
pub(super) fn overshoots(run: &Run, x: &Point, y: &Point, outcome: Outcome) -> bool {
    let Outcome { residual, regularisation, error, at_rounding, .. } = outcome;
    !at_rounding
        && residual > SLOW
        && error > regularisation
        && y.is_finite()
        && along(run, y, x, y) > BACK * run.stepper.scale.residual(&y.v)
        && along(run, x, x, y) < 0.0
}

/// Cuts a step that overshoots back to the fraction t at which the residual turns round. The flag says
/// whether the point there is no worse than x, and has become the trial point.
pub(super) fn turn_back(run: &mut Run, x: &Point, memory: &mut Memory) -> Flow<(f64, bool)> {
    let Memory { trial, other, .. } = memory;
    let t = bisect(run, x, trial, other)?;
    let no_worse = merit(run, &other.v) <= (1.0 + f64::EPSILON.sqrt()) * merit(run, &x.v);
    let taken = other.is_finite() && other.x != x.x && no_worse;
    if taken {
        std::mem::swap(trial, other);
    }
    Ok((if taken { t } else { t.min(0.5) }, taken))
}

/// For a step that overshoots, bisects for the fraction at which the residual turns round, and
/// leaves that point in `probe`. Where F is flat on both sides of a solution, only this sign shows
/// where it is.
fn bisect(run: &mut Run, x: &Point, y: &Point, probe: &mut Point) -> Flow<f64> {
    let ends = [x, y].map(|end| along(run, end, x, y));
    let goal = BISECTED * ends[0].abs().min(ends[1].abs());
    let (mut short, mut long, mut t) = (0.0, 1.0, 1.0);
    for _ in 0..f64::MANTISSA_DIGITS {
        run.check_time()?;
        t = between(short, long);
        probe.place(run.problem.geometry, |i| x.x[i] + t * (y.x[i] - x.x[i]));
        run.evaluate(probe);
        let component = along(run, probe, x, y);
        if component.abs() <= goal {
            break;
        }
        (short, long) = if component * ends[0].signum() > 0.0 { (t, long) } else { (short, t) };
    }
    Ok(t)
}

/// The middle of two fractions on a logarithmic scale, since the one sought may be 1e-100.
fn between(short: f64, long: f64) -> f64 {
    if short > 0.0 {
        short.sqrt() * long.sqrt()
    } else {
        (0.5 * long * long).max(f64::MIN_POSITIVE)
    }
}

/// For a rejected step, finds about the largest fraction t along which the linear model errs by less
/// than half the residual; 0 if there is none. The flag says whether the point there is worth taking, and
/// has become the trial point.
pub(super) fn shorten(run: &mut Run, x: &Point, memory: &mut Memory) -> Flow<(f64, bool)> {
    let Memory { trial: y, other: probe, buffers: [h, slope], .. } = memory;
    assign(h, y.x.iter().zip(&x.x).map(|(y, x)| y - x));
    reset(slope, h.len(), 0.0);
    run.jacobian().apply(h, slope);
    let (start, size) = (merit(run, &x.v), run.stepper.scale.residual(&x.v));
    // `good` passes and `bad` fails.
    let (mut good, mut bad, mut taken) = (0.0, 1.0, false);
    let mut t = if y.is_finite() { 0.5 } else { NEARLY };
    while NEARLY * bad > 2.0 * good && t > f64::MIN_POSITIVE {
        run.check_time()?;
        probe.project(run.problem.geometry, |i| x.x[i] + t * h[i], |_| 0.0);
        run.evaluate(probe);
        // A row that a bound holds at both ends may err freely.
        let rows = (0..h.len()).filter(|&i| probe.v[i] != 0.0 || x.v[i] != 0.0);
        let row = &run.stepper.scale.row;
        let error = norm_of(rows.map(|i| row[i] * (probe.f[i] - x.f[i] - t * slope[i])));
        if probe.is_finite() && error <= 0.5 * size {
            let gains = merit(run, &probe.v) < (1.0 - FAST * t) * start || error <= 0.5 * t * size;
            (good, taken) = (t, probe.x != x.x && gains);
            if taken {
                std::mem::swap(y, probe);
            }
        } else {
            bad = t;
        }
        t = between(good, bad);
    }
    Ok((good, taken))
}
