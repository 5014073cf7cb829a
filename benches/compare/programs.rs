//! The convex programs in the folder that `HALPERN_DATA` names, beside PIQP.

use std::time::Duration;

use halpern::Settings;

use super::common::data::{names, path};
use super::common::programs::{LARGER, SparseProgram};
use super::{Outcome, least_time, python};

const LIMIT: Duration = Duration::from_secs(10);

/// Compares the programs that are named, or else all.
pub fn compare(chosen: &[String], alone: bool) -> Outcome<()> {
    if std::env::var_os("HALPERN_DATA").is_none() {
        println!("\nprograms: skipped; set HALPERN_DATA to the folder that holds {LARGER}");
        return Ok(());
    }
    let names = if chosen.is_empty() { names(LARGER, ".json") } else { chosen.to_vec() };
    let settings = Settings::default().threads(1).time_limit(LIMIT);
    let (mut ratios, mut solved) = (Vec::new(), [0, 0]);
    println!("\nprogram       seconds  factors  objective error |  PIQP's seconds  steps   ratio");
    for name in &names {
        let program = SparseProgram::read(LARGER, name);
        let (seconds, result) = least_time(Duration::from_millis(200), || program.solve(&settings));
        let best = result.as_ref().or_else(|error| error.best().ok_or(error.to_string()))?;
        let (factors, error) =
            (best.counts.factorizations, program.objective_error(best.x.as_slice()));
        let verdict = if result.is_ok() { "" } else { "failed" };
        print!("{name:<10} {seconds:>10.5} {factors:>8} {error:>9.0e} {verdict:>6} |");
        solved[0] += usize::from(result.is_ok());
        if !alone {
            let file = path(&format!("{LARGER}/{name}.json"));
            let row = python("specialists.py", &["program", &file.to_string_lossy()])?.concat();
            let (theirs, success) = (row[0].parse::<f64>()?, row[2] == "yes");
            print!(
                " {theirs:>15.5} {:>6} {:>7.2}{}",
                row[1],
                seconds / theirs,
                if success { "" } else { " PIQP failed" }
            );
            solved[1] += usize::from(success);
            ratios.extend((success && result.is_ok()).then_some(seconds / theirs));
        }
        println!();
    }
    println!("we solve {} of {}", solved[0], names.len());
    if !ratios.is_empty() {
        let mean = (ratios.iter().map(|r| r.ln()).sum::<f64>() / ratios.len() as f64).exp();
        let (best, worst) =
            ratios.iter().fold((f64::INFINITY, 0.0), |(b, w), &r| (r.min(b), r.max(w)));
        println!(
            "PIQP solves {}; on those that both do, the ratios run from {best:.2} to {worst:.2}, with geometric mean {mean:.2}",
            solved[1]
        );
    }
    Ok(())
}
