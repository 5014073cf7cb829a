//! Decides when a method whose residual has stopped halving should look for a reason.

/// Idle steps before the first look, before a diagnosis is accepted, and before a level residual
/// counts as a stall. Looks come when the idle steps have doubled.
const LOOK: usize = 32;
const DIAGNOSE: usize = 1024;
const LEVEL: usize = 4096;

#[derive(Default)]
pub(super) struct Patience {
    /// The best residual at the last progress, and the steps since.
    mark: Option<f64>,
    idle: usize,
    /// The least residual since the last look, and between the two looks before.
    least: [f64; 2],
    stuck: bool,
}

/// What the steps since the last progress have shown.
pub(super) struct Look {
    /// One was lost in the rounding of x, short of its solution.
    pub stuck: bool,
    /// They are enough for evidence against the problem to end the run.
    pub long: bool,
    /// They are many, and their later half did no better than the quarter before.
    pub level: bool,
}

impl Patience {
    /// Counts a step that reached `residual`.
    pub fn count(&mut self, best: f64, residual: f64, stuck: bool) -> Option<Look> {
        if self.mark.is_none_or(|mark| best < 0.5 * mark) {
            *self = Self { mark: Some(best), ..Self::default() };
        }
        self.idle += 1;
        self.stuck |= stuck;
        self.least[0] = self.least[0].min(residual);
        if self.idle < LOOK || !self.idle.is_power_of_two() {
            return None;
        }
        let [now, before] = self.least;
        self.least = [f64::INFINITY, now];
        let level = self.idle >= LEVEL && now > 0.999 * before;
        Some(Look { stuck: self.stuck, long: self.idle >= DIAGNOSE, level })
    }
}
