//! Assembles a sparse system, keeps its analysis, and chooses how to factor it.

use super::incomplete::Incomplete;
use super::sparse_lu::SparseLu;
use super::system::{Scales, System};
use super::unpivoted::Unpivoted;
use super::vector::{assign, reset};
use super::{Csr, Resources};

/// Marks an unknown that is left out of the factor.
const ABSENT: u32 = u32::MAX;
/// LU with pivoting stores about this many times the entries of a factor without.
const LU_FILL: usize = 4;
/// A factorisation worth more incomplete iterations than this is tried only after them.
const SLOW_FACTOR: f64 = 100.0;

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
    /// The scaled system over x, the lifted quantities and the borders, in that order.
    k: Csr,
    /// The row of K for each of those, or `ABSENT`.
    place: Vec<u32>,
    /// Those that get identity rows.
    idle: Vec<bool>,
    row: Vec<f64>,
    column: Vec<f64>,
    /// The multipliers of the rows of K that make it symmetric if the system is.
    guess: Vec<f64>,
    lifted: std::ops::Range<usize>,
    /// The pattern that was analysed.
    pattern: (Vec<u32>, Vec<u32>),
    unpivoted: Option<Unpivoted>,
    lu: Option<SparseLu>,
    incomplete: Incomplete,
    kind: Kind,
    /// The cheapest kind that has not yet proved too weak.
    least: Kind,
    compact: Vec<f64>,
}

impl SparseFactor {
    pub fn factor(&mut self, system: &System, scales: &Scales, resources: &Resources) -> bool {
        self.choose_support(system);
        self.assemble(system, scales);
        if self.k.rows() == 0 {
            return true;
        }
        if self.k.start != self.pattern.0 || self.k.index != self.pattern.1 {
            self.pattern.0.clone_from(&self.k.start);
            self.pattern.1.clone_from(&self.k.index);
            (self.unpivoted, self.lu) = (None, None);
            self.unpivoted = Unpivoted::analyse(&self.k);
        }
        self.unpivoted.iter_mut().for_each(|unpivoted| unpivoted.examine(&self.k, &self.guess));
        let fits = |fill| self.factor_bytes().saturating_mul(fill) <= resources.memory;
        let (fits_unpivoted, fits_lu) = (fits(1), fits(LU_FILL));
        let direct = self.least > Kind::Incomplete || self.incomplete_budget() < SLOW_FACTOR;
        if let Some(unpivoted) = self.unpivoted.as_mut().filter(|_| direct && fits_unpivoted) {
            if (self.least < Kind::Lu || !fits_lu) && unpivoted.factor(&self.k, resources) {
                self.kind = Kind::Unpivoted;
                return true;
            }
            if resources.expired() {
                return false;
            }
            if fits_lu {
                self.kind = Kind::Lu;
                self.lu = self.lu.take().or_else(|| SparseLu::analyse(&self.k));
                let par = resources.parallelism(unpivoted.frontal.flops);
                return self.lu.as_mut().is_some_and(|lu| lu.factor(&self.k, par));
            }
        }
        self.kind = Kind::Incomplete;
        self.incomplete.factor(&self.k);
        true
    }

    /// The entries and the operations of a factor without pivoting.
    fn size(&self) -> (f64, f64) {
        self.unpivoted.as_ref().map_or((f64::INFINITY, f64::INFINITY), |unpivoted| {
            let sides = if unpivoted.symmetric { 1.0 } else { 2.0 };
            (sides * unpivoted.frontal.entries as f64, sides * unpivoted.frontal.flops)
        })
    }

    fn factor_bytes(&self) -> usize {
        let work = self.unpivoted.as_ref().map_or(0, |unpivoted| unpivoted.frontal.work);
        (8.0 * (self.size().0 + work as f64)) as usize
    }

    /// The cost of a direct factorisation, in entries read from memory.
    fn cost(&self) -> f64 {
        let (entries, flops) = self.size();
        flops / 12.0 + 12.0 * entries
    }

    fn incomplete_budget(&self) -> f64 {
        self.cost() / (2 * self.k.value.len() + 40 * self.k.rows()) as f64
    }

    /// Whether the factor is a Cholesky factor, which is stable and so needs no refinement.
    pub fn is_exact(&self) -> bool {
        self.kind == Kind::Unpivoted && self.unpivoted.as_ref().is_some_and(|u| u.definite)
    }

    /// The Krylov iterations to allow on a fresh factor before turning to a stronger kind.
    pub fn budget(&self, resources: &Resources) -> usize {
        match self.kind {
            Kind::Incomplete if self.factor_bytes() > resources.memory => 5000,
            Kind::Incomplete => self.incomplete_budget().clamp(SLOW_FACTOR, 5000.0) as usize,
            _ => 20,
        }
    }

    /// Moves on to a stronger kind of factor, if there is one.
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
        let iteration = 2.0 * self.size().0 + 10.0 * self.place.len() as f64;
        if self.kind == Kind::Incomplete { 0.0 } else { self.cost() / iteration }
    }

    /// Only free unknowns need factoring, but a new set of them needs a new analysis. So the
    /// support is kept while it holds every free unknown and is not mostly fixed, and a new one
    /// has a margin of neighbours. Fixed unknowns within it get identity rows.
    fn choose_support(&mut self, system: &System) {
        let (n, rows) = (system.matrix.dim(), system.matrix.sparse());
        let total = rows.rows() + system.border.count();
        let free = system.fixed.iter().filter(|&&fixed| !fixed).count();
        let covered = self.place.len() == total
            && self.lifted == (n..rows.rows())
            && (0..n).all(|i| system.fixed[i] || self.place[i] != ABSENT);
        if covered && self.k.rows() - (total - n) <= 3 * free {
            return;
        }
        self.lifted = n..rows.rows();
        let mut inside: Vec<bool> = (0..total).map(|i| i >= n || !system.fixed[i]).collect();
        let mut frontier: Vec<usize> = (0..n).filter(|&i| inside[i]).collect();
        let mut room = free / 4;
        while !frontier.is_empty() {
            let neighbours = frontier.iter().flat_map(|&i| rows.row(i).map(|(j, _)| j));
            let fresh = neighbours.filter(|&j| !std::mem::replace(&mut inside[j], true));
            frontier = fresh.take(room).collect();
            room -= frontier.len();
        }
        let mut next = 0..;
        let mut number = |inside| if inside { next.next().unwrap_or(ABSENT) } else { ABSENT };
        assign(&mut self.place, inside.into_iter().map(&mut number));
    }

    /// A lifted quantity that does not move, or that moves nothing, is as good as fixed. Its entries
    /// would have no mirror images, and so force an LU factorisation.
    fn find_idle(&mut self, system: &System) {
        let (rows, idle) = (system.matrix.sparse(), &mut self.idle);
        assign(idle, (0..self.place.len()).map(|i| system.is_fixed(i)));
        if self.lifted.is_empty() {
            return;
        }
        for i in self.lifted.clone() {
            idle[i] = rows.row(i).all(|(j, v)| v == 0.0 || idle[j]);
        }
        let mut used = vec![false; self.lifted.end];
        for i in (0..self.lifted.start).chain(self.lifted.clone().rev()) {
            idle[i] |= i >= self.lifted.start && !used[i];
            rows.row(i).filter(|&(_, v)| v != 0.0 && !idle[i]).for_each(|(j, _)| used[j] = true);
        }
    }

    fn assemble(&mut self, system: &System, scales: &Scales) {
        let (n, rows) = (system.matrix.dim(), system.matrix.sparse());
        for (all, given) in [(&mut self.row, &scales.row), (&mut self.column, &scales.column)] {
            let lifted = self.lifted.clone().map(|_| 1.0);
            assign(all, given[..n].iter().copied().chain(lifted).chain(given[n..].iter().copied()));
        }
        self.find_idle(system);
        for i in self.lifted.clone() {
            let size = rows.row(i).fold(0.0, |m, (j, v)| (v * self.column[j]).abs().max(m));
            self.column[i] = if size.is_normal() { size } else { 1.0 };
            self.row[i] = self.column[i].recip();
        }
        let shift = |i: usize| if i < n { i } else { i + self.lifted.len() };
        let entries = system.border.entries.iter().map(|&(i, j, v)| (shift(i), shift(j), v));
        let border = (system.border.count() > 0)
            .then(|| Csr::from_triplets(self.place.len(), &entries.collect::<Vec<_>>()));
        self.k.clear();
        self.guess.clear();
        let (place, column, idle) = (&self.place[..], &self.column[..], &self.idle[..]);
        for i in (0..place.len()).filter(|&i| place[i] != ABSENT) {
            let (k, row, masked) = (&mut self.k, self.row[i], idle[i]);
            self.guess.push(column[i] / row);
            let mut push = |j: usize, v: f64| {
                if place[j] != ABSENT {
                    let v = if masked | idle[j] { f64::from(i == j) } else { row * v * column[j] };
                    k.push(place[j] as usize, v);
                }
            };
            if i < n {
                let diagonal = system.diagonal[i];
                rows.row(i).for_each(|(j, v)| push(j, if j == i { v + diagonal } else { v }));
            } else if i < rows.rows() {
                rows.row(i).for_each(|(j, v)| push(j, -v));
                push(i, 1.0);
            }
            border.iter().flat_map(|border| border.row(i)).for_each(|(j, v)| push(j, v));
            self.k.end_row();
        }
    }

    /// Overwrites the factored components of b with those of K⁻¹b.
    pub fn solve(&mut self, b: &mut [f64]) {
        let lifted = self.lifted.clone();
        let unknowns = (0..lifted.start).chain(lifted.end..self.place.len()).enumerate();
        let unknowns = unknowns.filter(|&(_, i)| self.place[i] != ABSENT);
        reset(&mut self.compact, self.k.rows(), 0.0);
        if self.compact.is_empty() {
            return;
        }
        for (at, i) in unknowns.clone() {
            self.compact[self.place[i] as usize] = self.row[i] * b[at];
        }
        match (self.kind, &mut self.unpivoted, &mut self.lu) {
            (Kind::Unpivoted, Some(unpivoted), _) => unpivoted.solve(&mut self.compact),
            (Kind::Lu, _, Some(lu)) => lu.solve(&self.k, &mut self.compact),
            _ => self.incomplete.solve(&self.k, &mut self.compact),
        }
        for (at, i) in unknowns {
            b[at] = self.column[i] * self.compact[self.place[i] as usize];
        }
    }
}
