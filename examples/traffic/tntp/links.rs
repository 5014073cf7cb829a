//! The network file: one link a line.

use std::path::Path;

use super::syntax::{FIRST_THROUGH, LINKS, NODES, Piece, ZONES, sections};
use super::{Error, Factors, MAX_COUNT, file_error};
use crate::network::{Link, Network};

/// The places of the columns that make the charge, counted from 0.
const LENGTH: usize = 3;
const TOLL: usize = 8;

/// The network, and the number of links whose toll is ignored although it is not 0.
pub fn parse_network(file: &Path, text: &str, factors: Factors) -> Result<(Network, usize), Error> {
    let (metadata, lines) = sections(file, text)?;
    let count = |key: &str, most: usize| match metadata.get(key) {
        Some(value) => value.whole(&format!("<{key}>"), most),
        None => Err(file_error(
            file,
            format!("has no <{key}> line above its data: add it, if this is the network file"),
        )),
    };
    let nodes = count(NODES, MAX_COUNT)?;
    let stated = count(LINKS, MAX_COUNT)?;
    let zones = count(ZONES, nodes)?;
    let first_through_node = count(FIRST_THROUGH, nodes + 1)? - 1;

    let (mut links, mut width, mut tolls) = (Vec::new(), None, 0);
    for line in lines {
        let row = line.text.trim_end_matches(|c: char| c == ';' || c.is_whitespace());
        if row.contains(';') {
            return Err(line.expected(
                "one link, with blanks or tabs between its numbers and `;` only at its end",
            ));
        }
        let columns: Vec<Piece> =
            row.split_whitespace().take(64).map(|text| line.part(text)).collect();
        let link = parse_link(line, &columns, nodes)?;
        // A missing or split number would shift the columns after it, unnoticed.
        let (first_line, width) = *width.get_or_insert((line.line, columns.len()));
        if columns.len() != width {
            let found = columns.len();
            return Err(line.error(format!("has {found} columns, but line {first_line} has {width}: give every link the same columns")));
        }
        if links.len() == stated {
            return Err(line
                .error(format!("more links than the {stated} of <{LINKS}>: correct that count")));
        }
        tolls += usize::from(columns.get(TOLL).is_some_and(|toll| toll.text.parse() != Ok(0.0)));
        links.push(Link { charge: parse_charge(line, &columns, factors)?, ..link });
    }
    if links.len() < stated {
        let found = links.len();
        return Err(metadata[LINKS].error(format!("<{LINKS}> is {stated}, but the file has {found}: correct it, or restore the missing lines")));
    }
    let ignored_tolls = if factors.toll.unwrap_or(0.0) == 0.0 { tolls } else { 0 };
    Ok((Network { nodes, zones, first_through_node, links }, ignored_tolls))
}

/// A column is read only if its factor is positive.
fn parse_charge(line: Piece, columns: &[Piece], factors: Factors) -> Result<f64, Error> {
    let mut charge = 0.0;
    for (factor, place, name) in
        [(factors.toll, TOLL, "the toll"), (factors.distance, LENGTH, "the length")]
    {
        let Some(factor) = factor.filter(|&factor| factor > 0.0) else { continue };
        let missing =
            || format!("has no column {} for {name}: add it, or set its factor to 0", place + 1);
        charge += factor * columns.get(place).ok_or_else(|| line.error(missing()))?.amount(name)?;
    }
    if charge.is_infinite() {
        return Err(line.error("the cost overflows: check the toll, the length and their factors"));
    }
    Ok(charge)
}

fn parse_link(line: Piece, columns: &[Piece], nodes: usize) -> Result<Link, Error> {
    // The length and the later columns (speed, toll, type) do not enter the travel time.
    let [tail, head, capacity, _length, time, b, power, ..] = columns else {
        return Err(
            line.expected("a link: tail, head, capacity, length, free-flow time, B and power")
        );
    };
    let link = Link {
        tail: tail.whole("the tail node", nodes)? - 1,
        head: head.whole("the head node", nodes)? - 1,
        capacity: capacity.amount("the capacity")?,
        free_flow_time: time.amount("the free-flow time")?,
        b: b.amount("B")?,
        power: power.amount("the power")?,
        charge: 0.0,
    };
    if link.capacity == 0.0 && !link.is_constant() {
        return Err(
            line.error("the capacity is 0: make it positive, or set B to 0 for a constant time")
        );
    }
    Ok(link)
}
