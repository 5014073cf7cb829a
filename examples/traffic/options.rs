//! The command line.

use std::ffi::OsString;
use std::path::PathBuf;

use crate::tntp::Factors;

pub const USAGE: &str = "usage: traffic [NET TRIPS] [OPTIONS]
  NET TRIPS            a network and its trips as TNTP files; by default, Braess's network
  --gap G              stop at this relative gap; by default, 1e-12
  --time-limit S       stop after S seconds, write the flows so far, and exit with status 2
  --toll-factor A      by default, the <TOLL FACTOR> of the files, or else 0
  --distance-factor B  by default, the <DISTANCE FACTOR> of the files, or else 0
  --csv FILE           write the flow and the travel time of each link, and its cost if that differs
A link costs its travel time + A * toll + B * length. Chicago-Sketch needs A = 0.02 and B = 0.04.";

#[derive(Debug, Default)]
pub struct Options {
    /// The network and the trips.
    pub files: Option<[PathBuf; 2]>,
    pub gap: f64,
    /// In seconds.
    pub time_limit: Option<f64>,
    pub factors: Factors,
    pub csv: Option<PathBuf>,
}

impl Options {
    /// `None` asks for help.
    pub fn parse(mut arguments: impl Iterator<Item = OsString>) -> Result<Option<Self>, String> {
        let (mut options, mut files) = (Self { gap: 1e-12, ..Self::default() }, Vec::new());
        while let Some(argument) = arguments.next() {
            let Some(flag) = argument.to_str().filter(|text| text.starts_with('-')) else {
                files.push(PathBuf::from(argument));
                continue;
            };
            let value = arguments.next();
            let positive = |what| number(flag, value.as_ref(), what, |number| number > 0.0);
            let factor = || number(flag, value.as_ref(), "a number of at least 0", |n| n >= 0.0);
            match flag {
                "--help" | "-h" => return Ok(None),
                "--gap" => options.gap = positive("a positive number")?,
                "--time-limit" => {
                    options.time_limit = Some(positive("a positive number of seconds")?)
                }
                "--toll-factor" => options.factors.toll = Some(factor()?),
                "--distance-factor" => options.factors.distance = Some(factor()?),
                "--csv" => {
                    let file = value.filter(|file| !file.as_encoded_bytes().starts_with(b"--"));
                    options.csv = Some(file.ok_or("--csv needs a file")?.into());
                }
                _ => return Err(format!("{flag} is unknown\n{USAGE}")),
            }
        }
        if !files.is_empty() {
            let two = files.try_into().map_err(|_| format!("give two files or none\n{USAGE}"))?;
            options.files = Some(two);
        } else if options.factors != Factors::default() {
            return Err("Braess's network has no tolls or lengths: give NET and TRIPS, or drop \
                        --toll-factor and --distance-factor"
                .into());
        }
        Ok(Some(options))
    }
}

/// The finite value of a flag, which must be `allowed`, as `what` says.
fn number(
    flag: &str,
    value: Option<&OsString>,
    what: &str,
    allowed: fn(f64) -> bool,
) -> Result<f64, String> {
    let text = value.ok_or_else(|| format!("{flag} needs {what}"))?.to_string_lossy();
    let hint = if text.contains(',') { " with a decimal point" } else { "" };
    let number = text.parse().ok().filter(|&number: &f64| number.is_finite() && allowed(number));
    number.ok_or_else(|| format!("{flag} needs {what}{hint}, but got {text:?}"))
}
