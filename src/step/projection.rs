//! Projected extragradient with Anderson acceleration, which needs projections and products only.
//!
//! The extragradient map T is quasi-nonexpansive on a monotone model. Anderson's method (type II)
//! extrapolates from its last few steps, and is undone whenever ‖T(y) − y‖ grows.

use argmin::core::Solver;

use super::run::{Next, Task, conclude, unwrap};
use super::search::Search;
use super::subproblem::Subproblem;
use crate::linalg::Anderson;
use crate::linalg::vector::{norm, norm_of};

/// The step 1/c is too long if the model changes by more than this multiple of c times the move.
const CONTRACTION: f64 = 0.95;
/// The iterations that may fail to halve the residual: in general, and near the rounding level.
const PATIENCE: [usize; 2] = [2000, 20];

#[derive(Default)]
pub(super) struct Extragradient {
    /// The point to step from, before projection.
    y: Vec<f64>,
    /// The last T(y), and the norm of √c(T(y) − y).
    last: Option<(Vec<f64>, f64)>,
    anderson: Anderson,
    extrapolated: bool,
    /// The residual at the last progress, and the iterations since.
    mark: f64,
    idle: usize,
}

impl Extragradient {
    fn forget(&mut self) {
        (self.anderson, self.extrapolated) = (Anderson::default(), false);
    }

    /// T(y), with the step 1/c; `None` if that step is too long for the model.
    fn map(&mut self, sub: &mut Subproblem, search: &mut Search) -> Option<Vec<f64>> {
        let n = sub.dim();
        let (mut first, mut h) = (vec![0.0; n], vec![0.0; n]);
        sub.geometry.project(&mut self.y);
        sub.model.value(&self.y, &mut h, &mut first);
        (0..n).for_each(|i| h[i] = self.y[i] - first[i] / sub.c[i]);
        sub.move_to(search, |z| z.copy_from_slice(&h));
        let (current, c) = (&search.current, &sub.c);
        let moved = norm_of((0..n).map(|i| (current.y[i] - self.y[i]) * c[i].sqrt()));
        let changed = norm_of((0..n).map(|i| (current.value[i] - first[i]) / c[i].sqrt()));
        if changed > CONTRACTION * moved && !search.is_nearly_solved() || changed.is_nan() {
            return None;
        }
        let mut next: Vec<f64> = (0..n).map(|i| self.y[i] - current.value[i] / c[i]).collect();
        sub.geometry.project(&mut next);
        Some(next)
    }
}

impl<'s, 'w> Solver<&mut Subproblem<'s>, Search<'w>> for Extragradient {
    fn name(&self) -> &str {
        "projected extragradient with Anderson acceleration"
    }

    fn init(&mut self, task: &mut Task<'_, 's>, mut search: Search<'w>) -> Next<'w> {
        unwrap(task)?.return_to_start(&mut search);
        (self.y, self.mark) = (search.current.y.clone(), f64::INFINITY);
        Ok((search, None))
    }

    fn next_iter(&mut self, task: &mut Task<'_, 's>, mut search: Search<'w>) -> Next<'w> {
        let sub = unwrap(task)?;
        let mapped = self.map(sub, &mut search).map(|image| {
            let step: Vec<f64> =
                (0..image.len()).map(|i| (image[i] - self.y[i]) * sub.c[i].sqrt()).collect();
            let size = norm(&step);
            (image, step, size)
        });
        match (mapped, self.last.take()) {
            (mapped, Some(last))
                if self.extrapolated && mapped.as_ref().is_none_or(|new| new.2 > 2.0 * last.1) =>
            {
                self.y = last.0;
                self.forget();
            }
            (None, _) => {
                sub.rescale(&mut search.best, 2.0);
                self.forget();
            }
            (Some((image, step, size)), _) => {
                self.anderson.record(step, image.clone());
                let extrapolation = self.anderson.extrapolate();
                self.extrapolated = extrapolation.is_some();
                self.y = extrapolation.unwrap_or_else(|| image.clone());
                self.last = Some((image, size));
            }
        }
        self.idle += 1;
        if search.best.residual < 0.5 * self.mark {
            (self.mark, self.idle) = (search.best.residual, 0);
        }
        let patience = PATIENCE[usize::from(search.is_nearly_solved())];
        conclude(sub, search, self.idle < patience)
    }
}
