use common::constrained::{Ellipsoid, Fukushima};
use common::constrained::{FUKUSHIMA_ANSWER, FUKUSHIMA_MULTIPLIER, FUKUSHIMA_WEIGHTS};
use common::random::Stream;
use common::{Linear, dot};
use proptest::proptest;

use super::*;

#[constraints]
pub fn inside<D: Number>(x: &[D], g: &mut [D], unit: f64) {
    g[0] = ((0..3).map(|i| x[i] * x[i] * FUKUSHIMA_WEIGHTS[i]).sum::<D>() - 1.0) * unit;
}

#[test]
fn fukushima_with_its_multiplier_in_the_units_of_the_constraint() {
    for settings in orders() {
        for (unit, start) in [(1.0, 0.0), (1.0, 100.0), (1e-8, 1.0), (1e8, 1.0)] {
            let set = Constrained::new(Whole::new(3), Inside { unit }, 1);
            let solution = solve(&Fukushima, &set, &[start; 3], &settings).unwrap();
            assert_near(solution.x.as_slice(), &FUKUSHIMA_ANSWER, 1e-8);
            assert_near(&[solution.multipliers[0] * unit], &[FUKUSHIMA_MULTIPLIER], 1e-8);
            assert!(start > 1.0 || solution.counts.oracle_calls <= 12, "{solution}");
            assert_near(solution.f.as_slice(), &[-1.8, 0.0, 0.0], 1e-7);
        }
    }
}

#[test]
fn the_projection_agrees_with_a_direct_one() {
    for mut x in [[3.0, -4.0, 5.0], [0.1, 0.2, 0.3], [0.0, 1e4, 0.0]] {
        let mut direct = x;
        Ellipsoid.project(&mut direct);
        Constrained::new(Whole::new(3), Inside { unit: 1.0 }, 1).project(&mut x);
        assert_near(&x, &direct, 1e-9);
    }
}

#[objective]
fn linear_cost<D: Number>(x: &[D], price: &[f64]) -> D {
    dot(price, x)
}

#[test]
fn a_linear_cost_is_bounded_by_curvature_alone() {
    let price = [1.0, -2.0, 3.0];
    let length = (0..3).map(|i| price[i] * price[i] / FUKUSHIMA_WEIGHTS[i]).sum::<f64>().sqrt();
    let set = Constrained::new(Whole::new(3), Inside { unit: 1.0 }, 1);
    for settings in orders() {
        for start in [0.0, 0.3, -50.0] {
            let least =
                minimize(&LinearCost { price: &price }, &set, &[start; 3], &settings).unwrap();
            assert_near(
                &[least.value, least.solution.multipliers[0]],
                &[-length, length / 2.0],
                1e-8,
            );
        }
    }
}

#[test]
fn hock_schittkowski_43() {
    #[objective]
    fn rosen_suzuki<D: Number>(x: &[D]) -> D {
        dot(&[1.0, 1.0, 2.0, 1.0], &[0, 1, 2, 3].map(|i| x[i] * x[i]))
            + dot(&[-5.0, -5.0, -21.0, 7.0], x)
    }
    #[constraints]
    fn three<D: Number>(x: &[D], g: &mut [D]) {
        let squares = [0, 1, 2, 3].map(|i| x[i] * x[i]);
        g[0] = dot(&[1.0; 4], &squares) + dot(&[1.0, -1.0, 1.0, -1.0], x) - 8.0;
        g[1] = dot(&[1.0, 2.0, 1.0, 2.0], &squares) - x[0] - x[3] - 10.0;
        g[2] = dot(&[2.0, 1.0, 1.0, 0.0], &squares) + dot(&[2.0, -1.0, 0.0, -1.0], x) - 5.0;
    }
    for settings in orders() {
        let set = Constrained::new(Whole::new(4), Three, 3);
        let least = minimize(&RosenSuzuki, &set, &[0.0; 4], &settings).unwrap();
        assert_near(least.x.as_slice(), &[0.0, 1.0, 2.0, -1.0], 1e-8);
        assert_near(least.solution.multipliers.as_slice(), &[1.0, 0.0, 2.0], 1e-8);
    }
}

#[test]
fn a_logarithmic_constraint_is_evaluated_in_the_base_set() {
    // The cheapest bundle with utility ln x + 2 ln y ≥ ln 4.
    #[constraints]
    fn utility<D: Number>(x: &[D], g: &mut [D]) {
        assert!(x[0] >= 0.0 && x[1] >= 0.0);
        g[0] = -x[0].ln() - x[1].ln() * 2.0 + 4f64.ln();
    }
    let set = Constrained::new(Bounds::nonnegative(2), Utility, 1);
    for start in [0.0, 1.0, 100.0] {
        let least =
            minimize(&LinearCost { price: &[1.0; 2] }, &set, &[start; 2], &Settings::default());
        let solution = least.unwrap().solution;
        assert_near(
            &[solution.x[0], solution.x[1], solution.multipliers[0]],
            &[1.0, 2.0, 1.0],
            1e-8,
        );
    }
}

#[test]
fn rows_may_be_equalities_ranges_redundant_or_empty() {
    let entries = [(0, 0, 1.0), (0, 1, 1.0), (1, 0, 2.0), (1, 1, 2.0), (3, 2, 10.0), (4, 0, 1.0)];
    let (lower, upper) = ([1.0, 2.0, -1.0, 20.0, -INF], [1.0, 2.0, 1.0, 30.0, INF]);
    let set = Polyhedron::new(Whole::new(3), &entries, &lower, &upper).unwrap();
    let solution =
        solve(&Towards { target: &[2.0, 2.0, 0.0] }, &set, &[0.0; 3], &Settings::default());
    let Solution { x, multipliers: y, .. } = solution.unwrap();
    assert_near(x.as_slice(), &[0.5, 0.5, 2.0], 1e-9);
    assert_near(&[y[0] + 2.0 * y[1], y[2], y[3], y[4]], &[1.5, 0.0, -0.2, 0.0], 1e-9);
}

#[constraints]
fn discs<D: Number>(x: &[D], g: &mut [D], centres: &[[f64; 2]]) {
    for (g, c) in g.iter_mut().zip(centres) {
        *g = (x[0] - c[0]).powi(2) + (x[1] - c[1]).powi(2) - 1.0;
    }
}

#[track_caller]
fn infeasible_weights(set: &dyn ConvexSet, settings: &Settings) -> Vec<f64> {
    match solve(&Towards { target: &[0.3, 2.0] }, set, &[0.0; 2], settings) {
        Err(Error::NoSolution { infeasible: true, direction, .. }) => direction.as_slice().to_vec(),
        other => panic!("{other:?}"),
    }
}

#[test]
fn infeasible_constraints_are_named_by_their_weights() {
    for settings in orders().take(2) {
        let rows = [(0, 0, 1.0), (0, 1, 1.0), (1, 0, 1.0), (2, 0, 1.0), (2, 1, 1.0)];
        let rows = Polyhedron::new(Whole::new(2), &rows, &[-INF, -INF, 2.0], &[1.0, 50.0, INF]);
        let half = 0.5f64.sqrt();
        assert_near(&infeasible_weights(&rows.unwrap(), &settings), &[half, 0.0, -half], 1e-3);

        let apart = Discs { centres: &[[-2.0, 0.0], [0.0, 0.0], [2.0, 0.0]] };
        let weights = infeasible_weights(&Constrained::new(Whole::new(2), apart, 3), &settings);
        assert_near(&weights, &[half, 0.0, half], 1e-3);

        let outside =
            Constrained::new(Bounds::nonnegative(2), Discs { centres: &[[-1.5, 0.0]] }, 1);
        assert_near(&infeasible_weights(&outside, &settings), &[1.0], 1e-9);
        let mut x = [0.0; 2];
        outside.project(&mut x);
        assert!(x[0].is_nan());
    }
}

#[test]
fn constraints_that_are_only_far_away_are_not_called_infeasible() {
    #[constraints]
    fn remote<D: Number>(x: &[D], g: &mut [D], slope: f64) {
        g[0] = (x[0] - 1.0).powi(2) + 1.0 - x[1] * slope;
    }
    // Order 1 is slow enough for the constraints to be examined.
    let settings = Settings::default().order(1).max_oracle_calls(500);
    for slope in [1.0, 1e-3, 1e-6, 1e-9] {
        let set = Constrained::new(Whole::new(2), Remote { slope }, 1);
        let result = solve(&Towards { target: &[0.0; 2] }, &set, &[0.0; 2], &settings);
        assert!(matches!(result, Ok(_) | Err(Error::Unfinished { .. })), "{result:?}");
    }
}

#[test]
fn a_constraint_that_is_not_finite_is_named() {
    #[constraints]
    fn broken<D: Number>(x: &[D], g: &mut [D]) {
        g[1] = (-x[0] * x[0] - 1.0).sqrt();
    }
    let set = Constrained::new(Whole::new(1), Broken, 2);
    let error = solve(&Towards { target: &[1.0] }, &set, &[0.5], &Settings::default()).unwrap_err();
    assert!(error.to_string().starts_with("constraint 1 is not finite at x = [0.5]"), "{error}");
}

#[test]
fn too_many_constraints_are_refused_and_none_are_harmless() {
    let under = |count| {
        let set = Constrained::new(Whole::new(2), Discs { centres: &[] }, count);
        solve(&Towards { target: &[1.0, 2.0] }, &set, &[0.0; 2], &Settings::default())
    };
    assert_invalid(under(usize::MAX), "set");
    assert_near(under(0).unwrap().x.as_slice(), &[1.0, 2.0], 1e-9);
}

/// gᵢ = aᵢ·d + ‖d‖²/2 + (exp d₀ − 1 − d₀) − slackᵢ, with d = x − centre.
#[constraints]
fn planted<D: Number>(x: &[D], g: &mut [D], centre: &[f64], normals: &[Vec<f64>], slack: &[f64]) {
    let d: Vec<D> = x.iter().zip(centre).map(|(&x, &c)| x - c).collect();
    let bend = d.iter().map(|&d| d * d * 0.5).sum::<D>() + d[0].exp_m1() - d[0];
    (0..g.len()).for_each(|i| g[i] = dot(&normals[i], &d) + bend - slack[i]);
}

proptest! {
    #![proptest_config(seeded(96))]

    /// Convexity puts g₀ + g₁ at or above the gap everywhere.
    #[test]
    fn planted_contradictions_are_found(n in 2..12usize, m in 2..6usize, seed: u64) {
        let mut stream = Stream::new(seed);
        let (centre, mut normals, mut slack) = (stream.vector(n), stream.matrix(m, n), vec![1.0; m]);
        normals[1] = normals[0].iter().map(|a| -a).collect();
        (slack[0], slack[1]) = (0.0, -30f64.powf(stream.draw() - 1.0));
        let g = Planted { centre: &centre, normals: &normals, slack: &slack };
        let (f, set) = (Towards { target: &stream.vector(n) }, Constrained::new(Whole::new(n), g, m));
        let result = solve(&f, &set, &vec![0.0; n], &Settings::default());
        let Err(Error::NoSolution { infeasible: true, direction, best, .. }) = result else { panic!("{result:?}") };
        assert!(direction[0] > 0.0 && direction[1] > 0.0 && best.counts.oracle_calls <= 2000);
    }

    /// F is skew, so that only the curvature of the constraints makes the solution unique.
    #[test]
    fn planted_solutions_and_multipliers_are_found(n in 3..9usize, m in 1..6usize, seed: u64) {
        let mut stream = Stream::new(seed);
        let (centre, normals, c) = (stream.vector(n), stream.matrix(m, n), stream.matrix(n, n));
        let mut draw = |counts: bool| if counts { 1.5 + stream.draw() } else { 0.0 };
        let multipliers: Vec<f64> = (0..m).map(|i| draw(i % 3 == 0)).collect();
        let slack: Vec<f64> = (0..m).map(|i| draw(i % 3 != 0)).collect();
        let skew = |i: usize, j: usize| c[i][j] - c[j][i];
        let offset = |i: usize| {
            let push: f64 = (0..m).map(|k| multipliers[k] * normals[k][i]).sum();
            -push - (0..n).map(|j| skew(i, j) * centre[j]).sum::<f64>()
        };
        let f = Linear::from_fn((0..n).map(offset).collect(), skew);
        let g = Planted { centre: &centre, normals: &normals, slack: &slack };
        let set = Constrained::new(Whole::new(n), g, m);
        let solution = solve(&f, &set, &vec![0.0; n], &Settings::default()).unwrap();
        assert_near(solution.x.as_slice(), &centre, 1e-7);
        assert_near(solution.multipliers.as_slice(), &multipliers, 1e-6);
    }
}
