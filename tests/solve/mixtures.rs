//! Random mixtures of the awkward kinds, and random problems that have no solution.

use halpern::Error;
use halpern::prelude::*;

use crate::common::mixture::Mixture;
use crate::common::random::{Stream, monotone, pick};
use crate::{order, seeds};

#[test]
fn mixtures_of_awkward_curves() {
    let mut failed = Vec::new();
    for seed in seeds() {
        let problem = Mixture::new(seed);
        let settings = order(2 + seed as usize % 2).verbose(seeds().count() == 1);
        match solve(&problem, &problem.set(), &problem.start, &settings) {
            Ok(solution) => {
                let error = problem.error(solution.x.as_slice());
                assert!(error <= 1e-6, "seed {seed}: error {error:.1e}");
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
