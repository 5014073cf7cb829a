//! One import is enough for most programs.

use halpern::prelude::*;

#[operator]
fn market<D: Number>(q: &[D], f: &mut [D], cost: &[f64]) {
    let supply: D = q.iter().copied().sum();
    for i in 0..q.len() {
        f[i] = q[i].powi(3) + q[i] + supply + cost[i] - 100.0;
    }
}

#[test]
fn the_first_program_runs() -> Result<(), halpern::Error> {
    let market = Market { cost: &[20.0; 3] };
    let settings = Settings::default().order(3);
    let solution: Solution = solve(&market, &Bounds::nonnegative(3), &[1.0; 3], &settings)?;
    assert!(solution.x.iter().all(|q| (q.powi(3) + 4.0 * q - 80.0).abs() < 1e-6));
    Ok(())
}

/// Compiles only while the prelude holds each of these names.
#[expect(unused_imports)]
mod names {
    use halpern::prelude::{
        Affine, Appended, Ball, Bounds, Constrained, Constraints, ConvexSet, DMatrix, DVector,
        Derivatives, Game, GameGradient, Gradient, Method, Number, Objective, Operator, Parametric,
        Polyhedron, Product, Saddle, SaddleGradient, SecondOrderCone, Settings, Simplex, Solution,
        Solver, Whole, check_derivatives, check_derivatives_on, check_jacobian, check_monotonicity,
        constraints, derivatives, estimate_lipschitz, game, minimax, minimize, nash, objective,
        operator, parametric, saddle, sensitivity, solve, solve_batch,
    };
}
