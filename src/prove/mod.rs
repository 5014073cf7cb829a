//! A proof that an exact solution lies near a given point.
//!
//! F is written down once as an exact expression, and then enclosed in intervals. Nothing here takes the solver's word.

mod elementary;
mod enclosure;
mod interval;
mod jacobian;
mod routes;
mod search;
mod system;
#[cfg(test)]
mod tests;

use std::fmt;

use nalgebra::DVector;

use crate::autodiff::{Oracle, Sealed};
use crate::sets::{Constraints, Geometry};
use crate::solve::check_problem;
use crate::validate::{check_finite, check_length};
use crate::{ConvexSet, Error, Operator, Solution, Unproved};
use interval::Interval;
use search::Search;
use system::{Kind, System, Write};

/// What [`prove`] has shown: an exact solution x*, with multipliers λ*, lies this near to the given one.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Proof {
    /// |x*ᵢ − xᵢ| is at most its entry i.
    pub radius: DVector<f64>,
    /// The same for each multiplier.
    pub multiplier_radius: DVector<f64>,
    /// Whether it is also proved that no other solution lies within these radii, and that this one is isolated.
    pub is_unique: bool,
}

/// Proves that an exact solution lies near this one, by interval arithmetic.
///
/// The claim is about F in real arithmetic on the doubles that it holds. F need not be monotone. With smooth constraints
/// it is about the conditions of Karush, Kuhn and Tucker, which solve the variational inequality if those are convex.
///
/// ```
/// use halpern::{prelude::*, prove};
///
/// #[operator]
/// fn root<D: Number>(x: &[D], f: &mut [D]) {
///     f[0] = x[0] * x[0] - 2.0;
/// }
///
/// let set = Bounds::nonnegative(1);
/// let solution = solve(&Root, &set, &[1.0], &Settings::default())?;
/// let proof = prove(&Root, &set, &solution)?;
/// assert!(proof.is_unique && proof.radius[0] < 1e-9);
/// # Ok::<(), halpern::Error>(())
/// ```
///
/// # Errors
/// [`Error::NotProved`] with the cause, which never means that there is no solution. [`Error::InvalidInput`] if the
/// solution does not fit the set.
pub fn prove(
    operator: &impl Operator,
    set: &dyn ConvexSet,
    solution: &Solution,
) -> Result<Proof, Error> {
    prove_at(operator, set, solution.x.as_slice(), solution.multipliers.as_slice())
}

/// The same for any point and multipliers.
pub fn prove_at(
    operator: &impl Operator,
    set: &dyn ConvexSet,
    x: &[f64],
    multipliers: &[f64],
) -> Result<Proof, Error> {
    check_problem(Oracle(operator), set, "solution.x", x)?;
    run(&|x, f| operator.write(x, f, Sealed), set, x, multipliers)
}

fn run(write: Write, set: &dyn ConvexSet, x: &[f64], multipliers: &[f64]) -> Result<Proof, Error> {
    let geometry = Geometry::new(set);
    let count = |(_, constraints): &(_, Constraints)| match *constraints {
        Constraints::Linear(rows) => rows.lower.len(),
        Constraints::Smooth { count, .. } => count,
    };
    let constraints = geometry.constraints.iter().map(count).fold(0, usize::saturating_add);
    check_length("solution.multipliers", multipliers.len(), constraints, "the set")?;
    check_finite("solution.multipliers", multipliers)?;

    let not_proved = |cause| Error::NotProved { cause };
    let system = System::new(write, &geometry, x, multipliers).map_err(not_proved)?;
    let mut search = Search::new(&system).map_err(not_proved)?;
    let mut ranges = search.run().map_err(not_proved)?;

    let mut errors = Vec::from_iter(multipliers.iter().map(|&given| Interval::point(-given)));
    for (variable, &range) in system.variables.iter().zip(&ranges) {
        if let Kind::Multiplier(k, sign) = variable.kind {
            errors[k] = errors[k] + range * sign;
        }
    }
    let radius = DVector::from_fn(x.len(), |j, _| (ranges[j] - x[j]).magnitude());
    let multiplier_radius = DVector::from_fn(constraints, |k, _| errors[k].magnitude());
    if !radius.iter().chain(&multiplier_radius).all(|radius| radius.is_finite()) {
        return Err(not_proved(Unproved::Undefined { operation: "the distance" }));
    }
    // Uniqueness is claimed for the whole box about the given point.
    for (j, (variable, range)) in system.variables.iter().zip(&mut ranges).enumerate() {
        match variable.kind {
            Kind::Own | Kind::Apex => *range = Interval::around(x[j], radius[j]),
            Kind::Multiplier(k, sign) => {
                *range = Interval::around(sign * multipliers[k], multiplier_radius[k])
            }
            Kind::Implied(_) => {}
        }
    }
    Ok(Proof { radius, multiplier_radius, is_unique: search.is_unique_in(&ranges) })
}

impl fmt::Display for Proof {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        // Rounded to two digits, this is still a bound.
        let shown = |radii: &DVector<f64>| radii.max() * 1.06;
        write!(
            f,
            "proved: an exact solution lies within {:.1e} of each variable",
            shown(&self.radius)
        )?;
        if !self.multiplier_radius.is_empty() {
            write!(f, " and {:.1e} of each multiplier", shown(&self.multiplier_radius))?;
        }
        f.write_str(if self.is_unique { ", and no other does" } else { "; others may too" })
    }
}
