//! The trips file: for each origin, the demand to each destination.

use std::path::Path;

use super::syntax::{Piece, TOTAL, ZONES, sections};
use super::{Error, MAX_COUNT, file_error};
use crate::network::{Network, Trip};

pub fn parse_trips(file: &Path, text: &str, network: &Network) -> Result<Vec<Trip>, Error> {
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
            origin =
                Some(line.part(zone.trim_end_matches(';')).whole("the origin zone", zones)? - 1);
            continue;
        }
        let origin =
            origin.ok_or_else(|| line.expected("a line such as `Origin 1`, as in a trips file"))?;
        for entry in
            line.text.split(';').map(|text| line.part(text)).filter(|entry| !entry.text.is_empty())
        {
            let (zone, demand) = (entry.text.split_once(':'))
                .filter(|(_, demand)| !demand.contains(':'))
                .ok_or_else(|| entry.expected("`destination : demand;`"))?;
            let destination = line.part(zone).whole("the destination zone", zones)? - 1;
            let demand = line.part(demand).amount("the demand")?;
            if entries.len() == MAX_COUNT {
                return Err(line.error(format!("more entries than the limit of {MAX_COUNT}")));
            }
            entries.push((Trip { origin, destination, demand }, line.line));
        }
    }

    let pair = |trip: &Trip| (trip.origin + 1, trip.destination + 1);
    entries.sort_unstable_by_key(|(trip, line)| (pair(trip), *line));
    if let Some([(trip, first), (_, line)]) =
        entries.windows(2).find(|two| pair(&two[0].0) == pair(&two[1].0))
    {
        let (from, to) = pair(trip);
        let message =
            format!("the demand from {from} to {to} is already on line {first}: remove one");
        return Err(Error { line: Some(*line), ..file_error(file, message) });
    }
    if let Some(&stated) = metadata.get(TOTAL) {
        check_total(stated, entries.iter().map(|(trip, _)| trip.demand).sum())?;
    }
    let trips = entries.into_iter().map(|(trip, _)| trip);
    Ok(trips.filter(|trip| trip.demand > 0.0 && trip.origin != trip.destination).collect())
}

/// Catches a table that was cut short, allowing for rounding of the total and of the entries.
fn check_total(stated: Piece, sum: f64) -> Result<(), Error> {
    let total = stated.amount(&format!("<{TOTAL}>"))?;
    let (mantissa, exponent) = stated.text.split_once(['e', 'E']).unwrap_or((stated.text, "0"));
    let decimals = mantissa.split_once('.').map_or(0, |(_, decimals)| decimals.len());
    let last_place = 10f64.powf(exponent.parse().unwrap_or(0.0) - decimals as f64);
    if (sum - total).abs() <= 0.5 * last_place + 1e-5 * total {
        return Ok(());
    }
    Err(stated.error(format!(
        "<{TOTAL}> is {total}, but the demands add up to {sum:.4}: correct or remove this line, or restore the missing entries"
    )))
}
