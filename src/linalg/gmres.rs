//! Restarted GMRES with a preconditioner on the right (Saad and Schultz).

use super::Resources;
use super::vector::{assign, axpy, dot, norm, reset};

/// A solution that is longer than b by more than this shows that a K of unit scale is singular.
const LONGEST: f64 = 1e12;

/// What one solve may spend.
#[derive(Clone, Copy)]
pub(super) struct Budget {
    pub iterations: usize,
    pub restart: usize,
    /// Whether a product is so dear that none is spent on confirming the residual of a moderate solution.
    pub is_dear: bool,
}

impl Budget {
    /// Enough where there is a preconditioner.
    pub const RESTART: usize = 30;

    pub fn preconditioned(iterations: usize) -> Self {
        Self { iterations, restart: Self::RESTART, is_dear: false }
    }
}

/// A linear map with an approximate inverse.
pub(super) trait Preconditioned {
    fn apply(&mut self, x: &[f64], out: &mut [f64]);
    fn precondition(&mut self, x: &mut [f64]);
}

#[derive(Default)]
pub(super) struct Gmres {
    basis: Vec<Vec<f64>>,
    /// The preconditioned basis: keeping it makes the method immune to an unstable factor.
    directions: Vec<Vec<f64>>,
    rhs: Vec<f64>,
    /// The Hessenberg matrix by columns, made triangular by these rotations, and the rotated residual.
    triangle: Vec<Vec<f64>>,
    rotations: Vec<(f64, f64)>,
    g: Vec<f64>,
    /// The iterations of the last solve.
    pub spent: usize,
}

/// Overwrites g by back substitution in the leading columns of a triangle.
fn solved<'a>(triangle: &[Vec<f64>], g: &'a mut [f64]) -> &'a [f64] {
    for j in (0..g.len()).rev() {
        g[j] /= triangle[j][j];
        axpy(-g[j], &triangle[j][..j], &mut g[..j]);
    }
    g
}

impl Gmres {
    /// Overwrites b with x such that ‖Kx − b‖ ≤ accuracy·‖b‖, or the rounding level of a K of
    /// unit scale, and returns 0. If that is out of `budget`'s reach, returns ‖Kx − b‖/‖b‖ for the best x.
    pub fn solve(
        &mut self,
        map: &mut dyn Preconditioned,
        b: &mut [f64],
        accuracy: f64,
        budget: Budget,
        resources: &Resources,
    ) -> f64 {
        let (n, restart) = (b.len(), budget.restart);
        assign(&mut self.rhs, b.iter().copied());
        let (x, initial) = (b, norm(&self.rhs));
        x.fill(0.0);
        self.spent = 0;
        self.basis.resize_with(restart + 1, Vec::new);
        self.directions.resize_with(restart, Vec::new);
        self.triangle.resize_with(restart, Vec::new);
        self.rotations.resize(restart, (0.0, 0.0));
        assign(&mut self.basis[0], self.rhs.iter().copied());
        let (mut residual, mut spent) = (initial, 0);
        let mut target = accuracy.max(4.0 * f64::EPSILON) * initial;
        while residual > target {
            self.basis[0].iter_mut().for_each(|v| *v /= residual);
            let (triangle, rotations, g) = (&mut self.triangle, &mut self.rotations, &mut self.g);
            reset(g, restart + 1, 0.0);
            g[0] = residual;
            let (mut k, mut hopeless) = (0, false);
            while k < restart && g[k].abs() > target && !hopeless {
                let (done, next) = self.basis.split_at_mut(k + 1);
                let (z, w, h) = (&mut self.directions[k], &mut next[0], &mut triangle[k]);
                reset(h, k + 1, 0.0);
                assign(z, done[k].iter().copied());
                map.precondition(z);
                if spent == 0 {
                    target = target.max(4.0 * f64::EPSILON * initial * norm(z).min(LONGEST));
                }
                reset(w, n, 0.0);
                map.apply(z, w);
                for (h, v) in h.iter_mut().zip(done.iter()) {
                    *h = dot(v, w);
                    axpy(-*h, v, w);
                }
                let below = norm(w);
                for (j, &(c, s)) in rotations[..k].iter().enumerate() {
                    (h[j], h[j + 1]) = (c * h[j] + s * h[j + 1], c * h[j + 1] - s * h[j]);
                }
                let length = h[k].hypot(below);
                if !length.is_normal() {
                    hopeless = true;
                    break;
                }
                w.iter_mut().for_each(|v| *v /= below.max(f64::MIN_POSITIVE));
                let (c, s) = (h[k] / length, below / length);
                (rotations[k], h[k]) = ((c, s), length);
                (g[k], g[k + 1]) = (c * g[k], -s * g[k]);
                (k, spent) = (k + 1, spent + 1);
                self.spent = spent;
                let is_singular =
                    || norm(solved(triangle, &mut g[..k].to_vec())) > LONGEST * initial;
                hopeless = spent >= budget.iterations
                    || resources.expired()
                    || budget.is_dear && k % 4 == 0 && is_singular();
            }
            for (&coefficient, z) in
                solved(triangle, &mut g[..k]).iter().zip(&self.directions).rev()
            {
                axpy(coefficient, z, x);
            }
            let is_trusted = k == 1 || budget.is_dear && f64::EPSILON.sqrt() * norm(x) < target;
            if is_trusted && g[k].abs() <= target {
                return 0.0;
            }
            map.apply(x, &mut self.basis[0]);
            self.basis[0].iter_mut().zip(&self.rhs).for_each(|(r, b)| *r = b - *r);
            let before = std::mem::replace(&mut residual, norm(&self.basis[0]));
            target = target.max(8.0 * f64::EPSILON * norm(x).min(LONGEST * initial));
            if hopeless || residual > 0.99 * before {
                break;
            }
        }
        if residual <= target { 0.0 } else { residual / initial }
    }
}
