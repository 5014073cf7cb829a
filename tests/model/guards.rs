//! Costs with a special case on the edge of the set, whose slope there is not the one from inside.

use super::*;

/// The ways in which 0·ln 0 is guarded.
const GUARDS: std::ops::Range<usize> = 0..5;

fn x_ln_x<D: Number>(x: D, guard: usize) -> D {
    let is_inside = match guard {
        0 => x > 0.0,
        1 => x != 0.0,
        2 => x.re() > 0.0,
        3 => !x.is_zero(),
        _ => x > 1e-12,
    };
    if is_inside { x * x.ln() } else { D::zero() }
}

#[objective]
fn free_energy<D: Number>(p: &[D], levels: &[f64], guard: usize) -> D {
    p.iter().zip(levels).map(|(&p, &level)| x_ln_x(p, guard) + p * level).sum()
}

#[test]
fn a_guarded_entropy_has_its_minimum_inside() {
    let levels = &[0.0, 1.0, 2.0, 6.0];
    let weights = levels.map(|level: f64| (-level).exp());
    let gibbs = weights.map(|weight| weight / weights.iter().sum::<f64>());
    let (simplex, orthant) = (Simplex::new(4, 1.0).unwrap(), Bounds::nonnegative(4));
    for (guard, settings) in GUARDS.flat_map(|guard| orders().map(move |order| (guard, order))) {
        let cost = FreeEnergy { levels, guard };
        for x0 in [[0.0; 4], [1.0, 0.0, 0.0, 0.0], [0.3, 0.3, 3.0, 30.0]] {
            let least = minimize(&cost, &simplex, &x0, &settings).unwrap();
            assert_near(least.x.as_slice(), &gibbs, 1e-9);
            let least = solve(&Gradient::new(&cost), &orthant, &x0, &settings).unwrap();
            assert_near(least.x.as_slice(), &weights.map(|weight| weight / 1f64.exp()), 1e-9);
        }
    }
}

#[test]
fn an_upper_bound_is_left_too() {
    #[objective]
    fn mixing<D: Number>(x: &[D]) -> D {
        x_ln_x(x[0], 0) + x_ln_x(-x[0] + 1.0, 2) - x[0] * 2.0
    }
    let set = Bounds::new(&[0.0], &[1.0]).unwrap();
    let least = minimize(&Mixing, &set, &[1.0], &Settings::default()).unwrap();
    assert_near(least.x.as_slice(), &[1.0 / (1.0 + (-2f64).exp())], 1e-9);
}

#[test]
fn a_guard_in_a_payoff() {
    /// Matching pennies, in which each side also values its entropy.
    #[saddle]
    fn pennies<D: Number>(u: &[D], v: &[D]) -> D {
        let spread = |p: &[D]| x_ln_x(p[0], 0) + x_ln_x(p[1], 0);
        u[0] * v[0] * 0.1 + u[1] * v[1] * 0.1 + spread(u) - spread(v)
    }
    let (mixed, settings) = (Simplex::new(2, 1.0).unwrap(), Settings::default());
    let point = minimax(&Pennies, &mixed, &mixed, &[1.0, 0.0], &[0.0, 1.0], &settings).unwrap();
    assert_near(point.solution.x.as_slice(), &[0.5; 4], 1e-9);
}

#[test]
fn nobody_stays_out_of_a_contest_that_nobody_has_entered() {
    /// Tullock's contest for a prize of 1, which is shared if no effort is made.
    #[costs]
    fn contest<D: Number>(effort: &[D], costs: &mut [D]) {
        let total = effort[0] + effort[1];
        for (cost, &own) in costs.iter_mut().zip(effort) {
            *cost = own - if total > 0.0 { own / total } else { D::from(0.5) };
        }
    }
    let set = firms(2);
    for x0 in [[0.0; 2], [5.0; 2]] {
        let found = nash(&Joint::new(Contest, 2), &set, &x0, &Settings::default()).unwrap();
        assert_near(found.solution.x.as_slice(), &[0.25; 2], 1e-9);
    }
}

#[test]
fn a_guard_in_a_constraint() {
    /// An entropy of at least that of (0.9, 0.1).
    #[constraints]
    fn spread<D: Number>(p: &[D], g: &mut [D]) {
        g[0] = x_ln_x(p[0], 0) + x_ln_x(p[1], 0) - 0.9 * 0.9f64.ln() - 0.1 * 0.1f64.ln();
    }
    let set = Constrained::new(Simplex::new(2, 1.0).unwrap(), Spread, 1);
    let loss = Affine::sparse(&[], DVector::from_vec(vec![0.0, 1.0])).unwrap();
    let found = solve(&loss, &set, &[1.0, 0.0], &Settings::default()).unwrap();
    assert_near(found.x.as_slice(), &[0.9, 0.1], 1e-9);
}

#[test]
fn an_idle_plant_has_the_marginal_cost_of_its_first_unit() {
    /// The loss of plants that sell at the price 2.
    #[objective]
    fn loss<D: Number>(q: &[D]) -> D {
        let cost = |q: D, c: f64| if q > 0.0 { q * c + q * q * 0.5 } else { D::zero() };
        q.iter().zip([1.0, 3.0, -1.0]).map(|(&q, c)| cost(q, c) - q * 2.0).sum()
    }
    for (settings, x0) in orders().flat_map(|order| [(order.clone(), 0.0), (order, 4.0)]) {
        let least = minimize(&Loss, &Bounds::nonnegative(3), &[x0; 3], &settings).unwrap();
        assert_near(least.x.as_slice(), &[1.0, 0.0, 3.0], 1e-9);
        assert_near(&[least.solution.f[1]], &[1.0], 1e-9);
    }
}

#[test]
fn a_convex_kink_on_the_edge_is_a_minimum() {
    #[objective]
    fn mismatch<D: Number>(x: &[D]) -> D {
        (x[0] - x[1] * 2.0).abs() + x[0] * 0.5 + x[1] * 3.0
    }
    let least = minimize(&Mismatch, &Bounds::nonnegative(2), &[0.0; 2], &Settings::default());
    assert_eq!(least.unwrap().x.as_slice(), [0.0; 2]);
}

#[test]
fn strong_complements_have_an_equilibrium_at_0() {
    #[game]
    fn effort<D: Number>(player: usize, x: &[D]) -> D {
        x[player].max(0.0).powi(2) * 0.5 - x[0] * x[1] * 2.0
    }
    let found = nash(&Effort, &firms(2), &[0.0; 2], &Settings::default()).unwrap();
    assert_eq!(found.solution.x.as_slice(), [0.0; 2]);
}
