//! AMPL's `round`, `trunc` and `precision`.
//!
//! As in the AMPL Solver Library, they round the exact value of a double to decimal places, and drop the fraction of
//! their second operand. They are exact up to 22 places either way, as powers of ten are.

use halpern::graph::Binary::*;
use halpern::graph::Unary::*;
use halpern::graph::{Builder, Node};

/// From here on doubles are whole numbers with gaps between them.
const WHOLE: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;
/// Veltkamp's factor, which splits a double into halves whose products are exact.
const SPLITTER: f64 = ((1 << 27) + 1) as f64;

pub fn round(b: &mut Builder, x: Node, places: Node) -> Node {
    let decimal = Decimal::new(b, x, places);
    let nearest = decimal.nearest(b);
    decimal.value(b, nearest)
}

/// The nearest decimal, or the next towards 0 if it is beyond x. So 1.15 stays, though its double is a little less.
pub fn trunc(b: &mut Builder, x: Node, places: Node) -> Node {
    let decimal = Decimal::new(b, x, places);
    let nearest = decimal.nearest(b);
    let rounded = decimal.value(b, nearest);
    let [size, rounded_size] = [x, rounded].map(|u| b.unary(Abs, u));
    let (is_beyond, sign) = (b.binary(Less, size, rounded_size), b.unary(Sign, x));
    let previous = b.binary(Sub, nearest, sign);
    let previous = decimal.value(b, previous);
    b.select(is_beyond, previous, rounded)
}

/// x to some significant digits. None means all.
pub fn precision(b: &mut Builder, x: Node, digits: Node) -> Node {
    let exponent = [Abs, Log10, Floor].into_iter().fold(x, |u, function| b.unary(function, u));
    let (digits, one) = (b.unary(Trunc, digits), b.constant(1.0));
    let kept = b.binary(Max, digits, one);
    let places = b.linear([(kept, 1.0), (exponent, -1.0), (one, -1.0)]);
    let rounded = round(b, x, places);
    b.select(digits, rounded, x)
}

/// x in units of its last place: `scaled` is x·up/down, and one of those factors is 1.
struct Decimal {
    x: Node,
    up: Node,
    down: Node,
    scaled: Node,
}

impl Decimal {
    fn new(b: &mut Builder, x: Node, places: Node) -> Self {
        let (places, ten) = (b.unary(Trunc, places), b.constant(10.0));
        let [up, down] = [places, b.linear([(places, -1.0)])].map(|exponent| {
            let exponent = b.binary(Max, exponent, Node::ZERO);
            b.binary(Pow, ten, exponent)
        });
        let raised = b.binary(Mul, x, up);
        Self { x, up, down, scaled: b.binary(Div, raised, down) }
    }

    /// The nearest whole number of units. The rounding error of `scaled` decides what only looks like a tie.
    fn nearest(&self, b: &mut Builder) -> Node {
        let (wanted, found) = (product(b, self.x, self.up), product(b, self.scaled, self.down));
        let [high, low] = [0, 1].map(|k| b.binary(Sub, wanted[k], found[k]));
        let error = b.binary(Add, high, low);
        let (side, even) = (b.unary(Sign, error), b.unary(Round, self.scaled));
        let gap = b.binary(Sub, self.scaled, even);
        let twice = b.binary(Add, gap, gap);
        let (is_half_off, beyond) = (b.binary(Equal, twice, side), b.binary(Add, even, side));
        b.select(is_half_off, beyond, even)
    }

    /// The double for so many units. It is x if x has no digits to lose.
    fn value(&self, b: &mut Builder, units: Node) -> Node {
        let raised = b.binary(Mul, units, self.down);
        let value = b.binary(Div, raised, self.up);
        // A power of ten may be infinite.
        let value = b.select(units, value, Node::ZERO);
        let (whole, size) = (b.constant(WHOLE), b.unary(Abs, self.scaled));
        let is_whole = b.binary(LessOrEqual, whole, size);
        let value = b.select(is_whole, self.x, value);
        let twice = b.binary(Add, self.x, self.x);
        let is_zero_or_infinite = b.binary(Equal, self.x, twice);
        let step = b.unary(Trunc, self.x);
        b.select(is_zero_or_infinite, step, value)
    }
}

/// xy as its double and the rest (Dekker, 1971).
fn product(b: &mut Builder, x: Node, y: Node) -> [Node; 2] {
    let (rounded, splitter) = (b.binary(Mul, x, y), b.constant(SPLITTER));
    let [x, y] = [x, y].map(|u| {
        let large = b.binary(Mul, u, splitter);
        let rest = b.binary(Sub, large, u);
        let high = b.binary(Sub, large, rest);
        [high, b.binary(Sub, u, high)]
    });
    let start = b.linear([(rounded, -1.0)]);
    let rest = [(0, 0), (0, 1), (1, 0), (1, 1)].into_iter().fold(start, |sum, (i, j)| {
        let term = b.binary(Mul, x[i], y[j]);
        b.binary(Add, sum, term)
    });
    [rounded, rest]
}
