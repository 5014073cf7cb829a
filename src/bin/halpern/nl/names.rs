//! The names in a `.row` or a `.col` file.

use std::borrow::Cow;
use std::path::Path;

use super::super::files;

/// The most names in a message.
const LISTED: usize = 8;

pub struct Names {
    names: Vec<String>,
    /// AMPL's synonym, for those that have no name.
    generic: &'static str,
}

impl Names {
    /// The names of `count` rows. Those of the objectives follow them in the file.
    pub fn of_rows(path: &Path, count: usize, notes: &mut Vec<String>) -> Self {
        Self::read(path, count..=usize::MAX, "_scon", notes)
    }

    pub fn of_variables(path: &Path, count: usize, notes: &mut Vec<String>) -> Self {
        Self::read(path, count..=count, "_svar", notes)
    }

    /// A file of another length belongs to another model, and is not used.
    fn read(
        path: &Path,
        lengths: std::ops::RangeInclusive<usize>,
        generic: &'static str,
        notes: &mut Vec<String>,
    ) -> Self {
        let text = match path.is_file().then(|| files::read_text(path)) {
            Some(Ok(text)) => text,
            Some(Err(problem)) => {
                notes.push(format!("{} is not used, since it {problem}", path.display()));
                return Self { names: Vec::new(), generic };
            }
            None => return Self { names: Vec::new(), generic },
        };
        // An empty line stands for a missing name only if the names are too few without it.
        let all = text.trim_end().lines().map(str::trim);
        let has_gaps = all.clone().filter(|line| !line.is_empty()).count() < *lengths.start();
        let lines = all.filter(|line| has_gaps || !line.is_empty());
        let found = lines.clone().count();
        if !lengths.contains(&found) {
            let (path, needed) = (path.display(), lengths.start());
            notes.push(format!(
                "{path} is not used, since it has {found} names in place of {needed}"
            ));
            return Self { names: Vec::new(), generic };
        }
        Self { names: lines.take(*lengths.start()).map(String::from).collect(), generic }
    }

    pub fn get(&self, index: usize) -> Cow<'_, str> {
        match self.names.get(index).filter(|name| !name.is_empty()) {
            Some(name) => name.into(),
            None => format!("{}[{}]", self.generic, index + 1).into(),
        }
    }

    /// The name, fit for a terminal and for the message of a `.sol` file.
    pub fn shown(&self, index: usize) -> String {
        printable(&self.get(index))
    }

    /// The first few of these names, and how many more there are.
    pub fn list(&self, indices: &[usize]) -> String {
        let first = Vec::from_iter(indices.iter().take(LISTED).map(|&k| self.shown(k))).join(", ");
        match indices.len().saturating_sub(LISTED) {
            0 => first,
            more => format!("{first} and {more} more"),
        }
    }
}

/// The text without control characters.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, "\u{fffd}")
}
