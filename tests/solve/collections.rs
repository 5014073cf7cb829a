//! Public collections of problems, read from `HALPERN_DATA`.

use halpern::prelude::*;
use halpern::{Error, Storage};

use crate::common::data::*;
use crate::common::friction::{self, Friction};
use crate::common::random::Stream;
use crate::common::{Linear, dot, nonmonotone, value};
use crate::{certified, order};

/// The same program in x/columns, with its rows multiplied by `rows`.
fn rescaled(program: &QuadraticProgram, seed: u64) -> QuadraticProgram {
    let (mut program, mut stream) = (program.clone(), Stream::new(seed));
    let case = &mut program.constrained;
    let mut factors = |n| stream.vector(n).into_iter().map(|r| 100f64.powf(r)).collect::<Vec<_>>();
    let (columns, rows) = (factors(case.problem.dim()), factors(case.row_lower.len()));
    let Linear { rows: p, q } = &mut case.problem.operator;
    for (j, c) in columns.iter().enumerate() {
        p[j].iter_mut().zip(&columns).for_each(|(p, d)| *p *= c * d);
        q[j] *= c;
        case.problem.lower[j] /= c;
        case.problem.upper[j] /= c;
    }
    case.entries.iter_mut().for_each(|(i, j, a)| *a *= rows[*i] * columns[*j]);
    for limits in [&mut case.row_lower, &mut case.row_upper] {
        limits.iter_mut().zip(&rows).for_each(|(limit, r)| *limit *= r);
    }
    program
}

/// The factorisations taken, if the published optimum was reached.
fn optimise(name: &str, program: &QuadraticProgram, settings: &Settings) -> Option<usize> {
    let case = &program.constrained;
    let operator = case.problem.operator.clone().affine();
    let result = solve(&operator, &case.polyhedron(), case.problem.start(), settings);
    let solution = result.inspect_err(|error| println!("{name:<10} {error}")).ok()?;
    let error = program.objective_error(solution.x.as_slice());
    println!("{name:<10} {error:.1e}  {}  {:.1?}", solution.counts, solution.elapsed);
    (error <= 1e-6).then_some(solution.counts.factorizations)
}

#[test]
#[ignore = "reads HALPERN_DATA"]
fn maros_meszaros_in_60_factorisations() {
    for storage in [Storage::Auto, Storage::Dense, Storage::Sparse] {
        let mut names = maros_meszaros_names();
        assert_eq!(names.len(), 30);
        let settings = Settings::default().storage(storage);
        let most = if storage == Storage::Auto { 60 } else { usize::MAX };
        names.retain(|name| {
            optimise(name, &maros_meszaros(name), &settings).is_none_or(|n| n > most)
        });
        assert_eq!(names, [""; 0], "{storage:?}");
    }
}

#[test]
#[ignore = "reads HALPERN_DATA"]
fn maros_meszaros_in_other_units() {
    let mut failed = Vec::new();
    for name in maros_meszaros_names() {
        let program = maros_meszaros(&name);
        let fails = |&seed: &u64| optimise(&name, &rescaled(&program, seed), &order(2)).is_none();
        failed.extend((1..=5).filter(fails).map(|seed| format!("{name} {seed}")));
    }
    assert_eq!(failed, [""; 0]);
}

#[test]
#[ignore = "reads HALPERN_DATA"]
fn siconos_problems_are_solved_or_refused_truthfully() {
    let names = siconos_names();
    assert_eq!(names.len(), 16);
    for (name, p) in names.iter().flat_map(|name| [(name, 2), (name, 3)]) {
        let problem = siconos(name);
        let (f, set) = (&problem.operator, problem.bounds());
        match solve(f, &set, problem.start(), &order(p)) {
            Ok(solution) => {
                println!("{name:<36} {:.1e}  {}", solution.residual, solution.counts);
                let size = f.q.iter().fold(1.0, |m, q| q.abs().max(m));
                assert!(problem.residual(solution.x.as_slice()) <= 1e-9 * size, "{name}");
                assert_ne!(name, SICONOS_UNSOLVABLE);
            }
            Err(error) => {
                println!("{name:<36} {error}");
                assert!(SICONOS_NOT_MONOTONE.contains(&name.as_str()), "{name}: {error}");
                match error {
                    Error::NotMonotone { x, y, .. } => {
                        let step = &x - &y;
                        let along =
                            |x: &DVector<f64>| dot(step.as_slice(), &value(f, x.as_slice()));
                        assert!(along(&x) < along(&y), "{name}");
                    }
                    Error::NoSolution { .. } => assert_eq!(name, SICONOS_UNSOLVABLE),
                    other => assert!(matches!(other, Error::Unfinished { .. })),
                }
            }
        }
    }
}

#[test]
#[ignore = "reads HALPERN_DATA"]
fn fair_regression() {
    let problem = nonmonotone::fair_regression();
    for p in 2..=3 {
        let z = certified(&problem, problem.start(), &order(p)).x;
        let (y, x) = z.as_slice().split_last().unwrap();
        assert!((problem.operator.payoff(x, *y) - nonmonotone::FAIR_PAYOFF).abs() < 1e-10);
        assert!((y - nonmonotone::FAIR_ADVERSARY).abs() < 1e-8);
    }
}

/// The limit on factorisations stands for the 5 s of the benchmark.
#[test]
#[ignore = "reads HALPERN_DATA"]
fn friction_problems_are_solved_to_the_error_of_their_field() {
    let names = names(friction::FOLDER, ".json");
    assert_eq!(names.len(), 12);
    let mut failed = Vec::new();
    for name in &names {
        let problem = Friction::read(name);
        match problem.solve(&Settings::default(), 1500) {
            Ok(solution) => assert!(problem.error(solution.x.as_slice()) <= 1e-8, "{name}"),
            Err(_) => failed.push(name),
        }
    }
    assert!(failed.len() <= 1, "{failed:?}");
}
