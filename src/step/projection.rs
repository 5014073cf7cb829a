//! Projected extragradient with Anderson acceleration, which needs projections and products only.
//!
//! The extragradient map T is quasi-nonexpansive on a monotone model. Anderson's method (type II)
//! extrapolates from its last few steps, and is undone whenever ‖T(y) − y‖ grows.

use nalgebra::{DMatrix, DVector};

use super::executor::InnerSolver;
use super::subproblem::{Buffers, Subproblem};
use crate::linalg::vector::{assign, axpy, dot, norm, norm_of};

const MEMORY: usize = 16;

pub(super) struct Extragradient {
    /// The point to step from, before projection.
    y: Vec<f64>,
    /// The last T(y), with √c(T(y) − y) and its norm.
    last: Option<(Vec<f64>, Vec<f64>, f64)>,
    /// Differences of those two, and the Gram matrix of the second.
    history: Vec<(Vec<f64>, Vec<f64>)>,
    gram: DMatrix<f64>,
    written: usize,
    extrapolated: bool,
    /// The residual at the last progress, and the iterations since.
    mark: f64,
    idle: usize,
    patience: usize,
}

impl Extragradient {
    /// Gives up after `patience` iterations that fail to halve the residual.
    pub fn new(sub: &Subproblem, patience: usize) -> Self {
        let (y, gram) = (sub.at.current.y.clone(), DMatrix::zeros(MEMORY, MEMORY));
        let (last, history) = Default::default();
        Self {
            y,
            last,
            history,
            gram,
            written: 0,
            extrapolated: false,
            mark: f64::INFINITY,
            idle: 0,
            patience,
        }
    }

    fn forget(&mut self) {
        (self.last, self.written, self.extrapolated) = (None, 0, false);
        self.history.clear();
    }

    /// T(y), with the step 1/c; `None` if that step is too long for the model.
    fn map(&mut self, sub: &mut Subproblem) -> Option<Vec<f64>> {
        let n = sub.dim();
        sub.geometry.project(&mut self.y);
        let Buffers { current, c, direction: first, .. } = &mut *sub.at;
        first.resize(n, 0.0);
        sub.model.value(&self.y, &mut current.h, first);
        (0..n).for_each(|i| current.z[i] = self.y[i] - first[i] / c[i]);
        sub.evaluate();
        let Buffers { current, c, direction: first, best, .. } = &*sub.at;
        let moved = norm_of((0..n).map(|i| (current.y[i] - self.y[i]) * c[i].sqrt()));
        let changed = norm_of((0..n).map(|i| (current.value[i] - first[i]) / c[i].sqrt()));
        if changed > 0.95 * moved && best.residual > 100.0 * best.rounding || changed.is_nan() {
            return None;
        }
        let mut next: Vec<f64> = (0..n).map(|i| self.y[i] - current.value[i] / c[i]).collect();
        sub.geometry.project(&mut next);
        Some(next)
    }

    fn remember(&mut self, images: Vec<f64>, steps: Vec<f64>) {
        let slot = self.written % MEMORY;
        self.written += 1;
        match self.history.get_mut(slot) {
            Some(old) => *old = (images, steps),
            None => self.history.push((images, steps)),
        }
        for (k, (_, other)) in self.history.iter().enumerate() {
            self.gram[(k, slot)] = dot(other, &self.history[slot].1);
            self.gram[(slot, k)] = self.gram[(k, slot)];
        }
    }

    /// Subtracts from y the combination of past differences that best cancels `step`.
    fn extrapolate(&mut self, step: &[f64]) {
        let m = self.history.len();
        let mut gram = self.gram.view((0, 0), (m, m)).into_owned();
        (0..m).for_each(|k| gram[(k, k)] *= 1.0 + 1e-10);
        let rhs = DVector::from_iterator(m, self.history.iter().map(|(_, steps)| dot(steps, step)));
        let weights = gram.cholesky().map(|factor| factor.solve(&rhs));
        self.extrapolated = m > 0 && weights.is_some();
        for (weight, (images, _)) in weights.iter().flatten().zip(&self.history) {
            axpy(-weight, images, &mut self.y);
        }
    }
}

impl InnerSolver for Extragradient {
    const NAME: &'static str = "projected extragradient with Anderson acceleration";

    fn iterate(&mut self, sub: &mut Subproblem) -> bool {
        let mapped = self.map(sub).map(|image| {
            let step: Vec<f64> =
                (0..image.len()).map(|i| (image[i] - self.y[i]) * sub.at.c[i].sqrt()).collect();
            let size = norm(&step);
            (image, step, size)
        });
        match (mapped, self.last.take()) {
            (mapped, Some(last))
                if self.extrapolated && mapped.as_ref().is_none_or(|new| new.2 > 2.0 * last.2) =>
            {
                self.y = last.0;
                self.forget();
            }
            (None, _) => {
                sub.rescale(2.0);
                self.forget();
            }
            (Some((image, step, size)), last) => {
                if let Some((mut images, mut steps, _)) = last {
                    images.iter_mut().zip(&image).for_each(|(old, new)| *old = new - *old);
                    steps.iter_mut().zip(&step).for_each(|(old, new)| *old = new - *old);
                    self.remember(images, steps);
                }
                assign(&mut self.y, image.iter().copied());
                self.extrapolate(&step);
                self.last = Some((image, step, size));
            }
        }
        self.idle += 1;
        if sub.at.best.residual < 0.5 * self.mark {
            (self.mark, self.idle) = (sub.at.best.residual, 0);
        }
        self.idle < if sub.is_nearly_solved() { 20 } else { self.patience }
    }
}
