//! A slack and its dual.

#[derive(Clone, Copy)]
pub(super) enum Limit {
    /// s = sign·(yᵢ − bound).
    Bound { i: u32, sign: f32 },
    /// s = (r² − ‖y − center‖²)/2r, for the ball that is this block.
    Ball { block: u32 },
}

#[derive(Clone, Copy)]
pub(super) struct Pair {
    pub limit: Limit,
    /// Whether the slack is a multiplier of the problem, so that it is the dual that moves with x.
    pub reversed: bool,
    pub active: bool,
    /// The product s·z·`scale` is what is centred.
    pub scale: f64,
    pub slack: f64,
    pub dual: f64,
    pub slack_step: f64,
    pub dual_step: f64,
    /// What the step should make of s·z.
    pub target: f64,
}

/// The fractions of a step that x takes, and that the multipliers take.
pub(super) type Fractions = [f64; 2];

impl Pair {
    /// The pair whose scaled product is `product`.
    pub fn new(limit: Limit, reversed: bool, scale: f64, slack: f64, product: f64) -> Self {
        let dual = product / (slack * scale);
        Self {
            limit,
            reversed,
            active: false,
            scale,
            slack,
            dual,
            slack_step: 0.0,
            dual_step: 0.0,
            target: 0.0,
        }
    }

    /// The slack and the dual after those fractions of the step.
    #[inline]
    pub fn moved(&self, t: Fractions) -> (f64, f64) {
        let (own, other) = if self.reversed { (t[1], t[0]) } else { (t[0], t[1]) };
        (self.slack + own * self.slack_step, self.dual + other * self.dual_step)
    }

    /// Their scaled product.
    #[inline]
    pub fn product(&self, t: Fractions) -> f64 {
        let (slack, dual) = self.moved(t);
        self.scale * slack * dual
    }
}

pub(super) fn mean_product(pairs: &[Pair], t: Fractions) -> f64 {
    pairs.iter().map(|pair| pair.product(t)).sum::<f64>() / pairs.len() as f64
}

/// The fractions that reach the boundary, which are equal unless they may be `apart`.
pub(super) fn longest_step(pairs: &[Pair], apart: bool) -> Fractions {
    let mut rates = [0.0; 2];
    let mut see = |side: bool, value: f64, step: f64| {
        let rate = &mut rates[usize::from(side)];
        if -step > *rate * value {
            *rate = -step / value;
        }
    };
    for pair in pairs {
        see(pair.reversed, pair.slack, pair.slack_step);
        see(!pair.reversed, pair.dual, pair.dual_step);
    }
    if apart { rates } else { [rates[0].max(rates[1]); 2] }.map(f64::recip)
}
