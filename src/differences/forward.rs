//! Forward differences that stay within bounds, whatever the scale of a variable.

use std::time::Instant;

use super::enclosure::Enclosure;
use super::pattern::{Entry, Pattern};
use crate::linalg::vector::{difference, irregular};

/// A change of F within this many rounding errors has too few digits. The step then grows by `LONGER`, twice at most.
const FEW_DIGITS: f64 = 1e3;
const LONGER: f64 = 1e3;
/// A variable that the usual step would change by more than this share is also differenced over that share.
const SHORT: f64 = 1e-3;
/// Slopes that agree to this share are no rounding error, nor do they miss an entry.
const AGREE: f64 = 1e-2;
/// No quotient of small whole numbers is near the golden ratio, so rounding cannot feign that agreement.
const GOLDEN: f64 = 0.618_033_988_749_895;
/// The moves, as shares of max(|x|, 1), that may be lost in the rounding of F.
const TINY_MOVES: [f64; 5] = [1e-21, 1e-19, 1e-17, 1e-15, 1e-13];

pub(crate) struct Forward<'a> {
    pub function: &'a dyn Fn(&[f64], &mut [f64]),
    /// As a share of max(|xⱼ|, 1).
    pub step: f64,
    pub bounds: &'a Enclosure,
    pub x: &'a [f64],
    pub f: &'a [f64],
    /// After it no more differences are taken. The solve ends before it uses those that are missing.
    pub deadline: Option<Instant>,
}

/// A point that differs from x in some variables, and F there.
struct Probe {
    y: Vec<f64>,
    f: Vec<f64>,
}

impl Forward<'_> {
    /// The entries that are not 0.
    pub fn jacobian(&self, pattern: Option<&Pattern>) -> Vec<Entry> {
        let n = self.x.len();
        let (mut entries, mut probe) = (Vec::new(), Probe { y: self.x.to_vec(), f: vec![0.0; n] });
        match pattern {
            Some(pattern) => {
                for group in &pattern.groups {
                    let places =
                        group.iter().flat_map(|&j| pattern.rows_of(j).map(move |i| (i, j)));
                    self.group(group, places, &mut probe, &mut entries);
                }
            }
            None => (0..n)
                .for_each(|j| self.group(&[j], (0..n).map(|i| (i, j)), &mut probe, &mut entries)),
        }
        entries
    }

    /// Whether these entries account for one more difference, along all variables at once.
    pub fn confirms(&self, entries: &[Entry]) -> bool {
        let probe = self.along(|j| self.step * self.x[j].abs().max(1.0) * irregular(j, 0));
        let (mut miss, mut size) = (probe.f.clone(), vec![0.0; self.x.len()]);
        for &(i, j, a) in entries {
            let change = a * (probe.y[j] - self.x[j]);
            (miss[i], size[i]) = (miss[i] - change, size[i] + change.abs());
        }
        let allowed = |i: usize| AGREE * size[i] + FEW_DIGITS * f64::EPSILON * self.f[i].abs();
        (0..miss.len()).all(|i| (miss[i] - self.f[i]).abs() <= allowed(i))
    }

    /// For each row, the greatest change that the slopes `predict` for a tiny move and that F does not show. It
    /// reveals constants that cancel, as in eˣ − 1.
    pub fn lost_changes(&self, predict: &dyn Fn(&[f64], &mut [f64])) -> Vec<f64> {
        let mut lost = vec![0.0; self.x.len()];
        for share in TINY_MOVES {
            let probe = self.along(|j| share * self.x[j].abs().max(1.0) * irregular(j, 1));
            let mut predicted = vec![0.0; self.x.len()];
            predict(&difference(&probe.y, self.x), &mut predicted);
            for i in (0..lost.len()).filter(|&i| probe.f[i] == self.f[i]) {
                lost[i] = predicted[i].abs().max(lost[i]);
            }
        }
        lost
    }

    /// Appends the entries at the `places`, whose columns are the `group` and share no row.
    fn group(
        &self,
        group: &[usize],
        places: impl Iterator<Item = (usize, usize)> + Clone,
        probe: &mut Probe,
        entries: &mut Vec<Entry>,
    ) {
        if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            return;
        }
        let (x, step) = (self.x, self.step);
        let mut slopes = |length: &dyn Fn(usize) -> f64| {
            group.iter().for_each(|&j| probe.y[j] = self.bounds.moved(j, self.x[j], length(j)));
            if group.iter().all(|&j| probe.y[j] == x[j]) {
                return Vec::new();
            }
            probe.f.fill(0.0);
            (self.function)(&probe.y, &mut probe.f);
            let changed =
                places.clone().filter(|&(i, j)| probe.f[i] != self.f[i] && probe.y[j] != x[j]);
            let slopes = changed
                .map(|(i, j)| (i, j, (probe.f[i] - self.f[i]) / (probe.y[j] - x[j])))
                .collect();
            group.iter().for_each(|&j| probe.y[j] = x[j]);
            slopes
        };
        // Away from 0, where many functions end.
        let usual = |j: usize| (step * x[j].abs().max(1.0)).copysign(x[j] + 0.0);
        let mut found: Vec<Entry> = slopes(&usual);
        let is_finite = |found: &[Entry]| found.iter().all(|entry| entry.2.is_finite());
        if !is_finite(&found) {
            found = slopes(&|j| -usual(j));
        }
        for factor in [LONGER, LONGER * LONGER] {
            let is_clear = |&(i, j, a): &Entry| {
                (a * usual(j)).abs() > FEW_DIGITS * f64::EPSILON * self.f[i].abs()
            };
            if found.iter().any(is_clear) {
                break;
            }
            found = Some(slopes(&|j| factor * usual(j)))
                .filter(|longer| is_finite(longer))
                .unwrap_or(found);
        }
        let short = |j: usize| if SHORT * x[j].abs() < step { SHORT * x[j] } else { 0.0 };
        let first = slopes(&short);
        let second = if first.is_empty() { Vec::new() } else { slopes(&|j| GOLDEN * short(j)) };
        for (i, j, a) in found {
            let own = at(&first, i, j)
                .zip(at(&second, i, j))
                .filter(|(b, c)| (b - c).abs() <= AGREE * b.abs());
            let a = own.map_or(a, |own| own.0);
            entries.extend(a.is_finite().then_some((i, j, a)));
        }
    }

    fn along(&self, length: impl Fn(usize) -> f64) -> Probe {
        let y =
            Vec::from_iter((0..self.x.len()).map(|j| self.bounds.moved(j, self.x[j], length(j))));
        let mut f = vec![0.0; y.len()];
        (self.function)(&y, &mut f);
        Probe { y, f }
    }
}

/// The entry at (i, j), among some that are sorted by columns.
fn at(all: &[Entry], i: usize, j: usize) -> Option<f64> {
    all.binary_search_by_key(&(j, i), |e| (e.1, e.0)).ok().map(|k| all[k].2)
}
