//! Reads road networks and trip tables in the TNTP format of Transportation Networks for Research.
//!
//! A file is `<KEY> value` lines followed by data, and `~` starts a comment. Files count nodes
//! from 1; everything returned here counts them from 0.

use std::collections::HashMap;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

const MAX_BYTES: u64 = 256 << 20;
/// The limit on each of nodes, links and entries of a trip table.
const MAX_COUNT: usize = 20_000_000;

/// A one-way road, whose travel time at flow v is `free_flow_time` (1 + `b` (v/`capacity`)^`power`).
///
/// Every number is finite and not negative, and the capacity is positive.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Link {
    pub tail: usize,
    pub head: usize,
    pub capacity: f64,
    pub free_flow_time: f64,
    pub b: f64,
    pub power: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Network {
    pub nodes: usize,
    /// Trips start and end at the nodes below this.
    pub zones: usize,
    /// No path passes through a node below this.
    pub first_through_node: usize,
    /// In the order of the file.
    pub links: Vec<Link>,
}

/// A positive demand between two different zones.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Trip {
    pub origin: usize,
    pub destination: usize,
    pub demand: f64,
}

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
    Error {
        file: file.to_owned(),
        line: None,
        message: message.into(),
    }
}

fn read_text(path: &Path) -> Result<String, Error> {
    let unreadable = |error| file_error(path, format!("cannot be read: {error}"));
    let file = File::open(path).map_err(unreadable)?;
    let stated = file.metadata().map_err(unreadable)?.len();
    let mut bytes = Vec::new();
    if stated <= MAX_BYTES {
        // A pipe states no length, so the reading is limited too.
        file.take(MAX_BYTES + 1)
            .read_to_end(&mut bytes)
            .map_err(unreadable)?;
    }
    if stated.max(bytes.len() as u64) > MAX_BYTES {
        return Err(file_error(
            path,
            format!("is larger than the limit of {} MiB", MAX_BYTES >> 20),
        ));
    }
    Ok(decode(&bytes))
}

/// The text of a file, with `\n` for its line ends.
///
/// The data is ASCII, so a legacy code page matters only in comments and need not be guessed. For
/// the same reason UTF-16 without a byte-order mark shows by its zero bytes.
fn decode(bytes: &[u8]) -> String {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = bytes.as_chunks().0.iter().map(|&pair| unit(pair)).collect();
        String::from_utf16_lossy(&units)
    };
    let text = match bytes {
        [0xFF, 0xFE, ..] | [1..=0xFF, 0, ..] => utf16(u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=0xFF, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    // Byte-order marks, zero-width spaces and the end-of-file mark of DOS are invisible to users.
    text.replace("\r\n", "\n")
        .replace('\r', "\n")
        .replace(['\u{FEFF}', '\u{200B}', '\u{1A}'], "")
}

/// A piece of a line, which knows its place.
#[derive(Clone, Copy)]
struct Piece<'a> {
    file: &'a Path,
    line: usize,
    text: &'a str,
}

impl<'a> Piece<'a> {
    fn part(self, text: &'a str) -> Self {
        Self {
            text: text.trim(),
            ..self
        }
    }

    fn error(self, message: impl Into<String>) -> Error {
        Error {
            line: Some(self.line),
            ..file_error(self.file, message)
        }
    }

    fn expected(self, what: &str) -> Error {
        let shown: String = self.text.chars().take(60).collect();
        self.error(format!("expected {what}, but found {shown:?}"))
    }

    fn amount(self, what: &str) -> Result<f64, Error> {
        let hint = if self.text.contains(',') {
            ", with a decimal point and no commas"
        } else {
            ""
        };
        let amount = self
            .text
            .parse()
            .ok()
            .filter(|amount: &f64| amount.is_finite() && *amount >= 0.0);
        amount.ok_or_else(|| self.expected(&format!("{what}, a finite number of at least 0{hint}")))
    }

    /// A whole number from 1 to `most`, which a spreadsheet may have saved as `3.0`.
    fn whole(self, what: &str, most: usize) -> Result<usize, Error> {
        // `1.000` stays an error, since it may mean a thousand.
        let digits = [".0", ".00"]
            .iter()
            .find_map(|zeros| self.text.strip_suffix(zeros));
        let whole = digits
            .unwrap_or(self.text)
            .parse()
            .ok()
            .filter(|whole| (1..=most).contains(whole));
        whole.ok_or_else(|| self.expected(&format!("{what}, a whole number from 1 to {most}")))
    }
}

/// The values of the `<KEY> value` lines that are in use, by key.
type Metadata<'a> = HashMap<&'static str, Piece<'a>>;

const NODES: &str = "NUMBER OF NODES";
const LINKS: &str = "NUMBER OF LINKS";
const ZONES: &str = "NUMBER OF ZONES";
const FIRST_THROUGH: &str = "FIRST THRU NODE";
const TOTAL: &str = "TOTAL OD FLOW";

/// Splits a file into its metadata and its data lines, without comments and empty lines.
fn sections<'a>(
    file: &'a Path,
    text: &'a str,
) -> Result<(Metadata<'a>, impl Iterator<Item = Piece<'a>>), Error> {
    let mut lines = (1..)
        .zip(text.lines())
        .map(move |(line, text)| Piece {
            file,
            line,
            text: text.split('~').next().unwrap_or("").trim(),
        })
        .filter(|piece| {
            piece
                .text
                .contains(|c: char| c != ';' && !c.is_whitespace())
        })
        .peekable();
    match lines.peek() {
        None => return Err(file_error(file, "has no data")),
        Some(line) if !line.text.starts_with('<') => {
            return Err(
                line.expected("metadata such as `<NUMBER OF ZONES> 24`, or `~` before a comment")
            );
        }
        Some(_) => {}
    }
    let mut metadata = Metadata::new();
    while let Some(line) = lines.next_if(|line| line.text.starts_with('<')) {
        let (key, value) = line.text[1..]
            .split_once('>')
            .ok_or_else(|| line.expected("`<KEY> value`"))?;
        let key = key
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" ")
            .to_uppercase();
        if let Some(key) = [NODES, LINKS, ZONES, FIRST_THROUGH, TOTAL]
            .into_iter()
            .find(|known| key == *known)
            && let Some(first) = metadata.insert(key, line.part(value))
        {
            return Err(line.error(format!(
                "<{key}> is already on line {}: remove one",
                first.line
            )));
        }
    }
    Ok((metadata, lines))
}

fn parse_network(file: &Path, text: &str) -> Result<Network, Error> {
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

    let (mut links, mut width) = (Vec::new(), None);
    for line in lines {
        let row = line
            .text
            .trim_end_matches(|c: char| c == ';' || c.is_whitespace());
        if row.contains(';') {
            return Err(line.expected(
                "one link, with blanks or tabs between its numbers and `;` only at its end",
            ));
        }
        let columns: Vec<Piece> = row
            .split_whitespace()
            .take(64)
            .map(|text| line.part(text))
            .collect();
        let link = parse_link(line, &columns, nodes)?;
        // A missing or split number would shift the columns after it, unnoticed.
        let (first_line, width) = *width.get_or_insert((line.line, columns.len()));
        if columns.len() != width {
            let found = columns.len();
            return Err(line.error(format!("has {found} columns, but line {first_line} has {width}: give every link the same columns")));
        }
        if links.len() == stated {
            return Err(line.error(format!(
                "more links than the {stated} of <{LINKS}>: correct that count"
            )));
        }
        links.push(link);
    }
    if links.len() < stated {
        let found = links.len();
        return Err(metadata[LINKS].error(format!("<{LINKS}> is {stated}, but the file has {found}: correct it, or restore the missing lines")));
    }
    Ok(Network {
        nodes,
        zones,
        first_through_node,
        links,
    })
}

fn parse_link(line: Piece, columns: &[Piece], nodes: usize) -> Result<Link, Error> {
    // The length and the later columns (speed, toll, type) do not enter the travel time.
    let [tail, head, capacity, _length, time, b, power, ..] = columns else {
        return Err(
            line.expected("a link: tail, head, capacity, length, free-flow time, B and power")
        );
    };
    let mut link = Link {
        tail: tail.whole("the tail node", nodes)? - 1,
        head: head.whole("the head node", nodes)? - 1,
        capacity: capacity.amount("the capacity")?,
        free_flow_time: time.amount("the free-flow time")?,
        b: b.amount("B")?,
        power: power.amount("the power")?,
    };
    if link.capacity == 0.0 {
        if link.b > 0.0 && link.power > 0.0 && link.free_flow_time > 0.0 {
            return Err(line
                .error("the capacity is 0: make it positive, or set B to 0 for a constant time"));
        }
        // The time is constant, so any capacity will do, and this one avoids 0/0.
        link.capacity = 1.0;
    }
    Ok(link)
}

fn parse_trips(file: &Path, text: &str, network: &Network) -> Result<Vec<Trip>, Error> {
    let (metadata, lines) = sections(file, text)?;
    let zones = network.zones;
    if let Some(stated) = metadata.get(ZONES)
        && stated.whole(&format!("<{ZONES}>"), MAX_COUNT)? != zones
    {
        return Err(stated.error(format!(
            "<{ZONES}> is {}, but the network has {zones}: use the trips of this network",
            stated.text
        )));
    }

    let (mut entries, mut origin) = (Vec::new(), None);
    for line in lines {
        if let Some((word, zone)) = line.text.split_at_checked("origin".len())
            && word.eq_ignore_ascii_case("origin")
        {
            origin = Some(
                line.part(zone.trim_end_matches(';'))
                    .whole("the origin zone", zones)?
                    - 1,
            );
            continue;
        }
        let origin =
            origin.ok_or_else(|| line.expected("a line such as `Origin 1`, as in a trips file"))?;
        for entry in line
            .text
            .split(';')
            .map(|text| line.part(text))
            .filter(|entry| !entry.text.is_empty())
        {
            let (zone, demand) = (entry.text.split_once(':'))
                .filter(|(_, demand)| !demand.contains(':'))
                .ok_or_else(|| entry.expected("`destination : demand;`"))?;
            let destination = line.part(zone).whole("the destination zone", zones)? - 1;
            let demand = line.part(demand).amount("the demand")?;
            if entries.len() == MAX_COUNT {
                return Err(line.error(format!("more entries than the limit of {MAX_COUNT}")));
            }
            entries.push((
                Trip {
                    origin,
                    destination,
                    demand,
                },
                line.line,
            ));
        }
    }

    let pair = |trip: &Trip| (trip.origin + 1, trip.destination + 1);
    entries.sort_unstable_by_key(|(trip, line)| (pair(trip), *line));
    if let Some([(trip, first), (_, line)]) = entries
        .windows(2)
        .find(|two| pair(&two[0].0) == pair(&two[1].0))
    {
        let (from, to) = pair(trip);
        let message =
            format!("the demand from {from} to {to} is already on line {first}: remove one");
        return Err(Error {
            line: Some(*line),
            ..file_error(file, message)
        });
    }
    if let Some(&stated) = metadata.get(TOTAL) {
        check_total(stated, entries.iter().map(|(trip, _)| trip.demand).sum())?;
    }
    let trips = entries.into_iter().map(|(trip, _)| trip);
    Ok(trips
        .filter(|trip| trip.demand > 0.0 && trip.origin != trip.destination)
        .collect())
}

/// Catches a table that was cut short, allowing for rounding of the total and of the entries.
fn check_total(stated: Piece, sum: f64) -> Result<(), Error> {
    let total = stated.amount(&format!("<{TOTAL}>"))?;
    let (mantissa, exponent) = stated
        .text
        .split_once(['e', 'E'])
        .unwrap_or((stated.text, "0"));
    let decimals = mantissa
        .split_once('.')
        .map_or(0, |(_, decimals)| decimals.len());
    let last_place = 10f64.powf(exponent.parse().unwrap_or(0.0) - decimals as f64);
    if (sum - total).abs() <= 0.5 * last_place + 1e-5 * total {
        return Ok(());
    }
    Err(stated.error(format!(
        "<{TOTAL}> is {total}, but the demands add up to {sum:.4}: correct or remove this line, or restore the missing entries"
    )))
}

#[cfg(test)]
mod tests {
    use super::*;

    const NET: &str = "<NUMBER OF ZONES> 3\n<NUMBER OF NODES> 4\n<FIRST THRU NODE> 4\n<NUMBER OF LINKS> 2\n\
        <END OF METADATA>\n~ tail head\n\t1\t4\t900\t7\t1.5\t0.15\t4.5\t0\t0\t1\t;\n4 2 0 8 2 0 0 0 0 1; ~ ramp\n";
    const TRIPS: &str = "<NUMBER OF ZONES> 3\n<TOTAL OD FLOW> 13.5\n<END OF METADATA>\n\n\
        Origin 3\n1 : 2.5;\nOrigin\t2\nOrigin 1\n1 : 5; 2:6; 3 : 0.0\n";

    fn network(bytes: impl AsRef<[u8]>) -> Result<Network, Error> {
        parse_network(Path::new("net"), &decode(bytes.as_ref()))
    }

    fn trips(text: &str) -> Result<Vec<Trip>, Error> {
        parse_trips(Path::new("trips"), text, &network(NET).unwrap())
    }

    fn assert_error<T: std::fmt::Debug>(result: Result<T, Error>, place: &str, cause: &str) {
        let message = result.unwrap_err().to_string();
        assert!(
            message.starts_with(&format!("{place}: ")) && message.contains(cause),
            "{message}"
        );
    }

    #[test]
    fn reads_links_and_the_trips_that_load_them() {
        let links = vec![
            Link {
                tail: 0,
                head: 3,
                capacity: 900.0,
                free_flow_time: 1.5,
                b: 0.15,
                power: 4.5,
            },
            Link {
                tail: 3,
                head: 1,
                capacity: 1.0,
                free_flow_time: 2.0,
                b: 0.0,
                power: 0.0,
            },
        ];
        assert_eq!(
            network(NET).unwrap(),
            Network {
                nodes: 4,
                zones: 3,
                first_through_node: 3,
                links
            }
        );
        let trip = |origin, destination, demand| Trip {
            origin,
            destination,
            demand,
        };
        assert_eq!(trips(TRIPS).unwrap(), [trip(0, 1, 6.0), trip(2, 0, 2.5)]);
        assert!(trips(&TRIPS.replace("13.5", "1.4e1")).is_ok());
    }

    #[test]
    fn reads_the_same_however_the_file_was_saved() {
        for end in ["\n", "\r\n", "\r"] {
            for start in ["", "\u{FEFF}", "~ Zürich\n"] {
                let text = format!("{start}{NET}").replace('\n', end);
                let little = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
                let big = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
                for bytes in [little, big, text.into_bytes()] {
                    assert_eq!(network(bytes).unwrap(), network(NET).unwrap());
                }
            }
            assert_error(
                network(NET.replace("900", "x").replace('\n', end)),
                "net, line 7",
                "capacity",
            );
        }
        let latin = [b"~ Z\xFCrich\n", NET.to_lowercase().as_bytes(), b"\x1A"].concat();
        assert_eq!(network(latin).unwrap(), network(NET).unwrap());
    }

    #[test]
    fn a_bad_network_line_is_named() {
        for (good, bad, line, cause) in [
            ("900", "-900", 7, "at least 0"),
            ("900", "0", 7, "capacity is 0"),
            ("1.5", "NaN", 7, "free-flow time"),
            ("1.5", "1e999", 7, "finite"),
            ("0.15", "0,15", 7, "decimal point"),
            ("4 2 0", "5 2 0", 8, "from 1 to 4"),
            ("4 2 0", "4 0 0", 8, "head node"),
            ("0 8 2", "0 2", 8, "9 columns"),
            ("8 2 0 0 0 0 1;", ";", 8, "a link"),
            ("~ ramp", "2 4 1 1 1 1 1 1 1 1;", 8, "one link"),
            ("LINKS> 2", "LINKS> 3", 4, "the file has 2"),
            ("LINKS> 2", "LINKS> 1", 8, "more links"),
            ("NODES> 4", "NODES> 99999999999", 2, "to 20000000"),
            ("ZONES> 3", "ZONES> 5", 1, "from 1 to 4"),
            (
                "<END OF METADATA>",
                "<NUMBER OF NODES> 5",
                5,
                "already on line 2",
            ),
        ] {
            assert_error(
                network(NET.replace(good, bad)),
                &format!("net, line {line}"),
                cause,
            );
        }
    }

    #[test]
    fn a_bad_trips_line_is_named() {
        for (good, bad, line, cause) in [
            ("ZONES> 3", "ZONES> 2", 1, "the network has 3"),
            ("2:6;", "", 2, "add up to 7.5"),
            ("Origin 3", "", 6, "Origin 1"),
            ("Origin 3", "Origin 4", 5, "from 1 to 3"),
            ("2.5", "-2.5", 6, "demand"),
            ("2:6;", "2:6", 9, "destination : demand;"),
            ("2:6", "4:6", 9, "destination zone"),
            ("Origin 1", "Origin 3", 9, "already on line 6"),
        ] {
            assert_error(
                trips(&TRIPS.replace(good, bad)),
                &format!("trips, line {line}"),
                cause,
            );
        }
    }

    #[test]
    fn a_wrong_file_is_named() {
        assert_error(network(""), "net", "no data");
        assert_error(network(TRIPS), "net", "network file");
        assert_error(trips(NET), "trips, line 7", "trips file");
        assert_error(
            read_network(Path::new("absent.tntp")),
            "absent.tntp",
            "cannot be read",
        );
    }

    #[test]
    fn a_file_cut_before_its_last_link_is_refused() {
        for length in 0..NET.find("1; ~").unwrap() {
            assert!(network(&NET[..length]).is_err(), "{length}");
        }
    }
}
