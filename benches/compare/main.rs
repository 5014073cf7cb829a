//! Times `halpern` beside PETSc, Siconos, PIQP and two NumPy programs, on one thread each.
//!
//! `cargo bench --bench compare` runs the whole table, `-- PROBLEM SIZE [SEED]` one row of it,
//! `-- programs [NAME..]` the convex programs, and `-- friction` the contact problems.
//! `--alone` leaves out the peers, which need Debian's Python.

#[path = "../../tests/common/mod.rs"]
mod common;
mod friction;
mod programs;

use std::error::Error;
use std::process::Command;
use std::time::{Duration, Instant};

use common::Problem;
use common::benchmarks::{DENSE_SEED, GAME_SEED, dense, dense_affine, game_affine, obstacle};
use common::models;
use halpern::prelude::*;

const TOLERANCE: f64 = 1e-10;
const TABLE: [(&str, usize); 15] = [
    ("obstacle", 100),
    ("obstacle", 316),
    ("obstacle3d", 45),
    ("obstacle3d", 80),
    ("dense", 500),
    ("dense", 2000),
    ("game", 500),
    ("game", 2000),
    ("dense-loops", 500),
    ("put", 2000),
    ("spatial", 200),
    ("fisher", 150),
    ("robust", 5000),
    ("firms", 10_000),
    ("firms", 100_000),
];
/// The time for which a row is repeated.
const BUDGET: Duration = Duration::from_secs(1);

type Outcome<T> = Result<T, Box<dyn Error>>;

/// The least time of the runs that fit in `budget`, and the last result.
fn least_time<T>(budget: Duration, run: impl Fn() -> T) -> (f64, T) {
    let (mut least, began) = (f64::INFINITY, Instant::now());
    loop {
        let started = Instant::now();
        let result = run();
        least = least.min(started.elapsed().as_secs_f64());
        if began.elapsed() > budget {
            return (least, result);
        }
    }
}

fn time(problem: &Problem<impl Operator>, settings: &Settings) -> Outcome<(f64, Solution)> {
    let run = || solve(&problem.operator, &problem.bounds(), problem.start(), settings);
    let (seconds, result) = least_time(BUDGET, run);
    Ok((seconds, result?))
}

/// The lines that a script prints, split at their tabs.
fn python(script: &str, arguments: &[&str]) -> Outcome<Vec<Vec<String>>> {
    let script = format!("{}/benches/compare/{script}", env!("CARGO_MANIFEST_DIR"));
    let output = Command::new("/usr/bin/python3").arg(&script).args(arguments).output()?;
    if !output.status.success() {
        return Err(format!("{script}: {}", String::from_utf8_lossy(&output.stderr)).into());
    }
    let lines = String::from_utf8(output.stdout)?;
    Ok(lines.lines().map(|line| line.split('\t').map(String::from).collect()).collect())
}

fn compare_put(size: usize, settings: &Settings, alone: bool) -> Outcome<()> {
    let (seconds, (value, factors)) =
        least_time(BUDGET, || models::american_put(size, 500, settings));
    println!("\nput {size}: {seconds:.5} s, {factors} factorisations, value {value:.6}");
    if !alone {
        let row = python("specialists.py", &["put", &size.to_string()])?.concat();
        let ratio = seconds / row[0].parse::<f64>()?;
        println!(
            "  policy iteration: {} s, {} solves, value {}; ratio {ratio:.2}",
            row[0], row[1], row[2]
        );
    }
    Ok(())
}

fn compare(name: &str, size: usize, seed: Option<u64>, alone: bool) -> Outcome<()> {
    let seed = seed.unwrap_or(if name == "game" { GAME_SEED } else { DENSE_SEED });
    // Rows that have a peer share its tolerance.
    let plain = Settings::default().threads(1);
    let shared = plain.clone().tolerance(TOLERANCE);
    let (seconds, solution) = match name {
        "obstacle" => time(&obstacle(size), &shared)?,
        "obstacle3d" => time(&models::obstacle_3d(size), &shared)?,
        "dense" => time(&dense_affine(size, seed), &shared)?,
        "dense-loops" => time(&dense(size, seed), &shared)?,
        "game" => time(&game_affine(size, seed), &shared)?,
        "put" => return compare_put(size, &plain, alone),
        "spatial" => time(&models::spatial_prices(size, seed), &plain)?,
        "fisher" => time(&models::fisher_market(size, seed), &plain)?,
        "robust" => least_time(BUDGET, || models::robust_regression(size, seed, &plain).solution),
        "firms" => least_time(BUDGET, || models::many_firms(size, seed, &plain).0),
        _ => return Err(format!("{name} is not one of {:?}", TABLE.map(|row| row.0)).into()),
    };
    println!("\n{name} {size}: {seconds:.5} s, {}", solution.counts);
    if alone || ["spatial", "fisher", "robust", "firms"].contains(&name) {
        return Ok(());
    }
    let (size, seed) = (size.to_string(), seed.to_string());
    let problem = [name.trim_end_matches("-loops"), &size, "--seed", &seed];
    let file = concat!(env!("CARGO_TARGET_TMPDIR"), "/x.f64");
    std::fs::write(file, solution.x.iter().flat_map(|x| x.to_le_bytes()).collect::<Vec<_>>())?;
    let check = python("peers.py", &[&problem[..], &["--check", file]].concat())?.concat();
    println!("  by NumPy, its residual is {} and Σx = {}", check[0], check[1]);
    if check[0].parse::<f64>()? > TOLERANCE {
        return Err("the independent residual is above the tolerance".into());
    }
    let mut best = f64::INFINITY;
    for row in python("peers.py", &problem)? {
        let [peer, kind, time, steps, residual, _, solved] = &row[..] else { continue };
        let time: f64 = time.parse()?;
        let verdict = match solved.as_str() {
            "yes" => format!("we take {:.2} of that", seconds / time),
            _ => "not solved".into(),
        };
        println!("  {peer:<40} {time:>9.4} s {steps:>7} steps  residual {residual:<9}  {verdict}");
        if kind == "newton" && solved == "yes" {
            best = best.min(time);
        }
    }
    if best.is_finite() {
        println!("  ratio to the best Newton-type peer: {:.2}", seconds / best);
    }
    Ok(())
}

fn main() -> Outcome<()> {
    let (flags, words): (Vec<_>, Vec<_>) =
        std::env::args().skip(1).partition(|argument| argument.starts_with("--"));
    let alone = flags.iter().any(|flag| flag == "--alone");
    match &words[..] {
        [] => {
            TABLE.iter().try_for_each(|&(name, size)| compare(name, size, None, alone))?;
            programs::compare(&[], alone)?;
            friction::time()
        }
        [word, names @ ..] if word == "programs" => programs::compare(names, alone),
        [word] if word == "friction" => friction::time(),
        [name, size] => compare(name, size.parse()?, None, alone),
        [name, size, seed] => compare(name, size.parse()?, Some(seed.parse()?), alone),
        _ => Err("usage: cargo bench --bench compare -- [PROBLEM SIZE [SEED] | programs [NAME..] | friction] [--alone]".into()),
    }
}
