//! Models as their users write them, which are singular, stiff, or have roots of infinite slope.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use halpern::prelude::*;
use halpern::{BlackBox, Error};

use crate::common::random::Stream;
use crate::common::tally::Outcome;
use crate::common::{max_difference, norm, value};
use crate::{INF, map};

fn free(f: &impl Operator, start: &[f64]) -> Outcome {
    solve(f, &Whole::new(start.len()), start, &Settings::default())
}

fn signed_root<D: Number>(d: D) -> D {
    if d < 0.0 { -(-d).sqrt() } else { d.sqrt() }
}

/// The solution of F as a black box, and the calls that it took.
fn counted(f: &impl Operator, start: &[f64], settings: &Settings) -> (Outcome, usize) {
    let calls = AtomicUsize::new(0);
    let values = BlackBox::new(start.len(), |x, out| {
        calls.fetch_add(1, Relaxed);
        f.eval(x, out);
    });
    (solve(&values, &Whole::new(start.len()), start, settings), calls.load(Relaxed))
}

#[test]
fn a_circle_stated_twice() {
    let f = map!(|x| x[0] * x[0] + x[1] * x[1] - 1.0, x[0] * x[0] + x[1] * x[1] - 1.0);
    for start in [[1.0, 1.0], [2.0, 0.5], [0.3, -0.1]] {
        let solution = free(&f, &start).unwrap();
        assert!((solution.x.norm() - 1.0).abs() < 1e-12, "{solution}");
        assert!(
            solution.counts.factorizations <= 20 && solution.error_estimate == Some(INF),
            "{solution}"
        );
        let (outcome, calls) = counted(&f, &start, &Settings::default().max_oracle_calls(10));
        assert!((outcome.unwrap().x.norm() - 1.0).abs() < 1e-9 && calls <= 200, "{calls}");
    }
}

/// The least squares of a polynomial through these points.
#[objective]
fn misfit<D: Number>(c: &[D], points: &[(f64, f64)]) -> D {
    let at = |t: f64| c.iter().rev().fold(D::zero(), |sum, &c| sum * t + c);
    points.iter().map(|&(t, y)| (at(t) - y).powi(2)).sum()
}

#[test]
fn fits_of_degree_eight() {
    for seed in 0..40 {
        let random = &mut Stream::scrambled(seed);
        let abscissae = (0..45).map(|k| f64::from(k) / 44.0);
        let points = &Vec::from_iter(abscissae.map(|t| (t, (3.0 * t).sin() + 0.1 * random.draw())));
        let fit = minimize(&Misfit { points }, &Whole::new(9), &[0.0; 9], &Settings::default());
        let powers = DMatrix::from_fn(45, 9, |i, j| points[i].0.powi(j as i32));
        let y = DVector::from_fn(45, |i, _| points[i].1);
        let exact = powers.clone().svd(true, true).solve(&y, 0.0).unwrap();
        let (fit, least) = (fit.unwrap(), (powers * &exact - y).norm_squared());
        assert!((fit.value - least).abs() < 1e-6 * least, "seed {seed}: {} and {least}", fit.value);
        assert!((&fit.solution.x - exact).amax() <= fit.solution.error_estimate.unwrap());
    }
}

#[test]
fn a_cubic_in_calendar_years_is_fitted_or_said_to_have_no_digit() {
    let y = |u: f64| 100.0 * (1.0 - u * u) + 10.0 * u.powi(3);
    let points = &Vec::from_iter((1990..=2020).map(f64::from).map(|t| (t, y((t - 2005.0) / 15.0))));
    let fit =
        minimize(&Misfit { points }, &Whole::new(4), &[0.0; 4], &Settings::default()).unwrap();
    assert!(
        fit.value < 1e-6 || fit.solution.error_estimate.unwrap() >= fit.solution.x.amax(),
        "{fit}"
    );
}

#[test]
fn black_boxes_with_a_root_of_infinite_or_zero_slope() {
    let (outcome, calls) =
        counted(&map!(|h| signed_root(h[0] - 100.0)), &[0.0], &Settings::default());
    assert!((outcome.unwrap().x[0] - 100.0).abs() < 1e-9 && calls < 1000, "{calls}");
    let pipes = map!(
        |x| x[0] * x[0].abs() + x[2] - 100.0,
        x[1] * x[1].abs() * 2.0 + x[2] - 100.0,
        -x[0] - x[1]
    );
    let (outcome, calls) = counted(&pipes, &[1.0; 3], &Settings::default());
    assert!(max_difference(outcome.unwrap().x.as_slice(), &[0.0, 0.0, 100.0]) < 1e-6);
    assert!(calls < 1000, "{calls}");
}

#[test]
fn an_infinite_slope_is_no_term() {
    let f = map!(
        |h| signed_root(h[0] - 1e5) + signed_root(h[0] - h[1]) * 100.0 + 1.0,
        signed_root(h[1] - h[0]) * 100.0
    );
    let solution = free(&f, &[0.0; 2]).unwrap();
    assert!(max_difference(solution.x.as_slice(), &[99999.0; 2]) < 1e-3, "{solution}");
}

#[test]
fn rounding_makes_no_root() {
    let flat = free(&map!(|x| ((x[0] - 5.0) * 1e-17).exp() - 1.0), &[1.0]);
    assert!(
        flat.as_ref().map_or_else(|e| !matches!(e, Error::NoSolution { .. }), |s| s.x[0] == 5.0),
        "{flat:?}"
    );
    for start in [1.7e9, 1.7e12] {
        let wave = free(&map!(|t| t[0].sin() + 1.5), &[start]);
        assert!(wave.is_err(), "{wave:?}");
    }
}

#[test]
fn variables_that_f_leaves_free_stay_at_the_start() {
    // Four equations in x, y and z, one in u and v, and the definition of f, in every rotation of the rows.
    #[operator]
    fn rows<D: Number>(w: &[D], out: &mut [D], turn: usize) {
        let [x, y, z, u, v, f] = w.try_into().unwrap();
        out.copy_from_slice(&[
            x * -2.0 + y * 3.0 - z * 2.0 - 12.0,
            x * 2.0 - y * 2.0 - z * 2.0 + 68.0,
            z - x - 10.0,
            y * 5.0 - x * 4.0 - 80.0,
            u + v,
            f - x * x - y * y - z * z,
        ]);
        out.rotate_left(turn);
    }
    for turn in 0..6 {
        let solution = free(&Rows { turn }, &[0.0; 6]).unwrap();
        let answer = [10.0, 24.0, 20.0, 0.0, 0.0, 1076.0];
        assert!(max_difference(solution.x.as_slice(), &answer) < 1e-8, "{turn}: {solution}");
        assert_eq!(solution.error_estimate, Some(INF));
    }
}

#[test]
fn a_row_that_is_never_filled_is_reported() {
    let solution =
        free(&map!(|x| x[0] + x[1].powi(3) - 2.0, D::zero(), x[2] - x[0]), &[0.5; 3]).unwrap();
    assert_eq!(solution.error_estimate, Some(INF));
    assert!(solution.to_string().contains("not unique"), "{solution}");
}

/// Δ²(Δ²u) − 1, clamped at the left end and free at the right.
#[operator]
fn cantilever<D: Number>(u: &[D], f: &mut [D]) {
    let second = |v: Vec<D>| Vec::from_iter(v.windows(3).map(|w| (w[2] - w[1]) - (w[1] - w[0])));
    let moments = second([&[D::zero(); 2], u].concat());
    let loads = second([&moments[..], &[D::zero(); 2]].concat());
    f.iter_mut().zip(loads).for_each(|(f, load)| *f = load - 1.0);
}

#[test]
fn a_cantilever() {
    for n in [100, 1000] {
        // Summing twice from the free end gives the moments, and twice from the clamped one the deflection.
        let sums = |v: Vec<f64>| {
            Vec::from_iter(v.into_iter().scan(0.0, |sum, v| {
                *sum += v;
                Some(*sum)
            }))
        };
        let moments = Vec::from_iter(sums(sums(vec![1.0; n])).into_iter().rev());
        let (exact, solution) = (sums(sums(moments)), free(&Cantilever, &vec![0.0; n]).unwrap());
        let error = max_difference(solution.x.as_slice(), &exact);
        assert!(error < 1e-4 * exact[n - 1], "{error:e}: {solution}");
        assert!(
            (error..0.1 * exact[n - 1]).contains(&solution.error_estimate.unwrap()),
            "{error:e}: {solution}"
        );
    }
}

#[test]
fn a_daily_hodrick_prescott_trend() {
    #[objective]
    fn roughness<D: Number>(x: &[D], y: &[f64]) -> D {
        let bends: D = x.windows(3).map(|w| (w[2] - w[1] * 2.0 + w[0]).powi(2)).sum();
        x.iter().zip(y).map(|(&x, &y)| (x - y).powi(2)).sum::<D>() + bends * 1.1e11
    }
    for seed in 0..4 {
        let (n, steps) = (500, Stream::scrambled(seed).vector(500));
        let y = &Vec::from_iter((1..=n).map(|k| steps[..k].iter().sum::<f64>()));
        // The same as least squares, whose condition number is the root of that of F.
        let bend = |i: usize, j: usize| {
            [1.0, -2.0, 1.0].get(j.wrapping_sub(i)).map_or(0.0, |w| w * 1.1e11f64.sqrt())
        };
        let stacked =
            DMatrix::from_fn(
                2 * n - 2,
                n,
                |i, j| if i < n { f64::from(i == j) } else { bend(i - n, j) },
            );
        let (q, r) = stacked.qr().unpack();
        let exact =
            r.solve_upper_triangular(&q.rows(0, n).tr_mul(&DVector::from_column_slice(y))).unwrap();
        for start in [&vec![0.0; n], y] {
            let trend = minimize(&Roughness { y }, &Whole::new(n), start, &Settings::default())
                .unwrap()
                .solution;
            let error = (&trend.x - &exact).amax();
            assert!(
                error < 1e-3 * exact.amax() && error <= trend.error_estimate.unwrap(),
                "{error:e}: {trend}"
            );
        }
    }
}

#[test]
fn a_root_behind_a_tail_is_found_with_either_sign() {
    let f = map!(|x| (-x[0] + 0.5) * (-x[0]).exp());
    let negative = map!(|x| (x[0] - 0.5) * (-x[0]).exp());
    for solution in [free(&f, &[2.0]).unwrap(), free(&negative, &[2.0]).unwrap()] {
        assert!((solution.x[0] - 0.5).abs() < 1e-12, "{solution}");
    }
}

/// Countries with two factors make nine goods at Cobb-Douglas costs. The variables are the outputs of each country,
/// its factor prices, and the world's prices of goods. The factor prices come out equal, so who makes what is open.
#[operator]
fn trade<D: Number>(z: &[D], f: &mut [D], endowments: &[[f64; 2]]) {
    let (prices, first) = (&z[11 * endowments.len()..], 11 * endowments.len());
    let mut income = D::zero();
    for (c, endowment) in endowments.iter().enumerate() {
        let (outputs, wages) = z[11 * c..11 * c + 11].split_at(9);
        let mut unused = endowment.map(D::from);
        for (g, &output) in outputs.iter().enumerate() {
            let share = (g + 1) as f64 / 10.0;
            let cost = wages[0].powf(share) * wages[1].powf(1.0 - share);
            f[11 * c + g] = cost - prices[g];
            unused[0] -= output * cost * share / wages[0];
            unused[1] -= output * cost * (1.0 - share) / wages[1];
            f[first + g] += output;
        }
        f[11 * c + 9..11 * c + 11].copy_from_slice(&unused);
        income += wages[0] * endowment[0] + wages[1] * endowment[1];
    }
    f[first..].iter_mut().zip(prices).for_each(|(f, &price)| *f -= income / (price * 9.0));
}

#[test]
fn a_pattern_of_trade_that_is_not_unique() {
    for seed in 0..4 {
        let random = &mut Stream::scrambled(seed);
        let endowments =
            &Vec::from_iter((0..30).map(|_| [0; 2].map(|_| 4.5 + 1.5 * random.draw())));
        let (mut lower, mut upper) = (vec![0.0; 339], vec![INF; 339]);
        (lower[330], upper[330]) = (1.0, 1.0);
        let (f, set) = (Trade { endowments }, Bounds::new(&lower, &upper).unwrap());
        let solution = solve(&f, &set, &[1.0; 339], &Settings::default()).unwrap();
        let (x, f) = (&solution.x, value(&f, solution.x.as_slice()));
        assert!(norm((0..339).map(|i| x[i].min(f[i]))) < 1e-9 && (x[9] - x[20]).abs() < 1e-9);
        assert_eq!(solution.error_estimate, Some(INF));
        let (steps, all) = (solution.history[solution.history.len() - 3].counts, solution.counts);
        assert!(
            all.factorizations <= steps.factorizations + 8
                && all.evaluations <= steps.evaluations + 150,
            "{steps}; {all}"
        );
    }
}
