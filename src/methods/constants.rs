//! The user's constants, and the tests by which a run disproves them.

use super::anchored::Step;
use super::{Flow, Run};
use crate::autodiff::FACTORIAL;
use crate::error::Error;
use crate::linalg::vector::{distance, norm};
use crate::problem::Point;
use crate::settings::Method;

/// A violation counts only beyond this multiple of the sizes of the terms of F.
const ROUNDING: f64 = 64.0 * f64::EPSILON;
/// A constant that is exact but for its last digits still holds.
const TOLERANCE: f64 = 1.0 + 1e-9;

/// L, D and μ, where they are known.
#[derive(Clone, Copy, Default)]
pub(super) struct Constants {
    pub lipschitz: Option<f64>,
    pub distance: Option<f64>,
    pub modulus: Option<f64>,
}

impl Constants {
    pub fn new(run: &Run) -> Self {
        let settings = run.settings;
        if settings.method == Method::Auto {
            return Self::default();
        }
        let modulus = settings.strong_monotonicity;
        let by_modulus = modulus.map_or(f64::INFINITY, |mu| run.origin().residual / mu);
        let default =
            Some(run.problem.geometry.diameter().min(by_modulus)).filter(|d| d.is_finite());
        Self { lipschitz: settings.lipschitz, distance: settings.distance.or(default), modulus }
    }

    /// Ends the run if the step from x to y contradicts a constant that the user gave.
    pub fn check(&self, run: &mut Run, x: &Point, y: &Point, step: &Step) -> Flow {
        // The error analysis costs two evaluations, so it is done only on suspicion.
        if !y.is_finite() || self.violation(run, x, y, step, 0.0).is_none() {
            return Ok(());
        }
        let sizes = norm(run.measure(x)) + norm(run.measure(y));
        let noise = ROUNDING * (sizes + step.slope * norm(&y.x)) + y.normal_error;
        let Some((name, given, seen)) = self.violation(run, x, y, step, noise) else {
            return Ok(());
        };
        let evidence = match name {
            "lipschitz" => {
                format!("a Taylor error of F shows that it is at least {seen:.3e}; raise")
            }
            "distance" => format!("a monotone F has no solution within {seen:.3e} of x0; raise"),
            _ => format!("two points show that it is at most {seen:.3e}; lower"),
        };
        let problem = format!("is {given}, but {evidence} it, or leave it unset");
        Err(Error::invalid(name, problem).into())
    }

    /// A setting, its value and the bound that it breaks, if values of F err by at most `noise`.
    fn violation(
        &self,
        run: &Run,
        x: &Point,
        y: &Point,
        step: &Step,
        noise: f64,
    ) -> Option<(&'static str, f64, f64)> {
        let (order, n) = (run.settings.order, x.x.len());
        if let Some(given) = self.lipschitz.filter(|_| step.length > 0.0) {
            // Taylor's theorem bounds the model's error by L‖h‖ᵖ/p!.
            let leftover = if order > 1 { run.stepper.leftover() } else { 0.0 };
            let error = step.error - leftover - noise;
            let seen = FACTORIAL[order] * error / step.length.powi(order as i32);
            if seen > TOLERANCE * given {
                return Some(("lipschitz", given, seen));
            }
        }
        if let Some(given) = self.modulus.filter(|_| step.length > 0.0) {
            let product: f64 = (0..n).map(|i| (y.f[i] - x.f[i]) * (y.x[i] - x.x[i])).sum();
            let seen = (product / step.length + noise) / step.length;
            if TOLERANCE * seen < given {
                return Some(("strong_monotonicity", given, seen));
            }
        }
        // Monotonicity gives ‖x* − x0‖ ≥ ⟨v, x0 − y⟩/‖v‖. A default D needs no test.
        let (given, x0) = (self.distance.and(run.settings.distance)?, &run.origin().x);
        let product: f64 = (0..n).map(|i| y.v[i] * (x0[i] - y.x[i])).sum();
        let seen = (product - noise * distance(x0, &y.x)) / (y.residual + noise);
        (seen > TOLERANCE * given).then_some(("distance", given, seen))
    }
}
