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
    /// For each entry of K, where its mirror image is stored.
    mirror: Vec<Option<u32>>,
    /// t, such that sign(t)·|t|K|t|⁻¹ is symmetric; all ones if there is none.
    balance: Vec<f64>,
    pub symmetric: bool,
    /// Whether the last factor was an LDLᵀ with D > 0.
    pub definite: bool,
    values: Vec<f64>,
}

impl Unpivoted {
    pub fn analyse(k: &Csr) -> Option<Self> {
        let images = |i| k.row(i).map(move |(j, _)| k.position(j, i).map(|at| at as u32));
        let (frontal, mirror) = (Frontal::analyse(k)?, (0..k.rows()).flat_map(images).collect());
        Some(Self {
            frontal,
            mirror,
            balance: Vec::new(),
            symmetric: false,
            definite: false,
            values: Vec::new(),
        })
    }

    /// Decides between LDLᵀ and LU for these values.
    pub fn examine(&mut self, k: &Csr) {
        self.symmetric = self.symmetrise(k);
        if !self.symmetric {
            self.balance.fill(1.0);
        }
    }

    /// Finds t with tᵢ|tᵢ|Kᵢⱼ = tⱼ|tⱼ|Kⱼᵢ by walking the graph of K.
    fn symmetrise(&mut self, k: &Csr) -> bool {
        let s = &mut self.balance;
        reset(s, k.rows(), 0.0);
        let mut stack = Vec::new();
        for root in 0..k.rows() {
            if s[root] == 0.0 {
                s[root] = 1.0;
                stack.push(root);
            }
            while let Some(i) = stack.pop() {
                let (own, span) = (s[i], k.span(i));
                let row = k.index[span.clone()].iter().zip(&k.value[span.clone()]);
                for ((&j, value), image) in row.zip(&self.mirror[span]) {
                    let image = image.map_or(0.0, |image| k.value[image as usize]);
                    let (other, product) = (&mut s[j as usize], own * value);
                    if *other == 0.0 && product != 0.0 {
                        *other = product / image;
                        if !(1e-60..1e60).contains(&other.abs()) {
                            return false;
                        }
                        stack.push(j as usize);
                    } else if (product - *other * image).abs() > 1e-12 * product.abs() {
                        return false;
                    }
                }
            }
        }
        s.iter_mut().for_each(|s| *s = s.abs().sqrt().copysign(*s));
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
