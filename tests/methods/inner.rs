//! The invariants of the solvers for strongly monotone operators.

use halpern::Event;
use halpern::Method::*;
use halpern::blocks::tensor_step;
use halpern::prelude::*;

use crate::common::random::Stream;
use crate::oracle::{Vector, cases, local_constant};

/// weight·(· − anchor).
fn pull(weight: f64, anchor: &Vector) -> Affine {
    Affine::new(DMatrix::identity(6, 6) * weight, anchor * -weight).unwrap()
}

#[test]
fn a_tensor_step_contracts_locally() {
    let mut stream = Stream::new(4);
    for case in cases() {
        for (p, mu) in (2..=6).flat_map(|p| [1.0, 1e-2, 1e-4].map(|mu| (p, mu))) {
            let (g, set) =
                ((&case.problem.operator).plus(pull(mu, &case.x0)), case.problem.bounds());
            let solution = case.anchored(&[(mu, &case.x0)]);
            let radius = 0.5 * (mu / local_constant(p)).powf(1.0 / (p - 1) as f64);
            for fraction in [1.0, 0.5, 0.1] {
                let mut y =
                    &solution + Vector::from_vec(stream.vector(6)).normalize() * radius * fraction;
                set.project(y.as_mut_slice());
                let next = tensor_step(&g, &set, y.as_slice(), p, p as f64).unwrap().y;
                let bound = (local_constant(p) / mu).sqrt()
                    * (y - &solution).norm().powf((p + 1) as f64 / 2.0);
                assert!((next - &solution).norm() <= bound, "p = {p}, μ = {mu}");
            }
        }
    }
}

#[test]
fn atm_stays_in_the_local_region() {
    for case in cases() {
        for p in 2..=5 {
            let trace = case.trace(&case.theorem(Atm, p).iterations(300));
            let (mu, radius, degree) = (trace.step().recip(), case.distance, (p - 1) as f64);
            let (theta, steps) = (0.5f64.powf(degree / 2.0), trace.points(Event::Step));
            let rho = 0.5 * (mu / local_constant(p)).powf(degree.recip());
            let r = |k: usize| rho.max(radius / (1.0 + k as f64 * (1.0 - theta) / (2.0 * degree)));
            let first_phase = (0..).find(|&k| r(k) == rho).unwrap();
            assert!((250..=300).contains(&first_phase) && steps.len() > first_phase);
            let mut y = &case.x0;
            for (k, next) in steps.into_iter().enumerate() {
                let mu_k = local_constant(p) * (2.0 * r(k)).powf(degree);
                let solution = case.anchored(&[(mu_k, &case.x0)]);
                assert!((y - &solution).norm() <= r(k), "p = {p}, k = {k}");
                // The invariant has room to spare, so check too that this was the step on G_k.
                let model = crate::oracle::model(&case.problem.operator, y, next, p, p as f64)
                    + (next - &case.x0) * mu_k;
                let (lower, upper) = (&case.problem.lower, &case.problem.upper);
                let left = crate::common::residual::on_box(
                    next.as_slice(),
                    model.as_slice(),
                    lower,
                    upper,
                );
                assert!(left <= 1e-12 * (1.0 + mu_k), "p = {p}, k = {k}");
                y = next;
            }
            assert!(case.residual(&trace.solution.x) <= trace.solution.schedule.unwrap().bound);
        }
    }
}

#[test]
fn a_stage_of_algorithm_5_contracts_fourfold() {
    for case in cases() {
        for p in [3, 5] {
            let trace = case.trace(&case.theorem(HalpernTripleLoop, p).iterations(1));
            let (mut y, mut stages) = (case.x0.clone(), 0);
            let mut solution = case.resolvent(&y, trace.step());
            for (event, point) in &trace.rows {
                if *event == Event::Restart {
                    assert!(
                        (point - &solution).norm() <= 0.25 * (&y - &solution).norm(),
                        "p = {p}"
                    );
                    (y, stages) = (point.clone(), stages + 1);
                } else if *event == Event::Halpern {
                    y = (&case.x0 + point) / 2.0;
                    solution = case.resolvent(&y, trace.step());
                }
            }
            assert!(stages >= 4);
        }
    }
}

#[test]
fn a_stage_of_restarted_npe_halves_the_distance() {
    for case in cases() {
        for p in 1..=3 {
            // A strongly monotone operator, on which the stages go on until the tolerance.
            let (mu, mut stages) = ([0.5, 2.0, 2.0][p - 1], Vec::new());
            let g = (&case.problem.operator).plus(pull(mu, &case.x0));
            let solution = case.anchored(&[(mu, &case.x0)]);
            let settings = Settings::default().method(RestartedNpe).order(p).tolerance(1e-12);
            let settings =
                settings.lipschitz(if p == 1 { 3.0 } else { 1.0 }).strong_monotonicity(mu);
            let end = halpern::solve_with_callback(
                &g,
                &case.problem.bounds(),
                &[0.0; 6],
                &settings,
                |now| {
                    if now.iteration.event == Event::Restart {
                        stages.push((Vector::from_column_slice(now.x) - &solution).norm());
                    }
                    std::ops::ControlFlow::Continue(())
                },
            );
            assert_eq!(end.unwrap().schedule.unwrap().step, Some(mu.recip()));
            assert!(!stages.is_empty());
            stages.insert(0, solution.norm());
            assert!(stages.windows(2).all(|pair| pair[1] <= 0.5 * pair[0]), "p = {p}: {stages:?}");
        }
    }
}

#[test]
fn atm_solves_a_strongly_monotone_problem_without_regularising_it() {
    for case in cases() {
        let g = (&case.problem.operator).plus(pull(0.1, &case.x0));
        let settings = case.theorem(Atm, 3).strong_monotonicity(0.1).tolerance(1e-13);
        let solution = solve(&g, &case.problem.bounds(), &[0.0; 6], &settings).unwrap();
        assert!((solution.x - case.anchored(&[(0.1, &case.x0)])).norm() <= 1e-12);
        let first_phase = solution.schedule.unwrap().iterations;
        assert!((first_phase - 10..first_phase + 5).contains(&solution.counts.oracle_calls));
    }
}

#[test]
fn adaptive_atm_takes_a_fiftieth_of_the_schedules_calls() {
    for case in cases() {
        for (method, p, tolerance) in
            [(Atm, 2, 1e-2), (Atm, 3, 1e-4), (Atm, 4, 1e-6), (HalpernAtm, 3, 1e-3)]
        {
            let adaptive = Settings::default().method(method).order(p);
            let calls = [case.theorem(method, p), adaptive].map(|settings| {
                let solution = case.trace(&settings.tolerance(tolerance)).solution;
                assert!(case.residual(&solution.x) <= tolerance);
                solution.counts.oracle_calls
            });
            assert!(calls[0] >= 50 * calls[1], "{method:?} {p}: {calls:?}");
        }
    }
}
