//! The problem as a complementarity problem on a box of bounds, in x and the multipliers.
//!
//! Its solutions meet the conditions of Karush, Kuhn and Tucker, which on a convex set imply the variational inequality.

use std::ops::Range;

use num_dual::DualNum;
use num_traits::Zero;

use crate::autodiff::symbolic::{
    Expression, GREATER, Reach, Symbol, add_gradient, differentiated, refuse,
};
use crate::error::Unproved;
use crate::sets::{Barrier, Constraints, Geometry, Rows};

/// A variable of the system.
#[derive(Clone, Copy)]
pub(super) struct Variable {
    /// The value that was given or estimated for it.
    pub value: f64,
    pub lower: f64,
    pub upper: f64,
    pub kind: Kind,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Own,
    /// Of a cone at its apex. Its bounds are 0, and F must lie inside the dual cone.
    Apex,
    /// It counts with this sign towards the multiplier of that constraint.
    Multiplier(usize, f64),
    /// A multiplier of a simplex, a ball or a cone. At any solution it has the value of this node.
    Implied(u32),
}

pub(super) struct System {
    pub expression: Expression,
    pub slopes: Vec<[u32; 2]>,
    pub variables: Vec<Variable>,
    /// The node of each variable, and of its row.
    pub inputs: Vec<u32>,
    pub rows: Vec<u32>,
}

/// Writes F at the symbols of x.
pub(super) type Write<'a> = &'a dyn Fn(&[Symbol], &mut [Symbol]);

#[derive(Default)]
struct Writer {
    variables: Vec<Variable>,
    z: Vec<Symbol>,
    f: Vec<Symbol>,
}

impl System {
    pub fn new(
        write: Write,
        geometry: &Geometry,
        x: &[f64],
        multipliers: &[f64],
    ) -> Result<Self, Unproved> {
        if geometry.blocks.iter().any(|block| block.is_custom()) {
            return Err(Unproved::Projection);
        }
        let (expression, (variables, inputs, rows, slopes)) = Expression::record(|| {
            let mut writer = Writer::default();
            for (j, &value) in x.iter().enumerate() {
                writer.add(value, geometry.lower[j]..geometry.upper[j], Kind::Own, Symbol::zero());
            }
            write(&writer.z, &mut writer.f);
            writer.add_constraints(geometry, multipliers);
            for block in &geometry.blocks {
                let own = block.range.clone();
                match block.shape().barrier() {
                    Some(Barrier::Simplex { total }) => writer.add_simplex(own, total),
                    Some(Barrier::Ball { center, radius }) => writer.add_ball(own, center, radius),
                    None if block.shape().is_cone() => writer.add_cone(own),
                    None => refuse(Unproved::Projection),
                }
            }
            let [inputs, rows] =
                [writer.z, writer.f].map(|all| Vec::from_iter(all.into_iter().map(Symbol::node)));
            (writer.variables, inputs, rows, Expression::enclose_slopes())
        })?;
        Ok(Self { expression, slopes, variables, inputs, rows })
    }
}

const FREE: Range<f64> = f64::NEG_INFINITY..f64::INFINITY;
const NONNEGATIVE: Range<f64> = 0.0..f64::INFINITY;

fn dot(a: &[Symbol], b: &[Symbol]) -> Symbol {
    a.iter().zip(b).map(|(&a, &b)| a * b).sum()
}

impl Writer {
    fn add(&mut self, value: f64, bounds: Range<f64>, kind: Kind, row: Symbol) -> Symbol {
        let input = Symbol::input(value.max(bounds.start).min(bounds.end));
        self.variables.push(Variable { value, lower: bounds.start, upper: bounds.end, kind });
        self.z.push(input);
        self.f.push(row);
        input
    }

    fn add_constraints(&mut self, geometry: &Geometry, multipliers: &[f64]) {
        let (mut given, mut reach) = (multipliers.iter().copied().enumerate(), Reach::default());
        for (own, constraints) in &geometry.constraints {
            match *constraints {
                Constraints::Linear(rows) => {
                    for (i, multiplier) in (0..rows.lower.len()).zip(&mut given) {
                        self.add_row(rows, i, own.start, multiplier);
                    }
                }
                Constraints::Smooth { symbolic, count, are_equations, .. } => {
                    let mut g = vec![Symbol::zero(); count];
                    differentiated(|| symbolic.write(&self.z[own.clone()], &mut g));
                    let term = |(g, (k, value)): (Symbol, (usize, f64))| {
                        let bounds = if are_equations { FREE } else { NONNEGATIVE };
                        g * self.add(value, bounds, Kind::Multiplier(k, 1.0), -g)
                    };
                    let total = g.into_iter().zip(&mut given).map(term).sum();
                    add_gradient(total, &self.z[own.clone()], &mut self.f[own.clone()], &mut reach);
                }
            }
        }
    }

    /// Each limit has a multiplier of its own, and an equation a free one.
    fn add_row(&mut self, rows: &Rows, i: usize, first: usize, (k, value): (usize, f64)) {
        let (row, lower, upper) = (rows.matrix.row(i), rows.lower[i], rows.upper[i]);
        let body: Symbol = row.clone().map(|(j, a)| self.z[first + j] * a).sum();
        for (sign, limit) in [(1.0, upper), (-1.0, lower)] {
            if limit.is_infinite() || lower == upper && sign < 0.0 {
                continue;
            }
            let bounds = if lower == upper { FREE } else { NONNEGATIVE };
            let (value, slack) = ((sign * value).max(bounds.start), (body - limit) * -sign);
            let multiplier = self.add(value, bounds, Kind::Multiplier(k, sign), slack);
            row.clone().for_each(|(j, a)| self.f[first + j] += multiplier * (sign * a));
        }
    }

    /// Adds a multiplier for slack ≥ 0, or = 0 if it is free, and its multiple of the outward normal to F.
    fn add_implied(
        &mut self,
        own: Range<usize>,
        formula: Symbol,
        bounds: Range<f64>,
        slack: Symbol,
        normal: &[Symbol],
    ) {
        let value = formula.estimate().max(bounds.start);
        let multiplier = self.add(value, bounds, Kind::Implied(formula.node()), slack);
        self.f[own].iter_mut().zip(normal).for_each(|(f, &normal)| *f += multiplier * normal);
    }

    fn add_simplex(&mut self, own: Range<usize>, total: f64) {
        self.variables[own.clone()].iter_mut().for_each(|variable| variable.lower = 0.0);
        let (x, ones) = (&self.z[own.clone()], vec![Symbol::from(1.0); own.len()]);
        let (formula, slack) = (dot(x, &self.f[own.clone()]) / -total, -dot(x, &ones) + total);
        self.add_implied(own, formula, FREE, slack, &ones);
    }

    fn add_ball(&mut self, own: Range<usize>, center: &[f64], radius: f64) {
        let normal = Vec::from_iter(self.z[own.clone()].iter().zip(center).map(|(&x, &c)| x - c));
        let square = Symbol::from(radius) * radius;
        let formula = -dot(&normal, &self.f[own.clone()]) / square;
        self.add_implied(
            own,
            formula,
            NONNEGATIVE,
            (square - dot(&normal, &normal)) * 0.5,
            &normal,
        );
    }

    /// The multiplier is for t − ‖u‖, which has no slope on the axis. So the apex and the axis get a condition instead.
    fn add_cone(&mut self, own: Range<usize>) {
        let (x, f) = (self.z[own.clone()].to_vec(), self.f[own.clone()].to_vec());
        let [width, dual_width] = [&x, &f].map(|v| dot(&v[1..], &v[1..]).sqrt());
        let (height, dual_height) = (x[0].estimate(), f[0].estimate());
        // One of x and F is 0 if the other is inside the cone.
        let is_inside = |height: f64, width: Symbol| 1.0 - width.estimate() / height;
        if height <= 0.0
            || dual_height > height
                && is_inside(dual_height, dual_width) > height / dual_height + 1e-4
        {
            f[0].holds(GREATER, dual_width).require();
            for variable in &mut self.variables[own] {
                *variable = Variable { lower: 0.0, upper: 0.0, kind: Kind::Apex, ..*variable };
            }
        } else if is_inside(height, width) > 0.5 {
            x[0].holds(GREATER, width).require();
        } else {
            let mut normal = Vec::from_iter(x.iter().map(|&u| u / width));
            normal[0] = Symbol::from(-1.0);
            self.add_implied(own, f[0], NONNEGATIVE, x[0] - width, &normal);
        }
    }
}
