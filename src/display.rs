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

/// An estimate of the error in x, with a warning where one is due.
pub struct Accuracy {
    estimate: f64,
    /// The largest entry of x.
    size: f64,
}

impl Accuracy {
    /// Fewer digits than this are few.
    const DIGITS: f64 = 4.0;

    /// That of a solution, if it has an estimate.
    pub fn new(estimate: Option<f64>, x: &DVector<f64>) -> Option<Self> {
        estimate.map(|estimate| Self { estimate, size: x.amax() })
    }
}

impl fmt::Display for Accuracy {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { estimate, size } = *self;
        if estimate.is_infinite() {
            return write!(
                f,
                "unbounded: x is not unique, or F does not determine it in double precision (see diagnose)"
            );
        }
        write!(f, "about {estimate:.1e}")?;
        // A solution at 0 has no digits to count.
        match (size / estimate).log10().floor() {
            _ if size.max(estimate) < f64::EPSILON.sqrt() => Ok(()),
            ..1.0 => write!(f, ": x has no digit that can be trusted"),
            digits @ ..Self::DIGITS => write!(f, ": x has few digits, about {digits}"),
            _ => Ok(()),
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

/// Two points x and y, printed so that the difference between them shows: whole if they are short
/// and differ within [`Digits`], and otherwise by the entries that differ most.
pub(crate) struct Pair<'a>(pub &'a [f64], pub &'a [f64]);

impl Pair<'_> {
    const MOST_ENTRIES: usize = 4;
}

impl fmt::Display for Pair<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self(x, y) = *self;
        let printed = |i: usize| [x[i], y[i]].map(|value| Digits(value).to_string());
        let look_alike = |i: usize| matches!(printed(i), [a, b] if a == b);
        let mut differing = Vec::from_iter((0..x.len()).filter(|&i| x[i] != y[i]));
        let whole = Brief::shown(x.len(), f) == x.len();
        if differing.is_empty() || whole && !differing.iter().all(|&i| look_alike(i)) {
            write!(f, "x = ")?;
            fmt::Display::fmt(&Brief(x), f)?;
            write!(f, " and y = ")?;
            return fmt::Display::fmt(&Brief(y), f);
        }
        let (count, gap) = (differing.len(), |i: usize| (x[i] - y[i]).abs());
        differing.sort_by(|&i, &j| gap(j).total_cmp(&gap(i)));
        let most = if count > Self::MOST_ENTRIES { ", most in" } else { ":" };
        write!(f, "x and y that differ in {count} of {} entries{most}", x.len())?;
        for (k, &i) in differing.iter().take(Self::MOST_ENTRIES).enumerate() {
            let [a, b] =
                if look_alike(i) { [x[i], y[i]].map(|v| format!("{v:?}")) } else { printed(i) };
            write!(f, "{} x[{i}] = {a} against y[{i}] = {b}", if k == 0 { "" } else { "," })?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_pair_is_whole_unless_it_would_look_alike() {
        assert_eq!(Pair(&[1.0, 2.0], &[1.0, 3.0]).to_string(), "x = [1, 2] and y = [1, 3]");
        assert_eq!(
            Pair(&[1.0, 2.0], &[1.0, 2.000000000001]).to_string(),
            "x and y that differ in 1 of 2 entries: x[1] = 2.0 against y[1] = 2.000000000001"
        );
    }

    #[test]
    fn a_long_pair_shows_its_largest_differences() {
        let (x, mut y) = ([0.0; 30], [0.0; 30]);
        y[20..26].copy_from_slice(&[1.0, -6.0, 2.0, 5.0, 3.0, 4.0]);
        assert_eq!(
            Pair(&x, &y).to_string(),
            "x and y that differ in 6 of 30 entries, most in x[21] = 0 against y[21] = -6, \
             x[23] = 0 against y[23] = 5, x[25] = 0 against y[25] = 4, x[24] = 0 against y[24] = 3"
        );
        assert!(format!("{:#}", Pair(&x, &y)).ends_with("5, 3, 4, 0, 0, 0, 0]"));
    }
}
