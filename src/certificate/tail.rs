//! Tells an asymptote from a root, along the direction that F does not determine.
//!
//! Towards a root of multiplicity m, Newton's corrections shrink by the factor 1 − 1/m. Along an
//! exponential tail they do not shrink, and a power of x is such a tail in ln x. So a row is refused
//! if it comes into sight on one side only, and grows exponentially there.

use super::newton::CLEAR;
use super::rows::{LEAST_SIZE, NOISE};
use super::slack::Slack;
use super::{Case, Verdict};
use crate::problem::Point;
use crate::sets::Geometry;

/// The shape of a row is read from a stretch over which it grows by this factor, and the next
/// stretch of the same length. There a tail grows as much again, and a root of multiplicity up to 13
/// less than half as much.
const GROWTH: f64 = 30.0;
/// The most stretches whose shape is read, for each path.
const READINGS: usize = 16;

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

#[derive(Clone, Copy, PartialEq)]
enum Path {
    /// x + td.
    Straight,
    /// x·exp(td/x), which follows variables that grow as powers of each other.
    Geometric,
}

impl Path {
    /// The values of t to try, from about `first` to the end of the range of an `f64`.
    fn grid(self, first: f64) -> impl Iterator<Item = f64> {
        let (first, last) = if self == Self::Straight { (first, 1e300) } else { (0.25, 1024.0) };
        let next = |t: &f64| Some(t * t.sqrt().max(4.0));
        std::iter::successors(Some(first), next).take_while(move |&t| t <= last)
    }

    /// How far the other side must stay out of sight, for a row that comes into sight at t. Much
    /// farther out, the error of the direction would show.
    fn reach(self, t: f64) -> f64 {
        if self == Self::Straight { 64.0 * t.max(1.0) } else { 16.0 }
    }
}

struct Walk<'w, 'a, 'b> {
    case: &'w mut Case<'a>,
    slack: &'w mut Slack<'b>,
    path: Path,
    /// d/|x|, whose greatest entry is ±1.
    rate: Vec<f64>,
}

/// Where a row first comes into sight on one side.
#[derive(Clone, Copy)]
struct Sighting {
    t: f64,
    finite: bool,
}

pub(super) fn search(case: &mut Case, slack: &mut Slack, doubtful: &[usize]) -> Verdict {
    let most = slack.greatest_share().max(f64::MIN_POSITIVE);
    let rate = slack.part.iter().zip(&slack.unit).map(|(part, unit)| part / unit / most).collect();
    let mut walk = Walk { case, slack, path: Path::Straight, rate };
    let mut unseen = vec![true; doubtful.len()];
    for path in [Path::Straight, Path::Geometric] {
        walk.path = path;
        let sides = [1.0, -1.0].map(|side| walk.sightings(side, doubtful));
        let mut suspects = Vec::new();
        for (k, &i) in doubtful.iter().enumerate() {
            for (near, far) in [(sides[0][k], sides[1][k]), (sides[1][k], sides[0][k])] {
                let Some(Sighting { t, .. }) = near else { continue };
                unseen[k] = false;
                // A power also fades as its variable shrinks, but there it has a root at 0.
                let grows = t < 0.0 && walk.rate[i] * walk.case.point.x[i].signum() > -0.25;
                if (path == Path::Straight || grows) && far.is_none_or(|far| !far.finite || far.t.abs() > path.reach(t.abs())) {
                    suspects.push((i, t));
                }
            }
        }
        let resolution = |i: usize| walk.case.terms.least[i] / walk.case.rows.size[i];
        suspects.sort_by(|a, b| resolution(a.0).total_cmp(&resolution(b.0)));
        if let Some(tail) = suspects.iter().take(READINGS).find_map(|&(i, t)| walk.tail(i, t)) {
            return Verdict::Fading(Box::new(tail));
        }
    }
    // A row that has underflowed is believed only if it was seen to have a root.
    let lost = |i: usize| walk.case.terms.least[i] == 0.0 && walk.case.terms.size[i] < LEAST_SIZE;
    let blind = doubtful.iter().zip(unseen).any(|(&i, unseen)| unseen && lost(i));
    if blind { Verdict::Unsolved(f64::INFINITY) } else { Verdict::Solved }
}

impl Walk<'_, '_, '_> {
    fn point(&mut self, t: f64) -> Point {
        let (x, unit, rate) = (&self.case.point.x, &self.slack.unit, &self.rate);
        let path = self.path;
        self.case.probe(|i| match path {
            Path::Straight => x[i] + t * rate[i] * unit[i],
            Path::Geometric => x[i] * (t * rate[i] * x[i].signum()).exp(),
        })
    }

    fn responses(&self, y: &Point) -> Vec<f64> {
        (0..y.x.len()).map(|i| self.case.response(y, i)).collect()
    }

    /// The filtered response of row i at t. It is infinite where F is not finite.
    fn height(&mut self, i: usize, t: f64) -> f64 {
        let y = self.point(t);
        if !y.is_finite() {
            return f64::INFINITY;
        }
        let mut responses = self.responses(&y);
        self.slack.filter(&mut responses);
        responses[i].abs()
    }

    /// A row is in sight once it is clear of its rounding error, and has turned round or grown.
    fn sightings(&mut self, side: f64, rows: &[usize]) -> Vec<Option<Sighting>> {
        let mut found = vec![None; rows.len()];
        for t in self.path.grid((self.slack.share / CLEAR).clamp(f64::EPSILON, 1e-3)) {
            let (t, y) = (side * t, self.point(side * t));
            if !y.is_finite() {
                let overflow = y.x.iter().any(|y| !y.is_finite());
                let sighting = (!overflow).then_some(Sighting { t, finite: false });
                return found.into_iter().map(|found| found.or(sighting)).collect();
            }
            let (sizes, mut responses) = (self.case.sizes(&y), self.responses(&y));
            let (here, f) = (&self.case.rows.residual, &self.case.point.f);
            let in_sight = |i: usize, response: f64| {
                let noise = NOISE * (sizes[i] + (here[i] - f[i]).abs() + LEAST_SIZE);
                let turned = response.signum() != here[i].signum();
                response.abs() > CLEAR * if turned { noise } else { noise.max(here[i].abs()) }
            };
            if rows.iter().zip(&found).any(|(&i, at)| at.is_none() && in_sight(i, responses[i])) {
                self.slack.filter(&mut responses);
                for (&i, at) in rows.iter().zip(&mut found) {
                    *at = at.or(in_sight(i, responses[i]).then_some(Sighting { t, finite: true }));
                }
            }
            if found.iter().all(Option::is_some) {
                break;
            }
        }
        found
    }

    /// Bisects between `below` and `above` for the first t at which row i reaches `level`.
    fn crossing(&mut self, i: usize, level: f64, mut below: f64, mut above: f64) -> (f64, f64) {
        let mut height = f64::INFINITY;
        for _ in 0..f64::MANTISSA_DIGITS + 11 {
            let t = 0.5 * (below + above);
            match self.height(i, t) {
                found if found < level => below = t,
                found => (above, height) = (t, found),
            }
            if height <= 1.1 * level {
                break;
            }
        }
        (above, height)
    }

    /// The tail of row i, which is in sight at t = `near`, if it has one.
    fn tail(&mut self, i: usize, near: f64) -> Option<Tail> {
        let far = -near.signum() * self.path.reach(near.abs()) / 4.0;
        let (rows, x) = (self.case.rows, &self.case.point.x);
        let least = (CLEAR * NOISE * rows.size[i]).max(rows.residual[i].abs() / GROWTH.powi(2));
        let level = least.max(2.0 * self.height(i, far).min(rows.error(i)));
        let (first, low) = self.crossing(i, level, far, near);
        // Doubling the stretch finds a point that is high enough.
        let stretches = (0..f64::MANTISSA_DIGITS as i32).map(|k| 2f64.powi(k - 20));
        let mut ends = stretches.map(|stretch| first + stretch * near);
        let end = ends.find(|&t| self.height(i, t) >= GROWTH * low)?;
        let (second, middle) = self.crossing(i, GROWTH * low, first, end);
        let high = self.height(i, 2.0 * second - first);
        if !(high.is_finite() && high / middle > 0.5 * middle / low) {
            return None;
        }
        let (inside, outside) = (self.point(2.0 * second - first), self.point(far));
        let mut responses = self.responses(&inside);
        self.slack.filter(&mut responses);
        let pushes_out = responses[i] * (inside.x[i] - outside.x[i]).signum() > 0.0;
        // Where the set stops a variable that F pushes outwards, that is its solution.
        let stopped = outside.x[i] == x[i] && inside.x[i] != x[i];
        (!(stopped && pushes_out)).then_some(Tail {
            inside: inside.x,
            outside: outside.x,
            pushes_out,
        })
    }
}
