//! Projected semismooth Newton on the normal map z ↦ G(P(z)) + c(z − P(z)).
//!
//! On a box this is the primal-dual active-set method. It takes full steps, which end in one to
//! three iterations near a solution, and gives up early when they stop paying.

use argmin::core::Solver;

use super::run::{Next, Task, conclude, unwrap};
use super::search::{Iterate, Search};
use super::subproblem::{Accuracy, Subproblem};
use crate::linalg::vector::{assign, axpy, max_over, norm_of};

/// An iterative solve leaves this share of what the subproblem may, within this range of accuracies.
const FORCING: f64 = 0.3;
const ACCURACY: [f64; 2] = [1e-9, 1e-2];
/// The most by which a face of mixed slopes magnifies a residual. More shows that it is singular.
const MAGNIFIED: f64 = 1e4;
/// A factor serves again on the same face if its step left at most the first share of the residual, and
/// after that for as long as each leaves the second.
const CONTRACTION: [f64; 2] = [0.02, 0.2];

/// A proximal term σc(y − centre) added to the model.
#[derive(Clone, Copy)]
pub(super) struct Proximal<'a> {
    pub sigma: f64,
    pub centre: &'a [f64],
}

/// Writes minus the normal map to `out`, and returns its norm.
pub(super) fn normal_map(
    sub: &Subproblem,
    at: &Iterate,
    proximal: Option<Proximal>,
    out: &mut Vec<f64>,
) -> f64 {
    assign(out, at.value.iter().zip(&at.normal).map(|(g, n)| -g - n));
    if let Some(Proximal { sigma, centre }) = proximal {
        (0..out.len()).for_each(|i| out[i] -= sigma * sub.c[i] * (at.y[i] - centre[i]));
    }
    sub.geometry.remove_level(out, |i| at.y[i] == 0.0);
    sub.model.metric.residual(out)
}

/// The segment in z from an iterate to its Newton point.
#[derive(Default)]
pub(super) struct Segment {
    from: Vec<f64>,
    to: Vec<f64>,
    dy: Vec<f64>,
    product: Vec<f64>,
}

impl Segment {
    /// Becomes the segment from `at`, and returns the longest fraction of it worth taking. With `chord`,
    /// the last system serves again.
    pub fn aim(
        &mut self,
        sub: &mut Subproblem,
        at: &Iterate,
        proximal: Option<Proximal>,
        chord: bool,
    ) -> Option<f64> {
        let (Self { from, to, dy, product }, n) = (self, sub.dim());
        let (size, sigma) = (normal_map(sub, at, proximal, dy), proximal.map_or(0.0, |p| p.sigma));
        let linearised = size.is_finite()
            && (chord
                || sub.linearise(at, true, |set, c, face| {
                    let known = set.linearise(&at.z, &at.y, c, face);
                    if sigma > 0.0 {
                        axpy(sigma, c, &mut face.diagonal);
                    }
                    known
                }));
        from.clone_from(&at.z);
        assign(to, dy.iter().zip(&at.normal).map(|(r, normal)| r + normal));
        sub.tangent.is_current = linearised && sub.solve(dy, linear_accuracy(sub, at, size));
        if !sub.tangent.is_current {
            return None;
        }
        sub.tangent.is_current = sigma == 0.0;
        // The new normal is minus the linearised model.
        product.resize(n, 0.0);
        sub.apply(&dy[..n], product);
        let (to, [dy, product, y, h, c]) =
            (&mut to[..n], [&*dy, product, &at.y, &at.h, sub.c].map(|v| &v[..n]));
        (0..n).for_each(|i| to[i] -= product[i] + sigma * c[i] * dy[i]);
        sub.geometry.clean_normal(to, &sub.tangent.face.fixed);
        (0..n).for_each(|i| to[i] = y[i] + dy[i] + to[i] / c[i]);
        let metric = sub.model.metric;
        let length = || norm_of((0..n).map(|i| (h[i] + dy[i]) / metric.column[i]));
        let long = sub.radius.is_finite() && length() > 2.0 * sub.radius;
        Some(if long { (sub.radius / metric.length(dy)).min(1.0) } else { 1.0 })
    }

    /// Moves the search the fraction t of the way, and returns the residual there.
    pub fn advance(&self, sub: &mut Subproblem, search: &mut Search, t: f64) -> f64 {
        sub.move_to(search, |z| {
            for (z, (from, &to)) in z.iter_mut().zip(self.from.iter().zip(&self.to)) {
                *z = if t == 1.0 { to } else { from + t * (to - from) };
            }
        })
    }
}

/// An iterative linear solve needs no more digits than the subproblem is asked for.
fn linear_accuracy(sub: &Subproblem, at: &Iterate, size: f64) -> f64 {
    match sub.accuracy {
        Accuracy::Exact => 0.0,
        Accuracy::Inexact(share) => (FORCING * sub.shift(at.length).max(share) * sub.initial
            / size)
            .clamp(ACCURACY[0], ACCURACY[1]),
    }
}

/// The number of variables that the iterate holds and the last system left free, or the reverse.
pub(super) fn changes(sub: &Subproblem, at: &Iterate) -> usize {
    let n = sub.dim();
    let [y, normal, lower, upper] =
        [&at.y, &at.normal, &sub.geometry.lower, &sub.geometry.upper].map(|v| &v[..n]);
    // Within a block every variable has a normal, and only those at zero are held.
    let held = |i: usize| {
        (normal[i] != 0.0) & ((y[i] == 0.0) | (y[i] == lower[i]) | (y[i] == upper[i]))
            | (lower[i] == upper[i])
    };
    sub.tangent.face.fixed.iter().zip(0..n).filter(|&(&fixed, i)| fixed != held(i)).count()
}

pub(super) struct Newton<'m> {
    segment: &'m mut Segment,
    /// How many more steps may halve neither the residual nor the changes to the active set.
    patience: usize,
    /// Whether the next step uses the last factor, and whether any may make another.
    chord: bool,
    may_factor: bool,
    least: f64,
    fewest: usize,
}

impl<'m> Newton<'m> {
    pub fn new(segment: &'m mut Segment, patience: usize) -> Self {
        Self {
            segment,
            patience,
            chord: false,
            may_factor: true,
            least: f64::INFINITY,
            fewest: usize::MAX,
        }
    }

    /// The method that begins with the factor that the step has, and keeps to it unless it `may_factor`.
    pub fn chord(segment: &'m mut Segment, may_factor: bool) -> Self {
        Self { chord: true, may_factor, ..Self::new(segment, usize::from(may_factor)) }
    }

    /// Takes a step, and says whether more are worth taking.
    fn step(&mut self, sub: &mut Subproblem, search: &mut Search) -> bool {
        let (before, chord) = (search.current.residual, self.chord);
        let Some(t) = self.segment.aim(sub, &search.current, None, chord) else { return false };
        let residual = self.segment.advance(sub, search, t);
        // A far worse point comes from a face on which the model is singular.
        if search.is_solved()
            || residual.is_nan()
            || residual > MAGNIFIED * sub.initial.max(MAGNIFIED * search.best.rounding)
                && !search.is_nearly_solved()
        {
            return false;
        }
        let longest = max_over([&search.current.h, &sub.scale.column], |[h, c]| h.abs() / c);
        search.reach = search.reach.max(longest);
        let changes = changes(sub, &search.current);
        self.chord = !self.may_factor
            || changes == 0 && residual <= CONTRACTION[usize::from(chord)] * before;
        let settling = changes > 0 && changes <= self.fewest / 2;
        if chord && self.may_factor && residual > 0.5 * before && !search.is_nearly_solved() {
            sub.return_to_start(search);
        } else if residual > 0.5 * self.least && !settling
            || !self.may_factor && residual > 0.5 * before
        {
            // On a settled face only rounding is left, which a block of mixed slopes can magnify.
            let best = &mut search.best;
            if changes == 0 && best.residual <= MAGNIFIED * best.rounding {
                best.rounding = best.rounding.max(best.residual);
            }
            if self.patience == 0 || search.is_nearly_solved() {
                return false;
            }
            self.patience -= 1;
        }
        (self.least, self.fewest) = (self.least.min(residual), self.fewest.min(changes));
        true
    }
}

impl<'s, 'w> Solver<&mut Subproblem<'s>, Search<'w>> for Newton<'_> {
    fn name(&self) -> &str {
        "projected semismooth Newton"
    }

    fn next_iter(&mut self, task: &mut Task<'_, 's>, mut search: Search<'w>) -> Next<'w> {
        let sub = unwrap(task)?;
        let gaining = self.step(sub, &mut search);
        conclude(sub, search, gaining)
    }
}
