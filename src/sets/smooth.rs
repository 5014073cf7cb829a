//! Smoothed projections onto intervals (Chen, Harker, Kanzow and Smale).
//!
//! They keep a point about δ inside the set, and tend to the projection as δ → 0.

/// The y > 0 with y − δ²/y = w, which smooths max(w, 0), and its slope.
pub(super) fn ramp(w: f64, delta: f64) -> (f64, f64) {
    let root = w.hypot(2.0 * delta);
    let y = if w > 0.0 { 0.5 * (w + root) } else { 2.0 * delta * (delta / (root - w)) };
    (y, y / root)
}

/// The smoothed projection of z onto an interval that is not a point, and its slope.
pub(super) fn clamp(z: f64, lower: f64, upper: f64, delta: f64) -> (f64, f64) {
    if upper - z < z - lower {
        let (y, slope) = clamp(-z, -upper, -lower, delta);
        return (-y, slope);
    }
    if lower.is_infinite() {
        return (z, 1.0);
    }
    let (above, beyond) = (z - lower, z - upper);
    let cut = if upper.is_finite() { ramp(beyond, delta) } else { (0.0, 0.0) };
    // Each form keeps the digits of the answer: those of z inside, and of the bound outside.
    let (rise, slope) = ramp(above, delta);
    let y = if above > 0.0 { z + ramp(-above, delta).0 } else { lower + rise };
    ((y - cut.0).clamp(lower, upper), slope - cut.1)
}

/// 1/slope − 1: how fast the normal z − y changes with y.
pub(super) fn stiffness(slope: f64) -> f64 {
    slope.max(f64::EPSILON.powi(4)).recip() - 1.0
}
