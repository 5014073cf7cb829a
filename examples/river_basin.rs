//! A game from its costs: the river basin of Krawczyk and Uryasev, with shadow prices and a tax.
//!
//! Three firms sell on one market and pollute one river, which is monitored at two stations.
//!
//! `cargo run --release --example river_basin`

use halpern::prelude::*;

const LINEAR_COST: [f64; 3] = [0.1, 0.12, 0.15];
const QUADRATIC_COST: [f64; 3] = [0.01, 0.05, 0.01];
/// The pollution at each station from one unit of each firm's output.
const POLLUTION: [[f64; 3]; 2] = [[3.25, 1.25, 4.125], [2.2915, 1.5625, 2.8125]];

/// Cost less revenue. The three outputs are followed by a tax on each unit of each firm.
#[game]
fn loss<D: Number>(firm: usize, z: &[D]) -> D {
    let (output, tax) = z.split_at(3);
    let price = -output.iter().copied().sum::<D>() * 0.01 + 3.0;
    let unit_cost = output[firm] * QUADRATIC_COST[firm] + LINEAR_COST[firm] + tax[firm];
    output[firm] * (unit_cost - price)
}

fn main() -> Result<(), halpern::Error> {
    let firms: Product = (0..3).map(|_| Bounds::nonnegative(1)).collect();
    let entries: Vec<_> = (0..6).map(|k| (k / 3, k % 3, POLLUTION[k / 3][k % 3])).collect();
    let river = Polyhedron::new(firms, &entries, &[f64::NEG_INFINITY; 2], &[100.0; 2])?;

    let (game, tax) = (Appended::new(GameGradient::new(Loss, &river)?), [0.0; 3]);
    let solution = solve(&game.at(&tax), &river, &[0.0; 3], &Settings::default())?;
    let z = [solution.x.as_slice(), &tax].concat();
    for (firm, output) in solution.x.iter().enumerate() {
        println!("firm {firm}: output {output:>11.8}, profit {:>11.8}", -loss(firm, &z));
    }
    for (station, price) in solution.multipliers.iter().enumerate() {
        println!("station {station}: shadow price {price:.8}");
    }

    let response = sensitivity(&game, &tax, &river, &solution)?;
    print!("\nchange in each output (row) per unit of tax on each firm (column):");
    print!("{:.6}", response.jacobian()?);
    print!("change in each shadow price:{:.6}", response.multiplier_jacobian()?);
    print!("change in the total output:{:.6}", response.vjp(&[1.0; 3])?.transpose());
    Ok(())
}
