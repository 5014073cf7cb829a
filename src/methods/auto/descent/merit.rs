//! The problem as a system of equations Φ = 0, and the steps that lower ‖Φ‖.
//!
//! On a box, Φ is the function of Fischer and Burmeister, whose squared norm is smooth. On any other
//! block it is the normal map F + n, for a normal n that is part of the iterate.

use crate::linalg::LeastSquares;
use crate::linalg::vector::{assign, norm_of};
use crate::methods::driver::Run;
use crate::problem::{Metric, Point};
use crate::sets::Face;

/// A row counts as depending on F with at least this weight, so that it can be divided by it.
const LEAST_WEIGHT: f64 = 1e-14;

/// a + b − ‖(a, b)‖, which is 0 where min(a, b) is, with its two partial derivatives.
fn fischer_burmeister(a: f64, b: f64) -> [f64; 3] {
    let root = a.hypot(b);
    match root {
        f64::INFINITY => [b, 0.0, 1.0],
        0.0 => [0.0, 1.0 - 0.5f64.sqrt(), 1.0 - 0.5f64.sqrt()],
        _ => {
            let value = if a + b > 0.0 { 2.0 * a * (b / (a + b + root)) } else { a + b - root };
            [value, 1.0 - a / root, 1.0 - b / root]
        }
    }
}

pub(super) struct Iterate {
    /// Its `normal` is n.
    pub point: Point,
    /// ‖Φ‖, scaled.
    pub merit: f64,
    /// dΦ = weight·(DF + shift)dx, and Φ = weight·value, in the units of F.
    weight: Vec<f64>,
    shift: Vec<f64>,
    value: Vec<f64>,
}

impl Iterate {
    /// The evaluated iterate at z, which off the boxes stands for x = P(z) and n = c(z − x).
    pub fn at(run: &mut Run, scale: &Metric, z: &[f64]) -> Self {
        let (n, set, c) = (z.len(), run.problem.geometry, &scale.weight);
        let mut point = Point::new(n);
        point.project(set, |i| z[i], |i| c[i]);
        set.boxed().for_each(|i| point.normal[i] = 0.0);
        run.evaluate(&mut point);
        let mut value = Vec::from_iter(point.f.iter().zip(&point.normal).map(|(f, n)| f + n));
        let (mut weight, mut shift) = (vec![1.0; n], vec![0.0; n]);
        for i in set.boxed() {
            let x = point.x[i];
            let [inner, of_room, of_f] = fischer_burmeister(set.upper[i] - x, -point.f[i] / c[i]);
            let [outer, of_x, of_inner] = fischer_burmeister(x - set.lower[i], -inner);
            weight[i] = (of_inner * of_f).max(LEAST_WEIGHT);
            shift[i] = c[i] * (of_x + of_inner * of_room) / weight[i];
            value[i] = c[i] * outer / weight[i];
        }
        let merit = norm_of((0..n).map(|i| scale.row[i] * weight[i] * value[i]));
        let merit = if point.is_finite() && !merit.is_nan() { merit } else { f64::INFINITY };
        Self { point, merit, weight, shift, value }
    }

    /// The iterate at `point`, with the normal that leaves the least residual.
    pub fn from_point(run: &mut Run, scale: &Metric, point: &Point) -> Self {
        let mut z = point.x.clone();
        for i in run.problem.geometry.blocks.iter().flat_map(|block| block.range.clone()) {
            z[i] += (point.v[i] - point.f[i]) / scale.weight[i];
        }
        Self::at(run, scale, &z)
    }

    /// The z at the fraction t of a step.
    pub fn moved(&self, scale: &Metric, step: &[f64], t: f64) -> Vec<f64> {
        let Point { x, normal, .. } = &self.point;
        (0..x.len()).map(|i| x[i] + normal[i] / scale.weight[i] + t * step[i]).collect()
    }

    /// The change of z by Newton's method, or with a `damping` by that of Levenberg and Marquardt.
    /// It takes the Jacobian that the run has.
    pub fn step(&self, run: &mut Run, scale: &Metric, damping: Option<f64>) -> Option<Vec<f64>> {
        let (n, set, c, x) = (run.dim(), run.problem.geometry, &scale.weight, &self.point.x);
        let mut face = Face::default();
        if !set.linearise(&self.moved(scale, x, 0.0), x, c, &mut face) {
            return None;
        }
        let (held, curvature) = (face.fixed.clone(), face.diagonal.clone());
        assign(&mut face.diagonal, curvature.iter().zip(&self.shift).map(|(a, b)| a + b));
        let rows = Vec::from_iter(scale.row.iter().zip(&self.weight).map(|(r, w)| r * w));
        let mut dx = Vec::from_iter(self.value.iter().map(|value| -value));
        dx.resize(n + face.border.count(), 0.0);
        let mut image = vec![0.0; n];
        let solved = if let Some(damping) = damping {
            // A variable stays at its bound if the gradient of the merit presses it there.
            let (jacobian, linear) = run.parts();
            // Least squares need the transpose, which products do not give.
            let matrix = jacobian.products.is_none().then_some(jacobian.stored)?;
            let weighted = Vec::from_iter((0..n).map(|i| rows[i] * rows[i] * self.value[i]));
            matrix.apply_transposed(&weighted, &mut image);
            for i in set.boxed() {
                let rising = image[i] + face.diagonal[i] * weighted[i] > 0.0;
                face.fixed[i] |= x[i] == if rising { set.lower[i] } else { set.upper[i] };
            }
            let system = face.system(jacobian, &rows, &scale.column);
            let fit =
                LeastSquares::new(&system, |i| !held[i], damping, linear).fit(linear, &dx[..n])?;
            dx = [&fit[..n], &fit[n + matrix.lifted()..]].concat();
            true
        } else {
            run.solve(&face, &mut dx)
        };
        if !solved {
            return None;
        }
        // The normal follows the face, and where that holds a variable it takes up the whole row.
        run.jacobian().apply(&dx[..n], &mut image);
        let mut turn = Vec::from_iter((0..n).map(|i| curvature[i] * dx[i]));
        face.border.entries.iter().filter(|e| e.0 < n).for_each(|&(i, k, v)| turn[i] += v * dx[k]);
        let normal = |i: usize| if held[i] { -self.value[i] - image[i] } else { turn[i] };
        Some((0..n).map(|i| dx[i] + normal(i) / c[i]).collect())
    }
}
