//! Substitutes out the variables that Pyomo adds.
//!
//! Pyomo writes F ⊥ x as b ⊥ x and b − F = 0, with a new free variable b. That doubles the system, and makes a
//! monotone F look as if it were not.

use halpern::graph::{Binary, Node};

use super::super::nl::{Interval, Model, Relation};

pub struct Lifted {
    /// For each row that held only such a variable, the function that takes its place.
    pub functions: Vec<Option<Node>>,
    /// For each such variable, its value.
    pub values: Vec<Option<Node>>,
    /// The equations that defined them.
    pub definitions: Vec<usize>,
}

/// The linear terms in a variable.
#[derive(Clone, Copy, Default)]
struct Uses {
    count: usize,
    /// The last equation, and the coefficient there.
    equation: Option<(usize, f64)>,
    is_paired: bool,
}

pub fn substitute(model: &mut Model) -> Lifted {
    let (n, m) = (model.variables.len(), model.rows.len());
    let mut uses = vec![Uses::default(); n];
    for (i, row) in model.rows.iter().enumerate() {
        if let Relation::Complements(j) = row.relation {
            uses[j].is_paired = true;
        }
        for &(j, a) in model.terms(i) {
            uses[j].count += 1;
            uses[j].equation = row.target().map(|_| (i, a)).or(uses[j].equation);
        }
    }
    let mut lifted =
        Lifted { functions: vec![None; m], values: vec![None; n], definitions: Vec::new() };
    let mut spent = vec![false; m];
    for i in 0..m {
        let (row, &[(j, a)]) = (&model.rows[i], model.terms(i)) else { continue };
        let (Relation::Complements(_), Uses { count: 2, equation: Some((e, b)), is_paired: false }) =
            (row.relation, uses[j])
        else {
            continue;
        };
        let (variable, constant) = (&model.variables[j], row.expression);
        let is_free = variable.bounds == Interval::ALL && !variable.is_nonlinear;
        if !is_free || spent[e] || !model.builder.is_constant(constant) {
            continue;
        }
        let (rest, target) = (model.body(e, Some(j)), model.rows[e].target().unwrap_or_default());
        let builder = &mut model.builder;
        let (target, slope) = (builder.constant(target), builder.constant(-b));
        let excess = builder.binary(Binary::Sub, rest, target);
        let value = builder.binary(Binary::Div, excess, slope);
        lifted.functions[i] = Some(builder.linear([(value, a), (constant, 1.0)]));
        (lifted.values[j], spent[e]) = (Some(value), true);
        lifted.definitions.push(e);
    }
    lifted
}
