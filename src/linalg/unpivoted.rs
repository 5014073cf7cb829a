//! Sparse factorisation without pivoting: LDLᵀ if a scaling of its rows makes K symmetric, else LU.
//!
//! The first covers gradients, saddle problems and multipliers (scaled by −1), and most lifted
//! sums. A monotone K then becomes quasi-definite, which has an LDLᵀ in every order (Vanderbei).

use super::frontal::Frontal;
use super::vector::{assign, reset};
use super::{Csr, Resources};

/// Without pivoting, smaller pivots of an indefinite unit-scale matrix would ruin the factor.
const LEAST_PIVOT: f64 = 1e-9;

pub(super) struct Unpivoted {
    pub frontal: Frontal,
    /// For each entry of K, where its mirror image is stored, or an index past the end.
    mirror: Vec<u32>,
    /// t, such that sign(t)·|t|K|t|⁻¹ is symmetric; all ones if there is none.
    balance: Vec<f64>,
    pub symmetric: bool,
    /// Whether the last factor was an LDLᵀ with D > 0.
    pub definite: bool,
    values: Vec<f64>,
}

impl Unpivoted {
    pub fn analyse(k: &Csr) -> Option<Self> {
        let mut mirror = Vec::with_capacity(k.index.len());
        for i in 0..k.rows() {
            mirror.extend(k.row(i).map(|(j, _)| k.position(j, i).map_or(u32::MAX, |at| at as u32)));
        }
        let frontal = Frontal::analyse(k)?;
        Some(Self {
            frontal,
            mirror,
            balance: Vec::new(),
            symmetric: false,
            definite: false,
            values: Vec::new(),
        })
    }

    /// Decides between LDLᵀ and LU for these values. `guess` may be the s that is sought.
    pub fn examine(&mut self, k: &Csr, guess: &[f64]) {
        assign(&mut self.balance, guess.iter().copied());
        self.symmetric = self.is_balanced(k) || self.symmetrise(k) && self.is_balanced(k);
        for s in &mut self.balance {
            *s = if self.symmetric { s.abs().sqrt().copysign(*s) } else { 1.0 };
        }
    }

    fn image(&self, k: &Csr, at: usize) -> f64 {
        k.value.get(self.mirror[at] as usize).copied().unwrap_or(0.0)
    }

    /// Whether sᵢKᵢⱼ = sⱼKⱼᵢ, with s in `balance`.
    fn is_balanced(&self, k: &Csr) -> bool {
        let s = &self.balance;
        let agrees = |i: usize, at: usize| {
            let product = s[i] * k.value[at];
            (product - s[k.index[at] as usize] * self.image(k, at)).abs() <= 1e-12 * product.abs()
        };
        let in_range = |i: usize| (1e-60..1e60).contains(&s[i].abs());
        (0..k.rows()).all(|i| k.span(i).fold(in_range(i), |all, at| all & agrees(i, at)))
    }

    /// Finds the only s that could do, by walking the graph of K.
    fn symmetrise(&mut self, k: &Csr) -> bool {
        reset(&mut self.balance, k.rows(), 0.0);
        let mut stack = Vec::new();
        for root in 0..k.rows() {
            if self.balance[root] == 0.0 {
                self.balance[root] = 1.0;
                stack.push(root);
            }
            while let Some(i) = stack.pop() {
                for (at, (j, value)) in k.span(i).zip(k.row(i)) {
                    if self.balance[j] == 0.0 && value != 0.0 {
                        self.balance[j] = self.balance[i] * value / self.image(k, at);
                        if !self.balance[j].is_normal() {
                            return false;
                        }
                        stack.push(j);
                    }
                }
            }
        }
        true
    }

    /// Factors the K that was last examined. False if it has a zero pivot.
    pub fn factor(&mut self, k: &Csr, resources: &Resources) -> bool {
        let t = &self.balance;
        let positive = self.symmetric && t.iter().all(|&t| t > 0.0);
        let least = if positive { 0.0 } else { LEAST_PIVOT };
        assign(&mut self.values, k.value.iter().copied());
        for i in 0..k.rows() {
            for (value, &j) in self.values[k.span(i)].iter_mut().zip(&k.index[k.span(i)]) {
                let raised = if i == j as usize && value.abs() < least { least } else { *value };
                *value = t[i] * raised / t[j as usize].abs();
            }
        }
        let least_pivot = self.frontal.factor(&self.values, self.symmetric, resources);
        self.definite = positive && least_pivot.is_some_and(|pivot| pivot > 0.0);
        least_pivot.is_some()
    }

    pub fn solve(&mut self, b: &mut [f64]) {
        b.iter_mut().zip(&self.balance).for_each(|(b, t)| *b *= t);
        self.frontal.solve(b);
        b.iter_mut().zip(&self.balance).for_each(|(b, t)| *b /= t.abs());
    }
}
