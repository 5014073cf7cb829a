use common::classics::{CubicBilinear, cubic_bilinear};
use common::constrained::{KUHN_VALUE, kuhn_gap, kuhn_payoff, kuhn_poker};
use common::dot;
use common::nonmonotone::{FAIR_ADVERSARY, FAIR_PAYOFF, FairRegression, fair_regression};
use common::random::Stream;
use proptest::proptest;

use super::*;

#[saddle]
fn cubic<D: Number>(x: &[D], y: &[D], problem: &CubicBilinear) -> D {
    problem.payoff(x, y)
}

#[test]
fn the_cubic_bilinear_saddle_from_its_payoff_alone() {
    for (n, order) in [(200, 2), (200, 3), (20, 4), (5, 5), (5, 6)] {
        let (problem, whole, zero) = (cubic_bilinear(n, 1), Whole::new(n), vec![0.0; n]);
        let (phi, settings) =
            (Cubic { problem: &problem.operator }, Settings::default().order(order));
        let point = minimax(&phi, &whole, &whole, &zero, &zero, &settings).unwrap();
        let (u, v) = problem.answer().split_at(n);
        assert_near(point.u.as_slice(), u, 1e-6);
        assert_near(point.v.as_slice(), v, 1e-6);
        assert_near(&[point.value], &[phi.value(u, v)], 1e-6);
        assert!(point.solution.counts.oracle_calls <= 12, "{point}");
    }
}

#[test]
#[ignore = "reads HALPERN_DATA"]
fn fair_regression_from_its_payoff_alone() {
    #[saddle]
    fn fair<D: Number>(x: &[D], y: &[D], data: &FairRegression) -> D {
        data.payoff(x, y[0])
    }
    let (data, sets) = (fair_regression().operator, [Whole::new(12), Whole::new(1)]);
    for settings in orders().take(3) {
        let point =
            minimax(&Fair { data: &data }, &sets[0], &sets[1], &[0.0; 12], &[0.0], &settings);
        let point = point.unwrap();
        assert_near(&[point.value, point.v[0]], &[FAIR_PAYOFF, FAIR_ADVERSARY], 1e-9);
    }
}

#[saddle]
fn bilinear<D: Number>(u: &[D], v: &[D], rows: &[Vec<f64>]) -> D {
    rows.iter().zip(u).map(|(row, &u)| u * dot(row, v)).sum()
}

#[test]
fn kuhn_poker_with_a_polyhedron_for_each_side() {
    let joint = kuhn_poker();
    let side = |k: usize| {
        let own = joint.entries.iter().filter(|entry| entry.0 / 6 == k);
        let entries: Vec<_> = own.map(|&(i, j, a)| (i % 6, j % 12, a)).collect();
        let totals = &joint.row_lower[6 * k..][..6];
        Polyhedron::new(Bounds::nonnegative(12), &entries, totals, totals).unwrap()
    };
    let loss: Vec<Vec<f64>> =
        (0..12).map(|i| (0..12).map(|j| -kuhn_payoff(i, j)).collect()).collect();
    for settings in orders() {
        let zero = [0.0; 12];
        let point = minimax(&Bilinear { rows: &loss }, &side(0), &side(1), &zero, &zero, &settings);
        let point = point.unwrap();
        let (z, multipliers) = (point.solution.x.as_slice(), point.solution.multipliers.as_slice());
        assert_near(&[-point.value, kuhn_gap(z)], &[KUHN_VALUE, 0.0], 1e-8);
        assert!(joint.kkt_residual(z, multipliers) <= 1e-8);
    }
}

#[test]
fn lengths_are_checked_by_side() {
    let (phi, settings) = (Bilinear { rows: &[vec![1.0; 2]] }, Settings::default());
    let (one, two) = (Whole::new(1), Whole::new(2));
    assert_invalid(minimax(&phi, &one, &two, &[0.0; 2], &[0.0], &settings), "u0");
    assert_invalid(minimax(&phi, &one, &two, &[0.0], &[0.0, f64::NAN], &settings), "v0[1]");
    assert_invalid(solve(&SaddleGradient::new(&phi, 1, 2), &two, &[0.0; 2], &settings), "operator");
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn no_pure_strategy_beats_the_value_of_a_matrix_game(m in 1..9usize, n in 1..9usize, seed: u64) {
        let rows = Stream::new(seed).matrix(m, n);
        let [u_set, v_set] = [m, n].map(|n| Simplex::new(n, 1.0).unwrap());
        let (phi, settings) = (Bilinear { rows: &rows }, Settings::default());
        let point = minimax(&phi, &u_set, &v_set, &vec![0.0; m], &vec![0.0; n], &settings).unwrap();
        let least = rows.iter().map(|row| dot(row, point.v.as_slice())).fold(INF, f64::min);
        let column = |j: usize| (0..m).map(|i| rows[i][j] * point.u[i]).sum::<f64>();
        assert_near(&[least, (0..n).map(column).fold(-INF, f64::max)], &[point.value; 2], 1e-9);
    }
}
