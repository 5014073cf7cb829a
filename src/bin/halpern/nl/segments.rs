//! The segments after the header, which come in any order.

use halpern::graph::{Builder, Node};

use super::expression::Expressions;
use super::header::{Header, NO_FUNCTIONS, NO_LOGIC};
use super::source::Source;
use super::{Fault, Interval, Model, Relation, Row, Variable};

const NO_OBJECTIVE: &str = "the model has an objective, and halpern solves complementarity problems \
                            and equations; remove it, or state its first-order conditions";

const NO_SOS: &str = "the model has special ordered sets (SOS constraints), and halpern solves only \
                      continuous problems; remove them, or state them as complementarities";

struct Reader<'a> {
    source: Source<'a>,
    model: Model,
    expressions: Expressions,
    /// Which rows have had their `C` segment and their `J` segment, and which objectives their `O`.
    seen: [Vec<bool>; 3],
    /// Whether the `b` segment has come, and the `r` segment.
    limits: [bool; 2],
    /// The entries of `J` and of `G` segments so far.
    entries: [usize; 2],
}

pub fn read(header: Header, source: Source, mut builder: Builder) -> Result<Model, Fault> {
    let Header { preamble, variables, rows, objectives, entries, defined } = header;
    let variable = |_| Variable {
        node: builder.input(0.0),
        bounds: Interval::ALL,
        start: 0.0,
        is_nonlinear: false,
    };
    let row =
        |_| Row { expression: Node::ZERO, terms: 0..0, relation: Relation::Within(Interval::ALL) };
    let model = Model {
        variables: (0..variables).map(variable).collect(),
        rows: (0..rows).map(row).collect(),
        terms: Vec::new(),
        ends_abruptly: source.ends_abruptly(),
        preamble,
        builder,
    };
    let mut reader = Reader {
        source,
        model,
        expressions: Expressions::new(defined),
        seen: [rows, rows, objectives].map(|count| vec![false; count]),
        limits: [variables == 0, rows == 0],
        entries: [0; 2],
    };
    while reader.source.has_record() {
        reader.segment()?;
    }
    match reader.missing(entries) {
        Some(what) => Err(reader.source.truncated(what)),
        None => Ok(reader.model),
    }
}

impl Reader<'_> {
    fn segment(&mut self) -> Result<(), Fault> {
        match self.source.key("a segment")? {
            b'C' => {
                let i = self.first_time(0, "the index of a row")?;
                self.model.rows[i].expression = self.expression()?;
            }
            b'J' => self.linear_part()?,
            b'V' => self.defined_variable()?,
            b'b' => self.bounds()?,
            b'r' => self.relations()?,
            b'x' => {
                let starts = self.pairs("the index of a variable", self.model.variables.len())?;
                starts.into_iter().for_each(|(j, start)| self.model.variables[j].start = start);
            }
            b'O' => {
                self.first_time(2, "the index of an objective")?;
                self.source.integer("the sense of an objective")?;
                let objective = self.expression()?;
                if !self.model.builder.is_constant(objective) {
                    return Err(self.source.fault(NO_OBJECTIVE));
                }
            }
            b'G' => {
                self.source.index("the index of an objective", self.seen[2].len())?;
                let gradient = self.pairs("the index of a variable", self.model.variables.len())?;
                self.entries[1] += gradient.len();
                if gradient.iter().any(|term| term.1 != 0.0) {
                    return Err(self.source.fault(NO_OBJECTIVE));
                }
            }
            b'd' => drop(self.pairs("the index of a row", self.model.rows.len())?),
            b'k' | b'K' => {
                for _ in 0..self.length()? {
                    self.source.has_record();
                    self.source.integer("a column count")?;
                    self.source.end()?;
                }
            }
            b'S' => self.suffix()?,
            b'F' => return Err(self.source.fault(NO_FUNCTIONS)),
            b'L' => return Err(self.source.fault(NO_LOGIC)),
            key => {
                return Err(self.source.fault(format_args!(
                    "'{}' begins no segment; the one before may have more entries than it declares",
                    key.escape_ascii()
                )));
            }
        }
        Ok(())
    }

    /// What the file should still have had.
    fn missing(&self, declared: [usize; 2]) -> Option<String> {
        let [expressions, _, objectives] =
            self.seen.each_ref().map(|seen| seen.iter().position(|&s| !s));
        let short = |k: usize| {
            let (found, key) = (self.entries[k], ["J", "G"][k]);
            (found < declared[k]).then(|| {
                format!("entry {} of the {} in its {key} segments", found + 1, declared[k])
            })
        };
        // A writer may leave out the expression of a linear row, but then J shows whether the file is whole.
        (expressions.filter(|_| declared[0] == 0).map(|i| format!("the C segment of row {i}")))
            .or(objectives.map(|i| format!("the O segment of objective {i}")))
            .or((!self.limits[1]).then(|| "its r segment".into()))
            .or((!self.limits[0]).then(|| "its b segment".into()))
            .or(short(0))
            .or(short(1))
    }

    /// The index of a segment of this kind, which must not have come before.
    fn first_time(&mut self, kind: usize, what: &str) -> Result<usize, Fault> {
        let i = self.source.index(what, self.seen[kind].len())?;
        if std::mem::replace(&mut self.seen[kind][i], true) {
            return Err(self
                .source
                .fault(format_args!("segment {}{i} is repeated", ["C", "J", "O"][kind])));
        }
        Ok(i)
    }

    /// Ends a segment's first record, and reads the expression after it.
    fn expression(&mut self) -> Result<Node, Fault> {
        self.source.end()?;
        self.expressions.read(&mut self.source, &mut self.model)
    }

    /// The count that ends a segment's first record.
    fn length(&mut self) -> Result<usize, Fault> {
        let length = self.source.count("the number of entries")?;
        self.source.end().map(|()| length)
    }

    fn pair(&mut self, what: &str, end: usize) -> Result<(usize, f64), Fault> {
        self.source.has_record();
        let pair = (self.source.index(what, end)?, self.source.finite("a value")?);
        self.source.end().map(|()| pair)
    }

    fn pairs(&mut self, what: &str, end: usize) -> Result<Vec<(usize, f64)>, Fault> {
        (0..self.length()?).map(|_| self.pair(what, end)).collect()
    }

    fn linear_part(&mut self) -> Result<(), Fault> {
        let (i, start) = (self.first_time(1, "the index of a row")?, self.model.terms.len());
        for _ in 0..self.length()? {
            let term = self.pair("the index of a variable", self.model.variables.len())?;
            // A coefficient of 0 only marks the sparsity.
            self.model.terms.extend((term.1 != 0.0).then_some(term));
            self.entries[0] += 1;
        }
        self.model.rows[i].terms = start..self.model.terms.len();
        Ok(())
    }

    fn defined_variable(&mut self) -> Result<(), Fault> {
        let (n, defined) = (self.model.variables.len(), &self.expressions.defined);
        let j = self.source.index("the index of a defined variable", n + defined.len())?;
        let Some(k) = j.checked_sub(n).filter(|&k| defined[k].is_none()) else {
            return Err(self
                .source
                .fault(format_args!("variable {j} exists already, and cannot be defined")));
        };
        let count = self.source.count("the number of linear terms")?;
        self.source.integer("the user of a defined variable")?;
        let mut terms = Vec::new();
        for _ in 0..count {
            self.source.end()?;
            self.source.has_record();
            let node = self.expressions.variable(&mut self.source, &mut self.model)?;
            terms.push((node, self.source.finite("a coefficient")?));
        }
        terms.push((self.expression()?, 1.0));
        self.expressions.defined[k] = Some(self.model.builder.linear(terms));
        Ok(())
    }

    fn bounds(&mut self) -> Result<(), Fault> {
        self.source.end()?;
        for j in 0..self.model.variables.len() {
            let kind = self.source.key("the bounds of every variable")?;
            self.model.variables[j].bounds = self.interval(kind)?;
            self.source.end()?;
        }
        self.limits[0] = true;
        Ok(())
    }

    fn relations(&mut self) -> Result<(), Fault> {
        self.source.end()?;
        for i in 0..self.model.rows.len() {
            self.model.rows[i].relation = match self.source.key("the limits of every row")? {
                b'5' => Relation::Complements(self.partner()?),
                kind => Relation::Within(self.interval(kind)?),
            };
            self.source.end()?;
        }
        self.limits[1] = true;
        Ok(())
    }

    /// The variable of a complementarity. The kind of its bounds, which comes first, is not reliable.
    fn partner(&mut self) -> Result<usize, Fault> {
        self.source.integer("the kind of a complementarity")?;
        let (j, n) = (self.source.integer("a complementary variable")?, self.model.variables.len());
        let known = usize::try_from(j).ok().filter(|j| (1..=n).contains(j));
        known.map(|j| j - 1).ok_or_else(|| {
            self.source.fault(format_args!(
                "the complementary variable is {j}, which is out of range: the header declares {n}, counted from 1"
            ))
        })
    }

    fn interval(&mut self, kind: u8) -> Result<Interval, Fault> {
        let source = &mut self.source;
        Ok(match kind {
            b'0' => Interval {
                lower: source.real("a lower limit")?,
                upper: source.real("an upper limit")?,
            },
            b'1' => Interval { upper: source.real("an upper limit")?, ..Interval::ALL },
            b'2' => Interval { lower: source.real("a lower limit")?, ..Interval::ALL },
            b'3' => Interval::ALL,
            b'4' => source.finite("a fixed value").map(|c| Interval { lower: c, upper: c })?,
            _ => {
                return Err(source.fault(format_args!(
                    "expected the kind of a limit, 0 to 4, but found '{}'; an entry may be missing",
                    kind.escape_ascii()
                )));
            }
        })
    }

    /// Suffixes are hints, except those that put a variable in a special ordered set: `sosno` from a modeller, and
    /// `sos` from AMPL's own reformulations. The set 0 is none.
    fn suffix(&mut self) -> Result<(), Fault> {
        let kind = self.source.integer("the kind of a suffix")?;
        let (is_of_variables, is_real) = (kind & 3 == 0, kind & 4 != 0);
        let count = self.source.count("the number of entries")?;
        let is_set = matches!(self.source.name()?, b"sosno" | b"sos") && is_of_variables;
        for _ in 0..count {
            self.source.has_record();
            self.source.integer("an index")?;
            let is_zero = match is_real {
                true => self.source.real("a value")? == 0.0,
                false => self.source.integer("a value")? == 0,
            };
            if is_set && !is_zero {
                return Err(self.source.fault(NO_SOS));
            }
            self.source.end()?;
        }
        Ok(())
    }
}
