//! How F behaves along a direction that its Jacobian does not determine.
//!
//! On a line of solutions it stays level. From a multiple root, or along the tangent of a curve of roots, it grows on
//! both sides. If it grows on one side only, the point is on a flat stretch, whose edge F leaves like a power of the
//! distance, or on a tail, where F is exponential in that distance or falls off more slowly still.

use super::backward::{MARGIN, NOISE};
use super::damped::Damped;
use super::probe::{Prober, Sample, Tools};
use super::verdict::{Ray, Refusal};
use crate::linalg::vector::{difference, norm};
use crate::problem::Point;

/// A row is level if it grows by less than this multiple of its error. So little has no shape that can be read.
const LEVEL: f64 = 1e3;
/// Growth is on both sides if the lesser is at least this share of the greater.
const TWO_SIDED: f64 = 1e-2;
/// The onset of growth is read from three levels, each at most this many times the last.
const RATIO: f64 = 1e3;
/// The highest power with which F may leave a flat stretch.
const POWER: f64 = 8.0;
/// The most rows whose onset is read, at about a hundred evaluations each.
const READINGS: usize = 3;

/// F at the end of a move from the point.
pub(super) struct Departure {
    pub end: Sample,
    /// The change of each row that tells nothing: its errors, and what its slopes explain.
    error: Vec<f64>,
}

/// A move from the point.
#[derive(Clone, Copy)]
pub(super) enum Move<'a> {
    /// By a multiple of a direction in which the slopes are negligible. What they still explain does not count.
    Null(f64, &'a [f64]),
    /// By a multiple of the way from the start, without trust in the slopes.
    Way(f64),
}

impl Move<'_> {
    pub fn reversed(self) -> Self {
        match self {
            Self::Null(t, d) => Self::Null(-t, d),
            Self::Way(t) => Self::Way(-t),
        }
    }
}

impl Departure {
    /// Makes the move, or less of it where F is not finite. `None` if it is nowhere.
    pub fn new(
        prober: &mut Prober,
        tools: &Tools,
        at: &Sample,
        damped: &Damped,
        step: Move,
    ) -> Result<Option<Self>, Refusal> {
        let (x, start, jacobian) = (&at.point.x, prober.start, tools.local.jacobian());
        for share in [1.0, 0.5, MARGIN.recip(), MARGIN.powi(-2)] {
            let end = prober.point_at(|j| match step {
                Move::Null(t, d) => x[j] + share * t * d[j],
                // Counted from x, a long way would miss the start.
                Move::Way(t) => start[j] + (1.0 + share * t) * (x[j] - start[j]),
            })?;
            if !end.is_finite() {
                continue;
            }
            let (end, mut linear) = (prober.sample(end)?, vec![0.0; x.len()]);
            let moved = difference(&end.point.x, x);
            if let Move::Null(..) = step {
                jacobian.apply(&moved, &mut linear);
            }
            let mut error = jacobian.sizes(&moved);
            damped.left_out.iter().for_each(|&i| (linear[i], error[i]) = (0.0, 0.0));
            for (i, error) in error.iter_mut().enumerate() {
                let noise = NOISE * end.rows.terms.size[i] + damped.slope_error.max(NOISE) * *error;
                *error = MARGIN * (at.rows.error(i) + noise) + 0.25 * linear[i].abs();
            }
            return Ok(Some(Self { end, error }));
        }
        Ok(None)
    }

    /// The change of row i at y, in multiples of its error.
    fn growth_at(&self, at: &Sample, i: usize, y: &Point) -> f64 {
        ((y.f[i] - at.point.f[i]).abs() / self.error[i]).min(f64::MAX)
    }

    fn growth(&self, at: &Sample, i: usize) -> f64 {
        self.growth_at(at, i, &self.end.point)
    }

    /// The rows that are not level.
    pub fn grown<'a>(&'a self, at: &'a Sample) -> impl Iterator<Item = usize> + 'a {
        at.rows.free().filter(|&i| self.growth(at, i) > LEVEL)
    }

    /// Refuses the point if a row that has grown is on a tail. `ahead` is the opposite move. The rows that are `flat` to
    /// rounding are the likeliest, and then those that grow least alike on the two sides.
    pub fn refuse_tails(
        &self,
        prober: &mut Prober,
        at: &Sample,
        ahead: Option<&Self>,
        flat: &[usize],
    ) -> Result<(), Refusal> {
        let (set, is_flat) = (prober.problem.geometry, |i: usize| flat.binary_search(&i).is_ok());
        let change = |d: &Self, i: usize| (d.end.point.f[i] - at.point.f[i]).abs();
        let symmetry = |i: usize| {
            let ahead = ahead.filter(|ahead| !is_flat(i) && ahead.growth(at, i) > MARGIN);
            ahead.map_or(0.0, |ahead| change(ahead, i) / change(self, i))
        };
        let mut one_sided = Vec::from_iter(self.grown(at).filter(|&i| symmetry(i) < TWO_SIDED));
        let rank = |i: usize| ([set.lower[i], set.upper[i]].contains(&at.point.x[i]), !is_flat(i));
        let share = |i: usize| symmetry(i).max(self.growth(at, i).recip());
        one_sided.sort_by(|&i, &j| rank(i).cmp(&rank(j)).then(share(i).total_cmp(&share(j))));
        one_sided.into_iter().take(READINGS).try_for_each(|i| self.read_onset(prober, at, i))
    }

    /// Finds where row i reaches three levels of growth, each a fixed multiple of the last. On a tail
    /// the second gap between those places is no longer than the first. From an edge it is a power of that multiple.
    fn read_onset(&self, prober: &mut Prober, at: &Sample, i: usize) -> Result<(), Refusal> {
        let (x, end) = (&at.point.x, &self.end.point.x);
        // s runs from the far end, where a tail may be narrower than the rounding of x.
        let mut visit = |s: f64| {
            let y = prober.point_at(|j| end[j] + s * (x[j] - end[j]))?;
            Ok((self.growth_at(at, i, &y), y))
        };
        // Just above the residual, what is not linear in a tail is still quadratic.
        let top = self.growth(at, i);
        let floor = top.powf(0.25).min(RATIO);
        let edge = bisect(0.0..1.0, 1, |s| Ok(visit(s)?.0 > floor))?;
        let least = visit(edge)?.0;
        let ratio = (top / least).cbrt().min(RATIO);
        let mut gap = |level: f64| {
            // Eight bits of a gap are enough.
            bisect(f64::EPSILON * edge..edge, 1 << 44, |gap| Ok(visit(edge - gap)?.0 < level))
        };
        let (first, both) = (gap(ratio * least)?, gap(ratio * ratio * least)?);
        if both - first > ratio.powf(POWER.recip()) * first {
            return Ok(());
        }
        // A tail that the set cuts off ends in a solution, if F pushes outwards along it.
        let ((_, inside), set) = (visit(edge - both)?, prober.problem.geometry);
        let bound = if inside.f[i] < at.point.f[i] { set.upper[i] } else { set.lower[i] };
        if x[i] == bound && end[i] != bound {
            return Ok(());
        }
        Err(Refusal::Fades(Ray { from: inside.x, through: x.clone() }))
    }

    /// Estimates the distance to a multiple root from the power with which each row has grown, given the Jacobian at
    /// the end of the move in `tools`. By Euler's identity, that power is the slope times the move over the change.
    pub fn distance_to_root(&self, tools: &Tools, at: &Sample) -> f64 {
        let (x, mut linear) = (&at.point.x, vec![0.0; at.point.x.len()]);
        let moved = difference(&self.end.point.x, x);
        tools.local.jacobian().apply(&moved, &mut linear);
        let share = |i: usize| {
            let change = (self.end.point.f[i] - at.point.f[i]).abs();
            (at.rows.error(i) / change).powf(change / linear[i].abs())
        };
        let share = self.grown(at).map(share).reduce(f64::max).unwrap_or(f64::INFINITY);
        2.0 * share * norm(&moved)
    }
}

/// The last number of a `range` of positive ones for which `holds` does, to within so many `steps` between numbers.
/// Bisecting their bits covers every magnitude in 64 rounds.
fn bisect(
    range: std::ops::Range<f64>,
    steps: u64,
    mut holds: impl FnMut(f64) -> Result<bool, Refusal>,
) -> Result<f64, Refusal> {
    let (mut low, mut high) = (range.start.to_bits(), range.end.to_bits());
    while high - low > steps {
        let middle = low.midpoint(high);
        *(if holds(f64::from_bits(middle))? { &mut low } else { &mut high }) = middle;
    }
    Ok(f64::from_bits(low))
}
