//! The obstacle problem from a `.nl` file, beside the compiled operator, on one thread.
//!
//! `cargo bench --bench command`, or `-- SIDE` for one grid. Reading is timed by a run that only judges the start.
#![allow(dead_code)]

#[path = "../tests/common/mod.rs"]
mod common;
#[path = "../tests/command/expression.rs"]
mod expression;
#[path = "../tests/command/model.rs"]
mod model;

use std::error::Error;
use std::process::Command;
use std::time::Instant;

use common::benchmarks::obstacle;
use expression::{n, op, v};
use halpern::{Settings, solve};
use model::{Format, Kind, Model};

const INF: f64 = f64::INFINITY;
const RUNS: usize = 5;
const EXP: i32 = 44;

fn least_time(run: impl Fn()) -> f64 {
    let time = |_| {
        let started = Instant::now();
        run();
        started.elapsed().as_secs_f64()
    };
    (0..RUNS).map(time).fold(INF, f64::min)
}

fn file(side: usize, lower: &[f64], start: &[f64]) -> Vec<u8> {
    let mut model =
        Model::new(&Vec::from_iter(lower.iter().zip(start).map(|(&l, &x)| (l, INF, x))));
    for k in 0..side * side {
        let (i, j) = (k / side, k % side);
        let around = [
            (i > 0, k.wrapping_sub(side)),
            (j > 0, k.wrapping_sub(1)),
            (j + 1 < side, k + 1),
            (i + 1 < side, k + side),
        ];
        let terms = around.into_iter().filter(|next| next.0).map(|next| (next.1, -1.0));
        let source = n(((side + 1) as f64).powi(-2)) * op(EXP, [v(k)]);
        model.rows.push((terms.chain([(k, 4.0)]).collect(), source, Kind::Complements(k)));
    }
    model.write(Format::Text)
}

fn main() -> Result<(), Box<dyn Error>> {
    let side = std::env::args().skip(1).find(|argument| !argument.starts_with("--"));
    for side in side.map_or(Ok(vec![100, 316]), |side| side.parse().map(|side| vec![side]))? {
        let (problem, path) =
            (obstacle(side), concat!(env!("CARGO_TARGET_TMPDIR"), "/obstacle.nl"));
        let bytes = file(side, &problem.lower, problem.start());
        std::fs::write(path, &bytes)?;
        let command = |option: &str, code: i32| {
            let mut command = Command::new(env!("CARGO_BIN_EXE_halpern"));
            let output = command.args([path, "-q", "threads=1", option]).output();
            assert_eq!(output.expect("the command runs").status.code(), Some(code));
        };
        let reading = least_time(|| command("cumulative_iteration_limit=0", 1));
        let whole = least_time(|| command("order=2", 0));
        let (set, settings) = (problem.bounds(), Settings::default().threads(1));
        let compiled = least_time(|| {
            assert!(solve(&problem.operator, &set, problem.start(), &settings).is_ok())
        });
        println!(
            "n = {:>7}: {:.1} MB read in {reading:.3} s, and solved in {:.3} s more; compiled {compiled:.3} s; \
             ratios {:.2} and, with reading, {:.2}",
            problem.dim(),
            bytes.len() as f64 / 1e6,
            whole - reading,
            (whole - reading) / compiled,
            whole / compiled,
        );
    }
    Ok(())
}
