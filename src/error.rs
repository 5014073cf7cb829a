//! Every way in which a call can fail.

use std::fmt;

use nalgebra::DVector;

use crate::display::{Brief, Pair};
use crate::linalg::vector::first_not_finite;
use crate::solution::Solution;

/// Why there is no certified solution. Each message names the cause and what to try.
///
/// `Debug` prints the message too, so that `main` can return this error.
///
/// ```
/// use halpern::prelude::*;
///
/// // F = −1 pushes x up without end.
/// let f = Affine::new(DMatrix::zeros(1, 1), DVector::from_element(1, -1.0))?;
/// match solve(&f, &Bounds::nonnegative(1), &[0.0], &Settings::default()) {
///     Err(halpern::Error::NoSolution { direction, .. }) => assert!(direction[0] > 0.0),
///     other => panic!("{other:?}"),
/// }
/// # Ok::<(), halpern::Error>(())
/// ```
#[derive(Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument breaks a rule.
    #[error("{name} {problem}")]
    #[non_exhaustive]
    InvalidInput {
        /// The argument, setting or entry at fault.
        name: String,
        /// Its value, and the rule that it breaks.
        problem: String,
        /// The best point, if the fault showed only after iterations.
        best: Option<Box<Solution>>,
    },

    /// F is NaN or infinite at a point of the set, and no way around that point was found.
    #[error(
        "{} is not finite at x = {}{}",
        component.checked_sub(point.len()).map_or(format!("F[{component}]"), |i| format!("constraint {i}")),
        Brief(point.as_slice()),
        if *is_persistent {
            ", nor at any other point tried; look for NaN or infinity in the data of that row (`diagnose` lists all such rows)"
        } else {
            "; start elsewhere, or shrink the set to where it is defined (look for a logarithm, a root, a division or an \
             overflow; `diagnose` lists all such rows)"
        }
    )]
    #[non_exhaustive]
    NotFinite {
        /// The first component of F that is not finite. Constraint i counts as component n + i.
        component: usize,
        /// Where it is not.
        point: DVector<f64>,
        /// Whether it is not finite at several other points either, as when its data hold a NaN.
        is_persistent: bool,
        /// The best point, if F was finite anywhere.
        best: Option<Box<Solution>>,
    },

    /// Every strategy of the method has failed, and two points of the set show that F is not monotone.
    #[error(
        "no strategy of the method found a solution, and none is sure to, since F is not monotone: \
         ⟨F(x) − F(y), x − y⟩ = {product:.3e} at {}; the model may have no solution, may need \
         another start or tighter bounds, or may have a wrong sign (a maximised payoff enters with a \
         minus); `diagnose` at the best point looks for the usual mistakes",
        Pair(x.as_slice(), y.as_slice())
    )]
    #[non_exhaustive]
    NotMonotone {
        /// One point of the pair.
        x: DVector<f64>,
        /// The other.
        y: DVector<f64>,
        /// ⟨F(x) − F(y), x − y⟩, negative beyond rounding.
        product: f64,
        /// The best point.
        best: Box<Solution>,
    },

    /// The iterates run away: if F is monotone, no solution lies within `distance` of the start.
    #[error(
        "no solution lies within {distance:.1e} of the start{}",
        if *infeasible {
            format!(": the constraints are infeasible; relax those with weight in {}", Brief(direction.as_slice()))
        } else {
            format!(" if F is monotone, since it keeps pushing along {}; bound the set in that direction, or check the signs in F (`diagnose` finds empty and dependent rows)", Brief(direction.as_slice()))
        }
    )]
    #[non_exhaustive]
    NoSolution {
        /// The unit direction in which x runs away, or in which the multipliers do if `infeasible`.
        direction: DVector<f64>,
        /// The distance ruled out.
        distance: f64,
        /// Whether the cause is that no point meets the constraints.
        infeasible: bool,
        /// The best point.
        best: Box<Solution>,
    },

    /// The solve stopped before it could certify a point.
    #[error("stopped at residual {:.3e} after {} oracle calls: {reason}", best.residual, best.counts.oracle_calls)]
    #[non_exhaustive]
    Unfinished {
        /// What stopped it.
        reason: Reason,
        /// The best point.
        best: Box<Solution>,
    },

    /// A solution has no derivative in its parameters, or none that can be trusted.
    #[error("the solution has no derivative: {cause}")]
    #[non_exhaustive]
    NotDifferentiable {
        /// What is irregular about it.
        cause: Irregularity,
    },

    /// [`prove`](crate::prove) has found no proof. That does not mean that there is no solution.
    #[error("not proved: {cause}")]
    #[non_exhaustive]
    NotProved {
        /// What has ended the proof.
        cause: Unproved,
    },
}

/// Why a solution is [`Error::NotProved`].
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Unproved {
    /// F is known only by its values.
    #[error(
        "F is a black box, which cannot run on intervals; write it so that it can be differentiated"
    )]
    BlackBox,
    /// A factor of the set is known only by its projection.
    #[error(
        "a set is known only by its projection; state it with the built-in sets or with constraints"
    )]
    Projection,
    /// F calls a function that has no enclosure.
    #[error("there is no enclosure of {function}; write it in elementary functions")]
    #[non_exhaustive]
    NoEnclosure {
        /// Its name.
        function: String,
    },
    /// F takes the plain value of a number that depends on x.
    #[error("F calls `re()`, behind which a branch could hide; compare the numbers themselves")]
    ValueTaken,
    /// F computes on a thread other than that of the proof.
    #[error("F computes on other threads; prove a sequential form of it")]
    Threads,
    /// A comparison, or the side of a kink in a cost or a cone, is not the same on the whole box.
    #[error(
        "a branch is not decided near the point; where F is continuous, write it with `max`, `min` or `abs`"
    )]
    Branch,
    /// The box holds a pole, an overflow, an infinite slope or the edge of a domain.
    #[error(
        "{operation} is not finite and defined everywhere near the point; look for a pole, or a root at 0"
    )]
    #[non_exhaustive]
    Undefined {
        /// The kind of operation.
        operation: &'static str,
    },
    /// No box was found on which F is regular enough.
    #[error(
        "the solution is singular, degenerate or not isolated, or the point is too far from it; \
         solve to a tighter tolerance, or see `diagnose`"
    )]
    Singular,
    /// The problem is past the size of a dense proof, and no sparse one was found.
    #[error(
        "the problem is too large for a dense proof, and has no sparse one; try a smaller instance"
    )]
    TooLarge,
}

/// What makes a solution [`Error::NotDifferentiable`].
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Irregularity {
    /// A variable is on the boundary of its set with no force holding it there.
    #[error(
        "it is degenerate, since x[{variable}] is on the boundary of its set but not pressed \
         against it; move the parameters to one side, or solve to a tighter tolerance"
    )]
    #[non_exhaustive]
    WeakBound {
        /// Its index.
        variable: usize,
    },
    /// A constraint is active with a zero multiplier.
    #[error(
        "it is degenerate, since constraint {constraint} is active with a zero multiplier; move \
         the parameters to one side, drop the constraint if it is redundant, or solve to a tighter \
         tolerance"
    )]
    #[non_exhaustive]
    WeakConstraint {
        /// Its index among the multipliers.
        constraint: usize,
    },
    /// The Jacobian on the active face is singular, or changes within the error of the solution.
    #[error(
        "it is not unique, or is a multiple root or on a kink of F; add a strongly monotone term \
         to F, or solve to a tighter tolerance (`diagnose` names the variables that F leaves free)"
    )]
    Singular,
    /// The gradients of the active constraints are linearly dependent.
    #[error("its multipliers are not unique; drop the active constraints that are redundant")]
    DependentConstraints,
    /// A derivative of F, in θ or in a variable that is free to move, is not finite.
    #[error("F has an infinite slope there; look for a root or a logarithm at 0")]
    InfiniteSlope,
}

impl Irregularity {
    pub(crate) fn into_error(self) -> Error {
        Error::NotDifferentiable { cause: self }
    }
}

/// What left a solve [`Error::Unfinished`].
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Reason {
    /// The limit on oracle calls.
    #[error(
        "the limit on calls was reached; raise `max_oracle_calls`, or go on from the best point"
    )]
    OracleCalls,
    /// The given number of [`iterations`](crate::Settings::iterations) is done. After a theorem's
    /// schedule the point is the one that the theorem speaks of, even if another was better.
    #[error("the given number of iterations is done; raise `iterations`, or leave it unset")]
    Iterations,
    /// The time limit.
    #[error("time ran out; raise `time_limit`, or go on from the best point")]
    Time,
    /// The callback asked to stop.
    #[error("the callback asked to stop")]
    Callback,
    /// No step makes progress.
    #[error(
        "no step makes progress; run `diagnose` at the best point, look for a jump or noise in F with \
         `check_derivatives`, or set a larger `tolerance`. A kink of a cost, such as |x|, is a jump in F: \
         state it by bounds or constraints"
    )]
    Stalled,
    /// The residual has reached the rounding error of F, and the tolerance is below that.
    #[error(
        "the tolerance is below the rounding error of F, about {level:.1e}; raise it, or leave it unset"
    )]
    #[non_exhaustive]
    Rounding {
        /// An estimate of that error.
        level: f64,
    },
}

impl Error {
    /// The best point found, with its residual, counts and history, if the solve got that far.
    /// It is not a certified solution.
    pub fn best(&self) -> Option<&Solution> {
        match self {
            Self::InvalidInput { best, .. } | Self::NotFinite { best, .. } => best.as_deref(),
            Self::NotMonotone { best, .. }
            | Self::NoSolution { best, .. }
            | Self::Unfinished { best, .. } => Some(best),
            Self::NotDifferentiable { .. } | Self::NotProved { .. } => None,
        }
    }

    /// The same error with another best point.
    pub(crate) fn with_best(mut self, solution: Box<Solution>) -> Self {
        match &mut self {
            Self::InvalidInput { best, .. } | Self::NotFinite { best, .. } => {
                *best = Some(solution)
            }
            Self::NotMonotone { best, .. }
            | Self::NoSolution { best, .. }
            | Self::Unfinished { best, .. } => *best = solution,
            Self::NotDifferentiable { .. } | Self::NotProved { .. } => {}
        }
        self
    }

    /// `problem` continues the sentence that `name` begins.
    #[cold]
    pub(crate) fn invalid(name: impl Into<String>, problem: impl Into<String>) -> Self {
        Self::InvalidInput { name: name.into(), problem: problem.into(), best: None }
    }

    /// For a point x at which F has the value f.
    #[cold]
    pub(crate) fn not_finite(x: &[f64], f: &[f64]) -> Self {
        let component = first_not_finite(f).unwrap_or(0);
        Self::NotFinite {
            component,
            point: DVector::from_column_slice(x),
            is_persistent: false,
            best: None,
        }
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let kind = match self {
            Self::InvalidInput { .. } => "InvalidInput",
            Self::NotFinite { .. } => "NotFinite",
            Self::NotMonotone { .. } => "NotMonotone",
            Self::NoSolution { .. } => "NoSolution",
            Self::Unfinished { .. } => "Unfinished",
            Self::NotDifferentiable { .. } => "NotDifferentiable",
            Self::NotProved { .. } => "NotProved",
        };
        write!(f, "{kind}: {self}")
    }
}
