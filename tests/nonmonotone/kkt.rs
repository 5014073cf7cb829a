//! The KKT systems of programs that are not convex, as a tool that generates models would write them.

use halpern::prelude::*;

use crate::INF;
use crate::common::random::{Stream, choose, pick, seeds};
use crate::common::residual::natural_on_box;
use crate::common::tally::{Tally, Verdict, conclude};
use crate::common::value;
use crate::hock::{Program, programs};

#[objective]
fn lagrangian<D: Number>(z: &[D], program: &Program) -> D {
    let (x, multipliers) = z.split_at(program.start.len());
    let terms = program.constraints.iter().zip(multipliers).map(|((c, _), &l)| c.value(x) * l);
    program.objective.value(x) - terms.sum::<D>()
}

/// Row i is `rows[i].1` times component `rows[i].0` of the gradient of the Lagrangian.
#[operator]
fn conditions<D: Number>(z: &[D], f: &mut [D], program: &Program, rows: &[(usize, f64)]) {
    let mut gradient = vec![D::zero(); z.len()];
    Gradient::new(Lagrangian { program }).eval(z, &mut gradient);
    f.iter_mut().zip(rows).for_each(|(f, &(k, sign))| *f = gradient[k] * sign);
}

/// From the published start and zero multipliers. With a stream, the rows of the free variables are
/// shuffled and their signs flipped.
fn verdict(program: &Program, mut random: Option<&mut Stream>) -> Verdict {
    let (mut start, mut lower) = (program.start.clone(), program.lower.clone());
    lower.extend(program.constraints.iter().map(|c| if c.1 { -INF } else { 0.0 }));
    let (n, mut upper) = (lower.len(), program.upper.clone());
    let mut rows = Vec::from_iter((0..n).map(|i| (i, if i < start.len() { 1.0 } else { -1.0 })));
    start.resize(n, 0.0);
    upper.resize(n, INF);
    let free = Vec::from_iter((0..n).filter(|&i| lower[i] == -INF && upper[i] == INF));
    for k in (0..free.len()).rev() {
        let Some(random) = &mut random else { break };
        rows.swap(free[k], free[pick(random, k + 1)]);
        rows[free[k]].1 *= choose(random, &[-1.0, 1.0]);
    }
    let (f, set) = (Conditions { program, rows: &rows }, Bounds::new(&lower, &upper).unwrap());
    let outcome = solve(&f, &set, &start, &Settings::default());
    Verdict::solved(outcome, |z| natural_on_box(z, &value(&f, z), &lower, &upper))
}

#[test]
fn hock_schittkowski_as_complementarity_problems() {
    let programs = programs();
    assert!(programs.len() >= 40);
    let run = |name: String, mut random: Option<Stream>| {
        let mut tally = Tally::new(name, 95);
        programs.iter().for_each(|p| tally.add(&p.name, verdict(p, random.as_mut())));
        tally
    };
    let shuffled =
        seeds().step_by(60).map(|s| run(format!("shuffle {s}"), Some(Stream::scrambled(s))));
    let tallies = Vec::from_iter([run("as published".into(), None)].into_iter().chain(shuffled));
    conclude(&tallies);
    assert!(tallies.iter().all(|tally| tally.right().abs_diff(tallies[0].right()) <= 2));
}
