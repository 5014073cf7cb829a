//! The parts of a solve, small solves, batches, and the cost of each order.

#[path = "../tests/common/mod.rs"]
mod common;

use std::hint::black_box;
use std::time::Duration;

use common::benchmarks::{DENSE_SEED, dense, obstacle};
use common::classics::{CournotMarket, cournot, cubic_bilinear, kanzow, nesterov_chain};
use common::random::Stream;
use common::{Problem, value};
use criterion::{Criterion, criterion_group, criterion_main};
use halpern::prelude::*;

fn settings() -> Settings {
    Settings::default().tolerance(1e-10).threads(1)
}

/// The Cournot market with its costs multiplied by `factor`.
fn market(factor: f64) -> CournotMarket {
    CournotMarket { cost: cournot().operator.cost.map(|cost| cost * factor) }
}

fn evaluations(c: &mut Criterion) {
    fn add(c: &mut Criterion, problem: &Problem<impl Operator>) {
        let (f, x) = (&problem.operator, vec![0.5; problem.dim()]);
        let mut group = c.benchmark_group(&problem.name);
        group.bench_function("F", |b| b.iter(|| value(f, black_box(&x))));
        group.bench_function("DF", |b| b.iter(|| derivatives(f, black_box(&x), 1).unwrap()));
    }
    add(c, &cournot());
    add(c, &obstacle(100));
    add(c, &dense(500, DENSE_SEED));
}

fn projections(c: &mut Criterion) {
    let n = 10_000;
    let x = Stream::new(1).vector(n);
    let sets: [(&str, &dyn ConvexSet); 3] = [
        ("bounds", &Bounds::nonnegative(n)),
        ("simplex", &Simplex::new(n, 1.0).unwrap()),
        ("ball", &Ball::new(&vec![0.0; n], 1.0).unwrap()),
    ];
    let mut group = c.benchmark_group("projection");
    for (name, set) in sets {
        group.bench_function(name, |b| b.iter(|| set.project(black_box(&mut x.clone()))));
    }
}

fn small_solves(c: &mut Criterion) {
    let (set, settings, markets) =
        (Bounds::nonnegative(5), settings(), [market(1.0), market(1.01)]);
    let mut group = c.benchmark_group("Cournot");
    group.bench_function("cold", |b| {
        b.iter(|| solve(black_box(&markets[0]), &set, &[10.0; 5], &settings).unwrap());
    });
    // Each solve starts from the last, whose costs differ by 1%.
    let (mut solver, mut x, mut turn) = (Solver::new(&settings), DVector::repeat(5, 10.0), 0);
    group.bench_function("warm", |b| {
        b.iter(|| {
            turn = 1 - turn;
            x = solver.solve(&markets[turn], &set, x.as_slice()).unwrap().x;
        });
    });
}

fn batches(c: &mut Criterion) {
    let factors: Vec<f64> = Stream::new(1).vector(10_000).iter().map(|r| 1.0 + 0.5 * r).collect();
    let costs = cournot().operator.cost;
    let problem = |factor: &f64| {
        (CournotMarket { cost: costs.map(|cost| cost * factor) }, Bounds::nonnegative(5), [10.0; 5])
    };
    let mut group = c.benchmark_group("batch");
    for threads in [1, 2] {
        let settings = settings().threads(threads);
        group.bench_function(format!("threads {threads}"), |b| {
            b.iter_with_large_drop(|| solve_batch(&factors, problem, &settings));
        });
    }
}

fn orders(c: &mut Criterion) {
    fn add(c: &mut Criterion, problem: &Problem<impl Operator>) {
        let (set, mut group) = (problem.bounds(), c.benchmark_group("order"));
        for p in 2..=4 {
            let settings = settings().order(p);
            let run = || solve(&problem.operator, &set, problem.start(), &settings).unwrap();
            group.bench_function(format!("{} {p}", problem.name), |b| b.iter(run));
        }
    }
    add(c, &cournot());
    add(c, &kanzow());
    add(c, &cubic_bilinear(200, 1));
    add(c, &nesterov_chain(100));
    add(c, &obstacle(100));
}

criterion_group! {
    name = parts;
    config = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1));
    targets = evaluations, projections, small_solves, batches, orders
}
criterion_main!(parts);
