//! Monotone problems from the literature, on boxes.

use halpern::prelude::*;

use super::random::Stream;
use super::{Linear, Problem, dot, norm};

/// Marginal cost less marginal revenue, at the price (5000/Σq)^(1/1.1).
#[operator]
pub fn cournot_market<D: Number>(q: &[D], f: &mut [D], cost: [f64; 5]) {
    const ELASTICITY: [f64; 5] = [1.2, 1.1, 1.0, 0.9, 0.8];
    let supply: D = q.iter().copied().sum();
    let price = (supply.recip() * 5000.0).powf(1.0 / 1.1);
    for i in 0..q.len() {
        f[i] = (q[i] / 5.0).powf(1.0 / ELASTICITY[i]) + cost[i] - price
            + q[i] * price / (supply * 1.1);
    }
}

/// The five firms of Murphy, Sherali and Soyster.
pub fn cournot() -> Problem<CournotMarket> {
    Problem::nonnegative("Cournot", CournotMarket { cost: [10.0, 8.0, 6.0, 4.0, 2.0] }, 5)
        .starting_at(&[10.0])
        .with_answer(&[36.9325108157, 41.8181416604, 43.7065785223, 42.6592397433, 39.1789525166])
}

/// The gradient of exp ‖x − (−1, 0, 1, 2, 3)‖².
#[operator]
pub fn kanzow_gradient<D: Number>(x: &[D], f: &mut [D]) {
    let u = |i: usize| x[i] - (i as f64 - 1.0);
    let growth = (0..x.len()).map(|i| u(i) * u(i)).sum::<D>().exp();
    for (i, f) in f.iter_mut().enumerate() {
        *f = u(i) * growth * 2.0;
    }
}

/// Kanzow's problem: degenerate at its answer, with ‖F(0)‖ ≈ 2.5e7.
pub fn kanzow() -> Problem<KanzowGradient> {
    Problem::nonnegative("Kanzow", KanzowGradient, 5)
        .starting_at(&[0.0, 1.0])
        .with_answer(&[0.0, 0.0, 1.0, 2.0, 3.0])
}

pub fn small_lcp() -> Problem<Linear> {
    const M: [[f64; 4]; 4] = [
        [0.0, 0.0, -1.0, -1.0],
        [0.0, 0.0, 1.0, -2.0],
        [1.0, -1.0, 2.0, -2.0],
        [1.0, 2.0, -2.0, 4.0],
    ];
    let operator = Linear::from_fn(vec![2.0, 2.0, -2.0, -6.0], |i, j| M[i][j]);
    Problem::nonnegative("small LCP", operator, 4).with_answer(&[2.8, 0.0, 0.8, 1.2])
}

/// Murty's LCP, on which pivoting takes exponential time. The usual size is 100.
pub fn murty(n: usize) -> Problem<Linear> {
    let operator = Linear::from_fn(vec![-1.0; n], |i, j| f64::from(j >= i) + f64::from(j > i));
    let mut answer = vec![0.0; n];
    answer[n - 1] = 1.0;
    Problem::nonnegative("Murty", operator, n).with_answer(&answer)
}

const FREIGHT: [f64; 6] = [0.09 * 2.5, 0.09 * 1.7, 0.09 * 1.8, 0.09 * 2.5, 0.09 * 1.8, 0.09 * 1.4];
/// The last three variables at every solution of [`dantzig`].
pub const DANTZIG_PRICES: [f64; 3] = [0.225, 0.153, 0.126];
/// [`dantzig_cost`] at every solution.
pub const DANTZIG_COST: f64 = 153.675;

/// The variables are 2×3 shipments by rows, two rents and three prices.
#[operator]
pub fn transport_market<D: Number>(z: &[D], f: &mut [D]) {
    let (shipment, rent, price) = (&z[..6], &z[6..8], &z[8..]);
    for (f, constant) in f[6..].iter_mut().zip([350.0, 600.0, -325.0, -300.0, -275.0]) {
        *f = D::from(constant);
    }
    for route in 0..6 {
        let (plant, market) = (route / 3, route % 3);
        f[route] = rent[plant] + FREIGHT[route] - price[market];
        f[6 + plant] -= shipment[route];
        f[8 + market] += shipment[route];
    }
}

/// Dantzig's transport market. The shipments are not unique.
pub fn dantzig() -> Problem<TransportMarket> {
    Problem::nonnegative("Dantzig", TransportMarket, 11)
}

pub fn dantzig_cost(z: &[f64]) -> f64 {
    dot(&FREIGHT, z)
}

/// Sides of the grid, with the least [`obstclbl_energy`] of each.
pub const OBSTCLBL_ENERGIES: [(usize, f64); 3] =
    [(10, 2.87503822773), (23, 6.51932527104), (32, 6.88708670020)];

/// Each interior node of a square grid, with its four neighbours.
fn stencils(side: usize) -> impl Iterator<Item = (usize, [usize; 4])> {
    let nodes = (1..side - 1).flat_map(move |i| (1..side - 1).map(move |j| i * side + j));
    nodes.map(move |k| (k, [k - 1, k + 1, k - side, k + side]))
}

pub fn obstclbl_energy<D: Number>(v: &[D]) -> D {
    let side = v.len().isqrt();
    let h = 1.0 / (side - 1) as f64;
    let stretch =
        |k: usize, around: [usize; 4]| around.iter().map(|&m| (v[m] - v[k]).powi(2)).sum::<D>();
    stencils(side).map(|(k, around)| stretch(k, around) * 0.25 - v[k] * (h * h)).sum()
}

/// The gradient of [`obstclbl_energy`].
#[operator]
pub fn obstclbl_gradient<D: Number>(v: &[D], f: &mut [D], side: usize) {
    let h = 1.0 / (side - 1) as f64;
    for (k, around) in stencils(side) {
        f[k] -= h * h;
        for m in around {
            let pull = (v[m] - v[k]) * 0.5;
            f[m] += pull;
            f[k] -= pull;
        }
    }
}

/// CUTEst's OBSTCLBL, started on the lower obstacle. Equal bounds hold the border at 0.
pub fn obstclbl(side: usize) -> Problem<ObstclblGradient> {
    let h = 1.0 / (side - 1) as f64;
    let (mut lower, mut upper) = (vec![0.0; side * side], vec![0.0; side * side]);
    for (k, _) in stencils(side) {
        let s = (9.2 * (k / side) as f64 * h).sin() * (9.3 * (k % side) as f64 * h).sin();
        (lower[k], upper[k]) = (s.powi(3), s * s + 0.02);
    }
    Problem {
        starts: vec![lower.clone()],
        lower,
        upper,
        ..Problem::free("OBSTCLBL", ObstclblGradient { side }, side * side)
    }
}

/// (Ax)ᵢ, where A has 1 on the diagonal and −1 just above it.
fn forward<D: Number>(x: &[D], i: usize) -> D {
    x.get(i + 1).map_or(x[i], |&next| x[i] - next)
}

/// φ(x, y) = (ρ/6)‖x‖³ + yᵀ(Ax − b), with the operator (∇ₓφ, −∇ᵧφ) on (x, y).
#[derive(Clone)]
pub struct CubicBilinear {
    /// Also the Lipschitz constant of DF.
    pub rho: f64,
    pub b: Vec<f64>,
}

impl CubicBilinear {
    pub fn payoff<D: Number>(&self, x: &[D], y: &[D]) -> D {
        let length = x.iter().map(|&x| x * x).sum::<D>().sqrt();
        let coupling: D = (0..x.len()).map(|i| y[i] * (forward(x, i) - self.b[i])).sum();
        length.powi(3) * (self.rho / 6.0) + coupling
    }
}

impl Operator for CubicBilinear {
    fn eval<D: Number>(&self, z: &[D], f: &mut [D]) {
        let n = self.b.len();
        let (x, y) = z.split_at(n);
        let weight = x.iter().map(|&x| x * x).sum::<D>().sqrt() * (self.rho / 2.0);
        for i in 0..n {
            f[i] = weight * x[i] + if i == 0 { y[0] } else { y[i] - y[i - 1] };
            f[n + i] = -forward(x, i) + self.b[i];
        }
    }
}

/// The saddle problem of Chen, Liu and Zhang in 2n variables, with b = ±1 drawn from `seed`.
pub fn cubic_bilinear(n: usize, seed: u64) -> Problem<CubicBilinear> {
    let rho = 1.0 / (20 * n) as f64;
    let b: Vec<f64> = Stream::new(seed).vector(n).into_iter().map(f64::signum).collect();
    // x = A⁻¹b and y = −(ρ/2)‖x‖A⁻ᵀx, where A⁻¹ sums from the end and A⁻ᵀ from the start.
    let x: Vec<f64> = (0..n).map(|i| b[i..].iter().sum()).collect();
    let weight = -rho / 2.0 * norm(x.iter().copied());
    let y = (0..n).map(|i| weight * x[..=i].iter().sum::<f64>()).collect();
    Problem::free("cubic bilinear", CubicBilinear { rho, b }, 2 * n).with_answer(&[x, y].concat())
}

/// The gradient of ⅓ Σ|Ax|ᵢ³ − x₁.
#[operator]
pub fn chain_gradient<D: Number>(x: &[D], f: &mut [D]) {
    let mut previous = D::from(1.0);
    for (i, f) in f.iter_mut().enumerate() {
        let link = forward(x, i);
        let tension = link * link.abs();
        *f = tension - previous;
        previous = tension;
    }
}

/// Nesterov's chain, which is hard for second-order methods as n grows.
pub fn nesterov_chain(n: usize) -> Problem<ChainGradient> {
    let answer: Vec<f64> = (1..=n).rev().map(|i| i as f64).collect();
    Problem::free("Nesterov's chain", ChainGradient, n).with_answer(&answer)
}

/// F = Su + u − sin u with u = x − center and S skew: monotone, but not strongly.
#[derive(Clone)]
pub struct SkewSine {
    pub skew: Vec<Vec<f64>>,
    pub center: Vec<f64>,
}

impl Operator for SkewSine {
    fn eval<D: Number>(&self, x: &[D], f: &mut [D]) {
        let u: Vec<D> = x.iter().zip(&self.center).map(|(&x, &center)| x - center).collect();
        for i in 0..u.len() {
            f[i] = dot(&self.skew[i], &u) + u[i] - u[i].sin();
        }
    }
}

/// The reference problem for rates, in six variables, with S = 0.05 (C − Cᵀ) for a random C. The
/// start is at distance D = 1 from the answer, and L = 1 at every order above the first.
pub fn reference(seed: u64) -> Problem<SkewSine> {
    const N: usize = 6;
    let mut stream = Stream::new(seed);
    let c = stream.matrix(N, N);
    let skew = (0..N).map(|i| (0..N).map(|j| 0.05 * (c[i][j] - c[j][i])).collect()).collect();
    let direction = stream.vector(N);
    let length = norm(direction.iter().copied());
    let center: Vec<f64> = direction.iter().map(|entry| entry / length).collect();
    Problem::free("reference", SkewSine { skew, center: center.clone() }, N).with_answer(&center)
}
