//! Reads road networks and trip tables in the TNTP format of Transportation Networks for Research.
//!
//! A file is `<KEY> value` lines followed by data, and `~` starts a comment. Files count nodes
//! from 1; everything returned here counts them from 0.

mod links;
mod syntax;
#[cfg(test)]
mod tests;
mod text;
mod trips;

use std::path::{Path, PathBuf};

use crate::network::{Network, Trip};
use links::parse_network;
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

/// Reads a network file.
pub fn read_network(path: &Path) -> Result<Network, Error> {
    parse_network(path, &read_text(path)?)
}

/// Reads the trips on `network`, sorted by origin and destination. Trips that load no link, with
/// no demand or within one zone, are left out.
pub fn read_trips(path: &Path, network: &Network) -> Result<Vec<Trip>, Error> {
    parse_trips(path, &read_text(path)?, network)
}

fn file_error(file: &Path, message: impl Into<String>) -> Error {
    Error { file: file.to_owned(), line: None, message: message.into() }
}
