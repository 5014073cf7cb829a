//! Gives the library the slopes from which it matches equations with variables.

use halpern::Error;
use halpern::internal::{irregular, match_equations};

use super::super::nl::Model;
use super::{System, Unknown, nodes};

/// The share of its size by which the start moves, so that no slope is 0 by accident.
const NUDGE: f64 = 1e-3;

/// For as many unpaired unknowns as it can, an equation and its sign.
pub fn pair(system: &System, model: &Model) -> Result<Vec<Option<(usize, f64)>>, Error> {
    let unknowns = &system.unknowns;
    // Output j is the function of a paired unknown j, and the equations follow.
    let functions =
        unknowns.iter().map(|u| u.pair.map_or(halpern::graph::Node::ZERO, |pair| pair.1));
    let outputs = Vec::from_iter(functions.chain(system.equations.iter().map(|e| e.node)));
    let near = Vec::from_iter(unknowns.iter().enumerate().map(nudged));
    let mut slopes = model.builder.graph(&nodes(unknowns), &[], &outputs)?.direct_slopes(&near)?;
    slopes.retain(|entry| entry.2.is_normal() && !unknowns[entry.1].bounds.is_point());

    slopes.retain(|entry| unknowns.get(entry.0).is_none_or(|unknown| !unknown.bounds.is_point()));
    let is_paired = Vec::from_iter(unknowns.iter().map(|unknown| unknown.pair.is_some()));
    Ok(match_equations(&slopes, &is_paired, system.equations.len()))
}

pub fn nudged((j, unknown): (usize, &Unknown)) -> f64 {
    let step = NUDGE
        * irregular(j, 0).abs()
        * if unknown.start == 0.0 { 1.0 } else { unknown.start.abs() };
    let (bounds, start) = (unknown.bounds, unknown.start);
    let step = step.min((bounds.upper - bounds.lower) / 2.0);
    if start + step < bounds.upper { start + step } else { bounds.nearest(start - step) }
}
