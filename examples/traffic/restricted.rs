//! Wardrop's equilibrium of a few trips on given paths, as a variational inequality.
//!
//! The variables are the flows on the paths, those of one trip lie in a simplex, and F is the
//! cost of each path. So at a solution every path in use is a cheapest one of its trip.

use std::ops::ControlFlow;

use halpern::prelude::*;
use halpern::{Error, Progress, Storage, solve_with_callback};

use crate::network::{Link, Path};

/// The part of its residual that a solve leaves, since other trips will upset it anyway.
const FORCING: f64 = 0.01;
const MOST_CALLS: usize = 10;

/// A link that the choice among the paths can load.
struct Contested<'a> {
    link: Link,
    /// The flow that is on it whatever the choice.
    background: f64,
    /// Its index, with each variable that crosses it.
    crossings: &'a [(usize, usize)],
}

impl Contested<'_> {
    fn flow<D: Number>(&self, path_flows: &[D]) -> D {
        self.crossings.iter().map(|&(_, p)| path_flows[p]).sum::<D>() + self.background
    }
}

#[operator]
fn path_costs<D: Number>(flows: &[D], costs: &mut [D], links: &[Contested<'_>]) {
    for contested in links {
        let cost = contested.link.cost(contested.flow(flows));
        contested.crossings.iter().for_each(|&(_, p)| costs[p] += cost);
    }
}

/// Moves the flow of each trip among its paths while all other traffic stays, and keeps the
/// `flows` of the links up to date.
pub fn equilibrate(
    trips: &mut [&mut [Path]],
    links: &[Link],
    flows: &mut [f64],
) -> Result<(), Error> {
    let (mut set, mut start, mut crossings) = (Product::new(), Vec::new(), Vec::new());
    for paths in trips.iter() {
        set = set.with(Simplex::new(paths.len(), paths.iter().map(|path| path.flow).sum())?);
        for path in paths.iter() {
            // A link on every path of a trip adds the same cost to each, which changes no choice.
            let own = path.links.iter().filter(|a| !paths.iter().all(|p| p.links.contains(a)));
            crossings.extend(own.map(|&a| (a, start.len())));
            start.push(path.flow);
        }
    }
    crossings.sort_unstable();
    let contested = Vec::from_iter(crossings.chunk_by(|a, b| a.0 == b.0).map(|crossings| {
        let a = crossings[0].0;
        let background =
            crossings.iter().fold(flows[a], |rest, &(_, p)| (rest - start[p]).max(0.0));
        Contested { link: links[a], background, crossings }
    }));

    // The gap of the whole network is the certificate, so a callback ends the solve without one.
    let mut enough = None;
    let stop = |now: &Progress| {
        let residual = now.iteration.residual;
        match residual <= *enough.get_or_insert(FORCING * residual) {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    };
    let settings = Settings::default()
        .tolerance(f64::MIN_POSITIVE)
        .max_oracle_calls(MOST_CALLS)
        .storage(Storage::Dense);
    let x = match solve_with_callback(
        &PathCosts { links: &contested },
        &set,
        &start,
        &settings,
        stop,
    ) {
        Ok(solution) => solution.x,
        Err(Error::Unfinished { best, .. }) => best.x,
        Err(error) => return Err(error),
    };
    contested.iter().for_each(|link| flows[link.crossings[0].0] = link.flow(x.as_slice()));
    let paths = trips.iter_mut().flat_map(|paths| paths.iter_mut());
    paths.zip(&x).for_each(|(path, &flow)| path.flow = flow);
    Ok(())
}
