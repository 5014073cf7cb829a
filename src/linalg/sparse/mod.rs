//! Keeps the analysis of a sparse system, and chooses how to factor it.

mod columns;
mod front;
mod frontal;
mod incomplete;
mod pivoted;
mod runs;
mod support;
mod symmetry;
mod tail;
mod unpivoted;

use super::system::{Scales, System};
use super::vector::assign;
use super::{Csr, Resources};
use incomplete::Incomplete;
use pivoted::SparseLu;
use support::{Change, Support};
use symmetry::Symmetry;
use unpivoted::Unpivoted;

/// LU with pivoting stores about this many times the entries of a factor without.
const LU_FILL: usize = 4;
/// A factorisation worth more incomplete iterations than this is tried only after them.
const SLOW_FACTOR: f64 = 100.0;
/// An analysis costs about as much as reading each entry of K this many times.
const ANALYSIS: f64 = 100.0;

/// The factorisations, from the cheapest to the most robust.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
enum Kind {
    #[default]
    Incomplete,
    Unpivoted,
    Lu,
}

#[derive(Default)]
pub(super) struct SparseFactor {
    support: Support,
    symmetry: Symmetry,
    unpivoted: Option<Unpivoted>,
    lu: Option<SparseLu>,
    incomplete: Incomplete,
    /// The values that were factored, with their pattern unless that was done without pivoting, and the
    /// multipliers of their rows and columns.
    scaled: Csr,
    left: Vec<f64>,
    right: Vec<f64>,
    symmetric: bool,
    /// Whether the factor is an LDLᵀ with D > 0.
    definite: bool,
    /// Whether it is one with a negative pivot for each row whose sign was changed, and no more.
    pub convex: bool,
    kind: Kind,
    /// The cheapest kind that has not yet proved too weak.
    least: Kind,
    compact: Vec<f64>,
}

impl SparseFactor {
    pub fn factor(&mut self, system: &System, scales: &Scales, resources: &Resources) -> bool {
        let dear = self.cost() > ANALYSIS * self.support.k.value.len() as f64;
        let change = self.support.update(system, scales, dear);
        let Support { k, row, .. } = &self.support;
        if change == Change::Pattern {
            (self.unpivoted, self.lu) = (None, None);
            self.symmetry = Symmetry::new(k);
            self.unpivoted = (k.rows() > 0).then(|| Unpivoted::analyse(k)).flatten();
        }
        let is_scaled = change == Change::Diagonal && self.kind == Kind::Unpivoted;
        if !is_scaled {
            self.symmetric = self.symmetry.find(k, row, change > Change::Scales).is_some();
        }
        let fits = |fill| self.factor_bytes().saturating_mul(fill) <= resources.memory;
        let (fits_unpivoted, fits_lu) = (fits(1), fits(LU_FILL));
        // Pivoting is so much slower that each system gets its own chance without.
        let pivot = self.least == Kind::Lu && fits_lu;
        self.least = if self.least == Kind::Lu { Kind::Unpivoted } else { self.least };
        if fits_unpivoted
            && (self.least > Kind::Incomplete || self.incomplete_budget() < SLOW_FACTOR)
        {
            if !pivot && self.factor_unpivoted(is_scaled, resources) {
                return true;
            }
            if resources.expired() {
                // The scaled values may be those of an earlier K.
                self.kind = Kind::Incomplete;
                return false;
            }
            if fits_lu {
                self.scale_plainly(system, scales, Kind::Lu);
                self.lu = self.lu.take().or_else(|| SparseLu::analyse(&self.scaled));
                let par = resources.parallelism(self.size().1);
                return self.lu.as_mut().is_some_and(|lu| lu.factor(&self.scaled, par));
            }
        }
        self.scale_plainly(system, scales, Kind::Incomplete);
        self.incomplete.factor(&self.scaled);
        true
    }

    /// Scales K for a factorisation without pivoting, symmetrically if it can be.
    fn scale_evenly(&mut self) {
        let Self { support, left, right, .. } = self;
        if let Some(s) = self.symmetry.find(&support.k, &support.row, false) {
            let scales = support.row.iter().zip(&support.column).zip(s);
            assign(right, scales.map(|((r, c), s)| (r * c).sqrt() / s.abs().sqrt()));
            assign(left, right.iter().zip(s).map(|(a, s)| a * s));
        } else {
            left.clone_from(&support.row);
            right.clone_from(&support.column);
        }
        support.values(left, right, &mut self.scaled.value);
    }

    /// False at a zero pivot. If K `is_scaled` already, only its diagonal is new.
    fn factor_unpivoted(&mut self, is_scaled: bool, resources: &Resources) -> bool {
        if is_scaled {
            self.support.pivots(&self.left, &self.right, &mut self.scaled.value);
        } else {
            self.scale_evenly();
        }
        let Self { support, left, .. } = self;
        let expected = left.iter().filter(|&&left| left < 0.0).count();
        let positive = self.symmetric && expected == 0;
        if !positive {
            support.raise(&mut self.scaled.value, left, &mut self.compact);
        }
        let factor = |u: &mut Unpivoted| u.factor(&self.scaled.value, self.symmetric, resources);
        let negative = self.unpivoted.as_mut().and_then(factor);
        self.convex = self.symmetric && negative == Some(expected);
        self.definite = positive && self.convex;
        self.kind = Kind::Unpivoted;
        negative.is_some()
    }

    fn scale_plainly(&mut self, system: &System, scales: &Scales, kind: Kind) {
        let Self { support, scaled, left, right, .. } = self;
        support.scale(system, [&scales.row, &scales.column]);
        scaled.start.clone_from(&support.k.start);
        scaled.index.clone_from(&support.k.index);
        left.clone_from(&support.row);
        right.clone_from(&support.column);
        support.values(left, right, &mut scaled.value);
        (self.kind, self.definite, self.convex) = (kind, false, false);
    }

    /// The entries and the operations of a factor without pivoting.
    fn size(&self) -> (f64, f64) {
        self.unpivoted.as_ref().map_or((f64::INFINITY, f64::INFINITY), |unpivoted| {
            let sides = if self.symmetric { 1.0 } else { 2.0 };
            (sides * unpivoted.entries as f64, sides * unpivoted.flops)
        })
    }

    fn factor_bytes(&self) -> usize {
        let work = self.unpivoted.as_ref().map_or(0, |unpivoted| unpivoted.work);
        (8.0 * (self.size().0 + work as f64)) as usize
    }

    /// The cost of a direct factorisation, in entries read from memory.
    fn cost(&self) -> f64 {
        let (entries, flops) = self.size();
        flops / 12.0 + 12.0 * entries
    }

    fn incomplete_budget(&self) -> f64 {
        let k = &self.support.k;
        self.cost() / (2 * k.value.len() + 40 * k.rows()) as f64
    }

    /// Whether the factor is a Cholesky factor, which is stable and so needs no refinement.
    pub fn is_exact(&self) -> bool {
        self.definite
    }

    /// Whether the factor is complete, so that refinement mends only its rounding and its raised pivots.
    pub fn is_complete(&self) -> bool {
        self.kind > Kind::Incomplete
    }

    /// The Krylov iterations to allow on a fresh factor before turning to a stronger kind.
    pub fn budget(&self, resources: &Resources) -> usize {
        match self.kind {
            Kind::Incomplete if self.factor_bytes() > resources.memory => 5000,
            Kind::Incomplete => self.incomplete_budget().clamp(SLOW_FACTOR, 5000.0) as usize,
            _ => 20,
        }
    }

    /// Makes the next factor of a stronger kind, if there is one.
    pub fn strengthen(&mut self, resources: &Resources) -> bool {
        let (next, fill) = match self.kind {
            Kind::Incomplete => (Kind::Unpivoted, 1),
            _ => (Kind::Lu, LU_FILL),
        };
        let possible = next > self.kind
            && next > self.least
            && self.factor_bytes().saturating_mul(fill) <= resources.memory;
        if possible {
            self.least = next;
        }
        possible
    }

    /// About how many preconditioned iterations cost as much as factoring again.
    pub fn worth(&self) -> f64 {
        let k = &self.support.k;
        let iteration = 2.0 * self.size().0 + (k.value.len() + 10 * k.rows()) as f64;
        if self.is_complete() { self.cost() / iteration } else { 0.0 }
    }

    /// Overwrites the factored components of b with those of K⁻¹b.
    pub fn solve(&mut self, b: &mut [f64]) {
        let Self { support, left, right, compact, scaled, .. } = self;
        support.solve([left, right], b, compact, |b| {
            match (self.kind, &mut self.unpivoted, &mut self.lu) {
                (Kind::Unpivoted, Some(unpivoted), _) => unpivoted.solve(b),
                (Kind::Lu, _, Some(lu)) => lu.solve(scaled, b),
                _ => self.incomplete.solve(scaled, b),
            }
        });
    }
}
