//! Balances all trips on the paths that they have, by block Gauss-Seidel iteration.
//!
//! Path flows are far from unique, so Newton's method on all of them at once has a large singular
//! system to factor. A few trips at a time make a small dense one, whatever the network.

use std::hash::{DefaultHasher, Hash, Hasher};

use crate::network::{Link, Path};
use crate::restricted::equilibrate;

/// The part of the excess cost that is left for later, since new paths will change it anyway.
const FORCING: f64 = 0.05;
/// The limits on sweeps, and on the mean number of solves that a trip takes part in.
const MOST_SWEEPS: usize = 100;
const MOST_VISITS: usize = 10;

/// Lowers the excess cost of `trips`, which make the link `flows`, with `group` trips in each
/// variational inequality, and stops early once the time has `expired`. Returns the number of
/// solves.
pub fn balance(
    trips: &mut [Vec<Path>],
    links: &[Link],
    mut flows: Vec<f64>,
    group: usize,
    expired: &dyn Fn() -> bool,
) -> Result<usize, halpern::Error> {
    let mut trips: Vec<_> = trips.iter_mut().filter(|paths| paths.len() > 1).collect();
    let (mut solves, mut goal) = (0, None);
    for _ in 0..MOST_SWEEPS {
        let costs: Vec<f64> =
            links.iter().zip(&flows).map(|(link, &flow)| link.cost(flow)).collect();
        let excesses: Vec<f64> = trips.iter().map(|paths| excess(paths, &costs)).collect();
        let total: f64 = excesses.iter().sum();
        if total <= *goal.get_or_insert(FORCING * total)
            || solves * group.min(trips.len()) > MOST_VISITS * trips.len()
        {
            break;
        }
        // Trips with less than the mean excess move only to fill a group.
        let above = excesses.iter().filter(|&&excess| excess * trips.len() as f64 >= total).count();
        let mut ranked: Vec<_> = excesses.into_iter().zip(&mut trips).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        let worst = ranked.into_iter().take(above.max(1).next_multiple_of(group));
        let mut worst: Vec<&mut [Path]> = worst.map(|(_, paths)| &mut paths[..]).collect();
        shuffle(&mut worst, total.to_bits());
        for group in worst.chunks_mut(group) {
            if expired() {
                return Ok(solves);
            }
            equilibrate(group, links, &mut flows)?;
            solves += 1;
        }
    }
    Ok(solves)
}

/// The cost that the travellers of one trip would save on the cheapest of its paths.
pub fn excess(paths: &[Path], costs: &[f64]) -> f64 {
    let least = paths.iter().map(|path| path.cost(costs)).fold(f64::INFINITY, f64::min);
    let used = paths.iter().filter(|path| path.flow > 0.0);
    used.map(|path| path.flow * (path.cost(costs) - least)).sum()
}

/// Fisher and Yates's shuffle, the same in every run.
fn shuffle<T>(items: &mut [T], seed: u64) {
    let mut hasher = DefaultHasher::new();
    for i in 1..items.len() {
        seed.hash(&mut hasher);
        items.swap(i, hasher.finish() as usize % (i + 1));
    }
}
