//! Expressions as trees, with the value of each opcode from its definition.

use std::ops::{Add, Mul, Sub};

#[derive(Clone, Debug)]
pub enum Expr {
    Number(f64),
    Variable(usize),
    Op(i32, Vec<Expr>),
}

pub use Expr::{Number as n, Variable as v};

pub fn op<const N: usize>(code: i32, operands: [Expr; N]) -> Expr {
    Expr::Op(code, operands.into())
}

pub const UNARY: [i32; 23] =
    [13, 14, 15, 16, 34, 37, 38, 39, 40, 41, 42, 43, 44, 45, 46, 47, 49, 50, 51, 52, 53, 77, 79];
pub const BINARY: [i32; 22] =
    [0, 1, 2, 3, 4, 5, 6, 20, 21, 22, 23, 24, 28, 29, 30, 48, 55, 56, 57, 58, 73, 80];
pub const LISTS: [i32; 7] = [11, 12, 54, 59, 60, 70, 71];

impl Expr {
    pub fn value(&self, x: &[f64]) -> f64 {
        let (code, operands) = match self {
            Self::Number(value) => return *value,
            Self::Variable(j) => return x[*j],
            Self::Op(code, operands) => (*code, operands),
        };
        let all = Vec::from_iter(operands.iter().map(|operand| operand.value(x)));
        let (a, b) = (all[0], all.get(1).copied().unwrap_or(f64::NAN));
        let extreme = |pick: fn(f64, f64) -> f64| {
            all.iter().fold(a, |a, &b| if a.is_nan() || b.is_nan() { f64::NAN } else { pick(a, b) })
        };
        match code {
            0 => a + b,
            1 => a - b,
            2 => a * b,
            3 => a / b,
            4 => a % b,
            5 => a.powf(b),
            6 if a - b < 0.0 => 0.0,
            6 => a - b,
            11 => extreme(f64::min),
            12 => extreme(f64::max),
            13 => a.floor(),
            14 => a.ceil(),
            15 => a.abs(),
            16 => -a,
            20 | 71 => all.iter().any(|&a| a != 0.0).into(),
            21 | 70 => all.iter().all(|&a| a != 0.0).into(),
            22 => (a < b).into(),
            23 => (a <= b).into(),
            24 => (a == b).into(),
            28 => (a >= b).into(),
            29 => (a > b).into(),
            30 => (a != b).into(),
            34 => (a == 0.0).into(),
            35 => all[if a != 0.0 { 1 } else { 2 }],
            37 => a.tanh(),
            38 => a.tan(),
            39 => a.sqrt(),
            40 => a.sinh(),
            41 => a.sin(),
            42 => a.log10(),
            43 => a.ln(),
            44 => a.exp(),
            45 => a.cosh(),
            46 => a.cos(),
            47 => a.atanh(),
            48 => a.atan2(b),
            49 => a.atan(),
            50 => a.asinh(),
            51 => a.asin(),
            52 => a.acosh(),
            53 => a.acos(),
            54 => all.iter().sum(),
            55 => (a / b).trunc(),
            56..=58 if a == 0.0 || !a.is_finite() => a,
            56..=58 if b.is_nan() => b,
            56 if b.trunc() == 0.0 => a,
            56 => to_digits(a, b.trunc().max(1.0)),
            57 => to_digits(a, exponent(a) + 1.0 + b.trunc()),
            58 => cut(a, exponent(a) + 1.0 + b.trunc()),
            59 => all.iter().filter(|&&a| a != 0.0).count() as f64,
            60 => all[1..].iter().filter(|&&b| b == a).count() as f64,
            64 => integral_of_slopes(&all[..all.len() - 1], all[all.len() - 1]),
            73 => ((a != 0.0) == (b != 0.0)).into(),
            77 => a * a,
            79 => 1.0 / (1.0 + (-a).exp()),
            80 if a < 0.0 => -(-a).powf(b),
            80 => a.powf(b),
            _ => panic!("opcode {code}"),
        }
    }
}

/// The decimal exponent of a number as it is printed.
fn exponent(a: f64) -> f64 {
    format!("{a:e}").split_once('e').unwrap().1.parse().unwrap()
}

/// Rounds to significant digits by printing, which is exact.
fn to_digits(a: f64, digits: f64) -> f64 {
    let unit: f64 = format!("1e{}", exponent(a) + 1.0).parse().unwrap();
    match digits {
        1.0.. => format!("{a:.*e}", digits.min(30.0) as usize - 1).parse().unwrap(),
        0.0 if a.abs() > unit / 2.0 => unit.copysign(a),
        _ => 0.0,
    }
}

/// Keeps the first digits of a number as it is printed.
fn cut(a: f64, digits: f64) -> f64 {
    let printed = format!("{:e}", a.abs()).replace('.', "");
    let kept = String::from_iter(printed.chars().take_while(|&c| c != 'e').take(digits as usize));
    format!("0.{kept}0e{}", exponent(a) + 1.0).parse::<f64>().unwrap().copysign(a)
}

/// From 0 to x, for slopes that alternate with breakpoints.
fn integral_of_slopes(data: &[f64], x: f64) -> f64 {
    let piece = |k: usize| {
        let from = if k == 0 { f64::NEG_INFINITY } else { data[k - 1] };
        let to = data.get(k + 1).copied().unwrap_or(f64::INFINITY);
        data[k] * (x.clamp(from, to) - 0f64.clamp(from, to))
    };
    (0..data.len()).step_by(2).map(piece).sum()
}

macro_rules! arithmetic {
    ($($name:ident $method:ident $code:literal),*) => {$(
        impl $name for Expr {
            type Output = Self;
            fn $method(self, other: Self) -> Self {
                op($code, [self, other])
            }
        }
    )*};
}

arithmetic!(Add add 0, Sub sub 1, Mul mul 2);
