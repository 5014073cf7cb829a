use std::sync::atomic::{AtomicUsize, Ordering};

use common::constrained::{capped_cournot, river_basin};
use common::{classics, value};

use super::*;

/// Production cost less revenue. The costs per unit follow the five quantities, if they are given.
#[game]
pub fn oligopoly<D: Number>(firm: usize, z: &[D]) -> D {
    let b = [1.2, 1.1, 1.0, 0.9, 0.8][firm];
    let unit_cost = z.get(5 + firm).copied().unwrap_or(D::from(10.0 - 2.0 * firm as f64));
    let price = (z[..5].iter().copied().sum::<D>() / 5000.0).powf(-1.0 / 1.1);
    z[firm] * (unit_cost - price) + (z[firm] / 5.0).powf(1.0 + 1.0 / b) * (5.0 * b / (b + 1.0))
}

pub fn quota(total: f64) -> Polyhedron {
    let row: Vec<_> = (0..5).map(|j| (0, j, 1.0)).collect();
    Polyhedron::new(firms(5), &row, &[-INF], &[total]).unwrap()
}

#[test]
fn cournot_from_its_costs() {
    let (free, capped) = (classics::cournot(), capped_cournot());
    for settings in orders() {
        let found = nash(&Oligopoly, &firms(5), &[10.0; 5], &settings).unwrap();
        assert_near(found.solution.x.as_slice(), free.answer(), 1e-8);
        assert!(found.solution.counts.oracle_calls <= 10);
        let found = nash(&Oligopoly, &quota(75.0), &[10.0; 5], &settings).unwrap();
        assert_near(found.solution.x.as_slice(), capped.problem.answer(), 1e-8);
        assert_near(found.solution.multipliers.as_slice(), &capped.multipliers, 1e-8);
    }
}

#[test]
fn the_river_basin_from_its_costs() {
    #[game]
    fn river<D: Number>(i: usize, x: &[D]) -> D {
        let price = -x.iter().copied().sum::<D>() * 0.01 + 3.0;
        x[i] * (x[i] * [0.01, 0.05, 0.01][i] + [0.1, 0.12, 0.15][i] - price)
    }
    let known = river_basin();
    let set =
        Polyhedron::new(firms(3), &known.entries, &known.row_lower, &known.row_upper).unwrap();
    let answer = known.problem.answer();
    for settings in orders() {
        let found = nash(&River, &set, &[0.0; 3], &settings).unwrap();
        assert_near(found.solution.multipliers.as_slice(), &known.multipliers, 1e-9);
        for i in 0..3 {
            assert_near(found.strategies[i].as_slice(), &answer[i..=i], 1e-8);
            assert_near(&[found.costs[i]], &[river(i, answer)], 1e-8);
        }
        assert!(found.to_string().starts_with("player 0    [21.14479602]\nplayer 1    [16.0278"));
    }
}

#[test]
fn own_and_shared_constraints_give_multipliers_in_order() {
    // Each player heads for 3, and the last variable is squeezed by the shared constraint alone.
    #[game]
    fn greed<D: Number>(player: usize, x: &[D]) -> D {
        x[[0..2, 2..3][player].clone()].iter().map(|&x| (x - 3.0).powi(2) * 0.5).sum()
    }
    #[constraints]
    fn shared<D: Number>(x: &[D], g: &mut [D]) {
        g[0] = x[0] + x[2] * x[2] - 5.0;
    }
    let first =
        Polyhedron::new(Whole::new(2), &[(0, 0, 1.0), (1, 1, -2.0)], &[-INF, -4.0], &[1.0, INF]);
    let set = Constrained::new(Product::new().with(first.unwrap()).with(Whole::new(1)), Shared, 1);
    let found = nash(&Greed, &set, &[0.0; 3], &Settings::default()).unwrap();
    assert_near(found.strategies[0].as_slice(), &[1.0, 2.0], 1e-9);
    assert_near(found.strategies[1].as_slice(), &[2.0], 1e-9);
    assert_near(found.solution.multipliers.as_slice(), &[1.75, -0.5, 0.25], 1e-9);
}

#[test]
fn many_players_cost_one_call_each() {
    #[game]
    fn ring<D: Number>(i: usize, x: &[D], calls: &AtomicUsize) -> D {
        calls.fetch_add(1, Ordering::Relaxed);
        x[i].exp() + x[i] * (x[(i + 1) % x.len()] * 0.5 - 2.0)
    }
    let (n, calls) = (5000, AtomicUsize::new(0));
    let (game, set) = (Ring { calls: &calls }, firms(n));
    let f = value(&GameGradient::new(&game, &set).unwrap(), &vec![0.0; n]);
    assert_eq!((f, calls.load(Ordering::Relaxed)), (vec![-1.0; n], n));

    let found = nash(&game, &set, &vec![0.0; n], &Settings::default()).unwrap();
    assert!(found.solution.x.iter().all(|x| (x.exp() + 0.5 * x - 2.0).abs() < 1e-9));
    assert_eq!(found.to_string().lines().nth(8), Some("… 4992 more"));
}

#[test]
fn the_set_must_name_the_players() {
    let settings = Settings::default();
    assert_invalid(nash(&Oligopoly, &Bounds::nonnegative(5), &[1.0; 5], &settings), "set");
    assert_invalid(nash(&Oligopoly, &Product::new(), &[], &settings), "set");
    assert_invalid(nash(&Oligopoly, &firms(5), &[1.0; 4], &settings), "x0");
    let operator = GameGradient::new(Oligopoly, &firms(5)).unwrap();
    assert_invalid(solve(&operator, &firms(6), &[1.0; 6], &settings), "operator");
}

/// Players of three variables each, who share a sum, a function of it, and a chain of running sums.
#[costs]
fn entangled<D: Number>(x: &[D], costs: &mut [D]) {
    let total: D = x.iter().map(|&x| x * x).sum();
    let (level, mut running) = ((total + 1.0).ln(), D::zero());
    for (cost, own) in costs.iter_mut().zip(x.chunks(3)) {
        running = running * 0.9 + own[0] * own[1] + level * 0.01;
        *cost = own[2].exp() * running + level * own[0] + total.sqrt() * x[0];
    }
}

#[game]
fn one_by_one<D: Number>(player: usize, x: &[D]) -> D {
    Joint::new(Entangled, x.len() / 3).cost(player, x)
}

#[test]
fn joint_costs_have_the_operator_of_separate_ones() {
    for players in [1, 2, 30] {
        let set: Product = (0..players).map(|_| Whole::new(3)).collect();
        let x = crate::common::random::Stream::new(1).vector(3 * players);
        let joint = GameGradient::new(Joint::new(Entangled, players), &set).unwrap();
        let separate = GameGradient::new(OneByOne, &set).unwrap();
        let (a, b) = (derivatives(&joint, &x, 1).unwrap(), derivatives(&separate, &x, 1).unwrap());
        assert!(
            (a.value() - b.value()).amax() < 1e-12
                && (a.jacobian().unwrap() - b.jacobian().unwrap()).amax() < 1e-12
        );
        let error = GameGradient::new(Joint::new(Entangled, players + 1), &set).unwrap_err();
        assert!(error.to_string().contains("one for each"), "{error}");
    }
}
