//! Recovers the modeller's problem from a file: a function for each variable, and bounds.
//!
//! A file need not be a complementarity problem as it stands. Its equations have no variables of their own, and
//! those left over for them may have bounds, which must then hold *together* with the equations.

mod lifted;
mod matching;
mod unmatched;
mod written;

use halpern::Error;
use halpern::graph::{Binary, Graph, Node};

use super::nl::{Interval, Model, Relation};
use lifted::Lifted;
pub use unmatched::Unmatched;

/// As in PATH, a bound of this size is none.
const INFINITE: f64 = 1e20;

/// The counts of a system that is not square, outside its complementarities.
#[derive(Clone, Debug, PartialEq)]
pub struct Imbalance {
    pub equations: usize,
    pub variables: usize,
    pub inequalities: usize,
    pub unmatched: Unmatched,
}

pub struct Unknown {
    node: Node,
    /// The variable of the file that it is, or is a copy of.
    pub variable: usize,
    pub bounds: Interval,
    pub start: f64,
    /// Its row and function, if the file pairs it.
    pair: Option<(usize, Node)>,
}

/// A row of the file, less its right-hand side.
#[derive(Clone, Copy)]
struct Equation {
    row: usize,
    node: Node,
}

/// For each unknown that the file leaves unpaired, an equation and its sign.
#[derive(Clone, PartialEq)]
pub struct Pairing(pub Vec<Option<(usize, f64)>>);

pub struct System {
    pub unknowns: Vec<Unknown>,
    equations: Vec<Equation>,
    /// The variables of the file from the unknowns.
    to_file: Graph,
    /// The rows that only define a variable that was substituted out.
    pub definitions: Vec<usize>,
    /// The unknowns for which the file has no row, in order. As in PATHSolver.jl, their F is 0.
    pub spare: Vec<usize>,
    /// With one, it can be diagnosed but not solved.
    pub imbalance: Option<Imbalance>,
}

impl System {
    pub fn new(model: &mut Model) -> Result<Self, Error> {
        let Lifted { mut functions, values, definitions } = lifted::substitute(model);
        let (mut unknowns, mut place) = (Vec::new(), vec![0; values.len()]);
        for (j, variable) in
            model.variables.iter().enumerate().filter(|(j, _)| values[*j].is_none())
        {
            let Interval { lower, upper } = variable.bounds;
            let lower = if lower <= -INFINITE && lower < upper { f64::NEG_INFINITY } else { lower };
            let upper = if upper >= INFINITE && lower < upper { f64::INFINITY } else { upper };
            let bounds = Interval { lower, upper };
            place[j] = unknowns.len();
            let start = bounds.nearest(variable.start);
            unknowns.push(Unknown { node: variable.node, variable: j, bounds, start, pair: None });
        }
        definitions.iter().for_each(|&row| functions[row] = Some(Node::ZERO));
        let (mut equations, mut inequalities) = (Vec::new(), Vec::new());
        for (row, function) in functions.into_iter().enumerate() {
            match (model.rows[row].relation, function) {
                (Relation::Complements(j), _) => {
                    let pair = Some((row, function.unwrap_or_else(|| model.body(row, None))));
                    let unknown = &mut unknowns[place[j]];
                    if unknown.pair.is_none() {
                        unknown.pair = pair;
                        continue;
                    }
                    // A variable's second row is paired with a copy of it.
                    let copy = Unknown { node: model.builder.input(0.0), pair, ..*unknown };
                    let node = model.builder.binary(Binary::Sub, copy.node, unknown.node);
                    equations.push(Equation { row, node });
                    unknowns.push(copy);
                }
                (Relation::Within(limits), None) if limits.is_point() => {
                    let (body, target) =
                        (model.body(row, None), model.builder.constant(limits.lower));
                    equations.push(Equation {
                        row,
                        node: model.builder.binary(Binary::Sub, body, target),
                    });
                }
                (Relation::Within(limits), None) => {
                    inequalities.extend((limits != Interval::ALL).then(|| model.body(row, None)))
                }
                (Relation::Within(_), Some(_)) => {}
            }
        }
        // A fixed variable needs no equation, but may take one that is redundant, as a numeraire's market is.
        let unpaired = unknowns.iter().filter(|unknown| unknown.pair.is_none());
        let variables = unpaired.clone().filter(|unknown| !unknown.bounds.is_point()).count();
        let (mut spare, mut imbalance) = (Vec::new(), None);
        if !(variables..=unpaired.count()).contains(&equations.len()) {
            let found = unmatched::spare(model, &unknowns, &equations, &inequalities)?;
            let (equations, inequalities) = (equations.len(), inequalities.len());
            match found {
                Ok(found) => spare = found,
                Err(unmatched) => {
                    imbalance = Some(Imbalance { equations, variables, inequalities, unmatched })
                }
            }
        }
        let values = values.iter().zip(&model.variables).map(|(value, v)| value.unwrap_or(v.node));
        let to_file = model.builder.graph(&nodes(&unknowns), &[], &Vec::from_iter(values))?;
        Ok(Self { unknowns, equations, to_file, definitions, spare, imbalance })
    }

    pub fn start(&self) -> Vec<f64> {
        self.unknowns.iter().map(|unknown| unknown.start).collect()
    }

    /// The values of all the file's variables.
    pub fn to_file(&self, x: &[f64]) -> Vec<f64> {
        self.to_file.values(x, &[])
    }

    /// Gives the equations to the unpaired unknowns in the order of the file, as PATH does.
    pub fn pair_in_order(&self) -> Pairing {
        self.complete(vec![None; self.unknowns.len()])
    }

    /// Gives each equation to the unknown that the modeller most likely meant.
    pub fn pair_by_slopes(&self, model: &Model) -> Result<Pairing, Error> {
        if self.equations.is_empty() {
            return Ok(self.pair_in_order());
        }
        Ok(self.complete(matching::pair(self, model)?))
    }

    /// Pairs what is left in order, spare and fixed unknowns last.
    fn complete(&self, mut pairs: Vec<Option<(usize, f64)>>) -> Pairing {
        let mut taken = vec![false; self.equations.len()];
        pairs.iter().flatten().for_each(|pair| taken[pair.0] = true);
        let open = |&j: &usize| self.unknowns[j].pair.is_none() && pairs[j].is_none();
        let mut open = Vec::from_iter((0..pairs.len()).filter(open));
        open.sort_by_key(|j| {
            (self.unknowns[*j].bounds.is_point(), self.spare.binary_search(j).is_ok())
        });
        let left = (0..taken.len()).filter(|&e| !taken[e]);
        open.into_iter().zip(left).for_each(|(j, e)| pairs[j] = Some((e, 1.0)));
        Pairing(pairs)
    }

    /// The row of the file that gives component j of the operator.
    pub fn row_of(&self, pairing: &Pairing, j: usize) -> Option<usize> {
        let equation = pairing.0.get(j)?.map(|(e, _)| self.equations[e].row);
        self.unknowns[j].pair.map(|pair| pair.0).or(equation)
    }

    fn functions(&self, model: &mut Model, pairing: &Pairing) -> Vec<Node> {
        let function =
            |(unknown, pair): (&Unknown, &Option<(usize, f64)>)| match (unknown.pair, *pair) {
                (Some((_, function)), _) => function,
                (None, Some((e, sign))) => model.builder.linear([(self.equations[e].node, sign)]),
                (None, None) => Node::ZERO,
            };
        self.unknowns.iter().zip(&pairing.0).map(function).collect()
    }

    pub fn operator(&self, model: &mut Model, pairing: &Pairing) -> Result<Graph, Error> {
        Ok(self.padded(model, pairing)?.0)
    }

    /// The operator, in which each equation that is left over has a variable that no row uses; and the row of the
    /// file for each component.
    pub fn padded(
        &self,
        model: &mut Model,
        pairing: &Pairing,
    ) -> Result<(Graph, Vec<Option<usize>>), Error> {
        let mut functions = self.functions(model, pairing);
        let mut rows = Vec::from_iter((0..functions.len()).map(|j| self.row_of(pairing, j)));
        let (mut inputs, mut is_left) = (nodes(&self.unknowns), vec![true; self.equations.len()]);
        pairing.0.iter().flatten().for_each(|pair| is_left[pair.0] = false);
        for (equation, _) in self.equations.iter().zip(is_left).filter(|entry| entry.1) {
            inputs.push(model.builder.input(0.0));
            functions.push(equation.node);
            rows.push(Some(equation.row));
        }
        Ok((model.builder.graph(&inputs, &[], &functions)?, rows))
    }
}

fn nodes(unknowns: &[Unknown]) -> Vec<Node> {
    unknowns.iter().map(|unknown| unknown.node).collect()
}
