//! Problems that are not monotone. A solver must solve them, or fail and say why.

use halpern::prelude::*;

use super::{Problem, data, dot};

#[operator]
pub fn kojima_shindo_map<D: Number>(x: &[D], f: &mut [D]) {
    let terms = [x[0] * x[0], x[0] * x[1], x[1] * x[1], x[0], x[2], x[3]];
    f[0] = dot(&[3.0, 2.0, 2.0, 0.0, 1.0, 3.0], &terms) - 6.0;
    f[1] = dot(&[2.0, 0.0, 1.0, 1.0, 10.0, 2.0], &terms) - 2.0;
    f[2] = dot(&[3.0, 1.0, 2.0, 0.0, 2.0, 9.0], &terms) - 9.0;
    f[3] = dot(&[1.0, 0.0, 3.0, 0.0, 2.0, 3.0], &terms) - 3.0;
}

/// The problem of Kojima and Shindo, whose first answer is degenerate.
pub fn kojima_shindo() -> Problem<KojimaShindoMap> {
    Problem::nonnegative("Kojima-Shindo", KojimaShindoMap, 4)
        .starting_at(&[0.0, 1.0, 100.0])
        .with_answer(&[6f64.sqrt() / 2.0, 0.0, 0.0, 0.5])
        .with_answer(&[1.0, 0.0, 3.0, 0.0])
}

#[operator]
pub fn billups_map<D: Number>(x: &[D], f: &mut [D]) {
    f[0] = (x[0] - 1.0).powi(2) - 1.01;
}

/// Billups's problem, whose start is a local minimum of the residual.
pub fn billups() -> Problem<BillupsMap> {
    Problem::nonnegative("Billups", BillupsMap, 1).with_answer(&[1.0 + 1.01f64.sqrt()])
}

/// [`FairRegression::payoff`] at the stationary point reached from 0 (computed, not published).
pub const FAIR_PAYOFF: f64 = 0.0298213625973;
/// The last variable, y, at that point.
pub const FAIR_ADVERSARY: f64 = 0.111790998006;
const PENALTY: f64 = 1e-4;

#[derive(Clone)]
pub struct Sample {
    pub label: f64,
    pub protected: f64,
    pub features: Vec<f64>,
}

/// Logistic regression with weights x, against an adversary y who predicts a protected feature
/// from the score. The operator is (∇ₓφ, −∂φ/∂y) on (x, y).
#[derive(Clone)]
pub struct FairRegression {
    pub samples: Vec<Sample>,
}

impl FairRegression {
    pub fn payoff<D: Number>(&self, x: &[D], y: D) -> D {
        let loss = |t: D| (-t).exp().ln_1p();
        let losses = self.samples.iter().map(|sample| {
            let score = dot(&sample.features, x);
            loss(score * sample.label) - loss(score * y * sample.protected) * 0.5
        });
        losses.sum::<D>() / self.samples.len() as f64
            + (x.iter().map(|&x| x * x).sum::<D>() - y * y) * PENALTY
    }
}

impl Operator for FairRegression {
    fn eval<D: Number>(&self, z: &[D], f: &mut [D]) {
        let n = z.len() - 1;
        let (x, y) = (&z[..n], z[n]);
        let slope = |t: D| -(t.exp() + 1.0).recip() / self.samples.len() as f64;
        for Sample { label, protected, features } in &self.samples {
            let score = dot(features, x);
            let adversary = slope(score * y * *protected) * (0.5 * protected);
            let weight = slope(score * *label) * *label - adversary * y;
            for (f, &feature) in f.iter_mut().zip(features) {
                *f += weight * feature;
            }
            f[n] += adversary * score;
        }
        for (f, &z) in f.iter_mut().zip(z) {
            *f += z * (2.0 * PENALTY);
        }
    }
}

/// Fair regression on `heart_scale`, protecting its second feature. Reads `HALPERN_DATA`.
pub fn fair_regression() -> Problem<FairRegression> {
    let samples = data::libsvm("heart_scale", 13).into_iter().map(|(label, mut features)| {
        let protected = features.remove(1);
        Sample { label, protected, features }
    });
    Problem::free("fair regression", FairRegression { samples: samples.collect() }, 13)
}
