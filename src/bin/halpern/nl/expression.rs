//! Expressions in prefix form, read with a stack so that their depth does not matter.

use halpern::graph::Node;

use super::header::NO_FUNCTIONS;
use super::operations::{Arity, Operation};
use super::source::Source;
use super::{Fault, Model};

pub struct Expressions {
    /// The defined variables that have been read. Their numbers follow those of the variables.
    pub defined: Vec<Option<Node>>,
    /// The open operations, each with the start and the end of its operands.
    open: Vec<(Operation, usize, usize)>,
    operands: Vec<Node>,
}

impl Expressions {
    pub fn new(defined: usize) -> Self {
        Self { defined: vec![None; defined], open: Vec::new(), operands: Vec::new() }
    }

    pub fn read(&mut self, source: &mut Source, model: &mut Model) -> Result<Node, Fault> {
        loop {
            let leaf = match source.key("an expression is complete")? {
                b'n' => Some(model.builder.constant(source.real("a number")?)),
                b's' => Some(model.builder.constant(source.short("a whole number")? as f64)),
                b'l' => Some(model.builder.constant(source.long("a whole number")? as f64)),
                b'v' => Some(self.variable(source, model)?),
                b'o' => self.begin(source).map(|()| None)?,
                b'f' => return Err(source.fault(NO_FUNCTIONS)),
                key => {
                    return Err(source.fault(format_args!(
                        "expected an operand, which begins with n, v or o, but found '{}'",
                        key.escape_ascii()
                    )));
                }
            };
            source.end()?;
            self.operands.extend(leaf);
            while let Some((operation, start, _)) =
                self.open.pop_if(|open| open.2 == self.operands.len())
            {
                let node = operation.apply(&mut model.builder, &self.operands[start..]);
                self.operands.truncate(start);
                self.operands.push(node);
            }
            if let Some(node) = self.operands.pop_if(|_| self.open.is_empty()) {
                return Ok(node);
            }
        }
    }

    /// Reads the number of a variable or of a defined one.
    pub fn variable(&self, source: &mut Source, model: &mut Model) -> Result<Node, Fault> {
        let n = model.variables.len();
        let j = source.index("the index of a variable", n + self.defined.len())?;
        if let Some(variable) = model.variables.get_mut(j) {
            variable.is_nonlinear = true;
            return Ok(variable.node);
        }
        self.defined[j - n].ok_or_else(|| {
            source.fault(format_args!("the defined variable {j} is used before its V segment"))
        })
    }

    fn begin(&mut self, source: &mut Source) -> Result<(), Fault> {
        let opcode = source.opcode()?;
        let operation = Operation::of(opcode).ok_or_else(|| {
            source.fault(format_args!(
                "the opcode {opcode} is no operation on numbers that halpern knows; restate that expression"
            ))
        })?;
        let mut count = |what: &str| {
            source.end()?;
            source.has_record();
            source.count(what)
        };
        let operands = match operation.arity() {
            Arity::Fixed(operands) => operands,
            Arity::Counted => count("the number of operands")?,
            Arity::Pieces => match count("the number of slopes")? {
                0 => return Err(source.fault("a piecewise-linear term has no slopes")),
                slopes => 2 * slopes,
            },
        };
        self.open.push((operation, self.operands.len(), self.operands.len() + operands));
        Ok(())
    }
}
