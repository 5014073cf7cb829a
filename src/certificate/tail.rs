//! Tells an asymptote from a root, where the residual is lost in rounding or has underflowed.
//!
//! Along the direction that F does not determine, a row leaves a root like a power of the distance. It
//! leaves a tail exponentially, and a power of x is such a tail in ln x.

use super::Case;
use super::rows::{CLEAR, LEAST_SIZE};
use super::slack::Slack;
use super::walk::{Path, Sighting, Walk};
use crate::sets::Geometry;

/// The shape of a row is read from a stretch over which it grows by one of these factors g, and the
/// next stretch of the same length. Each short reading starts where the last ended, so that one falls
/// between the changes from one tail to a steeper one. The long reading sees through ripples.
const GROWTHS: [f64; 5] = [SHORT, SHORT, 3e3, SHORT, SHORT];
const SHORT: f64 = 30.0;
/// Over the second stretch a tail grows as much again, and a root of multiplicity up to 13 by less
/// than this power of g.
const STEADY: f64 = 0.8;
/// Over each half of a stretch it grows by at least this power, unlike a straight line with a kink.
const EVEN: f64 = 0.3;
/// A tail comes into sight at no more than this multiple of the error. A row that does so higher up has
/// other terms that grow.
const FAINT: f64 = 1e4;
/// The most rows whose shape is read, for each path.
const READINGS: usize = 8;

/// An asymptote, or a tail that a bound cuts off.
#[derive(Debug)]
pub(crate) struct Tail {
    /// The last point at which F is in sight.
    pub inside: Vec<f64>,
    /// A point far out.
    pub outside: Vec<f64>,
    /// Whether F pushes outwards. If not, it is not monotone, and a root may lie farther in.
    pub pushes_out: bool,
}

impl Tail {
    /// The point at which bounds cut the tail off, if they do.
    pub fn end(&self, set: &Geometry) -> Option<Vec<f64>> {
        let mut end = self.outside.clone();
        for (j, (end, inside)) in end.iter_mut().zip(&self.inside).enumerate() {
            let bound = if *end > *inside { set.upper[j] } else { set.lower[j] };
            if (*end - inside).abs() > 0.5 * inside.abs().min(end.abs()) && bound.is_finite() {
                *end = bound;
            }
        }
        let stopped =
            |j: usize| end[j] != self.inside[j] && [set.lower[j], set.upper[j]].contains(&end[j]);
        (!set.blocks.is_empty() || (0..end.len()).any(stopped)).then_some(end)
    }
}

pub(super) fn search(case: &mut Case, slack: &mut Slack, doubtful: &[usize]) -> Option<Tail> {
    // A polynomial has no tail along a straight line.
    let paths: &[Path] = match slack.linear.is_polynomial() {
        true => &[Path::Geometric],
        false => &[Path::Straight, Path::Geometric, Path::Centred],
    };
    let walk = &mut Walk::new(case, slack);
    let (blind, seeing): (Vec<usize>, _) = doubtful.iter().partition(|&&i| walk.case.blind[i]);
    underflow(walk, &blind).or_else(|| {
        paths.iter().find_map(|&path| {
            walk.path = path;
            cancellation(walk, &seeing)
        })
    })
}

/// A row that has underflowed is on a tail, whatever its shape.
fn underflow(walk: &mut Walk, rows: &[usize]) -> Option<Tail> {
    if rows.is_empty() {
        return None;
    }
    let [inwards, outwards] = [-1.0, 1.0].map(|side| walk.sightings(side, rows));
    rows.iter().enumerate().find_map(|(k, &i)| {
        let nearer = |a: &Sighting, b: &Sighting| a.t.abs().total_cmp(&b.t.abs());
        let Some(near) = [inwards[k], outwards[k]].into_iter().flatten().min_by(nearer) else {
            let (inside, outside) = (walk.case.point.x.clone(), walk.point(1.0).x);
            return Some(Tail { inside, outside, pushes_out: true });
        };
        let edge = walk.rise(i, 0.0, 0.0, [near.t].into_iter());
        let edge = edge.map_or(near.t, |(t, _)| t);
        let far = -near.t.signum() * walk.path.reach(near.t) / 4.0;
        between(walk, i, edge, far).or_else(|| {
            // A product keeps its sign when it underflows, and so shows a factor that has turned round.
            let zero = (1..12)
                .rev()
                .map(|k| walk.point(edge - edge * 0.5f64.powi(k)))
                .find(|y| y.f[i] == 0.0)?;
            let (outside, here) = (walk.case.point.x.clone(), walk.case.point.f[i]);
            let turned = zero.f[i].is_sign_negative() != here.is_sign_negative();
            turned.then_some(Tail { inside: zero.x, outside, pushes_out: false })
        })
    })
}

/// A tail in a row whose terms cancel.
fn cancellation(walk: &mut Walk, rows: &[usize]) -> Option<Tail> {
    if rows.is_empty() {
        return None;
    }
    let (path, sides) = (walk.path, [1.0, -1.0].map(|side| walk.sightings(side, rows)));
    let mut suspects = Vec::new();
    for (k, &i) in rows.iter().enumerate() {
        for (near, far) in [(sides[0][k], sides[1][k]), (sides[1][k], sides[0][k])] {
            let Some(Sighting { t, .. }) = near else { continue };
            // A power also fades as its variable shrinks, but there it has a root at 0.
            let open = far.is_none_or(|far| !far.finite || far.t.abs() > path.reach(t));
            // The error of the direction may bring the other side into sight, but later than a root would.
            // It may be sooner where the residual is too faint for Newton's correction to have judged it.
            let clear = walk.case.rows.is_clear(i, walk.case.rows.residual[i] / (CLEAR * CLEAR));
            let wide = far.is_some_and(|far| {
                far.t.abs().max(t.abs()) > CLEAR.recip() && (far.t.abs() > t.abs() || !clear)
            });
            if open && (path == Path::Straight || t < 0.0) {
                suspects.push((i, t, -t.signum() * path.reach(t) / 4.0));
            } else if wide && path == Path::Straight {
                suspects.push((i, t, 0.0));
            }
        }
    }
    // The nearest first: far out, the error of the direction brings any row into sight.
    suspects.sort_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
    suspects.iter().take(READINGS).find_map(|&(i, near, far)| {
        walk.centre_on(i);
        // A term that has underflowed here, and is back where the row comes into sight, needs no reading.
        let revives = far != 0.0 && walk.case.terms.is_out_of_range(i) && {
            let y = walk.point(near);
            y.is_finite() && !walk.case.terms_at(&y).is_out_of_range(i)
        };
        let inside = if revives { near } else { onset(walk, i, near)? };
        between(walk, i, inside, if far == 0.0 { -inside } else { far })
    })
}

/// If row i grows exponentially on its way to t = `near`, a t at which it is in full sight.
fn onset(walk: &mut Walk, i: usize, near: f64) -> Option<f64> {
    let level = (2.0 * walk.case.rows.residual[i].abs()).min(walk.height(i, near).0);
    let mut from = walk.rise(i, level, 0.0, [near].into_iter())?;
    // A zero whose terms cannot be told, as in a black box, has no known error.
    let (size, least) = (walk.case.terms.size[i], walk.case.terms.least[i]);
    let is_known = size >= LEAST_SIZE || least == f64::INFINITY;
    if is_known && from.1 > FAINT * walk.case.rows.error(i) {
        return None;
    }
    GROWTHS.into_iter().find_map(|growth| {
        let (first, low) = from;
        let ends = (-10..16).map(|k| first + 4f64.powi(k) * near);
        let (second, middle) = walk.rise(i, growth * low, first, ends)?;
        // A row that comes into sight only far higher up has other terms that grow.
        if middle > FAINT * growth * low {
            return None;
        }
        from = if growth == SHORT { (second, middle) } else { from };
        let [early, late, high] =
            [0.5, 1.5, 2.0].map(|k| walk.height(i, first + k * (second - first)).0);
        let grows = |from: f64, to: f64, power: f64| to / from > (middle / low).powf(power);
        let even = [low, early, middle, late, high].windows(2).all(|h| grows(h[0], h[1], EVEN));
        (high.is_finite() && even && grows(middle, high, STEADY)).then_some(second)
    })
}

/// The tail of row i between two values of t. There is none where the set stops a variable that F
/// pushes outwards, since that is its solution.
fn between(walk: &mut Walk, i: usize, inside: f64, outside: f64) -> Option<Tail> {
    let (inside, outside, x) = (walk.point(inside), walk.point(outside), &walk.case.point.x);
    let responses = walk.responses(&inside);
    let stopped = outside.x[i] == x[i] && inside.x[i] != x[i];
    let pushes_out = if stopped {
        responses[i] * (inside.x[i] - x[i]).signum() > 0.0
    } else {
        let alike = (0..x.len()).filter(|&j| walk.case.blind[j] == walk.case.blind[i]);
        alike.map(|j| responses[j] * (inside.x[j] - outside.x[j])).sum::<f64>() > 0.0
    };
    (!(stopped && pushes_out)).then_some(Tail { inside: inside.x, outside: outside.x, pushes_out })
}
