//! Residual against oracle calls for every method, with fitted exponents beside the theorems'.
//!
//! `cargo run --release --example rates -- [FOLDER]` writes `rates.svg` and `rates.csv`.

mod measure;
mod plot;
mod problems;

use std::error::Error;
use std::fmt::Write;
use std::path::PathBuf;

use measure::Panel;

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args_os().skip(1);
    let folder = PathBuf::from(arguments.next().unwrap_or("target".into()));
    if arguments.next().is_some() || folder.to_string_lossy().starts_with('-') {
        return Err("usage: rates [FOLDER]".into());
    }
    std::fs::create_dir_all(&folder)
        .map_err(|e| format!("cannot create {}: {e}", folder.display()))?;

    let panels =
        problems::cases()?.iter().map(|case| case.measure()).collect::<Result<Vec<_>, _>>()?;
    print_exponents(&panels);
    print_calls(&panels);
    for (name, text) in [("rates.csv", csv(&panels)?), ("rates.svg", plot::draw(&panels)?)] {
        let path = folder.join(name);
        std::fs::write(&path, text).map_err(|e| format!("cannot write {}: {e}", path.display()))?;
        println!("wrote {}", path.display());
    }
    Ok(())
}

fn print_exponents(panels: &[Panel]) {
    println!("The theorems' schedules: the residual falls as T^-e, or as calls^-e.\n");
    println!(
        "{:<24}{:>2}  {:<20}{:>8}{:>8}{:>10}",
        "problem", "p", "method", "theory", "in T", "in calls"
    );
    for Panel { problem, order, scheduled, .. } in panels {
        for curve in scheduled {
            let shown = |fit: Option<f64>| fit.map_or("-".into(), |e| format!("{e:.2}"));
            println!(
                "{problem:<24}{order:>2}  {:<20}{:>8.1}{:>8}{:>10}",
                format!("{:?}", curve.method),
                measure::exponent(curve.method, *order),
                shown(curve.fit(|sample| sample.iterations)),
                shown(curve.fit(|sample| sample.calls)),
            );
        }
    }
}

fn print_calls(panels: &[Panel]) {
    println!("\nWithout constants: oracle calls to a residual of {:e}.\n", measure::TOLERANCE);
    for Panel { problem, order, adaptive, .. } in panels {
        let calls = adaptive.iter().map(|curve| {
            format!("{:?} {}", curve.method, curve.samples.last().map_or(0, |last| last.calls))
        });
        println!("{problem:<24}{order:>2}  {}", calls.collect::<Vec<_>>().join(", "));
    }
    println!();
}

fn csv(panels: &[Panel]) -> Result<String, std::fmt::Error> {
    let mut text = String::from("problem,order,method,form,iterations,oracle_calls,residual\n");
    for Panel { problem, order, scheduled, adaptive } in panels {
        for (form, curves) in [("theorem", scheduled), ("adaptive", adaptive)] {
            for (method, s) in curves.iter().flat_map(|c| c.samples.iter().map(|s| (c.method, s))) {
                let (iterations, calls, residual) = (s.iterations, s.calls, s.residual);
                writeln!(
                    text,
                    "{problem},{order},{method:?},{form},{iterations},{calls},{residual:e}"
                )?;
            }
        }
    }
    Ok(text)
}
