//! What a run is asked to do: by flags, by PATH's keywords, and by the environment.

mod flags;
mod keywords;

use std::io::Write;
use std::path::PathBuf;
use std::time::Duration;

use halpern::{Method, Settings};

pub use flags::{Request, USAGE, parse};
pub use keywords::KEYWORDS;

use super::output::log::Log;
use super::status::Status;

/// PATH's default, on the greatest violation of a row.
const TOLERANCE: f64 = 1e-6;

#[derive(Default)]
pub struct Options {
    pub model: PathBuf,
    /// Whether a modelling tool is the caller.
    pub ampl: bool,
    pub writes_sol: bool,
    pub sol: Option<PathBuf>,
    pub csv: Option<PathBuf>,
    pub logfile: Option<PathBuf>,
    pub log: Log,
    pub checks_derivatives: bool,
    pub diagnoses: bool,
    pub proves: bool,
    pub prints_all_values: bool,
    /// Whether the message of the result is left to the `.sol` file.
    pub hides_message: bool,
    pub quiet: bool,
    pub order: Option<usize>,
    method: Method,
    tolerance: Option<f64>,
    pub time_limit: Option<Duration>,
    /// The limits on major and on cumulative iterations. Both count oracle calls.
    iterations: [Option<usize>; 2],
    threads: Option<usize>,
    /// The keywords that have no effect here.
    pub ignored: Vec<String>,
}

impl Options {
    pub fn tolerance(&self) -> f64 {
        self.tolerance.unwrap_or(TOLERANCE)
    }

    /// Whether a solve should end at the tolerance. The default method from order 2 on gains more digits at
    /// almost no cost.
    pub fn wants_tolerance_alone(&self) -> bool {
        let is_loose = self.tolerance() > TOLERANCE;
        is_loose || self.method != Method::Auto || self.order == Some(1)
    }

    /// The lower limit on oracle calls, and the status of reaching it.
    pub fn call_limit(&self) -> Option<(usize, Status)> {
        let limits =
            self.iterations.into_iter().zip([Status::Iterations, Status::CumulativeIterations]);
        limits.filter_map(|(limit, status)| Some((limit?, status))).min_by_key(|limit| limit.0)
    }

    /// The settings that all solves share.
    pub fn settings(&self) -> Settings {
        let settings = Settings::default().method(self.method).verbose(!self.quiet);
        let settings = self.order.into_iter().fold(settings, Settings::order);
        self.threads.into_iter().fold(settings, Settings::threads)
    }

    /// Whether standard output is the CSV's.
    pub fn has_csv_on_stdout(&self) -> bool {
        self.csv.as_ref().is_some_and(|path| path.as_os_str() == "-")
    }

    /// Prints a line of the log.
    pub fn say(&self, line: impl std::fmt::Display) {
        if self.quiet { self.log.line(line) } else { self.print(line) }
    }

    /// Prints a line of the result. A closed pipe must not lose the files that are still to be written.
    pub fn print(&self, line: impl std::fmt::Display) {
        self.log.line(&line);
        let _ = match self.has_csv_on_stdout() {
            true => writeln!(std::io::stderr(), "{line}"),
            false => writeln!(std::io::stdout(), "{line}"),
        };
    }
}
