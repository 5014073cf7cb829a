//! Large models, against conditions that the tests state themselves. Their times are in the benchmarks.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use halpern::prelude::*;
use halpern::{Error, Event, Reason, solve_with_callback};

use crate::common::benchmarks::obstacle;
use crate::common::classics::{cournot, cubic_bilinear, kanzow};
use crate::common::models::*;
use crate::common::programs::{LARGER, SparseProgram};
use crate::common::random::Stream;
use crate::common::{Problem, data, order};

/// The solution, whose residual the test has checked.
#[track_caller]
fn solved(problem: &Problem<impl Operator>, settings: &Settings) -> Solution {
    let solution = solve(&problem.operator, &problem.bounds(), problem.start(), settings).unwrap();
    let residual = problem.residual(solution.x.as_slice());
    assert!(residual < 1e-9, "{}: {residual:e}", problem.name);
    solution
}

#[test]
fn iteration_and_factorisation_agree_on_a_grid() {
    let problem = obstacle_3d(14);
    let iterated = solved(&problem, &order(2));
    // An unsymmetric row scale leaves the solution alone, and rules conjugate gradients out.
    struct Weighted(Solid);
    impl Operator for Weighted {
        fn eval<D: Number>(&self, x: &[D], f: &mut [D]) {
            self.0.eval(x, f);
            f[1] *= 2.0;
        }
    }
    let factored = solved(&problem.map(Weighted), &order(2));
    assert!((iterated.x - factored.x).amax() < 1e-12);
    assert!(iterated.counts.factorizations <= 10, "{}", iterated.counts);
}

#[test]
fn a_symmetric_matrix_that_is_not_definite_is_factored_after_all() {
    let (n, random) = (2500, &mut Stream::new(1));
    let mut entries = Vec::from_iter((0..n).map(|i| (i, i, 1.0)));
    for (i, j) in (0..n).flat_map(|i| [(i, i + 1), (i, i + 50)]).filter(|&(_, j)| j < n) {
        let entry = random.draw();
        entries.extend([(i, j, entry), (j, i, entry)]);
    }
    let (answer, mut offset) = (random.vector(n), DVector::zeros(n));
    entries.iter().for_each(|&(i, j, v)| offset[i] -= v * answer[j]);
    let found =
        solve(&Affine::sparse(&entries, offset).unwrap(), &Whole::new(n), &vec![0.0; n], &order(2));
    assert!((found.unwrap().x - DVector::from(answer)).amax() < 1e-8);
}

#[test]
fn an_american_put_keeps_its_factor_from_step_to_step() {
    let (value, factorizations) = american_put(2000, 500, &order(2));
    assert!((value - 6.0874).abs() < 5e-5, "{value}");
    assert!(factorizations < 200, "{factorizations}");
}

#[test]
fn markets_take_few_factorisations() {
    for seed in 1..=3 {
        let counts = [
            solved(&spatial_prices(30, seed), &order(2)).counts,
            solved(&fisher_market(30, seed), &order(2)).counts,
        ];
        assert!(counts.iter().all(|counts| counts.factorizations <= 40), "{counts:?}");
    }
}

#[test]
fn the_worst_weights_of_a_robust_regression_follow_the_losses() {
    let (m, found) = (400, robust_regression(400, 1, &order(2)));
    let loss = |a: &[f64]| (-crate::common::dot(a, found.u.as_slice())).exp().ln_1p();
    // The marginal payoff of a weight is level on the support, and no higher off it.
    let payoffs = samples(m, 1);
    let payoffs =
        payoffs.chunks(50).zip(&found.v).map(|(a, &p)| (p, loss(a) - 0.1 * (m as f64 * p - 1.0)));
    let level = payoffs.clone().fold(f64::NEG_INFINITY, |level, (_, payoff)| payoff.max(level));
    assert!(payoffs.clone().all(|(p, payoff)| p == 0.0 || level - payoff < 1e-10));
    assert!(
        found.solution.f.rows(0, 50).amax() < 1e-12 && found.solution.counts.oracle_calls <= 20
    );
}

#[test]
fn many_firms_meet_their_conditions() {
    for n in [3, 70, 20_000] {
        let (solution, error) = many_firms(n, 1, &order(2));
        assert!(
            error < 1e-9 && solution.counts.oracle_calls <= 30,
            "{error:e}, {}",
            solution.counts
        );
    }
}

#[test]
fn a_few_dense_rows_take_few_factorisations() {
    let (n, m, random) = (20_000, 18, &mut Stream::new(1));
    let entries = Vec::from_iter((0..m * n).map(|k| (k / n, k % n, random.draw())));
    // min ½‖x − c‖² on x ≥ 0 and Ax = b is at max(c − Aᵀλ, 0).
    let (centre, prices) = (random.vector(n), random.vector(m));
    let (mut answer, mut limits) = (centre.clone(), vec![0.0; m]);
    entries.iter().for_each(|&(i, j, a)| answer[j] -= a * prices[i]);
    entries.iter().for_each(|&(i, j, a)| limits[i] += a * answer[j].max(0.0));
    let identity = Vec::from_iter((0..n).map(|j| (j, j, 1.0)));
    let f = Affine::sparse(&identity, -DVector::from(centre)).unwrap();
    let set = Polyhedron::new(Bounds::nonnegative(n), &entries, &limits, &limits).unwrap();
    let found = solve(&f, &set, &vec![0.0; n], &order(2)).unwrap();
    assert!((found.multipliers - DVector::from(prices)).amax() < 1e-9);
    assert!(found.counts.factorizations <= 30, "{}", found.counts);
}

#[test]
fn a_higher_order_takes_no_more_factorisations() {
    let total = |p: usize| {
        let settings = order(p).tolerance(1e-10);
        let solutions = [
            solved(&cournot(), &settings),
            solved(&kanzow(), &settings),
            solved(&cubic_bilinear(50, 1), &settings),
            solved(&obstacle(20), &settings),
        ];
        solutions.iter().map(|solution| solution.counts.factorizations).sum::<usize>()
    };
    assert!(total(3) <= total(2) && total(4) <= total(2), "{:?}", [2, 3, 4].map(total));
}

/// The orthant, whose projection dawdles once when told to.
struct Slow(AtomicBool);

impl ConvexSet for Slow {
    fn dim(&self) -> usize {
        25
    }

    fn project(&self, x: &mut [f64]) {
        if self.0.swap(false, Ordering::Relaxed) {
            std::thread::sleep(Duration::from_millis(600));
        }
        x.iter_mut().for_each(|x| *x = x.max(0.0));
    }
}

#[test]
fn a_long_step_is_seen_and_can_be_stopped_without_losing_its_point() {
    let f = Affine::new(DMatrix::identity(25, 25), DVector::repeat(25, -1.0)).unwrap();
    for limit in [None, Some(Duration::from_millis(500))] {
        let (set, mut events) = (Slow(AtomicBool::new(false)), Vec::new());
        let settings = limit.map_or(order(2), |limit| order(2).time_limit(limit));
        let result = solve_with_callback(&f, &set, &[3.0; 25], &settings, |now| {
            events.push(now.iteration.event);
            set.0.store(events.len() == 1, Ordering::Relaxed);
            if events.len() > 1 && limit.is_none() {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
        let Err(Error::Unfinished { reason, best, .. }) = result else { panic!("{result:?}") };
        assert_eq!(reason, if limit.is_none() { Reason::Callback } else { Reason::Time });
        assert_eq!(events[..2], [Event::Start, Event::Inner]);
        assert!(best.history.iter().all(|row| row.event != Event::Inner));
        assert!(best.x.add_scalar(-1.0).amax() < 1e-6, "{best}");
    }
}

#[test]
#[ignore = "reads HALPERN_DATA"]
fn larger_convex_programs() {
    let (mut failed, mut counts) = (Vec::new(), Vec::new());
    for name in data::names(LARGER, ".json") {
        let program = SparseProgram::read(LARGER, &name);
        match program.solve(&order(2).max_oracle_calls(4)) {
            Ok(solution) => {
                let error = program.objective_error(solution.x.as_slice());
                assert!(error < 1e-6, "{name}: {error:e}");
                counts.push(solution.counts.factorizations);
            }
            Err(_) => failed.push(name),
        }
    }
    counts.sort_unstable();
    assert!(failed.len() <= 1 && counts[counts.len() / 2] <= 24, "{failed:?}, {counts:?}");
}
