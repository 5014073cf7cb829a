//! `minimize` on costs that are not convex ends at a local minimum, and not at any stationary point.

use halpern::prelude::*;

use crate::INF;
use crate::common::random::{Stream, pick, seeds};
use crate::common::tally::{Tally, Verdict, conclude, least};
use crate::common::{dot, order};
use crate::formula::Formula;
use crate::hock::{Program, programs};

impl Objective for Formula {
    fn value<D: Number>(&self, x: &[D]) -> D {
        self.value(x)
    }
}

#[track_caller]
fn reaches(cost: &str, set: &impl ConvexSet, start: &[f64], value: f64) {
    for p in 2..=3 {
        let minimum = minimize(&Formula::parse(cost), set, start, &order(p)).unwrap();
        assert!((minimum.value - value).abs() <= 1e-9, "{cost} at order {p}: {minimum}");
    }
}

#[test]
fn leaves_maxima_and_saddles() {
    let (line, plane) = (Whole::new(1), Whole::new(2));
    for start in [0.0, 0.1, -1e-9] {
        reaches("x1^4 - 2 x1^2", &line, &[start], -1.0);
        reaches("cos(x1)", &line, &[start], -1.0);
        reaches("x1^2 + x2^4 - 2 x2^2", &plane, &[1.0, start], -1.0);
        reaches("(x1 x2 - 1)^2", &plane, &[start, -start], 0.0);
        reaches("-x1^2", &Bounds::new(&[0.0], &[3.0]).unwrap(), &[start], -9.0);
    }
    // The steps from 1 converge to the point of inflection at 0.
    reaches("3 x1^4 + 4 x1^3", &line, &[1.0], -1.0);
}

#[test]
fn leaves_them_on_every_set() {
    let third = [1.0 / 3.0; 3];
    reaches("-x1^2 - x2^2 - x3^2", &Simplex::new(3, 1.0).unwrap(), &third, -1.0);
    // The highest point of the circle is stationary, and the cost is lower along the rim.
    let disc = Ball::new(&[0.0; 2], 1.0).unwrap();
    reaches("-2 x1^2 - x2^2", &disc, &[0.0, 0.5], -2.0);
    let cone = SecondOrderCone::new(2).unwrap();
    reaches("(x1^2 + x2^2 - 1)^2", &cone, &[0.0; 2], 0.0);
    let segment =
        Polyhedron::new(Bounds::nonnegative(2), &[(0, 0, 1.0), (0, 1, 1.0)], &[2.0], &[2.0]);
    reaches("x1 x2", &segment.unwrap(), &[1.0, 1.0], 0.0);
}

#[test]
fn keeps_a_minimum_at_which_only_the_set_bars_the_way_down() {
    let ray = Polyhedron::new(Whole::new(2), &[(0, 0, 1.0)], &[1.0], &[1.0]).unwrap();
    reaches("x2^2 - x1^2", &ray, &[0.0, 3.0], -1.0);
    reaches("x1 x2", &Bounds::nonnegative(2), &[0.0; 2], 0.0);
    let quadrant =
        Polyhedron::new(Whole::new(2), &[(0, 0, 1.0), (1, 1, 1.0)], &[0.0; 2], &[INF; 2]);
    reaches("x1 x2", &quadrant.unwrap(), &[0.0; 2], 0.0);
}

#[test]
fn a_cost_without_a_minimum_is_an_error() {
    for (cost, start) in [("-x1^2", 0.0), ("-x1^2", 1.0), ("x1^3", 1.0)] {
        let error =
            minimize(&Formula::parse(cost), &Whole::new(1), &[start], &order(2)).unwrap_err();
        assert!(error.best().unwrap().counts.oracle_calls <= 300, "{error}");
    }
}

#[objective]
fn ripples<D: Number>(x: &[D], waves: &[Vec<f64>]) -> D {
    let bowl: D = x.iter().map(|&x| x * x * 0.05).sum();
    waves.iter().map(|wave| (dot(wave, x) * 2.0).cos()).sum::<D>() + bowl
}

/// The start 0 is a maximum. At the end the Hessian, from its formula, has no negative eigenvalue.
#[test]
fn random_ripples() {
    let mut tally = Tally::new("ripples", 100);
    for seed in seeds() {
        let random = &mut Stream::scrambled(seed);
        let n = 1 + pick(random, 12);
        let (waves, reach) = (&random.matrix(2 * n, n), [0.0, 0.1, 3.0][pick(random, 3)]);
        let start = Vec::from_iter(random.vector(n).iter().map(|r| reach * r));
        let settings = Settings::default().verbose(seeds().count() == 1);
        let outcome = least(&Ripples { waves }, &Whole::new(n), &start, &settings);
        let verdict = Verdict::solved(outcome, |x| {
            let bend = |wave: &Vec<f64>, i: usize, j: usize| {
                4.0 * wave[i] * wave[j] * (2.0 * dot(wave, x)).cos()
            };
            let entry =
                |i, j| 0.1 * f64::from(i == j) - waves.iter().map(|w| bend(w, i, j)).sum::<f64>();
            let lowest = DMatrix::from_fn(n, n, entry).symmetric_eigenvalues().min();
            (-lowest).max(ripples(x, waves) - ripples(&start, waves))
        });
        tally.add(format_args!("seed {seed}, n {n}"), verdict);
    }
    conclude(&[tally]);
}

#[constraints]
fn limits<D: Number>(x: &[D], g: &mut [D], program: &Program) {
    g.iter_mut().zip(&program.constraints).for_each(|(g, (c, _))| *g = -c.value(x));
}

/// Some have several local minima, so not all need end at the published one.
#[test]
fn hock_schittkowski_with_inequalities() {
    let (mut solved, mut published) = (Tally::new("Hock-Schittkowski", 100), 0);
    let programs = programs().into_iter().filter(|p| p.constraints.iter().all(|c| !c.1));
    for program in programs {
        let base = Bounds::new(&program.lower, &program.upper).unwrap();
        let count = program.constraints.len();
        let set: Box<dyn ConvexSet> = match count {
            0 => Box::new(base),
            _ => Box::new(Constrained::new(base, Limits { program: &program }, count)),
        };
        let outcome = minimize(&program.objective, &*set, &program.start, &Settings::default());
        let value = outcome.as_ref().map_or(INF, |minimum| minimum.value);
        published +=
            usize::from((value - program.minimum).abs() <= 1e-6 * program.minimum.abs().max(1.0));
        let violation =
            |x: &[f64]| program.constraints.iter().map(|c| -c.0.value(x)).fold(0.0, f64::max);
        // The most that a feasible point nearby is lower.
        let gain = |x: &[f64]| {
            let random = &mut Stream::new(1);
            let near =
                |_| Vec::from_iter(x.iter().map(|x| x + 1e-3 * random.draw() * x.abs().max(1.0)));
            let inside = |y: &Vec<f64>| {
                (0..y.len()).all(|j| (program.lower[j]..=program.upper[j]).contains(&y[j]))
            };
            let feasible = (0..2000).map(near).filter(|y| inside(y) && violation(y) == 0.0);
            feasible.map(|y| value - program.objective.value(&y)).fold(0.0, f64::max)
        };
        let outcome = outcome.map(|minimum| minimum.solution);
        solved.add(&program.name, Verdict::solved(outcome, |x| violation(x).max(1e3 * gain(x))));
    }
    let count = solved.right();
    conclude(&[solved]);
    assert!(4 * published >= 3 * count, "{published} of {count}");
}

/// The Hessian at 0 has one negative eigenvalue, which is a smaller share of the largest the longer the chain is.
#[test]
fn a_stiff_chain_does_not_stay_at_its_saddle() {
    #[objective]
    fn energy<D: Number>(x: &[D], stiffness: f64) -> D {
        let links = x.windows(2).map(|x| (x[1] - x[0]).powi(2)).sum::<D>();
        let ends = x[0].powi(2) + x[x.len() - 1].powi(2);
        (links + ends) * stiffness + x.iter().map(|x| x.powi(4) - x.powi(2) * 20.0).sum::<D>()
    }
    for n in [100, 3000] {
        let (energy, start) = (Energy { stiffness: (n * n) as f64 }, vec![0.0; n]);
        let slack =
            Polyhedron::new(Whole::new(n), &[(0, 0, 1.0), (0, n - 1, -1.0)], &[0.0], &[0.0]);
        let sets: [Box<dyn ConvexSet>; 2] = [Box::new(Whole::new(n)), Box::new(slack.unwrap())];
        for set in sets {
            let minimum = minimize(&energy, &*set, &start, &Settings::default()).unwrap();
            // The least of the multiples of sin πt is −(20 − π²)²n/6.
            assert!((-19.0..-17.0).contains(&(minimum.value / n as f64)), "{minimum}");
            assert!(n != 100 || minimum.value.round() == -1844.0);
            assert!(minimum.solution.counts.factorizations <= 60, "{minimum}");
        }
    }
}
