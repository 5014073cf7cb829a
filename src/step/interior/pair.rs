//! A slack and its dual.

#[derive(Clone, Copy)]
pub(super) enum Limit {
    /// s = sign·(yᵢ − bound).
    Bound { i: usize, sign: f64 },
    /// s = (r² − ‖y − center‖²)/2r, for the ball that is this block.
    Ball { block: usize },
}

#[derive(Clone, Copy)]
pub(super) struct Pair {
    pub limit: Limit,
    /// The product s·z·`scale` is what is centred.
    pub scale: f64,
    pub slack: f64,
    pub dual: f64,
    pub slack_step: f64,
    pub dual_step: f64,
    /// What the step should make of s·z.
    pub target: f64,
    pub active: bool,
}

impl Pair {
    /// The pair whose scaled product is `product`.
    pub fn new(limit: Limit, scale: f64, slack: f64, product: f64) -> Self {
        let dual = product / (slack * scale);
        Self {
            limit,
            scale,
            slack,
            dual,
            slack_step: 0.0,
            dual_step: 0.0,
            target: 0.0,
            active: false,
        }
    }

    /// The scaled product after the fraction t of the step.
    pub fn product(&self, t: f64) -> f64 {
        self.scale * (self.slack + t * self.slack_step) * (self.dual + t * self.dual_step)
    }
}
