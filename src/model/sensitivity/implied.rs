//! Bounds that the rest of the set implies, such as x ≤ 1 beside x ≥ 0 and Σx ≤ 1.
//!
//! Such a bound can be met, and share a multiplier with the row, although the solution is smooth. The set is the same
//! without it.

use std::ops::Range;
use std::time::Instant;

use crate::methods::{self, Caller, Workspace};
use crate::problem::Problem;
use crate::sets::{Constraints, Geometry};
use crate::{Settings, Solution};

/// Removes each bound that one linear row and the remaining bounds imply, and says whether there was any.
pub(super) fn remove(geometry: &mut Geometry, constraints: &[(Range<usize>, Constraints)]) -> bool {
    let (Geometry { lower, upper, .. }, mut is_changed) = (geometry, false);
    for (range, constraints) in constraints {
        let Constraints::Linear(rows) = constraints else { continue };
        let sides = |i: usize| [(i, 1.0, rows.upper[i]), (i, -1.0, -rows.lower[i])];
        for (i, sign, limit) in (0..rows.lower.len()).flat_map(sides) {
            let row = rows.matrix.row(i).filter(|entry| entry.1 != 0.0);
            let row = row.map(|(j, a)| (range.start + j, sign * a));
            let least: f64 = row.clone().map(|(j, a)| (a * lower[j]).min(a * upper[j])).sum();
            // With the others at their best, a term can grow by this much.
            let slack = limit - least;
            for (j, a) in row.filter(|_| slack.is_finite()) {
                let width = upper[j] - lower[j];
                if width.is_finite() && width > 0.0 && a.abs() * width >= slack {
                    *(if a > 0.0 { &mut upper[j] } else { &mut lower[j] }) = a * f64::INFINITY;
                    is_changed = true;
                }
            }
        }
    }
    is_changed
}

/// The solution again from z, with the multipliers that the rows have without those bounds.
pub(super) fn solve_again(problem: Problem, z: &[f64], variables: usize) -> Option<Solution> {
    let settings = &Settings::default();
    let caller =
        Caller { settings, callback: None, cost: None, variables, started: Instant::now() };
    methods::run(problem, z, caller, &mut Workspace::default()).ok()
}
