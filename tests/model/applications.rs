//! Problems from three fields, each checked by conditions that the solver is not told.

use common::random::Stream;
use common::{dot, norm};
use halpern::nalgebra::{Vector2, Vector3};

use super::*;

struct Trade {
    /// At the output s the supply price is `cost`·(1 + s^1.5).
    cost: Vec<f64>,
    /// At the consumption d the demand price is `wealth`/√d, which is infinite at the start.
    wealth: Vec<f64>,
    freight: Vec<Vec<f64>>,
}

/// The loss on one more unit along each route, whose freight rises with its use.
#[operator]
fn route_loss<D: Number>(x: &[D], f: &mut [D], trade: &Trade) {
    let markets = trade.wealth.len();
    let supply = x.chunks(markets).map(|row| row.iter().copied().sum::<D>());
    let demand: Vec<D> =
        (0..markets).map(|j| x[j..].iter().step_by(markets).copied().sum()).collect();
    for (i, supply) in supply.enumerate() {
        for j in 0..markets {
            let delivered = (supply.powf(1.5) + 1.0) * trade.cost[i]
                + (x[i * markets + j] * 0.1 + 1.0) * trade.freight[i][j];
            f[i * markets + j] = delivered - demand[j].sqrt().recip() * trade.wealth[j];
        }
    }
}

#[test]
fn a_spatial_price_equilibrium_leaves_no_arbitrage() {
    for (sources, markets) in [(2, 3), (12, 30)] {
        let mut stream = Stream::new(8);
        let mut draw = |n, level: f64| stream.vector(n).iter().map(|r| level * (1.1 + r)).collect();
        let (cost, wealth) = (draw(sources, 1.0), draw(markets, 9.0));
        let trade =
            Trade { cost, wealth, freight: (0..sources).map(|_| draw(markets, 3.0)).collect() };
        let n = sources * markets;
        let found = solve(
            &RouteLoss { trade: &trade },
            &Bounds::nonnegative(n),
            &vec![0.0; n],
            &Settings::default(),
        );
        let x = DMatrix::from_row_slice(sources, markets, found.unwrap().x.as_slice());

        // Each market's price is that of its cheapest delivery, and only such routes are used.
        for j in 0..markets {
            let delivered = |i: usize| {
                trade.cost[i] * (1.0 + x.row(i).sum().powf(1.5))
                    + trade.freight[i][j] * (1.0 + 0.1 * x[(i, j)])
            };
            let price = (0..sources).map(delivered).fold(INF, f64::min);
            assert_near(&[x.column(j).sum()], &[(trade.wealth[j] / price).powi(2)], 1e-8);
            assert!((0..sources).all(|i| x[(i, j)] == 0.0 || delivered(i) <= price + 1e-8));
        }
        assert!(x.iter().any(|&x| x == 0.0));
    }
}

const STEPS: usize = 20;
const THRUST: f64 = 1.5;
const TETHER: f64 = 2.0;

/// The positions of a unit mass that starts at rest, under one thrust for each step.
fn trajectory<D: Number>(player: usize, thrusts: &[D]) -> Vec<Vector2<D>> {
    let (dt, start) = (D::from(0.2), Vector2::new(player as f64, 0.0));
    let (mut position, mut velocity) = (start.map(D::from), Vector2::zeros());
    let step = |thrust: &[D]| {
        velocity += Vector2::from_column_slice(thrust) * dt;
        position += velocity * dt;
        position
    };
    thrusts[2 * STEPS * player..][..2 * STEPS].chunks(2).map(step).collect()
}

/// Each heads for its own goal. The first also chases the second, which shies away from it.
#[game]
fn flight_cost<D: Number>(player: usize, thrusts: &[D]) -> D {
    let goal = [Vector2::new(-3.0, 2.0), Vector2::new(4.0, 3.0)][player].map(D::from);
    let square = |v: Vector2<D>| v.dot(&v);
    let (own, other) = (trajectory(player, thrusts), trajectory(1 - player, thrusts));
    let stage = |(&own, &other): (&Vector2<D>, _)| {
        square(own - goal) + square(own - other) * [0.2, -0.2][player]
    };
    let effort = thrusts[2 * STEPS * player..][..2 * STEPS].iter().map(|&u| u * u * 0.3);
    own.iter().zip(&other).map(stage).chain(effort).sum()
}

#[constraints]
fn tether<D: Number>(thrusts: &[D], g: &mut [D]) {
    for (g, (a, b)) in g.iter_mut().zip(trajectory(0, thrusts).iter().zip(trajectory(1, thrusts))) {
        *g = (a - b).dot(&(a - b)) - TETHER * TETHER;
    }
}

#[test]
fn in_a_trajectory_game_neither_player_can_do_better() {
    let engine = Ball::new(&[0.0; 2], THRUST).unwrap();
    let player: Product = (0..STEPS).map(|_| engine.clone()).collect();
    let set = Constrained::new(Product::new().with(player.clone()).with(player), Tether, STEPS);
    let found = nash(&FlightCost, &set, &[0.0; 4 * STEPS], &Settings::default()).unwrap();
    let (x, prices) = (found.solution.x.as_slice(), found.solution.multipliers.as_slice());
    let stretch = |x: &[f64]| {
        let mut g = [0.0; STEPS];
        tether(x, &mut g);
        g
    };
    assert!(stretch(x).iter().all(|&g| g <= 1e-8) && prices.iter().all(|&price| price >= 0.0));
    assert!(dot(prices, &stretch(x)).abs() <= 1e-7 && prices.iter().any(|&price| price > 0.1));
    assert_near(&[norm(x[..2].iter().copied())], &[THRUST], 1e-12);

    // With the tether priced in, no change of one thrust pays, which by convexity is optimality.
    for (player, step) in (0..2 * STEPS).map(|k| (k / STEPS, k)) {
        let priced = |x: &[f64]| flight_cost(player, x) + dot(prices, &stretch(x));
        for angle in (0..16).map(|k| f64::from(k) * std::f64::consts::FRAC_PI_8) {
            let mut moved = x.to_vec();
            moved[2 * step] += 1e-4 * angle.cos();
            moved[2 * step + 1] += 1e-4 * angle.sin();
            engine.project(&mut moved[2 * step..][..2]);
            assert!(priced(&moved) >= priced(x) - 1e-10);
        }
    }
}

const FRICTION: f64 = 0.4;
/// The lower corners of a unit cube of unit mass, from its centre. The normal is the first axis.
const CORNERS: [[f64; 3]; 4] =
    [[-0.5, 0.5, 0.5], [-0.5, 0.5, -0.5], [-0.5, -0.5, 0.5], [-0.5, -0.5, -0.5]];

/// The velocity and the spin of the cube after impulses (μ·normal, tangent, tangent) at its corners.
fn motion<D: Number>(impulses: &[D], before: [f64; 3]) -> [Vector3<D>; 2] {
    let (mut velocity, mut spin) = (Vector3::from(before).map(D::from), Vector3::zeros());
    for (r, corner) in impulses.chunks(3).zip(CORNERS) {
        let impulse = Vector3::new(r[0] / FRICTION, r[1], r[2]);
        velocity += impulse;
        spin += Vector3::from(corner).map(D::from).cross(&impulse) * D::from(6.0);
    }
    [velocity, spin]
}

/// Coulomb's law in De Saxcé's form, for a given sliding speed: the velocity of each corner, with
/// μ times that speed added along the normal, is complementary to its impulse.
#[operator]
fn contact<D: Number>(impulses: &[D], f: &mut [D], before: [f64; 3], sliding: f64) {
    let [velocity, spin] = motion(impulses, before);
    for (f, corner) in f.chunks_mut(3).zip(CORNERS) {
        let u = velocity + spin.cross(&Vector3::from(corner).map(D::from));
        f.copy_from_slice(&[u[0] / FRICTION + sliding, u[1], u[2]]);
    }
}

#[test]
fn a_cube_on_the_ground_sticks_or_slides_as_coulomb_says() {
    let cones: Product = CORNERS.iter().map(|_| SecondOrderCone::new(3).unwrap()).collect();
    for speed in [0.0, 0.3, 0.5, 3.0] {
        // The four impulses are not unique, but the motion is.
        let before = [-1.0, 0.6 * speed, 0.8 * speed];
        let (mut solver, mut impulses) = (Solver::new(&Settings::default()), DVector::zeros(12));
        let mut sliding = 0.0;
        for _ in 0..20 {
            impulses =
                solver.solve(&Contact { before, sliding }, &cones, impulses.as_slice()).unwrap().x;
            sliding = motion(impulses.as_slice(), before)[0].yz().norm();
        }
        let ([velocity, spin], left) =
            (motion(impulses.as_slice(), before), (speed - FRICTION).max(0.0));
        assert_near(velocity.as_slice(), &[0.0, 0.6 * left, 0.8 * left], 1e-7);
        assert_near(spin.as_slice(), &[0.0; 3], 1e-7);
    }
}
