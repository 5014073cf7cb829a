//! The limit of one-sided differences as the step tends to 0, with a bound on its error.
//!
//! Steps come from the smallest up, each twice the last. The error first falls, as rounding
//! matters less, and the run stops once it rises again. So the finest scale that F resolves decides,
//! and a branch farther away is never mistaken for the function at the point.

/// Richardson's extrapolation removes the terms in h, h² and h³.
const COLUMNS: usize = 4;
/// After this many levels on which the differences grow as h falls, they have no limit.
const DIVERGENT: u8 = 4;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Estimate {
    pub value: f64,
    pub error: f64,
}

const UNKNOWN: Estimate = Estimate { value: f64::NAN, error: f64::INFINITY };

#[derive(Clone)]
pub(crate) struct Tableau {
    /// The last two rows. Their errors are those of rounding alone.
    rows: [[Estimate; COLUMNS]; 2],
    growing: u8,
    /// Has an infinite error while nothing is known.
    pub best: Estimate,
    pub done: bool,
}

impl Tableau {
    pub const EMPTY: Self =
        Self { rows: [[UNKNOWN; COLUMNS]; 2], growing: 0, best: UNKNOWN, done: false };

    pub fn diverges(&self) -> bool {
        self.growing == DIVERGENT
    }

    /// Takes the next difference, with a bound on its rounding error.
    pub fn push(&mut self, difference: Estimate) {
        let ([fine, middle], mut coarse) = (self.rows, [difference; COLUMNS]);
        for m in 1..COLUMNS {
            let (ratio, near, far) = (f64::from(1 << m), middle[m - 1], coarse[m - 1]);
            coarse[m] = Estimate {
                value: near.value + (near.value - far.value) / (ratio - 1.0),
                error: (ratio * near.error + far.error) / (ratio - 1.0),
            };
        }
        self.rows = [middle, coarse];
        let gaps = |m: usize| [fine, coarse].map(|row| (row[m].value - middle[m].value).abs());

        let [below, above] = gaps(0);
        let growing = below > above && above > 4.0 * middle[0].error;
        self.growing = if growing { self.growing + 1 } else { 0 };
        if self.diverges() {
            (self.best, self.done) = (middle[0], true);
            return;
        }

        // Each entry is judged by both neighbours, since either may agree with it by chance.
        let judged = (0..COLUMNS).map(|m| {
            let [below, above] = gaps(m);
            // An error in hᵃ, as at the foot of a fractional power, is 1/(2ᵃ − 1) gaps.
            let slow = if above < 1.9 * below { 32.0 } else { 1.0 };
            Estimate { error: middle[m].error + 2.0 * (below + slow * above), ..middle[m] }
        });
        let level = judged.fold(UNKNOWN, |a, b| if b.error < a.error { b } else { a });
        self.done = level.error > 8.0 * self.best.error;
        if level.error < self.best.error {
            self.best = level;
        }
    }
}
