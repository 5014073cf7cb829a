//! Options of the form `keyword=value` or `keyword value`, with PATH's names.

use std::str::FromStr;
use std::time::Duration;

use super::Options;

/// Each keyword that has an effect, and what it does.
pub const KEYWORDS: [(&str, &str); 12] = [
    ("convergence_tolerance", "The greatest violation of a row (default 1e-6)"),
    ("cumulative_iteration_limit", "The most oracle calls; 0 only judges the start"),
    ("major_iteration_limit", "The same"),
    ("logfile", "A file for a copy of the log"),
    ("method", "auto (default), or one of the paper's methods, such as halpern-npe"),
    ("optfile", "A file with a keyword and its value on each line"),
    ("order", "The order of the steps, 1 to 6 (default 2)"),
    ("output", "yes (default) or no: whether to print the progress"),
    ("threads", "The most threads for a factorisation"),
    ("time_limit", "The most seconds"),
    ("tolerance", "The same as convergence_tolerance"),
    ("wantsol", "The sum of 1 to write the .sol file, 2 to print every value, 8 for no message"),
];

/// Splits text at white space outside quotes.
pub fn split_words(text: &str) -> Vec<String> {
    let mut quote = None;
    let is_gap = |c: char| {
        match quote {
            None if c == '"' || c == '\'' => quote = Some(c),
            Some(open) if c == open => quote = None,
            _ => {}
        }
        quote.is_none() && c.is_whitespace()
    };
    text.split(is_gap).filter(|word| !word.is_empty()).map(String::from).collect()
}

/// The words of an argument, which may hold several options. Pyomo does not quote a file's name that has spaces.
pub fn split_argument(text: &str) -> Vec<String> {
    let words = split_words(text);
    let names_file = text.split_once('=').is_some_and(|(key, _)| {
        !key.contains(char::is_whitespace) && keyword(key).unwrap_or(key).ends_with("file")
    });
    let has_more = words.iter().skip(1).any(|word| word.contains('=') || begins(word));
    if names_file && !has_more { vec![text.into()] } else { words }
}

/// Whether a word is a keyword, with or without its value.
pub fn begins(word: &str) -> bool {
    let key = word.split('=').next().unwrap_or_default();
    key == "version" || keyword(key).is_some()
}

/// The keyword that is meant. As in PATH, each of its words may be cut to three letters.
fn keyword(written: &str) -> Option<&'static str> {
    let written = written.to_lowercase();
    let matches = |name: &&str| {
        let mut words = written.split('_').zip(name.split('_'));
        let begins = words.all(|(part, word)| part.len() >= 3 && word.starts_with(part));
        begins && written.split('_').count() == name.split('_').count()
    };
    KEYWORDS.iter().map(|keyword| keyword.0).find(matches)
}

pub fn read(options: &mut Options, words: &[String]) -> Result<(), String> {
    let mut words = words.iter().map(String::as_str).peekable();
    while let Some(word) = words.next() {
        let (key, mut value) = word.split_once('=').unwrap_or((word, ""));
        if !word.contains('=') {
            value = words.next_if(|next| next.starts_with('=')).map_or("", |next| &next[1..]);
        }
        if value.is_empty() && key != "version" {
            value = words.next_if(|next| !next.contains('=') && !begins(next)).unwrap_or("");
        }
        set(options, key, value)?;
    }
    Ok(())
}

pub fn set(options: &mut Options, key: &str, value: &str) -> Result<(), String> {
    let value = value.trim_matches(['"', '\'']);
    let bad = |rule: &str| format!("{key} is {value:?}, but must be {rule}");
    let number = |least: f64, rule: &str| {
        // PATH's files may have Fortran's exponent, as in 1d-8.
        f64::from_str(&value.replace(['d', 'D'], "e"))
            .ok()
            .filter(|&number| number >= least)
            .ok_or_else(|| bad(rule))
    };
    let whole = |least: usize| {
        let rule = format!("a whole number of at least {least}");
        let whole = Some(number(least as f64, &rule)?).filter(|number| number.floor() == *number);
        whole.map(|number| number as usize).ok_or_else(|| bad(&rule))
    };
    match keyword(key).unwrap_or_default() {
        "convergence_tolerance" | "tolerance" => {
            options.tolerance = Some(number(f64::MIN_POSITIVE, "a positive number")?.min(1e100));
        }
        "major_iteration_limit" => options.iterations[0] = Some(whole(0)?),
        "cumulative_iteration_limit" => options.iterations[1] = Some(whole(0)?),
        "time_limit" => {
            options.time_limit =
                Duration::try_from_secs_f64(number(0.0, "a number of seconds")?).ok();
        }
        "order" => options.order = Some(whole(1)?),
        "threads" => options.threads = Some(whole(1)?),
        "method" => options.method = value.parse().map_err(|error| format!("{error}"))?,
        "output" => {
            options.quiet = match &*value.to_lowercase() {
                "yes" | "true" | "on" | "1" => false,
                "no" | "false" | "off" | "0" => true,
                _ => return Err(bad("yes or no")),
            }
        }
        "wantsol" => {
            let sum = whole(0)?;
            options.writes_sol |= sum & 1 != 0;
            options.prints_all_values = sum & 2 != 0;
            // 4 asks for the duals, and there are none.
            options.hides_message = sum & 8 != 0;
        }
        "logfile" => options.logfile = (!value.is_empty()).then(|| value.into()),
        "optfile" => {
            read_file(options, value).map_err(|problem| format!("optfile {value}: {problem}"))?
        }
        // The first line of the log has the version.
        _ if key == "version" || options.ignored.iter().any(|known| known == key) => {}
        _ => options.ignored.push(key.into()),
    }
    Ok(())
}

/// PATH's file of options, in which `*` or `#` begins a comment.
fn read_file(options: &mut Options, path: &str) -> Result<(), String> {
    let text = super::super::files::read_text(path.as_ref())?;
    for (number, line) in (1..).zip(text.lines()) {
        let line = line.split(['*', '#']).next().unwrap_or_default().replace([';', '='], " ");
        // Whatever punctuation surrounds a keyword, its limit must not be lost.
        let is_in_key = |c: char| c.is_alphanumeric() || c == '_';
        let line = line.trim_start_matches(|c: char| c.is_whitespace() || "\"',".contains(c));
        let (key, value) = line.split_at(line.find(|c| !is_in_key(c)).unwrap_or(line.len()));
        let value = value.strip_prefix(['"', '\'']).unwrap_or(value);
        let value = value.trim_matches(|c: char| c.is_whitespace() || c == ':' || c == ',');
        let result = match keyword(key) {
            _ if line.is_empty() => Ok(()),
            Some("optfile") => Err("it cannot name another".into()),
            _ if key.is_empty() => set(options, line.trim_end(), ""),
            _ => set(options, key, value),
        };
        result.map_err(|problem| format!("line {number}: {problem}"))?;
    }
    Ok(())
}
