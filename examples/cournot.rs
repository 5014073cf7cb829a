//! The five-firm Cournot market of Murphy, Sherali and Soyster, at any order.
//!
//! `cargo run --release --example cournot -- --order 3 --verbose`

use std::error::Error;

use halpern::prelude::*;

/// Each firm's marginal cost less its marginal revenue, at the price (5000/Σq)^(1/1.1).
#[operator]
fn market<D: Number>(q: &[D], f: &mut [D], cost: &[f64], elasticity: &[f64]) {
    let supply: D = q.iter().copied().sum();
    let price = (supply.recip() * 5000.0).powf(1.0 / 1.1);
    for i in 0..q.len() {
        let marginal_cost = (q[i] / 5.0).powf(1.0 / elasticity[i]) + cost[i];
        f[i] = marginal_cost - price + q[i] * price / (supply * 1.1);
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut settings = Settings::default();
    let mut arguments = std::env::args().skip(1);
    while let Some(argument) = arguments.next() {
        settings = match argument.as_str() {
            "--verbose" => settings.verbose(true),
            "--order" => {
                let order = arguments.next().and_then(|order| order.parse().ok());
                settings.order(order.ok_or("--order needs a number from 1 to 6")?)
            }
            _ => return Err("usage: cournot [--order P] [--verbose]".into()),
        };
    }

    let market =
        Market { cost: &[10.0, 8.0, 6.0, 4.0, 2.0], elasticity: &[1.2, 1.1, 1.0, 0.9, 0.8] };
    let solution = solve(&market, &Bounds::nonnegative(5), &[10.0; 5], &settings)?;
    println!("{solution}");
    Ok(())
}
