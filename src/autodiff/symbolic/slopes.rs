//! Derivatives of an expression, as further nodes of it.

use num_dual::DualNum;
use num_traits::{Inv, One, Zero};

use super::{CURRENT, Expression, GREATER, LESS, Node, Op, Symbol};

/// In place of the node of a slope that is 0.
pub(crate) const NONE: u32 = u32::MAX;

/// The slope of node k in its first or its second operand, unless that is constant.
///
/// At a kink it is the hull of both sides if `encloses`, which bounds differences of F. Otherwise it is undefined
/// there, since a gradient that jumps is no continuous F.
fn slope(k: u32, side: usize, encloses: bool) -> Option<Symbol> {
    let (op, value, [a, b]) = CURRENT.with_borrow(|expression| {
        let Node { op, operands, .. } = expression.nodes[k as usize];
        expression.nodes[operands[side] as usize].varies.then_some(())?;
        Some((op, expression.symbol(k), operands.map(|k| expression.symbol(k))))
    })?;
    let one = Symbol::one();
    let exceeds = |a: Symbol, b: Symbol| match encloses {
        true => Symbol::new(Op::Exceeds, a, b, f64::from(a.value >= b.value)),
        false if a.value > b.value => one.given(a.holds(GREATER, b)),
        false => Symbol::zero().given(a.holds(LESS, b)),
    };
    let gauss = || (-(a * a)).exp() * 2.0 / Symbol::pi().sqrt();
    Some(match (op, side) {
        (Op::Add, _) | (Op::Sub | Op::Given, 0) => one,
        (Op::Sub, _) => -one,
        (Op::Mul, _) => [b, a][side],
        (Op::Div, 0) => b.inv(),
        (Op::Div, _) => -value / b,
        (Op::Pow, 0) if b.is_literal() && b.value == 0.0 => return None,
        (Op::Pow, 0) => b * a.powd(b - 1.0),
        (Op::Pow, _) => value * a.ln(),
        (Op::Max, 0) | (Op::Min, 1) => exceeds(a, b),
        (Op::Max, _) | (Op::Min, _) => one - exceeds(a, b),
        (Op::Abs, _) => exceeds(a, Symbol::zero()) * 2.0 - 1.0,
        (Op::Sqrt, _) => Symbol::from(0.5) / value,
        (Op::Exp, _) => value,
        (Op::ExpM1, _) => a.exp(),
        (Op::Ln, _) => a.inv(),
        (Op::Ln1p, _) => (a + 1.0).inv(),
        (Op::Sin, _) => a.cos(),
        (Op::Cos, _) => -a.sin(),
        (Op::Atan, _) => (a * a + 1.0).inv(),
        (Op::Erf, _) => gauss(),
        (Op::Erfc, _) => -gauss(),
        (Op::Input | Op::Constant | Op::Holds(_) | Op::Given | Op::Exceeds, _) => return None,
    })
}

impl Expression {
    /// For each node of the open record, the nodes that enclose its slopes in its two operands.
    pub fn enclose_slopes() -> Vec<[u32; 2]> {
        // Most nodes are sums and products, whose slopes are nodes already.
        let known = |node: &Node| match (node.op, node.operands) {
            (Op::Add, _) => [1, 1],
            (Op::Sub, _) => [1, 2],
            (Op::Mul, [a, b]) => [b, a],
            (Op::Input | Op::Constant, _) => [NONE; 2],
            _ => [NONE, 0],
        };
        let mut slopes =
            CURRENT.with_borrow(|expression| Vec::from_iter(expression.nodes.iter().map(known)));
        for (k, slopes) in (0..).zip(&mut slopes).filter(|entry| *entry.1 == [NONE, 0]) {
            *slopes = [0, 1].map(|side| slope(k, side, true).map_or(NONE, Symbol::node));
        }
        slopes
    }
}

/// Finds the nodes that a reverse sweep visits, in time proportional to their number.
#[derive(Default)]
pub(crate) struct Reach {
    /// The latest first.
    nodes: Vec<u32>,
    /// One more than the position of each node among those, or 0.
    places: Vec<u32>,
}

impl Reach {
    /// From `root` along the edges that `next` gives.
    fn find(&mut self, root: u32, next: impl Fn(u32) -> [Option<u32>; 2]) {
        self.nodes.drain(..).for_each(|k| self.places[k as usize] = 0);
        self.places.resize(self.places.len().max(root as usize + 1), 0);
        self.nodes.push(root);
        let mut visited = 0;
        while let Some(&k) = self.nodes.get(visited) {
            for operand in next(k).into_iter().flatten() {
                if std::mem::replace(&mut self.places[operand as usize], 1) == 0 {
                    self.nodes.push(operand);
                }
            }
            visited += 1;
        }
        self.nodes.sort_unstable_by(|a, b| b.cmp(a));
        (1..).zip(&self.nodes).for_each(|(place, &k)| self.places[k as usize] = place);
    }

    fn position(&self, node: u32) -> Option<usize> {
        (*self.places.get(node as usize)? as usize).checked_sub(1)
    }
}

/// Adds to `out` the slopes of a cost in these inputs. The cost itself must then be defined.
pub(crate) fn add_gradient(cost: Symbol, inputs: &[Symbol], out: &mut [Symbol], reach: &mut Reach) {
    cost.require();
    let root = cost.node();
    let operands = |k: u32| {
        CURRENT.with_borrow(|expression| {
            let operands = expression.nodes[k as usize].operands;
            operands.map(|a| expression.nodes[a as usize].varies.then_some(a))
        })
    };
    reach.find(root, operands);
    // Only what depends on these inputs gets an adjoint.
    let mut adjoints = vec![None; reach.nodes.len()];
    let places = Vec::from_iter(inputs.iter().map(|input| reach.position(input.node())));
    let mut depends = vec![false; adjoints.len()];
    places.iter().flatten().for_each(|&place| depends[place] = true);
    let below = |k: u32| operands(k).map(|a| reach.position(a?));
    for (place, &k) in reach.nodes.iter().enumerate().rev() {
        depends[place] |= below(k).into_iter().flatten().any(|a| depends[a]);
    }
    adjoints[0] = Some(Symbol::one());
    for (place, &k) in reach.nodes.iter().enumerate() {
        let Some(adjoint) = adjoints[place] else { continue };
        for (side, a) in below(k).into_iter().enumerate() {
            if let Some(a) = a.filter(|&a| depends[a])
                && let Some(slope) = slope(k, side, false)
            {
                *adjoints[a].get_or_insert(Symbol::zero()) += adjoint * slope;
            }
        }
    }
    for (out, place) in out.iter_mut().zip(places) {
        *out += place.and_then(|place| adjoints[place]).unwrap_or(Symbol::zero());
    }
}
