//! Newton's iteration from a singular point, whose corrections shrink only if a root is near.
//!
//! No ray shows an asymptote that rows make together: xy = 1 and y = 0 each have roots, and both nearly hold
//! far out on a curve. But there each correction moves x on by as much as the last.

use super::newton::Linearisation;
use super::rows::{CLEAR, LEAST_SIZE, NOISE, Rows};
use super::slack::MARGIN;
use super::{BACKWARD_ERROR, Case};

/// The corrections that are judged together, unless the residual sinks into rounding first.
const STEPS: usize = 5;
/// A move is below this share of the one before. At a root of multiplicity m it is 1 − 1/m, which allows m up to
/// 13 with room to spare.
const SHRUNK: f64 = 0.95;
/// From a backward error this large, which a tolerance allows, the first corrections may be erratic. Up to `PATIENCE`
/// are then taken, until they converge faster than linearly.
const ROUGH: f64 = 1e-3;
const PATIENCE: usize = 40;

/// Whether the iteration settles. If it has `to_arrive`, it must go on doing so until it has the backward error of a
/// solution. It replaces the Jacobian, and so comes last.
pub(super) fn settles(case: &mut Case, linear: &mut Linearisation, to_arrive: bool) -> bool {
    let (start, rows, n) = (&case.point.x, case.rows, case.point.x.len());
    let (mut at, blind) = (case.point.clone(), case.blind.clone());
    let (mut moves, mut before, mut first) = (vec![[0.0; STEPS]; n], Vec::new(), None);
    for step in 0..PATIENCE {
        // A correction may bring a variable to its bound, or free it.
        let is_held = |i: usize| match rows.is_held(i) {
            true => step == 0 || at.v[i].abs() <= CLEAR * NOISE * case.terms.size[i],
            false => at.v[i] == 0.0 && at.f[i] != 0.0 && at.x[i] != start[i],
        };
        let held = Vec::from_iter((0..n).map(is_held));
        // Only what is clear of rounding is corrected, which a singular Jacobian would magnify.
        let left = case.corrected(&at);
        let clear = |i: usize| match left[i] {
            _ if held[i] || blind[i] => 0.0,
            _ if rows.is_held(i) => at.v[i],
            response if rows.is_clear(i, response) => response,
            _ => 0.0,
        };
        let residual = Vec::from_iter((0..n).map(clear));
        if residual.iter().all(|&r| r == 0.0) {
            return step < STEPS || to_arrive || moves.iter().all(collapse);
        } else if step == 0 {
            linear.load_without_blur();
        } else if !linear.move_to(case, &at) {
            return false;
        }
        linear.hold(&held);
        let Some(h) = linear.solve(&residual) else { return false };
        // Slopes fade along an asymptote, until the shift alone makes corrections shrink.
        if step >= STEPS && linear.is_damped(&h, &residual) {
            return false;
        }
        let next = case.probe(|i| at.x[i] - if blind[i] { 0.0 } else { h[i] });
        let length = linear.scale.distance(&next.x, &at.x);
        if !next.is_finite() || length > CLEAR * *first.get_or_insert(length) {
            return false;
        }
        for (j, moves) in moves.iter_mut().enumerate() {
            let moved = Some(next.x[j] - at.x[j]);
            moves.rotate_left(1);
            moves[STEPS - 1] =
                moved.filter(|d| d.abs() > CLEAR * CLEAR * NOISE * at.x[j].abs()).unwrap_or(0.0);
        }
        if step + 1 >= STEPS {
            let slows = if step < STEPS || to_arrive { shrink } else { collapse };
            let is_there = (0..n).all(|i| residual[i].abs() <= BACKWARD_ERROR * rows.size[i]);
            if moves.iter().all(slows) && gains(rows, start, &moves, &before, &residual) {
                if is_there || !to_arrive || step + 1 == PATIENCE {
                    return true;
                }
            } else if case.tolerance.is_none() || rows.backward_error() < ROUGH {
                return false;
            }
        }
        (at, before) = (next, residual);
    }
    false
}

/// Whether the moves of a variable shrink at the end. Errors of the slopes may cut the last one short, so they must
/// also have shrunk before.
fn shrink(moves: &[f64; STEPS]) -> bool {
    let mut shrunk = moves.windows(2).rev().map(|two| two[1].abs() <= SHRUNK * two[0].abs());
    shrunk.next() == Some(true) && shrunk.any(|shrunk| shrunk)
}

/// Whether each of the last two moves is at most half of the one before.
fn collapse(moves: &[f64; STEPS]) -> bool {
    moves[STEPS - 3..].windows(2).all(|two| 2.0 * two[1].abs() <= two[0].abs())
}

/// Moves also shrink where a row is stuck, and on the way back after a step that went too far. This rules both out, by
/// the last two residuals.
fn gains(rows: &Rows, start: &[f64], moves: &[[f64; STEPS]], before: &[f64], last: &[f64]) -> bool {
    let n = last.len();
    let falls = |i: usize| {
        let level = (2.0 * rows.error(i) + MARGIN * NOISE * rows.size[i]).min(ROUGH * rows.size[i]);
        last[i].abs() <= level.max(SHRUNK * before[i].abs()).min(rows.size[i])
    };
    let share = |&j: &usize| moves[j][STEPS - 1].abs() / start[j].abs().max(LEAST_SIZE);
    let lead = (0..n).max_by(|i, j| share(i).total_cmp(&share(j))).unwrap_or(0);
    let turns = |two: &[f64]| two[0] != 0.0 && two[1] / two[0] < -CLEAR.recip();
    let is_worse = (0..n).any(|i| last[i].abs() > 2.0 * rows.error(i));
    (0..n).all(falls) && !(is_worse && moves[lead].windows(2).any(turns))
}
