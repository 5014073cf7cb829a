//! Single problems: first those that once had a wrong answer, then true solutions that look alike.

use std::f64::consts::TAU;
use std::panic::Location;

use halpern::Error;
use halpern::prelude::*;

use crate::common::mixture::Mixture;
use crate::common::tally::{Tally, Verdict, conclude, least, no_solution};
use crate::common::{max_difference, order};
use crate::{ACCURACY, INF, map};

/// Runs each case under each of the settings, and names a failure by its line.
struct Table {
    settings: Vec<(&'static str, Settings)>,
    tally: Tally,
}

impl Table {
    #[track_caller]
    fn check(&mut self, case: &str, verdict: impl Fn(&Settings) -> Verdict) {
        let line = Location::caller().line();
        for (name, settings) in &self.settings {
            self.tally.add(format_args!("line {line}, {case}, {name}"), verdict(settings));
        }
    }

    #[track_caller]
    fn solves(
        &mut self,
        f: impl Operator,
        set: &impl ConvexSet,
        start: &[f64],
        error: impl Fn(&[f64]) -> f64,
    ) {
        self.check(&from(start), |settings| {
            Verdict::solved(solve(&f, set, start, settings), &error)
        });
    }

    #[track_caller]
    fn finds(&mut self, f: impl Operator, set: &impl ConvexSet, start: &[f64], answer: &[f64]) {
        self.solves(f, set, start, |x| relative(x, answer));
    }

    #[track_caller]
    fn refuses(
        &mut self,
        f: impl Operator,
        set: &impl ConvexSet,
        start: &[f64],
        expected: fn(&Error) -> bool,
    ) {
        self.check(&from(start), |settings| {
            Verdict::refused(solve(&f, set, start, settings), expected)
        });
    }
}

/// The cases run at the default settings and at order 3, unless they choose others.
#[track_caller]
fn all_right(cases: impl FnOnce(&mut Table)) {
    let settings = vec![("default", Settings::default()), ("order 3", order(3))];
    let name = std::thread::current().name().unwrap_or("table").to_owned();
    let mut table = Table { settings, tally: Tally::new(name, 100) };
    cases(&mut table);
    conclude(&[table.tally]);
}

fn from(start: &[f64]) -> String {
    format!("from {:?}", &start[..start.len().min(3)])
}

/// The largest error of a component: relative, or absolute where the answer is 0.
fn relative(x: &[f64], answer: &[f64]) -> f64 {
    let errors =
        x.iter().zip(answer).map(|(x, &a)| if a == 0.0 { x.abs() } else { (x / a - 1.0).abs() });
    errors.max_by(f64::total_cmp).unwrap()
}

/// The error of a single variable that rounding determines only to within `limit`.
fn within(limit: f64, answer: f64) -> impl Fn(&[f64]) -> f64 + Copy {
    move |x| (x[0] - answer).abs() / limit * ACCURACY
}

fn line() -> Whole {
    Whole::new(1)
}

fn plane() -> Whole {
    Whole::new(2)
}

fn interval(lower: f64, upper: f64) -> Bounds {
    Bounds::new(&[lower], &[upper]).unwrap()
}

/// The points of the plane with `lower` ≤ ax + by ≤ `upper`.
fn strip(lower: f64, [a, b]: [f64; 2], upper: f64) -> Polyhedron {
    Polyhedron::new(plane(), &[(0, 0, a), (0, 1, b)], &[lower], &[upper]).unwrap()
}

#[test]
fn a_bad_start_excuses_nothing() {
    all_right(|table| {
        let f = map!(|x| -x[1] + 1.0, x[0] + x[1].powi(3) - 3.0);
        table.finds(f, &Bounds::nonnegative(2), &[0.0, 3e4], &[2.0, 1.0]);
    });
}

#[test]
fn a_costly_option_beside_cubes() {
    all_right(|table| {
        #[operator]
        fn options<D: Number>(x: &[D], f: &mut [D], cost: f64) {
            f.copy_from_slice(&[x[0].powi(3) - 0.027, x[1].powi(3) - 0.343, D::from(cost)]);
        }
        let set = Simplex::new(3, 1.0).unwrap();
        for cost in [1e3, 1e9, 1e12, 1e15, 1e20, 1e100] {
            table.check(&format!("cost {cost:e}"), |settings| {
                let outcome = solve(&Options { cost }, &set, &[1.0 / 3.0; 3], settings);
                Verdict::solved(outcome, |x| relative(x, &[0.3, 0.7, 0.0]))
            });
        }
    });
}

#[test]
fn a_costly_option_under_slow_methods() {
    all_right(|table| {
        table.settings =
            vec![("order 1", order(1)), ("HalpernNpe", order(2).method(Method::HalpernNpe))];
        let f = map!(|_x| D::from(1.0), D::from(2.0), D::from(1e10));
        table.finds(f, &Simplex::new(3, 1.0).unwrap(), &[1.0 / 3.0; 3], &[1.0, 0.0, 0.0]);
    });
}

#[test]
fn a_huge_variable_hides_no_residual() {
    all_right(|table| {
        table.refuses(map!(|x| x[0] - 1e10, x[1] * x[1] + 0.01), &plane(), &[1e10, 1.0], |_| true);
    });
}

#[test]
fn a_huge_variable_hides_no_infeasibility() {
    all_right(|table| {
        let entries = [(0, 1, 1.0), (1, 1, 1.0)];
        let set = Polyhedron::new(plane(), &entries, &[1.0 + 1e-6, -INF], &[INF, 1.0]).unwrap();
        let infeasible =
            |error: &Error| matches!(error, Error::NoSolution { infeasible: true, .. });
        table.refuses(map!(|x| x[0] - 1e8, x[1]), &set, &[1e8, 0.0], infeasible);
    });
}

#[test]
fn an_exchange_economy() {
    all_right(|table| {
        table.settings.push(("tolerance 1e-8", order(2).tolerance(1e-8)));
        table.settings.push(("order 3, tolerance 1e-8", order(3).tolerance(1e-8)));
        let f = map!(|p| -(p[0] * 4.0 + 1.0) / (p[0] + p[0].sqrt()) + 4.0);
        table.finds(f, &interval(0.0, INF), &[1.0], &[1.0 / 16.0]);
    });
}

#[test]
fn a_price_under_logit_demand() {
    all_right(|table| {
        #[objective]
        fn loss<D: Number>(p: &[D]) -> D {
            let appeal = (-p[0] + 2.0).exp();
            -p[0] * appeal / (appeal + 1.0)
        }
        for cap in [INF, 100.0] {
            table.check(&format!("cap {cap}"), |settings| {
                Verdict::solved(least(&Loss, &interval(0.0, cap), &[0.0], settings), |p| {
                    relative(p, &[2.0])
                })
            });
        }
    });
}

#[test]
fn an_exponential_has_no_root() {
    all_right(|table| {
        table.refuses(map!(|x| x[0].exp()), &line(), &[0.0], no_solution);
    });
}

#[test]
fn separable_data_have_no_best_fit() {
    all_right(|table| {
        #[objective]
        fn misfit<D: Number>(w: &[D]) -> D {
            let data = [(1.0, -1.0), (2.0, -1.0), (3.0, 1.0), (4.0, 1.0)];
            data.iter().map(|&(x, label)| ((w[0] + w[1] * x) * -label).exp().ln_1p()).sum()
        }
        table.check("from 0", |settings| {
            Verdict::refused(least(&Misfit, &plane(), &[0.0; 2], settings), no_solution)
        });
    });
}

#[test]
fn an_underflow_before_the_bound() {
    all_right(|table| {
        table.finds(map!(|x| -(-x[0]).exp()), &interval(0.0, 2000.0), &[0.0], &[2000.0]);
    });
}

#[test]
fn a_reciprocal_has_no_root() {
    all_right(|table| {
        table.refuses(map!(|x| -x[0].recip()), &interval(0.0, INF), &[1.0], no_solution);
    });
}

#[test]
fn mixtures_that_lead_far_out() {
    all_right(|table| {
        for seed in [500509, 509042, 511590, 512399, 519415, 523458, 539106] {
            let problem = Mixture::new(seed);
            table.check(&format!("seed {seed}"), |settings| {
                Verdict::solved(solve(&problem, &problem.set(), &problem.start, settings), |x| {
                    problem.error(x)
                })
            });
        }
    });
}

#[test]
fn keeps_tiny_targets() {
    all_right(|table| {
        for start in [[0.0], [1.0], [-3.0]] {
            table.finds(map!(|x| x[0] - 1e-30), &line(), &start, &[1e-30]);
            table.finds(map!(|x| x[0] - 1e-30), &interval(0.0, INF), &start, &[1e-30]);
            table.finds(map!(|x| x[0].exp_m1() - 1e-12), &line(), &start, &[1e-12]);
            table.solves(map!(|x| x[0].exp() - 1.0 - 1e-12), &line(), &start, within(5e-14, 1e-12));
            table.finds(map!(|x| x[0].exp() - 1e-200), &line(), &start, &[1e-200f64.ln()]);
        }
    });
}

#[test]
fn keeps_far_roots() {
    all_right(|table| {
        let set = interval(0.0, INF);
        table.finds(map!(|x| x[0] * 1e-20 - 1.0), &set, &[0.0], &[1e20]);
        table.finds(map!(|x| x[0].ln_1p() - 100.0), &set, &[0.0], &[100f64.exp()]);
        table.finds(map!(|x| -x[0].recip() + 1e-30), &set, &[1.0], &[1e30]);
        table.finds(map!(|x| -(-x[0]).exp() + 1e-100), &set, &[0.0], &[1e100f64.ln()]);
        table.finds(map!(|x| x[0] / (x[0] + 1.0) - 0.999999), &set, &[0.0], &[999999.0]);
        table.finds(map!(|x| (x[0] - 1e9).tanh()), &line(), &[0.0], &[1e9]);
        table.finds(
            map!(|x| x[1] * 1e-9 - 1.0, -x[0] * 1e-9 + 1.0),
            &plane(),
            &[0.0; 2],
            &[1e9; 2],
        );
    });
}

#[test]
fn keeps_multiple_roots() {
    all_right(|table| {
        for start in [[7.0], [1.5], [1.0]] {
            table.finds(map!(|x| (x[0] - 1.0).powi(2)), &line(), &start, &[1.0]);
            table.finds(map!(|x| (x[0] - 1.0).powi(3)), &line(), &start, &[1.0]);
            table.finds(map!(|x| (x[0] - 1.0).powi(4)), &line(), &start, &[1.0]);
            table.finds(map!(|x| (x[0] - 1.0).powi(9)), &line(), &start, &[1.0]);
            table.finds(map!(|x| x[0].powi(2)), &line(), &start, &[0.0]);
            table.finds(map!(|x| x[0].powi(5)), &line(), &start, &[0.0]);
            // Expanded, a root of multiplicity m moves by the m-th root of the backward error.
            let square = map!(|x| x[0] * x[0] - x[0] * 2.0 + 1.0);
            table.solves(square, &line(), &start, within(1e-5, 1.0));
            let cube = map!(|x| x[0].powi(3) - x[0] * x[0] * 3.0 + x[0] * 3.0 - 1.0);
            table.solves(cube, &line(), &start, within(1e-3, 1.0));
            let fourth = map!(|x| (((x[0] - 4.0) * x[0] + 6.0) * x[0] - 4.0) * x[0] + 1.0);
            table.solves(fourth, &line(), &start, within(1e-2, 1.0));
            table.solves(map!(|x| x[0] - x[0].sin()), &line(), &start, within(1e-4, 0.0));
        }
    });
}

#[test]
fn keeps_stretches_of_zeros() {
    all_right(|table| {
        fn negative<D: Number>(t: D) -> D {
            if t < 0.0 { t } else { D::zero() }
        }
        let outside =
            |lower: f64, upper: f64| move |x: &[f64]| (x[0] - x[0].clamp(lower, upper)).abs();
        let (bounded, ray) = (outside(1.0, 2.0), outside(1.0, INF));
        for start in [[-50.0], [0.0], [1.3], [9.0], [1e6]] {
            table.solves(
                map!(|x| negative(x[0] - 1.0) - negative(-x[0] + 2.0)),
                &line(),
                &start,
                bounded,
            );
            let by_abs = map!(|x| x[0] * 2.0 - 3.0 - (x[0] - 1.0).abs() + (x[0] - 2.0).abs());
            table.solves(by_abs, &line(), &start, bounded);
            table.solves(map!(|x| negative(x[0] - 1.0)), &line(), &start, ray);
            table.solves(map!(|x| negative(x[0] - 1.0).powi(3)), &line(), &start, ray);
            table.solves(map!(|x| x[0] - 1.0 - (x[0] - 1.0).abs()), &line(), &start, ray);
        }
    });
}

#[test]
fn keeps_a_zero_beside_a_huge_variable() {
    all_right(|table| {
        let (orthant, answer) = (Bounds::nonnegative(2), [1e14, 0.0]);
        for start in [[0.0, 0.0], [0.0, 1.0], [1e14, 1.0]] {
            table.finds(map!(|x| x[0] - 1e14, x[1]), &plane(), &start, &answer);
            table.finds(map!(|x| x[0] - 1e14, x[1].powi(3)), &plane(), &start, &answer);
            table.finds(map!(|x| x[0] - 1e14, x[1].exp() - 1.0), &plane(), &start, &answer);
            table.finds(map!(|x| x[0] - 1e14, x[1].sqrt()), &orthant, &start, &answer);
            let coupled = map!(|x| x[0] - 1e14 - x[1] * 1e-14, x[1].atan() + x[0] * 1e-14 - 1.0);
            table.finds(coupled, &plane(), &start, &answer);
        }
    });
}

#[test]
fn keeps_lines_and_rays_of_solutions() {
    all_right(|table| {
        let orthant = Bounds::nonnegative(2);
        let (sum, gap) =
            (|x: &[f64]| (x[0] + x[1] - 2.0).abs(), |x: &[f64]| (x[0] - x[1] - 1.0).abs());
        for start in [[0.0, 0.0], [0.0, 5.0], [1e3, 7.0]] {
            table.solves(map!(|x| x[0] + x[1] - 2.0, x[0] + x[1] - 2.0), &plane(), &start, sum);
            let cubed = map!(|x| (x[0] + x[1]).powi(3) - 8.0, (x[0] + x[1]).powi(3) - 8.0);
            table.solves(cubed, &plane(), &start, sum);
            table.solves(map!(|x| x[0] - x[1] - 1.0, x[1] - x[0] + 1.0), &orthant, &start, gap);
            let flat = map!(|x| (x[0] - x[1] - 1.0).tanh(), (x[1] - x[0] + 1.0).tanh());
            table.solves(flat, &orthant, &start, gap);
            table.solves(
                map!(|x| x[0].powi(3) - 8.0, D::zero()),
                &plane(),
                &start,
                within(ACCURACY, 2.0),
            );
            table.solves(map!(|_x| D::one(), D::one()), &strip(2.0, [1.0, 1.0], INF), &start, sum);
        }
    });
}

#[test]
fn keeps_a_solution_that_decays_to_underflow() {
    all_right(|table| {
        const N: usize = 2000;
        #[operator]
        fn point_source<D: Number>(u: &[D], f: &mut [D]) {
            let at = |i: usize| u.get(i).copied().unwrap_or(D::zero());
            for (i, f) in f.iter_mut().enumerate() {
                *f = u[i] * 4.0 - at(i.wrapping_sub(1)) - at(i + 1);
            }
            f[N / 2] -= 1.0;
        }
        // The answer on the infinite chain, which is about 1e-572 at the ends of this one.
        let decay = |i: usize| (2.0 - 3f64.sqrt()).powi(i.abs_diff(N / 2) as i32) / 12f64.sqrt();
        let answer: Vec<f64> = (0..N).map(decay).collect();
        for start in [[0.0; N], [1.0; N]] {
            table.solves(PointSource, &Whole::new(N), &start, |u| max_difference(u, &answer));
            table.solves(PointSource, &Bounds::nonnegative(N), &start, |u| {
                max_difference(u, &answer)
            });
        }
    });
}

#[test]
fn keeps_a_long_recursion_of_rotations() {
    all_right(|table| {
        /// Rx + x³ less its value at (1, 2), where R rotates by 0.5 and whole turns, in steps of about
        /// 45°. A running error bound grows √2-fold at each step, but the error does not.
        #[operator]
        fn spun<D: Number>(x: &[D], f: &mut [D], turns: usize) {
            let (sin, cos) = f64::sin_cos((TAU * turns as f64 + 0.5) / (8 * turns) as f64);
            let rotate = |(u, v): (D, D), _| (u * cos - v * sin, u * sin + v * cos);
            let (u, v) = (0..8 * turns).fold((x[0], x[1]), rotate);
            let (sin, cos) = f64::sin_cos(0.5);
            f[0] = u + x[0].powi(3) - (cos - 2.0 * sin + 1.0);
            f[1] = v + x[1].powi(3) - (sin + 2.0 * cos + 8.0);
        }
        // The last makes the bound overflow.
        for turns in [10, 50, 300] {
            for start in [[0.0, 0.0], [1.001, 2.0], [-100.0, 30.0]] {
                table.check(&format!("{turns} turns, {}", from(&start)), |settings| {
                    Verdict::solved(solve(&Spun { turns }, &plane(), &start, settings), |x| {
                        relative(x, &[1.0, 2.0])
                    })
                });
            }
        }
    });
}

#[test]
fn keeps_a_saturated_variable_that_a_constraint_pins() {
    all_right(|table| {
        let (fixed, tied) = (strip(50.0, [1.0, 0.0], 50.0), strip(999.0, [1.0, -1.0], 999.0));
        let by_bounds = Bounds::new(&[1e3, -INF], &[1e3, INF]).unwrap();
        for start in [[0.0, 0.0], [50.0, 3.0]] {
            table.finds(map!(|x| x[0].tanh() - 1.0, x[1] - 1.0), &fixed, &start, &[50.0, 1.0]);
            table.finds(map!(|x| x[0].tanh() - 1.0, x[1] - 1.0), &tied, &start, &[1e3, 1.0]);
            table.finds(map!(|x| -(-x[0]).exp(), x[1] - 1.0), &tied, &start, &[1e3, 1.0]);
            table.finds(map!(|x| -(-x[0]).exp(), x[1] - 1.0), &by_bounds, &start, &[1e3, 1.0]);
            let capped = strip(-INF, [1.0, 0.0], 50.0);
            table.finds(map!(|x| x[0].tanh() - 2.0, x[1] - 1.0), &capped, &start, &[50.0, 1.0]);
            // The second variable is the multiplier of x = 50.
            let saddle = map!(|x| x[0].tanh() - 1.0 + x[1], -x[0] + 50.0);
            table.finds(saddle, &plane(), &start, &[50.0, 0.0]);
        }
    });
}
