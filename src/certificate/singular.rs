//! The singular case: the Jacobian leaves some direction undetermined, or does not hold over Newton's correction.
//!
//! 1. A residual beyond rounding must yield to Gauss-Newton steps that shrink (`gauss_newton.rs`).
//! 2. A row whose slopes promise a change that F does not show determines nothing (`slopes.rs`).
//! 3. Back along the undetermined part of x − x₀, F must stay level or grow as it does from a root (`retreat.rs`).
//! 4. If it stays level, that part is drift, and is taken back (`drift.rs`).

use super::backward::{MARGIN, NOISE, Standard};
use super::damped::{Damped, NEGLIGIBLE};
use super::departure::{Departure, Move};
use super::drift::{Drift, Outcome};
use super::gauss_newton::{self, Ending};
use super::probe::{Prober, Sample, Tools};
use super::retreat::Retreat;
use super::slopes::{self, Slopes};
use super::verdict::{Ray, Refusal};
use crate::linalg::vector::{axpy, difference, max_abs, norm_of, sum_and_size};

pub(super) enum Finding {
    /// With the estimate of its error.
    Solution(Sample, f64),
    /// A point with much smaller terms, to be examined in the place of the first.
    Smaller(Sample),
}

/// Examines a point with a small residual, whose Jacobian is in `tools`. If it is not `in_doubt` it is a solution
/// already, and only its accuracy and its drift are of interest.
pub(super) fn examine(
    prober: &mut Prober,
    tools: &mut Tools,
    given: Sample,
    standard: Standard,
    was_in_doubt: bool,
) -> Result<Finding, Refusal> {
    let is_consistent = given.is_consistent(prober, tools, standard);
    // In a linear F nothing fades.
    let in_doubt = was_in_doubt && !(is_consistent && tools.local.is_linear());
    let (mut at, mut damped) = (given.clone(), Damped::new(prober, tools, &given, &[])?);

    let (mut ending, mut slopes) = (Ending::Converged, Slopes::default());
    if in_doubt {
        ending = gauss_newton::converge(prober, tools, &mut at, &mut damped)?;
        slopes = slopes::check(prober, tools, &at, &damped)?;
        let is_inconsistent = ending == Ending::Stalled && !is_consistent;
        if is_inconsistent || ending != Ending::Converged && !slopes.false_rows.is_empty() {
            return Err(Refusal::FalseTerms);
        }
        if !slopes.false_rows.is_empty() {
            damped = Damped::new(prober, tools, &at, &slopes.false_rows)?;
        }
    }
    let own = prober.variables();
    let mut estimate = match ending {
        Ending::Converged if damped.slope_error > 0.0 && slopes.is_curved => f64::INFINITY,
        Ending::Converged => damped.slope_error * max_abs(&damped.unit[..own]),
        Ending::Contracting(distance) => distance,
        Ending::Stalled | Ending::Diverging => f64::INFINITY,
    };
    let correction =
        slopes.correction.map_or_else(|| damped.error_correction(tools, &at, 0), Ok)?;
    estimate = estimate.max(MARGIN * max_abs(&correction[..own]));

    let null = damped.null_vector(tools)?;
    let mut retreat = Retreat::new(prober, tools, &at, &damped, in_doubt);
    let is_singular = damped.length(&null) > NEGLIGIBLE;
    if !is_singular || ending != Ending::Converged {
        retreat.whole_way(prober, tools)?;
    }
    if is_singular {
        let way = damped.null_part(tools, &difference(&at.point.x, prober.start))?;
        if let Some(share) = soft_mode(tools, &at, &way).filter(|_| at.meets(standard)) {
            let estimate = estimate.max(share? * max_abs(&way));
            return Ok(Finding::Solution(at, estimate));
        }
        let is_level = retreat.along(prober, tools, &way, &null);
        let is_free = damped.length(&null[..own]) > NEGLIGIBLE;
        if is_free {
            let is_root = matches!(is_level, Ok(false)) || damped.length(&way) <= NEGLIGIBLE;
            let root = if is_root {
                distance_to_root(prober, tools, &at, &damped, &null)?
            } else {
                f64::INFINITY
            };
            estimate = estimate.max(root);
        }
        let drift = Drift { way, is_level: matches!(is_level, Ok(true)), is_consistent };
        match drift.take_back(prober, tools, &at, &damped, standard)? {
            Outcome::Smaller(y) => return Ok(Finding::Smaller(y)),
            Outcome::Inflated(y) if was_in_doubt => {
                return Err(is_level.err().unwrap_or(Refusal::Inflated(y)));
            }
            Outcome::Nearer(y) => at = y,
            Outcome::Inflated(_) | Outcome::Stays => {}
        }
        is_level?;
    }

    if at.meets(standard) {
        return Ok(Finding::Solution(at, estimate));
    }
    // Steps may spoil a row whose terms all vanish. What they have shown holds for the given point only if it is near.
    let moved = difference(&at.point.x, &given.point.x);
    if damped.length(&moved) > NEGLIGIBLE {
        return Err(Refusal::NoContraction(Ray { from: given.point.x, through: at.point.x }));
    }
    Ok(Finding::Solution(given, estimate + max_abs(&moved)))
}

/// The softest modes of a beam lie below the damping, and move no row by much more than its rounding error. But those
/// errors cancel in the work that the load does along them. If that work is clear, the `way` is no drift, and this is
/// its relative error, provided that the residual does no such work.
fn soft_mode(
    tools: &Tools,
    Sample { point, rows }: &Sample,
    way: &[f64],
) -> Option<Result<f64, Refusal>> {
    let jacobian = tools.local.jacobian();
    let is_elastic = tools.local.is_linear() && jacobian.is_symmetric();
    (is_elastic && rows.backward_error() <= MARGIN * NOISE).then_some(())?;
    let (mut x, mut load) = (vec![0.0; way.len()], way.to_vec());
    rows.free().for_each(|j| x[j] = point.x[j]);
    jacobian.apply(&x, &mut load);
    let terms = rows.free().map(|i| way[i] * load[i]);
    let (work, total) = sum_and_size(terms);
    let error = 2.0 * norm_of(rows.free().map(|i| way[i] * rows.error(i)));
    let left = rows.free().map(|i| way[i] * rows.residual[i]).sum::<f64>().abs();
    let share = if MARGIN * left <= error { Ok(error / work) } else { Err(Refusal::SoftMode) };
    (work > error && MARGIN * MARGIN * work > total).then_some(share)
}

/// The distance to a multiple root, or infinity if the solution is not isolated. On both sides in the `null`
/// direction, the Jacobian of an isolated root is regular, and Newton's correction leads back.
fn distance_to_root(
    prober: &mut Prober,
    tools: &mut Tools,
    at: &Sample,
    damped: &Damped,
    null: &[f64],
) -> Result<f64, Refusal> {
    let step = Move::Null((2.0 * MARGIN * damped.length(null)).recip(), null);
    let mut sides = Vec::new();
    for step in [step, step.reversed()] {
        sides.extend(Departure::new(prober, tools, at, damped, step)?);
    }
    sides.retain(|near| near.end.point.x != at.point.x);
    let mut distance = None;
    for near in sides {
        if near.grown(at).next().is_none() {
            return Ok(f64::INFINITY);
        }
        let there = Damped::anew(prober, tools, &near.end)?;
        let (null, h) =
            (there.null_vector(tools)?, there.correction(tools, &near.end.rows.residual)?);
        // At a root of infinite slope the correction overshoots.
        let mut left = difference(&near.end.point.x, &at.point.x);
        let moved = there.length(&left);
        axpy(-(moved / there.length(&h)).min(1.0), &h, &mut left);
        let leads_back = there.length(&left) <= (1.0 - MARGIN.recip()) * moved;
        if !leads_back || there.length(&null[..prober.variables()]) > NEGLIGIBLE {
            return Ok(f64::INFINITY);
        }
        distance = Some(near.distance_to_root(tools, at).max(distance.unwrap_or(0.0)));
    }
    Ok(distance.unwrap_or(f64::INFINITY))
}
