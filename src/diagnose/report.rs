//! What a diagnosis has found, and its words.

use std::fmt;

/// The most names that a finding prints.
const SHOWN: usize = 12;

/// The outcome of [`diagnose`](crate::diagnose). It prints as a report.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[must_use]
pub struct Diagnosis {
    /// Causes come before their effects. A correct model has none at its solution.
    pub findings: Vec<Finding>,
    pub(super) dim: usize,
}

/// One suspect part of a model.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finding {
    /// What is wrong.
    pub symptom: Symptom,
    /// The rows at fault. Of n variables, constraint i counts as row n + i.
    pub rows: Vec<usize>,
    /// The variables at fault.
    pub variables: Vec<usize>,
    /// For each of those, its residual, or its slopes as a multiple of the usual ones. Empty for other symptoms.
    pub values: Vec<f64>,
}

/// The kind of a [`Finding`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Symptom {
    /// Rows that are NaN or infinite at every point that was tried.
    NeverFinite,
    /// Rows that are so at this point.
    NotFinite,
    /// Rows with a slope that is not finite.
    InfiniteSlope,
    /// Rows without a slope in any variable that can move.
    EmptyRow,
    /// Variables in which no row has a slope.
    EmptyColumn,
    /// Rows of which some combination has no slope.
    Dependent,
    /// Variables that can be scaled together without a change in F.
    FreeScale,
    /// Variables that can be shifted together.
    FreeLevel,
    /// Variables that can move together in some other way.
    Undetermined,
    /// Rows whose slopes are far from the usual size.
    RowScale,
    /// Variables whose slopes are.
    ColumnScale,
    /// The rows whose residuals are largest beside their terms.
    Residual,
    /// Rows of fixed variables that are not 0.
    FixedRow,
}

impl Symptom {
    /// What it is, and what to try.
    fn words(self) -> [&'static str; 2] {
        match self {
            Self::NeverFinite => [
                "Rows that are not finite at any point tried",
                "Look for NaN or infinity in their data, or for a division by a constant 0.",
            ],
            Self::NotFinite => [
                "Rows that are not finite at this point",
                "Look for a logarithm, a root, a division or an overflow. Start elsewhere, or add a bound.",
            ],
            Self::InfiniteSlope => [
                "Rows with an infinite slope",
                "Look for a root or a power below 1 of a variable at 0. Start off that bound, or add a small constant.",
            ],
            Self::EmptyRow => [
                "Empty rows, which change with no variable that can move",
                "Look for an equation that was never filled in, or whose terms cancel or are flat here.",
            ],
            Self::EmptyColumn => [
                "Variables that are in no row",
                "Use each in some equation, or fix it by equal bounds. If it is used, its terms are flat here.",
            ],
            Self::Dependent => [
                "Rows that depend on each other",
                "One is implied by the others, or contradicts them. Replace a repeated equation by the one that is missing. \
                 If Walras's law ties them, fix a numeraire.",
            ],
            Self::FreeScale => [
                "Variables that F leaves free to be scaled together",
                "Fix one of them by equal bounds, as a numeraire.",
            ],
            Self::FreeLevel => [
                "Variables that F leaves free to be shifted together",
                "Fix one of them by equal bounds, as a reference level.",
            ],
            Self::Undetermined => [
                "Variables that F leaves free to move together",
                "An equation is missing. Mend any empty or dependent rows first, or fix one of these by equal bounds.",
            ],
            Self::RowScale => [
                "Badly scaled rows, with their slopes as multiples of the usual ones",
                "Check their units. The solver rescales them, but a tolerance is the same for all rows.",
            ],
            Self::ColumnScale => [
                "Badly scaled variables, with their slopes as multiples of the usual ones",
                "Check their units, and their values at this point.",
            ],
            Self::Residual => [
                "The largest residuals, for the size of their terms",
                "If this point should be a solution, as a calibrated one is, look for a missing term in these rows or their \
                 data. If not, look again at a solution, where a missing numeraire shows.",
            ],
            Self::FixedRow => [
                "Rows of fixed variables that do not hold",
                "At a solution, Walras's law makes the row of a numeraire hold by itself. Look for income that is not spent, \
                 or a cost that nobody receives.",
            ],
        }
    }
}

impl Finding {
    pub(super) fn of_rows(symptom: Symptom, rows: Vec<usize>) -> Option<Self> {
        (!rows.is_empty()).then(|| Self {
            symptom,
            rows,
            variables: Vec::new(),
            values: Vec::new(),
        })
    }

    pub(super) fn of_variables(symptom: Symptom, variables: Vec<usize>) -> Option<Self> {
        (!variables.is_empty()).then(|| Self {
            symptom,
            rows: Vec::new(),
            variables,
            values: Vec::new(),
        })
    }

    /// What to try.
    pub fn remedy(&self) -> &'static str {
        self.symptom.words()[1]
    }

    /// A line that says what is wrong, with these names for rows and for variables.
    pub fn describe(
        &self,
        row: &dyn Fn(usize) -> String,
        variable: &dyn Fn(usize) -> String,
    ) -> String {
        let names =
            self.rows.iter().map(|&i| row(i)).chain(self.variables.iter().map(|&j| variable(j)));
        let with_value = |(k, name): (usize, String)| match self.values.get(k) {
            Some(value) => format!("{name} ({value:.2e})"),
            None => name,
        };
        let list = Vec::from_iter(names.take(SHOWN).enumerate().map(with_value)).join(", ");
        let more = (self.rows.len() + self.variables.len()).saturating_sub(SHOWN);
        let rest = if more > 0 { format!(" and {more} more") } else { String::new() };
        format!("{}: {list}{rest}", self.symptom.words()[0])
    }
}

impl Diagnosis {
    /// The rows that are empty or depend on others, in order.
    pub fn dependent(&self) -> Vec<usize> {
        self.gather(&[Symptom::EmptyRow, Symptom::Dependent])
    }

    /// The variables that F leaves free, in order.
    pub fn undetermined(&self) -> Vec<usize> {
        use Symptom::*;
        self.gather(&[EmptyColumn, FreeScale, FreeLevel, Undetermined])
    }

    /// The report, with these names for rows and for variables.
    pub fn report(
        &self,
        row: &dyn Fn(usize) -> String,
        variable: &dyn Fn(usize) -> String,
    ) -> String {
        if self.findings.is_empty() {
            return "Nothing was found: every row holds, and F determines every variable.".into();
        }
        let paragraph = |finding: &Finding| {
            format!("{}\n  {}", finding.describe(row, variable), finding.remedy())
        };
        Vec::from_iter(self.findings.iter().map(paragraph)).join("\n")
    }

    fn gather(&self, symptoms: &[Symptom]) -> Vec<usize> {
        let findings = self.findings.iter().filter(|finding| symptoms.contains(&finding.symptom));
        let mut all =
            Vec::from_iter(findings.flat_map(|f| f.rows.iter().chain(&f.variables)).copied());
        all.sort_unstable();
        all.dedup();
        all
    }
}

impl fmt::Display for Diagnosis {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let row = |i: usize| {
            i.checked_sub(self.dim).map_or(format!("F[{i}]"), |k| format!("constraint {k}"))
        };
        f.write_str(&self.report(&row, &|j| format!("x[{j}]")))
    }
}
