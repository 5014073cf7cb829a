//! Contact with Coulomb friction in three dimensions, from the collection of Siconos.

use std::ops::ControlFlow::{Break, Continue};

use halpern::prelude::*;
use halpern::solve_with_callback;
use serde_json::Value;

use super::{data, norm, value};

pub const FOLDER: &str = "siconos_friction";

/// With u = Wr + q, the impulses r lie in the cones ‖r_T‖ ≤ μr_N, and F = u + (μ‖u_T‖, 0, 0). The variables are
/// (r_N, r_T/μ), which lie in the standard cone.
pub struct Friction {
    entries: Vec<(usize, usize, f64)>,
    pub q: Vec<f64>,
    mu: Vec<f64>,
}

impl Operator for Friction {
    fn eval<D: Number>(&self, y: &[D], f: &mut [D]) {
        f.iter_mut().zip(&self.q).for_each(|(u, &q)| *u = D::from(q));
        self.entries.iter().for_each(|&(i, j, w)| f[i] += y[j] * (w * self.unit(j)));
        for (u, &mu) in f.chunks_mut(3).zip(&self.mu) {
            u[0] += (u[1] * u[1] + u[2] * u[2]).sqrt() * mu;
            (u[1], u[2]) = (u[1] * mu, u[2] * mu);
        }
    }
}

impl Friction {
    pub fn read(name: &str) -> Self {
        let file: Value =
            serde_json::from_str(&data::read(&format!("{FOLDER}/{name}.json"))).unwrap();
        let numbers = |list: &Value| {
            Vec::from_iter(list.as_array().unwrap().iter().map(|v| v.as_f64().unwrap()))
        };
        let [i, j, v] = ["i", "j", "v"].map(|key| numbers(&file["W"][key]));
        let entries = (0..v.len()).map(|k| (i[k] as usize, j[k] as usize, v[k])).collect();
        Self { entries, q: numbers(&file["q"]), mu: numbers(&file["mu"]) }
    }

    fn unit(&self, j: usize) -> f64 {
        if j.is_multiple_of(3) { 1.0 } else { self.mu[j / 3] }
    }

    /// Stops after so many factorisations.
    pub fn solve(&self, settings: &Settings, most: usize) -> Result<Solution, halpern::Error> {
        let cones: Product = self.mu.iter().map(|_| SecondOrderCone::new(3).unwrap()).collect();
        solve_with_callback(self, &cones, &vec![0.0; self.q.len()], settings, |now| {
            if now.iteration.counts.factorizations > most { Break(()) } else { Continue(()) }
        })
    }

    /// The field's measure, ‖r − Proj(r − F)‖/‖q‖.
    pub fn error(&self, y: &[f64]) -> f64 {
        let (f, mut misses) = (value(self, y), Vec::new());
        for (k, &mu) in self.mu.iter().enumerate() {
            let r = [0, 1, 2].map(|a| y[3 * k + a] * self.unit(a + 3 * k));
            let z = [0, 1, 2].map(|a| r[a] - f[3 * k + a] / self.unit(a + 3 * k));
            let width = z[1].hypot(z[2]);
            let normal = ((z[0] + mu * width) / (1.0 + mu * mu)).max(0.0);
            let on_surface = [normal, mu * normal * z[1] / width, mu * normal * z[2] / width];
            let nearest = match () {
                () if width <= mu * z[0] => z,
                () if normal == 0.0 => [0.0; 3],
                () => on_surface,
            };
            misses.extend([0, 1, 2].map(|a| r[a] - nearest[a]));
        }
        norm(misses) / norm(self.q.iter().copied())
    }
}
