//! Column generation: each round adds every trip's cheapest path, and balances the paths it has.

use std::time::Instant;

use crate::balance::{balance, excess};
use crate::network::{Network, Path, Trip};
use crate::shortest::Tree;

/// The least and the most trips in one variational inequality. Small groups are cheapest, but trips
/// that share a steep link can only move together, so the groups grow while the gap falls slowly.
const GROUP: [usize; 2] = [4, 128];
/// The rounds in a row that may fail to lower the least gap by a hundredth.
const PATIENCE: usize = 30;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(
        "no path leads from zone {} to zone {}: check the links and <FIRST THRU NODE>, or remove \
         that demand", .0.origin + 1, .0.destination + 1
    )]
    NoPath(Trip),
    #[error("the costs overflow: check the capacities, the powers and the demands")]
    Overflow,
    #[error("the relative gap stopped falling at {0:.2e}: ask for a larger one with --gap")]
    Stalled(f64),
    #[error(transparent)]
    Solver(#[from] halpern::Error),
}

/// The flows after a round.
#[derive(Debug, Default)]
pub struct Assignment {
    pub round: usize,
    /// By link.
    pub flows: Vec<f64>,
    pub costs: Vec<f64>,
    /// The time that all travellers spend.
    pub total_time: f64,
    /// Their cost, which adds the charges for tolls and lengths.
    pub total_cost: f64,
    /// The part of it that they would save on their cheapest paths, at these link costs.
    pub gap: f64,
    /// Beckmann's objective, which the equilibrium minimises.
    pub objective: f64,
    /// The number of paths in use.
    pub paths: usize,
    /// The variational inequalities solved so far.
    pub solves: usize,
}

/// Finds flows whose relative gap is at most `target`, and shows every round to `watch`.
/// Once the `deadline` has passed, it returns the flows that it has, with their larger gap.
/// The trips of one origin should be adjacent.
pub fn assign(
    network: &Network,
    trips: &[Trip],
    target: f64,
    deadline: Option<Instant>,
    mut watch: impl FnMut(&Assignment),
) -> Result<Assignment, Error> {
    let expired = || deadline.is_some_and(|deadline| Instant::now() >= deadline);
    let mut tree = Tree::new(network);
    let mut paths: Vec<Vec<Path>> = trips.iter().map(|_| Vec::new()).collect();
    let empty = load(network, &paths)?;
    add_cheapest(&mut tree, trips, &empty.costs, &mut paths)?;
    paths.iter_mut().zip(trips).for_each(|(paths, trip)| paths[0].flow = trip.demand);

    let (mut round, mut solves, mut record) = (0, 0, (f64::INFINITY, 0));
    let mut group = GROUP[0];
    loop {
        let mut now = Assignment { round, solves, ..load(network, &paths)? };
        add_cheapest(&mut tree, trips, &now.costs, &mut paths)?;
        let excess: f64 = paths.iter().map(|paths| excess(paths, &now.costs)).sum();
        now.gap = if excess > 0.0 { excess / now.total_cost } else { 0.0 };
        watch(&now);
        if now.gap <= target || expired() {
            return Ok(now);
        }
        group =
            if now.gap > 0.7 * record.0 { 2 * group } else { group / 2 }.clamp(GROUP[0], GROUP[1]);
        if now.gap < 0.99 * record.0 {
            record = (now.gap, round);
        } else if round >= record.1 + PATIENCE {
            return Err(Error::Stalled(record.0));
        }
        solves += balance(&mut paths, &network.links, now.flows, group, &expired)?;
        round += 1;
    }
}

/// Puts the flows of the paths on the links.
fn load(network: &Network, paths: &[Vec<Path>]) -> Result<Assignment, Error> {
    let mut now = Assignment { flows: vec![0.0; network.links.len()], ..Assignment::default() };
    for path in paths.iter().flatten().filter(|path| path.flow > 0.0) {
        path.links.iter().for_each(|&a| now.flows[a] += path.flow);
        now.paths += 1;
    }
    for (link, &flow) in network.links.iter().zip(&now.flows) {
        let cost = link.cost(flow);
        now.costs.push(cost);
        now.total_time += flow * link.time(flow);
        now.total_cost += flow * cost;
        now.objective += link.integral(flow);
    }
    if now.total_cost.is_finite() { Ok(now) } else { Err(Error::Overflow) }
}

/// Gives each trip its cheapest path in place of those that it does not use.
fn add_cheapest(
    tree: &mut Tree,
    trips: &[Trip],
    costs: &[f64],
    paths: &mut [Vec<Path>],
) -> Result<(), Error> {
    let mut origin = None;
    for (trip, paths) in trips.iter().zip(paths) {
        if origin.replace(trip.origin) != Some(trip.origin) {
            tree.grow(trip.origin, costs);
        }
        let least = tree.cost_to(trip.destination);
        if least.is_infinite() {
            return Err(Error::NoPath(*trip));
        }
        paths.retain(|path| path.flow > 0.0);
        // A path is summed in the order of the tree, so a cheapest one has exactly the least cost.
        if paths.iter().all(|path| path.cost(costs) > least) {
            paths.push(Path { links: tree.path_to(trip.destination), flow: 0.0 });
        }
    }
    Ok(())
}
