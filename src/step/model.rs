//! The regularised Taylor model at x, with h = y − x:
//!
//! Σ DᵏF(x)[h]ᵏ/k! + μW(y − anchor) + (M/p!)‖h‖ᵖ⁻¹Wh, over k from 0 to the degree.
//!
//! In the Euclidean metric and at degree p − 1 this is the tensor step of Chen et al.
//! (Definition 2.1) on F + μ(· − anchor).

use super::search::Iterate;
use crate::autodiff::{Expansion, Products};
use crate::linalg::vector::{axpy, norm_of};
use crate::problem::{Metric, Point, Problem};

#[derive(Clone, Copy)]
pub(crate) struct Regulariser<'a> {
    /// μ ≥ 0, the reciprocal of a resolvent's step η.
    pub mu: f64,
    pub anchor: &'a [f64],
    /// M ≥ 0.
    pub m: f64,
    /// p.
    pub order: usize,
}

impl Regulariser<'_> {
    /// M/p!.
    #[inline]
    pub fn coefficient(&self) -> f64 {
        self.m / crate::autodiff::FACTORIAL[self.order]
    }

    /// (M/p!)‖h‖ᵖ⁻¹.
    #[inline]
    pub fn stiffness(&self, length: f64) -> f64 {
        if self.m == 0.0 { 0.0 } else { self.coefficient() * length.powi(self.order as i32 - 1) }
    }

    /// Adds the regularising terms at y, for a step from x with the given stiffness.
    #[inline]
    pub fn add(&self, metric: &Metric, stiffness: f64, x: &[f64], y: &[f64], out: &mut [f64]) {
        let [x, y, anchor, weight] = [x, y, self.anchor, &metric.weight].map(|v| &v[..out.len()]);
        for (i, out) in out.iter_mut().enumerate() {
            *out += weight[i] * (self.mu * (y[i] - anchor[i]) + stiffness * (y[i] - x[i]));
        }
    }
}

pub(super) struct Model<'a> {
    pub problem: Problem<'a>,
    pub expansion: &'a mut Expansion,
    /// They stand for the derivatives where there is no matrix.
    pub products: Option<&'a Products<'a>>,
    pub metric: &'a Metric,
    pub centre: &'a Point,
    pub regulariser: Regulariser<'a>,
    pub degree: usize,
    /// Whether the value has the term in μ. Without it, μ still steadies the linear systems.
    pub anchored: bool,
}

impl Model<'_> {
    /// Writes the value at y and h, and returns ‖h‖.
    pub fn value(&mut self, y: &[f64], h: &mut [f64], out: &mut [f64]) -> f64 {
        let x = &self.centre.x;
        h.iter_mut().zip(y.iter().zip(x)).for_each(|(h, (y, x))| *h = y - x);
        let length = self.metric.length(h);
        if length == 0.0 {
            out.copy_from_slice(&self.centre.f);
        } else {
            self.expansion.with(self.products).apply(h, out);
            axpy(1.0, &self.centre.f, out);
            match self.products {
                _ if self.degree == 1 => {}
                Some(products) => products.add_terms(h, self.degree, out),
                None => self.expansion.add_terms(h, 2..=self.degree, out),
            }
        }
        let mu = if self.anchored { self.regulariser.mu } else { 0.0 };
        if mu > 0.0 || self.regulariser.m > 0.0 {
            Regulariser { mu, ..self.regulariser }.add(
                self.metric,
                self.regulariser.stiffness(length),
                x,
                y,
                out,
            );
        }
        length
    }

    /// The error of the Taylor polynomial at an iterate, where F is that of `truth`, in the rows that no
    /// bound holds.
    pub fn error(&self, at: &Iterate, truth: &Point) -> f64 {
        let (Self { metric, regulariser: r, .. }, stiffness) =
            (self, self.regulariser.stiffness(at.length));
        let pull =
            |i: usize| metric.weight[i] * (r.mu * (at.y[i] - r.anchor[i]) + stiffness * at.h[i]);
        let rows = (0..at.y.len()).filter(|&i| at.v[i] != 0.0 || truth.v[i] != 0.0);
        norm_of(rows.map(|i| metric.row[i] * (at.value[i] - pull(i) - truth.f[i])))
    }
}
