//! Random mixtures of the awkward kinds, and random problems that have no solution.

use halpern::Error;
use halpern::prelude::*;

use crate::common::mixture::Mixture;
use crate::common::random::{Stream, pick};
use crate::common::tally::{Tally, Verdict, conclude};
use crate::{order, seeds};

#[test]
fn mixtures_of_awkward_curves() {
    let (mut failed, mut wrong) = (Vec::new(), Vec::new());
    for seed in seeds() {
        let problem = Mixture::new(seed);
        let settings = order(2 + seed as usize % 2).verbose(seeds().count() == 1);
        match solve(&problem, &problem.set(), &problem.start, &settings) {
            Ok(solution) => {
                let error = problem.error(solution.x.as_slice());
                if error > 1e-6 || error.is_nan() {
                    wrong.push(format!("seed {seed}: error {error:.1e}"));
                }
            }
            Err(error) => failed.push(format!("seed {seed}, {:?}: {error}", problem.kinds)),
        }
    }
    println!("{} of {} unsolved", failed.len(), seeds().count());
    assert!(wrong.is_empty(), "wrong answers:\n{}", wrong.join("\n"));
    assert!(1000 * failed.len() <= seeds().count(), "{}", failed.join("\n"));
}

/// With d ≥ 0, Mᵀd = 0 and ⟨q, d⟩ < 0, no x makes Mx + q ≥ 0. The data are short binary
/// fractions, so this and the monotonicity of M hold exactly, and rounding creates no solution.
fn unsolvable(seed: u64) -> (Affine, Bounds) {
    let random = &mut Stream::scrambled(seed);
    let n = 1 + pick(random, 14);
    let (rank, skew) = (pick(random, n + 1), pick(random, 2) as f64);
    let mut eighths =
        |rows, columns| DMatrix::from_fn(rows, columns, |_, _| (8.0 * random.draw()).round() / 8.0);
    let mut d = eighths(n, 1).column(0).map(|r| r.max(0.0));
    d[0] = 1.0;
    // `across` maps d to 0.
    let first = DVector::from_fn(n, |i, _| f64::from(i == 0));
    let across = DMatrix::identity(n, n) - &d * first.transpose();
    let (b, c, r) = (eighths(rank, n), eighths(n, n), eighths(n, 1));
    let matrix = across.tr_mul(&(b.tr_mul(&b) + (&c - c.transpose()) * skew)) * &across;
    let gap = 0.5f64.powi([0, 7, 13][pick(random, 3)]);
    let offset = across.tr_mul(&r.column(0)) - first * gap;
    assert!(matrix.tr_mul(&d).amax() == 0.0 && offset.dot(&d) == -gap);
    let scale = 2f64.powi(pick(random, 55) as i32 - 27);
    let f = Affine::new(matrix * scale, offset * scale).unwrap();
    let lower = [0.0, f64::NEG_INFINITY][pick(random, 2)];
    let set = Bounds::new(&vec![lower; n], &vec![f64::INFINITY; n]).unwrap();
    (f, set)
}

#[test]
fn problems_without_a_solution() {
    let (mut undiagnosed, mut wrong) = (Vec::new(), Vec::new());
    for seed in seeds() {
        let (f, set) = unsolvable(seed);
        match solve(&f, &set, &vec![0.0; set.dim()], &order(2).verbose(seeds().count() == 1)) {
            Err(Error::NoSolution { best, .. }) if best.counts.oracle_calls <= 100 => {}
            Err(error) => undiagnosed.push(format!("seed {seed}: {error}")),
            Ok(solution) => wrong.push(format!("seed {seed}: Ok at {:.1e}", solution.x.norm())),
        }
    }
    println!("{} of {} not diagnosed", undiagnosed.len(), seeds().count());
    assert!(wrong.is_empty(), "wrong answers:\n{}", wrong.join("\n"));
    assert!(100 * undiagnosed.len() <= seeds().count(), "{}", undiagnosed.join("\n"));
}

#[test]
fn black_boxes_without_a_solution() {
    let mut tally = Tally::new("opaque and unsolvable", 100);
    for seed in seeds().step_by(10) {
        let (f, set) = unsolvable(seed);
        let values = halpern::BlackBox::new(set.dim(), |x, out| f.eval(x, out));
        let outcome = solve(&values, &set, &vec![0.0; set.dim()], &order(2));
        tally.add(format_args!("seed {seed}"), Verdict::refused(outcome, |_| true));
    }
    conclude(&[tally]);
}
