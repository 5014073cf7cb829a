//! Conjugate gradients, for a symmetric system whose factor would be far denser than itself.
//!
//! The preconditioner is (D + L)D⁻¹(D + Lᵀ), where L is the matrix below its diagonal, and D nearly keeps
//! the row sums (Gustafsson's modified incomplete Cholesky). By Eisenstat's trick an iteration costs one
//! product with the matrix.

use super::triangle::Triangle;
use super::vector::{axpy, dot, norm, reset};
use super::{Csr, Matrix, Resources, System};

/// The share of the dropped fill that D makes up for. All of it would make D unstable.
const MODIFICATION: f64 = 0.997;
/// Smaller systems are always factored, and so are those for which that costs fewer iterations.
const LEAST_SIZE: usize = 2000;
const LEAST_BUDGET: f64 = 40.0;

#[derive(Default)]
pub(super) struct Conjugate {
    /// The matrix that was last surveyed, and the iterations that its factorisation is worth.
    stamp: u64,
    budget: usize,
    /// The size of the matrix on which the method last proved too slow.
    failed: usize,
    /// The free unknowns, each with D^(−1/2), and the place of each unknown among them.
    free: Vec<(u32, f64)>,
    place: Vec<u32>,
    /// The scaled matrix, as its two triangles and its diagonal less 2.
    lower: Triangle,
    upper: Triangle,
    excess: Vec<f64>,
    vectors: [Vec<f64>; 5],
}

/// The iterations that a factorisation is worth, from the mean width w of the levels of a breadth-first
/// search. That is about the size of a separator, whose dense block takes w³ operations.
fn predict(rows: &Csr) -> f64 {
    let n = rows.rows();
    let (mut seen, mut queue, mut levels) = (vec![false; n], Vec::with_capacity(n), 0);
    for root in 0..n {
        let mut done = queue.len();
        if !std::mem::replace(&mut seen[root], true) {
            queue.push(root as u32);
        }
        while done < queue.len() {
            for at in std::mem::replace(&mut done, queue.len())..queue.len() {
                let neighbours = rows.index[rows.span(queue[at] as usize)].iter();
                queue.extend(
                    neighbours.filter(|&&j| !std::mem::replace(&mut seen[j as usize], true)),
                );
            }
            levels += 1;
        }
    }
    let width = n as f64 / f64::from(levels);
    2.0 * width.log2().powi(2) + (0.2 * width.powi(3) / rows.index.len() as f64).min(width)
}

impl Conjugate {
    /// Whether the method suits `matrix`, with any diagonal that is not negative and no border.
    pub fn suits(&mut self, matrix: &Matrix) -> bool {
        let (n, rows) = (matrix.dim(), matrix.sparse());
        if n < LEAST_SIZE || matrix.dense().is_some() || self.failed == rows.index.len() {
            return false;
        }
        if std::mem::replace(&mut self.stamp, matrix.stamp()) != matrix.stamp() {
            let positive = |i: usize| rows.position(i, i).is_some_and(|at| rows.value[at] > 0.0);
            let budget =
                if matrix.is_symmetric() && (0..n).all(positive) { predict(rows) } else { 0.0 };
            self.budget = if budget >= LEAST_BUDGET { budget as usize } else { 0 };
        }
        self.budget > 0
    }

    /// Makes the preconditioner.
    pub fn load(&mut self, system: &System) {
        let Self { free, place, lower, upper, excess, vectors: [pivots, sums, ..], .. } = self;
        let (n, rows) = (system.matrix.dim(), system.matrix.stored.sparse());
        free.clear();
        free.reserve(n);
        reset(place, n, u32::MAX);
        for i in (0..n).filter(|&i| !system.fixed[i]) {
            place[i] = free.len() as u32;
            free.push((i as u32, 0.0));
        }
        [&mut *lower, upper].into_iter().for_each(|side| side.clear(n, rows.index.len() / 2));
        for vector in [&mut *excess, pivots, sums] {
            vector.clear();
            vector.reserve(n);
        }
        for (i, scale) in free.iter_mut().map(|(i, scale)| (*i as usize, scale)) {
            let (mut diagonal, mut lost, mut sum) = (system.diagonal[i], 0.0, 0.0);
            for (j, v) in rows.row(i).filter(|&(j, _)| place[j] != u32::MAX) {
                let at = place[j] as usize;
                if j < i {
                    lower.push(at, v);
                    lost += v * (v + MODIFICATION * (sums[at] - v)) * pivots[at];
                } else if j > i {
                    upper.push(at, v);
                    sum += v;
                } else {
                    diagonal += v;
                }
            }
            // Between these limits it is as safe as symmetric over-relaxation.
            let inverse = (diagonal - lost).min(diagonal).max(0.5 * diagonal).recip();
            *scale = inverse.sqrt();
            pivots.push(inverse);
            sums.push(sum);
            excess.push(diagonal * inverse - 2.0);
            [&mut *lower, upper].into_iter().for_each(Triangle::end_row);
        }
        lower.scale(false, |k| free[k].1);
        upper.scale(true, |k| free[k].1);
    }

    /// Overwrites b with the solution, to a relative `accuracy`. False, with b as it was, if time is out
    /// or a factorisation would have been faster.
    pub fn solve(
        &mut self,
        system: &System,
        b: &mut [f64],
        accuracy: f64,
        resources: &Resources,
    ) -> bool {
        let Self { free, lower, upper, excess, vectors, .. } = self;
        vectors.iter_mut().for_each(|v| reset(v, free.len(), 0.0));
        let [x, r, p, t, u] = vectors;
        let size = norm(b).max(f64::MIN_POSITIVE);
        lower.substitute::<false>(r, |k| b[free[k].0 as usize] / size * free[k].1);
        let (mut square, mut beta, mut budget) = (dot(r, r), 0.0, 2 * self.budget);
        let target = accuracy.max(f64::EPSILON).powi(2) * square;
        while square > target || square.is_nan() {
            // With t = (1 + Lᵀ)⁻¹p, the preconditioned matrix times p is t + (1 + L)⁻¹(p + excess·t).
            upper.substitute::<true>(t, |k| {
                p[k] = r[k] + beta * p[k];
                p[k]
            });
            lower.substitute::<false>(u, |k| p[k] + excess[k] * t[k]);
            axpy(1.0, t, u);
            let curvature = dot(p, u);
            let alpha = square / curvature;
            if budget == 0 || !alpha.is_normal() || alpha < 0.0 {
                self.failed = system.matrix.stored.sparse().index.len();
                return false;
            } else if resources.expired() {
                return false;
            }
            axpy(alpha, t, x);
            axpy(-alpha, u, r);
            let before = std::mem::replace(&mut square, dot(r, r));
            (beta, budget) = (square / before, budget - 1);
        }
        free.iter().zip(&*x).for_each(|(&(i, scale), x)| b[i as usize] = x * scale * size);
        true
    }
}
