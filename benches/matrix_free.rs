//! Large problems that are solved without a Jacobian, each beside the method that is written for it by hand.
//!
//! `cargo bench --bench matrix_free -- [filter] [threads]`. With `VERBOSE` set, it prints the iterations.

#[allow(dead_code)]
#[path = "../tests/common/random.rs"]
mod random;

use std::time::Instant;

use halpern::prelude::*;
use halpern::{Affine, Error, Saddle};
use nalgebra::{DMatrix, DVector};
use random::{Stream, pick};

type Case = (&'static str, fn(&Settings));
type Entries = Vec<(usize, usize, f64)>;

fn uniform(rng: &mut Stream) -> f64 {
    0.5 * (rng.draw() + 1.0)
}

fn normal(rng: &mut Stream) -> f64 {
    (-2.0 * (1.0 - uniform(rng)).ln()).sqrt() * (std::f64::consts::TAU * uniform(rng)).cos()
}

/// The projection on the unit simplex, by Michelot's method.
fn onto_simplex(x: &mut [f64]) {
    let (mut level, mut count) = (f64::NEG_INFINITY, 0);
    loop {
        let (sum, above) =
            x.iter().filter(|&&x| x > level).fold((0.0, 0), |(s, k), x| (s + x, k + 1));
        if above == std::mem::replace(&mut count, above) {
            return x.iter_mut().for_each(|x| *x = (*x - level).max(0.0));
        }
        level = (sum - 1.0) / above as f64;
    }
}

fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let began = Instant::now();
    (work(), began.elapsed().as_secs_f64())
}

fn print(name: &str, (ours, time): (Result<Solution, Error>, f64), (calls, peer): (usize, f64)) {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap_or("").trim();
    let work = ours.map_or_else(
        |error| error.to_string(),
        |found| format!("{} evaluations", found.counts.evaluations),
    );
    println!(
        "{name}: {time:.3} s, {work}; peer {peer:.3} s, {calls}; ratio {:.2}; peak {peak}",
        time / peer
    );
}

/// Logistic regression against the worst weights p of the samples. Each column is a sample times its label.
struct Robust(DMatrix<f64>);

impl Saddle for Robust {
    fn value<D: Number>(&self, w: &[D], p: &[D]) -> D {
        let m = p.len() as f64;
        let samples = self.0.as_slice().chunks(w.len()).zip(p).map(|(a, &p)| {
            let margin: D = a.iter().zip(w).map(|(&a, &w)| w * a).sum();
            p * (-margin).exp().ln_1p() - (p - 1.0 / m).powi(2) * (m / 4.0)
        });
        samples.sum::<D>() + w.iter().map(|&w| w * w * 5e-4).sum::<D>()
    }
}

impl Robust {
    /// Barzilai and Borwein's method, with p eliminated. Gives the number of gradients.
    fn by_hand(&self) -> usize {
        let m = self.0.ncols() as f64;
        let gradient = |w: &DVector<f64>| {
            let margins = self.0.tr_mul(w);
            let mut p = margins.map(|margin| (1.0 + 2.0 * (-margin).exp().ln_1p()) / m);
            onto_simplex(p.as_mut_slice());
            w * 1e-3 - &self.0 * p.zip_map(&margins, |p, margin| p / (1.0 + margin.exp()))
        };
        let mut w = DVector::zeros(self.0.nrows());
        let (mut g, mut step, mut calls) = (gradient(&w), 1.0, 1);
        while g.norm() > 1e-10 && calls < 10_000 {
            w -= &g * step;
            let before = std::mem::replace(&mut g, gradient(&w));
            (step, calls) = (step * before.norm_squared() / before.dot(&(&before - &g)), calls + 1);
        }
        calls
    }
}

fn regression(m: usize, settings: &Settings) {
    let (d, rng) = (100, &mut Stream::scrambled(0));
    let truth = DVector::from_fn(d, |_, _| 0.3 * normal(rng));
    let mut data = DMatrix::from_fn(d, m, |_, _| normal(rng));
    data.column_iter_mut().for_each(|mut a| a *= (a.dot(&truth) + normal(rng)).signum());
    let (model, w0, p0) = (Robust(data), vec![0.0; d], vec![1.0 / m as f64; m]);
    let ours = timed(|| {
        Ok(minimax(&model, &Whole::new(d), &Simplex::new(m, 1.0)?, &w0, &p0, settings)?.solution)
    });
    print(&format!("regression {m}"), ours, timed(|| model.by_hand()));
}

/// The saddle function c·x + y·(b − Ax), with x and y on simplices or else nonnegative.
struct Bilinear {
    a: Entries,
    c: Vec<f64>,
    b: Vec<f64>,
    is_game: bool,
}

const TOLERANCE: f64 = 1e-4;

impl Bilinear {
    fn entries(&self) -> Entries {
        let n = self.c.len();
        self.a.iter().flat_map(|&(i, j, a)| [(n + i, j, a), (j, n + i, -a)]).collect()
    }

    fn offset(&self) -> Vec<f64> {
        self.c.iter().copied().chain(self.b.iter().map(|b| -b)).collect()
    }

    fn project(&self, z: &mut [f64]) {
        if self.is_game { onto_simplex(z) } else { z.iter_mut().for_each(|z| *z = z.max(0.0)) }
    }

    fn start(&self) -> Vec<f64> {
        let mut z = vec![0.0; self.c.len() + self.b.len()];
        let (x, y) = z.split_at_mut(self.c.len());
        [x, y].into_iter().for_each(|side| self.project(side));
        z
    }

    /// Restarted Halpern PDHG with reflection at a fixed primal `weight`. Gives the number of steps.
    fn by_hand(&self, weight: f64) -> usize {
        let (n, q, mut z) = (self.c.len(), self.offset(), self.start());
        let mut rows = vec![Vec::new(); q.len()];
        self.entries().into_iter().for_each(|(i, j, a)| rows[i].push((j, a)));
        let row = |i: usize, z: &[f64]| rows[i].iter().map(|&(j, a)| a * z[j]).sum::<f64>();
        let mut v = DVector::from_fn(q.len(), |i, _| (i as f64).cos());
        for _ in 0..30 {
            v.normalize_mut();
            v = DVector::from_fn(q.len(), |i, _| row(i, v.as_slice()));
        }
        let steps = [0.95 / (weight * v.norm()), 0.95 * weight / v.norm()];
        let (mut anchor, mut next, mut ahead) = (z.clone(), z.clone(), z.clone());
        let (mut k, mut first, mut last) = (0, 0.0, f64::INFINITY);
        for all in 1..200_000 {
            for (side, step) in [0..n, n..q.len()].into_iter().zip(steps) {
                let from = if side.start == 0 { &z } else { &ahead };
                side.clone().for_each(|i| next[i] = z[i] - step * (q[i] + row(i, from)));
                self.project(&mut next[side.clone()]);
                side.for_each(|i| ahead[i] = 2.0 * next[i] - z[i]);
            }
            if k == 0 || all % 32 == 0 {
                let d = Vec::from_iter(next.iter().zip(&z).map(|(next, z)| next - z));
                let (mut error, mut residual) = (0.0, 0.0);
                for (i, step) in (0..q.len()).map(|i| (i, steps[usize::from(i >= n)])) {
                    let v = row(i, &d) * if i < n { 1.0 } else { -1.0 } - d[i] / step;
                    (error, residual) = (error - v * d[i], residual + v * v);
                }
                if residual.sqrt() <= TOLERANCE {
                    return all;
                } else if k == 0 {
                    first = error;
                } else if error <= 0.04 * first
                    || error <= 0.64 * first && error > last
                    || k * 100 >= 36 * all
                {
                    (z, anchor, k, last) = (next.clone(), next.clone(), 0, f64::INFINITY);
                    continue;
                }
                last = error;
            }
            k += 1;
            let pull = 1.0 / (k + 1) as f64;
            (0..q.len()).for_each(|i| z[i] = pull * anchor[i] + (1.0 - pull) * ahead[i]);
        }
        0
    }

    fn compare(&self, name: &str, weight: f64, settings: &Settings) {
        let ours = timed(|| {
            let f = Affine::sparse(&self.entries(), self.offset().into())?;
            let set: Product = match self.is_game {
                true => [Simplex::new(self.c.len(), 1.0)?, Simplex::new(self.b.len(), 1.0)?]
                    .into_iter()
                    .collect(),
                false => [Bounds::nonnegative(f.dim())].into_iter().collect(),
            };
            solve(&f, &set, &self.start(), &settings.clone().order(1).tolerance(TOLERANCE))
        });
        print(name, ours, timed(|| self.by_hand(weight)));
    }
}

fn game(settings: &Settings) {
    let (n, rng) = (5000, &mut Stream::scrambled(0));
    let a = (0..20 * n).map(|k| (k / 20, pick(rng, n), normal(rng))).collect();
    Bilinear { a, c: vec![0.0; n], b: vec![0.0; n], is_game: true }.compare("game", 1.0, settings);
}

/// Each source sends at most its mass, and each sink gets at least its own. The peer has the best weight of 10, 30,
/// 100, 300 and 1,000.
fn transport(settings: &Settings) {
    let (n, rng) = (200, &mut Stream::scrambled(0));
    let points = Vec::from_iter((0..2 * n).map(|_| [uniform(rng), uniform(rng)]));
    let between = |p: [f64; 2], q: [f64; 2]| (p[0] - q[0]).hypot(p[1] - q[1]);
    let c = (0..n * n).map(|k| between(points[k / n], points[n + k % n])).collect();
    let a = (0..n * n).flat_map(|k| [(k / n, k, -1.0), (n + k % n, k, 1.0)]).collect();
    let b = (0..2 * n).map(|i| if i < n { -1.0 } else { 1.0 } / n as f64).collect();
    Bilinear { a, c, b, is_game: false }.compare("transport", 10.0, settings);
}

fn main() {
    let mut arguments = std::env::args().skip(1).filter(|argument| argument != "--bench");
    let filter = arguments.next().unwrap_or_default();
    let settings = Settings::default()
        .verbose(std::env::var_os("VERBOSE").is_some())
        .threads(arguments.next().and_then(|n| n.parse().ok()).unwrap_or(1));
    let cases: [Case; 4] = [
        ("game", game),
        ("transport", transport),
        ("regression-small", |settings| regression(10_000, settings)),
        ("regression-large", |settings| regression(100_000, settings)),
    ];
    cases.into_iter().filter(|case| case.0.contains(&filter)).for_each(|case| case.1(&settings));
}
