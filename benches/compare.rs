//! Times `halpern` beside PETSc, Siconos and an extragradient baseline, on one thread each.
//!
//! `cargo bench --bench compare` runs the whole table, and `-- PROBLEM SIZE [SEED]` one row of it.
//! `--alone` leaves out the peers, which `peers.py` runs and which need Debian's Python.

#[path = "../tests/common/mod.rs"]
mod common;

use std::error::Error;
use std::process::Command;
use std::time::{Duration, Instant};

use common::Problem;
use common::benchmarks::{DENSE_SEED, GAME_SEED, dense, dense_affine, game_affine, obstacle};
use halpern::prelude::*;

const TOLERANCE: f64 = 1e-10;
const TABLE: [(&str, usize); 7] = [
    ("obstacle", 100),
    ("obstacle", 316),
    ("dense", 500),
    ("dense", 2000),
    ("game", 500),
    ("game", 2000),
    ("dense-loops", 500),
];

type Outcome<T> = Result<T, Box<dyn Error>>;

/// The least time of several cold solves, as `peers.py` takes it.
fn time(problem: &Problem<impl Operator>) -> Outcome<(f64, Solution)> {
    let settings = Settings::default().tolerance(TOLERANCE).threads(1);
    let (mut times, began) = (Vec::new(), Instant::now());
    loop {
        let started = Instant::now();
        let solution = solve(&problem.operator, &problem.bounds(), problem.start(), &settings)?;
        times.push(started.elapsed().as_secs_f64());
        if times.len() == 100 || began.elapsed() > Duration::from_secs(3) {
            return Ok((times.into_iter().fold(f64::INFINITY, f64::min), solution));
        }
    }
}

/// The lines that `peers.py` prints, split at their tabs.
fn python(arguments: &[&str]) -> Outcome<Vec<Vec<String>>> {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/peers.py");
    let output = Command::new("/usr/bin/python3").arg(script).args(arguments).output()?;
    if !output.status.success() {
        return Err(format!("peers.py: {}", String::from_utf8_lossy(&output.stderr)).into());
    }
    let lines = String::from_utf8(output.stdout)?;
    Ok(lines.lines().map(|line| line.split('\t').map(String::from).collect()).collect())
}

fn compare(name: &str, size: usize, seed: Option<u64>, alone: bool) -> Outcome<()> {
    let seed = seed.unwrap_or(if name == "game" { GAME_SEED } else { DENSE_SEED });
    let (seconds, solution) = match name {
        "obstacle" => time(&obstacle(size)),
        "dense" => time(&dense_affine(size, seed)),
        "dense-loops" => time(&dense(size, seed)),
        "game" => time(&game_affine(size, seed)),
        _ => Err("the problems are obstacle, dense, dense-loops and game".into()),
    }?;
    println!("\n{name} {size}: {seconds:.5} s, {}", solution.counts);
    if alone {
        return Ok(());
    }
    let (size, seed) = (size.to_string(), seed.to_string());
    let problem = [name.trim_end_matches("-loops"), &size, "--seed", &seed];
    let file = concat!(env!("CARGO_TARGET_TMPDIR"), "/x.f64");
    std::fs::write(file, solution.x.iter().flat_map(|x| x.to_le_bytes()).collect::<Vec<_>>())?;
    let check = python(&[&problem[..], &["--check", file]].concat())?.concat();
    println!("  by NumPy, its residual is {} and Σx = {}", check[0], check[1]);
    if check[0].parse::<f64>()? > TOLERANCE {
        return Err("the independent residual is above the tolerance".into());
    }
    let mut best = f64::INFINITY;
    for row in python(&problem)? {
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
        [] => TABLE.iter().try_for_each(|&(name, size)| compare(name, size, None, alone)),
        [name, size] => compare(name, size.parse()?, None, alone),
        [name, size, seed] => compare(name, size.parse()?, Some(seed.parse()?), alone),
        _ => Err("usage: cargo bench --bench compare -- [PROBLEM SIZE [SEED]] [--alone]".into()),
    }
}
