//! The problems, each started from 0, with their constants.

use halpern::prelude::*;

/// A problem at one order.
pub struct Case {
    pub name: &'static str,
    pub operator: Model,
    pub set: Box<dyn ConvexSet>,
    pub order: usize,
    /// L, if F has one at this order.
    pub lipschitz: Option<f64>,
}

#[derive(Clone, Copy)]
pub enum Model {
    Reference,
    CubicBilinear,
    Chain,
}

/// Of length 1, so D = 1.
const CENTER: [f64; 6] = [0.4, -0.1, 0.5, -0.3, 0.7, 0.0];
const B: [f64; 10] = [1.0, 1.0, -1.0, 1.0, -1.0, -1.0, 1.0, 1.0, 1.0, -1.0];
const RHO: f64 = 1.0 / (20 * B.len()) as f64;

impl Operator for Model {
    fn eval<D: Number>(&self, x: &[D], f: &mut [D]) {
        match self {
            Self::Reference => reference(x, f, &CENTER),
            Self::CubicBilinear => cubic_bilinear(x, f, RHO, &B),
            Self::Chain => chain(x, f),
        }
    }
}

/// F = Su + u − sin u with u = x − center and S skew. L = 1 at every order from 2 on.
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
fn cubic_bilinear<D: Number>(z: &[D], f: &mut [D], rho: f64, b: &[f64]) {
    let (x, y) = z.split_at(b.len());
    let weight = x.iter().map(|&x| x * x).sum::<D>().sqrt() * (rho / 2.0);
    for i in 0..b.len() {
        f[i] = weight * x[i] + if i == 0 { y[0] } else { y[i] - y[i - 1] };
        f[b.len() + i] = -link(x, i) + b[i];
    }
}

/// The gradient of ⅓ Σ|Ax|ᵢ³ − x₁. L ≤ 2‖A‖²√2 ≤ 8√2 at order 2.
fn chain<D: Number>(x: &[D], f: &mut [D]) {
    let mut previous = D::from(1.0);
    for (i, f) in f.iter_mut().enumerate() {
        let tension = link(x, i) * link(x, i).abs();
        *f = tension - previous;
        previous = tension;
    }
}

pub fn cases() -> Result<Vec<Case>, halpern::Error> {
    let mut cases = Vec::new();
    let mut add = |name, operator, set: Box<dyn ConvexSet>, order, lipschitz| {
        cases.push(Case { name, operator, set, order, lipschitz });
    };
    for order in 2..=4 {
        add("reference", Model::Reference, Box::new(Whole::new(6)), order, Some(1.0));
    }
    for order in 2..=4 {
        let cube = Bounds::new(&[-0.3; 6], &[0.3; 6])?;
        add("reference in a box", Model::Reference, Box::new(cube), order, Some(1.0));
    }
    // The second derivative of ‖x‖x jumps at 0, so no theorem applies above order 2.
    for order in 2..=4 {
        let (set, lipschitz) = (Box::new(Whole::new(2 * B.len())), (order == 2).then_some(RHO));
        add("cubic bilinear saddle", Model::CubicBilinear, set, order, lipschitz);
    }
    add("Nesterov's chain", Model::Chain, Box::new(Whole::new(10)), 2, Some(8.0 * 2f64.sqrt()));
    Ok(cases)
}
