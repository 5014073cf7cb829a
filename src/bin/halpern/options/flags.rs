//! The command line.

use std::ffi::OsString;
use std::path::Path;

use super::Options;
use super::keywords::{self, split_words};

pub const USAGE: &str = "\
Solves a complementarity problem or a square system of equations from an AMPL .nl file.

Usage: halpern MODEL.nl [FLAG]... [KEYWORD=VALUE]...
       halpern STUB -AMPL [KEYWORD=VALUE]...     as Pyomo, JuMP and AMPL call it

  --order P             The order of the steps, 1 to 6 (default 2)
  --method NAME         auto (default), or one of the paper's methods, such as halpern-npe
  --tolerance T         The greatest violation of a row (default 1e-6)
  --time-limit SECONDS  Stop after this long, and keep the best point
  --threads N           The most threads for a factorisation
  --csv FILE            Write the values as CSV; - is standard output
  --check-derivatives   Compare the derivatives at the start with differences, and do not solve
  --diagnose            Look for mistakes in the model, at its solution or else at its start
  --prove               Prove that an exact solution is near; the exit status is 0 only then
  -s                    Write MODEL.sol
  -o FILE               Write the .sol file there
  -q, --quiet           Print only the result
  -=                    List the keywords
  -v, --version         Print the version
  -h, --help            Print this

Names come from MODEL.row and MODEL.col, where they exist. Ctrl-C keeps the best point.
The exit status is 0 for a solution, 1 for none, and 2 for bad input. With -AMPL it is 0
whenever a .sol file is written.";

pub enum Request {
    Help,
    Keywords,
    Version,
    Solve(Box<Options>),
}

/// Reads the arguments, the first of which is the program, after the environment.
pub fn parse(arguments: Vec<OsString>) -> Result<Request, String> {
    let mut arguments = arguments.into_iter();
    let program = arguments.next().unwrap_or_default();
    let (mut options, mut model) = (Options::default(), None);
    let (mut words, mut flagged, mut has_flags) = (Vec::new(), Vec::new(), true);
    while let Some(argument) = arguments.next() {
        let text = argument.to_string_lossy().into_owned();
        let is_value = model.is_some() && text.parse::<f64>().is_ok();
        if !has_flags || !text.starts_with('-') || is_value {
            match model {
                None => model = Some(argument),
                Some(_) => words.push(text),
            }
            continue;
        }
        let joined = text.split_once('=').filter(|_| text.starts_with("--"));
        let flag = joined.map_or(&*text, |joined| joined.0);
        let mut value = || {
            let value = joined.map(|joined| joined.1.into()).or_else(|| arguments.next());
            value.ok_or_else(|| format!("{flag} needs a value; see halpern --help"))
        };
        match flag {
            "-h" | "-?" | "--help" => return Ok(Request::Help),
            "-=" => return Ok(Request::Keywords),
            "-v" | "-V" | "--version" => return Ok(Request::Version),
            "--order" | "--method" | "--tolerance" | "--time-limit" | "--threads" => {
                flagged
                    .push((flag[2..].replace('-', "_"), value()?.to_string_lossy().into_owned()));
            }
            "--csv" => options.csv = Some(value()?.into()),
            "--check-derivatives" => options.checks_derivatives = true,
            "--diagnose" => options.diagnoses = true,
            "--prove" => options.proves = true,
            "-s" => options.writes_sol = true,
            "-o" => (options.sol, options.writes_sol) = (Some(value()?.into()), true),
            "-q" | "--quiet" => flagged.push(("output".into(), "no".into())),
            // Nothing is echoed in any case.
            "-e" => {}
            "--" => has_flags = false,
            _ if flag.starts_with("-AMPL") => (options.ampl, options.writes_sol) = (true, true),
            // A keyword after one dash, such as -order, is a slip and not the name of a file.
            _ if flag.starts_with("-o")
                && argument.to_str().is_some()
                && !keywords::begins(&flag[1..]) =>
            {
                (options.sol, options.writes_sol) = (Some(flag[2..].into()), true);
            }
            _ => return Err(format!("{flag} is not a flag; see halpern --help")),
        }
    }
    options.model =
        model.ok_or("no model is given; run halpern MODEL.nl, or see halpern --help")?.into();
    for name in variables(Path::new(&program)) {
        let text = std::env::var_os(&name).unwrap_or_default();
        let words = split_words(&text.to_string_lossy());
        keywords::read(&mut options, &words).map_err(|problem| format!("in {name}, {problem}"))?;
    }
    if let Some(other) = words.iter().find(|word| word.ends_with(".nl") && !word.contains('=')) {
        return Err(format!("{other} is a second model; solve one at a time"));
    }
    let words = Vec::from_iter(words.iter().flat_map(|word| keywords::split_argument(word)));
    keywords::read(&mut options, &words)?;
    flagged.iter().try_for_each(|(key, value)| keywords::set(&mut options, key, value))?;
    if options.proves && options.checks_derivatives {
        return Err(
            "--check-derivatives does not solve, so --prove has nothing to prove; give one of them"
                .into(),
        );
    }
    let orders = options.method.orders();
    if let Some(order) = options.order.filter(|order| !orders.contains(order)) {
        let (method, (first, last)) = (options.method, orders.into_inner());
        return Err(format!(
            "order is {order}, but must be from {first} to {last} for the method {method:?}"
        ));
    }
    Ok(Request::Solve(Box::new(options)))
}

/// The environment variables that may hold keywords. A later one wins.
fn variables(program: &Path) -> Vec<String> {
    let own = program.file_stem().unwrap_or_default().to_string_lossy();
    let usual = ["path", "pathampl", "halpern"].into_iter().filter(|name| *name != own);
    usual.chain([&*own]).map(|name| format!("{name}_options")).collect()
}
