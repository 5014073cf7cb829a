//! Residuals from a point `x` and the value `f` = F(x).
//!
//! The tangent residual dist(0, f + N(x)) is infinite outside the set, where the normal cone N is
//! empty. The natural residual ‖x − Proj(x − f)‖ is at most the tangent one, and is continuous.

use halpern::prelude::ConvexSet;

use super::{dot, norm};

/// The relative error allowed in a sum or a norm that should equal a given number.
const ROUNDING: f64 = 1e-12;

fn finite(x: &[f64], f: &[f64]) -> bool {
    assert_eq!(x.len(), f.len());
    x.iter().chain(f).all(|entry| entry.is_finite())
}

/// The tangent residual on a box. A bound is active only if `x` equals it exactly.
pub fn on_box(x: &[f64], f: &[f64], lower: &[f64], upper: &[f64]) -> f64 {
    if !finite(x, f) || (0..x.len()).any(|i| x[i] < lower[i] || x[i] > upper[i]) {
        return f64::INFINITY;
    }
    norm((0..x.len()).map(|i| {
        let absorbed = (x[i] == lower[i] && f[i] > 0.0) || (x[i] == upper[i] && f[i] < 0.0);
        if absorbed { 0.0 } else { f[i] }
    }))
}

/// The tangent residual on {x ≥ 0, Σx = total}, for a positive total.
pub fn on_simplex(x: &[f64], f: &[f64], total: f64) -> f64 {
    if !finite(x, f)
        || x.iter().any(|&x| x < 0.0)
        || (x.iter().sum::<f64>() - total).abs() > ROUNDING * total
    {
        return f64::INFINITY;
    }
    // The distance is least when f is shifted by its mean over the support and over those other
    // components that lie below that mean.
    let select =
        |support: bool| (0..x.len()).filter(move |&i| (x[i] > 0.0) == support).map(|i| f[i]);
    let mut counted: Vec<f64> = select(true).collect();
    let mut others: Vec<f64> = select(false).collect();
    others.sort_by(f64::total_cmp);
    let mut mean = counted.iter().sum::<f64>() / counted.len() as f64;
    for other in others {
        if other < mean {
            counted.push(other);
            mean += (other - mean) / counted.len() as f64;
        }
    }
    norm(counted.iter().map(|f| f - mean))
}

/// The tangent residual on a ball of positive radius.
pub fn on_ball(x: &[f64], f: &[f64], center: &[f64], radius: f64) -> f64 {
    let outward: Vec<f64> = x.iter().zip(center).map(|(x, c)| x - c).collect();
    let length = norm(outward.iter().copied());
    let slack = ROUNDING * (radius + norm(center.iter().copied()));
    if !finite(x, f) || length > radius + slack {
        return f64::INFINITY;
    }
    let on_sphere = length >= radius - slack;
    let push = if on_sphere { (-dot(f, &outward) / (length * length)).max(0.0) } else { 0.0 };
    norm(f.iter().zip(&outward).map(|(f, outward)| f + push * outward))
}

/// The natural residual on a box, in a form that does not lose a small `f` beside a large `x`.
pub fn natural_on_box(x: &[f64], f: &[f64], lower: &[f64], upper: &[f64]) -> f64 {
    norm((0..x.len()).map(|i| f[i].clamp(x[i] - upper[i], x[i] - lower[i])))
}

/// The natural residual on any set. It trusts the set's projection.
pub fn natural(x: &[f64], f: &[f64], set: &dyn ConvexSet) -> f64 {
    let mut step: Vec<f64> = x.iter().zip(f).map(|(x, f)| x - f).collect();
    set.project(&mut step);
    norm(x.iter().zip(step).map(|(x, step)| x - step))
}
