//! The estimate of the forward error, against planted solutions.

use halpern::prelude::*;

use crate::common::random::{Stream, choose, magnitude, pick, seeds};
use crate::common::{dot, max_difference, order, rows};
use crate::{INF, map};

/// A(x − x*) with a cubic term, and a force that holds some variables at 0. As written, its constant Ax* is rounded,
/// but the data are short binary fractions, so that x* is its exact solution.
#[operator]
fn planted<D: Number>(x: &[D], f: &mut [D], matrix: &[Vec<f64>], constant: &[f64], cubic: f64) {
    let u = Vec::from_iter(x.iter().map(|&x| x + x.powi(3) * cubic));
    f.iter_mut().zip(matrix).zip(constant).for_each(|((f, row), &c)| *f = dot(row, &u) - c);
}

/// The condition number, the true error as a share of max |x*|, and the same for the estimate. `None` without an `Ok`.
fn trial(seed: u64, worst: f64) -> Option<[f64; 3]> {
    let random = &mut Stream::scrambled(seed);
    let (n, condition) = (2 + pick(random, 11), magnitude(random, 1.0, worst));
    let basis = DMatrix::from_fn(n, n, |_, _| random.draw()).qr().q();
    let value = |k: usize| condition.powf(-(k as f64) / (n - 1) as f64);
    let skew = choose(random, &[0.0, 1.0]);
    let core = DMatrix::from_fn(n, n, |i, j| match i.cmp(&j) {
        std::cmp::Ordering::Equal => value(i),
        order => skew * f64::from(order as i8) * value(i.max(j)) / n as f64,
    });
    let matrix = &basis * core * basis.transpose();
    // Powers of 2 make each product with the matrix exact, and the sums are taken in twice the precision.
    let (cubic, is_bounded) = (choose(random, &[0.0, 1.0]), pick(random, 3) == 0);
    let answer =
        Vec::from_iter((0..n).map(|_| if is_bounded { 1.0 } else { choose(random, &[-1.0, 1.0]) }));
    let u = Vec::from_iter(answer.iter().map(|x| x * (1.0 + cubic)));
    let (matrix, singular) = (&rows(&matrix), matrix.singular_values());
    let (constant, lost): (Vec<f64>, Vec<f64>) =
        matrix.iter().map(|row| exact_dot(row, &u)).unzip();
    // What the rounding of the constant has lost moves the solution by this much.
    let dense = DMatrix::from_fn(n, n, |i, j| matrix[i][j]);
    let shift = dense.lu().solve(&DVector::from_vec(lost))? / (1.0 + 3.0 * cubic);
    let answer = Vec::from_iter(answer.iter().zip(&shift).map(|(x, shift)| x - shift));

    let set = Bounds::new(&vec![if is_bounded { 0.0 } else { -INF }; n], &vec![INF; n]).unwrap();
    let f = Planted { matrix, constant: &constant, cubic };
    let solution = solve(&f, &set, &vec![0.5; n], &order(2 + pick(random, 2))).ok()?;
    let error = max_difference(solution.x.as_slice(), &answer);
    Some([singular.max() / singular.min(), error, solution.error_estimate.unwrap()])
}

/// The rounded sum of exact products, and what its rounding has lost (Knuth's two-sum).
fn exact_dot(a: &[f64], b: &[f64]) -> (f64, f64) {
    a.iter().zip(b).fold((0.0, 0.0), |(sum, lost), (a, b)| {
        let (term, next) = (a * b, sum + a * b);
        let kept = next - sum;
        (next, lost + ((sum - (next - kept)) + (term - kept)))
    })
}

#[test]
fn it_covers_the_error_up_to_a_condition_number_of_1e16() {
    let results = Vec::from_iter(seeds().filter_map(|seed| trial(seed, 1e16)));
    let covered = results.iter().filter(|[_, error, estimate]| error <= estimate).count();
    let finite = results.iter().filter(|result| result[2].is_finite()).count();
    println!("{} solved, {covered} covered, {finite} finite", results.len());
    assert!(100 * results.len() >= 99 * seeds().count() && 100 * covered >= 99 * results.len());
    let determined = results.iter().filter(|[condition, ..]| *condition <= 1e8);
    let lost = determined.clone().filter(|[.., estimate]| estimate.is_infinite()).count();
    println!("{lost} infinite below a condition number of 1e8");
    assert!(1000 * lost <= determined.count());
}

#[test]
fn it_is_near_the_condition_number_times_the_rounding_error() {
    let ratio = |seed| {
        trial(seed, 1e6)
            .map_or(INF, |[condition, _, estimate]| estimate / (condition * f64::EPSILON))
    };
    let mut ratios = Vec::from_iter(seeds().map(|seed| (ratio(seed), seed)));
    ratios.sort_by(|a, b| a.0.total_cmp(&b.0));
    let [least, median, most] = [0, ratios.len() / 2, ratios.len() - 1].map(|k| ratios[k]);
    println!(
        "estimate over condition times epsilon, with seeds: {least:.1?}, {median:.1?}, {most:.1?}"
    );
    assert!(least.0 > 1e-3 && most.0 < 1e3);
}

#[test]
fn it_covers_what_a_tolerance_leaves() {
    for tolerance in [1e-2, 1e-4, 1e-8] {
        let check = |outcome: Result<Solution, halpern::Error>| {
            let solution = outcome.unwrap();
            let (error, estimate) = ((solution.x[0] - 1.0).abs(), solution.error_estimate.unwrap());
            assert!(error <= estimate && estimate <= 1e3 * error.max(1e-13), "{solution}");
        };
        let (line, settings) = (Whole::new(1), Settings::default().tolerance(tolerance));
        check(solve(&map!(|x| x[0].powi(3) - 1.0), &line, &[7.0], &settings));
        check(solve(&map!(|x| x[0].ln() * 1e-1), &line, &[0.2], &settings));
        check(solve(&map!(|x| (x[0] - 1.0).powi(3)), &line, &[7.0], &settings));
    }
}

#[test]
fn it_covers_the_error_at_multiple_roots() {
    let (line, settings) = (Whole::new(1), Settings::default());
    let cube = map!(|x| x[0].powi(3) - x[0] * x[0] * 3.0 + x[0] * 3.0 - 1.0);
    let outcomes = [
        solve(&map!(|x| x[0] * x[0] - x[0] * 2.0 + 1.0), &line, &[7.0], &settings),
        solve(&cube, &line, &[7.0], &settings),
        solve(&map!(|x| (x[0] - 1.0).powi(5)), &line, &[7.0], &settings),
        solve(&map!(|x| (x[0] - 1.0).cbrt()), &line, &[7.0], &settings),
    ];
    for solution in outcomes.map(Result::unwrap) {
        assert!(
            ((solution.x[0] - 1.0).abs()..1e-2).contains(&solution.error_estimate.unwrap()),
            "{solution}"
        );
    }
}

#[test]
fn it_speaks_of_x_and_not_of_the_multipliers() {
    let twice =
        Polyhedron::new(Whole::new(2), &[(0, 0, 1.0), (1, 0, 2.0)], &[1.0, 2.0], &[1.0, 2.0]);
    let solution =
        solve(&map!(|x| x[0], x[1] - 3.0), &twice.unwrap(), &[0.0; 2], &Settings::default())
            .unwrap();
    assert!(solution.error_estimate.unwrap() < 1e-12, "{solution}");
}

#[test]
fn a_ray_of_solutions_from_a_degenerate_corner_is_not_isolated() {
    let set = Bounds::new(&[0.0, -INF], &[INF, INF]).unwrap();
    let solution = solve(&map!(|x| x[1], -x[0]), &set, &[0.0; 2], &Settings::default()).unwrap();
    assert_eq!(solution.error_estimate, Some(INF));
}

#[test]
fn there_is_none_without_a_jacobian() {
    let (f, line) = (map!(|x| x[0] - 2.0), Whole::new(1));
    for settings in [order(1), order(2).tolerance(1e-8).residual_only()] {
        assert_eq!(solve(&f, &line, &[0.0], &settings).unwrap().error_estimate, None);
    }
    let cut = solve(&map!(|x| x[0].powi(3) - 2.0), &line, &[9.0], &order(2).max_oracle_calls(1));
    assert_eq!(cut.unwrap_err().best().unwrap().error_estimate, None);
}
