//! What the stopping test says of a point.

use crate::problem::Point;

pub(crate) type Verdict = Result<Accepted, Refusal>;

#[derive(Debug)]
pub(crate) struct Accepted {
    /// The solution, if it is not the point that was judged but one that is more accurate or nearer the start.
    pub moved: Option<Point>,
    /// Of the forward error, if a Jacobian was taken.
    pub estimate: Option<f64>,
}

impl Accepted {
    pub fn here(estimate: Option<f64>) -> Self {
        Self { moved: None, estimate }
    }
}

/// Why a point is not accepted. None of these shows that there is no solution.
#[derive(Debug)]
pub(crate) enum Refusal {
    /// The residual is above the tolerance, or is not finite.
    Tolerance,
    /// The backward error is too large. This is its value.
    BackwardError(f64),
    /// The residual is small only beside terms that cancel, or beside a slope that F does not keep.
    FalseTerms,
    /// Terms that F leaves free have grown until they hide a constant. It shows at this point.
    Inflated(Vec<f64>),
    /// The residual of a stiff F is rounding error in each row, but not in its sum along a soft mode.
    SoftMode,
    /// A row has a slope, but is constant to rounding as far as it was followed.
    Saturated,
    /// The residual is small only because F tends to 0 along this ray.
    Fades(Ray),
    /// Newton's corrections do not shrink, but go on along this ray.
    NoContraction(Ray),
    /// F is not finite anywhere on the retreat from the point.
    NotFinite,
    /// F is too long to record, or its Jacobian could not be factored.
    NoJacobian,
    /// Time ran out, or the callback asked to stop.
    Interrupted,
}

/// The ray from one point of the set through another.
#[derive(Clone, Debug)]
pub(crate) struct Ray {
    /// Here F is clear of its rounding error.
    pub from: Vec<f64>,
    pub through: Vec<f64>,
}
