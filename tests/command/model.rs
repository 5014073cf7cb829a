//! A model, its residual, and its file in each encoding.

use crate::INF;
use crate::expression::{Expr, LISTS, n};

#[derive(Clone, Copy, Debug)]
pub enum Kind {
    Within(f64, f64),
    Complements(usize),
}

pub type Terms = Vec<(usize, f64)>;

#[derive(Clone, Debug, Default)]
pub struct Model {
    pub bounds: Vec<(f64, f64)>,
    pub start: Vec<f64>,
    pub defined: Vec<(Terms, Expr)>,
    pub rows: Vec<(Terms, Expr, Kind)>,
    pub objective: Option<Expr>,
    /// Whole suffixes of the first variable.
    pub suffixes: Vec<(&'static str, usize)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    Text,
    Binary,
    BigEndian,
    ShortOpcodes,
    WideIntegers,
}

pub const FORMATS: [Format; 5] =
    [Format::Text, Format::Binary, Format::BigEndian, Format::ShortOpcodes, Format::WideIntegers];

impl Model {
    /// Variables with their lower bounds, upper bounds and starts.
    pub fn new(variables: &[(f64, f64, f64)]) -> Self {
        let (bounds, start) = variables.iter().map(|&(l, u, start)| ((l, u), start)).unzip();
        Self { bounds, start, ..Self::default() }
    }

    pub fn row(mut self, body: Expr, kind: Kind) -> Self {
        self.rows.push((Vec::new(), body, kind));
        self
    }

    pub fn pair(self, body: Expr, variable: usize) -> Self {
        self.row(body, Kind::Complements(variable))
    }

    pub fn equation(self, body: Expr, target: f64) -> Self {
        self.row(body, Kind::Within(target, target))
    }

    /// The pair as Pyomo writes it, with a new last variable.
    pub fn lifted_pair(mut self, body: Expr, variable: usize) -> Self {
        let added = vec![(self.bounds.len(), 1.0)];
        self.bounds.push((-INF, INF));
        self.start.push(0.0);
        self.rows.push((added.clone(), n(0.0) - body, Kind::Within(0.0, 0.0)));
        self.rows.push((added, n(0.0), Kind::Complements(variable)));
        self
    }

    pub fn bodies(&self, x: &[f64]) -> Vec<f64> {
        let body = |terms: &Terms, expression: &Expr, x: &[f64]| {
            expression.value(x) + terms.iter().map(|&(j, a)| a * x[j]).sum::<f64>()
        };
        let mut all = x.to_vec();
        for (terms, expression) in &self.defined {
            all.push(body(terms, expression, &all));
        }
        self.rows.iter().map(|(terms, expression, _)| body(terms, expression, &all)).collect()
    }

    /// The greatest violation of a row or a bound.
    pub fn residual(&self, x: &[f64]) -> f64 {
        let rows = self.rows.iter().zip(self.bodies(x)).map(|(row, body)| match row.2 {
            Kind::Within(lower, upper) => body - body.clamp(lower, upper),
            Kind::Complements(j) => x[j] - (x[j] - body).clamp(self.bounds[j].0, self.bounds[j].1),
        });
        let bounds = x.iter().zip(&self.bounds).map(|(x, bounds)| x - x.clamp(bounds.0, bounds.1));
        rows.chain(bounds)
            .map(|error| if error.is_nan() { INF } else { error.abs() })
            .fold(0.0, f64::max)
    }

    pub fn text(&self) -> String {
        String::from_utf8(self.write(Format::Text)).unwrap()
    }

    /// A binary file has its segments in AMPL's order, and a text file in Pyomo's.
    pub fn write(&self, format: Format) -> Vec<u8> {
        let (variables, rows) = (self.bounds.len(), self.rows.len());
        let entries: usize = self.rows.iter().map(|row| row.0.len()).sum();
        let (key, arithmetic) = [('g', 0), ('b', 1), ('b', 2), ('z', 1), ('h', 1)][format as usize];
        let header = format!(
            "{key}3 1 1 0\t# problem\n {variables} {rows} {} 0 0\n 0 0\n 0 0\n 0 0 0\n 0 0 {arithmetic} 1\n \
             0 0 0 0 0\t# discrete\n {entries} 0\n 0 0\n 0 {} 0 0 0\n",
            usize::from(self.objective.is_some()),
            self.defined.len()
        );
        let mut file = Writer { bytes: header.into(), format };
        if format != Format::Text {
            self.write_limits(&mut file);
        }
        for (k, (terms, expression)) in self.defined.iter().enumerate() {
            file.key('V').integer(variables + k).integer(terms.len()).integer(0).end();
            file.terms(terms).expression(expression);
        }
        for (i, row) in self.rows.iter().enumerate() {
            file.key('C').integer(i).end().expression(&row.1);
        }
        if let Some(objective) = &self.objective {
            file.key('O').integer(0).integer(0).end().expression(objective);
        }
        file.key('S').integer(4).integer(1).name("scale").end().terms(&vec![(0, 2.5)]);
        for &(name, value) in &self.suffixes {
            file.key('S').integer(0).integer(1).name(name).end().integer(0).integer(value).end();
        }
        file.key('x')
            .integer(variables)
            .end()
            .terms(&self.start.iter().copied().enumerate().collect());
        if format == Format::Text {
            self.write_limits(&mut file);
        }
        file.key('k').integer(variables - 1).end();
        (1..variables).for_each(|_| _ = file.integer(0).end());
        for (i, row) in self.rows.iter().enumerate().filter(|(_, row)| !row.0.is_empty()) {
            file.key('J').integer(i).integer(row.0.len()).end().terms(&row.0);
        }
        file.bytes
    }

    fn write_limits(&self, file: &mut Writer) {
        file.key('r').end();
        for row in &self.rows {
            match row.2 {
                Kind::Within(lower, upper) => file.interval(lower, upper),
                Kind::Complements(j) => _ = file.key('5').integer(1).integer(j + 1).end(),
            }
        }
        file.key('b').end();
        self.bounds.iter().for_each(|&(lower, upper)| file.interval(lower, upper));
    }
}

struct Writer {
    bytes: Vec<u8>,
    format: Format,
}

impl Writer {
    fn key(&mut self, key: char) -> &mut Self {
        self.bytes.push(key as u8);
        self
    }

    fn item(&mut self, text: impl std::fmt::Display, little_endian: &[u8]) -> &mut Self {
        match self.format {
            Format::Text => {
                let apart = self.bytes.last().is_some_and(u8::is_ascii_digit);
                self.bytes.extend(format!("{}{text}", if apart { " " } else { "" }).bytes());
            }
            Format::BigEndian => self.bytes.extend(little_endian.iter().rev()),
            _ => self.bytes.extend(little_endian),
        }
        self
    }

    fn integer(&mut self, value: usize) -> &mut Self {
        match self.format {
            Format::WideIntegers => self.item(value, &(value as i64).to_le_bytes()),
            _ => self.long(value),
        }
    }

    fn long(&mut self, value: usize) -> &mut Self {
        self.item(value, &(value as i32).to_le_bytes())
    }

    fn real(&mut self, value: f64) -> &mut Self {
        self.item(format!("{value:?}"), &value.to_le_bytes())
    }

    fn name(&mut self, name: &str) -> &mut Self {
        if self.format == Format::Text {
            self.key(' ')
        } else {
            self.long(name.len())
        };
        self.bytes.extend(name.bytes());
        self
    }

    fn end(&mut self) -> &mut Self {
        if self.format == Format::Text { self.key('\n') } else { self }
    }

    fn terms(&mut self, terms: &Terms) -> &mut Self {
        terms.iter().fold(self, |file, &(j, a)| file.integer(j).real(a).end())
    }

    fn interval(&mut self, lower: f64, upper: f64) {
        match (lower > -INF, upper < INF) {
            _ if lower == upper => self.key('4').real(lower),
            (true, true) => self.key('0').real(lower).real(upper),
            (false, true) => self.key('1').real(upper),
            (true, false) => self.key('2').real(lower),
            (false, false) => self.key('3'),
        }
        .end();
    }

    fn expression(&mut self, expression: &Expr) {
        match *expression {
            Expr::Number(c @ (2.0 | -3.0)) => {
                _ = self.key('s').item(c, &(c as i16).to_le_bytes()).end()
            }
            Expr::Number(c @ 1.0) => _ = self.key('l').long(c as usize).end(),
            Expr::Number(c) => _ = self.key('n').real(c).end(),
            Expr::Variable(j) => _ = self.key('v').integer(j).end(),
            Expr::Op(code, ref operands) => {
                let is_short = matches!(self.format, Format::ShortOpcodes | Format::WideIntegers);
                let width = if is_short { 2 } else { 4 };
                self.key('o').item(code, &code.to_le_bytes()[..width]).end();
                if LISTS.contains(&code) || code == 64 {
                    self.integer(if code == 64 { operands.len() / 2 } else { operands.len() })
                        .end();
                }
                operands.iter().for_each(|operand| self.expression(operand));
            }
        }
    }
}
