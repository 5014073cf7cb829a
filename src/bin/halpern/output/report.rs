//! The lines that a person reads.

use super::super::judge::{Answer, outside};
use super::super::nl::{Model, Names, Relation};

/// The most rows listed after a failure, and the most values printed unasked.
const WORST: usize = 10;
pub const FEW_VALUES: usize = 30;

pub fn size(model: &Model) -> String {
    let (n, rows) = (model.variables.len(), &model.rows);
    let pairs = rows.iter().filter(|row| matches!(row.relation, Relation::Complements(_))).count();
    let equations = rows.iter().filter(|row| row.target().is_some()).count();
    let others = match rows.len() - pairs - equations {
        0 => String::new(),
        others => format!(", {others} inequalities"),
    };
    format!(
        "{n} variables, {} rows ({pairs} complementarities, {equations} equations{others})",
        rows.len()
    )
}

/// A number to ten digits, without a long run of zeros.
fn number(value: f64) -> String {
    format!("{:?}", format!("{value:.9e}").parse().unwrap_or(value) + 0.0)
}

/// The rows and bounds that are violated most, beyond the tolerance.
pub fn worst(
    model: &Model,
    answer: &Answer,
    tolerance: f64,
    (rows, variables): (&Names, &Names),
) -> Vec<String> {
    let m = model.rows.len();
    let bounds =
        model.variables.iter().zip(&answer.values).map(|(v, &value)| outside(v.bounds, value));
    let all = answer.violations.iter().copied().chain(bounds).enumerate();
    let mut failing = Vec::from_iter(all.filter(|entry| entry.1 > tolerance));
    failing.sort_by(|a, b| b.1.total_cmp(&a.1));
    let value = |j: usize| format!("{} = {}", variables.shown(j), number(answer.values[j]));
    let line = |&(i, violation): &(usize, f64)| {
        let Some(row) = model.rows.get(i) else {
            return format!("  {violation:9.2e}  {} is outside its bounds", value(i - m));
        };
        let demand = match row.relation {
            Relation::Complements(j) => format!("complementary to {}", value(j)),
            Relation::Within(limits) if limits.is_point() => {
                format!("not {}", number(limits.lower))
            }
            Relation::Within(limits) => {
                format!("not in [{}, {}]", number(limits.lower), number(limits.upper))
            }
        };
        format!("  {violation:9.2e}  {} = {}, {demand}", rows.shown(i), number(answer.bodies[i]))
    };
    let mut lines = Vec::from_iter(failing.iter().take(WORST).map(line));
    if !lines.is_empty() {
        lines.insert(0, format!("The worst of {} violations at the best point:", failing.len()));
    }
    lines
}

/// The values of these variables, in two columns.
pub fn values(shown: &[usize], names: &Names, values: &[f64]) -> Vec<String> {
    let labels = Vec::from_iter(shown.iter().map(|&j| names.shown(j)));
    let width = labels.iter().map(|label| label.chars().count()).max().unwrap_or(0).min(40);
    labels
        .iter()
        .zip(shown)
        .map(|(label, &j)| format!("  {label:width$}  {}", number(values[j])))
        .collect()
}
