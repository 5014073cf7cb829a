//! A complementarity problem each of whose solutions meets every row and bound of the file.

use halpern::Error;
use halpern::graph::{Binary, Graph, Node};

use super::super::nl::{Interval, Model, Relation};
use super::{System, nodes};

const NONNEGATIVE: Interval = Interval { lower: 0.0, upper: f64::INFINITY };

impl System {
    /// Its operator, its bounds, and its point for these values of the file's variables.
    ///
    /// A variable that has an equation is free. Each limit that is left, of such a variable or of a row, is paired with
    /// a further variable that no row uses. So is the equation that a fixed variable has taken.
    pub fn as_written(
        &self,
        model: &mut Model,
        values: &[f64],
    ) -> Result<(Graph, Vec<Interval>, Vec<f64>), Error> {
        let pairing = self.pair_by_slopes(model)?;
        let (mut functions, mut bounds) = (self.functions(model, &pairing), Vec::new());
        let mut x = Vec::from_iter(self.unknowns.iter().map(|unknown| values[unknown.variable]));
        let mut limited = Vec::new();
        for (j, unknown) in self.unknowns.iter().enumerate() {
            let own = model.variables[unknown.variable].bounds;
            bounds.push(match (unknown.pair, pairing.0[j]) {
                (Some(_), _) => own,
                (None, None) => Interval { lower: own.nearest(x[j]), upper: own.nearest(x[j]) },
                (None, Some(_)) if own.is_point() => {
                    limited.push((functions[j], Interval { lower: 0.0, upper: 0.0 }));
                    own
                }
                (None, Some(_)) => {
                    limited.push((unknown.node, own));
                    Interval::ALL
                }
            });
        }
        for i in 0..model.rows.len() {
            if let Relation::Within(limits) = model.rows[i].relation
                && !limits.is_point()
            {
                limited.push((model.body(i, None), limits));
            }
        }
        let (builder, mut inputs) = (&mut model.builder, nodes(&self.unknowns));
        for (body, limits) in limited {
            for (limit, sign) in [(limits.lower, 1.0), (limits.upper, -1.0)] {
                if sign * limit > f64::NEG_INFINITY {
                    let limit = builder.constant(limit);
                    let excess = builder.binary(Binary::Sub, body, limit);
                    functions.push(builder.linear([(excess, sign)]));
                    inputs.push(builder.input(0.0));
                }
            }
        }
        // A file without variables still needs one.
        if inputs.is_empty() {
            inputs.push(builder.input(0.0));
            functions.push(Node::ZERO);
        }
        bounds.resize(inputs.len(), NONNEGATIVE);
        x.resize(inputs.len(), 0.0);
        Ok((builder.graph(&inputs, &[], &functions)?, bounds, x))
    }
}
