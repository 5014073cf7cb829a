use std::collections::HashSet;
use std::sync::Mutex;

use common::constrained::Fukushima;
use common::random::Stream;

use super::constraints::Inside;
use super::games::{Oligopoly, quota};
use super::*;

const COSTS: [f64; 5] = [10.0, 8.0, 6.0, 4.0, 2.0];

fn market() -> impl Parametric {
    Appended::new(GameGradient::new(Oligopoly, &firms(5)).unwrap())
}

/// Moves every parameter by 1%, twenty times, and compares each warm solve with a cold one.
#[track_caller]
fn follow(f: &impl Parametric, theta: &[f64], set: &dyn ConvexSet, settings: &Settings) {
    let (mut theta, start) = (theta.to_vec(), vec![1.0; set.dim()]);
    let (mut solver, mut stream) = (Solver::new(settings), Stream::new(3));
    let mut last = solver.solve(&f.at(&theta), set, &start).unwrap();
    for _ in 0..20 {
        theta.iter_mut().for_each(|theta| *theta *= 1.0 + 0.01 * stream.draw().signum());
        last = solver.solve(&f.at(&theta), set, last.x.as_slice()).unwrap();
        assert!(last.counts.oracle_calls <= 3, "{last}");
        let cold = solve(&f.at(&theta), set, &start, settings).unwrap();
        assert_near(last.x.as_slice(), cold.x.as_slice(), 1e-7);
        assert_near(last.multipliers.as_slice(), cold.multipliers.as_slice(), 1e-7);
    }
}

#[parametric]
fn pushed<D: Number>(x: &[D], push: &[D], f: &mut [D]) {
    Fukushima.eval(x, f);
    f.iter_mut().zip(push).for_each(|(f, &push)| *f += push);
}

#[parametric]
fn membrane<D: Number>(u: &[D], load: &[D], f: &mut [D]) {
    let h = 1.0 / u.len() as f64;
    let at = |i: usize| u.get(i).copied().unwrap_or(D::zero());
    for i in 0..u.len() {
        f[i] = u[i] * 2.0 - at(i.wrapping_sub(1)) - at(i + 1) + u[i].exp() * load[0] * (h * h);
    }
}

#[test]
fn a_warm_solve_takes_at_most_three_calls() {
    for settings in orders().take(2) {
        follow(&market(), &COSTS, &firms(5), &settings);
        follow(&market(), &[90.0, 8.0, 6.0, 4.0, 2.0], &firms(5), &settings);
        follow(&market(), &COSTS, &quota(75.0), &settings);
        let ellipsoid = Constrained::new(Whole::new(3), Inside { unit: 1.0 }, 1);
        follow(&Pushed, &[-3.0, 2.0, 1.0], &ellipsoid, &settings);
        follow(&Pushed, &[3.0, -2.0, 1.0], &Simplex::new(3, 1.0).unwrap(), &settings);
        follow(&Membrane, &[9.0], &Bounds::new(&[-0.3; 200], &[INF; 200]).unwrap(), &settings);
    }
}

#[test]
fn the_multipliers_are_kept() {
    let (market, set, mut solver) = (market(), quota(75.0), Solver::new(&Settings::default()));
    let first = solver.solve(&market.at(&COSTS), &set, &[10.0; 5]).unwrap();
    let again = solver.solve(&market.at(&COSTS), &set, first.x.as_slice()).unwrap();
    assert!(again.history[0].residual <= first.residual);
}

#[test]
fn a_solver_outlives_failures_and_changes_of_shape() {
    let (market, mut solver) = (market(), Solver::new(&Settings::default()));
    let (f, start) = (market.at(&COSTS), [10.0; 5]);
    let first = solver.solve(&f, &quota(75.0), &start).unwrap();
    assert!(solver.solve(&f, &quota(-1.0), &start).is_err());
    let other = solver.solve(&Towards { target: &[1.0, -1.0] }, &firms(2), &[5.0; 2]).unwrap();
    assert_near(other.x.as_slice(), &[1.0, 0.0], 1e-9);
    assert_near(
        solver.solve(&f, &quota(75.0), &start).unwrap().x.as_slice(),
        first.x.as_slice(),
        1e-8,
    );
}

#[test]
fn a_batch_gives_the_results_of_a_loop() {
    let (market, set, mut stream) = (market(), quota(150.0), Stream::new(1));
    let mut costs: Vec<[f64; 5]> =
        (0..100).map(|_| COSTS.map(|c| c * (2.0 + stream.draw()))).collect();
    costs[7][2] = f64::NAN;
    let essence = |result: Result<Solution, Error>| {
        result
            .map(|s| (s.x, s.multipliers, s.residual, s.counts))
            .map_err(|error| error.to_string())
    };
    let in_turn =
        |theta: &[f64; 5]| solve(&market.at(theta), &set, &[10.0; 5], &Settings::default());
    let expected: Vec<_> = costs.iter().map(in_turn).map(essence).collect();
    assert_eq!(expected.iter().filter(|result| result.is_err()).count(), 1);
    let batch =
        solve_batch(&costs, |theta| (market.at(theta), &set, [10.0; 5]), &Settings::default());
    assert_eq!(batch.into_iter().map(essence).collect::<Vec<_>>(), expected);
}

#[test]
fn a_batch_keeps_to_its_threads() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(6).build().unwrap();
    let market = market();
    for threads in [1, 2, 3] {
        let seen = Mutex::new(HashSet::new());
        let problem = |theta: &[f64; 5]| {
            seen.lock().unwrap().insert(std::thread::current().id());
            (market.at(theta), firms(5), [10.0; 5])
        };
        let settings = Settings::default().threads(threads);
        let results = pool.install(|| solve_batch(&[COSTS; 300], problem, &settings));
        assert!(results.iter().all(Result::is_ok) && seen.lock().unwrap().len() <= threads);
    }
    let problem = |theta: &[f64; 5]| (market.at(theta), firms(5), [10.0; 5]);
    assert_invalid(
        solve_batch(&[COSTS], problem, &Settings::default().threads(0)).remove(0),
        "threads",
    );
}

#[test]
fn more_threads_than_the_pool_has_change_nothing() {
    // A dense matrix of this size is factored in parallel.
    let n = 1000;
    let mut stream = Stream::new(2);
    let matrix = DMatrix::from_fn(n, n, |i, j| stream.draw() + if i == j { 100.0 } else { 0.0 });
    let f = Affine::new(matrix, DVector::from_element(n, 1.0)).unwrap();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    let [two, all] = [2, usize::MAX].map(|threads| {
        let settings = Settings::default().threads(threads);
        pool.install(|| solve(&f, &Whole::new(n), &vec![0.0; n], &settings)).unwrap()
    });
    assert!(two.counts.factorizations > 0);
    assert_eq!((all.x, all.counts), (two.x, two.counts));
}
