//! Wardrop's equilibrium of a few trips on given paths, as a variational inequality.
//!
//! The variables are the flows on the paths, those of one trip lie in a simplex, and F is the
//! cost of each path. So at a solution every path in use is a cheapest one of its trip.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use halpern::blocks::tangent_residual;
use halpern::prelude::*;
use halpern::{Error, Progress, Storage, solve_with_callback};

use crate::network::{Link, Path};

/// The part of its residual that a solve leaves, since other trips will upset it anyway.
const FORCING: f64 = 0.01;
const MOST_CALLS: usize = 10;

/// A link that the choice among the paths can load.
struct Contested {
    link: Link,
    /// The flow that is on it whatever the choice.
    background: f64,
    /// The variables that cross it.
    paths: Vec<usize>,
}

impl Contested {
    fn flow<D: Number>(&self, path_flows: &[D]) -> D {
        self.paths.iter().map(|&p| path_flows[p]).sum::<D>() + self.background
    }
}

#[operator]
fn path_costs<D: Number>(flows: &[D], costs: &mut [D], links: &BTreeMap<usize, Contested>) {
    for contested in links.values() {
        let cost = contested.link.cost(contested.flow(flows));
        contested.paths.iter().for_each(|&p| costs[p] += cost);
    }
}

/// Moves the flow of each trip among its paths while all other traffic stays, and keeps the
/// `flows` of the links up to date.
pub fn equilibrate(
    trips: &mut [&mut [Path]],
    links: &[Link],
    flows: &mut [f64],
) -> Result<(), Error> {
    let (mut set, mut start, mut contested) = (Product::new(), Vec::new(), BTreeMap::new());
    for paths in trips.iter() {
        set = set.with(Simplex::new(paths.len(), paths.iter().map(|path| path.flow).sum())?);
        for path in paths.iter() {
            // A link on every path of a trip adds the same cost to each, which changes no choice.
            for &a in path.links.iter().filter(|a| !paths.iter().all(|p| p.links.contains(a))) {
                let new = || Contested { link: links[a], background: flows[a], paths: Vec::new() };
                let link = contested.entry(a).or_insert_with(new);
                link.background = (link.background - path.flow).max(0.0);
                link.paths.push(start.len());
            }
            start.push(path.flow);
        }
    }

    let costs = PathCosts { links: &contested };
    // The gap of the whole network is the certificate. One of each solve would cost far more than its steps,
    // since path flows are not unique, so a callback ends it and not the tolerance.
    let enough = FORCING * tangent_residual(&costs, &set, &start)?;
    let stop = |now: &Progress| match now.iteration.residual <= enough {
        true => ControlFlow::Break(()),
        false => ControlFlow::Continue(()),
    };
    let settings = Settings::default()
        .tolerance(f64::MIN_POSITIVE)
        .max_oracle_calls(MOST_CALLS)
        .storage(Storage::Dense);
    let x = match solve_with_callback(&costs, &set, &start, &settings, stop) {
        Ok(solution) => solution.x,
        Err(Error::Unfinished { best, .. }) => best.x,
        Err(error) => return Err(error),
    };
    contested.iter().for_each(|(&a, link)| flows[a] = link.flow(x.as_slice()));
    let paths = trips.iter_mut().flat_map(|paths| paths.iter_mut());
    paths.zip(&x).for_each(|(path, &flow)| path.flow = flow);
    Ok(())
}
