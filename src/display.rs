//! Numbers and vectors as reports and messages print them.

use std::fmt;

use nalgebra::DVector;

/// A named line of a display, unless the vector is empty.
pub(crate) fn write_vector(f: &mut fmt::Formatter, name: &str, v: &DVector<f64>) -> fmt::Result {
    if v.is_empty() {
        return Ok(());
    }
    write!(f, "{name:<11} ")?;
    fmt::Display::fmt(&Brief(v.as_slice()), f)?;
    writeln!(f)
}

/// A number to ten significant digits.
pub(crate) struct Digits(pub f64);

impl fmt::Display for Digits {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let rounded = format!("{:.9e}", self.0).parse().unwrap_or(self.0) + 0.0;
        if rounded == 0.0 || (1e-4..1e10).contains(&rounded.abs()) {
            write!(f, "{rounded}")
        } else {
            write!(f, "{rounded:e}")
        }
    }
}

/// A vector in [`Digits`], abridged unless the format is `{:#}`.
pub(crate) struct Brief<'a>(pub &'a [f64]);

impl Brief<'_> {
    /// How many items of a list to print.
    pub fn shown(len: usize, f: &fmt::Formatter) -> usize {
        if f.alternate() || len <= 10 { len } else { 8 }
    }
}

impl fmt::Display for Brief<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let shown = Self::shown(self.0.len(), f);
        write!(f, "[")?;
        for (i, &value) in self.0[..shown].iter().enumerate() {
            write!(f, "{}{}", if i == 0 { "" } else { ", " }, Digits(value))?;
        }
        if shown < self.0.len() {
            write!(f, ", … {} more", self.0.len() - shown)?;
        }
        write!(f, "]")
    }
}
