//! The problems, each started from 0, with their constants.

use halpern::Error;
use halpern::prelude::*;

use crate::measure::{Case, Panel};

/// F = Su + u − sin u with u = x − center and S skew. L = 1 at every order from 2 on.
#[operator]
fn reference<D: Number>(x: &[D], f: &mut [D], center: &[f64]) {
    for i in 0..x.len() {
        let skew = |j: usize| {
            0.05 * ((7 * i + j * j) as f64).sin() - 0.05 * ((7 * j + i * i) as f64).sin()
        };
        let u = x[i] - center[i];
        f[i] = u - u.sin() + (0..x.len()).map(|j| (x[j] - center[j]) * skew(j)).sum::<D>();
    }
}

/// (Ax)ᵢ, where A has 1 on the diagonal and −1 just above it.
fn link<D: Number>(x: &[D], i: usize) -> D {
    x.get(i + 1).map_or(x[i], |&next| x[i] - next)
}

/// The saddle operator of (ρ/6)‖x‖³ + yᵀ(Ax − b), from Chen, Liu and Zhang. L = ρ at order 2.
#[operator]
fn cubic_bilinear<D: Number>(z: &[D], f: &mut [D], rho: f64, b: &[f64]) {
    let (x, y) = z.split_at(b.len());
    let weight = x.iter().map(|&x| x * x).sum::<D>().sqrt() * (rho / 2.0);
    for i in 0..b.len() {
        f[i] = weight * x[i] + if i == 0 { y[0] } else { y[i] - y[i - 1] };
        f[b.len() + i] = -link(x, i) + b[i];
    }
}

/// The gradient of ⅓ Σ|Ax|ᵢ³ − x₁. L ≤ 2‖A‖²√2 ≤ 8√2 at order 2.
#[operator]
fn chain<D: Number>(x: &[D], f: &mut [D]) {
    let mut previous = D::from(1.0);
    for (i, f) in f.iter_mut().enumerate() {
        let tension = link(x, i) * link(x, i).abs();
        *f = tension - previous;
        previous = tension;
    }
}

/// The panels of each problem, by order.
pub fn measure_all() -> Result<Vec<Panel>, Error> {
    let center = DVector::from_vec(vec![3.0, -1.0, 4.0, -1.0, 5.0, -2.0]).normalize();
    let reference = Reference { center: center.as_slice() };
    let cut = Bounds::new(&[-0.3; 6], &[0.3; 6])?;
    let b = [1.0, 1.0, -1.0, 1.0, -1.0, -1.0, 1.0, 1.0, 1.0, -1.0];
    let saddle = CubicBilinear { rho: 1.0 / 200.0, b: &b };

    let mut panels = Vec::new();
    for (problem, set) in
        [("reference", &Whole::new(6) as &dyn ConvexSet), ("reference in a box", &cut)]
    {
        for order in 2..=4 {
            panels.push(Case { problem, set, order, lipschitz: Some(1.0) }.measure(&reference)?);
        }
    }
    // The second derivative of ‖x‖x jumps at 0, so no theorem applies above order 2.
    for order in 2..=4 {
        let (set, lipschitz) = (&Whole::new(2 * b.len()), (order == 2).then_some(saddle.rho));
        panels.push(
            Case { problem: "cubic bilinear saddle", set, order, lipschitz }.measure(&saddle)?,
        );
    }
    let (set, lipschitz) = (&Whole::new(10), Some(8.0 * 2f64.sqrt()));
    panels.push(Case { problem: "Nesterov's chain", set, order: 2, lipschitz }.measure(&Chain)?);
    Ok(panels)
}
