//! The rounding error of a black box, read from the least amount by which each row moves.
//!
//! A row whose terms cancel, as in tanh x − 1, moves in jumps of ε times those terms, whatever its slopes say.

use super::differences::Differences;
use crate::linalg::vector::{irregular, max_abs};

/// The moves are these powers of 4 times max(|x|, 1): from far below its rounding to beyond its size.
const POWERS: std::ops::RangeInclusive<i32> = -35..=2;
/// A jump is rounding error only if the row is seen to move by this many of them.
const MANY: f64 = 1e4;
/// Curvature misses a straight line by 16 times more over 4 times the move, and rounding error by no more.
const CURVED: f64 = 8.0;
/// The most rows that stay level for longer than a difference, and whose edge is then found by bisection.
const EDGES: usize = 8;
/// A row that leaves 0 by less than this has underflowed. A root of multiplicity up to 17 leaves it by more.
const UNDERFLOW: f64 = f64::MIN_POSITIVE / f64::EPSILON / f64::EPSILON;
/// Half way to where it underflows, a Gaussian is below the first, and grows by more than the second over a halving
/// of x. So does any slower exponential, but no power.
const FADED: f64 = 1e-60;
const STEEP: f64 = 1e12;

/// What the moves have shown of one row.
#[derive(Clone, Copy, Default)]
struct Changes {
    /// The first that is not 0, and the move that made it.
    first: Option<(f64, f64)>,
    greatest: f64,
    /// The last on each side, and by how much they missed being linear, if they were within a difference.
    last: [f64; 2],
    miss: f64,
    /// The greatest such miss that was no curvature.
    scatter: f64,
}

impl Changes {
    /// Adds the changes for the moves ±t, which are 4 times the last.
    fn add(&mut self, changes: [f64; 2], t: f64, is_short: bool) {
        let mut miss = 0.0;
        for ((change, last), t) in changes.into_iter().zip(self.last).zip([t, -t]) {
            self.first = self.first.or((change > 0.0).then_some((change, t)));
            self.greatest = self.greatest.max(change);
            miss = (change / 4.0 - last).abs().max(miss);
        }
        if miss < CURVED * self.miss {
            self.scatter = self.scatter.max(self.miss);
        }
        (self.last, self.miss) = (changes, if is_short { miss } else { 0.0 });
    }
}

/// For each row the size of its jumps near x, or 0 if that is not known. A row that no move changes is followed
/// towards the point `elsewhere`.
pub(super) fn measure(at: &Differences, elsewhere: &[f64]) -> Vec<f64> {
    let moved = |t: f64| at.clipped(|j| at.x[j] + t * at.x[j].abs().max(1.0) * irregular(j, 1));
    let mut rows = vec![Changes::default(); at.x.len()];
    for t in POWERS.map(|k| 4f64.powi(k)) {
        let is_known = |row: &Changes| {
            row.first.is_some_and(|first| row.greatest >= MANY * first.0.max(row.scatter))
        };
        if t > 4.0 * at.source.step && rows.iter().all(is_known) {
            break;
        }
        let [ahead, back] = [t, -t].map(|t| at.changes(&moved(t)));
        for (i, row) in rows.iter_mut().enumerate() {
            row.add([ahead[i], back[i]], t, t <= at.source.step);
        }
    }
    let (mut edges, afar) = (0..EDGES, at.changes(elsewhere));
    let grain = |(i, row): (usize, &Changes)| {
        let jump = match row.first {
            Some((jump, t)) if t.abs() <= at.source.step => jump.max(row.scatter),
            Some((_, t)) => edges.next().map(|_| edge(at, i, moved(t)))?,
            None if afar[i] > 0.0 => edges.next().map(|_| edge(at, i, elsewhere.to_vec()))?,
            None => return None,
        };
        (row.greatest.max(afar[i]) >= MANY * jump).then_some(jump)
    };
    let mut grain =
        Vec::from_iter(rows.iter().enumerate().map(grain).map(Option::unwrap_or_default));
    faded_rows(at).for_each(|i| grain[i] = f64::MIN_POSITIVE);
    grain
}

/// Whether a row with this value and this least jump is 0 only because it has underflowed.
pub(super) fn has_underflowed(value: f64, jump: f64) -> bool {
    value == 0.0 && 0.0 < jump && jump < UNDERFLOW
}

/// The rows that are 0, and that come back as a tail when x is halved again and again. Far out, a whole tail fits
/// between neighbouring numbers, but halving rounds nothing and so still shows it.
fn faded_rows(at: &Differences) -> impl Iterator<Item = usize> {
    // For each, its first three values that are not 0.
    let zeros = (0..at.x.len()).filter(|&i| at.f[i] == 0.0);
    let mut rows = Vec::from_iter(zeros.map(|i| (i, Vec::new())));
    let (largest, mut share) = (max_abs(at.x), 1.0);
    while share * largest > 1.0 && rows.iter().any(|row| row.1.len() < 3) {
        share /= 2.0;
        let values = at.changes(&at.clipped(|j| share * at.x[j]));
        rows.retain_mut(|(i, seen)| {
            seen.extend(Some(values[*i]).filter(|&value| value > 0.0 && seen.len() < 3));
            seen.first().is_none_or(|&first| first < FADED)
        });
    }
    let is_tail = |seen: &[f64]| matches!(*seen, [_, second, third] if STEEP * second < third);
    rows.into_iter().filter(move |row| is_tail(&row.1)).map(|row| row.0)
}

/// The change of row i where it stops being level, on the way from x to a point `beyond` that.
fn edge(at: &Differences, i: usize, mut beyond: Vec<f64>) -> f64 {
    let (mut level, mut jump) = (at.x.to_vec(), at.changes(&beyond)[i]);
    let differ = |(a, b): (&f64, &f64)| (a - b).abs() > 2.0 * f64::EPSILON * a.abs().max(1.0);
    while level.iter().zip(&beyond).any(differ) {
        let middle = Vec::from_iter(level.iter().zip(&beyond).map(|(a, b)| 0.5 * a + 0.5 * b));
        match at.changes(&middle)[i] {
            0.0 => level = middle,
            change => (jump, beyond) = (change.min(jump), middle),
        }
    }
    jump
}
