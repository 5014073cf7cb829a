//! The `halpern` command, which solves `.nl` files for Pyomo, JuMP, AMPL and people.
//!
//! The Python package compiles this tree as a module, so its paths are relative.

mod check;
mod diagnosis;
mod files;
mod interrupt;
mod job;
mod judge;
mod nl;
mod options;
mod output;
mod proof;
mod recover;
mod search;
mod status;
mod text;

use std::ffi::OsString;
use std::io::Write;
use std::process::ExitCode;

use options::{KEYWORDS, Request, USAGE};

const VERSION: &str = concat!("halpern ", env!("CARGO_PKG_VERSION"));

#[derive(Clone, Copy)]
enum Exit {
    Success = 0,
    Failure = 1,
    BadInput = 2,
}

/// Runs the command on its arguments, the first of which is the program, and gives the exit status.
pub fn run(arguments: Vec<OsString>) -> u8 {
    let show = |text: &str| {
        let _ = writeln!(std::io::stdout(), "{text}");
        Ok(Exit::Success)
    };
    let result = options::parse(arguments).and_then(|request| match request {
        Request::Help => show(USAGE),
        Request::Version => show(VERSION),
        Request::Keywords => {
            show(&KEYWORDS.map(|(name, what)| format!("{name:28}{what}")).join("\n"))
        }
        Request::Solve(options) => job::run(&options),
    });
    result.unwrap_or_else(|message| {
        let _ = writeln!(std::io::stderr(), "halpern: {}", nl::printable(&message));
        Exit::BadInput
    }) as u8
}

fn main() -> ExitCode {
    run(std::env::args_os().collect()).into()
}
