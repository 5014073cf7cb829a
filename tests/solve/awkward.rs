//! Kinds of input on which solvers are known to fail, or to report a wrong answer.

use halpern::prelude::*;
use halpern::{Error, Reason, Storage};

use crate::common::classics::{cournot, kanzow, small_lcp};
use crate::common::{Problem, dot, max_difference, value};
use crate::{map, order};

const INF: f64 = f64::INFINITY;

/// The results at orders 2 and 3, dense and sparse, between the same bounds on each variable.
fn results(
    f: &impl Operator,
    (lower, upper): (f64, f64),
    start: &[f64],
) -> Vec<Result<Solution, Error>> {
    let set = Bounds::new(&vec![lower; start.len()], &vec![upper; start.len()]).unwrap();
    let settings = [order(2), order(3), order(2).storage(Storage::Sparse)];
    settings.iter().map(|settings| solve(f, &set, start, settings)).collect()
}

/// Each component must have seven correct digits, so a zero must be exact.
#[track_caller]
fn finds(f: impl Operator, bounds: (f64, f64), start: &[f64], answer: &[f64]) {
    for result in results(&f, bounds, start) {
        let solution = result.unwrap();
        println!("{:?} {}", solution.x.as_slice(), solution.counts);
        let right = solution.x.iter().zip(answer).all(|(x, a)| (x - a).abs() <= 1e-7 * a.abs());
        assert!(right && solution.counts.oracle_calls <= 100, "{solution}");
    }
}

const POSITIVE: (f64, f64) = (0.0, INF);
const FREE: (f64, f64) = (-INF, INF);

#[test]
fn infinite_on_the_boundary() {
    for start in [10.0, 0.0, -9.8, 1e-300, 1e30] {
        finds(map!(|x| x[0].ln()), POSITIVE, &[start], &[1.0]);
        finds(map!(|x| x[0].ln() + 50.0), POSITIVE, &[start], &[(-50f64).exp()]);
        finds(map!(|x| x[0] - x[0].recip() * 4.0), POSITIVE, &[start], &[2.0]);
    }
    for start in [0.0, 0.5, 1.0] {
        let logit = map!(|x| (x[0] / (-x[0] + 1.0)).ln() - 5.0);
        finds(logit, (0.0, 1.0), &[start], &[1.0 / (1.0 + (-5f64).exp())]);
    }
}

#[test]
fn undefined_within_the_set() {
    finds(map!(|x| x[0].ln()), FREE, &[10.0], &[1.0]);
    finds(map!(|x| x[0].sqrt() - 0.01), FREE, &[100.0], &[1e-4]);
    finds(map!(|x| x[0].exp() - 1e6), FREE, &[-50.0], &[1e6f64.ln()]);
}

#[test]
fn steep_or_flat_on_the_boundary() {
    for start in [0.0, 3.0, 1e6] {
        finds(map!(|x| x[0].sqrt() - 1.0), POSITIVE, &[start], &[1.0]);
        finds(map!(|x| x[0].powf(2.5) - 1.0), POSITIVE, &[start], &[1.0]);
        finds(map!(|x| x[0].powf(0.2) - 0.1), POSITIVE, &[start], &[1e-5]);
        finds(map!(|x| x[0].powf(1.5) + x[0] + 1.0), POSITIVE, &[start], &[0.0]);
        finds(map!(|x| x[0].sqrt()), POSITIVE, &[start], &[0.0]);
        finds(map!(|x| x[0].sqrt() + 1.0, x[1].cbrt() - 2.0), POSITIVE, &[start; 2], &[0.0, 8.0]);
    }
}

#[test]
fn entropy_on_a_simplex() {
    let logits = map!(|x| x[0].ln(), x[1].ln() + 3.0, x[2].ln() + 30.0);
    let weights = [1.0, (-3f64).exp(), (-30f64).exp()];
    for (p, start) in [(2, [1.0, 0.0, 0.0]), (3, [0.0, 0.0, 1.0]), (2, [1.0; 3])] {
        let x = solve(&logits, &Simplex::new(3, 1.0).unwrap(), &start, &order(p)).unwrap().x;
        let total: f64 = weights.iter().sum();
        assert!(x.iter().zip(weights).all(|(x, w)| (x * total / w - 1.0).abs() < 1e-7), "{x}");
    }
}

#[test]
fn flat_far_from_the_solution() {
    for start in [1000.0, -1e6, 30.0] {
        finds(map!(|x| (x[0] - 2.0).tanh()), FREE, &[start], &[2.0]);
        finds(map!(|x| (x[0] - 2.0).atan()), FREE, &[start], &[2.0]);
        let coupled = map!(
            |x| (x[0] - 2.0).tanh() + (x[1] - 1.0) * 0.1,
            (x[1] - 1.0).atan() - (x[0] - 2.0) * 0.1
        );
        finds(coupled, FREE, &[start; 2], &[2.0, 1.0]);
        finds(
            map!(|x| (x[0] - 2.0).tanh(), (x[1] + 7.0).tanh(), x[2] - 1.0),
            FREE,
            &[start; 3],
            &[2.0, -7.0, 1.0],
        );
    }
}

#[test]
fn singular_jacobians() {
    fn length<D: Number>(x: &[D]) -> D {
        (x[0] * x[0] + x[1] * x[1]).sqrt()
    }
    let answer = [3.0 / 5f64.sqrt(), 4.0 / 5f64.sqrt()];
    finds(map!(|x| length(x) * x[0] - 3.0, length(x) * x[1] - 4.0), FREE, &[0.0; 2], &answer);
    finds(map!(|x| x[0].powi(3) - 1.0), FREE, &[0.0], &[1.0]);
    finds(map!(|x| x[0].powi(9) - 1.0), FREE, &[0.0], &[1.0]);
    finds(map!(|x| (x[0] - 1.0).powi(3)), FREE, &[7.0], &[1.0]);
    finds(map!(|x| x[0].powi(3)), FREE, &[7.0], &[0.0]);
    finds(map!(|x| (x[0] - 1.0).cbrt()), FREE, &[7.0], &[1.0]);
    for result in results(&map!(|x| x[0] + x[1] - 2.0, x[0] + x[1] - 2.0), FREE, &[0.0, 5.0]) {
        let x = result.unwrap().x;
        assert!((x.sum() - 2.0).abs() < 1e-9 && x.norm() < 10.0);
    }
    for result in results(&map!(|x| x[0].powi(3), x[1] - 1.0), FREE, &[3.0; 2]) {
        assert!(max_difference(result.unwrap().x.as_slice(), &[0.0, 1.0]) < 1e-7);
    }
}

#[test]
fn extreme_scales() {
    finds(map!(|x| (x[0] - 5.0) * 1e-12), POSITIVE, &[1.0], &[5.0]);
    finds(map!(|x| (x[0] - 5.0) * 1e200), POSITIVE, &[1.0], &[5.0]);
    finds(map!(|x| (x[0] - 1.0) * 1e-8, (x[1] - 1.0) * 1e8), POSITIVE, &[0.0; 2], &[1.0; 2]);
    finds(map!(|x| x[0] - 1e8, (x[1] * 1e8).ln()), POSITIVE, &[1.0; 2], &[1e8, 1e-8]);
    finds(map!(|x| x[0] - 1e8, (x[1] * 1e8).powi(3) - 1.0), POSITIVE, &[0.0; 2], &[1e8, 1e-8]);
    finds(map!(|x| x[0].exp() - 2.0), FREE, &[600.0], &[2f64.ln()]);
    finds(map!(|x| (x[0] + 1e6) - 1e6 - 0.3), FREE, &[7.0], &[0.3]);
}

#[test]
fn far_solutions_are_found() {
    finds(map!(|x| x[0] * 1e-20 - 1.0), POSITIVE, &[0.0], &[1e20]);
    finds(map!(|x| x[0].ln_1p() - 100.0), POSITIVE, &[0.0], &[100f64.exp()]);
    finds(
        map!(|x| if x[0] > 1e30 { x[0] * 1e-30 - 2.0 } else { D::from(-1.0) }),
        FREE,
        &[0.0],
        &[2e30],
    );
    finds(map!(|x| x[0] * 0.0 - 1.0), (0.0, 1e20), &[0.0], &[1e20]);
    finds(map!(|x| x[1] * 1e-9 - 1.0, -x[0] * 1e-9 + 1.0), FREE, &[0.0; 2], &[1e9; 2]);
}

#[test]
fn odd_bounds() {
    finds(map!(|x| x[0] - 1.0), (-1e20, 1e20), &[0.0], &[1.0]);
    finds(map!(|x| x[0] - 1.0), (-1e20, 1e20), &[1e30], &[1.0]);
    finds(map!(|x| x[1] - 1.0, -x[0] + 2.0), (-f64::MAX, f64::MAX), &[0.0; 2], &[2.0, 1.0]);
    for result in results(&map!(|x| x[0] - 100.0), (0.4, 0.4), &[0.0]) {
        assert_eq!(result.unwrap().x[0], 0.4);
    }
}

#[test]
fn kinks() {
    finds(map!(|x| if x[0] > 1.0 { x[0] * 1e3 - 1e3 } else { x[0] - 1.0 }), FREE, &[-5.0], &[1.0]);
    finds(map!(|x| (x[0] - 3.0).abs() * 0.999 + x[0] - 4.0), FREE, &[-5.0], &[6.997 / 1.999]);
}

#[test]
fn a_pattern_that_fills_in() {
    #[operator]
    fn crowded<D: Number>(x: &[D], f: &mut [D]) {
        let excess = x.iter().copied().sum::<D>() - 1.0;
        for (f, &x) in f.iter_mut().zip(x) {
            *f = if excess > 0.0 { x - 2.0 + excess.powi(3) } else { x - 2.0 };
        }
    }
    for result in results(&Crowded, POSITIVE, &[0.0; 200]) {
        let x = result.unwrap().x;
        assert!(x.max() - x.min() < 1e-10 && (x[0] - 2.0 + (x.sum() - 1.0).powi(3)).abs() < 1e-8);
    }
}

#[test]
fn the_units_of_rows_and_variables_do_not_matter() {
    struct Rescaled<'a, F>(&'a F, Vec<f64>, Vec<f64>);
    impl<F: Operator> Operator for Rescaled<'_, F> {
        fn eval<D: Number>(&self, x: &[D], f: &mut [D]) {
            self.0.eval(&x.iter().zip(&self.2).map(|(&x, &unit)| x / unit).collect::<Vec<_>>(), f);
            f.iter_mut().zip(&self.1).for_each(|(f, &factor)| *f *= factor);
        }
    }
    fn check(problem: &Problem<impl Operator>) {
        let n = problem.dim();
        for (factor, chosen) in [1e-12, 1e12].into_iter().flat_map(|s| (0..=n).map(move |i| (s, i)))
        {
            let factors: Vec<f64> =
                (0..n).map(|i| if chosen == i || chosen == n { factor } else { 1.0 }).collect();
            for (rows, units) in [(factors.clone(), vec![1.0; n]), (vec![1.0; n], factors)] {
                let start: Vec<f64> =
                    problem.start().iter().zip(&units).map(|(x, u)| x * u).collect();
                for result in results(
                    &Rescaled(&problem.operator, rows.clone(), units.clone()),
                    POSITIVE,
                    &start,
                ) {
                    let x = result
                        .unwrap_or_else(|e| panic!("{} {rows:?} {units:?}: {e}", problem.name))
                        .x;
                    let x: Vec<f64> = x.iter().zip(&units).map(|(x, u)| x / u).collect();
                    assert!(problem.error(&x) < 1e-7, "{} {rows:?} {units:?}: {x:?}", problem.name);
                }
            }
        }
    }
    check(&cournot());
    check(&small_lcp());
    check(&kanzow());
}

#[test]
fn nan_everywhere() {
    for result in results(&map!(|x| x[0], x[1] * f64::NAN), POSITIVE, &[1.0, 2.0]) {
        let Err(Error::NotFinite { component, point, .. }) = result else { panic!("{result:?}") };
        assert_eq!((component, point.as_slice()), (1, &[1.0, 2.0][..]));
    }
}

#[test]
fn nan_around_the_solution() {
    let broken = map!(|x| if x[0] > 1.0 { x[0] * f64::NAN } else { x[0] - 5.0 });
    for result in results(&broken, POSITIVE, &[0.0]) {
        let Err(Error::NotFinite { point, best, .. }) = result else { panic!("{result:?}") };
        assert!(point[0] > 1.0 && best.unwrap().x[0] > 0.9);
    }
}

#[test]
fn no_solution() {
    #[track_caller]
    fn check(f: impl Operator, bounds: (f64, f64), expected: &[f64]) {
        for result in results(&f, bounds, &vec![1.0; expected.len()]) {
            let Err(Error::NoSolution { direction, distance, best, .. }) = result else {
                panic!("{result:?}")
            };
            assert!(max_difference(direction.as_slice(), expected) < 1e-3, "{direction}");
            assert!(distance > 1e8 && best.counts.oracle_calls <= 100, "{distance:e} {best}");
        }
    }
    let half = 0.5f64.sqrt();
    check(map!(|x| x[0] * 0.0 - 1.0), POSITIVE, &[1.0]);
    check(map!(|x| x[0] * 0.0 + 1e-12), FREE, &[-1.0]);
    check(map!(|x| x[0].atan() - 2.0), FREE, &[1.0]);
    check(map!(|x| x[0].exp() + 1.0), FREE, &[-1.0]);
    check(map!(|x| x[0].powi(3) - 2.0, D::from(-3.0)), POSITIVE, &[0.0, 1.0]);
    check(map!(|x| x[1], -x[0] - 1.0), POSITIVE, &[0.0, 1.0]);
    check(map!(|x| x[0] + x[1] - 2.0, x[0] + x[1] - 3.0), FREE, &[-half, half]);
    check(map!(|x| x[0] - x[1] - 1.0, x[1] - x[0] - 1.0), POSITIVE, &[half, half]);
}

#[test]
fn not_monotone() {
    #[track_caller]
    fn check(f: impl Operator, bounds: (f64, f64), start: &[f64]) {
        for result in results(&f, bounds, start) {
            let Err(Error::NotMonotone { x, y, product, best, .. }) = result else {
                panic!("{result:?}")
            };
            let along = |at: &DVector<f64>| dot((&x - &y).as_slice(), &value(&f, at.as_slice()));
            assert!(along(&x) < along(&y) && product < 0.0 && x.min().min(y.min()) >= bounds.0);
            assert!(best.counts.oracle_calls <= 300, "{best}");
        }
    }
    check(map!(|x| -x[0] - 1.0), POSITIVE, &[0.0]);
    check(map!(|x| -x[0] - 1.0), POSITIVE, &[5.0]);
    check(map!(|x| x[0] * x[0] + 1.0), FREE, &[3.0]);
    check(map!(|x| x[0].sin() + 2.0), FREE, &[3.0]);
    check(map!(|x| x[0] - 1.0, -x[1].exp() - 1.0), POSITIVE, &[0.0; 2]);
}

#[test]
fn a_jump_stalls() {
    for result in results(&map!(|x| (x[0] - 0.3).signum() + x[0] - 0.3), FREE, &[5.0]) {
        let Err(Error::Unfinished { reason: Reason::Stalled, best, .. }) = result else {
            panic!("{result:?}")
        };
        assert!((best.x[0] - 0.3).abs() < 1e-6 && best.counts.oracle_calls < 2000, "{best}");
    }
}

#[test]
fn a_tolerance_below_rounding() {
    let problem = cournot();
    let result =
        solve(&problem.operator, &problem.bounds(), problem.start(), &order(2).tolerance(1e-30));
    let Err(Error::Unfinished { reason: Reason::Rounding { level, .. }, best, .. }) = result else {
        panic!("{result:?}")
    };
    assert!((1e-15..1e-12).contains(&level) && best.counts.oracle_calls < 30);
    assert!(problem.error(best.x.as_slice()) < 1e-9);
}

#[test]
fn threads_do_not_change_results() {
    let problem = crate::common::benchmarks::obstacle(20);
    let run = |k: usize| {
        let start = vec![k as f64; problem.dim()];
        let solution =
            solve(&problem.operator, &problem.bounds(), &start, &order(2 + k % 2)).unwrap();
        (solution.x, solution.residual, solution.counts)
    };
    let in_turn: Vec<_> = (0..10).map(run).collect();
    std::thread::scope(|scope| {
        let threads: Vec<_> = (0..10).map(|k| scope.spawn(move || run(k))).collect();
        assert!(threads.into_iter().map(|thread| thread.join().unwrap()).eq(in_turn));
    });
}
