//! The usual mistakes of a model, as its values and its Jacobian at one point show them.

mod null;
mod report;
mod scaling;
mod site;

pub use report::{Diagnosis, Finding, Symptom};

use crate::autodiff::{Function, Operator, Oracle, Session};
use crate::error::Error;
use crate::problem::Problem;
use crate::sets::{ConvexSet, Geometry};
use crate::solve::{Lagrangian, check_problem};
use site::Site;

/// A row holds if its residual is at most this share of its terms. Solvers and calibrations leave less.
const HOLDS: f64 = 1e-6;
/// The most residuals that are listed.
const LARGEST: usize = 10;

/// Looks for mistakes in a model at any point x, such as its start, a solution or the best point of an error.
///
/// It finds rows that are not finite, empty rows and columns, rows that depend on each other, variables that F leaves
/// free, rows and columns that are badly scaled, the largest residuals, and rows of fixed variables that do not hold.
/// The [`Diagnosis`] prints as a report that says what to try. It takes one Jacobian and one factorisation.
///
/// ```
/// use halpern::{diagnose, prelude::*};
///
/// /// Excess supply in two markets, which depends only on the ratio of the prices.
/// #[operator]
/// fn markets<D: Number>(p: &[D], f: &mut [D]) {
///     f[0] = -p[1] / p[0] + 2.0;
///     f[1] = -p[0] * 2.0 / p[1] + 1.0;
/// }
///
/// let found = diagnose(&Markets, &Bounds::nonnegative(2), &[1.0, 2.0])?;
/// println!("{found}");
/// assert_eq!((found.dependent(), found.undetermined()), (vec![0, 1], vec![0, 1]));
///
/// let with_numeraire = Bounds::new(&[1.0, 0.0], &[1.0, f64::INFINITY])?;
/// assert!(diagnose(&Markets, &with_numeraire, &[1.0, 2.0])?.findings.is_empty());
/// # Ok::<(), halpern::Error>(())
/// ```
///
/// A point outside the set is projected first. The rank is that of the rows and variables that no bound holds. With
/// constraints, their multipliers are estimated by least squares, and constraint i counts as row n + i.
///
/// # Errors
/// [`Error::InvalidInput`] if x is not finite or does not fit the set, or F is too long to record.
pub fn diagnose(
    operator: &impl Operator,
    set: &dyn ConvexSet,
    x: &[f64],
) -> Result<Diagnosis, Error> {
    let function: &dyn Function = operator;
    check_problem(Oracle(function), set, "x", x)?;
    let Some(source) = function.opaque_rest() else { return examine(function, set, x) };
    let session = Session::new(function, source, Geometry::new(set).enclosure(), None);
    let found = examine(&session, set, x);
    session.fault.get().cloned().map_or(found, Err)
}

fn examine(function: &dyn Function, set: &dyn ConvexSet, x: &[f64]) -> Result<Diagnosis, Error> {
    let mut geometry = Geometry::new(set);
    let lagrangian = Lagrangian::new(function, &mut geometry)?;
    let problem = Problem { oracle: Oracle(&lagrangian), geometry: &geometry };
    let mut z = lagrangian.join(x, &[]);
    geometry.project(&mut z);

    let mut findings = not_finite(problem, &z);
    if findings.is_empty() {
        let site = Site::new(problem, &z)?;
        findings.extend(site.steep.iter().cloned());
        findings.extend(null::find(&site));
        findings.extend(scaling::find(&site));
        findings.extend(residuals(&site));
    }
    // Multipliers are no variables of the user's, and their rows are the constraints.
    let n = x.len();
    for finding in &mut findings {
        finding.variables.retain(|&j| j < n);
        for i in finding.rows.iter_mut().filter(|i| **i >= n) {
            *i = n + lagrangian.sides().owner(*i - n);
        }
    }
    findings.retain(|finding| !(finding.rows.is_empty() && finding.variables.is_empty()));
    Ok(Diagnosis { findings, dim: n })
}

/// The rows that are not finite at z: those that are at other points too, and the rest.
fn not_finite(problem: Problem, z: &[f64]) -> Vec<Finding> {
    let mut f = vec![0.0; z.len()];
    problem.oracle.value(z, &mut f);
    let rows = Vec::from_iter((0..z.len()).filter(|&i| !f[i].is_finite()));
    let is_ever_finite = if rows.is_empty() { Vec::new() } else { problem.finite_elsewhere(z) };
    let (here, always) = rows.into_iter().partition(|&i| is_ever_finite[i]);
    let both = [
        Finding::of_rows(Symptom::NeverFinite, always),
        Finding::of_rows(Symptom::NotFinite, here),
    ];
    both.into_iter().flatten().collect()
}

/// The rows that do not hold: first those of variables that can move, by their share of their terms.
fn residuals(site: &Site) -> impl Iterator<Item = Finding> {
    let Site { point, sizes, problem, .. } = site;
    let is_fixed = |i: usize| problem.geometry.lower[i] == problem.geometry.upper[i];
    [(Symptom::Residual, &point.v, false), (Symptom::FixedRow, &point.f, true)]
        .into_iter()
        .filter_map(move |(symptom, values, fixed)| {
            let share = |i: usize| values[i].abs() / sizes[i];
            let mut rows = Vec::from_iter(
                (0..values.len()).filter(|&i| is_fixed(i) == fixed && share(i) > HOLDS),
            );
            rows.sort_by(|&i, &j| share(j).total_cmp(&share(i)));
            rows.truncate(if fixed { usize::MAX } else { LARGEST });
            let values = rows.iter().map(|&i| values[i]).collect();
            Some(Finding { values, ..Finding::of_rows(symptom, rows)? })
        })
}
