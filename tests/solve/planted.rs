//! Random monotone problems built round a known solution.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use halpern::prelude::*;

use crate::common::factor::Factor;
use crate::common::random::{Stream, pick};
use crate::common::{dot, norm};

const INF: f64 = f64::INFINITY;

/// F(x) = scale·(Mu + weights∘g(u) + offset), with u = (x − answer)/unit and g increasing.
pub struct Planted {
    pub description: String,
    pub answer: Vec<f64>,
    pub start: Vec<f64>,
    pub unit: f64,
    pub scale: f64,
    pub is_affine: bool,
    factors: Vec<(Range<usize>, Factor)>,
    /// Dense rows of a polyhedron, with their limits.
    rows: Vec<(Vec<f64>, f64, f64)>,
    matrix: Vec<Vec<f64>>,
    weights: Vec<f64>,
    curve: usize,
    offset: Vec<f64>,
    pub strayed: AtomicBool,
}

impl Operator for Planted {
    fn eval<D: Number>(&self, x: &[D], f: &mut [D]) {
        // A proof ends where a value is taken.
        if !halpern::internal::is_symbol::<D>() {
            let real: Vec<f64> = x.iter().map(|x| x.re()).collect();
            if !self.factors.iter().all(|(range, factor)| factor.contains(&real[range.clone()])) {
                self.strayed.store(true, Ordering::Relaxed);
            }
        }
        let u: Vec<D> = x.iter().zip(&self.answer).map(|(&x, &a)| (x - a) / self.unit).collect();
        for (i, f) in f.iter_mut().enumerate() {
            let curved = match self.curve {
                0 | 1 => D::zero(),
                2 => u[i].powi(3),
                3 => u[i].atan(),
                4 => (u[i] * 0.1).sinh(),
                _ => u[i] * u[i].abs().sqrt(),
            };
            *f =
                (dot(&self.matrix[i], &u) + curved * self.weights[i] + self.offset[i]) * self.scale;
        }
    }
}

impl Planted {
    pub fn new(seed: u64) -> Self {
        let random = &mut Stream::scrambled(seed);
        let (unit, scale) = (1e8f64.powf(random.draw()), 1e8f64.powf(random.draw()));
        let (kind, size) = (pick(random, 9), [4, 12, 30][pick(random, 3)]);
        let (mut factors, mut n) = (Vec::new(), 0);
        for _ in 0..if kind == 7 { 2 + pick(random, 3) } else { 1 } {
            let kind = [kind, pick(random, 7), pick(random, 3)][kind.saturating_sub(6)];
            let dim = 1 + pick(random, size);
            factors.push((n..n + dim, Factor::draw(random, kind, dim, unit)));
            n += dim;
        }

        // Any z gives the point P(z) and the normal z − P(z). Dropping the normal, or some of its
        // components on a box, makes the solution degenerate.
        let z: Vec<f64> = random.vector(n).iter().map(|z| 2.0 * unit * z).collect();
        let (mut answer, mut offset) = (z.clone(), vec![0.0; n]);
        let degenerate = pick(random, 2) == 0;
        for (range, factor) in &factors {
            factor.project(&mut answer[range.clone()]);
            let mut dropped = degenerate && pick(random, 2) == 0;
            for i in range.clone() {
                if matches!(factor, Factor::Box { .. }) {
                    dropped = degenerate && pick(random, 2) == 0;
                }
                offset[i] = if dropped { 0.0 } else { (answer[i] - z[i]) / unit };
            }
        }
        let mut rows = Vec::new();
        for _ in 0..if kind == 8 { 1 + pick(random, n + 2) } else { 0 } {
            let row = random.vector(n);
            let (at, gap) = (dot(&row, &answer), unit * (1.1 + random.draw()));
            let force = if degenerate && pick(random, 2) == 0 { 0.0 } else { 1.1 + random.draw() };
            let sides =
                [(at, at, force), (-INF, at, force), (at, at + gap, -force), (at - gap, INF, 0.0)];
            let (lower, upper, multiplier) = sides[pick(random, 4)];
            offset.iter_mut().zip(&row).for_each(|(f, a)| *f -= multiplier * a);
            rows.push((row, lower, upper));
        }

        // BᵀB of any rank, with or without a skew part.
        let rank = [0, 0, 1, n / 2, n, 2 * n][pick(random, 6)];
        let skew = [0.0, 1.0, 1.0, 0.01][pick(random, 4)];
        let (b, c) = (random.matrix(n, rank), random.matrix(n, n));
        let entry = |i: usize, j: usize| dot(&b[i], &b[j]) / n as f64 + skew * (c[i][j] - c[j][i]);
        let matrix = (0..n).map(|i| (0..n).map(|j| entry(i, j)).collect()).collect();
        let (curve, weights) =
            (pick(random, 6), random.vector(n).iter().map(|w| (w + 0.5).max(0.0)).collect());
        let reach = unit * [0.0, 0.1, 1.0, 10.0, 100.0][pick(random, 5)];
        let start = random.vector(n).iter().map(|r| reach * r).collect();
        let description = format!(
            "seed {seed}: set {kind}, n {n}, rank {rank}, skew {skew}, curve {curve}, degenerate {degenerate}"
        );
        let (is_affine, strayed) = (curve < 2, AtomicBool::new(false));
        Self {
            description,
            answer,
            start,
            unit,
            scale,
            is_affine,
            factors,
            rows,
            matrix,
            weights,
            curve,
            offset,
            strayed,
        }
    }

    fn base(&self) -> Product {
        self.factors.iter().fold(Product::new(), |set, (_, factor)| set.with(factor.set()))
    }

    pub fn set(&self) -> Box<dyn ConvexSet> {
        if self.rows.is_empty() {
            return Box::new(self.base());
        }
        let rows = self.rows.iter().enumerate();
        let entries =
            rows.flat_map(|(i, row)| row.0.iter().enumerate().map(move |(j, &a)| (i, j, a)));
        let (lower, upper): (Vec<f64>, Vec<f64>) =
            self.rows.iter().map(|row| (row.1, row.2)).unzip();
        Box::new(
            Polyhedron::new(self.base(), &entries.collect::<Vec<_>>(), &lower, &upper).unwrap(),
        )
    }

    /// The natural residual in the problem's own units, of x and then of the rows.
    pub fn residual(&self, solution: &Solution) -> [f64; 2] {
        let (x, ratio) = (solution.x.as_slice(), self.unit / self.scale);
        let (mut force, mut defects) = (crate::common::value(self, x), Vec::new());
        for ((row, lower, upper), multiplier) in self.rows.iter().zip(&solution.multipliers) {
            force.iter_mut().zip(row).for_each(|(f, a)| *f += multiplier * a);
            let at = dot(row, x);
            defects.push(at - (at + ratio * multiplier).clamp(*lower, *upper));
        }
        let mut moved: Vec<f64> = x.iter().zip(&force).map(|(x, f)| x - ratio * f).collect();
        self.base().project(&mut moved);
        [norm(x.iter().zip(moved).map(|(x, y)| x - y)) / self.unit, norm(defects) / self.unit]
    }
}
