//! The cost of F, derived from a scalar function φ, beside that of φ itself.
//!
//! `cargo bench --bench gradient` times both, and ends with a table of their ratios.

#[path = "../tests/common/mod.rs"]
mod common;

use std::hint::black_box;
use std::time::{Duration, Instant};

use common::classics::{CubicBilinear, cubic_bilinear, obstclbl_energy};
use common::random::Stream;
use criterion::Criterion;
use halpern::prelude::*;

#[saddle]
fn cubic<D: Number>(x: &[D], y: &[D], problem: &CubicBilinear) -> D {
    problem.payoff(x, y)
}

#[objective]
fn obstacle<D: Number>(v: &[D]) -> D {
    obstclbl_energy(v)
}

/// A logistic loss on the differences of u, against weights v with a quadratic penalty.
#[saddle]
fn logistic<D: Number>(u: &[D], v: &[D]) -> D {
    let term = |(u, &v): (&[D], &D)| v * (u[0] - u[1]).exp().ln_1p() - v * v;
    u.windows(2).zip(v).map(term).sum()
}

/// Benchmarks `work`, and returns the median of its samples in seconds, if it was run.
fn time(criterion: &mut Criterion, name: &str, mut work: impl FnMut()) -> Option<f64> {
    let mut samples = Vec::new();
    criterion.bench_function(name, |bencher| {
        bencher.iter_custom(|repeats| {
            let started = Instant::now();
            (0..repeats).for_each(|_| work());
            samples.push(started.elapsed().as_secs_f64() / repeats as f64);
            started.elapsed()
        });
    });
    samples.sort_by(f64::total_cmp);
    samples.get(samples.len() / 2).copied()
}

/// The row of the table for one function of n variables.
fn compare(
    criterion: &mut Criterion,
    name: &str,
    n: usize,
    phi: impl Fn(&[f64]) -> f64,
    operator: impl Operator,
) -> Option<String> {
    let (x, mut f) = (Stream::new(1).vector(n), vec![0.0; n]);
    let value = time(criterion, &format!("{name}/{n}/value"), || {
        black_box(phi(black_box(&x)));
    });
    let gradient = time(criterion, &format!("{name}/{n}/operator"), || {
        f.fill(0.0);
        operator.eval(black_box(&x), black_box(&mut f));
    });
    Some(format!("{name:<10}{n:>7}{:>9.1}", gradient? / value?))
}

fn main() {
    let second = Duration::from_secs(1);
    let criterion = Criterion::default().warm_up_time(second / 4).measurement_time(second);
    let criterion = &mut criterion.configure_from_args();
    let mut table = Vec::new();
    for n in [100, 10_000] {
        let (half, problem) = (n / 2, cubic_bilinear(n / 2, 1).operator);
        let saddle = Cubic { problem: &problem };
        let phi = |x: &[f64]| saddle.value(&x[..half], &x[half..]);
        table.extend(compare(criterion, "cubic", n, phi, SaddleGradient::new(&saddle, half, half)));
        let phi = |x: &[f64]| logistic(&x[..half], &x[half..]);
        table.extend(compare(
            criterion,
            "logistic",
            n,
            phi,
            SaddleGradient::new(Logistic, half, half),
        ));
        table.extend(compare(criterion, "obstacle", n, obstacle, Gradient::new(Obstacle)));
    }
    println!("\nφ               n      F/φ\n{}", table.join("\n"));
}
