//! The oracle without a matrix: products DF·v and Taylor terms at one point.

use std::cell::Cell;
use std::ops::Range;

use super::{Linearisation, Oracle};
use crate::linalg::Linear;
use crate::linalg::vector::irregular;

/// A column is dense if more than one entry in so many is not 0.
const DENSE: usize = 10;

pub(crate) struct Products<'a> {
    oracle: Oracle<'a>,
    pub x: Vec<f64>,
    /// That of F without its affine terms, unless nothing else is left.
    rest: Option<Box<dyn Linearisation + 'a>>,
    /// The calls of F since they were last taken.
    pub calls: Cell<usize>,
}

impl<'a> Products<'a> {
    pub fn new(oracle: Oracle<'a>, x: &[f64]) -> Self {
        let rest = oracle.0.affine_terms(&mut |_| ()).then(|| oracle.0.linearise(x));
        Self { oracle, x: x.to_vec(), rest, calls: Cell::new(0) }
    }

    /// Whether F is affine by its type.
    pub fn is_linear(&self) -> bool {
        self.rest.is_none()
    }

    /// out ← DF·v in these rows. The others may or may not be written. An infinite slope counts as 0.
    pub fn apply_rows(&self, rows: Range<usize>, v: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        if v.iter().all(|&v| v == 0.0) {
            return;
        }
        self.calls.set(self.calls.get() + 1);
        if let Some(rest) = &self.rest {
            rest.apply(v, out);
            out.iter_mut().filter(|out| !out.is_finite()).for_each(|out| *out = 0.0);
        }
        self.oracle.0.affine_terms(&mut |term| term.add_product(rows.clone(), v, out));
    }

    /// Adds Σ DᵏF[h]ᵏ/k! over k from 2 to `degree`.
    pub fn add_terms(&self, h: &[f64], degree: usize, out: &mut [f64]) {
        if let Some(rest) = &self.rest {
            self.calls.set(self.calls.get() + 1);
            rest.add_terms(h, degree, out);
        }
    }

    /// Whether the first, the middle and the last column together show that the Jacobian is sparse.
    pub fn is_sparse(&self) -> bool {
        let (mut v, mut image) = (vec![0.0; self.x.len()], vec![0.0; self.x.len()]);
        [0, self.x.len() / 2, self.x.len() - 1].into_iter().for_each(|j| v[j] = irregular(j, 0));
        self.apply(&v, &mut image);
        (1..self.x.len() / DENSE).contains(&image.iter().filter(|&&entry| entry != 0.0).count())
    }
}

impl Linear for Products<'_> {
    fn dim(&self) -> usize {
        self.x.len()
    }

    fn apply(&self, v: &[f64], out: &mut [f64]) {
        self.apply_rows(0..self.x.len(), v, out);
    }

    fn error(&self) -> f64 {
        self.oracle.0.slope_error()
    }
}
