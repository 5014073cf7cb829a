//! Any continuous F has a solution on a bounded set. These are far from monotone, on every kind of set.

use std::sync::atomic::{AtomicBool, Ordering};

use halpern::Storage;
use halpern::prelude::*;

use crate::common::random::{Stream, choose, pick, seeds};
use crate::common::tally::{Tally, Verdict, conclude};
use crate::common::{dot, norm, residual, value};

/// F = sin(Ax + b) + growth·x, which notes any x that `base` does not hold.
struct Waves<'a> {
    matrix: Vec<Vec<f64>>,
    phase: Vec<f64>,
    growth: f64,
    base: &'a (dyn ConvexSet + Sync),
    strayed: AtomicBool,
}

impl Operator for Waves<'_> {
    fn eval<D: Number>(&self, x: &[D], f: &mut [D]) {
        let real = Vec::from_iter(x.iter().map(|x| x.re()));
        if residual::natural(&real, &vec![0.0; x.len()], self.base)
            > 1e-12 * (1.0 + norm(real.clone()))
        {
            self.strayed.store(true, Ordering::Relaxed);
        }
        for (i, f) in f.iter_mut().enumerate() {
            *f = (dot(&self.matrix[i], x) * 3.0 + self.phase[i] * 3.0).sin() + x[i] * self.growth;
        }
    }
}

#[test]
fn waves_on_every_set() {
    let kinds = ["box", "simplex", "ball", "cone", "product", "polyhedron"];
    let mut tallies = kinds.map(|kind| Tally::new(kind, 99));
    for seed in seeds() {
        let (random, k) = (&mut Stream::scrambled(seed), seed as usize % kinds.len());
        let m = 2 + pick(random, 5);
        let cube = || Bounds::new(&vec![-1.0; m], &vec![1.0; m]).unwrap();
        let (simplex, ball) =
            (Simplex::new(m, 2.0).unwrap(), Ball::new(&vec![0.0; m], 1.5).unwrap());
        let base = match kinds[k] {
            "simplex" => Product::new().with(simplex),
            "ball" => Product::new().with(ball),
            "cone" => Product::new().with(SecondOrderCone::new(m).unwrap()),
            "product" => Product::new().with(simplex).with(ball).with(Bounds::nonnegative(1)),
            _ => Product::new().with(cube()),
        };
        let n = base.dim();
        // Where the set is not bounded, F must point inwards far out.
        let growth = if matches!(kinds[k], "cone" | "product") { 0.5 } else { 0.0 };
        let (matrix, phase, strayed) = (random.matrix(n, n), random.vector(n), false.into());
        let f = Waves { matrix, phase, growth, base: &base, strayed };
        let (start, row) = (random.vector(n), random.vector(n));
        let storage = choose(random, &[Storage::Dense, Storage::Sparse]);
        let settings = Settings::default().storage(storage).verbose(seeds().count() == 1);
        let verdict = if kinds[k] == "polyhedron" {
            let entries = Vec::from_iter((0..n).map(|j| (0, j, row[j])));
            let set = Polyhedron::new(cube(), &entries, &[-crate::INF], &[0.1]).unwrap();
            let outcome = solve(&f, &set, &start, &settings);
            let price = outcome.as_ref().map_or(0.0, |solution| solution.multipliers[0]);
            Verdict::solved(outcome, |x| {
                let pushed =
                    Vec::from_iter(value(&f, x).iter().zip(&row).map(|(f, a)| f + price * a));
                residual::natural(x, &pushed, &base).max(price.min(0.1 - dot(&row, x)).abs())
            })
        } else {
            let outcome = solve(&f, &base, &start, &settings);
            Verdict::solved(outcome, |x| residual::natural(x, &value(&f, x), &base))
        };
        assert!(!f.strayed.load(Ordering::Relaxed), "seed {seed} left the set");
        tallies[k].add(format_args!("seed {seed}, n {n}"), verdict);
    }
    conclude(&tallies);
}
