//! The box within which a function may be called.

/// The bounds that each variable has by itself. The default has none.
#[derive(Clone, Debug, Default)]
pub struct Enclosure {
    pub(crate) lower: Vec<f64>,
    pub(crate) upper: Vec<f64>,
}

impl Enclosure {
    /// The value nearest to y that variable j may take.
    pub(super) fn clamp(&self, j: usize, y: f64) -> f64 {
        self.lower.get(j).map_or(y, |&lower| y.max(lower).min(self.upper[j]))
    }

    /// How far variable j may move from x in the direction of `sign`.
    pub(super) fn room(&self, j: usize, x: f64, sign: f64) -> f64 {
        (self.clamp(j, f64::INFINITY.copysign(sign)) - x).abs()
    }

    /// x + h, or a move the other way where there is more room.
    pub(super) fn moved(&self, j: usize, x: f64, h: f64) -> f64 {
        let [ahead, back] = [x + h, x - h].map(|y| self.clamp(j, y));
        if ahead == x + h || (ahead - x).abs() >= (back - x).abs() { ahead } else { back }
    }
}
