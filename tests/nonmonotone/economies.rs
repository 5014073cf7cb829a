//! The example's production economies after large shocks, judged by all their markets.

use halpern::prelude::*;

use crate::common::random::{Stream, choose, seeds};
use crate::common::tally::{Tally, Verdict, conclude};
use crate::common::value;
use crate::economy::{Economy, FACTORS};

/// The largest excess supply as a share of the supply, the numeraire's included.
fn imbalance(economy: &Economy, x: &[f64]) -> f64 {
    let mut supply = vec![0.0; economy.goods + FACTORS];
    economy.supply(x, &mut supply);
    let shares = value(economy, x).into_iter().zip(supply).map(|(f, supply)| (f / supply).abs());
    shares.max_by(f64::total_cmp).unwrap()
}

#[test]
fn markets_clear_after_large_shocks() {
    let mut tally = Tally::new("production economies", 99);
    for seed in seeds().filter(|seed| seeds().count() == 1 || seed % 3 == 0) {
        let stream = &mut Stream::scrambled(seed);
        // The largest has 498 variables.
        let goods = choose(stream, &[2, 3, 5, 5, 10, 10, 20, 20, 50, 223]);
        let (size, tax) = (choose(stream, &[2.0, 4.0, 10.0]), choose(stream, &[0.2, 0.5, 1.0]));
        let random = &mut || 0.5 * (stream.draw() + 1.0);
        let mut economy = Economy::calibrated(goods, random);
        assert!(imbalance(&economy, &economy.benchmark) < 1e-12);
        economy.shock(size, tax, random);
        let settings = Settings::default().verbose(seeds().count() == 1);
        let outcome = solve(&economy, &economy.set().unwrap(), &economy.benchmark, &settings);
        let verdict = Verdict::solved(outcome, |x| imbalance(&economy, x));
        tally.add(format_args!("seed {seed}, {goods} goods, shock {size}, tax {tax}"), verdict);
    }
    conclude(&[tally]);
}
