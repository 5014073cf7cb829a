//! One model, from its file to the files of its result.

use std::io::{self, BufWriter, Write};
use std::time::Instant;

use super::files::{self, Stub};
use super::nl::{Model, Names, printable};
use super::options::Options;
use super::output::{csv, report, sol};
use super::recover::System;
use super::status::Status;
use super::{Exit, VERSION, check, diagnosis, interrupt, proof, search};

const HINT: &str = "`halpern MODEL.nl --diagnose` looks for the cause";

struct Job<'a> {
    options: &'a Options,
    stub: Stub,
    model: Model,
    /// The file, if a proof will need it.
    bytes: Vec<u8>,
    rows: Names,
    variables: Names,
    started: Instant,
}

/// An error is the message for bad input.
pub fn run(options: &Options) -> Result<Exit, String> {
    let mut job = Job::open(options)?;
    let is_empty = |j: &usize| {
        let bounds = job.model.variables[*j].bounds;
        bounds.lower > bounds.upper || !bounds.nearest(0.0).is_finite()
    };
    if let Some(j) = (0..job.model.variables.len()).find(is_empty) {
        return job.conclude(&Status::EmptyBounds(j), "", &[]);
    }
    let result = System::new(&mut job.model).and_then(|system| job.solve(&system));
    result.unwrap_or_else(|error| job.conclude(&Status::Refused(error.to_string()), "", &[]))
}

impl<'a> Job<'a> {
    fn open(options: &'a Options) -> Result<Self, String> {
        let (started, stub) = (Instant::now(), Stub::new(&options.model));
        let path = stub.nl.display();
        let bytes = files::read(&stub.nl).map_err(|problem| format!("{path} {problem}"))?;
        let model = Model::read(&bytes).map_err(|fault| format!("{path}, {fault}"))?;
        let input = stub.nl.canonicalize().ok();
        if [&options.csv, &options.sol, &options.logfile]
            .into_iter()
            .flatten()
            .any(|to| input.is_some() && to.canonicalize().ok() == input)
        {
            return Err(format!("{path} would be overwritten by the result; name another file"));
        }
        options.logfile.iter().try_for_each(|path| options.log.open(path))?;
        options.say(format_args!("{VERSION}: {path} has {}", report::size(&model)));
        let mut notes = Vec::new();
        if !options.ignored.is_empty() {
            let names = printable(&options.ignored.join(", "));
            notes.push(format!("These options do not apply to halpern, and are ignored: {names}"));
        }
        if model.ends_abruptly {
            notes.push(format!("{path} ends within a line, so its last number may be cut short"));
        }
        let rows = Names::of_rows(&stub.with("row"), model.rows.len(), &mut notes);
        let variables = Names::of_variables(&stub.with("col"), model.variables.len(), &mut notes);
        notes.iter().for_each(|note| options.print(note));
        let bytes = if options.proves { bytes } else { Vec::new() };
        Ok(Self { options, stub, model, bytes, rows, variables, started })
    }

    fn solve(&mut self, system: &System) -> Result<Result<Exit, String>, halpern::Error> {
        let (options, names) = (self.options, (&self.rows, &self.variables));
        if let Some(imbalance) = &system.imbalance {
            if options.diagnoses {
                self.diagnose(system, "the start", &system.to_file(&system.start()))?;
            }
            return Ok(self.conclude(&Status::NotSquare(imbalance.clone()), "", &[]));
        }
        if options.checks_derivatives {
            let passed = check::derivatives(&mut self.model, system, options, names)?;
            return Ok(Ok(if passed { Exit::Success } else { Exit::Failure }));
        }
        if !system.definitions.is_empty() {
            let (added, left) = (system.definitions.len(), system.unknowns.len());
            options.say(format_args!(
                "{added} auxiliary variables are substituted out, which leaves {left}"
            ));
        }
        if !system.spare.is_empty() {
            let spare = Vec::from_iter(system.spare.iter().map(|&j| system.unknowns[j].variable));
            let names = self.variables.list(&spare);
            options.print(format_args!(
                "These variables have no row of their own, so any value within their bounds will do: {names}"
            ));
        }
        interrupt::listen();
        let search::Outcome { status, answer, accuracy, counts } =
            search::solve(&mut self.model, system, options, self.started)?;
        let seconds = self.started.elapsed().as_secs_f64();
        let error = accuracy.map(|accuracy| format!("; error {accuracy}")).unwrap_or_default();
        let mut details = vec![format!(
            "residual {:.2e} after {counts} in {seconds:.3} s{error}",
            answer.residual
        )];
        details.extend(report::worst(&self.model, &answer, options.tolerance(), names));
        let mut result = self.conclude(&status, &details.join("\n"), &answer.values);
        if options.proves && status == Status::Solved {
            let proof = proof::prove(&self.bytes, &answer.values);
            result = result.and(Ok(if proof.is_ok() { Exit::Success } else { Exit::Failure }));
            options.print(proof.map_or_else(|cause| cause, |proof| proof.to_string()));
        }
        if options.diagnoses {
            let is_clean = match status {
                Status::Solved => self.diagnose(system, "the solution", &answer.values)?,
                _ => self.diagnose(system, "the start", &system.to_file(&system.start()))?,
            };
            return Ok(
                result.map(|exit| if is_clean || options.ampl { exit } else { Exit::Failure })
            );
        }
        let wanted =
            !options.ampl && options.csv.is_none() && !options.quiet && !status.is_bad_input();
        if wanted && !options.hides_message || options.prints_all_values {
            self.print_values(system, &answer.values);
        }
        Ok(result)
    }

    /// Prints the diagnosis at these values, and says whether it has found nothing.
    fn diagnose(
        &mut self,
        system: &System,
        point: &str,
        values: &[f64],
    ) -> Result<bool, halpern::Error> {
        if system.unknowns.is_empty() {
            return Ok(true);
        }
        let (report, is_clean) =
            diagnosis::report(&mut self.model, system, values, (&self.rows, &self.variables))?;
        self.options.print(format_args!("Diagnosis at {point}:\n{report}"));
        Ok(is_clean)
    }

    /// Prints the modeller's own variables.
    fn print_values(&self, system: &System, values: &[f64]) {
        let mut shown = Vec::from_iter(system.unknowns.iter().map(|unknown| unknown.variable));
        shown.sort_unstable();
        shown.dedup();
        let most = if self.options.prints_all_values { usize::MAX } else { report::FEW_VALUES };
        let more = shown.split_off(most.min(shown.len())).len();
        report::values(&shown, &self.variables, values)
            .iter()
            .for_each(|line| self.options.print(line));
        if more > 0 {
            self.options.print(format_args!("  and {more} more, which --csv FILE writes"));
        }
    }

    /// Prints the result and writes its files.
    fn conclude(&self, status: &Status, details: &str, values: &[f64]) -> Result<Exit, String> {
        let (options, mut message) = (self.options, status.message(&self.rows, &self.variables));
        if status.needs_diagnosis() && !options.diagnoses {
            message = format!("{message}. {HINT}");
        }
        if status.is_bad_input() && !options.ampl {
            options.log.line(&message);
            return Err(format!("{}: {message}", self.stub.nl.display()));
        }
        let message = format!("{VERSION}: {message}\n{details}");
        match options.hides_message {
            true => options.log.line(message.trim_end()),
            false => options.print(message.trim_end()),
        }
        let rescues =
            *status == Status::Interrupted && options.csv.is_none() && !options.writes_sol;
        if options.writes_sol || rescues {
            let path = options.sol.clone().unwrap_or_else(|| self.stub.with("sol"));
            files::write(&path, |to| {
                sol::write(to, &self.model, message.trim_end(), values, status.code())
            })?;
            if rescues {
                options.print(format_args!("The best point is in {}", path.display()));
            }
        }
        let table = |to: &mut dyn Write| csv::write(to, &self.model, &self.variables, values);
        if options.has_csv_on_stdout() {
            let mut to = BufWriter::new(io::stdout().lock());
            match table(&mut to).and_then(|()| to.flush()) {
                Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                    return Err(format!("standard output cannot be written: {error}"));
                }
                _ => {}
            }
        } else if let Some(path) = &options.csv {
            files::write(path, table)?;
        }
        Ok(if *status == Status::Solved || options.ampl && !options.proves {
            Exit::Success
        } else {
            Exit::Failure
        })
    }
}
