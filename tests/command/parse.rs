//! A plain reader of well-formed text files, to judge answers without the command's own reader.

use crate::INF;
use crate::expression::{Expr, LISTS, UNARY, n, v};
use crate::model::{Kind, Model, Terms};

struct Lines<'a>(std::str::Lines<'a>);

impl Lines<'_> {
    /// The letter that begins the next line, if one does, and its numbers.
    fn next(&mut self) -> Option<(char, Vec<f64>)> {
        let line = self.0.next()?.split('#').next()?;
        let key = line.chars().next().filter(char::is_ascii_alphabetic);
        let numbers = line[usize::from(key.is_some())..].split_whitespace();
        Some((key.unwrap_or(' '), numbers.map_while(|word| word.parse().ok()).collect()))
    }

    fn numbers(&mut self) -> Vec<f64> {
        self.next().unwrap().1
    }

    fn terms(&mut self, count: f64) -> Terms {
        (0..count as usize)
            .map(|_| self.numbers())
            .map(|pair| (pair[0] as usize, pair[1]))
            .collect()
    }

    fn expression(&mut self) -> Expr {
        let (key, numbers) = self.next().unwrap();
        let code = numbers[0] as i32;
        let count = match key {
            'n' => return n(numbers[0]),
            'v' => return v(numbers[0] as usize),
            _ if LISTS.contains(&code) => self.numbers()[0] as usize,
            _ => 2 + usize::from(code == 35) - usize::from(UNARY.contains(&code)),
        };
        Expr::Op(code, (0..count).map(|_| self.expression()).collect())
    }

    fn kind(&mut self) -> Kind {
        match self.numbers()[..] {
            [0.0, lower, upper] => Kind::Within(lower, upper),
            [1.0, upper] => Kind::Within(-INF, upper),
            [2.0, lower] => Kind::Within(lower, INF),
            [4.0, value] => Kind::Within(value, value),
            [5.0, _, j] => Kind::Complements(j as usize - 1),
            _ => Kind::Within(-INF, INF),
        }
    }
}

pub fn parse(text: &str) -> Model {
    let mut lines = Lines(text.lines());
    let header = Vec::from_iter((0..10).map(|_| lines.numbers()));
    let mut model = Model::new(&vec![(-INF, INF, 0.0); header[1][0] as usize]);
    model.rows = vec![(Vec::new(), n(0.0), Kind::Within(-INF, INF)); header[1][1] as usize];
    while let Some((key, numbers)) = lines.next() {
        match key {
            'C' => model.rows[numbers[0] as usize].1 = lines.expression(),
            'J' => model.rows[numbers[0] as usize].0 = lines.terms(numbers[1]),
            'V' => model.defined.push((lines.terms(numbers[1]), lines.expression())),
            'r' => model.rows.iter_mut().for_each(|row| row.2 = lines.kind()),
            'b' => model.bounds.fill_with(|| match lines.kind() {
                Kind::Within(lower, upper) => (lower, upper),
                Kind::Complements(_) => unreachable!(),
            }),
            _ => {}
        }
    }
    model
}
