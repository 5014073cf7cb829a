//! Judges a point on the file as written, whatever was done to solve it.

use halpern::Error;
use halpern::graph::Graph;

use super::nl::{Interval, Model, Relation, Row};

pub struct Judge {
    bodies: Graph,
    /// The rows whose variable is computed from them, and which hold up to rounding however large they are.
    definitions: Vec<usize>,
}

/// Values of all the file's variables, with what each row makes of them.
#[derive(Clone)]
pub struct Answer {
    pub values: Vec<f64>,
    pub bodies: Vec<f64>,
    /// By how much each row is violated. For a complementarity that is the natural residual.
    pub violations: Vec<f64>,
    /// The greatest violation of a row or a bound. Infinite if a value is not finite.
    pub residual: f64,
    /// The greatest violation of an inequality or a bound.
    pub excess: f64,
}

impl Judge {
    pub fn new(model: &mut Model, definitions: &[usize]) -> Result<Self, Error> {
        let bodies = Vec::from_iter((0..model.rows.len()).map(|i| model.body(i, None)));
        let variables = Vec::from_iter(model.variables.iter().map(|variable| variable.node));
        let bodies = model.builder.graph(&variables, &[], &bodies)?;
        Ok(Self { bodies, definitions: definitions.to_vec() })
    }

    pub fn answer(&self, model: &Model, values: Vec<f64>) -> Answer {
        let (bodies, errors): (Vec<f64>, Vec<f64>) =
            self.bodies.measure(&values, &[]).into_iter().unzip();
        let violation = |(row, &body): (&Row, &f64)| match row.relation {
            Relation::Within(Interval::ALL) => 0.0,
            _ if !body.is_finite() => f64::INFINITY,
            Relation::Within(limits) => outside(limits, body),
            Relation::Complements(j) => {
                // x − Π(x − F), in a form that does not lose F beside a large x.
                let Interval { lower, upper } = model.variables[j].bounds;
                body.max(values[j] - upper).min(values[j] - lower).abs()
            }
        };
        let mut violations = Vec::from_iter(model.rows.iter().zip(&bodies).map(violation));
        for &i in self.definitions.iter().filter(|&&i| errors[i].is_finite()) {
            violations[i] = (violations[i] - errors[i]).max(0.0);
        }
        let bounds =
            model.variables.iter().zip(&values).map(|(v, &value)| outside(v.bounds, value));
        let is_inequality =
            |row: &Row| matches!(row.relation, Relation::Within(limits) if !limits.is_point());
        let inequalities = model.rows.iter().zip(&violations).filter(|row| is_inequality(row.0));
        let excess = bounds.chain(inequalities.map(|row| *row.1)).fold(0.0, f64::max);
        let residual = violations.iter().copied().fold(excess, f64::max);
        Answer { values, bodies, violations, residual, excess }
    }
}

/// The distance of a value from its limits.
pub fn outside(limits: Interval, value: f64) -> f64 {
    if !value.is_finite() {
        return f64::INFINITY;
    }
    (limits.lower - value).max(value - limits.upper).max(0.0)
}
