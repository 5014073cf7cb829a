//! Larger models of the kinds that users bring, each with a check of its own.

use std::sync::Arc;

use halpern::prelude::*;

use super::Problem;
use super::random::Stream;

/// `count` draws from U(low, high).
fn uniform(seed: u64, count: usize, low: f64, high: f64) -> Arc<[f64]> {
    Stream::new(seed).vector(count).iter().map(|r| low + (high - low) * (r + 1.0) / 2.0).collect()
}

/// Lu + h²eᵘ, where L is the seven-point Laplacian with a zero border.
#[operator]
pub fn solid<D: Number>(u: &[D], f: &mut [D], side: usize) {
    let (h, mut k) = (1.0 / (side + 1) as f64, 0);
    for a in 0..side {
        for b in 0..side {
            for c in 0..side {
                let mut force = u[k] * 6.0 + u[k].exp() * (h * h);
                for (i, stride) in [(a, side * side), (b, side), (c, 1)] {
                    if i > 0 {
                        force -= u[k - stride];
                    }
                    if i + 1 < side {
                        force -= u[k + stride];
                    }
                }
                f[k] = force;
                k += 1;
            }
        }
    }
}

/// The obstacle problem in `side`³ variables.
pub fn obstacle_3d(side: usize) -> Problem<Solid> {
    let square = |i: usize| ((i % side + 1) as f64 / (side + 1) as f64 - 0.5).powi(2);
    let height = |k: usize| 0.3 - 2.0 * (square(k / side / side) + square(k / side) + square(k));
    let lower: Vec<f64> = (0..side.pow(3)).map(height).collect();
    let starts = vec![lower.iter().map(|bound| bound.max(0.0)).collect()];
    Problem { lower, starts, ..Problem::free("obstacle in 3-D", Solid { side }, side.pow(3)) }
}

/// The value at S = 100 of an American put with strike 100, σ = 0.2 and r = 0.05, one year from expiry.
/// It takes `steps` implicit steps on n prices up to 400, each a warm solve. Also gives the factorisations.
pub fn american_put(n: usize, steps: usize, settings: &Settings) -> (f64, usize) {
    let (variance, rate, dt) = (0.04, 0.05, 1.0 / steps as f64);
    let mut entries = Vec::new();
    for i in 0..n {
        let (diffusion, drift) = (0.5 * dt * variance * (i * i) as f64, 0.5 * dt * rate * i as f64);
        entries.push((i, i, 1.0 + 2.0 * diffusion + dt * rate));
        entries.extend((i > 0).then(|| (i, i - 1, drift - diffusion)));
        entries.extend((i + 1 < n).then(|| (i, i + 1, -drift - diffusion)));
    }
    let payoff = Vec::from_iter((0..n).map(|i| (100.0 - 400.0 * i as f64 / n as f64).max(0.0)));
    let set = Bounds::new(&payoff, &vec![f64::INFINITY; n]).unwrap();
    let mut operator = Affine::sparse(&entries, DVector::zeros(n)).unwrap();
    let (mut solver, mut value, mut work) = (Solver::new(settings), DVector::from(payoff), 0);
    for _ in 0..steps {
        operator.set_offset((-&value).as_slice()).unwrap();
        let solution = solver.solve(&operator, &set, value.as_slice()).unwrap();
        (value, work) = (solution.x, work + solution.counts.factorizations);
    }
    (value[n / 4], work)
}

/// The supply price and the cost of transport, less the demand price, for each shipment.
#[operator]
pub fn shipments<D: Number>(x: &[D], f: &mut [D], side: usize, transport: Arc<[f64]>) {
    let supplied = x.chunks(side).map(|row| row.iter().copied().sum::<D>());
    let supply = Vec::from_iter(supplied.map(|s| s * s * 0.01 + s + 5.0));
    let received = (0..side).map(|j| x[j..].iter().step_by(side).copied().sum::<D>());
    let demand = Vec::from_iter(received.map(|d| (d + 1.0).sqrt().recip() * 200.0));
    for (k, f) in f.iter_mut().enumerate() {
        *f = supply[k / side] + transport[k] - demand[k % side];
    }
}

/// A spatial price equilibrium of `side` sources and as many markets.
pub fn spatial_prices(side: usize, seed: u64) -> Problem<Shipments> {
    let transport = uniform(seed, side * side, 1.0, 20.0);
    Problem::nonnegative("spatial prices", Shipments { side, transport }, side * side)
}

/// The conditions of Eisenberg and Gale, in each buyer's shares and then the prices.
#[operator]
pub fn bazaar<D: Number>(z: &[D], f: &mut [D], side: usize, values: Arc<[f64]>) {
    let ((shares, prices), (losses, unsold)) =
        (z.split_at(side * side), f.split_at_mut(side * side));
    unsold.fill(D::one());
    for ((x, v), f) in shares.chunks(side).zip(values.chunks(side)).zip(losses.chunks_mut(side)) {
        let scarcity = x.iter().zip(v).map(|(&x, &v)| x * v).sum::<D>().recip();
        for j in 0..side {
            f[j] = prices[j] - scarcity * v[j];
            unsold[j] -= x[j];
        }
    }
}

/// A Fisher market of `side` buyers and as many goods.
pub fn fisher_market(side: usize, seed: u64) -> Problem<Bazaar> {
    let operator = Bazaar { side, values: uniform(seed, side * side, 0.0, 1.0) };
    Problem::nonnegative("Fisher market", operator, side * (side + 1))
        .starting_at(&[1.0 / side as f64])
}

/// A logistic loss under weights p on the samples, which are penalised for being uneven.
#[saddle]
pub fn robust_loss<D: Number>(w: &[D], p: &[D], samples: Arc<[f64]>) -> D {
    let (m, mut total) = (p.len() as f64, w.iter().map(|&w| w * w * 1e-3).sum::<D>());
    for (a, &p) in samples.chunks(w.len()).zip(p) {
        let margin: D = w.iter().zip(a).map(|(&w, &a)| w * a).sum();
        total += p * (-margin).exp().ln_1p() - (p * m - 1.0).powi(2) * (0.05 / m);
    }
    total
}

/// The 50 features of each of m samples.
pub fn samples(m: usize, seed: u64) -> Arc<[f64]> {
    uniform(seed, 50 * m, -0.9, 1.1)
}

/// Distributionally robust regression on them.
pub fn robust_regression(m: usize, seed: u64, settings: &Settings) -> halpern::SaddlePoint {
    let loss = RobustLoss { samples: samples(m, seed) };
    let (weights, even) = (Simplex::new(m, 1.0).unwrap(), vec![1.0 / m as f64; m]);
    minimax(&loss, &Whole::new(50), &weights, &[0.0; 50], &even, settings).unwrap()
}

/// The costs of firms that sell at the price 100/(1 + mean q).
#[costs]
pub fn oligopoly<D: Number>(q: &[D], costs: &mut [D], unit_costs: Arc<[f64]>) {
    let price = (q.iter().copied().sum::<D>() / q.len() as f64 + 1.0).recip() * 100.0;
    for ((cost, &q), &unit) in costs.iter_mut().zip(q).zip(&*unit_costs) {
        *cost = q * (q * 0.5 + unit - price);
    }
}

/// The equilibrium of n such firms, with the greatest error of their first-order conditions.
pub fn many_firms(n: usize, seed: u64, settings: &Settings) -> (Solution, f64) {
    let unit_costs = uniform(seed, n, 1.0, 30.0);
    let game = Joint::new(Oligopoly { unit_costs: unit_costs.clone() }, n);
    let firms: Product = (0..n).map(|_| Bounds::nonnegative(1)).collect();
    let solution = nash(&game, &firms, &vec![0.0; n], settings).unwrap().solution;
    let depth = 1.0 + solution.x.mean();
    let margin = |q: f64, unit: f64| q + unit - 100.0 / depth * (1.0 - q / depth / n as f64);
    let errors =
        solution.x.iter().zip(&*unit_costs).map(|(&q, &unit)| q.min(margin(q, unit)).abs());
    let error = errors.fold(0.0, f64::max);
    (solution, error)
}
