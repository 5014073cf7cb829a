//! A degenerate solution: some variable is at a bound that exerts no force.
//!
//! The other cases let it move and keep its row at 0. But solutions may also lie where it stays and its row grows.

use super::backward::{MARGIN, Rows};
use super::damped::{Damped, NEGLIGIBLE};
use super::probe::{Prober, Sample, Tools};
use super::verdict::Refusal;
use crate::problem::Point;

/// Whether such a ray of solutions starts at the point, by the Jacobian in `tools`.
pub(super) fn starts_a_ray(
    prober: &Prober,
    tools: &mut Tools,
    point: &Point,
    rows: &Rows,
) -> Result<bool, Refusal> {
    let set = prober.problem.geometry;
    let sides = point.x.iter().zip(&set.lower).zip(&set.upper).zip(&rows.size);
    let is_weak = sides.map(|(((x, l), u), size)| ((x == l) | (x == u)) & !size.is_infinite());
    let weak = is_weak.clone().enumerate().filter_map(|(i, is_weak)| is_weak.then_some(i));
    // A regular Hessian of a convex function stays regular when variables are fixed.
    if !is_weak.fold(false, |any, is_weak| any | is_weak) || tools.local.jacobian().is_symmetric() {
        return Ok(false);
    }
    let mut at = Sample { point: point.clone(), rows: rows.clone() };
    weak.clone().for_each(|i| at.rows.size[i] = f64::INFINITY);
    (tools.factored, *tools.overwritten) = (None, true);
    let damped = Damped::new(prober, tools, &at, &[])?;
    let null = damped.null_vector(tools)?;
    let (mut forces, jacobian) = (null.clone(), tools.local.jacobian());
    jacobian.apply(&null, &mut forces);
    let sizes = jacobian.sizes(&damped.unit);
    let presses = |side: f64, i: usize| {
        let outwards = if point.x[i] == set.lower[i] { forces[i] } else { -forces[i] };
        side * outwards >= -NEGLIGIBLE / MARGIN * sizes[i]
    };
    Ok(damped.length(&null[..prober.variables()]) > NEGLIGIBLE
        && [1.0, -1.0].into_iter().any(|side| weak.clone().all(|i| presses(side, i))))
}
