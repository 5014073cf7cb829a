//! The rules that arguments share. Each failure names the argument, its value and the rule.

use crate::error::Error;
use crate::linalg::vector::first_not_finite;

pub(crate) fn check_finite(name: &str, values: &[f64]) -> Result<(), Error> {
    first_not_finite(values).map_or(Ok(()), |i| {
        Err(Error::invalid(format!("{name}[{i}]"), format!("is {}, but must be finite", values[i])))
    })
}

pub(crate) fn check_positive(name: &str, value: f64) -> Result<(), Error> {
    if value > 0.0 && value.is_finite() {
        return Ok(());
    }
    Err(Error::invalid(name, format!("is {value}, but must be positive and finite")))
}

pub(crate) fn check_nonnegative(name: &str, value: f64) -> Result<(), Error> {
    if (0.0..f64::INFINITY).contains(&value) {
        return Ok(());
    }
    Err(Error::invalid(name, format!("is {value}, but must be finite and ≥ 0")))
}

pub(crate) fn check_order(order: usize, highest: usize) -> Result<(), Error> {
    if (1..=highest).contains(&order) {
        return Ok(());
    }
    Err(Error::invalid("order", format!("is {order}, but must be from 1 to {highest}")))
}

pub(crate) fn check_length(
    name: &str,
    len: usize,
    expected: usize,
    other: &str,
) -> Result<(), Error> {
    if len == expected {
        return Ok(());
    }
    Err(Error::invalid(
        name,
        format!("has length {len}, but must have length {expected} to match {other}"),
    ))
}

pub(crate) fn check_entries(
    entries: &[(usize, usize, f64)],
    rows: usize,
    columns: usize,
) -> Result<(), Error> {
    let fault = entries.iter().position(|&(i, j, v)| i >= rows || j >= columns || !v.is_finite());
    fault.map_or(Ok(()), |k| {
        let rule = format!("a row below {rows}, a column below {columns} and a finite value");
        Err(Error::invalid(
            format!("entries[{k}]"),
            format!("is {:?}, but must have {rule}", entries[k]),
        ))
    })
}

/// Checks that every range `lower[i] ≤ · ≤ upper[i]` holds a number.
pub(crate) fn check_ranges(names: [&str; 2], lower: &[f64], upper: &[f64]) -> Result<(), Error> {
    let [low, high] = names;
    check_length(high, upper.len(), lower.len(), low)?;
    for (i, (&l, &u)) in lower.iter().zip(upper).enumerate() {
        if !(l <= u && l < f64::INFINITY && u > f64::NEG_INFINITY) {
            let problem = format!(
                "is {l} and {high}[{i}] is {u}, which leaves the set empty; bounds must not be \
                 NaN, and need {low} ≤ {high} with a finite number between them"
            );
            return Err(Error::invalid(format!("{low}[{i}]"), problem));
        }
    }
    Ok(())
}
