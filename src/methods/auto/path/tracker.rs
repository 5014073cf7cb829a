//! Predictor-corrector continuation by arclength (Allgower and Georg), one Jacobian a step.

use super::homotopy::{Homotopy, State};
use crate::linalg::vector::{distance, dot, norm};
use crate::methods::driver::{Flow, Run};
use crate::problem::Point;

/// ln μ at the start, where the anchor outweighs F twentyfold, and the higher ones tried if that fails.
const FIRST_LEVELS: [f64; 3] = [3.0, 9.0, 27.0];
/// The change of ln μ that counts as much as that of a variable by its own length.
const LEVEL_UNIT: f64 = 4.0;
/// The range of the length of a step.
const STEPS: [f64; 2] = [1e-9, 1.5];
/// The distance from the path at which the corrector is done, as a part of the step.
const CLOSE: f64 = 0.01;
/// The greatest first correction as a part of the step, the slowest contraction of the corrector, and
/// the greatest turn in radians. A step that uses less than half of each is doubled.
const DECELERATION: f64 = 0.6;
/// A path this many lengths from its anchor leads to infinity.
const ESCAPED: f64 = 1e9;
/// The first step, which is also the longest that sets how close the corrector must come.
const FIRST_STEP: f64 = 0.25;
/// The range of the factor on a step that succeeds, and that on one that fails.
const CHANGE: [f64; 2] = [0.7, 2.5];
const CUT: f64 = 0.4;

pub(super) struct Tracker<'h> {
    homotopy: &'h Homotopy,
    state: State,
    /// (dz, d ln μ) along the path.
    tangent: Vec<f64>,
    step: f64,
    deceleration: f64,
}

impl<'h> Tracker<'h> {
    /// Finds the path near the anchor. The later the `attempt`, the shorter the steps.
    pub fn start(run: &mut Run, homotopy: &'h Homotopy, attempt: u64) -> Flow<Option<Self>> {
        let (n, deceleration) = (run.dim(), DECELERATION / (1 + attempt) as f64);
        let mut tangent = vec![0.0; n];
        tangent.push(-1.0);
        let mut tracker =
            Self { homotopy, state: State::default(), tangent, step: FIRST_STEP, deceleration };
        for level in FIRST_LEVELS {
            tracker.state.z.clone_from(&homotopy.anchor);
            if let Some((state, tangent, _)) =
                tracker.correct(run, homotopy.anchor.clone(), level)?
            {
                (tracker.state, tracker.tangent) = (state, tangent);
                return Ok(Some(tracker));
            }
        }
        Ok(None)
    }

    pub fn level(&self) -> f64 {
        self.state.level
    }

    pub fn z(&self) -> &[f64] {
        &self.state.z
    }

    pub fn point(&self) -> &Point {
        &self.state.point
    }

    /// Takes one step along the path, and returns how far x has moved. `None` if the path is lost.
    pub fn advance(&mut self, run: &mut Run, limit: usize) -> Flow<Option<f64>> {
        let n = run.dim();
        while run.oracle_calls() < limit
            && self.step >= STEPS[0]
            && self.homotopy.remoteness(&self.state.z) < ESCAPED
        {
            let t = self.step / norm(&self.scaled(&self.tangent));
            let z = (0..n).map(|j| self.state.z[j] + t * self.tangent[j]).collect();
            match self.correct(run, z, self.state.level + t * self.tangent[n])? {
                Some((state, tangent, deceleration)) => {
                    let moved = distance(&state.point.x, &self.state.point.x);
                    (self.state, self.tangent) = (state, tangent);
                    self.step = (self.step
                        * (0.5 * self.deceleration / deceleration).clamp(CHANGE[0], CHANGE[1]))
                    .min(STEPS[1]);
                    return Ok(Some(moved));
                }
                None => self.step *= CUT,
            }
        }
        Ok(None)
    }

    /// A change of (z, ln μ) in units that grow with z, so that far points are reached quickly.
    fn scaled(&self, change: &[f64]) -> Vec<f64> {
        let Homotopy { anchor, length, .. } = self.homotopy;
        let units = (0..length.len()).map(|j| length[j].max((self.state.z[j] - anchor[j]).abs()));
        change.iter().zip(units.chain([LEVEL_UNIT])).map(|(change, unit)| change / unit).collect()
    }

    /// Returns from (z, ln μ) to the path by least changes. Gives the point, the tangent there and the
    /// deceleration, or `None` if that is too great.
    fn correct(
        &self,
        run: &mut Run,
        mut z: Vec<f64>,
        mut level: f64,
    ) -> Flow<Option<(State, Vec<f64>, f64)>> {
        let (mut before, mut deceleration, mut fresh) = (self.step, 0.0f64, true);
        loop {
            run.check_time()?;
            let Some(mut state) = self.homotopy.at(run, z, level) else { return Ok(None) };
            if std::mem::take(&mut fresh) {
                run.expand(&state.point, f64::INFINITY)?;
            }
            let Some([mut change, mut tangent]) = self.homotopy.directions(run, &mut state) else {
                return Ok(None);
            };
            change.push(0.0);
            tangent.push(1.0);
            let (along, unit) = (self.scaled(&tangent), norm(&self.scaled(&tangent)));
            let excess = dot(&self.scaled(&change), &along) / unit / unit;
            change.iter_mut().zip(&tangent).for_each(|(change, t)| *change -= excess * t);
            let size = norm(&self.scaled(&change));
            let last = self.scaled(&self.tangent);
            let cosine = dot(&along, &last) / unit / norm(&last);
            if size <= CLOSE * self.step.min(FIRST_STEP) {
                tangent.iter_mut().for_each(|t| *t *= cosine.signum() / unit);
                deceleration = deceleration.max(cosine.abs().min(1.0).acos());
                return Ok((deceleration <= self.deceleration).then_some((
                    state,
                    tangent,
                    deceleration,
                )));
            }
            deceleration = deceleration.max(size / before);
            if deceleration > self.deceleration || size.is_nan() {
                return Ok(None);
            }
            z = state.z.iter().zip(&change).map(|(z, change)| z + change).collect();
            (level, before) = (level + change[z.len()], size);
        }
    }
}
