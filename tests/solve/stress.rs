//! Many random problems with planted solutions.

use std::sync::atomic::Ordering;

use halpern::prelude::*;
use halpern::{BlackBox, Error, Storage};

use crate::common::tally::{Tally, Verdict, conclude};
use crate::common::value;
use crate::planted::Planted;
use crate::seeds;

fn choices(seed: u64) -> (usize, Storage) {
    let storage = [Storage::Auto, Storage::Auto, Storage::Sparse][seed as usize % 3];
    ([2, 2, 2, 3, 4][seed as usize % 5], storage)
}

/// Whether the error denies what is true of every planted problem.
fn is_denial(error: &Error) -> bool {
    matches!(error, Error::NoSolution { .. } | Error::NotMonotone { .. })
}

#[test]
fn planted_solutions() {
    let cases = seeds().count();
    let (mut calls, mut unsolved, mut worst, mut wrong) = (Vec::new(), 0, 0.0f64, Vec::new());
    let (mut factorizations, mut affine) = (0, Vec::new());
    for seed in seeds() {
        let problem = Planted::new(seed);
        let (order, storage) = choices(seed);
        let settings = Settings::default().order(order).storage(storage).verbose(cases == 1);
        let name = format!("{}, order {order}, {storage:?}", problem.description);
        match solve(&problem, &problem.set(), &problem.start, &settings) {
            Ok(solution) => {
                let [own, rows] = problem.residual(&solution);
                // The natural residual never exceeds the tangent residual that is certified.
                let rounding = 1e-13 * (1.0 + solution.x.norm() / problem.unit);
                let multipliers = 1e-13 * solution.multipliers.norm() / problem.scale;
                let certified = own <= solution.residual / problem.scale + rounding + multipliers;
                // Far along a ray of solutions, the test's own projection has that rounding error.
                let projection = 4.0 * f64::EPSILON * solution.x.norm() / problem.unit;
                if !(certified && (own - projection).max(rows) <= 1e-7) {
                    wrong.push(format!("{name}: {own:.1e} {rows:.1e} {certified}"));
                }
                if problem.is_affine {
                    affine.push(solution.counts.oracle_calls);
                }
                worst = worst.max(own.max(rows));
                factorizations += solution.counts.factorizations;
                calls.push(solution.counts.oracle_calls);
            }
            Err(error) => {
                println!("{name}: {error:?}");
                unsolved += 1;
                if is_denial(&error) {
                    wrong.push(format!("{name}: {error}"));
                }
            }
        }
        assert!(!problem.strayed.load(Ordering::Relaxed), "{name}: evaluated outside the set");
    }
    calls.sort_unstable();
    let quantile =
        |percent: usize| calls.get((calls.len().max(1) - 1) * percent / 100).unwrap_or(&0);
    println!("{} of {cases} solved; largest residual {worst:.1e}", calls.len());
    println!("oracle calls: median {}, 99% {}, most {}", quantile(50), quantile(99), quantile(100));
    println!("factorisations: mean {:.2}", factorizations as f64 / calls.len() as f64);
    let slow = affine.iter().filter(|&&calls| calls > 3).count();
    println!("{slow} of {} affine problems took more than 3 calls", affine.len());
    assert!(1000 * slow <= affine.len());
    assert!(wrong.is_empty(), "wrong answers:\n{}", wrong.join("\n"));
    assert!(1000 * unsolved <= cases, "{unsolved} unsolved");
}

/// Their steps pass far along a ray on which F is level, beside a simplex or beside dependent limits.
#[test]
fn inflated_normals_and_multipliers_hide_nothing() {
    for (seed, storage) in
        [(4_038_752, Storage::Sparse), (4_078_290, Storage::Auto), (4_179_090, Storage::Auto)]
    {
        let (problem, settings) = (Planted::new(seed), Settings::default().storage(storage));
        let solution = solve(&problem, &problem.set(), &problem.start, &settings).unwrap();
        assert!(
            problem.residual(&solution).iter().all(|&residual| residual <= 1e-7),
            "seed {seed}"
        );
    }
}

/// Newton's corrections towards their multiple roots change the normal of a simplex, ball or cone.
#[test]
fn a_multiple_root_on_a_face_is_kept() {
    for seed in [10_001_571, 10_004_880, 10_013_628, 10_020_838] {
        let (problem, (order, storage)) = (Planted::new(seed), choices(seed));
        let settings = Settings::default().order(order).storage(storage);
        let solution = solve(&problem, &problem.set(), &problem.start, &settings).unwrap();
        assert!(problem.residual(&solution)[0] <= 1e-7, "seed {seed}");
    }
}

/// Beside a user's set, their multiple roots and exponentials look like tails to the certificate.
#[test]
fn a_supposed_tail_denies_no_solution() {
    for seed in [4_059_879, 4_133_484, 4_143_556, 5_049_656, 5_054_484, 5_143_123, 5_157_095] {
        let (problem, (order, storage)) = (Planted::new(seed), choices(seed));
        let settings = Settings::default().order(order).storage(storage);
        match solve(&problem, &problem.set(), &problem.start, &settings) {
            Ok(solution) => assert!(problem.residual(&solution)[0] <= 1e-7, "seed {seed}"),
            Err(error) => assert!(!is_denial(&error), "seed {seed}: {error}"),
        }
    }
}

/// A thread keeps the memory of its last solve, and must keep nothing else.
#[test]
fn a_solve_owes_nothing_to_the_last() {
    let history = |seed: u64| {
        let (problem, (order, storage)) = (Planted::new(seed), choices(seed));
        let settings = Settings::default().order(order).storage(storage);
        let settings = match seed % 7 {
            0 => settings.order(1).max_oracle_calls(50),
            1 => settings.method(Method::HalpernNpe).order(2).max_oracle_calls(20),
            2 => settings.tolerance(1e-6 * problem.scale),
            _ => settings,
        };
        let result = solve(&problem, &problem.set(), &problem.start, &settings);
        let best = result.as_ref().map_or_else(Error::best, Some);
        format!("{} {:?}", result.is_ok(), best.map(|best| (best.x.as_slice(), &best.history)))
    };
    for seed in seeds() {
        let alone = std::thread::spawn(move || history(seed));
        assert_eq!(history(seed), alone.join().unwrap(), "seed {seed}");
    }
}

/// The small ones, with differences for their derivatives. The added seeds seem to have a tail, which leaves their
/// limits or moves only multipliers.
#[test]
fn black_boxes_with_a_planted_solution() {
    let mut tally = Tally::new("opaque planted", 99);
    let problems = seeds().step_by(4).chain([12_481, 11_125_108]).map(Planted::new);
    for problem in problems.filter(|problem| problem.start.len() <= 12) {
        let f = BlackBox::new(problem.start.len(), |x, f| f.copy_from_slice(&value(&problem, x)));
        let settings = Settings::default().verbose(seeds().count() == 1);
        let verdict = match solve(&f, &problem.set(), &problem.start, &settings) {
            Ok(solution) => match problem.residual(&solution) {
                [own, rows] if own.max(rows) <= 1e-7 => Verdict::Right,
                residuals => Verdict::Wrong(format!("residuals {residuals:?}")),
            },
            Err(error) if is_denial(&error) => Verdict::Wrong(error.to_string()),
            Err(error) => Verdict::Missed(error),
        };
        tally.add(&problem.description, verdict);
    }
    conclude(&[tally]);
}

/// A radius bounds the error, so the estimate can fall short only where it is below the radius.
#[test]
fn error_estimates_beside_proved_radii() {
    let mut ratios = Vec::new();
    for seed in seeds() {
        let problem = Planted::new(seed);
        let (set, loose) = (problem.set(), Settings::default().tolerance(1e-6 * problem.scale));
        let settings = if seed % 2 == 0 { Settings::default() } else { loose };
        let Ok(solution) = solve(&problem, &set, &problem.start, &settings) else { continue };
        let (Ok(proof), Some(estimate)) =
            (halpern::prove(&problem, &set, &solution), solution.error_estimate)
        else {
            continue;
        };
        ratios.push((proof.radius.max() / estimate.max(f64::EPSILON * problem.unit), seed));
    }
    ratios.sort_by(|a, b| a.0.total_cmp(&b.0));
    let quantile = |percent: usize| ratios[(ratios.len() - 1) * percent / 100];
    println!(
        "{} proved; radius over estimate {:.1?}",
        ratios.len(),
        [1, 10, 50, 90, 95, 99, 100].map(quantile)
    );
    assert!(2 * ratios.len() > seeds().count() && quantile(95).0 < 10.0);
}
