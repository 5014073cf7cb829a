//! The rules that the strategies share: what counts as a gain, and how a damping follows its steps.

/// The share of the predicted fall that a step must achieve (Armijo).
pub(super) const SUFFICIENT: f64 = 1e-4;
/// A measure of error gains when it falls by this factor.
pub(super) const GAIN: f64 = 0.9;
/// The range of a damping, for a matrix of unit scale.
const RANGE: [f64; 2] = [1e-12, 1e12];
/// Its factors after a full step, a shortened one and a failure.
const CHANGES: [f64; 3] = [0.2, 2.0, 10.0];

/// Counts the steps since a measure of error last gained.
pub(super) struct Stall {
    least: f64,
    pub steps: usize,
}

impl Stall {
    pub fn new(error: f64) -> Self {
        Self { least: error, steps: 0 }
    }

    pub fn count(&mut self, error: f64) {
        if error < GAIN * self.least { *self = Self::new(error) } else { self.steps += 1 }
    }
}

/// Marquardt's parameter, which is added to the diagonal of a Newton system.
pub(super) struct Damping(f64);

impl Default for Damping {
    fn default() -> Self {
        Self(1e-3)
    }
}

impl Damping {
    /// `None` once no step has been found over its whole range.
    pub fn value(&self) -> Option<f64> {
        (self.0 <= RANGE[1]).then_some(self.0)
    }

    /// After a step of which this fraction was taken.
    pub fn accept(&mut self, fraction: f64) {
        self.0 = (self.0 * CHANGES[usize::from(fraction < 1.0)]).max(RANGE[0]);
    }

    pub fn reject(&mut self) {
        self.0 *= CHANGES[2];
    }
}
