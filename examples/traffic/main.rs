//! Traffic equilibrium: no traveller has a cheaper path than the one they take.
//!
//! `cargo run --release --example traffic -- [NET TRIPS] [OPTIONS]`, or `--help`
//!
//! NET and TRIPS are TNTP files; without them the network is Braess's. The variational inequality
//! is in `restricted.rs`.

mod assignment;
mod balance;
mod network;
mod options;
mod restricted;
mod shortest;
#[cfg(test)]
mod tests;
mod tntp;

use std::error::Error;
use std::fmt::Write as _;
use std::io::Write;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use assignment::{Assignment, assign};
use network::{Link, Network, Trip};
use options::{Options, USAGE};

/// The exit status when the flows were written, but time ran out before the gap was reached.
const OUT_OF_TIME: u8 = 2;

fn main() -> ExitCode {
    let status = run(std::env::args_os().skip(1), &mut std::io::stdout(), &mut std::io::stderr());
    status.map(ExitCode::from).unwrap_or_else(|error| {
        eprintln!("error: {error}");
        ExitCode::FAILURE
    })
}

/// Writes results to `out`, and progress and warnings to `log`, whose failure does not end the run.
/// Returns the exit status.
fn run(
    arguments: impl Iterator<Item = std::ffi::OsString>,
    out: &mut dyn Write,
    log: &mut dyn Write,
) -> Result<u8, Box<dyn Error>> {
    let Some(options) = Options::parse(arguments)? else {
        writeln!(out, "{USAGE}")?;
        return Ok(0);
    };
    let (network, trips) = match &options.files {
        None => braess(),
        Some([network, trips]) => {
            let input = tntp::read(network, trips, options.factors)?;
            show_factors(log, &input);
            (input.network, input.trips)
        }
    };

    let started = Instant::now();
    // A limit too far off for the clock is none.
    let limit = options.time_limit.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    let deadline = limit.and_then(|limit| started.checked_add(limit));
    let watch = |now: &Assignment| show_progress(log, now, started);
    let result = assign(&network, &trips, options.gap, deadline, watch)?;
    let reached = result.gap <= options.gap;

    let demand: f64 = trips.iter().map(|trip| trip.demand).sum();
    let remark = if reached { "" } else { " (target not reached)" };
    writeln!(out, "relative gap        {:.2e}{remark}", result.gap)?;
    writeln!(out, "Beckmann objective  {:.4}", result.objective)?;
    if demand > 0.0 {
        writeln!(out, "mean travel time    {:.4}", result.total_time / demand)?;
        if network.has_charges() {
            writeln!(out, "mean cost           {:.4}", result.total_cost / demand)?;
        }
    }
    if let Some(file) = options.csv {
        std::fs::write(&file, csv(&network, &result))
            .map_err(|error| format!("{}: cannot be written: {error}", file.display()))?;
    }
    if reached {
        return Ok(0);
    }
    let _ = writeln!(
        log,
        "warning: time ran out at the relative gap {:.2e}, so the gap {:e} was not reached: the \
         flows meet the demand, but are not in equilibrium; raise --time-limit",
        result.gap, options.gap
    );
    Ok(OUT_OF_TIME)
}

/// Six travellers, each of whom takes 92 with the shortcut from node 3 to node 4, and 83 without.
fn braess() -> (Network, Vec<Trip>) {
    // Each time is fixed + slope·flow.
    let link = |(tail, head, fixed, slope): (usize, usize, f64, f64)| Link {
        tail,
        head,
        capacity: 1.0,
        free_flow_time: fixed,
        b: slope / fixed,
        power: 1.0,
        charge: 0.0,
    };
    let links = [
        (0, 2, 1e-8, 10.0),
        (0, 3, 50.0, 1.0),
        (2, 1, 50.0, 1.0),
        (2, 3, 10.0, 1.0),
        (3, 1, 1e-8, 10.0),
    ];
    let network =
        Network { nodes: 4, zones: 2, first_through_node: 0, links: links.map(link).into() };
    (network, vec![Trip { origin: 0, destination: 1, demand: 6.0 }])
}

fn show_factors(log: &mut dyn Write, input: &tntp::Input) {
    let [toll, distance] = [input.factors.toll, input.factors.distance].map(|f| f.unwrap_or(0.0));
    if toll > 0.0 || distance > 0.0 {
        let _ = writeln!(log, "cost = time + {toll} * toll + {distance} * length");
    }
    if input.ignored_tolls > 0 {
        let _ = writeln!(
            log,
            "warning: the tolls on {} of {} links are ignored, since the toll factor is 0: set it \
             with --toll-factor",
            input.ignored_tolls,
            input.network.links.len()
        );
    }
}

fn show_progress(log: &mut dyn Write, now: &Assignment, started: Instant) {
    const HEADING: &str = "round        gap          objective    paths    solves   seconds\n";
    let Assignment { round, gap, objective, paths, solves, .. } = now;
    let _ = writeln!(
        log,
        "{}{round:>5}  {gap:>9.2e}  {objective:>17.4}  {paths:>7}  {solves:>8}  {:>8.3}",
        if *round == 0 { HEADING } else { "" },
        started.elapsed().as_secs_f64(),
    );
}

/// The links in the order and numbering of the network file.
fn csv(network: &Network, result: &Assignment) -> String {
    let charged = network.has_charges();
    let mut text = format!("from,to,flow,time{}\n", if charged { ",cost" } else { "" });
    for (link, (&flow, cost)) in network.links.iter().zip(result.flows.iter().zip(&result.costs)) {
        let _ = write!(text, "{},{},{flow},{}", link.tail + 1, link.head + 1, link.time(flow));
        let _ = if charged { writeln!(text, ",{cost}") } else { writeln!(text) };
    }
    text
}
