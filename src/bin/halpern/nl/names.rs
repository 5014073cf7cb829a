//! The names in a `.row` or a `.col` file.

use std::borrow::Cow;
use std::path::Path;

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
        let fits =
            path.metadata().is_ok_and(|file| file.is_file() && file.len() <= super::MAX_BYTES);
        let Some(bytes) = fits.then(|| std::fs::read(path).ok()).flatten() else {
            return Self { names: Vec::new(), generic };
        };
        let text = String::from_utf8_lossy(&bytes);
        let lines = text.trim_start_matches('\u{feff}').trim_end().lines();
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
}

/// The text without control characters.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, "\u{fffd}")
}
