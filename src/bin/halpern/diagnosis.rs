//! The library's diagnosis, with the names of the file.

use halpern::{Bounds, Error, diagnose};

use super::nl::{Model, Names};
use super::recover::System;

/// The report at these values of the file's variables, and whether it has found nothing.
pub fn report(
    model: &mut Model,
    system: &System,
    values: &[f64],
    (rows, variables): (&Names, &Names),
) -> Result<(String, bool), Error> {
    let is_square = system.imbalance.is_none();
    let pairing = if is_square { system.pair_by_slopes(model)? } else { system.pair_in_order() };
    let (operator, row_of) = system.padded(model, &pairing)?;
    let (n, all) = (system.unknowns.len(), row_of.len());
    let (mut x, mut lower, mut upper) =
        (vec![0.0; all], vec![f64::NEG_INFINITY; all], vec![f64::INFINITY; all]);
    for (j, unknown) in system.unknowns.iter().enumerate() {
        x[j] = values[unknown.variable];
        // An equation must hold at a bound too.
        if pairing.0[j].is_none() || unknown.bounds.is_point() {
            (lower[j], upper[j]) = (unknown.bounds.lower, unknown.bounds.upper);
        }
    }
    let mut found = diagnose(&operator, &Bounds::new(&lower, &upper)?, &x)?;
    for finding in &mut found.findings {
        let mut is_own = finding
            .rows
            .iter()
            .map(|&i| row_of[i].is_some())
            .chain(finding.variables.iter().map(|&j| j < n));
        finding.values.retain(|_| is_own.next().unwrap_or(false));
        finding.rows.retain(|&i| row_of[i].is_some());
        finding.variables.retain(|&j| j < n);
    }
    found.findings.retain(|finding| finding.rows.len() + finding.variables.len() > 0);
    let row = |i: usize| row_of[i].map(|i| rows.shown(i)).unwrap_or_default();
    let text = found.report(&row, &|j| variables.shown(system.unknowns[j].variable));
    Ok((text, found.findings.is_empty()))
}
