use common::constrained::{Ellipsoid, kuhn_poker};
use common::random::Stream;
use common::{Linear, classics, dot, max_difference};
use halpern::{Irregularity, Sensitivity};
use proptest::proptest;

use super::constraints::Inside;
use super::games::{Oligopoly, quota};
use super::*;

fn solved(f: &impl Parametric, theta: &[f64], set: &dyn ConvexSet) -> Solution {
    solve(&f.at(theta), set, &vec![0.7; set.dim()], &Settings::default()).unwrap()
}

fn derived(f: &impl Parametric, theta: &[f64], set: &dyn ConvexSet) -> Result<Sensitivity, Error> {
    sensitivity(f, theta, set, &solved(f, theta, set))
}

/// Compares every derivative with central differences of new solves, and returns the solution.
#[track_caller]
fn assert_differences(f: &impl Parametric, theta: &[f64], set: &dyn ConvexSet) -> Solution {
    let solution = solved(f, theta, set);
    let response = sensitivity(f, theta, set, &solution).unwrap();
    let (dx, dy) = (response.jacobian().unwrap(), response.multiplier_jacobian().unwrap());
    let weights = Stream::new(2).vector(set.dim());
    let gradient = response.vjp(&weights).unwrap();
    for j in 0..theta.len() {
        let [ahead, behind] = [1e-4, -1e-4].map(|step| {
            let mut moved = theta.to_vec();
            moved[j] += step;
            solved(f, &moved, set)
        });
        let slope = (ahead.x - behind.x) / 2e-4;
        assert_near(dx.column(j).as_slice(), slope.as_slice(), 1e-6);
        assert_near(&[gradient[j]], &[dot(&weights, slope.as_slice())], 1e-6);
        let slope = (ahead.multipliers - behind.multipliers) / 2e-4;
        assert_near(dy.column(j).as_slice(), slope.as_slice(), 1e-6);
    }
    solution
}

#[track_caller]
fn cause<T: std::fmt::Debug>(result: Result<T, Error>) -> Irregularity {
    match result {
        Err(Error::NotDifferentiable { cause, .. }) => cause,
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_game_with_an_active_bound_and_an_active_shared_constraint() {
    // The idle firm's marginal cost has an infinite slope at its bound.
    let market = Appended::new(GameGradient::new(Oligopoly, &firms(5)).unwrap());
    let solution = assert_differences(&market, &[40.0, 8.0, 6.0, 4.0, 2.0], &quota(75.0));
    assert!(solution.x[0] == 0.0 && solution.multipliers[0] > 1.0);
    let slack = assert_differences(&market, &[10.0, 8.0, 6.0, 4.0, 2.0], &quota(500.0));
    assert_eq!(slack.multipliers[0], 0.0);
}

/// Not a gradient, and coupled through a sum over all x.
#[parametric]
fn swirl<D: Number>(x: &[D], theta: &[D], f: &mut [D]) {
    let (n, k) = (x.len(), theta.len());
    let mean = x.iter().copied().sum::<D>() / n as f64;
    let tilt = (0..n).map(|i| x[i] * (i as f64).sin()).sum::<D>() / n as f64 + mean * 0.1;
    for i in 0..n {
        let own = x[i] * 2.0 + x[i].powi(3) * theta[0].exp() + x[(i + 1) % n] - x[(i + n - 1) % n];
        f[i] = own + mean + tilt * 0.3 - theta[i % k] * (3.0 + (i as f64).cos());
    }
}

#[test]
fn every_kind_of_set() {
    let theta = [0.8, -1.3, 1.1];
    let rows = [(0, 0, 1.0), (0, 1, 2.0), (1, 1, 1.0), (1, 2, -1.0), (2, 0, 1.0)];
    let sets: [&dyn ConvexSet; 9] = [
        &Whole::new(3),
        &Bounds::new(&[0.5, 0.0, -INF], &[0.5, INF, 9.0]).unwrap(),
        &Simplex::new(3, 1.0).unwrap(),
        &Ball::new(&[0.1, 0.2, 0.0], 0.5).unwrap(),
        &Ball::new(&[0.0; 3], 50.0).unwrap(),
        &SecondOrderCone::new(3).unwrap(),
        &Ellipsoid,
        &Constrained::new(
            Bounds::new(&[-INF; 3], &[0.3, INF, INF]).unwrap(),
            Inside { unit: 1.0 },
            1,
        ),
        &Polyhedron::new(Whole::new(3), &rows, &[1.0, 0.0, -9.0], &[1.0, 5.0, 9.0]).unwrap(),
    ];
    for set in sets {
        assert_differences(&Swirl, &theta, set);
        assert_differences(&Swirl, &theta.map(|theta| 2.0 * theta), set);
    }
    let apex = assert_differences(&Swirl, &[-3.0, 0.1, 0.1], &SecondOrderCone::new(3).unwrap());
    assert_eq!(apex.x.as_slice(), [0.0; 3]);
}

#[test]
fn a_large_sparse_problem_with_a_low_rank_term() {
    let set = Product::new()
        .with(Bounds::nonnegative(300))
        .with(Simplex::new(40, 5.0).unwrap())
        .with(Ball::new(&[0.0; 60], 1.0).unwrap());
    let row: Vec<_> = (0..300).map(|j| (0, j, 1.0)).collect();
    let set = Polyhedron::new(set, &row, &[-INF], &[60.0]).unwrap();
    assert!(assert_differences(&Swirl, &[0.8, -1.3, 1.1], &set).multipliers[0] > 0.0);
}

#[test]
fn more_parameters_than_variables() {
    // Ridge regression on one weight: x = Σ aᵢθᵢ/(1 + Σ aᵢ²).
    #[objective]
    fn ridge<D: Number>(z: &[D], a: &[f64]) -> D {
        z[0] * z[0] + a.iter().zip(&z[1..]).map(|(&a, &b)| (z[0] * a - b).powi(2)).sum::<D>()
    }
    let mut stream = Stream::new(4);
    let (a, theta) = (stream.vector(500), stream.vector(500));
    let response = derived(&Appended::new(Gradient::new(Ridge { a: &a })), &theta, &Whole::new(1));
    let (response, total) = (response.unwrap(), 1.0 + dot(&a, &a));
    let expected: Vec<f64> = a.iter().map(|a| a / total).collect();
    assert_near(response.vjp(&[1.0]).unwrap().as_slice(), &expected, 1e-14);
    assert_near(response.jvp(&a).unwrap().as_slice(), &[1.0 - 1.0 / total], 1e-14);
}

#[parametric]
fn pull<D: Number>(x: &[D], target: &[D], f: &mut [D]) {
    (0..x.len()).for_each(|i| f[i] = x[i] + x[i].powi(3) - target[i] - target[i].powi(3));
}

#[test]
fn a_degenerate_solution_is_said_to_be_so() {
    let weak_bound = |theta: &[f64], set: &dyn ConvexSet| match cause(derived(&Pull, theta, set)) {
        Irregularity::WeakBound { variable, .. } => variable,
        other => panic!("{other:?}"),
    };
    assert_eq!(weak_bound(&[1.0, 0.0, -1.0], &Bounds::nonnegative(3)), 1);
    assert_eq!(weak_bound(&[0.1, 0.3], &Bounds::new(&[0.0; 2], &[0.3; 2]).unwrap()), 1);
    assert_eq!(weak_bound(&[0.3, 0.7, 0.0], &Simplex::new(3, 1.0).unwrap()), 2);
    weak_bound(&[0.6, 0.8], &Ball::new(&[0.0; 2], 1.0).unwrap());
    weak_bound(&[5.0, 3.0, 4.0], &SecondOrderCone::new(3).unwrap());
    weak_bound(&[1.0, 0.0, 0.0], &Ellipsoid);

    let rows = [(0, 0, 1.0), (1, 0, 1.0), (1, 1, 1.0)];
    let rows = Polyhedron::new(Whole::new(2), &rows, &[-5.0, 0.0], &[5.0, 0.3]).unwrap();
    let weak = cause(derived(&Pull, &[0.1, 0.2], &rows));
    assert!(matches!(weak, Irregularity::WeakConstraint { constraint: 1, .. }), "{weak}");
    // A small distance from the kink is enough.
    for (side, slope) in [(1e-7, 0.0), (-1e-7, 1.0)] {
        let response = derived(&Pull, &[0.1, 0.2 + side], &rows).unwrap();
        assert_near(&[response.jvp(&[0.0, 1.0]).unwrap().sum()], &[slope], 1e-9);
    }
}

#[test]
fn a_solution_that_is_not_isolated_is_said_to_be_so() {
    #[parametric]
    fn total<D: Number>(x: &[D], theta: &[D], f: &mut [D], weight: &[f64]) {
        let gap = dot(weight, x).exp() - theta[0];
        f.iter_mut().zip(weight).for_each(|(f, &weight)| *f = gap * weight);
    }
    for n in [2, 7, 300] {
        let weight: Vec<f64> =
            Stream::new(1).vector(n).iter().map(|w| (2.0 + w) / n as f64).collect();
        for set in [&Whole::new(n) as &dyn ConvexSet, &Bounds::nonnegative(n)] {
            assert_eq!(
                cause(derived(&Total { weight: &weight }, &[5.0], set)),
                Irregularity::Singular
            );
        }
    }
}

#[test]
fn a_multiple_root_a_kink_and_an_infinite_slope_are_found() {
    #[parametric]
    fn flat<D: Number>(x: &[D], theta: &[D], f: &mut [D]) {
        f[0] = (x[0] - 1.0).powi(3) - theta[0];
    }
    #[parametric]
    fn bent<D: Number>(x: &[D], theta: &[D], f: &mut [D]) {
        f[0] = x[0] * 2.0 + (x[0] - 1.0).abs() - theta[0].sqrt() - 1.0;
    }
    let line = Whole::new(1);
    assert_eq!(cause(derived(&Flat, &[0.0], &line)), Irregularity::Singular);
    assert_near(
        derived(&Flat, &[1e-6], &line).unwrap().jvp(&[3e-4]).unwrap().as_slice(),
        &[1.0],
        1e-8,
    );
    assert_eq!(cause(derived(&Bent, &[1.0], &line)), Irregularity::Singular);
    let rooted = Bounds::nonnegative(1);
    assert_eq!(cause(derived(&Bent, &[0.0], &line)), Irregularity::InfiniteSlope);
    assert_differences(&Bent, &[9.0], &rooted);
}

#[test]
fn redundant_rows_leave_x_differentiable_but_not_the_multipliers() {
    let entries = [(0, 0, 1.0), (0, 1, 1.0), (1, 0, 0.3), (1, 1, 0.3)];
    let rows = |m: usize| {
        Polyhedron::new(Whole::new(3), &entries[..2 * m], &[1.0, 0.3][..m], &[1.0, 0.3][..m])
            .unwrap()
    };
    let [single, double] = [1, 2].map(|m| derived(&Swirl, &[0.8, -1.3], &rows(m)).unwrap());
    assert_near(
        double.jacobian().unwrap().as_slice(),
        single.jacobian().unwrap().as_slice(),
        1e-10,
    );
    let weights = [1.0, 2.0, 3.0];
    assert_near(
        double.vjp(&weights).unwrap().as_slice(),
        single.vjp(&weights).unwrap().as_slice(),
        1e-10,
    );
    assert_eq!(cause(double.multiplier_jacobian()), Irregularity::DependentConstraints);
}

#[test]
fn arguments_that_do_not_belong_together_are_refused() {
    let (theta, set) = ([1.0, -1.0], Bounds::nonnegative(2));
    let solution = solved(&Pull, &theta, &set);
    assert_invalid(sensitivity(&Pull, &[1.001, -1.0], &set, &solution), "solution");
    assert_invalid(sensitivity(&Pull, &theta, &Whole::new(2), &solution), "solution");
    assert_invalid(sensitivity(&Pull, &theta, &Whole::new(3), &solution), "solution.x");
    assert_invalid(sensitivity(&Pull, &[1.0, f64::NAN], &set, &solution), "theta[1]");
    let rows = Polyhedron::new(set.clone(), &[(0, 0, 1.0)], &[0.0], &[9.0]).unwrap();
    assert_invalid(sensitivity(&Pull, &theta, &rows, &solution), "solution.multipliers");
    let response = sensitivity(&Pull, &theta, &set, &solution).unwrap();
    assert_invalid(response.jvp(&[1.0]), "dtheta");
    assert_invalid(response.vjp(&[1.0, INF]), "weights[1]");

    let inside = solved(&Pull, &[0.1, 0.2, 0.3], &Ellipsoid);
    assert_invalid(sensitivity(&Pull, &[0.1, 0.2, 0.4], &Ellipsoid, &inside), "solution");
}

/// [`swirl`] with other units for each row and each variable.
#[parametric]
fn rescaled<D: Number>(x: &[D], theta: &[D], f: &mut [D], rows: &[f64], units: &[f64]) {
    swirl(&x.iter().zip(units).map(|(&x, &unit)| x * unit).collect::<Vec<_>>(), theta, f);
    f.iter_mut().zip(rows).for_each(|(f, &row)| *f *= row);
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn units_change_nothing(n in 1..12usize, seed: u64) {
        let (mut stream, set) = (Stream::new(seed), Bounds::nonnegative(n));
        let theta = stream.vector(3);
        let mut factors = || stream.vector(n).iter().map(|r| 1e6f64.powf(*r)).collect::<Vec<_>>();
        let (rows, units) = (factors(), factors());
        let plain = solved(&Swirl, &theta, &set);
        let expected = sensitivity(&Swirl, &theta, &set, &plain).unwrap().jvp(&theta).unwrap();
        let f = Rescaled { rows: &rows, units: &units };
        let start: Vec<f64> = plain.x.iter().zip(&units).map(|(x, unit)| x / unit).collect();
        let solution = solve(&f.at(&theta), &set, &start, &Settings::default()).unwrap();
        let found = sensitivity(&f, &theta, &set, &solution).unwrap().jvp(&theta).unwrap();
        let found: Vec<f64> = found.iter().zip(&units).map(|(dx, unit)| dx * unit).collect();
        assert!(max_difference(&found, expected.as_slice()) <= 1e-8);
    }
}

/// An operator whose offset is θ.
#[parametric]
fn shifted<F: Operator, D: Number>(x: &[D], theta: &[D], f: &mut [D], operator: &F) {
    operator.eval(x, f);
    f.iter_mut().zip(theta).for_each(|(f, &theta)| *f += theta);
}

#[test]
fn the_classics_without_a_derivative_are_refused_at_any_accuracy() {
    fn refused(f: &impl Operator, set: &dyn ConvexSet) {
        let (f, start) = (Shifted { operator: f }, vec![0.7; set.dim()]);
        for settings in [Settings::default(), Settings::default().tolerance(1e-5)] {
            let solution = solve(&f.at(&[0.0]), set, &start, &settings).unwrap();
            cause(sensitivity(&f, &[0.0], set, &solution));
        }
    }
    refused(&classics::kanzow().operator, &Bounds::nonnegative(5));
    refused(&classics::dantzig().operator, &Bounds::nonnegative(11));
    refused(&kuhn_poker().problem.operator, &kuhn_poker().polyhedron());
}

#[test]
fn an_ill_conditioned_obstacle_problem_is_regular() {
    let problem = classics::obstclbl(40);
    let (f, set) = (Shifted { operator: &problem.operator }, problem.bounds());
    let (theta, load) = (vec![0.0; 1600], vec![1e-3; 1600]);
    let at =
        |step: f64| solved(&f, &load.iter().map(|load| step * load).collect::<Vec<_>>(), &set).x;
    let response = derived(&f, &theta, &set).unwrap();
    let slope = (at(1e-5) - at(-1e-5)) / 2e-5;
    assert_near(response.jvp(&load).unwrap().as_slice(), slope.as_slice(), 1e-6);
    assert_near(
        &[dot(response.vjp(&load).unwrap().as_slice(), &load)],
        &[dot(slope.as_slice(), &load)],
        1e-6,
    );
}

proptest! {
    #![proptest_config(seeded(96))]

    /// A linear program, a skew problem or a semidefinite one, on a box with rows.
    #[test]
    fn random_polyhedra_agree_with_differences(n in 1..9usize, m in 0..5usize, kind in 0..3u8, seed: u64) {
        let mut stream = Stream::new(seed);
        let (c, a, theta) = (stream.matrix(n, n), stream.matrix(m, n), stream.vector(n));
        let entry = |i: usize, j: usize| [0.0, c[i][j] - c[j][i], c[i][0] * c[j][0]][usize::from(kind)];
        let entries: Vec<_> = (0..m * n).map(|k| (k / n, k % n, a[k / n][k % n])).collect();
        let cube = Bounds::new(&vec![-1.0; n], &vec![1.0; n]).unwrap();
        let set = Polyhedron::new(cube, &entries, &vec![-0.2; m], &vec![0.3; m]).unwrap();
        let f = Shifted { operator: &Linear::from_fn(vec![0.0; n], entry) };
        let (direction, solution) = (stream.vector(n), solved(&f, &theta, &set));
        let found = sensitivity(&f, &theta, &set, &solution).unwrap().jvp(&direction).unwrap();
        // The solution is piecewise linear, so a short step gives its slope.
        let step = 1e-6 / (1.0 + found.amax());
        let moved: Vec<f64> = theta.iter().zip(&direction).map(|(theta, d)| theta + step * d).collect();
        let slope = (solved(&f, &moved, &set).x - solution.x) / step;
        assert_near(found.as_slice(), slope.as_slice(), 1e-6 * (1.0 + found.amax()));
    }
}
