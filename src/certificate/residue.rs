//! Constants that are only the rounding residue of data, such as a limit of 10⁻¹⁷ that was meant as 0.
//!
//! Where bounds hold all the variables of such a row at 0, its constant is its only term, and no
//! relative test can pass it. It is excused if moving those bounds would make it up, by so little that
//! no other row of those variables could tell. This is a local form of the second category of Arioli,
//! Demmel and Duff (1989).

use super::backward::{LEAST_SIZE, MARGIN, NOISE, Rows};
use super::probe::{Prober, Tools};
use super::verdict::Refusal;
use crate::linalg::Jacobian;
use crate::problem::Point;
use crate::sets::Geometry;

/// The share of their terms by which the other rows may change. Data lose a few digits on their way.
const MOVE: f64 = 1e-13;

/// Refuses the point unless every row whose backward error is above `bound` is of this kind. Those then get
/// sizes beside which they are rounding error.
pub(super) fn excuse(
    prober: &mut Prober,
    tools: &mut Tools,
    at: &Point,
    rows: &mut Rows,
    bound: f64,
) -> Result<(), Refusal> {
    let refusal = Err(Refusal::BackwardError(rows.backward_error()));
    let ratio = |i: usize| rows.residual[i].abs() / rows.size[i];
    let failing = rows.free().filter(|&i| ratio(i) > bound);
    if failing.clone().any(|i| ratio(i) <= 0.5)
        || rows.free().all(|i| ratio(i) > bound)
        || tools.local.is_matrix_free()
    {
        return refusal;
    }
    let failing = Vec::from_iter(failing);
    tools.differentiate(prober, &at.x)?;
    if !can_be_made_up(&failing, tools.local.jacobian(), prober.problem.geometry, at, rows) {
        return refusal;
    }
    failing.iter().for_each(|&i| rows.size[i] = 2.0 * rows.residual[i].abs() / (MARGIN * NOISE));
    Ok(())
}

fn can_be_made_up(
    failing: &[usize],
    jacobian: Jacobian,
    set: &Geometry,
    at: &Point,
    rows: &Rows,
) -> bool {
    let sizes = &rows.terms.size;
    // The variables of the failing rows may have grown because those rows fail, so they do not count.
    let (n, mut others) = (sizes.len(), at.x.clone());
    failing.iter().for_each(|&i| others[i] = 0.0);
    let sizes = jacobian.sizes(&others).into_iter().zip(sizes).map(|(a, &b)| a.min(b));
    let mut weights = Vec::from_iter(sizes.map(|s| if s > LEAST_SIZE { s.recip() } else { 0.0 }));
    failing.iter().for_each(|&i| weights[i] = 0.0);
    // How finely all the other rows resolve each variable. One of them must be an equation.
    let (mut resolution, mut by_equations) = (vec![0.0; n], vec![0.0; n]);
    jacobian.apply_abs_transposed(&weights, &mut resolution);
    (0..n).filter(|&i| rows.is_held(i)).for_each(|i| weights[i] = 0.0);
    jacobian.apply_abs_transposed(&weights, &mut by_equations);
    let movable =
        |j: usize| [set.lower[j], set.upper[j]].contains(&at.x[j]) && by_equations[j] > 0.0;
    let mut moves =
        Vec::from_iter((0..n).map(|j| if movable(j) { MOVE / resolution[j] } else { 0.0 }));
    failing.iter().for_each(|&i| moves[i] = 0.0);
    let room = jacobian.sizes(&moves);
    failing.iter().all(|&i| rows.residual[i].abs() <= room[i])
}
