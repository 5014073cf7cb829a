//! Problems with known answers, and checks that share no code with the solver.
//!
//! Tests write `#[path = "../common/mod.rs"] mod common;`, and benchmarks include it likewise.
#![allow(dead_code)]

pub mod benchmarks;
pub mod classics;
pub mod constrained;
pub mod data;
pub mod factor;
pub mod friction;
pub mod mixture;
pub mod models;
pub mod nonmonotone;
pub mod programs;
pub mod random;
pub mod residual;
pub mod tally;

use halpern::nalgebra::{DMatrix, DVector};
use halpern::prelude::*;

/// An operator from the expressions of its components.
#[macro_export]
macro_rules! map {
    (|$x:ident| $($component:expr),+) => {{
        struct Map;
        impl Operator for Map {
            fn eval<D: Number>(&self, $x: &[D], f: &mut [D]) {
                f.copy_from_slice(&[$($component),+]);
            }
        }
        Map
    }};
}

/// The default settings at order `p`.
pub fn order(p: usize) -> Settings {
    Settings::default().order(p)
}

/// A variational inequality on a box.
#[derive(Clone)]
pub struct Problem<F> {
    pub name: String,
    pub operator: F,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// The usual starts; there is at least one.
    pub starts: Vec<Vec<f64>>,
    /// Every solution. Empty when they are not isolated, or not known in closed form.
    pub answers: Vec<Vec<f64>>,
}

impl<F: Operator> Problem<F> {
    /// The problem on the whole space, started from 0.
    pub fn free(name: &str, operator: F, n: usize) -> Self {
        Self {
            name: name.to_owned(),
            operator,
            lower: vec![f64::NEG_INFINITY; n],
            upper: vec![f64::INFINITY; n],
            starts: vec![vec![0.0; n]],
            answers: Vec::new(),
        }
    }

    /// The problem on x ≥ 0, started from 0.
    pub fn nonnegative(name: &str, operator: F, n: usize) -> Self {
        Self { lower: vec![0.0; n], ..Self::free(name, operator, n) }
    }

    /// Replaces the starts by one constant vector for each level.
    pub fn starting_at(mut self, levels: &[f64]) -> Self {
        self.starts = levels.iter().map(|&level| vec![level; self.dim()]).collect();
        self
    }

    pub fn with_answer(mut self, answer: &[f64]) -> Self {
        self.answers.push(answer.to_vec());
        self
    }

    /// The same problem with its operator written another way.
    pub fn map<G>(self, rewrite: impl FnOnce(F) -> G) -> Problem<G> {
        let Self { name, operator, lower, upper, starts, answers } = self;
        Problem { name, operator: rewrite(operator), lower, upper, starts, answers }
    }

    pub fn dim(&self) -> usize {
        self.lower.len()
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::new(&self.lower, &self.upper).unwrap()
    }

    pub fn start(&self) -> &[f64] {
        &self.starts[0]
    }

    pub fn answer(&self) -> &[f64] {
        &self.answers[0]
    }

    /// The largest error in a component of `x`, against the nearest answer.
    pub fn error(&self, x: &[f64]) -> f64 {
        let errors = self.answers.iter().map(|answer| max_difference(x, answer));
        errors
            .reduce(f64::min)
            .expect("this problem has no listed answer: test its value or residual")
    }

    /// dist(0, F(x) + N(x)).
    pub fn residual(&self, x: &[f64]) -> f64 {
        residual::on_box(x, &value(&self.operator, x), &self.lower, &self.upper)
    }

    /// ‖x − Proj(x − F(x))‖.
    pub fn natural_residual(&self, x: &[f64]) -> f64 {
        residual::natural_on_box(x, &value(&self.operator, x), &self.lower, &self.upper)
    }
}

/// F(x).
pub fn value(operator: &impl Operator, x: &[f64]) -> Vec<f64> {
    let mut f = vec![0.0; x.len()];
    operator.eval(x, &mut f);
    f
}

/// Σ aᵢxᵢ.
pub fn dot<D: Number>(a: &[f64], x: &[D]) -> D {
    a.iter().zip(x).map(|(&a, &x)| x * a).sum()
}

pub fn rows(matrix: &DMatrix<f64>) -> Vec<Vec<f64>> {
    matrix.row_iter().map(|row| row.iter().copied().collect()).collect()
}

/// The Euclidean norm.
pub fn norm(entries: impl IntoIterator<Item = f64>) -> f64 {
    entries.into_iter().fold(0.0, f64::hypot)
}

/// max |aᵢ − bᵢ|, or NaN if any is, so that no comparison passes by accident.
pub fn max_difference(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    let differences = a.iter().zip(b).map(|(a, b)| (a - b).abs());
    differences.max_by(f64::total_cmp).unwrap_or(0.0)
}

/// F = Mx + q as plain loops, which hide from the solver that it is affine.
#[derive(Clone)]
pub struct Linear {
    pub rows: Vec<Vec<f64>>,
    pub q: Vec<f64>,
}

impl Linear {
    pub fn from_fn(q: Vec<f64>, entry: impl Fn(usize, usize) -> f64) -> Self {
        let n = q.len();
        let rows = (0..n).map(|i| (0..n).map(|j| entry(i, j)).collect()).collect();
        Self { rows, q }
    }

    /// The same operator with its matrix in view, as in `murty(100).map(Linear::affine)`.
    pub fn affine(self) -> Affine {
        let n = self.q.len();
        Affine::new(DMatrix::from_fn(n, n, |i, j| self.rows[i][j]), DVector::from_vec(self.q))
            .unwrap()
    }
}

impl Operator for Linear {
    fn eval<D: Number>(&self, x: &[D], f: &mut [D]) {
        for ((f, row), &q) in f.iter_mut().zip(&self.rows).zip(&self.q) {
            *f = dot(row, x) + q;
        }
    }
}
