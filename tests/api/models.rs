//! Objectives, saddle functions, games, constraints and parameters.

use halpern::nalgebra::{DMatrix, DVector};
use halpern::{Appended, At, Parametric, Sensitivity, parametric, sensitivity};
use halpern::{Bounds, Constrained, Constraints, Polyhedron, Product, Simplex, Whole, constraints};
use halpern::{ConvexSet, Error, Number, Settings, Solution, solve};
use halpern::{Equilibrium, Game, GameGradient, game, nash};
use halpern::{Gradient, Minimum, Objective, minimize, objective};
use halpern::{Saddle, SaddleGradient, SaddlePoint, minimax, saddle};

use crate::{INF, assert_near};

#[objective]
pub fn bowl<D: Number>(x: &[D]) -> D {
    (x[0] - 6.0).powi(2) + (x[1] - 8.0).powi(2)
}

#[constraints]
pub fn disc<D: Number>(x: &[D], g: &mut [D], radius: f64) {
    g[0] = x[0] * x[0] + x[1] * x[1] - radius * radius;
}

#[saddle]
pub fn pennies<D: Number>(u: &[D], v: &[D]) -> D {
    u[0] * v[0] * 3.0 + u[1] * v[1]
}

#[game]
pub fn duopoly<D: Number>(firm: usize, q: &[D]) -> D {
    q[firm] * (q[0] + q[1] - 9.0)
}

#[parametric]
pub fn taxed<D: Number>(q: &[D], tax: &[D], f: &mut [D]) {
    f[0] = q[0] * 2.0 + q[1] - 9.0 + tax[0];
    f[1] = q[0] + q[1] * 2.0 - 9.0;
}

/// Each trait by hand, with its one required method.
struct ByHand;

impl Objective for ByHand {
    fn value<D: Number>(&self, x: &[D]) -> D {
        x[0] * (x[0] - x[1])
    }
}

impl Saddle for ByHand {
    fn value<D: Number>(&self, u: &[D], v: &[D]) -> D {
        (u[0] - 1.0) * (v[0] - 2.0)
    }
}

impl Game for ByHand {
    fn cost<D: Number>(&self, player: usize, x: &[D]) -> D {
        (x[player] - player as f64).powi(2)
    }
}

impl Constraints for ByHand {
    fn eval<D: Number>(&self, x: &[D], g: &mut [D]) {
        g[0] = x[0] - 1.0;
    }
}

impl Parametric for ByHand {
    fn eval<D: Number>(&self, x: &[D], theta: &[D], f: &mut [D]) {
        f[0] = x[0] - theta[0];
    }
}

fn firms() -> Product {
    Product::new().with(Bounds::nonnegative(1)).with(Bounds::nonnegative(1))
}

#[test]
fn a_minimum_under_a_constraint() -> Result<(), Error> {
    let set = Constrained::new(Whole::new(2), Disc { radius: 5.0 }, 1);
    let minimum: Minimum = minimize(&Bowl, &set, &[0.0; 2], &Settings::default())?;
    assert!(minimum.to_string().starts_with("value"));
    let (x, value, solution): (DVector<f64>, f64, Solution) =
        (minimum.x, minimum.value, minimum.solution);
    assert_near(&x, &[3.0, 4.0]);
    approx::assert_relative_eq!(value, 25.0, max_relative = 1e-7);
    assert_near(&solution.multipliers, &[1.0]);
    Ok(())
}

#[test]
fn a_saddle_point() -> Result<(), Error> {
    let (mixed, heads): (&dyn ConvexSet, &[f64]) = (&Simplex::new(2, 1.0)?, &[1.0, 0.0]);
    let point: SaddlePoint = minimax(&Pennies, mixed, mixed, heads, heads, &Settings::default())?;
    assert!(point.to_string().starts_with("value"));
    let (u, v, value, solution): (DVector<f64>, DVector<f64>, f64, Solution) =
        (point.u, point.v, point.value, point.solution);
    assert_near(&u, &[0.25, 0.75]);
    assert_near(&v, &[0.25, 0.75]);
    approx::assert_relative_eq!(value, 0.75, max_relative = 1e-7);
    assert_near(&solution.x, &[0.25, 0.75, 0.25, 0.75]);
    Ok(())
}

#[test]
fn an_equilibrium() -> Result<(), Error> {
    let found: Equilibrium = nash(&Duopoly, &firms(), &[0.0; 2], &Settings::default())?;
    assert!(found.to_string().contains("player 1"));
    let (strategies, costs, solution): (Vec<DVector<f64>>, DVector<f64>, Solution) =
        (found.strategies, found.costs, found.solution);
    assert_near(&strategies[1], &[3.0]);
    assert_near(&costs, &[-9.0, -9.0]);
    assert_near(&solution.x, &[3.0, 3.0]);
    Ok(())
}

#[test]
fn traits_written_by_hand_give_operators_and_sets() -> Result<(), Error> {
    let (line, plane, settings) = (Whole::new(1), Whole::new(2), Settings::default());
    let gradient: Gradient<ByHand> = Gradient::new(ByHand);
    let appended: Appended<Gradient<ByHand>> = Appended::new(gradient);
    assert_near(&solve(&appended.at(&[6.0]), &line, &[0.0], &settings)?.x, &[3.0]);

    let saddle: SaddleGradient<ByHand> = SaddleGradient::new(ByHand, 1_usize, 1_usize);
    assert_near(&solve(&saddle, &plane, &[0.0; 2], &settings)?.x, &[1.0, 2.0]);

    let game: GameGradient<ByHand> = GameGradient::new(ByHand, &firms() as &dyn ConvexSet)?;
    assert_near(&solve(&game, &plane, &[5.0; 2], &settings)?.x, &[0.0, 1.0]);

    let at: At<'_, ByHand> = ByHand.at(&[4.0_f64][..]);
    assert_near(&solve(&at, &Constrained::new(line, ByHand, 1), &[0.0], &settings)?.x, &[1.0]);
    Ok(())
}

#[test]
fn sensitivities_under_a_quota() -> Result<(), Error> {
    let quota = Polyhedron::new(firms(), &[(0, 0, 1.0), (0, 1, 1.0)], &[-INF], &[4.0])?;
    let tax: &[f64] = &[1.0];
    let solution = solve(&Taxed.at(tax), &quota, &[0.0; 2], &Settings::default())?;
    let slopes: Sensitivity = sensitivity(&Taxed, tax, &quota, &solution)?;

    let (of_x, of_price): (DMatrix<f64>, DMatrix<f64>) =
        (slopes.jacobian()?, slopes.multiplier_jacobian()?);
    approx::assert_abs_diff_eq!(of_x, DMatrix::from_vec(2, 1, vec![-0.5, 0.5]), epsilon = 1e-9);
    approx::assert_abs_diff_eq!(of_price, DMatrix::from_element(1, 1, -0.5), epsilon = 1e-9);
    assert_near(&slopes.jvp(&[2.0_f64][..])?, &[-1.0, 1.0]);
    assert_near(&slopes.vjp(&[1.0_f64, 3.0][..])?, &[1.0]);
    Ok(())
}

#[test]
fn a_game_from_all_its_costs() {
    struct ByHand;
    impl halpern::Costs for ByHand {
        fn eval<D: halpern::Number>(&self, x: &[D], costs: &mut [D]) {
            shared(x, costs, 9.0);
        }
    }
    #[halpern::costs]
    fn shared<D: halpern::Number>(q: &[D], costs: &mut [D], demand: f64) {
        let margin = q[0] + q[1] - demand;
        costs.copy_from_slice(&[q[0] * margin, q[1] * margin]);
    }
    use halpern::prelude::{Bounds, Game, Joint, Product, Settings, nash};
    let (players, by_hand): (usize, Joint<&ByHand>) = (2, Joint::new(&ByHand, 2));
    assert_eq!(by_hand.cost(1, &[1.0, 2.0]), -12.0);
    let firms: Product = (0..players).map(|_| Bounds::nonnegative(1)).collect();
    let game = Joint::new(Shared { demand: 9.0 }, players);
    assert!(format!("{game:?}").contains("demand"));
    let found = nash(&game, &firms, &[0.0; 2], &Settings::default()).unwrap();
    assert!((found.strategies[0][0] - 3.0).abs() < 1e-9);
}
