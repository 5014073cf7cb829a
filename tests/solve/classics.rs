//! Problems with published answers.

use halpern::Storage;
use halpern::prelude::*;

use crate::common::classics::*;
use crate::common::constrained::{Constrained, *};
use crate::common::{Linear, Problem, benchmarks, max_difference, nonmonotone};
use crate::{certified, order};

/// Orders 2 to 4, on the dense path and on the sparse one.
fn variants() -> impl Iterator<Item = Settings> {
    (2..=4).flat_map(|p| [Storage::Dense, Storage::Sparse].map(|storage| order(p).storage(storage)))
}

/// Solves from each usual start, and from starts 100 times as far from the solution and from 0.
fn from_near_and_far(problem: &Problem<impl Operator>, check: impl Fn(&[f64])) {
    for settings in variants() {
        for start in &problem.starts {
            let x = certified(problem, start, &settings).x;
            check(x.as_slice());
            let away: Vec<f64> = x.iter().zip(start).map(|(x, s)| x + 100.0 * (s - x)).collect();
            let larger: Vec<f64> = start.iter().map(|s| 100.0 * s.max(1.0)).collect();
            for far in [away, larger] {
                check(certified(problem, &far, &settings).x.as_slice());
            }
        }
    }
}

fn finds_answer(problem: &Problem<impl Operator>) {
    from_near_and_far(problem, |x| assert!(problem.error(x) < 1e-6, "{:e}", problem.error(x)));
}

fn calls(problem: &Problem<impl Operator>, p: usize) -> usize {
    let each = problem.starts.iter().map(|start| certified(problem, start, &order(p)));
    each.map(|solution| solution.counts.oracle_calls).max().unwrap()
}

#[test]
fn cournot_market() {
    let problem = cournot();
    finds_answer(&problem);
    for p in 1..=6 {
        assert!(problem.error(certified(&problem, problem.start(), &order(p)).x.as_slice()) < 1e-6);
    }
}

#[test]
fn kanzow_degenerate() {
    let problem = kanzow();
    for settings in variants() {
        for start in &problem.starts {
            assert!(problem.error(certified(&problem, start, &settings).x.as_slice()) < 1e-6);
        }
    }
}

#[test]
fn linear_complementarity() {
    finds_answer(&small_lcp());
    finds_answer(&small_lcp().map(Linear::affine));
    finds_answer(&murty(100).map(Linear::affine));
}

#[test]
fn dantzig_transport() {
    from_near_and_far(&dantzig(), |z| {
        assert!((dantzig_cost(z) - DANTZIG_COST).abs() < 1e-6);
        // Rents and prices may rise together only if supply is exhausted, which it is not.
        assert!(max_difference(&z[8..], &DANTZIG_PRICES) < 1e-6);
    });
}

#[test]
fn obstacle_energies() {
    let [small, larger @ ..] = OBSTCLBL_ENERGIES;
    from_near_and_far(&obstclbl(small.0), |v| assert!((obstclbl_energy(v) - small.1).abs() < 1e-9));
    for (side, energy) in larger {
        let problem = obstclbl(side);
        let v = certified(&problem, problem.start(), &order(2)).x;
        assert!((obstclbl_energy(v.as_slice()) - energy).abs() < 1e-9);
    }
}

#[test]
fn cubic_bilinear_saddle() {
    finds_answer(&cubic_bilinear(10, 1));
    let large = cubic_bilinear(200, 1);
    for p in 2..=4 {
        for start in [0.0, 100.0] {
            assert!(large.error(certified(&large, &[start; 400], &order(p)).x.as_slice()) < 1e-6);
        }
    }
}

#[test]
fn nesterov_chains() {
    [5, 20, 50].into_iter().for_each(|n| finds_answer(&nesterov_chain(n)));
}

#[test]
fn fukushima_by_projection_and_on_a_ball() {
    for settings in variants() {
        for start in [[0.0; 3], [1.0; 3], [-100.0, 100.0, 100.0]] {
            let on_ball = solve(&FukushimaOnBall, &unit_ball(), &start, &settings).unwrap();
            let on_ellipsoid = solve(&Fukushima, &Ellipsoid, &start, &settings).unwrap();
            for x in [on_ball.x, on_ellipsoid.x] {
                assert!(max_difference(x.as_slice(), &FUKUSHIMA_ANSWER) < 1e-6);
            }
        }
    }
}

#[test]
fn polyhedra_with_their_multipliers() {
    fn check(case: &Constrained<impl Operator>) {
        for (settings, level) in variants().flat_map(|s| [(s.clone(), 1.0), (s, 1000.0)]) {
            let (problem, start) = (&case.problem, vec![level; case.problem.dim()]);
            let solution = solve(&problem.operator, &case.polyhedron(), &start, &settings).unwrap();
            let (x, multipliers) = (solution.x.as_slice(), solution.multipliers.as_slice());
            assert!(case.kkt_residual(x, multipliers) < 1e-8);
            if !case.multipliers.is_empty() {
                assert!(problem.error(x) < 1e-6);
                assert!(max_difference(multipliers, &case.multipliers) < 1e-6);
            }
        }
    }
    check(&capped_cournot());
    check(&river_basin());
    check(&kuhn_poker());
}

#[test]
fn few_oracle_calls() {
    assert!(calls(&cournot(), 2) <= 10);
    assert!(calls(&kanzow(), 2) <= 20);
    assert!(calls(&cubic_bilinear(200, 1), 2) <= 12);
    assert!(calls(&small_lcp(), 2) <= 3);
    assert!(calls(&murty(100), 2) <= 3);
    assert!(calls(&dantzig(), 2) <= 3);
    assert!(calls(&obstclbl(23), 2) <= 3);
    assert!(calls(&benchmarks::game(60, 3), 2) <= 3);
}

#[test]
fn order_three_takes_fewer_calls_than_order_two() {
    let total = |p| {
        calls(&cournot(), p)
            + calls(&kanzow(), p)
            + calls(&cubic_bilinear(200, 1), p)
            + calls(&reference(1), p)
            + calls(&benchmarks::dense(40, 1), p)
            + calls(&benchmarks::obstacle(12), p)
    };
    assert!(total(3) < total(2));
}

#[test]
fn benchmarks_reach_their_published_sums() {
    use benchmarks::*;
    fn check(problem: &Problem<impl Operator>, sum: f64) {
        let solution = certified(problem, problem.start(), &order(2).tolerance(1e-10));
        assert!(solution.residual <= 1e-10 && (solution.x.sum() - sum).abs() < 1e-7);
    }
    check(&obstacle(100), OBSTACLE_100_SUM);
    check(&dense(500, DENSE_SEED), DENSE_500_SUM);
    check(&dense_affine(500, DENSE_SEED), DENSE_500_SUM);
    check(&game_affine(500, GAME_SEED), GAME_500_SUM);
}

#[test]
fn problems_that_are_not_monotone() {
    fn check(problem: &Problem<impl Operator>) {
        for p in 2..=3 {
            for start in &problem.starts {
                assert!(problem.error(certified(problem, start, &order(p)).x.as_slice()) < 1e-6);
            }
        }
    }
    check(&nonmonotone::kojima_shindo());
    check(&nonmonotone::billups());
}
