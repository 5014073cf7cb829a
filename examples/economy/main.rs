//! General equilibrium after a large shock: 200 goods, nested CES functions, taxes and idle technologies.
//!
//! The operator is far from monotone, and is infinite where a price is 0.
//!
//! `cargo run --release --example economy`

mod model;

use halpern::prelude::*;
use model::{Economy, FACTORS};

fn main() -> Result<(), halpern::Error> {
    // Weyl's sequence stands in for data.
    let mut last = 0.0;
    let random = &mut || {
        last = (last + std::f64::consts::SQRT_2) % 1.0;
        last
    };
    let mut economy = Economy::calibrated(200, random);
    economy.shock(4.0, 0.5, random);
    let solution = solve(&economy, &economy.set()?, &economy.benchmark, &Settings::default())?;
    println!("{solution}\n");

    let (goods, items) = (economy.goods, economy.goods + FACTORS);
    let prices = solution.x.rows(0, goods);
    println!("prices of goods: {:.4} to {:.4}", prices.min(), prices.max());
    println!("prices of factors: {:.4?}", &solution.x.as_slice()[goods..items]);
    let idle = solution.x.rows(items, goods).iter().filter(|&&level| level == 0.0).count();
    println!("{idle} technologies have been replaced");
    // The numeraire's market is not among the conditions. It clears by Walras's law.
    println!("largest excess supply: {:.1e}", solution.f.rows(0, items).amax());
    Ok(())
}
