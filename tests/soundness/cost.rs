//! A model that leaves a gauge free costs at most three times as much as with the gauge pinned.

use halpern::prelude::*;

use crate::INF;
use crate::common::random::{Stream, pick};
use crate::common::{norm, value};

/// Solves with the `pinned` variables held at their start, and with all free.
#[track_caller]
fn compare(f: &impl Operator, start: &[f64], pinned: &[usize]) {
    let n = start.len();
    let (mut lower, mut upper) = (vec![-INF; n], vec![INF; n]);
    pinned.iter().for_each(|&j| (lower[j], upper[j]) = (start[j], start[j]));
    for settings in [Settings::default(), Settings::default().tolerance(1e-8)] {
        let held = solve(f, &Bounds::new(&lower, &upper).unwrap(), start, &settings).unwrap();
        let free = solve(f, &Whole::new(n), start, &settings).unwrap();
        println!("pinned: {}; free: {}", held.counts, free.counts);
        assert!(norm(value(f, free.x.as_slice())) <= 1e-8);
        assert!(
            held.error_estimate.unwrap() < 1e-6 && free.error_estimate == Some(INF),
            "{held}\n{free}"
        );
        let counts =
            |s: &Solution| [s.counts.oracle_calls, s.counts.evaluations, s.counts.factorizations];
        assert!(counts(&free).iter().zip(counts(&held)).all(|(&free, held)| free <= 3 * held));
        let moved = |s: &Solution| norm(s.x.iter().zip(start).map(|(x, start)| x - start));
        assert!(moved(&free) <= 2.0 * moved(&held), "{held}\n{free}");
    }
}

fn centred(mut loads: Vec<f64>) -> Vec<f64> {
    let mean = loads.iter().sum::<f64>() / loads.len() as f64;
    loads.iter_mut().for_each(|load| *load -= mean);
    loads
}

/// The currents into each node of a square grid, less its load.
#[operator]
fn grid<D: Number>(x: &[D], f: &mut [D], loads: &[f64], is_linear: bool) {
    let side = x.len().isqrt();
    f.iter_mut().zip(loads).for_each(|(f, &load)| *f = D::from(-load));
    let across = (0..x.len()).filter(|i| (i + 1) % side != 0).map(|i| (i, i + 1));
    for (i, j) in across.chain((side..x.len()).map(|j| (j - side, j))) {
        let current = if is_linear { x[i] - x[j] } else { (x[i] - x[j]).sinh() };
        f[i] += current;
        f[j] -= current;
    }
}

#[test]
fn a_grid_of_resistors() {
    for (side, is_linear) in [(100, false), (10, false), (40, true)] {
        let loads =
            &centred(Stream::scrambled(0).vector(side * side).iter().map(|r| 2.0 * r).collect());
        compare(&Grid { loads, is_linear }, &vec![0.0; side * side], &[0]);
    }
}

#[test]
fn softmax_regression() {
    #[objective]
    fn loss<D: Number>(w: &[D], samples: &[(Vec<f64>, usize)]) -> D {
        let loss = |(features, label): &(Vec<f64>, usize)| {
            let scores = Vec::from_iter(w.chunks(6).map(|w| crate::common::dot(features, w)));
            scores.iter().map(|score| score.exp()).sum::<D>().ln() - scores[*label]
        };
        samples.iter().map(loss).sum()
    }
    let random = &mut Stream::scrambled(1);
    let samples = &Vec::from_iter((0..400).map(|_| (random.vector(6), pick(random, 4))));
    compare(&Gradient::new(Loss { samples }), &[0.0; 24], &[0, 1, 2, 3, 4, 5]);
    let fit =
        minimize(&Loss { samples }, &Whole::new(24), &[0.0; 24], &Settings::default()).unwrap();
    assert!(fit.solution.counts.evaluations <= 42, "{fit}");
}

#[test]
fn sinkhorn_scaling() {
    #[operator]
    fn margins<D: Number>(x: &[D], f: &mut [D], kernel: &[Vec<f64>]) {
        let n = kernel.len();
        f.fill(D::from(-1.0));
        for (i, j) in (0..n).flat_map(|i| (0..n).map(move |j| (i, j))) {
            let mass = (x[i] + x[n + j] + 3.0 * kernel[i][j]).exp() / n as f64;
            f[i] += mass;
            f[n + j] += mass;
        }
    }
    compare(&Margins { kernel: &Stream::scrambled(2).matrix(30, 30) }, &[0.0; 60], &[0]);
}

/// Its Jacobian is not symmetric, and its gauge is a scale.
#[test]
fn an_exchange_economy_without_a_numeraire() {
    #[operator]
    fn surplus<D: Number>(p: &[D], f: &mut [D], tastes: &[Vec<f64>]) {
        f.fill(D::one());
        for (owner, tastes) in tastes.iter().enumerate() {
            let weights =
                Vec::from_iter(p.iter().zip(tastes).map(|(p, taste)| p.powf(-2.0) * (1.5 + taste)));
            let index: D = weights.iter().zip(p).map(|(&w, &p)| w * p).sum();
            f.iter_mut().zip(weights).for_each(|(f, weight)| *f -= weight * p[owner] / index);
        }
    }
    compare(&Surplus { tastes: &Stream::scrambled(3).matrix(12, 12) }, &[1.0; 12], &[0]);
}

/// Its gauge is a shift and a turn, so that its solutions lie on a curve.
#[test]
fn a_truss_without_supports() {
    #[objective]
    fn energy<D: Number>(x: &[D], bars: &[(usize, usize, f64)]) -> D {
        let strain = |&(i, j, length): &(usize, usize, f64)| {
            ((x[2 * i] - x[2 * j]).powi(2) + (x[2 * i + 1] - x[2 * j + 1]).powi(2)).sqrt() - length
        };
        bars.iter().map(|bar| strain(bar).powi(2)).sum()
    }
    let random = &mut Stream::scrambled(4);
    let start = Vec::from_iter((0..12).flat_map(|k| [f64::from(k / 2), f64::from(k % 2)]));
    let ends = (0..12usize)
        .flat_map(|i| (i + 1..12).filter(move |j| j / 2 <= i / 2 + 1).map(move |j| (i, j)));
    let length = |i: usize, j: usize| {
        (start[2 * i] - start[2 * j]).hypot(start[2 * i + 1] - start[2 * j + 1])
    };
    let bars = &Vec::from_iter(ends.map(|(i, j)| (i, j, length(i, j) + 0.05 * random.draw())));
    compare(&Gradient::new(Energy { bars }), &start, &[0, 1, 2]);
}
