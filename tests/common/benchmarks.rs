//! The problems on which we are timed against other solvers. `benches/compare/peers.py` builds the same.

use halpern::nalgebra::DMatrix;
use halpern::prelude::*;

use super::random::Stream;
use super::{Linear, Problem, dot, value};

pub const DENSE_SEED: u64 = 1;
pub const GAME_SEED: u64 = 7;
/// Σx at the solution of `obstacle(100)`.
pub const OBSTACLE_100_SUM: f64 = 907.8982367;
/// Σx at the solution of `dense(500, DENSE_SEED)`.
pub const DENSE_500_SUM: f64 = 371.7017914;
/// Σx at the solution of `game(500, GAME_SEED)`.
pub const GAME_500_SUM: f64 = 0.9976012;

/// Lu + h²eᵘ, where L is the five-point Laplacian with a zero border.
#[operator]
pub fn membrane<D: Number>(u: &[D], f: &mut [D], side: usize) {
    let h = 1.0 / (side + 1) as f64;
    for i in 0..side {
        for j in 0..side {
            let k = i * side + j;
            let mut force = u[k] * 4.0 + u[k].exp() * (h * h);
            if i > 0 {
                force -= u[k - side];
            }
            if i + 1 < side {
                force -= u[k + side];
            }
            if j > 0 {
                force -= u[k - 1];
            }
            if j + 1 < side {
                force -= u[k + 1];
            }
            f[k] = force;
        }
    }
}

/// A membrane over a paraboloid, in `side`² variables.
pub fn obstacle(side: usize) -> Problem<Membrane> {
    let offset = |i: usize| (i + 1) as f64 / (side + 1) as f64 - 0.5;
    let height = |k: usize| 0.3 - 2.0 * (offset(k / side).powi(2) + offset(k % side).powi(2));
    let lower: Vec<f64> = (0..side * side).map(height).collect();
    let start = lower.iter().map(|bound| bound.max(0.0)).collect();
    Problem {
        lower,
        starts: vec![start],
        ..Problem::free("obstacle", Membrane { side }, side * side)
    }
}

/// Mx + q + 0.1x³ as plain loops.
#[derive(Clone)]
pub struct Dense(pub Linear);

impl Operator for Dense {
    fn eval<D: Number>(&self, x: &[D], f: &mut [D]) {
        self.0.eval(x, f);
        cubes(x, f);
    }
}

#[operator]
pub fn cubes<D: Number>(x: &[D], f: &mut [D]) {
    for (f, x) in f.iter_mut().zip(x) {
        *f += x.powi(3) * 0.1;
    }
}

/// A dense complementarity problem with M = BᵀB/n + (C − Cᵀ)/√n, built round its answer.
pub fn dense(n: usize, seed: u64) -> Problem<Dense> {
    let mut stream = Stream::new(seed);
    let b = DMatrix::from_row_slice(n / 2, n, &stream.vector(n / 2 * n));
    let c = stream.matrix(n, n);
    let v: Vec<f64> = stream.vector(n).iter().map(|r| 1.5 + r / 2.0).collect();
    let gram = b.transpose() * &b / n as f64;
    let mut operator = Dense(Linear::from_fn(vec![0.0; n], |i, j| {
        gram[(i, j)] + (c[i][j] - c[j][i]) / (n as f64).sqrt()
    }));
    // At the answer x = v and F = 0 at even indices, and the reverse at odd ones.
    let answer: Vec<f64> = (0..n).map(|i| if i % 2 == 0 { v[i] } else { 0.0 }).collect();
    let unshifted = value(&operator, &answer);
    operator.0.q = (0..n).map(|i| v[i] - answer[i] - unshifted[i]).collect();
    Problem::nonnegative("dense", operator, n).with_answer(&answer)
}

/// [`dense`] through `Affine` and `plus`.
pub fn dense_affine(n: usize, seed: u64) -> Problem<impl Operator> {
    dense(n, seed).map(|dense| dense.0.affine().plus(Cubes))
}

/// (1 − Ay, Aᵀx − 1) on (x, y), as plain loops.
#[derive(Clone)]
pub struct MatrixGame {
    pub payoff: Vec<Vec<f64>>,
}

impl Operator for MatrixGame {
    fn eval<D: Number>(&self, z: &[D], f: &mut [D]) {
        let m = self.payoff.len();
        let (x, y) = z.split_at(m);
        f[m..].fill(D::from(-1.0));
        for (i, row) in self.payoff.iter().enumerate() {
            f[i] = -dot(row, y) + 1.0;
            for (f, &a) in f[m..].iter_mut().zip(row) {
                *f += x[i] * a;
            }
        }
    }
}

/// A zero-sum game as a complementarity problem in `n` variables, half for each player.
pub fn game(n: usize, seed: u64) -> Problem<MatrixGame> {
    assert!(n.is_multiple_of(2), "the two players share the {n} variables equally");
    let m = n / 2;
    let mut payoff = Stream::new(seed).matrix(m, m);
    payoff.iter_mut().flatten().for_each(|entry| *entry += 2.0);
    Problem::nonnegative("game", MatrixGame { payoff }, n).starting_at(&[1.0 / m as f64])
}

/// [`game`] through `Affine`.
pub fn game_affine(n: usize, seed: u64) -> Problem<Affine> {
    let m = n / 2;
    game(n, seed).map(|MatrixGame { payoff }| {
        let q = [vec![1.0; m], vec![-1.0; m]].concat();
        let entry = |i: usize, j: usize| match (i < m, j < m) {
            (true, false) => -payoff[i][j - m],
            (false, true) => payoff[j][i - m],
            _ => 0.0,
        };
        Linear::from_fn(q, entry).affine()
    })
}
