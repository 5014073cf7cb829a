//! The problems of Coulomb friction in the folder that `HALPERN_DATA` names.

use std::time::Duration;

use halpern::Settings;

use super::common::data::names;
use super::common::friction::{FOLDER, Friction};
use super::{BUDGET, Outcome, least_time};

const LIMIT: Duration = Duration::from_secs(5);

pub fn time() -> Outcome<()> {
    if std::env::var_os("HALPERN_DATA").is_none() {
        println!("\nfriction: skipped; set HALPERN_DATA to the folder that holds {FOLDER}");
        return Ok(());
    }
    let settings = Settings::default().threads(1).time_limit(LIMIT);
    println!("\n{:<40} {:>9} {:>8} {:>9}", "friction", "seconds", "factors", "error");
    for name in names(FOLDER, ".json") {
        let problem = Friction::read(&name);
        let (seconds, result) = least_time(BUDGET / 5, || problem.solve(&settings, usize::MAX));
        let best = result.as_ref().or_else(|error| error.best().ok_or(error.to_string()))?;
        let (factors, error) = (best.counts.factorizations, problem.error(best.x.as_slice()));
        let verdict = if result.is_ok() { "" } else { " failed" };
        println!("{name:<40} {seconds:>9.4} {factors:>8} {error:>9.0e}{verdict}");
    }
    Ok(())
}
