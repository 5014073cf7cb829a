//! Monotone problems from the literature, on polyhedra and on an ellipsoid.

use halpern::prelude::*;

use super::classics::{CournotMarket, cournot};
use super::{Linear, Problem, dot, residual, value};

/// A problem with the rows `row_lower` ≤ Ax ≤ `row_upper` beside its bounds.
#[derive(Clone)]
pub struct Constrained<F> {
    /// The operator, bounds, starts and answers. Its own residuals ignore the rows.
    pub problem: Problem<F>,
    /// A as (row, column, value).
    pub entries: Vec<(usize, usize, f64)>,
    pub row_lower: Vec<f64>,
    pub row_upper: Vec<f64>,
    /// A known λ with 0 ∈ F + Aᵀλ + N(x), so λ ≥ 0 on an upper limit; or empty.
    pub multipliers: Vec<f64>,
}

impl<F: Operator> Constrained<F> {
    fn capped(problem: Problem<F>, rows: &[&[f64]], caps: &[f64], multipliers: &[f64]) -> Self {
        let entries = rows
            .iter()
            .enumerate()
            .flat_map(|(i, row)| row.iter().enumerate().map(move |(j, &a)| (i, j, a)));
        Self {
            problem,
            entries: entries.collect(),
            row_lower: vec![f64::NEG_INFINITY; caps.len()],
            row_upper: caps.to_vec(),
            multipliers: multipliers.to_vec(),
        }
    }

    pub fn polyhedron(&self) -> Polyhedron {
        Polyhedron::new(self.problem.bounds(), &self.entries, &self.row_lower, &self.row_upper)
            .unwrap()
    }

    /// Ax.
    pub fn rows(&self, x: &[f64]) -> Vec<f64> {
        let mut rows = vec![0.0; self.row_lower.len()];
        for &(i, j, a) in &self.entries {
            rows[i] += a * x[j];
        }
        rows
    }

    /// The distance of (x, Ax) from its limits.
    pub fn violation(&self, x: &[f64]) -> f64 {
        self.optimality(x, &vec![0.0; x.len()], &vec![0.0; self.row_lower.len()])
    }

    /// The natural residual of the KKT system, with the sign of [`Self::multipliers`].
    pub fn kkt_residual(&self, x: &[f64], multipliers: &[f64]) -> f64 {
        let mut f = value(&self.problem.operator, x);
        for &(i, j, a) in &self.entries {
            f[j] += a * multipliers[i];
        }
        self.optimality(
            x,
            &f,
            &multipliers.iter().map(|multiplier| -multiplier).collect::<Vec<_>>(),
        )
    }

    fn optimality(&self, x: &[f64], on_x: &[f64], on_rows: &[f64]) -> f64 {
        let bounds = residual::natural_on_box(x, on_x, &self.problem.lower, &self.problem.upper);
        bounds.hypot(residual::natural_on_box(
            &self.rows(x),
            on_rows,
            &self.row_lower,
            &self.row_upper,
        ))
    }
}

/// The five Cournot firms with Σq ≤ 75.
pub fn capped_cournot() -> Constrained<CournotMarket> {
    let answer = vec![10.4038480755, 13.0358833302, 15.4073905313, 17.3815496618, 18.7713284011];
    let problem = Problem { name: "capped Cournot".to_owned(), answers: vec![answer], ..cournot() };
    Constrained::capped(problem, &[&[1.0; 5]], &[75.0], &[27.9285649471])
}

/// Each firm's marginal cost less its marginal revenue.
#[operator]
pub fn river_market<D: Number>(x: &[D], f: &mut [D]) {
    const LINEAR: [f64; 3] = [0.1, 0.12, 0.15];
    const QUADRATIC: [f64; 3] = [0.01, 0.05, 0.01];
    let total: D = x.iter().copied().sum();
    for i in 0..3 {
        f[i] = x[i] * (2.0 * QUADRATIC[i] + 0.01) + total * 0.01 + LINEAR[i] - 3.0;
    }
}

/// The river basin game of Krawczyk and Uryasev, with two shared limits on pollution.
pub fn river_basin() -> Constrained<RiverMarket> {
    let problem = Problem::nonnegative("river basin", RiverMarket, 3).with_answer(&[
        21.1447960154,
        16.027853447,
        2.72596270088,
    ]);
    Constrained::capped(
        problem,
        &[&[3.25, 1.25, 4.125], &[2.2915, 1.5625, 2.8125]],
        &[100.0; 2],
        &[0.574359999355, 0.0],
    )
}

/// [`kuhn_value`] at every equilibrium.
pub const KUHN_VALUE: f64 = -1.0 / 18.0;

/// An entry of the first player's 12×12 payoff matrix.
pub fn kuhn_payoff(i: usize, j: usize) -> f64 {
    if i / 4 == j / 4 {
        return 0.0;
    }
    let s = if i > j { 1.0 } else { -1.0 };
    let block = [
        [2.0 * s, 1.0, 0.0, 0.0],
        [0.0, 0.0, 0.0, s],
        [0.0, 0.0, 2.0 * s, 0.0],
        [0.0, 0.0, -1.0, 0.0],
    ];
    block[i % 4][j % 4] / 6.0
}

/// Kuhn poker in sequence form, on z = (x, y). For each of three cards, x has (bet, check,
/// check-call, check-fold) and y has (call, fold, bet, check). The equilibrium is not unique.
pub fn kuhn_poker() -> Constrained<Linear> {
    let operator = Linear::from_fn(vec![0.0; 24], |i, j| match (i < 12, j < 12) {
        (true, false) => -kuhn_payoff(i, j - 12),
        (false, true) => kuhn_payoff(j, i - 12),
        _ => 0.0,
    });
    // Row r sums the variables 2r and 2r + 1: to 1, or to `check` for the first player's reply.
    let mut entries: Vec<_> = (0..24).map(|j| (j / 2, j, 1.0)).collect();
    let mut totals = vec![1.0; 12];
    for card in 0..3 {
        entries.push((2 * card + 1, 4 * card + 1, -1.0));
        totals[2 * card + 1] = 0.0;
    }
    let problem = Problem::nonnegative("Kuhn poker", operator, 24);
    Constrained {
        problem,
        entries,
        row_lower: totals.clone(),
        row_upper: totals,
        multipliers: Vec::new(),
    }
}

/// xᵀAy, the first player's expected gain.
pub fn kuhn_value(z: &[f64]) -> f64 {
    dot(&z[12..], &value(&kuhn_poker().problem.operator, z)[12..])
}

/// What the two players together gain by best replies to a feasible `z`: zero only at an equilibrium.
pub fn kuhn_gap(z: &[f64]) -> f64 {
    let f = value(&kuhn_poker().problem.operator, z);
    let first: f64 =
        f[..12].chunks(4).map(|cost| cost[0].min(cost[1] + cost[2].min(cost[3]))).sum();
    let second: f64 = f[12..].chunks(2).map(|cost| cost[0].min(cost[1])).sum();
    -first - second
}

/// The w of Fukushima's ellipsoid, Σ wᵢxᵢ² ≤ 1.
pub const FUKUSHIMA_WEIGHTS: [f64; 3] = [1.0, 0.4, 0.6];
/// The answer, both on the ellipsoid and on the ball.
pub const FUKUSHIMA_ANSWER: [f64; 3] = [1.0, 0.0, 0.0];
/// The multiplier of Σ wᵢxᵢ² − 1 ≤ 0, from F = (−1.8, 0, 0) at the answer.
pub const FUKUSHIMA_MULTIPLIER: f64 = 0.9;

/// Fukushima's operator, to be solved on [`Ellipsoid`].
#[operator]
pub fn fukushima<D: Number>(x: &[D], f: &mut [D]) {
    f[0] = dot(&[2.0, -0.5, 0.1], x) + x[0].powi(3) * 0.2 - 4.0;
    f[1] = dot(&[-0.5, 1.0, 0.0], x) + x[1].powi(3) * 0.1 + 0.5;
    f[2] = dot(&[0.5, -0.2, 2.0], x) - 0.5;
}

/// The same problem in zᵢ = √wᵢ xᵢ, to be solved on [`unit_ball`].
#[operator]
pub fn fukushima_on_ball<D: Number>(z: &[D], f: &mut [D]) {
    let scale = FUKUSHIMA_WEIGHTS.map(f64::sqrt);
    fukushima(&[0, 1, 2].map(|i| z[i] / scale[i]), f);
    for (f, scale) in f.iter_mut().zip(scale) {
        *f /= scale;
    }
}

pub fn unit_ball() -> Ball {
    Ball::new(&[0.0; 3], 1.0).unwrap()
}

/// Fukushima's ellipsoid, as a user's set that has only a projection.
pub struct Ellipsoid;

impl ConvexSet for Ellipsoid {
    fn dim(&self) -> usize {
        3
    }

    fn project(&self, x: &mut [f64]) {
        // The projection is xᵢ/(1 + t wᵢ) for the least t ≥ 0 that is feasible. The excess is convex
        // and falls with t, so Newton's method rises to its root, until rounding stops it.
        let w = FUKUSHIMA_WEIGHTS;
        let mut t = 0.0;
        loop {
            let y = [0, 1, 2].map(|i| x[i] / (1.0 + t * w[i]));
            let excess = dot(&w, &y.map(|y| y * y)) - 1.0;
            let slope: f64 = (0..3).map(|i| 2.0 * (w[i] * y[i]).powi(2) / (1.0 + t * w[i])).sum();
            let next = t + excess / slope;
            if next.is_nan() || next <= t {
                return x.copy_from_slice(&y);
            }
            t = next;
        }
    }
}
