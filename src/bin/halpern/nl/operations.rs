//! AMPL's opcodes, in terms of those of a graph.

use halpern::graph::Binary::*;
use halpern::graph::Unary::*;
use halpern::graph::{Binary, Builder, Node, Unary};

use super::rounding;

/// How many operands follow an opcode.
#[derive(Clone, Copy)]
pub enum Arity {
    Fixed(usize),
    /// Their number comes first.
    Counted,
    /// The number of slopes comes first. Slopes alternate with breakpoints, and the argument is last.
    Pieces,
}

#[derive(Clone, Copy)]
pub enum Operation {
    Unary(Unary),
    Binary(Binary),
    /// `Binary` from the left over a list.
    Fold(Binary),
    Other(Arity, fn(&mut Builder, &[Node]) -> Node),
}

impl Operation {
    pub fn of(opcode: i64) -> Option<Self> {
        use Arity::*;
        let other = Self::Other;
        Some(match opcode {
            0 => Self::Binary(Add),
            1 => Self::Binary(Sub),
            2 => Self::Binary(Mul),
            3 => Self::Binary(Div),
            4 => Self::Binary(Rem),
            5 | 76 | 78 => Self::Binary(Pow),
            6 => other(Fixed(2), |b, x| excess(b, x[0], x[1])),
            11 => Self::Fold(Min),
            12 => Self::Fold(Max),
            13 => Self::Unary(Floor),
            14 => Self::Unary(Ceil),
            15 => Self::Unary(Abs),
            16 => other(Fixed(1), |b, x| b.linear([(x[0], -1.0)])),
            20 => other(Fixed(2), any),
            21 => other(Fixed(2), all),
            22 => Self::Binary(Less),
            23 | 62 => Self::Binary(LessOrEqual),
            24 | 66 => Self::Binary(Equal),
            28 | 63 => other(Fixed(2), |b, x| b.binary(LessOrEqual, x[1], x[0])),
            29 | 67 => other(Fixed(2), |b, x| b.binary(Less, x[1], x[0])),
            30 | 69 => other(Fixed(2), |b, x| {
                let equal = b.binary(Equal, x[0], x[1]);
                not(b, equal)
            }),
            34 => other(Fixed(1), |b, x| not(b, x[0])),
            35 | 72 => other(Fixed(3), |b, x| b.select(x[0], x[1], x[2])),
            37 => Self::Unary(Tanh),
            38 => Self::Unary(Tan),
            39 => Self::Unary(Sqrt),
            40 => Self::Unary(Sinh),
            41 => Self::Unary(Sin),
            42 => Self::Unary(Log10),
            43 => Self::Unary(Ln),
            44 => Self::Unary(Exp),
            45 => Self::Unary(Cosh),
            46 => Self::Unary(Cos),
            47 => Self::Unary(Atanh),
            48 => Self::Binary(Atan2),
            49 => Self::Unary(Atan),
            50 => Self::Unary(Asinh),
            51 => Self::Unary(Asin),
            52 => Self::Unary(Acosh),
            53 => Self::Unary(Acos),
            54 => other(Counted, |b, x| b.linear(x.iter().map(|&term| (term, 1.0)))),
            55 => other(Fixed(2), |b, x| {
                let quotient = b.binary(Div, x[0], x[1]);
                b.unary(Trunc, quotient)
            }),
            56 => other(Fixed(2), |b, x| rounding::precision(b, x[0], x[1])),
            57 => other(Fixed(2), |b, x| rounding::round(b, x[0], x[1])),
            58 => other(Fixed(2), |b, x| rounding::trunc(b, x[0], x[1])),
            59 => other(Counted, count),
            60 => other(Counted, number_of),
            64 => other(Pieces, piecewise),
            68 => Self::Binary(Less),
            70 => other(Counted, all),
            71 => other(Counted, any),
            73 => other(Fixed(2), |b, x| {
                let (first, second) = (not(b, x[0]), not(b, x[1]));
                b.binary(Equal, first, second)
            }),
            77 => other(Fixed(1), |b, x| b.binary(Mul, x[0], x[0])),
            79 => other(Fixed(1), |b, x| logistic(b, x[0])),
            80 => other(Fixed(2), |b, x| signed_power(b, x[0], x[1])),
            _ => return None,
        })
    }

    pub fn arity(self) -> Arity {
        match self {
            Self::Unary(_) => Arity::Fixed(1),
            Self::Binary(_) => Arity::Fixed(2),
            Self::Fold(_) => Arity::Counted,
            Self::Other(arity, _) => arity,
        }
    }

    /// There are as many operands as the arity says.
    pub fn apply(self, builder: &mut Builder, operands: &[Node]) -> Node {
        match self {
            Self::Unary(function) => builder.unary(function, operands[0]),
            Self::Binary(function) | Self::Fold(function) => {
                let folded = operands.iter().copied().reduce(|a, b| builder.binary(function, a, b));
                folded.unwrap_or_else(|| builder.constant(f64::NAN))
            }
            Self::Other(_, build) => build(builder, operands),
        }
    }
}

/// max(x − y, 0).
fn excess(b: &mut Builder, x: Node, y: Node) -> Node {
    let difference = b.binary(Sub, x, y);
    b.binary(Max, difference, Node::ZERO)
}

fn not(b: &mut Builder, x: Node) -> Node {
    b.binary(Equal, x, Node::ZERO)
}

/// How many of the conditions hold.
fn count(b: &mut Builder, conditions: &[Node]) -> Node {
    let total = (b.constant(conditions.len() as f64), 1.0);
    let failures = Vec::from_iter(conditions.iter().map(|&x| (not(b, x), -1.0)));
    b.linear(failures.into_iter().chain([total]))
}

fn any(b: &mut Builder, conditions: &[Node]) -> Node {
    let holding = count(b, conditions);
    b.binary(Less, Node::ZERO, holding)
}

fn all(b: &mut Builder, conditions: &[Node]) -> Node {
    let (holding, total) = (count(b, conditions), b.constant(conditions.len() as f64));
    b.binary(Equal, holding, total)
}

/// How many of the other operands equal the first.
fn number_of(b: &mut Builder, x: &[Node]) -> Node {
    let equal = Vec::from_iter(x.iter().skip(1).map(|&y| (b.binary(Equal, x[0], y), 1.0)));
    b.linear(equal)
}

/// −x where the condition holds, and else x.
fn negated_if(b: &mut Builder, condition: Node, x: Node) -> Node {
    let negated = b.linear([(x, -1.0)]);
    b.select(condition, negated, x)
}

/// 1/(1 + exp(−x)), from an exponential that cannot overflow.
fn logistic(b: &mut Builder, x: Node) -> Node {
    let (is_positive, one) = (b.binary(Less, Node::ZERO, x), b.constant(1.0));
    let exponent = negated_if(b, is_positive, x);
    let decay = b.unary(Exp, exponent);
    let (above, below) = (b.select(is_positive, one, decay), b.binary(Add, decay, one));
    b.binary(Div, above, below)
}

/// |x|ʳ with the sign of x.
fn signed_power(b: &mut Builder, x: Node, r: Node) -> Node {
    let is_negative = b.binary(Less, x, Node::ZERO);
    let size = negated_if(b, is_negative, x);
    let power = b.binary(Pow, size, r);
    negated_if(b, is_negative, power)
}

/// The continuous function that is 0 at 0, and whose slope changes at each breakpoint. It is a sum over the pieces
/// between 0 and x, so the others cause no cancellation.
fn piecewise(b: &mut Builder, operands: &[Node]) -> Node {
    let (data, x) = (&operands[..operands.len() - 1], operands[operands.len() - 1]);
    let mut terms = Vec::new();
    for k in (0..data.len()).step_by(2) {
        let [here, at_zero] = [x, Node::ZERO].map(|u| {
            let raised = if k == 0 { u } else { b.binary(Max, u, data[k - 1]) };
            let Some(&end) = data.get(k + 1) else { return raised };
            // At a breakpoint only the next piece has a slope.
            let is_before = b.binary(Less, u, end);
            b.select(is_before, raised, end)
        });
        let length = b.binary(Sub, here, at_zero);
        terms.push((b.binary(Mul, length, data[k]), 1.0));
    }
    b.linear(terms)
}
