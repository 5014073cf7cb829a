//! The moves along which a singular point must show no tail.
//!
//! The solver has come from the start, so an asymptote that has led it on lies along the undetermined part of that way.

use super::backward::{LEAST_SIZE, MARGIN};
use super::damped::{CANCELLED, Damped};
use super::departure::{Departure, Move};
use super::probe::{Prober, Sample, Tools};
use super::verdict::Refusal;
use crate::linalg::vector::{difference, distance, norm};

pub(super) struct Retreat<'a> {
    at: &'a Sample,
    damped: &'a Damped,
    /// If not, nothing can refuse the point, and only the first move is made.
    in_doubt: bool,
    /// The rows whose slope is lost in their rounding error or has underflowed, and that have not yet shown a root.
    flat: Vec<usize>,
}

impl<'a> Retreat<'a> {
    pub fn new(
        prober: &Prober,
        tools: &Tools,
        at: &'a Sample,
        damped: &'a Damped,
        in_doubt: bool,
    ) -> Self {
        let (rows, slopes) = (&at.rows, tools.local.jacobian().sizes(&damped.unit));
        let is_flat = |&i: &usize| {
            let is_lost = slopes[i] <= LEAST_SIZE.max(MARGIN * MARGIN * rows.noise(i));
            !rows.is_held(i) && is_lost && (slopes[i] > 0.0 || rows.terms.is_out_of_range(i))
        };
        Self {
            at,
            damped,
            in_doubt,
            flat: prober.problem.geometry.boxed().filter(is_flat).collect(),
        }
    }

    /// Whether F is level over the `drift`, the undetermined part of x − x₀. `null` is any undetermined direction.
    pub fn along(
        &mut self,
        prober: &mut Prober,
        tools: &mut Tools,
        drift: &[f64],
        null: &[f64],
    ) -> Result<bool, Refusal> {
        let (x, damped) = (&self.at.point.x, self.damped);
        let is_level = self.follow(prober, tools, Move::Null(-1.0, drift))?;
        if !self.in_doubt {
            return Ok(is_level);
        }
        // From far away, a drift that falls a little short of the whole way is still on the tail.
        let way = difference(x, prober.start);
        if 2.0 * distance(&way, drift) < norm(&way) {
            self.whole_way(prober, tools)?;
        }
        // The start may lie on an asymptote itself.
        if prober.start.iter().any(|&start| start != 0.0) {
            let outwards = damped.null_part(tools, x)?;
            self.follow(prober, tools, Move::Null(-1.0, &outwards))?;
        }
        if !self.flat.is_empty() {
            self.follow(prober, tools, Move::Null(-damped.length(null).recip(), null))?;
        }
        if self.flat.is_empty() { Ok(is_level) } else { Err(Refusal::Saturated) }
    }

    /// Follows the whole way, since slopes that are noise make any direction seem determined.
    pub fn whole_way(&mut self, prober: &mut Prober, tools: &Tools) -> Result<(), Refusal> {
        if self.in_doubt {
            self.follow(prober, tools, Move::Way(-1.0))?;
        }
        Ok(())
    }

    /// Whether F is level over the move. If it is not, it must grow as from a root.
    fn follow(&mut self, prober: &mut Prober, tools: &Tools, step: Move) -> Result<bool, Refusal> {
        let Self { at, damped, .. } = *self;
        if matches!(step, Move::Null(t, d) if t.abs() * damped.length(d) <= CANCELLED) {
            return Ok(true);
        }
        let back = Departure::new(prober, tools, at, damped, step)?.ok_or(Refusal::NotFinite)?;
        let grown = Vec::from_iter(back.grown(at));
        if self.in_doubt && !grown.is_empty() {
            let ahead = Departure::new(prober, tools, at, damped, step.reversed())?;
            back.refuse_tails(prober, at, ahead.as_ref(), &self.flat)?;
            self.flat.retain(|i| grown.binary_search(i).is_err());
        }
        Ok(grown.is_empty())
    }
}
