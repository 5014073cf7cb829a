//! The check of the derivatives at the start, with the names of the file.

use halpern::{Error, check_derivatives_on};

use super::nl::{Model, Names};
use super::options::Options;
use super::recover::System;
use super::search;

/// The most disagreements that are listed.
const WORST: usize = 10;

/// Prints the result for the derivatives that steps of the order use, and says whether they all agree.
pub fn derivatives(
    model: &mut Model,
    system: &System,
    options: &Options,
    (rows, variables): (&Names, &Names),
) -> Result<bool, Error> {
    let (pairing, order) = (system.pair_in_order(), options.order.unwrap_or(2).max(2) - 1);
    let (operator, set) = (system.operator(model, &pairing)?, search::set(system, |_| false)?);
    let row = |j: usize| system.row_of(&pairing, j).map_or("a row".into(), |i| rows.shown(i));
    let check = match check_derivatives_on(&operator, &set, &system.start(), order) {
        Err(Error::NotFinite { component, .. }) => {
            options.print(format_args!(
                "Derivative check failed: {} is not finite at the start.",
                row(component)
            ));
            return Ok(false);
        }
        check => check?,
    };
    let verdict = if check.passed() { "passed" } else { "failed" };
    options.print(format_args!("Derivative check {verdict}, up to order {order} at the start."));
    for fault in check.worst().iter().filter(|comparison| !comparison.agrees()).take(WORST) {
        let names = fault.index.iter().map(|&j| variables.shown(system.unknowns[j].variable));
        let along = Vec::from_iter(names).join(" and ");
        options.print(format_args!(
            "  {} in {}: the derivative is {:.6e}, and differences give {:.6e}",
            row(fault.component),
            if along.is_empty() { "a random direction" } else { &along },
            fault.derivative,
            fault.difference
        ));
    }
    Ok(check.passed())
}
