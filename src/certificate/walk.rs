//! Probes F along the direction that it does not determine.

use super::Case;
use super::rows::{CLEAR, LEAST_SIZE, NOISE};
use super::slack::Slack;
use crate::problem::Point;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Path {
    /// x + td.
    Straight,
    /// x + (t + centre − 1)d, which resolves what lies near 0 when x is far out.
    Centred,
    /// x·exp(td/x), which follows variables that grow as powers of each other. None shrinks as t grows.
    Geometric,
}

impl Path {
    /// The values of t to try, from about `first` to the end of the range of an `f64`.
    fn grid(self, first: f64) -> impl Iterator<Item = f64> {
        let (first, last) = if self != Self::Geometric { (first, 1e300) } else { (0.25, 1024.0) };
        let next = |t: &f64| Some(t * t.sqrt().max(4.0));
        std::iter::successors(Some(first), next).take_while(move |&t| t <= last)
    }

    /// How far the other side must stay out of sight, for a row that comes into sight at t. Much
    /// farther out, the error of the direction would show.
    pub fn reach(self, t: f64) -> f64 {
        if self != Self::Geometric { 64.0 * t.abs().max(1.0) } else { 16.0 }
    }
}

pub(super) struct Walk<'w, 'a, 'b> {
    pub case: &'w mut Case<'a>,
    slack: &'w mut Slack<'b>,
    pub path: Path,
    /// d/|x|, whose greatest entry is ±1.
    pub rate: Vec<f64>,
    centre: f64,
}

/// Where a row first comes into sight on one side.
#[derive(Clone, Copy)]
pub(super) struct Sighting {
    pub t: f64,
    pub finite: bool,
}

impl<'w, 'a, 'b> Walk<'w, 'a, 'b> {
    pub fn new(case: &'w mut Case<'a>, slack: &'w mut Slack<'b>) -> Self {
        let most = slack.greatest_share().max(f64::MIN_POSITIVE);
        let rate = slack.part.iter().zip(&slack.unit).map(|(part, unit)| part / unit / most);
        Self { rate: rate.collect(), case, slack, path: Path::Straight, centre: 0.0 }
    }

    pub fn point(&mut self, t: f64) -> Point {
        let (x, unit, rate) = (&self.case.point.x, &self.slack.unit, &self.rate);
        let (path, centre) = (self.path, self.centre);
        self.case.probe(|i| match path {
            Path::Straight => x[i] + t * rate[i] * unit[i],
            Path::Centred => (x[i] - rate[i] * unit[i]) + (t + centre) * rate[i] * unit[i],
            Path::Geometric => x[i] * (t * (rate[i] * x[i].signum()).max(0.0)).exp(),
        })
    }

    /// Makes t = 0 a point at which row i is out of sight, as it is at x. Where it is in sight at the origin,
    /// that is the first power of 2 on the way from there to x.
    pub fn centre_on(&mut self, i: usize) {
        self.centre = 0.0;
        let level = 2.0 * self.case.rows.residual[i].abs();
        let centred = self.path == Path::Centred;
        let mut in_sight = |t: f64| {
            let (height, floor) = self.height(i, t);
            height >= level.max(floor)
        };
        if centred && in_sight(0.0) {
            let powers = Vec::from_iter((f64::MIN_EXP..0).map(|k| 2f64.powi(k)));
            self.centre = *powers.get(powers.partition_point(|&t| in_sight(t))).unwrap_or(&1.0);
        }
    }

    /// The residual at y, less what a small move across the path would remove.
    pub fn responses(&mut self, y: &Point) -> Vec<f64> {
        let mut responses = Vec::from_iter((0..y.x.len()).map(|i| self.case.response(y, i)));
        self.slack.filter(self.case, &mut responses);
        responses
    }

    /// The rounding error of the response of row i, where its terms have this size.
    fn noise(&self, i: usize, size: f64) -> f64 {
        NOISE * (size + (self.case.rows.residual[i] - self.case.point.f[i]).abs() + LEAST_SIZE)
    }

    /// The response of row i at t, and the least that would be in sight there. It is infinite where F
    /// is not finite.
    pub fn height(&mut self, i: usize, t: f64) -> (f64, f64) {
        let y = self.point(t);
        if !y.is_finite() {
            return (f64::INFINITY, 0.0);
        }
        let size = self.case.terms_at(&y).size[i];
        (self.responses(&y)[i].abs(), CLEAR * self.noise(i, size))
    }

    /// A row is in sight once it is clear of its rounding error, and has turned round or grown.
    pub fn sightings(&mut self, side: f64, rows: &[usize]) -> Vec<Option<Sighting>> {
        let mut found = vec![None; rows.len()];
        for t in self.path.grid((self.slack.share / CLEAR).clamp(f64::EPSILON, 1e-3)) {
            let (t, y) = (side * t, self.point(side * t));
            if !y.is_finite() {
                let overflow = y.x.iter().any(|y| !y.is_finite());
                let sighting = (!overflow).then_some(Sighting { t, finite: false });
                return found.into_iter().map(|found| found.or(sighting)).collect();
            }
            let sizes = self.case.terms_at(&y).size;
            let noise = Vec::from_iter((0..sizes.len()).map(|i| self.noise(i, sizes[i])));
            let here = &self.case.rows.residual;
            let in_sight = |i: usize, response: f64| {
                let turned = response.signum() != here[i].signum();
                response.abs() > CLEAR * if turned { noise[i] } else { noise[i].max(here[i].abs()) }
            };
            let mut open = rows.iter().zip(&found).filter(|(_, at)| at.is_none());
            if open.any(|(&i, _)| in_sight(i, self.case.response(&y, i))) {
                let responses = self.responses(&y);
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

    /// Bisects for the t at which row i is in sight and reaches `level`, between `below`, which is 0 or on their side, and the first of the `ends` that
    /// is high enough. Gives t and the height there.
    pub fn rise(
        &mut self,
        i: usize,
        level: f64,
        mut below: f64,
        mut ends: impl Iterator<Item = f64>,
    ) -> Option<(f64, f64)> {
        let mut reached = |t: f64| {
            let (height, floor) = self.height(i, t);
            (height >= level.max(floor)).then_some((t, height, height / level.max(floor)))
        };
        let (mut above, mut height, mut excess) = ends.find_map(&mut reached)?;
        for k in 0..u64::BITS as i32 {
            if excess <= 1.5 {
                break;
            }
            // On a logarithmic scale, since t may be 10⁻¹⁰⁰.
            let t = if below == 0.0 {
                above * 0.5f64.powi(k * k + 1)
            } else {
                below * (above / below).sqrt()
            };
            match reached(t) {
                Some(found) => (above, height, excess) = found,
                None => below = t,
            }
        }
        Some((above, height))
    }
}
