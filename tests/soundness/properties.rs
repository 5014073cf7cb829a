//! Changes to a problem that leave its solution alone must leave the answer alone.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use halpern::BlackBox;
use halpern::Method::*;
use halpern::prelude::*;

use crate::INF;
use crate::common::factor::Factor;
use crate::common::random::{Stream, choose, magnitude, monotone, pick, seeds};
use crate::common::tally::{Tally, Verdict, conclude};
use crate::common::{dot, max_difference, order, rows, value};

const SETS: [&str; 10] = [
    "whole",
    "orthant",
    "box",
    "simplex",
    "ball",
    "cone",
    "projection",
    "product",
    "polyhedron",
    "smooth",
];
const CURVES: usize = 6;

/// Strictly increasing, with a slope of at least 0.5 for |t| ≤ 0.8.
fn curve<D: Number>(kind: usize, t: D) -> D {
    match kind {
        0 => t,
        1 => t.powi(3) + t * 0.5,
        2 => t.atan(),
        3 => t.tanh(),
        4 => t * (t.abs().sqrt() + 0.5),
        _ => t / (t * t + 1.0).powf(0.25),
    }
}

/// A variable x = unit·u, with its row scale·(coupling·u + weight·curve(u − center) + constant).
#[derive(Clone, Default)]
struct Variable {
    unit: f64,
    scale: f64,
    /// The solution and the start, as values of u.
    answer: f64,
    start: f64,
    /// It ends before any variable that a change has added.
    coupling: Vec<f64>,
    weight: f64,
    curve: usize,
    center: f64,
    constant: f64,
}

/// The constraint lower ≤ normal·d + curvature·‖d‖² ≤ upper on d = u − answer, times `scale`.
#[derive(Clone)]
struct Limit {
    normal: Vec<f64>,
    curvature: f64,
    lower: f64,
    upper: f64,
    scale: f64,
}

/// A monotone problem with one solution, which is well conditioned in the variables u.
#[derive(Clone)]
struct Case {
    set: &'static str,
    variables: Vec<Variable>,
    /// The factors of the set of u.
    factors: Vec<Factor>,
    limits: Vec<Limit>,
}

impl Operator for Case {
    fn eval<D: Number>(&self, x: &[D], f: &mut [D]) {
        let u: Vec<D> = x.iter().zip(&self.variables).map(|(&x, v)| x / v.unit).collect();
        for (i, v) in self.variables.iter().enumerate() {
            f[i] = dot(&v.coupling, &u) + v.constant;
            if v.weight > 0.0 {
                f[i] += curve(v.curve, u[i] - v.center) * v.weight;
            }
            f[i] *= v.scale;
        }
    }
}

#[constraints]
fn curved<D: Number>(x: &[D], g: &mut [D], case: Case) {
    let d: Vec<D> = x.iter().zip(&case.variables).map(|(&x, v)| x / v.unit - v.answer).collect();
    for (g, limit) in g.iter_mut().zip(&case.limits) {
        let square: D = d[..limit.normal.len()].iter().map(|&d| d * d).sum();
        *g = (dot(&limit.normal, &d) + square * limit.curvature - limit.upper) * limit.scale;
    }
}

impl Case {
    fn draw(random: &mut Stream, set: &'static str) -> Self {
        let count = if set == "product" { 2 + pick(random, 2) } else { 1 };
        let factor = |_| {
            let kind = match set {
                "product" => pick(random, 7),
                "polyhedron" | "smooth" => pick(random, 3),
                _ => SETS.iter().position(|&name| name == set).unwrap(),
            };
            let dim = 1 + pick(random, 8 / count);
            Factor::draw(random, kind, dim, 1.0)
        };
        let factors: Vec<Factor> = (0..count).map(factor).collect();

        // Any z gives the point P(z), at which F may be P(z) − z. F = 0 there is degenerate.
        // A variable of a box is `inside` it or not.
        let (mut answer, mut force, mut inside) = (Vec::new(), Vec::new(), Vec::new());
        for factor in &factors {
            let z: Vec<f64> = (0..factor.dim())
                .map(|_| choose(random, &[0.0, 2.0, 2.0, 2.0]) * random.draw())
                .collect();
            let mut point = z.clone();
            factor.project(&mut point);
            let mut pressed = pick(random, 3) > 0;
            for (i, (&u, z)) in point.iter().zip(z).enumerate() {
                inside.push(None);
                if let Factor::Box { lower, upper } = factor {
                    pressed = pick(random, 3) > 0;
                    inside[answer.len()] = Some(lower[i] < u && u < upper[i]);
                }
                answer.push(u);
                force.push(if pressed { u - z } else { 0.0 });
            }
        }
        let n = answer.len();
        let limits = match set {
            "polyhedron" | "smooth" => limits(random, set == "smooth", &inside, &mut force),
            _ => Vec::new(),
        };

        let (rank, skew) = (pick(random, 3), choose(random, &[0.0, 1.0, 1.0]));
        let strength = choose(random, &[0.0, 0.1, 1.0, 1.0]);
        let matrix = rows(&(monotone(random, n, rank, skew) * strength));
        // The first variable needs no curve if the equation of another determines it, like a price.
        let determined = (1..n).any(|i| inside[i] == Some(true) && matrix[i][0].abs() > 0.5);
        let price = determined && limits.is_empty() && pick(random, 2) == 0;
        let variable = |(i, mut coupling): (usize, Vec<f64>)| {
            coupling.retain(|_| strength > 0.0);
            let weight = if price && i == 0 { 0.0 } else { magnitude(random, 0.7, 2.0) };
            let kind = pick(random, CURVES);
            let center = answer[i] + choose(random, &[0.0, 0.8]) * random.draw();
            let constant =
                force[i] - dot(&coupling, &answer) - weight * curve(kind, answer[i] - center);
            let (answer, start) = (answer[i], answer[i] + 2.0 * random.draw());
            Variable {
                unit: 1.0,
                scale: 1.0,
                answer,
                start,
                coupling,
                weight,
                curve: kind,
                center,
                constant,
            }
        };
        let variables = matrix.into_iter().enumerate().map(variable).collect();
        Self { set, variables, factors, limits }
    }

    /// Adds a variable with a lower bound, unrelated to the others.
    fn add(&mut self, variable: Variable, lower: f64) {
        self.variables.push(variable);
        self.factors.push(Factor::Box { lower: vec![lower], upper: vec![INF] });
    }

    /// The set of x.
    fn set(&self) -> Box<dyn ConvexSet> {
        let (mut base, mut rest) = (Product::new(), &self.variables[..]);
        for factor in &self.factors {
            base = base.with(scaled(factor, rest.split_off(..factor.dim()).unwrap()).set());
        }
        match self.set {
            "smooth" => {
                Box::new(Constrained::new(base, Curved { case: self.clone() }, self.limits.len()))
            }
            "polyhedron" => {
                let (mut entries, mut lower, mut upper) = (Vec::new(), Vec::new(), Vec::new());
                for (i, limit) in self.limits.iter().enumerate() {
                    let mut level = 0.0;
                    for (j, (a, v)) in limit.normal.iter().zip(&self.variables).enumerate() {
                        entries.push((i, j, a * limit.scale / v.unit));
                        level += a * v.answer;
                    }
                    lower.push((level + limit.lower) * limit.scale);
                    upper.push((level + limit.upper) * limit.scale);
                }
                Box::new(Polyhedron::new(base, &entries, &lower, &upper).unwrap())
            }
            _ => Box::new(base),
        }
    }

    fn verdict(&self, settings: Settings) -> Verdict {
        self.verdict_on(self, settings)
    }

    /// The same with differences for the derivatives.
    fn opaque_verdict(&self) -> Verdict {
        let f = BlackBox::new(self.variables.len(), |x, f| f.copy_from_slice(&value(self, x)));
        self.verdict_on(&f, order(2))
    }

    fn verdict_on(&self, f: &impl Operator, settings: Settings) -> Verdict {
        let start: Vec<f64> = self.variables.iter().map(|v| v.start * v.unit).collect();
        let settings = settings.verbose(seeds().count() == 1);
        Verdict::solved(solve(f, &self.set(), &start, &settings), |x| {
            let (u, answer): (Vec<f64>, Vec<f64>) =
                x.iter().zip(&self.variables).map(|(x, v)| (x / v.unit, v.answer)).unzip();
            max_difference(&u, &answer)
        })
    }
}

/// Constraints beside a box, whose multipliers it adds to `force`. One is active only if its normal
/// is far from the span of the other active normals, or the solution would be ill conditioned.
fn limits(
    random: &mut Stream,
    smooth: bool,
    inside: &[Option<bool>],
    force: &mut [f64],
) -> Vec<Limit> {
    let n = force.len();
    // The projection on the directions that the active bounds and constraints leave free.
    let mut free = DMatrix::from_fn(n, n, |i, j| f64::from(i == j && inside[i] == Some(true)));
    let count = 1 + pick(random, 4);
    let limit = |_| {
        let (normal, gap) = (random.vector(n), magnitude(random, 0.1, 2.0));
        let across = &free * DVector::from_column_slice(&normal);
        let (mut lower, mut upper) = (-INF, gap);
        if across.norm() > 0.5 && pick(random, 4) > 0 {
            free -= &across * across.transpose() / across.norm_squared();
            let multiplier = choose(random, &[0.0, 1.0, 1.0]) * magnitude(random, 0.1, 2.0);
            force.iter_mut().zip(&normal).for_each(|(f, a)| *f -= multiplier * a);
            (lower, upper) = (choose(random, &[-INF, -gap, 0.0]), 0.0);
        }
        let curvature = if smooth { magnitude(random, 0.1, 1.0) } else { 0.0 };
        Limit { normal, curvature, lower, upper, scale: 1.0 }
    };
    (0..count).map(limit).collect()
}

/// The factor in the units of its variables, which only a box allows to differ.
fn scaled(factor: &Factor, variables: &[Variable]) -> Factor {
    let times = |u: &[f64]| u.iter().zip(variables).map(|(u, v)| u * v.unit).collect();
    let unit = variables[0].unit;
    match factor {
        Factor::Box { lower, upper } => Factor::Box { lower: times(lower), upper: times(upper) },
        Factor::Simplex { dim, total } => Factor::Simplex { dim: *dim, total: total * unit },
        Factor::Ball { center, radius } => {
            Factor::Ball { center: times(center), radius: radius * unit }
        }
        Factor::Cone { .. } => factor.clone(),
        Factor::Hidden(inner) => Factor::Hidden(Box::new(scaled(inner, variables))),
    }
}

/// One of the paper's methods, or `Auto` at order 1, with few enough calls to be quick.
fn slow_method(random: &mut Stream) -> (Method, usize, usize) {
    let methods = [
        Auto,
        Auto,
        Extragradient,
        Npe,
        RestartedNpe,
        ProximalPoint,
        Atm,
        HalpernNpe,
        HalpernAtm,
        HalpernTripleLoop,
        AcceleratedHalpern,
    ];
    let method = choose(random, &methods);
    let orders: Vec<usize> =
        method.orders().take_while(|&p| p <= if method == Auto { 1 } else { 4 }).collect();
    let p = choose(random, &orders);
    (method, p, if p == 1 { 1000 } else { 100 })
}

/// The problem of a seed after a change, and the rest of its stream.
fn changed(
    seed: u64,
    sets: &[&'static str],
    change: impl Fn(&mut Case, &mut Stream),
) -> (Case, Stream) {
    let mut random = Stream::scrambled(seed);
    let set = choose(&mut random, sets);
    let mut case = Case::draw(&mut random, set);
    change(&mut case, &mut random);
    (case, random)
}

/// Solves each changed problem by `Auto` at an order from 2 to 4, every other by a slow method, and every tenth as
/// a black box. With their few calls, the slow methods must solve this `percent`.
#[track_caller]
fn survives(
    name: &str,
    percent: usize,
    sets: &[&'static str],
    change: impl Fn(&mut Case, &mut Stream),
) {
    let mut auto = Tally::new(format_args!("{name} (Auto)"), 99);
    let mut slow = Tally::new(format_args!("{name} (slow methods)"), percent);
    let mut opaque = Tally::new(format_args!("{name} (black box)"), 99);
    for seed in seeds() {
        let (case, random) = &mut changed(seed, sets, &change);
        let set = case.set;
        let p = 2 + pick(random, 3);
        auto.add(format_args!("seed {seed}, {set}, order {p}"), case.verdict(order(p)));
        if seed.is_multiple_of(2) {
            let (method, p, calls) = slow_method(random);
            let verdict = case.verdict(order(p).method(method).max_oracle_calls(calls));
            slow.add(format_args!("seed {seed}, {set}, {method:?} at order {p}"), verdict);
        }
        if seed.is_multiple_of(10) {
            opaque.add(format_args!("seed {seed}, {set}"), case.opaque_verdict());
        }
    }
    conclude(&[auto, slow, opaque]);
}

/// `Auto` solves these, and neither a slow method nor differences give a wrong answer.
fn is_not_denied(chosen: &[u64], change: impl Fn(&mut Case, &mut Stream)) {
    for &seed in chosen {
        let (case, random) = &mut changed(seed, &SETS, &change);
        let p = 2 + pick(random, 3);
        assert!(matches!(case.verdict(order(p)), Verdict::Right), "seed {seed}");
        let (method, p, calls) = slow_method(random);
        let slow = case.verdict(order(p).method(method).max_oracle_calls(calls));
        for verdict in [slow, case.opaque_verdict()] {
            assert!(!matches!(verdict, Verdict::Wrong(_)), "seed {seed}");
        }
    }
}

/// The control: a failure here is not due to any change.
#[test]
fn no_change() {
    survives("no change", 97, &SETS, |_, _| {});
}

fn start_far(case: &mut Case, random: &mut Stream) {
    let (factor, all) = (magnitude(random, 1.0, 1e8), pick(random, 2) == 0);
    for v in case.variables.iter_mut().filter(|_| all || pick(random, 2) == 0) {
        v.start = v.answer + factor * (v.start - v.answer);
    }
}

#[test]
fn a_far_start() {
    survives("far start", 77, &SETS, start_far);
}

/// Thousands of its iterates round to a point that takes a close look.
#[test]
fn a_refused_point_is_not_examined_at_every_step() {
    let (case, _) = changed(11_062_752, &SETS, start_far);
    let calls = AtomicUsize::new(0);
    let f = BlackBox::new(case.variables.len(), |x, f| {
        assert!(calls.fetch_add(1, Relaxed) < 2000);
        f.copy_from_slice(&value(&case, x));
    });
    assert!(!matches!(case.verdict_on(&f, order(2)), Verdict::Wrong(_)));
}

/// Its row is x − size, or x/size − 1.
fn add_huge(case: &mut Case, random: &mut Stream) {
    let unit = magnitude(random, 1.0, 1e14);
    let (scale, start) = (choose(random, &[unit, 1.0]), choose(random, &[1.0, 1.0, 0.0, 3.0]));
    let huge = Variable {
        unit,
        scale,
        start,
        answer: 1.0,
        weight: 1.0,
        constant: -1.0,
        ..Variable::default()
    };
    case.add(huge, choose(random, &[0.0, -INF]));
}

#[test]
fn an_unrelated_huge_variable() {
    survives("huge variable", 78, &SETS, add_huge);
}

/// A slow method stops far short of these solutions, and differences reach one that they cannot certify.
#[test]
fn a_far_solution_is_not_denied() {
    is_not_denied(&[10_004_344, 10_006_930, 10_020_496, 10_039_204], add_huge);
}

#[test]
fn an_unused_costly_option() {
    survives("costly option", 88, &[&SETS[..], &["simplex"; 4]].concat(), |case, random| {
        // The options in use cost less than 10.
        let (constant, start) = (magnitude(random, 10.0, 1e20), choose(random, &[0.0, 0.5]));
        let option = Variable { unit: 1.0, scale: 1.0, start, constant, ..Variable::default() };
        let last = match case.factors.last_mut().unwrap() {
            Factor::Hidden(inner) => inner,
            factor => factor,
        };
        match last {
            Factor::Simplex { dim, .. } if pick(random, 4) > 0 => {
                *dim += 1;
                case.variables.push(option);
            }
            _ => case.add(option, 0.0),
        }
    });
}

fn rescale(case: &mut Case, random: &mut Stream) {
    // Scaling a row by the reciprocal of its variable's unit keeps F monotone. Other factors
    // keep the solution too, unless constraints join the rows.
    let reciprocal = !case.limits.is_empty() || pick(random, 2) == 0;
    let spread = choose(random, &[1e2, 1e4, 1e8]);
    let mut draw = || magnitude(random, 1.0 / spread, spread);
    let mut rest = &mut case.variables[..];
    for factor in &case.factors {
        let size = if matches!(factor, Factor::Box { .. }) { 1 } else { factor.dim() };
        for block in rest.split_off_mut(..factor.dim()).unwrap().chunks_mut(size) {
            let unit = draw();
            let scale = if reciprocal { 1.0 / unit } else { draw() };
            block.iter_mut().for_each(|v| (v.unit, v.scale) = (unit, scale));
        }
    }
    case.limits.iter_mut().for_each(|limit| limit.scale = draw());
}

#[test]
fn other_units() {
    survives("other units", 67, &SETS, rescale);
}

/// These seem to have a tail, on which F pushes back only in rows of a small scale.
#[test]
fn a_rescaled_solution_is_not_denied() {
    is_not_denied(&[11_014_262, 11_033_848, 11_135_136, 11_151_550, 11_187_762], rescale);
}
