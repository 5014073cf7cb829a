//! Time and memory of the obstacle problem from 10⁴ to 10⁶ variables, and the time of its proof, on one thread.
//!
//! `cargo bench --bench scale`, or `-- SIDE` for one grid. Each grid runs in a process of its own,
//! whose peak resident memory Linux reports.

#[path = "../tests/common/mod.rs"]
mod common;

use std::error::Error;
use std::process::Command;
use std::time::Instant;

use faer::sparse::{SparseColMat, Triplet};
use halpern::prelude::*;

fn peak_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find(|line| line.starts_with("VmHWM"))?;
    Some(line.split_whitespace().nth(1)?.parse::<f64>().ok()? / 1024.0)
}

/// The seconds of faer's Cholesky factorisation of the five-point Laplacian, analysis included.
fn cholesky_seconds(side: usize) -> Result<f64, Box<dyn Error>> {
    let n = side * side;
    let diagonal = (0..n).map(|k| Triplet::new(k, k, 4.0));
    let left = (0..n).filter(|k| k % side > 0).map(|k| Triplet::new(k, k - 1, -1.0));
    let above = (side..n).map(|k| Triplet::new(k, k - side, -1.0));
    let entries: Vec<_> = diagonal.chain(left).chain(above).collect();
    let lower = SparseColMat::<usize, f64>::try_new_from_triplets(n, n, &entries)?;
    faer::set_global_parallelism(faer::Par::Seq);
    let started = Instant::now();
    lower.sp_cholesky(faer::Side::Lower)?;
    Ok(started.elapsed().as_secs_f64())
}

fn main() -> Result<(), Box<dyn Error>> {
    let Some(side) = std::env::args().skip(1).find(|argument| !argument.starts_with("--")) else {
        for side in ["100", "316", "1000"] {
            if !Command::new(std::env::current_exe()?).arg(side).status()?.success() {
                return Err(format!("the grid of side {side} failed").into());
            }
        }
        return Ok(());
    };
    let side = side.parse()?;
    let problem = common::benchmarks::obstacle(side);
    let settings = Settings::default().tolerance(1e-10).threads(1);
    let solution = solve(&problem.operator, &problem.bounds(), problem.start(), &settings)?;
    let (seconds, memory) = (solution.elapsed.as_secs_f64(), peak_megabytes().unwrap_or(f64::NAN));
    println!(
        "n = {:>7}: {seconds:.3} s, or {:.1} Cholesky factorisations; {memory:.0} MB; residual {:.1e}; {}",
        problem.dim(),
        seconds / cholesky_seconds(side)?,
        problem.residual(solution.x.as_slice()),
        solution.counts,
    );
    let started = Instant::now();
    let proof = halpern::prove(&problem.operator, &problem.bounds(), &solution)?;
    println!("{:13}{:.3} s; {proof}", "", started.elapsed().as_secs_f64());
    Ok(())
}
