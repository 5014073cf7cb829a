//! Wardrop's equilibrium on given paths, as a variational inequality.
//!
//! The variables are the flows on the paths, those of one trip lie in a simplex, and F is the
//! travel time of each path. So at a solution every path in use is a quickest one of its trip.

use halpern::prelude::*;

use crate::network::Link;

pub struct Path {
    pub links: Vec<usize>,
    pub flow: f64,
}

/// A link that the choice among paths can load.
struct Shared {
    link: Link,
    /// The flow that has no choice but to take it.
    background: f64,
    /// The variables that cross it.
    paths: Vec<usize>,
}

struct PathTimes(Vec<Shared>);

impl Operator for PathTimes {
    fn eval<D: Number>(&self, flows: &[D], times: &mut [D]) {
        for Shared { link, background, paths } in &self.0 {
            let time = link.time(paths.iter().map(|&p| flows[p]).sum::<D>() + *background);
            paths.iter().for_each(|&p| times[p] += time);
        }
    }
}

/// Moves the flow of each trip among its paths, until the time that travellers could save on them
/// is at most `excess` in all, or as near to that as the solver gets.
pub fn equilibrate(
    links: &[Link],
    trips: &mut [Vec<Path>],
    excess: f64,
) -> Result<halpern::Counts, halpern::Error> {
    let mut shared: Vec<Shared> =
        links.iter().map(|&link| Shared { link, background: 0.0, paths: Vec::new() }).collect();
    let (mut set, mut start, mut uses) = (Product::new(), Vec::new(), vec![0; links.len()]);
    for paths in trips.iter() {
        // A link on every path of a trip adds the same time to each, which changes no choice.
        let crossings = || {
            paths.iter().enumerate().flat_map(|(p, path)| path.links.iter().map(move |&a| (p, a)))
        };
        crossings().for_each(|(_, a)| uses[a] += 1);
        for (p, a) in crossings() {
            if uses[a] == paths.len() {
                shared[a].background += paths[p].flow;
            } else {
                shared[a].paths.push(start.len() + p);
            }
        }
        crossings().for_each(|(_, a)| uses[a] = 0);
        if paths.len() > 1 {
            set = set.with(Simplex::new(paths.len(), paths.iter().map(|path| path.flow).sum())?);
            start.extend(paths.iter().map(|path| path.flow));
        }
    }
    shared.retain(|link| !link.paths.is_empty());

    // The time to be saved is at most about ‖flows‖ times the residual.
    let size = start.iter().fold(0.0, |size: f64, &flow| size.hypot(flow));
    let settings = Settings::default().tolerance(excess / size).max_oracle_calls(50);
    let solution = match solve(&PathTimes(shared), &set, &start, &settings) {
        Ok(solution) => solution,
        // The caller measures the gap itself, so any progress will do.
        Err(halpern::Error::Unfinished { best, .. }) => *best,
        Err(error) => return Err(error),
    };
    let variables = trips.iter_mut().filter(|paths| paths.len() > 1).flatten();
    variables.zip(&solution.x).for_each(|(path, &flow)| path.flow = flow);
    Ok(solution.counts)
}
