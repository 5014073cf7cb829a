//! The square systems of Moré, Garbow and Hillstrom (1981), from 1, 10 and 100 times their starts.

use std::f64::consts::TAU;

use halpern::prelude::*;

use crate::common::tally::{Tally, Verdict, conclude};
use crate::common::{norm, value};

#[operator]
fn system<D: Number>(x: &[D], f: &mut [D], name: &str) {
    let n = x.len();
    let at = |i: usize| x.get(i).copied().unwrap_or(D::zero());
    let sum = |term: &dyn Fn(usize) -> D| (0..n).map(term).sum::<D>();
    let mut each = |row: &dyn Fn(usize) -> D| (0..n).for_each(|i| f[i] = row(i));
    let rows = match name {
        "Rosenbrock" => vec![(x[1] - x[0] * x[0]) * 10.0, -x[0] + 1.0],
        "Powell singular" => vec![
            x[0] + x[1] * 10.0,
            (x[2] - x[3]) * 5f64.sqrt(),
            (x[1] - x[2] * 2.0).powi(2),
            (x[0] - x[3]).powi(2) * 10f64.sqrt(),
        ],
        "Powell badly scaled" => {
            vec![x[0] * x[1] * 1e4 - 1.0, (-x[0]).exp() + (-x[1]).exp() - 1.0001]
        }
        "Wood" => {
            let (a, b) = (x[1] - x[0] * x[0], x[3] - x[2] * x[2]);
            vec![
                -x[0] * a * 200.0 + x[0] - 1.0,
                a * 200.0 + (x[1] - 1.0) * 20.2 + (x[3] - 1.0) * 19.8,
                -x[2] * b * 180.0 + x[2] - 1.0,
                b * 180.0 + (x[3] - 1.0) * 20.2 + (x[1] - 1.0) * 19.8,
            ]
        }
        "helical valley" => {
            let turn = (x[1] / x[0]).atan() / TAU + if x[0] < 0.0 { 0.5 } else { 0.0 };
            let radius = (x[0] * x[0] + x[1] * x[1]).sqrt();
            vec![(x[2] - turn * 10.0) * 10.0, (radius - 1.0) * 10.0, x[2]]
        }
        "Freudenstein-Roth" => vec![
            x[0] + ((-x[1] + 5.0) * x[1] - 2.0) * x[1] - 13.0,
            x[0] + ((x[1] + 1.0) * x[1] - 14.0) * x[1] - 29.0,
        ],
        "Chebyquad" => {
            let chebyshev = |degree: usize, t: D| {
                (0..degree).fold((D::one(), t), |(a, b), _| (b, t * b * 2.0 - a)).0
            };
            let integral = |k: usize| if k % 2 == 1 { 0.0 } else { -1.0 / (k * k - 1) as f64 };
            let mean = |k: usize| sum(&|j| chebyshev(k, x[j] * 2.0 - 1.0)) / n as f64;
            return each(&|i| mean(i + 1) - integral(i + 1));
        }
        "Brown almost-linear" => {
            let (total, product) = (sum(&at), x.iter().fold(D::one(), |p, &x| p * x));
            return each(&|i| {
                if i + 1 < n { x[i] + total - (n + 1) as f64 } else { product - 1.0 }
            });
        }
        "discrete boundary value" => {
            let h = 1.0 / (n + 1) as f64;
            let source = |i: usize| (x[i] + (i + 1) as f64 * h + 1.0).powi(3) * (h * h / 2.0);
            return each(&|i| x[i] * 2.0 - at(i.wrapping_sub(1)) - at(i + 1) + source(i));
        }
        "trigonometric" => {
            let common = -sum(&|j| x[j].cos()) + n as f64;
            return each(&|i| common + (-x[i].cos() + 1.0) * (i + 1) as f64 - x[i].sin());
        }
        "variably dimensioned" => {
            let s = sum(&|j| (x[j] - 1.0) * (j + 1) as f64);
            return each(&|i| x[i] - 1.0 + s * (s * s * 2.0 + 1.0) * (i + 1) as f64);
        }
        _ => {
            let own = |i: usize| (-x[i] * 2.0 + 3.0) * x[i] + 1.0;
            return each(&|i| own(i) - at(i.wrapping_sub(1)) - at(i + 1) * 2.0);
        }
    };
    f.copy_from_slice(&rows);
}

#[test]
fn the_square_systems() {
    let grid = |n: usize| (1..=n).map(move |j| j as f64 / (n + 1) as f64);
    let systems: [(&str, Vec<f64>); 14] = [
        ("Rosenbrock", vec![-1.2, 1.0]),
        ("Powell singular", vec![3.0, -1.0, 0.0, 1.0]),
        ("Powell badly scaled", vec![0.0, 1.0]),
        ("Wood", vec![-3.0, -1.0, -3.0, -1.0]),
        ("helical valley", vec![-1.0, 0.0, 0.0]),
        ("Freudenstein-Roth", vec![0.5, -2.0]),
        ("Chebyquad", grid(5).collect()),
        ("Chebyquad", grid(6).collect()),
        ("Chebyquad", grid(7).collect()),
        ("Brown almost-linear", vec![0.5; 10]),
        ("discrete boundary value", grid(10).map(|t| t * (t - 1.0)).collect()),
        ("trigonometric", vec![0.1; 10]),
        ("variably dimensioned", (1..=10).map(|j| 1.0 - f64::from(j) / 10.0).collect()),
        ("Broyden tridiagonal", vec![-1.0; 10]),
    ];
    // 38 of the 42.
    let mut tally = Tally::new("Moré, Garbow and Hillstrom", 90);
    for (name, start) in &systems {
        for factor in [1.0, 10.0, 100.0] {
            let (f, start) = (System { name }, Vec::from_iter(start.iter().map(|x| factor * x)));
            let outcome = solve(&f, &Whole::new(start.len()), &start, &Settings::default());
            let verdict = Verdict::solved(outcome, |x| norm(value(&f, x)));
            tally.add(format_args!("{name} ({}), {factor} times", start.len()), verdict);
        }
    }
    conclude(&[tally]);
}
