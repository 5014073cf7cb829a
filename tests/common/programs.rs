//! The larger convex programs of Maros and Mészáros, which stay sparse.

use halpern::Error;
use halpern::prelude::*;
use serde_json::Value;

use super::data::{numbers, read, triplets};

pub const LARGER: &str = "maros_meszaros_larger";

/// min ½xᵀPx + qᵀx + constant with lower ≤ (Ax, x) ≤ upper.
pub struct SparseProgram {
    p: Vec<(usize, usize, f64)>,
    q: Vec<f64>,
    a: Vec<(usize, usize, f64)>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    constant: f64,
    optimum: f64,
}

impl SparseProgram {
    pub fn read(folder: &str, name: &str) -> Self {
        let file: Value = serde_json::from_str(&read(&format!("{folder}/{name}.json"))).unwrap();
        let (q, lower) = (numbers(&file["q"], f64::NAN), numbers(&file["l"], f64::NEG_INFINITY));
        let mut a = triplets(&file["A"]);
        a.retain(|entry| entry.0 < lower.len() - q.len());
        let [constant, optimum] = ["r", "published_optimum"].map(|key| file[key].as_f64().unwrap());
        let (p, upper) = (triplets(&file["P"]), numbers(&file["u"], f64::INFINITY));
        Self { p, q, a, lower, upper, constant, optimum }
    }

    /// States the program, and solves it from 0.
    pub fn solve(&self, settings: &Settings) -> Result<Solution, Error> {
        let (n, m) = (self.q.len(), self.lower.len() - self.q.len());
        let bounds = Bounds::new(&self.lower[m..], &self.upper[m..])?;
        let set = Polyhedron::new(bounds, &self.a, &self.lower[..m], &self.upper[..m])?;
        solve(&Affine::sparse(&self.p, self.q.clone().into())?, &set, &vec![0.0; n], settings)
    }

    /// The error of the objective against the published one: relative, or absolute below 1.
    pub fn objective_error(&self, x: &[f64]) -> f64 {
        let curved: f64 = self.p.iter().map(|&(i, j, v)| 0.5 * v * x[i] * x[j]).sum();
        let value = curved + super::dot(&self.q, x) + self.constant;
        (value - self.optimum).abs() / self.optimum.abs().max(1.0)
    }
}
