//! Solves and reported values where the elementary functions of `f64` cancel.

use approx::assert_relative_eq;
use halpern::prelude::*;

fn unit() -> Bounds {
    Bounds::new(&[0.0], &[1.0]).unwrap()
}

#[test]
fn bessel_functions_are_solved_near_zero() {
    #[operator]
    fn bessel<D: Number>(x: &[D], f: &mut [D], order: u8, target: f64) {
        f[0] = if order == 1 { x[0].sph_j1() } else { x[0].sph_j2() } - target;
    }

    // The roots are by mpmath.
    for (order, target, root) in
        [(1, 1e-5, 3.0000000002700003e-5), (2, 1e-9, 0.00012247448720477025)]
    {
        let settings = Settings::default().tolerance(1e-12 * target);
        let solution = solve(&Bessel { order, target }, &unit(), &[0.5], &settings).unwrap();
        assert_relative_eq!(solution.x[0], root, max_relative = 1e-11);
    }
    let f = Bessel { order: 1, target: 1e-5 };
    let solution = solve(&f, &unit(), &[0.5], &Settings::default()).unwrap();
    assert_relative_eq!(solution.x[0], 3e-5, max_relative = 1e-5);
}

#[test]
fn objectives_payoffs_and_costs_are_reported_accurately() {
    #[objective]
    fn bowl<D: Number>(x: &[D]) -> D {
        x[0].sph_j2()
    }
    #[saddle]
    fn pass<D: Number>(u: &[D], v: &[D]) -> D {
        u[0].sph_j2() - v[0].sph_j2() * 3.0
    }
    #[game]
    fn apart<D: Number>(player: usize, x: &[D]) -> D {
        x[player].sph_j2()
    }

    // j₂(x) is x²/15 to within x⁴/210.
    let (x, settings) = (1e-7, Settings::default());
    let (set, value) = (Bounds::new(&[x], &[1.0]).unwrap(), x * x / 15.0);
    let players = Product::new().with(set.clone()).with(set.clone());
    for found in [
        minimize(&Bowl, &set, &[x], &settings).unwrap().value,
        minimax(&Pass, &set, &set, &[x], &[x], &settings).unwrap().value / -2.0,
        nash(&Apart, &players, &[x, x], &settings).unwrap().costs[1],
    ] {
        assert_relative_eq!(found, value, epsilon = 0.0, max_relative = 1e-14);
    }
}
