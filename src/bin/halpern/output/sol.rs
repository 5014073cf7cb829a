//! The `.sol` file, from which the modelling tool reads the result.

use std::io::{self, Write};

use super::super::nl::Model;

/// The `message` must not be empty or begin with "Options".
pub fn write(
    to: &mut dyn Write,
    model: &Model,
    message: &str,
    values: &[f64],
    code: u32,
) -> io::Result<()> {
    let (options, bound_tolerance) = (&model.preamble.options, model.preamble.bound_tolerance);
    // The tools expect the block of options even where the model's file has none.
    let options = if options.is_empty() { &[1, 1, 0][..] } else { options };
    let count = options.len() + if bound_tolerance.is_some() { 2 } else { 0 };
    writeln!(to, "{}\n\nOptions\n{count}", one_line(message))?;
    options.iter().try_for_each(|option| writeln!(to, "{option}"))?;
    writeln!(to, "{}\n0\n{}\n{}", model.rows.len(), model.variables.len(), values.len())?;
    // No tool could load a value that is not finite, which only an added variable has, after a failure.
    let finite = values.iter().map(|&value| if value.is_finite() { value + 0.0 } else { 0.0 });
    bound_tolerance.into_iter().chain(finite).try_for_each(|value| writeln!(to, "{value:?}"))?;
    writeln!(to, "objno 0 {code}")
}

/// JuMP joins the lines of a message with nothing between them.
fn one_line(message: &str) -> String {
    let mut joined = String::new();
    for line in message.lines().map(str::trim).filter(|line| !line.is_empty()) {
        joined += match joined.chars().last() {
            None => "",
            Some(':' | '.') => " ",
            _ if line.starts_with(char::is_uppercase) => ". ",
            _ => "; ",
        };
        // The columns of a table are two spaces apart.
        joined += &line.replacen("  ", " in ", 1);
    }
    joined
}
