//! The first iterate of the interior-point method.
//!
//! Each pair is smoothed to s·z = δ². A δ below the length of the step makes every iteration short, and one
//! above it costs only a few long ones.

use super::pair::{Limit, Pair};
use super::{FINISH, InteriorPoint};
use crate::linalg::vector::{assign, distance, norm_of, reset};
use crate::sets::{Barrier, Geometry};
use crate::step::search::Iterate;
use crate::step::subproblem::Subproblem;

/// δ is this multiple of the step that is expected, and at least this share of x.
const DELTA: (f64, f64) = (3.0, 1e-10);
/// The spring on a free variable, which only keeps the system regular.
const SLACK_SPRING: f64 = 1e-8;
/// The δ of x and that of the multipliers differ by at most this factor.
const BALANCE: f64 = 1e3;

/// The s > 0 with s − z = gap and s·z = δ².
fn smooth(gap: f64, delta: f64) -> f64 {
    let larger = 0.5 * (gap.abs() + norm_of([gap, 2.0 * delta].into_iter()));
    if gap > 0.0 { larger } else { delta * (delta / larger) }
}

/// The sign of the nearer bound, which is 1 for the lower, and the distance from it.
fn nearer(y: f64, [lower, upper]: [f64; 2]) -> (f64, f64) {
    if y - lower <= upper - y { (1.0, y - lower) } else { (-1.0, upper - y) }
}

fn is_bounded(set: &Geometry, i: usize) -> bool {
    set.lower[i] < set.upper[i] && (set.lower[i].is_finite() || set.upper[i].is_finite())
}

impl InteriorPoint {
    /// `reach` is a length of step that has been seen to matter. `at` is overwritten.
    pub fn start(&mut self, sub: &mut Subproblem, at: &mut Iterate, reach: f64) {
        let set = sub.geometry;
        self.apart = !sub.scale.multipliers.is_empty() && set.blocks.is_empty();
        if !(self.apart && sub.unknown_multipliers() > 0 && self.start_by_springs(sub, at)) {
            self.start_at_centre(sub, reach, false);
        }
    }

    fn clear(&mut self, set: &Geometry, product: f64) {
        (self.short_steps, self.paused) = (0, false);
        (self.first_mean, self.next_finish) = (product, FINISH * product);
        self.pairs.clear();
        reset(&mut self.multipliers, set.blocks.len(), 0.0);
        reset(&mut self.defects, set.blocks.len(), 0.0);
    }

    /// Puts variable i at this distance from the bound of this sign, and adds its pairs.
    fn bind(
        &mut self,
        sub: &Subproblem,
        i: usize,
        [lower, upper]: [f64; 2],
        (sign, slack): (f64, f64),
        scale: f64,
    ) {
        let slack = slack.min(0.5 * (upper - lower));
        self.y[i] = if sign > 0.0 { lower + slack } else { upper - slack };
        for (sign, slack) in [(sign, slack), (-sign, upper - lower - slack)] {
            let (limit, reversed) =
                (Limit::Bound { i: i as u32, sign: sign as f32 }, sub.scale.is_multiplier(i));
            self.pairs.extend(
                slack
                    .is_finite()
                    .then(|| Pair::new(limit, reversed, scale, slack, self.first_mean)),
            );
        }
    }

    /// Starts from the centre. A simplex keeps its total only if the start must be `inside` the set.
    pub(super) fn start_at_centre(&mut self, sub: &Subproblem, reach: f64, inside: bool) {
        let (centre, set, unit, c, n) =
            (sub.model.centre, sub.geometry, &sub.scale.column, &sub.c, sub.dim());
        let asked = (0..n).map(|i| centre.v[i].abs() / (c[i] * unit[i])).fold(0.0, f64::max);
        let least =
            (DELTA.1 * sub.scale.length(&centre.x)).max(f64::MIN_POSITIVE.sqrt() / f64::EPSILON);
        let delta = (DELTA.0 * asked).max(reach).max(least);
        let weight = |i: usize| (c[i] * unit[i] * unit[i]).recip();
        self.clear(set, delta * delta);
        self.y.clone_from(&centre.x);
        let mut push = std::mem::take(&mut self.rhs);
        push.clone_from(&centre.f);
        let slack = |i: usize, bounds: [f64; 2], push: &[f64]| {
            let (sign, room) = nearer(centre.x[i], bounds);
            let held = if room == 0.0 { (sign * push[i]).max(0.0) } else { 0.0 };
            (sign, smooth(room - held / c[i], delta * unit[i]))
        };
        for (b, block) in set.blocks.iter().enumerate() {
            let (range, first) = (block.range.clone(), block.range.start);
            match block.shape().barrier() {
                Some(Barrier::Simplex { .. }) => {
                    block.shape().remove_level(&mut push[range], &|i| centre.x[first + i] == 0.0);
                    self.multipliers[b] = push[first] - centre.f[first];
                }
                Some(Barrier::Ball { center, radius }) => {
                    let force = distance(&centre.f[range.clone()], &centre.v[range.clone()]);
                    let gap = radius - distance(&centre.x[range], center) - force / c[first];
                    let slack = smooth(gap, delta * unit[first]).min(0.5 * radius);
                    let pair = Pair::new(
                        Limit::Ball { block: b as u32 },
                        false,
                        weight(first),
                        slack,
                        delta * delta,
                    );
                    self.multipliers[b] = self.pairs.push_mut(pair).dual;
                }
                None => {}
            }
        }
        for i in set.boxed().filter(|&i| is_bounded(set, i)) {
            let bounds = [set.lower[i], set.upper[i]];
            self.bind(sub, i, bounds, slack(i, bounds, &push), weight(i));
        }
        for block in &set.blocks {
            let (Some(Barrier::Simplex { total }), bounds) =
                (block.shape().barrier(), [0.0, f64::INFINITY])
            else {
                continue;
            };
            let slacks = block.range.clone().map(|i| slack(i, bounds, &push).1);
            let share = if inside { total / slacks.clone().sum::<f64>() } else { 1.0 };
            block
                .range
                .clone()
                .zip(slacks)
                .for_each(|(i, slack)| self.bind(sub, i, bounds, (1.0, share * slack), weight(i)));
        }
        self.rhs = push;
    }

    /// Mehrotra's start for a problem with multipliers, whose size the centre does not show: the solution
    /// with springs in place of the bounds, moved inside by as much as it violates them.
    ///
    /// x and the multipliers have a δ each, in units in which the system is symmetric.
    fn start_by_springs(&mut self, sub: &mut Subproblem, at: &mut Iterate) -> bool {
        let (centre, set, n) = (sub.model.centre, sub.geometry, sub.dim());
        at.length = 0.0;
        sub.linearise(at, false, |_, c, face| {
            assign(&mut face.fixed, set.lower.iter().zip(&set.upper).map(|(l, u)| l == u));
            assign(
                &mut face.diagonal,
                (0..n).map(|i| if is_bounded(set, i) { c[i] } else { SLACK_SPRING * c[i] }),
            );
            face.border.clear(n);
            true
        });
        let mut h = Vec::from_iter(centre.f.iter().map(|f| -f));
        if !sub.solve(&mut h, 1.0) {
            return false;
        }
        let uneven = Some(&sub.model.expansion.jacobian).filter(|a| !a.has_symmetric_sizes());
        let balancing = uneven.and_then(|a| a.balancing()).unwrap_or_else(|| vec![1.0; n]);
        let root = |i: usize| (balancing[i] * sub.c[i]).sqrt();
        // The side of each bounded variable, its sign, and its slack and dual in those units.
        let pairs = Vec::from_iter((0..n).filter(|&i| is_bounded(set, i)).map(|i| {
            let ((sign, room), root) =
                (nearer(centre.x[i] + h[i], [set.lower[i], set.upper[i]]), root(i));
            (i, usize::from(sub.scale.is_multiplier(i)), sign, [room * root, -sign * h[i] * root])
        }));
        let sizes = [0, 1].map(|k| {
            let values = pairs.iter().map(|&(_, side, _, both)| both[usize::from(side != k)]);
            let worst = values.clone().fold(0.0, |worst, value| (-value).max(worst));
            DELTA.0 * worst + values.map(f64::abs).sum::<f64>() / pairs.len() as f64
        });
        let delta = sizes.map(|size| size.max(sizes[0].max(sizes[1]) / BALANCE));
        if !(delta[0] * delta[1]).is_normal() {
            return false;
        }
        self.clear(set, delta[0] * delta[1]);
        // The worst violation has set δ, so the products have farther to fall.
        self.next_finish *= FINISH.sqrt();
        assign(&mut self.y, centre.x.iter().zip(h).map(|(x, h)| x + h));
        for (i, side, sign, [slack, dual]) in pairs {
            let slack =
                smooth(slack / delta[side] - dual / delta[1 - side], 1.0) * delta[side] / root(i);
            self.bind(sub, i, [set.lower[i], set.upper[i]], (sign, slack), balancing[i]);
        }
        true
    }
}
