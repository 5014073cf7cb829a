//! Reads road networks and trip tables in the TNTP format of Transportation Networks for Research.
//!
//! A file is `<KEY> value` lines followed by data, and `~` starts a comment. Files count nodes
//! from 1; everything returned here counts them from 0.

mod factors;
mod links;
mod syntax;
#[cfg(test)]
mod tests;
mod text;
mod trips;

use std::path::{Path, PathBuf};

use crate::network::{Network, Trip};
pub use factors::Factors;
use links::parse_network;
use syntax::sections;
use text::read_text;
use trips::parse_trips;

/// The limit on each of nodes, links and entries of a trip table.
const MAX_COUNT: usize = 20_000_000;

/// What is wrong with a file, and where.
#[derive(Debug, thiserror::Error)]
#[error("{}{}: {message}", file.display(), line.map_or(String::new(), |line| format!(", line {line}")))]
pub struct Error {
    file: PathBuf,
    line: Option<usize>,
    message: String,
}

/// What a pair of files holds.
#[derive(Debug)]
pub struct Input {
    pub network: Network,
    /// Sorted by origin and destination. Trips that load no link, with no demand or within one
    /// zone, are left out.
    pub trips: Vec<Trip>,
    /// Those that made the charges of the links.
    pub factors: Factors,
    /// The number of links with a toll that does not enter their cost.
    pub ignored_tolls: usize,
}

/// Reads a network and its trips. A factor that is `given` overrides one in the files.
pub fn read(network: &Path, trips: &Path, given: Factors) -> Result<Input, Error> {
    parse((network, &read_text(network)?), (trips, &read_text(trips)?), given)
}

/// Each file is its name and its text.
fn parse(net: (&Path, &str), trips: (&Path, &str), given: Factors) -> Result<Input, Error> {
    let factors = given.or_stated(&sections(net.0, net.1)?.0, &sections(trips.0, trips.1)?.0)?;
    let (network, ignored_tolls) = parse_network(net.0, net.1, factors)?;
    let trips = parse_trips(trips.0, trips.1, &network)?;
    Ok(Input { network, trips, factors, ignored_tolls })
}

fn file_error(file: &Path, message: impl Into<String>) -> Error {
    Error { file: file.to_owned(), line: None, message: message.into() }
}
