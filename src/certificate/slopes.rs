//! Whether F keeps its slopes over a move that is large beside its errors.
//!
//! It does not at a root of infinite slope, nor on a tail that is narrower than the rounding of x. Such a slope times
//! |x| passes for a term of its row, and so excuses too much.

use super::backward::MARGIN;
use super::damped::Damped;
use super::probe::{Prober, Sample, Tools};
use super::verdict::Refusal;
use crate::linalg::vector::difference;

/// The move is the correction for this multiple of the errors.
const MULTIPLE: f64 = 1e6;
/// Slopes are false if F shows less than this share of the change that they promise.
const SHOWN: f64 = 1e-2;

#[derive(Default)]
pub(super) struct Slopes {
    /// In order.
    pub false_rows: Vec<usize>,
    /// Whether some row misses that change by a quarter.
    pub is_curved: bool,
    /// The first correction for the errors, if no row is false.
    pub correction: Option<Vec<f64>>,
}

pub(super) fn check(
    prober: &mut Prober,
    tools: &mut Tools,
    at: &Sample,
    damped: &Damped,
) -> Result<Slopes, Refusal> {
    let (Sample { point, rows }, mut is_curved) = (at, false);
    let (mut false_rows, mut first) = (Vec::from_iter(rows.free()), None);
    // A kink may cancel a change by chance, so a row must fail in two directions.
    for seed in 0..2 {
        let h = damped.error_correction(tools, at, seed)?;
        let (mut promised, mut fails) = (h.clone(), vec![false; h.len()]);
        for t in [MULTIPLE, -MULTIPLE] {
            let y = prober.point_at(|j| point.x[j] + t * h[j])?;
            tools.local.jacobian().apply(&difference(&y.x, &point.x), &mut promised);
            for i in rows.free() {
                let (shown, least) = (y.f[i] - point.f[i], SHOWN * promised[i].abs());
                fails[i] |= shown.abs() < least && least > MARGIN * rows.error(i);
                is_curved |= 4.0 * (shown - promised[i]).abs()
                    > promised[i].abs().max(MULTIPLE * rows.error(i));
            }
        }
        first.get_or_insert(h);
        false_rows.retain(|&i| fails[i]);
        if false_rows.is_empty() {
            break;
        }
    }
    Ok(Slopes { correction: first.filter(|_| false_rows.is_empty()), false_rows, is_curved })
}
