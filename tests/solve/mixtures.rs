//! Random mixtures of the awkward kinds, and random problems that have no solution.

use halpern::Error;
use halpern::prelude::*;

use crate::common::random::Stream;
use crate::common::{dot, max_difference};
use crate::planted::pick;
use crate::{order, seeds};

const KINDS: usize = 10;

/// An increasing function of u ≥ 0 that is flat, steep or infinite somewhere.
fn curve<D: Number>(kind: usize, u: D) -> D {
    match kind {
        0 => u.ln(),
        1 => u.sqrt(),
        2 => u.powf(2.5),
        3 => (u - 1.0).tanh(),
        4 => u.exp(),
        5 => -u.recip(),
        6 => u.powf(0.2),
        7 => u.powi(3),
        8 => u / (u + 1.0),
        _ => u,
    }
}

/// A curve for each variable and a monotone coupling, each variable in a unit of its own.
struct Mixture {
    kinds: Vec<usize>,
    matrix: Vec<Vec<f64>>,
    units: Vec<f64>,
    /// The solution, and F there, in those units.
    answer: Vec<f64>,
    force: Vec<f64>,
}

impl Operator for Mixture {
    fn eval<D: Number>(&self, x: &[D], f: &mut [D]) {
        let u: Vec<D> = x.iter().zip(&self.units).map(|(&x, &unit)| x / unit).collect();
        for (i, f) in f.iter_mut().enumerate() {
            let (row, kind) = (&self.matrix[i], self.kinds[i]);
            let offset = self.force[i] - curve(kind, self.answer[i]) - dot(row, &self.answer);
            *f = (curve(kind, u[i]) + dot(row, &u) + offset) / self.units[i];
        }
    }
}

/// BᵀB of the given rank, plus a skew matrix.
fn monotone(random: &mut Stream, n: usize, rank: usize, skew: f64) -> DMatrix<f64> {
    let b = DMatrix::from_vec(rank, n, random.vector(rank * n));
    let c = DMatrix::from_vec(n, n, random.vector(n * n));
    b.transpose() * b + (&c - c.transpose()) * skew
}

fn rows(matrix: &DMatrix<f64>) -> Vec<Vec<f64>> {
    matrix.row_iter().map(|row| row.iter().copied().collect()).collect()
}

#[test]
fn mixtures_of_awkward_curves() {
    let mut failed = Vec::new();
    for seed in seeds() {
        let random = &mut Stream::scrambled(seed);
        let n = 1 + pick(random, 8);
        let kinds: Vec<usize> = (0..n).map(|_| pick(random, KINDS)).collect();
        let (rank, coupling) = (pick(random, 3), [0.0, 0.01, 1.0][pick(random, 3)]);
        let matrix = rows(&(monotone(random, n, rank, 1.0) * coupling));
        let spread = [1.0f64, 1e2, 1e6][pick(random, 3)];
        let units: Vec<f64> = random.vector(n).iter().map(|&r| spread.powf(r)).collect();
        let (mut answer, mut force) = (vec![0.0; n], vec![0.0; n]);
        for i in 0..n {
            let on_bound = curve(kinds[i], 0.0f64).is_finite() && pick(random, 3) == 0;
            *if on_bound { &mut force[i] } else { &mut answer[i] } = 3f64.powf(random.draw());
        }
        let level = [0.0, 1.0, 100.0][pick(random, 3)];
        let start: Vec<f64> = units.iter().map(|unit| level * unit).collect();
        let problem = Mixture { kinds, matrix, units, answer, force };
        let settings = order(2 + seed as usize % 2).verbose(seeds().count() == 1);
        match solve(&problem, &Bounds::nonnegative(n), &start, &settings) {
            Ok(solution) => {
                let u: Vec<f64> =
                    solution.x.iter().zip(&problem.units).map(|(x, u)| x / u).collect();
                let error = max_difference(&u, &problem.answer);
                assert!(error <= 1e-6, "seed {seed}: {u:?} for {:?}", problem.answer);
            }
            Err(error) => failed.push(format!("seed {seed}, {:?}: {error}", problem.kinds)),
        }
    }
    println!("{} of {} unsolved", failed.len(), seeds().count());
    assert!(200 * failed.len() <= seeds().count(), "{}", failed.join("\n"));
}

/// With d ≥ 0, Mᵀd = 0 and ⟨q, d⟩ < 0, no x makes Mx + q ≥ 0.
#[test]
fn problems_without_a_solution() {
    let mut undiagnosed = Vec::new();
    for seed in seeds() {
        let random = &mut Stream::scrambled(seed);
        let n = 3 + pick(random, 12);
        let mut d = DVector::from_vec(random.vector(n)).map(|r| r.max(0.0));
        d[0] = 1.0;
        d.normalize_mut();
        let across = DMatrix::identity(n, n) - &d * d.transpose();
        let (rank, skew) = (pick(random, n + 1), pick(random, 2) as f64);
        let matrix = &across * monotone(random, n, rank, skew) * &across;
        let (gap, scale) = ([1.0, 1e-2, 1e-4][pick(random, 3)], 1e8f64.powf(random.draw()));
        let offset = &across * DVector::from_vec(random.vector(n)) - &d * gap;
        let f = Affine::new(matrix * scale, offset * scale).unwrap();
        let lower = [0.0, f64::NEG_INFINITY][pick(random, 2)];
        let set = Bounds::new(&vec![lower; n], &vec![f64::INFINITY; n]).unwrap();
        match solve(&f, &set, &vec![0.0; n], &order(2).verbose(seeds().count() == 1)) {
            Err(Error::NoSolution { best, .. }) if best.counts.oracle_calls <= 100 => {}
            Err(error) => undiagnosed.push(format!("seed {seed}, gap {gap}: {error}")),
            // The rounding errors of the matrix can give it a solution, of about their reciprocal.
            Ok(solution) => {
                assert!(solution.x.norm() > 1e12 && solution.residual < gap * scale, "seed {seed}");
                undiagnosed.push(format!("seed {seed}: solved as rounded"));
            }
        }
    }
    println!("{} of {} not diagnosed", undiagnosed.len(), seeds().count());
    assert!(100 * undiagnosed.len() <= seeds().count(), "{}", undiagnosed.join("\n"));
}
