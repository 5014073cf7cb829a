//! PATH's `logfile`: a copy of what a run prints, with its progress.

use std::fmt::Display;
use std::fs::File;
use std::io::Write;
use std::path::Path;
use std::sync::Mutex;

use halpern::Progress;

/// It is written line by line, so that a long run can be watched.
#[derive(Default)]
pub struct Log(Mutex<Option<File>>);

impl Log {
    pub fn open(&self, path: &Path) -> Result<(), String> {
        let file = File::create(path).map_err(|error| {
            format!("logfile {} cannot be written: {error}; name another", path.display())
        })?;
        if let Ok(mut log) = self.0.lock() {
            *log = Some(file);
        }
        Ok(())
    }

    /// A log that fails is given up, since the result matters more.
    pub fn line(&self, line: impl Display) {
        let Ok(mut log) = self.0.lock() else { return };
        let written = log.as_mut().map(|file| file.write_all(format!("{line}\n").as_bytes()));
        if let Some(Err(error)) = written {
            let _ = writeln!(std::io::stderr(), "halpern: the logfile is cut short: {error}");
            *log = None;
        }
    }

    /// A long solve is thinned to the indices with two significant digits.
    pub fn progress(&self, index: usize, now: &Progress) {
        if index.is_multiple_of(10usize.pow(index.max(10).ilog10() - 1)) {
            let row = now.iteration;
            self.line(format_args!(
                "{index:>7}  {:<8}  residual {:>10.3e} after {}",
                row.event, row.residual, row.counts
            ));
        }
    }
}
