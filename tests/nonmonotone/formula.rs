//! Formulas in x1, x2, …, so that published problems can be written as they are printed.

use std::iter::Peekable;
use std::str::Chars;

use halpern::prelude::*;

pub enum Formula {
    Constant(f64),
    Variable(usize),
    Binary(char, Box<Formula>, Box<Formula>),
    Call(String, Box<Formula>),
}

use Formula::*;

impl Formula {
    /// A space between two factors is a product.
    pub fn parse(text: &str) -> Self {
        let chars = &mut text.chars().peekable();
        let formula = sum(chars);
        assert!(chars.next().is_none(), "cannot read {text}");
        formula
    }

    pub fn value<D: Number>(&self, x: &[D]) -> D {
        match self {
            Constant(value) => D::from(*value),
            Variable(j) => x[*j],
            Binary(op, a, b) => match (op, a.value(x), &**b) {
                ('^', a, &Constant(power)) if power.fract() == 0.0 => a.powi(power as i32),
                ('^', a, &Constant(power)) => a.powf(power),
                ('+', a, b) => a + b.value(x),
                ('-', a, b) => a - b.value(x),
                ('*', a, b) => a * b.value(x),
                ('/', a, b) => a / b.value(x),
                _ => panic!("an exponent must be a number"),
            },
            Call(name, a) => match (name.as_str(), a.value(x)) {
                ("sin", a) => a.sin(),
                ("cos", a) => a.cos(),
                ("exp", a) => a.exp(),
                ("ln", a) => a.ln(),
                ("sqrt", a) => a.sqrt(),
                ("asin", a) => a.asin(),
                _ => panic!("unknown function {name}"),
            },
        }
    }
}

type Text<'a> = Peekable<Chars<'a>>;

fn next_if(text: &mut Text, wanted: impl Fn(char) -> bool) -> Option<char> {
    while text.next_if_eq(&' ').is_some() {}
    text.next_if(|&c| wanted(c))
}

fn word(text: &mut Text, wanted: impl Fn(&char) -> bool) -> String {
    std::iter::from_fn(|| text.next_if(&wanted)).collect()
}

fn sum(text: &mut Text) -> Formula {
    next_if(text, |_| false);
    let mut left = if text.peek() == Some(&'-') { Constant(0.0) } else { product(text) };
    while let Some(op) = next_if(text, |c| "+-".contains(c)) {
        left = Binary(op, left.into(), product(text).into());
    }
    left
}

fn product(text: &mut Text) -> Formula {
    let mut left = power(text);
    loop {
        let op = next_if(text, |c| c == '/');
        if op.is_none() && text.peek().is_none_or(|&c| "+-)".contains(c)) {
            return left;
        }
        left = Binary(op.unwrap_or('*'), left.into(), power(text).into());
    }
}

fn power(text: &mut Text) -> Formula {
    let base = atom(text);
    match next_if(text, |c| c == '^') {
        Some(op) => Binary(op, base.into(), atom(text).into()),
        None => base,
    }
}

fn atom(text: &mut Text) -> Formula {
    if next_if(text, |c| c == '(').is_some() {
        let inner = sum(text);
        assert_eq!(text.next(), Some(')'));
        return inner;
    }
    let name = word(text, char::is_ascii_alphabetic);
    let digits = word(text, |&c| c.is_ascii_digit() || c == '.');
    match name.as_str() {
        "" => Constant(digits.parse().unwrap()),
        "x" => Variable(digits.parse::<usize>().unwrap() - 1),
        "pi" => Constant(std::f64::consts::PI),
        _ => Call(name, atom(text).into()),
    }
}
