//! Each way of storing and factoring a Jacobian gives the same answer, with little work.

use halpern::Storage;
use halpern::prelude::*;

use crate::common::benchmarks::{Cubes, dense_affine, game_affine, obstacle};
use crate::common::classics::{CournotMarket, cournot};
use crate::common::{Problem, max_difference};
use crate::{certified, order};

/// Diffusion and a drift on a cubic grid, with a source that changes sign: not symmetric.
#[operator]
fn drift<D: Number>(u: &[D], f: &mut [D], side: usize) {
    for k in 0..u.len() {
        f[k] = u[k] * 6.0 + u[k].powi(3) - (0.01 * k as f64).sin();
        for stride in [1, side, side * side] {
            let (place, wind) = (k / stride % side, |k: usize| (k as f64).cos());
            if place > 0 {
                f[k] -= u[k - stride] * (1.0 + wind(k - stride));
            }
            if place + 1 < side {
                f[k] -= u[k + stride] * (1.0 - wind(k));
            }
        }
    }
}

/// Many firms, coupled by the total supply alone: a diagonal matrix plus one of rank one.
#[operator]
fn crowd<D: Number>(q: &[D], f: &mut [D]) {
    let price = (q.iter().copied().sum::<D>() / q.len() as f64 + 1.0).recip() * 4.0;
    for (i, f) in f.iter_mut().enumerate() {
        *f = q[i].powi(3) + q[i] * 1e-3 + 3.0 * (i as f64).sin().abs() - price;
    }
}

#[track_caller]
fn agree(problem: &Problem<impl Operator>, settings: &[Settings]) {
    let answer = |settings: &Settings| {
        certified(problem, problem.start(), &settings.clone().tolerance(1e-11)).x
    };
    let first = answer(&settings[0]);
    for other in &settings[1..] {
        assert!(max_difference(first.as_slice(), answer(other).as_slice()) < 1e-7, "{other:?}");
    }
}

#[test]
fn dense_sparse_and_krylov_agree() {
    let ways = |p| {
        let sparse = order(p).storage(Storage::Sparse);
        [order(p).storage(Storage::Dense), sparse.clone(), sparse.factor_memory(0)]
    };
    let settings = [ways(2), ways(3)].concat();
    agree(&obstacle(15), &settings);
    agree(&Problem::nonnegative("drift", Drift { side: 6 }, 216), &settings);
    agree(&Problem::nonnegative("crowd", Crowd, 200), &settings);
    agree(&dense_affine(100, 3), &settings);
}

#[test]
fn memory_grows_with_the_entries() {
    fn check(problem: &Problem<impl Operator>, settings: &Settings) {
        let taken = allocation_counter::measure(|| {
            certified(problem, problem.start(), &settings.clone().threads(1));
        });
        // faer reserves a buffer for each thread, which outlives the solve.
        let peak = taken.bytes_max - taken.bytes_current as u64;
        assert!(peak < 5000 * problem.dim() as u64, "{}: {taken:?}", problem.name);
    }
    for p in 2..=3 {
        check(&obstacle(70), &order(p));
        check(&Problem::nonnegative("crowd", Crowd, 20_000), &order(p));
        check(&Problem::nonnegative("drift", Drift { side: 20 }, 8000), &order(p).factor_memory(0));
    }
}

#[test]
fn a_simplex_stays_out_of_the_matrix() {
    // Cubes are equal at the answer, so it is uniform.
    let n = 20_000;
    let start: Vec<f64> = (0..n).map(|i| (i % 7) as f64).collect();
    let x = solve(&Cubes, &Simplex::new(n, n as f64).unwrap(), &start, &order(2)).unwrap().x;
    assert!(x.iter().all(|x| (x - 1.0).abs() < 1e-8));
}

#[test]
fn few_factorisations() {
    fn count(problem: &Problem<impl Operator>) -> usize {
        certified(problem, problem.start(), &order(2).tolerance(1e-10)).counts.factorizations
    }
    for seed in 1..4 {
        assert!(count(&dense_affine(300, seed)) <= 3);
        assert!(count(&dense_affine(500, seed)) <= 3);
        assert!(count(&game_affine(200, seed)) <= 25);
    }
    assert!(count(&obstacle(60)) <= 15);
}

#[test]
fn a_small_solve_allocates_nothing_in_its_iterations() {
    let (set, cost) = (Bounds::nonnegative(5), cournot().operator.cost);
    let mut solver = Solver::new(&order(2).tolerance(1e-10));
    let mut run = |start: &[f64]| {
        let mut result = None;
        let taken = allocation_counter::measure(|| {
            result = solver.solve(&CournotMarket { cost }, &set, start).ok();
        });
        (taken.count_total, result.unwrap())
    };
    run(&[10.0; 5]);
    let (many, long) = run(&[10.0; 5]);
    let (few, short) = run(long.x.as_slice());
    assert!(long.history.len() >= short.history.len() + 4);
    // What is left is the set's bounds and the solution.
    assert!(many == few && few <= 6, "{many} and {few}");
}
