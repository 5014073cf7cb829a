//! The first iterate of the interior-point method.

use super::pair::{Limit, Pair};
use super::{FINISH, InteriorPoint};
use crate::linalg::vector::{distance, reset};
use crate::sets::Barrier;
use crate::step::subproblem::Subproblem;

/// δ is this multiple of the step that the residual asks for, and at least this share of x.
const DELTA: (f64, f64) = (3.0, 1e-10);

impl InteriorPoint {
    /// Starts from the centre, with each pair smoothed to s·z = δ². A δ below the length of the
    /// step makes every iteration short, and one above it costs only a few long ones.
    pub fn start(&mut self, sub: &Subproblem) {
        let (centre, geometry, scale, c) = (sub.model.centre, sub.geometry, sub.scale, &sub.at.c);
        let n = sub.dim();
        let asked =
            (0..n).map(|i| centre.v[i].abs() / (c[i] * scale.column[i])).fold(0.0, f64::max);
        let least =
            (DELTA.1 * scale.length(&centre.x)).max(f64::MIN_POSITIVE.sqrt() / f64::EPSILON);
        let delta = (DELTA.0 * asked).max(sub.reach).max(least);
        let Self { y, pairs, multipliers, rhs: push, spare: (_, lower), .. } = self;
        y.clone_from(&centre.x);
        lower.clone_from(&geometry.lower);
        push.clone_from(&centre.f);
        pairs.clear();
        reset(multipliers, geometry.blocks.len(), 0.0);
        let weight = |i: usize| (c[i] * scale.column[i].powi(2)).recip();
        let mut pair = |limit, slack: f64, scale: f64| {
            let pair = Pair::new(limit, scale, slack, delta * delta);
            pairs.push(pair);
            pair.dual
        };
        // The s > 0 with s − z = gap and s·z = δ², in the units of x.
        let smooth = |gap: f64, i: usize| {
            let delta = delta * scale.column[i];
            let larger = 0.5 * (gap.abs() + gap.hypot(2.0 * delta));
            if gap > 0.0 { larger } else { delta * (delta / larger) }
        };
        for (b, block) in geometry.blocks.iter().enumerate() {
            let (range, first) = (block.range.clone(), block.range.start);
            match block.shape().barrier() {
                Some(Barrier::Simplex { .. }) => {
                    lower[range.clone()].fill(0.0);
                    geometry.blocks[b]
                        .shape()
                        .remove_level(&mut push[range], &|i| y[first + i] == 0.0);
                    multipliers[b] = push[first] - centre.f[first];
                }
                Some(Barrier::Ball { center, radius }) => {
                    let force = distance(&centre.f[range.clone()], &centre.v[range.clone()]);
                    let gap = radius - distance(&y[range], center) - force / c[first];
                    let slack = smooth(gap, first).min(0.5 * radius);
                    multipliers[b] = pair(Limit::Ball { block: b }, slack, weight(first));
                }
                None => {}
            }
        }
        for i in (0..n).filter(|&i| lower[i] < geometry.upper[i]) {
            let (width, to_lower, to_upper) =
                (geometry.upper[i] - lower[i], y[i] - lower[i], geometry.upper[i] - y[i]);
            let (sign, room) =
                if to_lower <= to_upper { (1.0, to_lower) } else { (-1.0, to_upper) };
            if room.is_finite() {
                let held = if room == 0.0 { (sign * push[i]).max(0.0) } else { 0.0 };
                let slack = smooth(room - held / c[i], i).min(0.5 * width);
                y[i] += sign * (slack - room);
                pair(Limit::Bound { i, sign }, slack, weight(i));
                if width.is_finite() {
                    pair(Limit::Bound { i, sign: -sign }, width - slack, weight(i));
                }
            }
        }
        self.defects.clone_from(&self.multipliers);
        (self.next_finish, self.short_steps) = (FINISH * delta * delta, 0);
    }
}
