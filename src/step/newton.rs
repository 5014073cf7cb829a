//! Projected semismooth Newton on the normal map z ↦ G(P(z)) + c(z − P(z)).
//!
//! On a box this is the primal-dual active-set method. It takes full steps, which end in one to
//! three iterations near a solution, and gives up early when they stop paying.

use super::executor::InnerSolver;
use super::subproblem::{Accuracy, Buffers, Subproblem};
use crate::linalg::vector::{assign, axpy, norm_of};

/// An iterative solve leaves this share of the regularising terms, within this range of accuracies.
const FORCING: f64 = 0.3;
const ACCURACY: [f64; 2] = [1e-9, 1e-3];
/// The most by which a face of mixed slopes magnifies a residual. More shows that it is singular.
const MAGNIFIED: f64 = 1e4;

/// A proximal term σc(y − centre) added to the model.
#[derive(Clone, Copy)]
pub(super) struct Proximal<'a> {
    pub sigma: f64,
    pub centre: &'a [f64],
}

/// Writes minus the normal map to `direction`, and returns its norm.
pub(super) fn normal_map(sub: &mut Subproblem, proximal: Option<Proximal>) -> f64 {
    let Buffers { current, direction, c, .. } = &mut *sub.at;
    assign(direction, current.value.iter().zip(&current.normal).map(|(g, n)| -g - n));
    if let Some(Proximal { sigma, centre }) = proximal {
        (0..c.len()).for_each(|i| direction[i] -= sigma * c[i] * (current.y[i] - centre[i]));
    }
    sub.geometry.remove_level(direction, |i| current.y[i] == 0.0);
    sub.model.metric.residual(direction)
}

/// Leaves the current z and the Newton point in the two `newton` buffers, and returns the longest
/// fraction of that step worth taking.
pub(super) fn newton_point(sub: &mut Subproblem, proximal: Option<Proximal>) -> Option<f64> {
    let (n, sigma) = (sub.dim(), proximal.map_or(0.0, |proximal| proximal.sigma));
    let size = normal_map(sub, proximal);
    let Buffers { current, c, face, direction, newton: [from, to], .. } = &mut *sub.at;
    if !size.is_finite() || !sub.geometry.linearise(&current.z, &current.y, c, face) {
        return None;
    }
    if sigma > 0.0 {
        axpy(sigma, c, &mut face.diagonal);
    }
    from.clone_from(&current.z);
    assign(to, direction.iter().zip(&current.normal).map(|(r, normal)| r + normal));
    direction.resize(n + face.border.count(), 0.0);
    sub.load(true);
    if !sub.solve(linear_accuracy(sub, size)) {
        return None;
    }
    // The new normal is minus the linearised model.
    sub.apply_jacobian();
    let Buffers { current, c, face, direction: dy, scratch, newton: [_, to], .. } = &mut *sub.at;
    (0..n).for_each(|i| to[i] -= scratch[i] + sigma * c[i] * dy[i]);
    sub.geometry.clean_normal(to, &face.fixed);
    (0..n).for_each(|i| to[i] = current.y[i] + dy[i] + to[i] / c[i]);
    let metric = sub.model.metric;
    let length = norm_of((0..n).map(|i| (current.h[i] + dy[i]) / metric.column[i]));
    Some(if length > 2.0 * sub.radius {
        (sub.radius / metric.length(&dy[..n])).min(1.0)
    } else {
        1.0
    })
}

/// An iterative linear solve needs no more digits than the subproblem is asked for.
fn linear_accuracy(sub: &Subproblem, size: f64) -> f64 {
    match sub.accuracy {
        Accuracy::Exact => 0.0,
        Accuracy::Inexact => {
            (FORCING * sub.shift() * sub.initial / size).clamp(ACCURACY[0], ACCURACY[1])
        }
    }
}

/// Moves the fraction t of the way to the Newton point, and returns the residual there.
pub(super) fn advance(sub: &mut Subproblem, t: f64) -> f64 {
    let Buffers { current, newton: [from, to], .. } = &mut *sub.at;
    for (z, (from, &to)) in current.z.iter_mut().zip(from.iter().zip(to.iter())) {
        *z = if t == 1.0 { to } else { from + t * (to - from) };
    }
    sub.evaluate()
}

pub(super) struct Newton {
    /// How many more steps may halve neither the residual nor the changes to the active set.
    patience: usize,
    least: f64,
    fewest: usize,
}

impl Newton {
    pub fn new(patience: usize) -> Self {
        Self { patience, least: f64::INFINITY, fewest: usize::MAX }
    }
}

impl InnerSolver for Newton {
    const NAME: &'static str = "projected semismooth Newton";

    fn iterate(&mut self, sub: &mut Subproblem) -> bool {
        let Some(t) = newton_point(sub, None) else { return false };
        let residual = advance(sub, t);
        // A far worse point comes from a face on which the model is singular.
        if residual.is_nan() || residual > MAGNIFIED * sub.initial && !sub.is_nearly_solved() {
            return false;
        }
        let Buffers { current, face, .. } = &*sub.at;
        let moves = current.h.iter().zip(&sub.scale.column).map(|(h, c)| h.abs() / c);
        sub.reach = moves.fold(sub.reach, f64::max);
        // Within a block every variable has a normal, and only those at zero are held.
        let (y, lower, upper) = (&current.y, &sub.geometry.lower, &sub.geometry.upper);
        let held = |i: usize| current.normal[i] != 0.0 && [0.0, lower[i], upper[i]].contains(&y[i]);
        let changes = (0..y.len()).filter(|&i| face.fixed[i] != held(i)).count();
        let settling = changes > 0 && changes <= self.fewest / 2;
        if residual > 0.5 * self.least && !settling {
            // On a settled face only rounding is left, which a block of mixed slopes can magnify.
            let best = &mut sub.at.best;
            if changes == 0 && best.residual <= MAGNIFIED * best.rounding {
                best.rounding = best.rounding.max(best.residual);
            }
            if self.patience == 0 || sub.is_nearly_solved() {
                return false;
            }
            self.patience -= 1;
        }
        (self.least, self.fewest) = (self.least.min(residual), self.fewest.min(changes));
        true
    }
}
