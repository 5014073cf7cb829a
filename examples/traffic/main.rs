//! Traffic equilibrium: no traveller has a quicker path than the one they take.
//!
//! `cargo run --release --example traffic -- [NET TRIPS] [--gap 1e-12] [--csv FILE]`
//!
//! NET and TRIPS are TNTP files; without them the network is Braess's. The variational inequality
//! is in `restricted.rs`.

mod assignment;
mod balance;
mod network;
mod restricted;
mod shortest;
#[cfg(test)]
mod tests;
mod tntp;

use std::error::Error;
use std::fmt::Write as _;
use std::io::Write as _;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use assignment::{Assignment, assign};
use network::{Link, Network, Trip};

const USAGE: &str = "usage: traffic [NET TRIPS] [--gap G] [--csv FILE]
  NET TRIPS   a network and its trips as TNTP files; by default, Braess's network
  --gap G     stop at this relative gap; by default, 1e-12
  --csv FILE  write the flow and the travel time of each link";

struct Options {
    files: Vec<PathBuf>,
    gap: f64,
    csv: Option<PathBuf>,
}

fn main() -> ExitCode {
    let Err(error) = run() else { return ExitCode::SUCCESS };
    eprintln!("error: {error}");
    ExitCode::FAILURE
}

fn run() -> Result<(), Box<dyn Error>> {
    let mut out = std::io::stdout();
    let Some(options) = options()? else { return Ok(writeln!(out, "{USAGE}")?) };
    let (network, trips) = match &options.files[..] {
        [] => braess(),
        [network, trips] => {
            let network = tntp::read_network(network)?;
            let trips = tntp::read_trips(trips, &network)?;
            (network, trips)
        }
        _ => return Err(format!("give two files or none\n{USAGE}").into()),
    };

    let started = Instant::now();
    let result = assign(&network, &trips, options.gap, |now| show_progress(now, started))?;
    let demand: f64 = trips.iter().map(|trip| trip.demand).sum();
    writeln!(out, "relative gap        {:.2e}", result.gap)?;
    writeln!(out, "Beckmann objective  {:.4}", result.objective)?;
    if demand > 0.0 {
        writeln!(out, "mean travel time    {:.4}", result.total_time / demand)?;
    }
    if let Some(file) = options.csv {
        std::fs::write(&file, csv(&network, &result))
            .map_err(|error| format!("{}: cannot be written: {error}", file.display()))?;
    }
    Ok(())
}

/// `None` asks for help.
fn options() -> Result<Option<Options>, String> {
    let mut options = Options { files: Vec::new(), gap: 1e-12, csv: None };
    let mut arguments = std::env::args_os().skip(1);
    while let Some(argument) = arguments.next() {
        match argument.to_str() {
            Some("--help" | "-h") => return Ok(None),
            Some("--csv") => {
                options.csv = Some(arguments.next().ok_or("--csv needs a file")?.into())
            }
            Some("--gap") => {
                let gap = arguments.next().and_then(|gap| gap.to_str()?.parse().ok());
                options.gap =
                    gap.filter(|&gap| gap > 0.0).ok_or("--gap needs a positive number")?;
            }
            Some(flag) if flag.starts_with("--") => {
                return Err(format!("{flag} is unknown\n{USAGE}"));
            }
            _ => options.files.push(argument.into()),
        }
    }
    Ok(Some(options))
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

fn show_progress(now: &Assignment, started: Instant) {
    const HEADING: &str = "round        gap          objective    paths    solves   seconds\n";
    let Assignment { round, gap, objective, paths, solves, .. } = now;
    // A closed stderr must not end the run.
    let _ = writeln!(
        std::io::stderr(),
        "{}{round:>5}  {gap:>9.2e}  {objective:>17.4}  {paths:>7}  {solves:>8}  {:>8.3}",
        if *round == 0 { HEADING } else { "" },
        started.elapsed().as_secs_f64(),
    );
}

/// The links in the order and numbering of the network file.
fn csv(network: &Network, result: &Assignment) -> String {
    let mut text = String::from("from,to,flow,time\n");
    for (link, (flow, time)) in network.links.iter().zip(result.flows.iter().zip(&result.times)) {
        let _ = writeln!(text, "{},{},{flow},{time}", link.tail + 1, link.head + 1);
    }
    text
}
