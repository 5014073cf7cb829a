//! What both kinds of file share: metadata, comments and numbers.

use std::collections::HashMap;
use std::path::Path;

use super::{Error, file_error};

/// A piece of a line, which knows its place.
#[derive(Clone, Copy)]
pub struct Piece<'a> {
    file: &'a Path,
    pub line: usize,
    pub text: &'a str,
}

impl<'a> Piece<'a> {
    pub fn part(self, text: &'a str) -> Self {
        Self { text: text.trim(), ..self }
    }

    pub fn error(self, message: impl Into<String>) -> Error {
        Error { line: Some(self.line), ..file_error(self.file, message) }
    }

    pub fn expected(self, what: &str) -> Error {
        let shown: String = self.text.chars().take(60).collect();
        self.error(format!("expected {what}, but found {shown:?}"))
    }

    pub fn amount(self, what: &str) -> Result<f64, Error> {
        let hint =
            if self.text.contains(',') { ", with a decimal point and no commas" } else { "" };
        let amount =
            self.text.parse().ok().filter(|amount: &f64| amount.is_finite() && *amount >= 0.0);
        amount.ok_or_else(|| self.expected(&format!("{what}, a finite number of at least 0{hint}")))
    }

    /// A whole number from 1 to `most`, which a spreadsheet may have saved as `3.0`.
    pub fn whole(self, what: &str, most: usize) -> Result<usize, Error> {
        // `1.000` stays an error, since it may mean a thousand.
        let digits = [".0", ".00"].iter().find_map(|zeros| self.text.strip_suffix(zeros));
        let whole =
            digits.unwrap_or(self.text).parse().ok().filter(|whole| (1..=most).contains(whole));
        whole.ok_or_else(|| self.expected(&format!("{what}, a whole number from 1 to {most}")))
    }
}

/// The values of the `<KEY> value` lines that are in use, by key.
pub type Metadata<'a> = HashMap<&'static str, Piece<'a>>;

pub const NODES: &str = "NUMBER OF NODES";
pub const LINKS: &str = "NUMBER OF LINKS";
pub const ZONES: &str = "NUMBER OF ZONES";
pub const FIRST_THROUGH: &str = "FIRST THRU NODE";
pub const TOTAL: &str = "TOTAL OD FLOW";
pub const TOLL_FACTOR: &str = "TOLL FACTOR";
pub const DISTANCE_FACTOR: &str = "DISTANCE FACTOR";
const KEYS: [&str; 7] = [NODES, LINKS, ZONES, FIRST_THROUGH, TOTAL, TOLL_FACTOR, DISTANCE_FACTOR];

/// Splits a file into its metadata and its data lines, without comments and empty lines.
pub fn sections<'a>(
    file: &'a Path,
    text: &'a str,
) -> Result<(Metadata<'a>, impl Iterator<Item = Piece<'a>>), Error> {
    let mut lines = (1..)
        .zip(text.lines())
        .map(move |(line, text)| Piece {
            file,
            line,
            text: text.split('~').next().unwrap_or("").trim(),
        })
        .filter(|piece| piece.text.contains(|c: char| c != ';' && !c.is_whitespace()))
        .peekable();
    match lines.peek() {
        None => return Err(file_error(file, "has no data")),
        Some(line) if !line.text.starts_with('<') => {
            return Err(
                line.expected("metadata such as `<NUMBER OF ZONES> 24`, or `~` before a comment")
            );
        }
        Some(_) => {}
    }
    let mut metadata = Metadata::new();
    while let Some(line) = lines.next_if(|line| line.text.starts_with('<')) {
        let (key, value) =
            line.text[1..].split_once('>').ok_or_else(|| line.expected("`<KEY> value`"))?;
        let key = key.split_whitespace().collect::<Vec<_>>().join(" ").to_uppercase();
        if let Some(key) = KEYS.into_iter().find(|known| key == *known)
            && let Some(first) = metadata.insert(key, line.part(value))
        {
            return Err(
                line.error(format!("<{key}> is already on line {}: remove one", first.line))
            );
        }
    }
    Ok((metadata, lines))
}
