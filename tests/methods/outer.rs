//! The guarantees of the outer loops, at every step.

use halpern::Event;
use halpern::Method::*;
use halpern::prelude::*;

use crate::common::value;
use crate::oracle::{Vector, cases, factorial};
use crate::{methods, sets};

fn delta(t: usize) -> f64 {
    (98.0 * (t as f64 + 2.0).sqrt() * (t as f64 + 2.0).ln()).recip()
}

#[test]
fn halpern_meets_the_delta_condition_and_its_rate_at_every_step() {
    let runs = [
        (HalpernNpe, 2, 40),
        (HalpernAtm, 2, 6),
        (HalpernAtm, 3, 8),
        (HalpernAtm, 4, 8),
        (HalpernAtm, 6, 4),
        (HalpernTripleLoop, 4, 1),
    ];
    for case in cases() {
        for (method, p, iterations) in runs {
            let trace = case.trace(&case.theorem(method, p).iterations(iterations));
            let (eta, d, resolvents) = (trace.step(), case.distance, trace.points(Event::Halpern));
            approx::assert_relative_eq!(
                eta,
                (iterations as f64 / d).powi(p as i32 - 1),
                max_relative = 1e-12
            );
            assert_eq!(resolvents.len(), iterations + 1);
            let mut x = case.x0.clone();
            for (t, &y) in resolvents.iter().enumerate() {
                let exact = case.resolvent(&x, eta);
                let length = (&x - &exact).norm();
                assert!((y - &exact).norm() <= delta(t) * length, "{method:?} {p}, t = {t}");
                assert!(
                    length / eta <= 4.0 * d / (eta * (t + 1) as f64),
                    "{method:?} {p}, t = {t}"
                );
                x = (&case.x0 + y * (t + 1) as f64) / (t + 2) as f64;
            }
            assert_eq!(&trace.solution.x, resolvents[iterations]);
            assert!(case.residual(&trace.solution.x) <= trace.solution.schedule.unwrap().bound);
        }
    }
}

#[test]
fn accelerated_halpern_keeps_its_bound_at_every_step() {
    for case in cases() {
        for (p, iterations) in [(1, 200), (2, 64), (3, 32), (4, 16)] {
            let trace = case.trace(&case.theorem(AcceleratedHalpern, p).iterations(iterations));
            let (points, l) =
                (trace.points(Event::Halpern), trace.solution.schedule.unwrap().lipschitz);
            assert_eq!(points.len(), iterations);
            for (k, z) in points.into_iter().enumerate() {
                let total = (k as f64 + 1.0).powf((3.0 * p as f64 - 1.0) / 2.0)
                    / (l * case.distance.powi(p as i32 - 1));
                assert!(case.residual(z) <= 2.0 * case.distance / total, "p = {p}, k = {k}");
            }
        }
    }
}

#[test]
fn proximal_point_steps_to_each_resolvent() {
    for case in cases() {
        for p in 1..=4 {
            let trace = case.trace(&case.theorem(ProximalPoint, p).iterations(5));
            let (mut x, points) = (&case.x0, trace.points(Event::Proximal));
            assert_eq!(points.len(), 5);
            for (t, &y) in points.iter().enumerate() {
                let exact = case.resolvent(x, trace.step());
                assert!((y - &exact).norm() <= delta(t) * (x - &exact).norm(), "p = {p}, t = {t}");
                x = y;
            }
            assert!((points.into_iter().sum::<Vector>() / 5.0 - trace.solution.x).norm() < 1e-14);
        }
    }
}

#[test]
fn extragradient_is_korpelevichs_iteration() {
    for case in cases() {
        let trace = case.trace(&case.theorem(Extragradient, 1).iterations(20));
        let step = |x: &Vector, at: &Vector| {
            let mut z =
                x - Vector::from_vec(value(&case.problem.operator, at.as_slice())) * trace.step();
            case.problem.bounds().project(z.as_mut_slice());
            z
        };
        let (mut x, points) = (case.x0.clone(), trace.points(Event::Step));
        assert_eq!(points.len(), 20);
        for y in points {
            assert!((step(&x, &x) - y).norm() < 1e-14);
            x = step(&x, y);
        }
    }
}

/// For a skew F, ⟨F(y), x − y⟩ = ⟨F(x), x − y⟩, so the gap of the theorems is that of `blocks`.
#[test]
fn the_average_has_the_gap_of_the_theorem() {
    let skew = crate::common::classics::reference(2).operator.skew;
    let f = Affine::new(DMatrix::from_fn(6, 6, |i, j| skew[i][j]), Vector::from_element(6, 0.01))
        .unwrap();
    for (method, p) in [(Extragradient, 1), (Npe, 1), (Npe, 2), (Npe, 3), (ProximalPoint, 2)] {
        let (t, settings) = (8.0f64, Settings::default().method(method).order(p).lipschitz(1.0));
        let reached = halpern::blocks::iterate(&f, &sets::ball(), &[0.2; 6], &settings, 8).unwrap();
        let schedule = reached.schedule.unwrap();
        let (m, d) = (schedule.regularization, schedule.distance);
        assert_eq!((d, reached.history.last().unwrap().event), (1.0, Event::Average));
        // Στ ≥ p!/(2M)·T^((p+1)/2)·((1 − σ²)/D²)^((p−1)/2), with σ = (1 + L/M)/2.
        let descent = 1.0 - (0.5 + 0.5 / m).powi(2);
        let least = factorial(p) / (2.0 * m) * t * (t * descent).powf((p as f64 - 1.0) / 2.0);
        let total = schedule.step.map_or(least, |step| step * t);
        let gap = halpern::blocks::gap(&f, &sets::ball(), reached.x.as_slice()).unwrap();
        assert!(gap <= d * d / (2.0 * total), "{method:?} {p}");
    }
}

#[test]
fn every_schedule_reaches_its_tolerance() {
    for case in cases() {
        for (p, method) in (1..=4).flat_map(|p| methods(p).map(move |method| (p, method))) {
            // Algorithm 5 takes some 10⁵ calls for each resolvent at order 2.
            let tolerance = match (method, p) {
                (HalpernTripleLoop, 2) => continue,
                (HalpernTripleLoop, _) | (_, 1 | 2) => 5e-2,
                _ => 1e-3,
            };
            let solution = case.trace(&case.theorem(method, p).tolerance(tolerance)).solution;
            assert!(solution.schedule.unwrap().bound <= tolerance, "{method:?} {p}");
            assert!(case.residual(&solution.x) <= tolerance, "{method:?} {p}");
        }
    }
}

#[test]
fn every_schedule_keeps_its_bound_on_every_bounded_set() {
    let (f, cube) = (crate::common::classics::reference(3).operator, 0.5 * 6f64.sqrt());
    let diameters = [cube, 2f64.sqrt(), 1.0, (2.0f64 + 0.25 + 0.16).sqrt()];
    let bounded = sets::all()
        .into_iter()
        .filter(|set| ["box", "simplex", "ball", "product"].contains(&set.0));
    for ((name, set), diameter) in bounded.zip(diameters) {
        for method in methods(2).filter(|&method| method != HalpernTripleLoop) {
            let iterations = match method {
                Atm => 2000,
                HalpernAtm => 2,
                _ => 50,
            };
            let settings = Settings::default().method(method).lipschitz(1.0);
            let reached =
                halpern::blocks::iterate(&f, &set, &[0.0; 6], &settings, iterations).unwrap();
            let schedule = reached.schedule.unwrap();
            approx::assert_relative_eq!(schedule.distance, diameter, max_relative = 1e-14);
            assert!(
                reached.history.iter().any(|row| row.residual <= schedule.bound),
                "{method:?} on {name}"
            );
        }
    }
}

/// Among them is Nesterov's chain, whose Jacobian has rows of every size down to 0.
#[test]
fn the_plotted_problems_keep_the_bounds_with_their_stated_constants() {
    for case in crate::plotted::cases().unwrap() {
        let (Some(lipschitz), x0) = (case.lipschitz, vec![0.0; case.set.dim()]) else { continue };
        let distance =
            solve(&case.operator, &case.set, &x0, &Settings::default()).unwrap().x.norm();
        for method in [Npe, RestartedNpe, ProximalPoint, AcceleratedHalpern] {
            let settings = Settings::default()
                .method(method)
                .order(case.order)
                .tolerance(1e-10)
                .lipschitz(lipschitz)
                .distance(distance);
            let reached =
                halpern::blocks::iterate(&case.operator, &case.set, &x0, &settings, 1000).unwrap();
            let bound = reached.schedule.unwrap().bound.max(1e-10);
            assert!(
                reached.history.iter().any(|row| row.residual <= bound),
                "{method:?} on {}",
                case.name
            );
            assert!(
                reached.history.iter().all(|row| row.event != Event::Step || row.step_length > 0.0),
                "{method:?} on {}",
                case.name
            );
        }
    }
}
