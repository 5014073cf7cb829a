//! Small problems on which tensor steps alone fail.

use halpern::prelude::*;

use crate::common::nonmonotone::billups;
use crate::common::tally::{Tally, Verdict, conclude};
use crate::common::{max_difference, order};
use crate::games::FiniteGame;
use crate::map;

#[track_caller]
fn finds(f: impl Operator, start: f64, answer: f64) {
    for p in 2..=4 {
        let x = solve(&f, &Whole::new(1), &[start], &order(p)).unwrap().x[0];
        assert!((x - answer).abs() <= 1e-9, "{x} at order {p}");
    }
}

#[test]
fn decreasing_functions() {
    finds(map!(|p| p[0].recip() - 1.0), 5.0, 1.0);
    finds(map!(|x| -x[0].atan()), 5.0, 0.0);
}

#[test]
fn a_root_beyond_a_local_minimum_of_the_residual() {
    let f = |x: f64| 0.1 * x - 0.8 - 10.0 * x.powi(4) / (x.powi(4) + 1e4);
    let root = (0..50).fold(108.0, |x, _| x - 10.0 * f(x));
    assert!((root - 107.99).abs() < 0.01);
    finds(map!(|x| x[0] * 0.1 - 0.8 - x[0].powi(4) * 10.0 / (x[0].powi(4) + 1e4)), 0.0, root);

    let problem = billups();
    let solution = solve(&problem.operator, &problem.bounds(), problem.start(), &order(2)).unwrap();
    assert!(problem.error(solution.x.as_slice()) < 1e-9);
}

#[objective]
fn rosenbrock<D: Number>(x: &[D], wall: f64) -> D {
    x.windows(2).map(|x| (x[1] - x[0] * x[0]).powi(2) * wall + (x[0] - 1.0).powi(2)).sum()
}

#[test]
fn rosenbrocks_valleys() {
    for (wall, start) in [(300.0, vec![-1.2, 1.0]), (100.0, vec![0.0; 7]), (100.0, vec![0.0; 50])] {
        let (cost, set) = (Rosenbrock { wall }, Whole::new(start.len()));
        for p in 2..=3 {
            let x = minimize(&cost, &set, &start, &order(p)).unwrap().x;
            assert!(max_difference(x.as_slice(), &vec![1.0; x.len()]) < 1e-8, "{x}");
        }
    }
}

#[test]
fn three_players_with_two_actions() {
    let payoffs = [[1, 2, 0, 0, 2, 0, 1, 1], [1, 0, 0, 2, 2, 1, 1, 0], [1, 0, 1, 2, 2, 1, 0, 0]];
    let payoffs = payoffs.map(|row| row.map(f64::from).to_vec()).to_vec();
    let verdict: Verdict = FiniteGame { actions: vec![2; 3], payoffs }.verdict();
    let mut tally = Tally::new("three players", 100);
    tally.add("from the centre", verdict);
    conclude(&[tally]);
}
