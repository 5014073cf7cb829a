//! A minimax problem from its payoff alone: the smallest circle around some points.
//!
//! The centre u minimises the largest squared distance, and the largest of several numbers is
//! their greatest mean over the weights v of a simplex. The weights pick out the points that touch.
//!
//! `cargo run --release --example minimax`

use halpern::prelude::*;

#[saddle]
fn spread<D: Number>(centre: &[D], weights: &[D], points: &[[f64; 2]]) -> D {
    let squared_distance = |[x, y]: [f64; 2]| (centre[0] - x).powi(2) + (centre[1] - y).powi(2);
    points.iter().zip(weights).map(|(&point, &weight)| weight * squared_distance(point)).sum()
}

fn main() -> Result<(), halpern::Error> {
    let points = [[6.0, 2.0], [-2.0, 6.0], [-2.0, -2.0], [0.0, 0.0], [3.0, 4.0], [4.0, -1.0]];
    let (phi, plane, weights) = (Spread { points: &points }, Whole::new(2), Simplex::new(6, 1.0)?);
    let circle = minimax(&phi, &plane, &weights, &[0.0; 2], &[0.0; 6], &Settings::default())?;
    println!("{circle}");
    println!("radius      {:.10}", circle.value.sqrt());
    Ok(())
}
