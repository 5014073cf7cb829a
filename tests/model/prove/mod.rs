//! `prove`: every radius holds the exact solution, and what has none is never proved.

mod planted;
mod refused;

use halpern::prelude::*;
use halpern::{Error, GameGradient, Gradient, Proof, SaddleGradient, prove};

use crate::common::{benchmarks, classics, constrained, data};
use crate::map;

/// A result with this point, which need not solve anything.
fn claimed(x: &[f64], multipliers: &[f64]) -> Solution {
    let mut solution =
        solve(&map!(|x| x[0]), &Whole::new(1), &[0.0], &Settings::default()).unwrap();
    (solution.x, solution.multipliers) = (x.to_vec().into(), multipliers.to_vec().into());
    solution
}

/// Whether each radius reaches from its value to the numerator over the denominator.
fn holds(values: &[f64], radii: &DVector<f64>, numerators: &[f64], denominator: f64) -> bool {
    (0..values.len())
        .all(|i| values[i].mul_add(denominator, -numerators[i]).abs() <= denominator * radii[i])
}

/// Solves, and proves that these fractions are the only solution and its multipliers.
#[track_caller]
fn check(
    f: &impl Operator,
    set: &dyn ConvexSet,
    start: &[f64],
    exact: &[f64],
    denominator: f64,
) -> Proof {
    let solution = solve(f, set, start, &Settings::default()).unwrap();
    let proof = prove(f, set, &solution).unwrap();
    let (x, multipliers) = exact.split_at(start.len());
    assert!(holds(solution.x.as_slice(), &proof.radius, x, denominator), "{proof:?} {solution}");
    assert!(holds(
        solution.multipliers.as_slice(),
        &proof.multiplier_radius,
        multipliers,
        denominator
    ));
    assert!(proof.is_unique && proof.radius.max() < 1e-7, "{proof}");
    proof
}

#[operator]
fn market<D: Number>(q: &[D], f: &mut [D], cost: &[f64]) {
    let supply: D = q.iter().copied().sum();
    for i in 0..q.len() {
        f[i] = q[i].powi(3) + q[i] + supply + cost[i] - 100.0;
    }
}

#[test]
fn the_first_program_of_the_readme() {
    let (market, set) = (Market { cost: &[10.0, 8.0, 6.0] }, Bounds::nonnegative(3));
    let solution = solve(&market, &set, &[1.0; 3], &Settings::default().order(3)).unwrap();
    let proof = prove(&market, &set, &solution).unwrap();
    assert!(proof.is_unique && proof.radius.max() < 1e-12, "{proof}");
    check(&Market { cost: &[25.0, 63.0, 99.0] }, &set, &[1.0; 3], &[4.0, 3.0, 0.0], 1.0);
}

#[test]
fn kinks_decided_branches_and_a_root_at_a_held_bound() {
    let (line, orthant) = (Whole::new(1), Bounds::nonnegative(2));
    check(
        &map!(|x| (x[0] * 3.0 - 1.0) * 2.0 + (x[0] * 3.0 - 1.0).abs()),
        &line,
        &[2.0],
        &[1.0],
        3.0,
    );
    check(
        &map!(|x| (x[0] * 3.0 - 1.0).max(x[0] * 6.0 - 2.0).clamp(-5.0, f64::INFINITY)),
        &line,
        &[2.0],
        &[1.0],
        3.0,
    );
    check(
        &map!(|x| if x[0] > 0.0 { x[0] * 3.0 - 1.0 } else { x[0] - 1.0 }),
        &line,
        &[2.0],
        &[1.0],
        3.0,
    );
    check(
        &map!(|x| x[0].sqrt() + 1.0, x[1] * 3.0 + x[0].sqrt() - 1.0),
        &orthant,
        &[1.0; 2],
        &[0.0, 1.0],
        3.0,
    );
    check(
        &map!(|x| x[0] * 3.0 + Real(x[0] + 2.0).floor().0 - x[0] % 2.0 * 0.0 - 3.0),
        &line,
        &[0.5],
        &[1.0],
        3.0,
    );
}

#[constraints]
fn disc<D: Number>(x: &[D], g: &mut [D]) {
    g[0] = x[0] * x[0] + x[1] * x[1] - 1.0;
}

#[test]
fn sets_and_constraints() {
    let pull = map!(|x| x[0] - 3.0, x[1] - 4.0);
    check(&pull, &Ball::new(&[0.0; 2], 1.0).unwrap(), &[0.0; 2], &[3.0, 4.0], 5.0);
    check(&pull, &Ball::new(&[0.0; 2], 9.0).unwrap(), &[0.0; 2], &[3.0, 4.0], 1.0);
    check(&pull, &Constrained::new(Whole::new(2), Disc, 1), &[0.0; 2], &[3.0, 4.0, 10.0], 5.0);
    check(&pull, &Constrained::equal(Whole::new(2), Disc, 1), &[1.0; 2], &[3.0, 4.0, 10.0], 5.0);
    let rows = [(0, 0, 1.0), (0, 1, 2.0), (1, 0, 1.0), (2, 0, -1.0)];
    let set = Polyhedron::new(Whole::new(2), &rows, &[-9.0, -9.0, -9.0], &[2.0, 9.0, 9.0]).unwrap();
    check(&pull, &set, &[0.0; 2], &[6.0, 2.0, 9.0, 0.0, 0.0], 5.0);

    let shares = map!(|x| x[0], x[1] * 2.0, x[2] + 5.0);
    check(&shares, &Simplex::new(3, 1.0).unwrap(), &[1.0; 3], &[2.0, 1.0, 0.0], 3.0);
    let cone = SecondOrderCone::new(3).unwrap();
    check(
        &map!(|x| x[0] - 2.0, x[1] - 3.0, x[2] - 4.0),
        &cone,
        &[1.0; 3],
        &[35.0, 21.0, 28.0],
        10.0,
    );
    check(&map!(|x| x[0] + 6.0, x[1] - 3.0, x[2] - 4.0), &cone, &[1.0; 3], &[0.0; 3], 1.0);
    check(&map!(|x| x[0] * 3.0 - 1.0, x[1], x[2]), &cone, &[1.0; 3], &[1.0, 0.0, 0.0], 3.0);
}

#[objective]
fn cost<D: Number>(x: &[D]) -> D {
    (x[0] * 3.0 - 1.0).cosh() + (x[0] * 2.0 - x[1]).powi(2) + x[1].max(-1.0) * 0.0
}

#[saddle]
fn payoff<D: Number>(u: &[D], v: &[D]) -> D {
    u[0] * u[0] + u[0] * v[0] - v[0] * v[0] - u[0]
}

#[game]
fn duopoly<D: Number>(player: usize, q: &[D]) -> D {
    q[player] * (q[0] + q[1] - 10.0)
}

#[test]
fn costs_payoffs_and_games() {
    let plane = Product::new().with(Whole::new(1)).with(Whole::new(1));
    check(&Gradient::new(Cost), &plane, &[0.0; 2], &[1.0, 2.0], 3.0);
    check(&SaddleGradient::new(Payoff, 1, 1), &plane, &[0.0; 2], &[2.0, 1.0], 5.0);
    let game = GameGradient::new(Duopoly, &plane).unwrap();
    check(&game, &plane, &[0.0; 2], &[10.0; 2], 3.0);
    check(&game.plus(map!(|q| q[0] * 4.0, q[1] * 4.0)), &plane, &[0.0; 2], &[10.0; 2], 7.0);
}

#[test]
fn a_solution_among_others_is_not_called_unique() {
    let set = Bounds::nonnegative(2);
    let ray = map!(|x| x[0] - x[1], x[1] - x[0]);
    let proof = prove(&ray, &set, &claimed(&[2.0; 2], &[])).unwrap();
    assert!(proof.radius.max() == 0.0 && !proof.is_unique);
    // (1/3, 0), (0, 1/3) and (1/9, 1/9) all solve it, and at this scale lie in one box.
    let three = map!(|x| x[0] * 3.0 + x[1] * 6.0 - 1e-20, x[0] * 6.0 + x[1] * 3.0 - 1e-20);
    let proof = prove(&three, &set, &claimed(&[0.0; 2], &[])).unwrap();
    assert!(proof.radius.min() >= 1e-20 / 3.0 && !proof.is_unique);
}

#[test]
fn classics_and_an_obstacle() {
    let radius = |f: &dyn Fn(&Solution) -> Result<Proof, Error>,
                  solution: Result<Solution, Error>| {
        f(&solution.unwrap()).unwrap().radius.max()
    };
    let (cournot, obstacle, river) =
        (classics::cournot(), benchmarks::obstacle(70), constrained::river_basin());
    let settings = &Settings::default();
    let (f, set) = (&cournot.operator, &cournot.bounds());
    assert!(radius(&|s| prove(f, set, s), solve(f, set, cournot.start(), settings)) < 1e-7);
    let (f, set) = (&obstacle.operator, &obstacle.bounds());
    assert!(radius(&|s| prove(f, set, s), solve(f, set, obstacle.start(), settings)) < 1e-7);
    let (f, set) = (&river.problem.operator, &river.polyhedron());
    assert!(radius(&|s| prove(f, set, s), solve(f, set, river.problem.start(), settings)) < 1e-7);
}

#[test]
#[ignore = "reads HALPERN_DATA"]
fn twenty_one_programs_of_maros_and_meszaros() {
    let is_proved = |name: &String| {
        let case = data::maros_meszaros(name).constrained;
        let (f, set) = (case.problem.operator.clone().affine(), case.polyhedron());
        let solution = solve(&f, &set, case.problem.start(), &Settings::default()).unwrap();
        let proof = prove(&f, &set, &solution);
        println!("{name:<10} {}", proof.as_ref().map_or_else(Error::to_string, Proof::to_string));
        proof.is_ok_and(|proof| proof.radius.max() <= 1e-6 * (1.0 + solution.x.amax()))
    };
    let proved = data::maros_meszaros_names().into_iter().filter(is_proved).count();
    assert!(proved >= 21, "{proved}");
}
