//! Searches along a step, with plain evaluations of F.

use crate::linalg::vector::{assign, norm_of, reset};
use crate::methods::{Flow, Run};
use crate::problem::Point;

/// A step to a bound where F is infinite is first cut to this fraction.
pub(super) const NEARLY: f64 = 0.99;
/// The cosine from which a residual clearly points back along a step.
pub(super) const BACK: f64 = 0.7;

/// The scaled norm of a residual, less its rounding error, which no step can remove.
pub(super) fn merit(run: &Run, v: &[f64]) -> f64 {
    let (scale, noise) = (&run.stepper.scale, run.noise());
    if noise.is_empty() {
        return scale.residual(v);
    }
    norm_of((0..v.len()).map(|i| scale.row[i] * (v[i].abs() - noise[i]).max(0.0)))
}

/// Whether the residual at x, or the step to y, is lost in the rounding of the largest terms.
pub(super) fn is_noise(run: &Run, x: &Point, y: &Point) -> bool {
    let scale = &run.stepper.scale;
    let level = 16.0 * scale.residual(run.noise());
    scale.residual(&x.v) <= level && scale.residual(&y.v) <= 100.0 * level
}

/// Whether y is so large that rounding there comes near the residual at x.
pub(super) fn is_blurred(run: &Run, x: &Point, y: &Point) -> bool {
    1e-12 * run.stepper.scale.length(&y.x) > run.stepper.scale.residual(&x.v)
}

/// Lengthens the step from x to y while the residual falls. Tensor steps fall short by a steady
/// factor at a multiple root, and where F grows exponentially.
pub(super) fn extend(run: &mut Run, x: &Point, y: &mut Point, spare: &mut Point) -> Flow {
    let mut k = 0;
    loop {
        run.check_time()?;
        // Doubling alone would take a thousand evaluations to cross the range of an `f64`.
        let factor = 2f64.powi((k - 6).max(1));
        spare.place(run.problem.geometry, |i| x.x[i] + factor * (y.x[i] - x.x[i]));
        run.evaluate(spare);
        if !(spare.is_finite() && merit(run, &spare.v) < merit(run, &y.v)) {
            break;
        }
        std::mem::swap(y, spare);
        k += 1;
    }
    if k > 0 && overshoots(run, x, y, BACK) {
        bisect(run, x, y, spare)?;
        if spare.is_finite() && merit(run, &spare.v) < merit(run, &y.v) {
            std::mem::swap(y, spare);
        }
    }
    Ok(())
}

/// The component of the residual of `at` along the step from x to y. It is negative at x, and for
/// a monotone F it increases along the step.
fn along(run: &Run, at: &Point, x: &Point, y: &Point) -> f64 {
    let scale = &run.stepper.scale;
    let length = scale.distance(&y.x, &x.x);
    let term = |i: usize| scale.row[i] * at.v[i] * ((y.x[i] - x.x[i]) / scale.column[i] / length);
    (0..x.x.len()).map(term).sum()
}

/// Whether the residual at y points back along the step from x, with at least this cosine.
pub(super) fn overshoots(run: &Run, x: &Point, y: &Point, cosine: f64) -> bool {
    y.is_finite()
        && along(run, y, x, y) > cosine * run.stepper.scale.residual(&y.v)
        && along(run, x, x, y) < 0.0
}

/// For a step that overshoots, bisects for the fraction at which the residual turns round, and
/// leaves that point in `probe`. Where F is flat on both sides of a solution, only this sign shows
/// where it is.
pub(super) fn bisect(run: &mut Run, x: &Point, y: &Point, probe: &mut Point) -> Flow<f64> {
    let goal = 0.1 * along(run, y, x, y).min(-along(run, x, x, y));
    let (mut short, mut long, mut t) = (0.0, 1.0, 1.0);
    for _ in 0..48 {
        run.check_time()?;
        t = between(short, long);
        probe.place(run.problem.geometry, |i| x.x[i] + t * (y.x[i] - x.x[i]));
        run.evaluate(probe);
        let component = along(run, probe, x, y);
        if component.abs() <= goal {
            break;
        }
        (short, long) = if component < 0.0 { (t, long) } else { (short, t) };
    }
    Ok(t)
}

/// The middle of two fractions on a logarithmic scale, since the one sought may be 1e-100.
fn between(short: f64, long: f64) -> f64 {
    if short > 0.0 { short.sqrt() * long.sqrt() } else { (0.5 * long * long).max(1e-301) }
}

/// For a rejected step from x to y, finds about the largest fraction t along which the linear
/// model errs by less than half the residual; 0 if there is none. If the point there is worth
/// taking, it replaces y and the flag is set.
pub(super) fn shorten(
    run: &mut Run,
    x: &Point,
    y: &mut Point,
    probe: &mut Point,
    [h, slope]: &mut [Vec<f64>; 2],
) -> Flow<(f64, bool)> {
    assign(h, y.x.iter().zip(&x.x).map(|(y, x)| y - x));
    reset(slope, h.len(), 0.0);
    run.stepper.expansion.jacobian.apply(h, slope);
    let (start, size) = (merit(run, &x.v), run.stepper.scale.residual(&x.v));
    // `good` passes and `bad` fails.
    let (mut good, mut bad, mut taken) = (0.0, 1.0, false);
    let mut t = if y.is_finite() { 0.5 } else { NEARLY };
    while bad > 2.1 * good && t > 1e-300 {
        run.check_time()?;
        probe.project(run.problem.geometry, |i| x.x[i] + t * h[i], |_| 0.0);
        run.evaluate(probe);
        // A row that a bound holds at both ends may err freely.
        let rows = (0..h.len()).filter(|&i| probe.v[i] != 0.0 || x.v[i] != 0.0);
        let row = &run.stepper.scale.row;
        let error = norm_of(rows.map(|i| row[i] * (probe.f[i] - x.f[i] - t * slope[i])));
        let falls = probe.is_finite() && merit(run, &probe.v) < (1.0 - 0.1 * t) * start;
        if probe.is_finite() && error <= 0.5 * size || falls && t >= 0.25 {
            let moved = probe.x != x.x;
            (good, taken) = (t, moved && t >= 0.01 && (falls || error <= 0.5 * t * size));
            if taken {
                std::mem::swap(y, probe);
            }
            if !moved && bad < 8.0 * t {
                return Ok((0.0, false));
            }
        } else {
            bad = t;
        }
        t = between(good, bad);
    }
    Ok((good, taken))
}
