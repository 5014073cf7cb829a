//! The entry points, and what they report.

use std::ops::ControlFlow;
use std::time::Duration;

use halpern::nalgebra::DVector;
use halpern::{Bounds, ConvexSet, Error, Polyhedron, Settings, Solver, Whole};
use halpern::{Counts, Event, Iteration, Progress, Schedule, Solution};
use halpern::{solve, solve_batch, solve_with_callback};

use crate::{CUBIC, Cubic, INF, assert_near, towards};

#[test]
fn a_solution_holds_the_point_its_certificate_and_the_work() -> Result<(), Error> {
    let capped = Polyhedron::new(Bounds::nonnegative(1), &[(0, 0, 1.0)], &[-INF], &[1.0])?;
    let (set, x0): (&dyn ConvexSet, &[f64]) = (&capped, &[0.0]);
    let solution: Solution = solve(&CUBIC, set, x0, &Settings::default().tolerance(1e-10))?;
    assert!(solution.to_string().contains("multipliers [8]"), "{solution}");

    let Solution { x, residual, f, multipliers, counts, history, elapsed, schedule, .. } = solution;
    let vectors: [DVector<f64>; 3] = [x, f, multipliers];
    vectors.iter().zip([1.0, -8.0, 8.0]).for_each(|(found, value)| assert_near(found, &[value]));
    let (residual, elapsed, schedule): (f64, Duration, Option<Schedule>) =
        (residual, elapsed, schedule);
    assert!(residual <= 1e-10 && elapsed > Duration::ZERO && schedule.is_none());

    let Counts { oracle_calls, evaluations, factorizations, .. } = counts;
    let work: [usize; 3] = [oracle_calls, evaluations, factorizations];
    assert!(work.iter().all(|&count| count > 0));
    assert!(counts.to_string().starts_with(&format!("{oracle_calls} oracle calls")));

    let history: Vec<Iteration> = history;
    let Iteration { event, residual, step_length, counts, .. } = history[0];
    let start: (Event, f64, f64, Counts) = (event, residual, step_length, counts);
    assert_eq!((start.0, start.1, start.2), (Event::Start, 10.0, 0.0));
    assert_eq!(start.3.factorizations, Counts::default().factorizations);
    Ok(())
}

#[test]
fn events_print_their_names() {
    use Event::*;
    let events: [Event; 8] = [Start, Step, Rejected, Restart, Anchor, Halpern, Proximal, Average];
    let names = events.map(|event| event.to_string()).join(" ");
    assert_eq!(names, "start step rejected restart anchor halpern proximal average");
}

#[test]
fn a_callback_sees_the_history_as_it_grows() -> Result<(), Error> {
    let mut seen: Vec<(Iteration, Vec<f64>, Duration)> = Vec::new();
    let watch = |now: &Progress<'_>| -> ControlFlow<()> {
        let x: &[f64] = now.x;
        seen.push((now.iteration, x.to_vec(), now.elapsed));
        ControlFlow::Continue(())
    };
    let solution: Solution =
        solve_with_callback(&CUBIC, &Whole::new(1), &[1.0], &Settings::default(), watch)?;
    assert_eq!(Vec::from_iter(seen.iter().map(|row| row.0)), solution.history);
    assert!(seen[0].1 == [1.0] && seen[0].2 <= solution.elapsed);
    Ok(())
}

#[test]
fn a_solver_serves_problems_of_any_type_and_size() -> Result<(), Error> {
    let new: fn(&Settings) -> Solver = Solver::new;
    let mut solver = new(&Settings::default());
    let first: Solution = solver.solve(&CUBIC, &Whole::new(1), &[0.0])?;
    assert_near(&first.x, &[2.0]);
    assert_near(&solver.solve(&towards(&[1.0, 2.0]), &Whole::new(2), &[0.0; 2])?.x, &[1.0, 2.0]);
    Ok(())
}

#[test]
fn a_batch_keeps_the_order_of_its_items() {
    let problem = |&target: &f64| (Cubic { target }, Whole::new(1), vec![0.0]);
    let results: Vec<Result<Solution, Error>> =
        solve_batch(&[2.0, f64::NAN, 10.0][..], problem, &Settings::default());
    assert_near(&results[0].as_ref().unwrap().x, &[1.0]);
    assert!(results[1].is_err());
    assert_near(&results[2].as_ref().unwrap().x, &[2.0]);
}

#[test]
fn events_of_the_other_strategies() {
    assert_eq!([Event::Descent, Event::Path].map(|event| event.to_string()), ["descent", "path"]);
}

#[test]
fn events_of_large_problems() {
    assert_eq!(
        [Event::Interior, Event::Inner].map(|event| event.to_string()),
        ["interior", "inner"]
    );
}

#[test]
fn a_solution_estimates_its_error() -> Result<(), Error> {
    let solution = solve(&CUBIC, &Whole::new(1), &[1.0], &Settings::default())?;
    let estimate: Option<f64> = solution.error_estimate;
    assert!(((solution.x[0] - 2.0).abs()..1e-12).contains(&estimate.unwrap()));
    assert!(solution.to_string().contains("error       about"));
    Ok(())
}

#[test]
fn a_solver_keeps_its_multipliers_through_an_error_and_takes_new_ones() -> Result<(), Error> {
    #[halpern::constraints]
    fn circle<D: halpern::Number>(x: &[D], h: &mut [D]) {
        h[0] = x[0] * x[0] + x[1] * x[1] - 25.0;
    }
    let set = halpern::Constrained::equal(Whole::new(2), Circle, 1_usize);
    let (f, mut solver) = (towards(&[0.3, 0.4]), Solver::new(&Settings::default()));
    let first = solver.solve(&f, &set, &[1.0, 1.0])?;
    assert_near(&first.x, &[3.0, 4.0]);
    assert_near(&first.multipliers, &[-0.45]);
    assert!(solver.solve_with_callback(&f, &set, &[9.0, 1.0], |_| ControlFlow::Break(())).is_err());
    assert!(solver.solve(&f, &set, first.x.as_slice())?.history[0].residual < 1e-8);
    let given: Result<(), Error> = solver.set_multipliers(&[1.0][..]);
    assert!(given.is_ok() && solver.solve(&f, &set, first.x.as_slice())?.history[0].residual > 1.0);
    solver.set_multipliers(&[1.0, 2.0])?;
    assert!(matches!(solver.solve(&f, &set, &[1.0, 1.0]), Err(Error::InvalidInput { .. })));
    assert!(solver.set_multipliers(&[INF]).is_err());
    Ok(())
}
