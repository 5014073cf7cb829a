//! The values as CSV.

use std::io::{self, Write};

use super::super::nl::{Model, Names};

/// A row for each variable of the file. A bound that is infinite is left empty.
pub fn write(to: &mut dyn Write, model: &Model, names: &Names, values: &[f64]) -> io::Result<()> {
    writeln!(to, "name,value,lower,upper")?;
    for (j, (variable, &value)) in model.variables.iter().zip(values).enumerate() {
        write!(to, "{}", cell(&names.get(j)))?;
        for number in [value, variable.bounds.lower, variable.bounds.upper] {
            if number.is_finite() { write!(to, ",{:?}", number + 0.0) } else { write!(to, ",") }?;
        }
        writeln!(to)?;
    }
    Ok(())
}

/// A name that a spreadsheet shows as text. An apostrophe precedes whatever could begin a formula, also after a
/// semicolon, at which some spreadsheets split a line.
fn cell(name: &str) -> String {
    let name = super::super::nl::printable(name);
    let guarded = name.split(';').map(|part| {
        let first = part.trim_start_matches(|c: char| c.is_whitespace() || c == '"');
        let is_formula = first.starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
        format!("{}{part}", if is_formula { "'" } else { "" })
    });
    let text = Vec::from_iter(guarded).join(";");
    if text.contains([',', '"', ';']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}
