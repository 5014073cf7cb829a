//! What a solve returns and reports.

use std::fmt;
use std::time::Duration;

use nalgebra::DVector;

use crate::display::{Accuracy, write_vector};

/// A point with its certificate. Inside an [`Error`](crate::Error) it is the best point found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// The point, which lies in the set (for a set with constraints, in their base set).
    pub x: DVector<f64>,
    /// A bound on dist(0, F(x) + N(x)), N being the normal cone, from an evaluation of F at `x`.
    /// With constraints it is that of the system in x and the multipliers, so it also bounds
    /// their violation.
    pub residual: f64,
    /// An estimate of max |xᵢ − xᵢ*|, the distance from an exact solution, like the forward error bound of LAPACK.
    ///
    /// It is infinite if the solution is not isolated, or if F does not determine x in `f64`. It is `None` if the
    /// stopping test took no Jacobian: mostly at order 1, under
    /// [`residual_only`](crate::Settings::residual_only), and in the best point of an error.
    pub error_estimate: Option<f64>,
    /// F(x).
    pub f: DVector<f64>,
    /// One multiplier λᵢ for each constraint gᵢ, in the order given, such that
    /// 0 ∈ F(x) + Σ λᵢ∇gᵢ(x) + N(x). It is ≥ 0 at an upper limit and ≤ 0 at a lower one.
    pub multipliers: DVector<f64>,
    /// The work done.
    pub counts: Counts,
    /// The start and every iteration after it.
    pub history: Vec<Iteration>,
    /// The time taken.
    pub elapsed: Duration,
    /// The theorem's schedule, if the method followed one.
    pub schedule: Option<Schedule>,
}

/// The parameters that a method's theorem derives from L, D and the tolerance or T. The solve still
/// ends as soon as any point meets the stopping test.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Schedule {
    /// T: the outer iterations, or for `Atm` and `RestartedNpe` the steps of the first phase or stage.
    pub iterations: usize,
    /// η: the step of the resolvents (the last one for `AcceleratedHalpern`) or of `Extragradient`,
    /// or 1/μ for `Atm` and `RestartedNpe`. `None` for `Npe`, whose steps vary.
    pub step: Option<f64>,
    /// M, the weight of the tensor step's regulariser.
    pub regularization: f64,
    /// L.
    pub lipschitz: f64,
    /// D, as given or by default.
    pub distance: f64,
    /// A residual that some point of the run is sure to reach, if the constants hold.
    pub bound: f64,
}

/// The work done by a solve.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Uses of F, DF, …, Dᵖ⁻¹F at one point: one for each step, rejected steps included.
    pub oracle_calls: usize,
    /// Plain values of F, and products with a Jacobian that is not stored.
    pub evaluations: usize,
    /// Matrix factorisations.
    pub factorizations: usize,
}

/// One row of the history.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Iteration {
    /// What the iteration did.
    pub event: Event,
    /// The certified residual at the point that it reached; infinite where F is not finite.
    pub residual: f64,
    /// The length of its step.
    pub step_length: f64,
    /// The work done so far.
    pub counts: Counts,
}

/// What an iteration did.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Event {
    /// Evaluated the start.
    Start,
    /// Took a step.
    Step,
    /// Tried a step and went back.
    Rejected,
    /// Took a step and moved the anchor there.
    Restart,
    /// The safeguard of `Auto` takes over, at the point that its own run has reached.
    Anchor,
    /// Finished a resolvent and averaged it with the anchor.
    Halpern,
    /// Finished a resolvent and moved there.
    Proximal,
    /// Evaluated the weighted average of the steps, for which the gap is bounded.
    Average,
    /// Took a step of descent on a merit function.
    Descent,
    /// Took a step along the anchored path.
    Path,
    /// Took a step of the interior-point method on F.
    Interior,
    /// The steps that follow are matrix-free.
    Krylov,
    /// They have not been enough, and those that follow have the Jacobian.
    Jacobian,
    /// An inner iteration of a step that has taken more than half a second, with its best point so far.
    /// It is reported, but is no part of the history.
    Inner,
}

/// What a callback sees after each iteration.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// The new row of the history.
    pub iteration: Iteration,
    /// The point that it reached.
    pub x: &'a [f64],
    /// The time since the solve began.
    pub elapsed: Duration,
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

impl fmt::Display for Counts {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { oracle_calls, evaluations, factorizations } = self;
        write!(
            f,
            "{oracle_calls} oracle calls, {evaluations} evaluations, {factorizations} factorisations"
        )
    }
}

impl fmt::Display for Schedule {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "T = {}", self.iterations)?;
        if let Some(step) = self.step {
            write!(f, ", η = {step:.3e}")?;
        }
        write!(f, ", M = {:.3e}, for a residual of {:.2e}", self.regularization, self.bound)
    }
}

/// Long vectors are abridged; `{:#}` prints them whole.
impl fmt::Display for Solution {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write_vector(f, "x", &self.x)?;
        self.write_certificate(f)
    }
}

impl Solution {
    /// Every line of the display after x.
    pub(crate) fn write_certificate(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write_vector(f, "multipliers", &self.multipliers)?;
        writeln!(f, "residual    {:.2e}", self.residual)?;
        if let Some(accuracy) = Accuracy::new(self.error_estimate, &self.x) {
            writeln!(f, "error       {accuracy}")?;
        }
        if let Some(schedule) = &self.schedule {
            writeln!(f, "schedule    {schedule}")?;
        }
        write!(f, "work        {} in {:.1?}", self.counts, self.elapsed)
    }
}
