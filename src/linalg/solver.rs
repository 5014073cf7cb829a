//! Solves a sequence of related systems, factoring only when the last factor no longer helps.

use super::conjugate::Conjugate;
use super::dense::DenseFactor;
use super::gmres::{Budget, Gmres, Preconditioned};
use super::krylov::Krylov;
use super::sparse::SparseFactor;
use super::system::{Scales, System};
use super::vector::{all_finite, assign, irregular};
use super::{Matrix, Resources, new_stamp};

/// A solve that need not be exact makes do with a factor that leaves this share of its residual.
const USABLE: f64 = 1e-2;

#[derive(Default)]
struct Factor {
    dense: DenseFactor,
    sparse: Option<Box<SparseFactor>>,
    is_dense: bool,
    /// Which unknowns were fixed when it was made, and how many unknowns there were.
    fixed: Vec<bool>,
    len: usize,
}

impl Factor {
    fn solve(&mut self, b: &mut [f64]) {
        match &mut self.sparse {
            Some(sparse) if !self.is_dense => sparse.solve(b),
            _ => self.dense.solve(b),
        }
    }

    fn worth(&self) -> f64 {
        match &self.sparse {
            Some(sparse) if !self.is_dense => sparse.worth(),
            _ => self.dense.worth(self.len),
        }
    }
}

/// The system at unit scale, preconditioned by a factor that may belong to an earlier system.
struct Scaled<'a> {
    system: &'a System<'a>,
    scales: &'a Scales,
    factor: &'a mut Factor,
    buffer: &'a mut Vec<f64>,
}

impl Preconditioned for Scaled<'_> {
    fn apply(&mut self, x: &[f64], out: &mut [f64]) {
        self.scales.apply(self.system, x, self.buffer, out);
    }

    fn precondition(&mut self, x: &mut [f64]) {
        assign(self.buffer, x.iter().zip(&self.scales.row).map(|(x, r)| x / r));
        self.factor.solve(self.buffer);
        // An unknown that the factor holds fixed passes through unchanged.
        let held = self.system.fixed.iter().zip(&self.factor.fixed);
        let n = held.len();
        self.buffer.iter_mut().zip(&self.scales.column).for_each(|(y, c)| *y /= c);
        for ((x, &y), (now, then)) in x.iter_mut().zip(&*self.buffer).zip(held) {
            *x = std::hint::select_unpredictable(now | then, *x, y);
        }
        x[n..].copy_from_slice(&self.buffer[n..]);
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Age {
    #[default]
    Absent,
    Current,
    /// The factor is of an earlier system, which should be close to this one.
    Stale,
    /// There is no factor, and conjugate gradients have their preconditioner.
    Preconditioned,
    /// There is no matrix.
    MatrixFree,
}

#[derive(Default)]
pub(crate) struct LinearSolver {
    factor: Factor,
    age: Age,
    /// The stamp, diagonal and fixed unknowns of the last system, if it was sparse and without a border.
    loaded: (u64, Vec<f64>, Vec<bool>),
    stamp: u64,
    /// The accuracy that the current factor has reached unaided, at which it is trusted from then on.
    proved: f64,
    scales: Scales,
    gmres: Gmres,
    conjugate: Conjugate,
    pub krylov: Krylov,
    buffer: Vec<f64>,
    rhs: Vec<f64>,
    pub resources: Resources,
    pub factorizations: usize,
}

impl LinearSolver {
    /// Becomes as new, but for the memory of dense systems.
    pub fn forget(&mut self) {
        (self.age, self.loaded.0, self.factor.sparse) = (Age::Absent, 0, None);
    }

    /// Whether an earlier solve has left its factor.
    pub fn is_warm(&self) -> bool {
        !matches!(self.age, Age::Absent | Age::MatrixFree)
    }

    /// A number that stays the same for as long as the loaded system does. Only a sparse one without a border has one.
    pub fn stamp(&self) -> Option<u64> {
        (self.stamp != 0).then_some(self.stamp)
    }

    /// Whether the last system was solved by a Krylov method with no factor.
    pub fn has_iterated(&self) -> bool {
        matches!(self.age, Age::Preconditioned | Age::MatrixFree)
    }

    /// Whether systems in `matrix` are solved by conjugate gradients, so that each digit has a price.
    pub fn iterates_on(&mut self, matrix: &Matrix) -> bool {
        self.conjugate.suits(matrix)
    }

    /// Announces a new system. If it is `similar` to the last, the old factor is tried first.
    pub fn load(&mut self, system: &System, similar: bool) {
        let (stamp, diagonal, fixed) = &mut self.loaded;
        let plain = system.border.count() == 0 && system.matrix.stored.stamp() != 0;
        if plain
            && self.age == Age::Current
            && *stamp == system.matrix.stored.stamp()
            && fixed == system.fixed
            && diagonal == system.diagonal
        {
            return;
        }
        (*stamp, self.stamp) =
            if plain { (system.matrix.stored.stamp(), new_stamp()) } else { (0, 0) };
        if plain {
            system.diagonal.clone_into(diagonal);
            system.fixed.clone_into(fixed);
        }
        if plain && self.conjugate.suits(system.matrix.stored) {
            self.conjugate.load(system);
            self.age = Age::Preconditioned;
            self.factorizations += 1;
            return;
        }
        self.scales.measure(system);
        if system.matrix.is_matrix_free() {
            self.age = Age::MatrixFree;
            return self.krylov.load(system, &mut self.scales);
        }
        let factored = matches!(self.age, Age::Current | Age::Stale);
        let usable = similar && factored && self.factor.len == system.len();
        self.age = if usable { Age::Stale } else { Age::Absent };
    }

    /// Overwrites b with the solution of the loaded system, to the relative `accuracy` if it is found
    /// iteratively. One of 1 takes a complete factor on trust. False if the system is singular, or if time ran out.
    pub fn solve(&mut self, system: &System, b: &mut [f64], accuracy: f64) -> bool {
        self.solve_trusting(system, b, accuracy, false)
    }

    /// The same, but a complete factor is taken on trust, though its small pivots may have been raised.
    pub fn solve_roughly(&mut self, system: &System, b: &mut [f64], accuracy: f64) -> bool {
        self.solve_trusting(system, b, accuracy, true)
    }

    /// The one or the other.
    pub fn solve_trusting(
        &mut self,
        system: &System,
        b: &mut [f64],
        accuracy: f64,
        trusting: bool,
    ) -> bool {
        b.iter_mut().zip(system.fixed).for_each(|(b, &fixed)| *b = if fixed { 0.0 } else { *b });
        if self.age == Age::MatrixFree {
            return self.krylov.solve(
                system,
                &self.scales,
                b,
                accuracy.min(USABLE),
                &self.resources,
            );
        }
        let (asked, accuracy) = (accuracy, accuracy.min(USABLE));
        if self.age == Age::Preconditioned {
            if self.conjugate.solve(system, b, accuracy, &self.resources) {
                return true;
            } else if self.resources.expired() {
                return false;
            }
            self.scales.measure(system);
        }
        if self.age == Age::Stale && self.reuse(system, b, accuracy) {
            return true;
        }
        loop {
            if self.age != Age::Current && !self.refactor(system) {
                return false;
            }
            let trusting = trusting || asked >= self.proved;
            let inexact =
                |s: &&mut Box<SparseFactor>| !(s.is_exact() || trusting && s.is_complete());
            let sparse = self.factor.sparse.as_mut().filter(|_| !self.factor.is_dense);
            let Some(sparse) = sparse.filter(inexact) else {
                self.factor.solve(b);
                return all_finite(b);
            };
            let usable = if accuracy > 0.0 && sparse.is_complete() { USABLE } else { 0.0 };
            let budget = sparse.budget(&self.resources);
            let left = self.iterate(system, b, accuracy, budget);
            if left == 0.0 && usable > 0.0 && self.gmres.spent == 1 {
                self.proved = accuracy;
            }
            let resources = self.resources;
            if resources.expired() {
                return false;
            }
            if left <= usable
                || !self.factor.sparse.as_mut().is_some_and(|s| s.strengthen(&resources))
            {
                return all_finite(b);
            }
            b.copy_from_slice(&self.rhs);
            self.age = Age::Absent;
        }
    }

    /// Whether the inertia of a factor shows that a Hessian is positive definite where its constraints allow a move.
    /// False also where no symmetric factor is to be had.
    pub fn shows_convexity(&mut self, system: &System) -> bool {
        self.load(system, false);
        if self.age == Age::Preconditioned {
            // Conjugate gradients cannot remove the part of b along a negative eigenvalue without meeting it.
            let n = system.len();
            let mut b = Vec::from_iter((0..n).map(|i| irregular(i, 0) / system.row[i]));
            if self.conjugate.solve(system, &mut b, USABLE / n as f64, &self.resources) {
                return true;
            }
            self.scales.measure(system);
        }
        self.age != Age::MatrixFree
            && (self.age == Age::Current || self.refactor(system))
            && match &self.factor.sparse {
                Some(sparse) if !self.factor.is_dense => sparse.convex,
                _ => self.factor.dense.is_cholesky(),
            }
    }

    /// Each unknown that has changed sides since the factorisation costs about one iteration.
    fn reuse(&mut self, system: &System, b: &mut [f64], accuracy: f64) -> bool {
        let budget = self.factor.worth() as usize * 2 / 3;
        let changes = self.factor.fixed.iter().zip(system.fixed).filter(|(a, b)| a != b);
        if changes.count() + 2 > budget {
            return false;
        }
        self.iterate(system, b, accuracy, budget) == 0.0 || {
            b.copy_from_slice(&self.rhs);
            false
        }
    }

    fn refactor(&mut self, system: &System) -> bool {
        (self.factorizations, self.proved) = (self.factorizations + 1, 1.0);
        let factor = &mut self.factor;
        assign(&mut factor.fixed, system.fixed.iter().copied());
        (factor.len, factor.is_dense) = (system.len(), system.matrix.stored.dense().is_some());
        let done = if let Some(a) = system.matrix.stored.dense() {
            factor.dense.factor(system, a, &self.scales, &self.resources);
            true
        } else {
            factor.sparse.get_or_insert_default().factor(system, &self.scales, &self.resources)
        };
        self.age = if done { Age::Current } else { Age::Absent };
        done
    }

    /// The share of the residual that GMRES leaves, or 0 if it converges.
    fn iterate(&mut self, system: &System, b: &mut [f64], accuracy: f64, budget: usize) -> f64 {
        assign(&mut self.rhs, b.iter().copied());
        let (scales, factor, buffer) = (&self.scales, &mut self.factor, &mut self.buffer);
        b.iter_mut().zip(&scales.row).for_each(|(b, r)| *b *= r);
        let mut scaled = Scaled { system, scales, factor, buffer };
        let left = self.gmres.solve(
            &mut scaled,
            b,
            accuracy,
            Budget::preconditioned(budget),
            &self.resources,
        );
        b.iter_mut().zip(&scales.column).for_each(|(x, c)| *x *= c);
        left
    }
}
