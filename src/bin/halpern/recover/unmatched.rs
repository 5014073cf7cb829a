//! Finds the variables and rows that are left over in a system that is not square.
//!
//! A maximum matching of variables with the rows that hold them leaves some out. Those that alternating paths reach
//! from them could be left out instead (Dulmage and Mendelsohn, 1958).

use halpern::Error;
use halpern::graph::Node;

use super::super::nl::Model;
use super::matching::nudged;
use super::{Equation, Unknown, nodes};

/// The most passes over the pattern. A matching that is cut short only leaves more over.
const PASSES: usize = 256;

/// Indices in the file, with the likeliest causes first.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Unmatched {
    /// The variables among which an equation is missing.
    pub variables: Vec<usize>,
    /// The equations among which one is too many.
    pub rows: Vec<usize>,
}

/// The unknowns that are left over, if each is in no equation or inequality, and so can take F = 0.
pub fn spare(
    model: &Model,
    unknowns: &[Unknown],
    equations: &[Equation],
    inequalities: &[Node],
) -> Result<Result<Vec<usize>, Unmatched>, Error> {
    let (n, m) = (unknowns.len(), unknowns.len() + equations.len());
    // Row j is the function of a paired unknown j. The equations follow, and then the inequalities.
    let functions = unknowns.iter().map(|unknown| unknown.pair.map_or(Node::ZERO, |pair| pair.1));
    let others = equations.iter().map(|e| e.node).chain(inequalities.iter().copied());
    let outputs = Vec::from_iter(functions.chain(others));
    let near = Vec::from_iter(unknowns.iter().enumerate().map(nudged));
    let slopes = model.builder.graph(&nodes(unknowns), &[], &outputs)?.direct_slopes(&near)?;

    let is_fixed = |j: usize| j < n && unknowns[j].bounds.is_point();
    let (mut columns, mut rows) = (Side::new(n), Side::new(m));
    let mut is_constrained = vec![false; n];
    for (i, j, _) in slopes.into_iter().filter(|entry| !is_fixed(entry.0) && !is_fixed(entry.1)) {
        is_constrained[j] |= i >= n;
        if i < m {
            columns.neighbours[j].push(i);
            rows.neighbours[i].push(j);
        }
    }
    for j in (0..n).filter(|&j| unknowns[j].pair.is_some()) {
        columns.neighbours[j].push(j);
        rows.neighbours[j].push(j);
        (columns.mate[j], rows.mate[j]) = (Some(j), Some(j));
    }
    // A column that has a row keeps one, so those that must have one go first.
    let open = Vec::from_iter((0..n).filter(|&j| unknowns[j].pair.is_none() && !is_fixed(j)));
    let (first, last): (Vec<_>, Vec<_>) = open.iter().partition(|&&j| is_constrained[j]);
    [first, last].iter().for_each(|starts| columns.augment(&mut rows, starts));

    let (mut lacking, spare): (Vec<_>, Vec<_>) =
        open.iter().filter(|&&j| columns.mate[j].is_none()).partition(|&&j| is_constrained[j]);
    if lacking.is_empty() && equations.len() < open.len() {
        return Ok(Ok(spare));
    }
    lacking.extend(spare);
    let lacking = columns.reach(&rows, lacking).into_iter().map(|j| &unknowns[j]);
    let surplus = rows.reach(&columns, (n..m).filter(|&i| rows.mate[i].is_none()).collect());
    Ok(Err(Unmatched {
        variables: lacking.filter(|u| u.pair.is_none()).map(|u| u.variable).collect(),
        rows: surplus.into_iter().filter(|&i| i >= n).map(|i| equations[i - n].row).collect(),
    }))
}

/// The rows or the columns of a pattern, with a matching.
struct Side {
    neighbours: Vec<Vec<usize>>,
    mate: Vec<Option<usize>>,
}

impl Side {
    fn new(count: usize) -> Self {
        Self { neighbours: vec![Vec::new(); count], mate: vec![None; count] }
    }

    /// Matches as many of `starts` as it can. The searches of one pass share no vertex.
    fn augment(&mut self, other: &mut Self, starts: &[usize]) {
        for _ in 0..PASSES {
            let (mut parent, mut has_grown) = (vec![None; other.mate.len()], false);
            for &start in starts {
                let is_open = self.mate[start].is_none();
                let mut end = is_open.then(|| self.search(other, start, &mut parent)).flatten();
                has_grown |= end.is_some();
                while let Some((i, j)) = end.and_then(|i| Some((i, parent[i]?))) {
                    other.mate[i] = Some(j);
                    end = self.mate[j].replace(i);
                }
            }
            if !has_grown {
                return;
            }
        }
    }

    /// The unmatched end of an alternating path from `start`, which `parent` then retraces.
    fn search(&self, other: &Self, start: usize, parent: &mut [Option<usize>]) -> Option<usize> {
        let mut stack = vec![start];
        while let Some(j) = stack.pop() {
            if let Some(&i) = self.neighbours[j].iter().find(|&&i| other.mate[i].is_none()) {
                parent[i] = Some(j);
                return Some(i);
            }
            for &i in &self.neighbours[j] {
                if parent[i].is_none() {
                    parent[i] = Some(j);
                    stack.extend(other.mate[i]);
                }
            }
        }
        None
    }

    /// These unmatched vertices, and then those that alternating paths reach, the nearest first.
    fn reach(&self, other: &Self, mut found: Vec<usize>) -> Vec<usize> {
        let (mut is_seen, mut next) = (vec![false; other.mate.len()], 0);
        while let Some(&j) = found.get(next) {
            for &i in &self.neighbours[j] {
                if !std::mem::replace(&mut is_seen[i], true) {
                    found.extend(other.mate[i]);
                }
            }
            next += 1;
        }
        found
    }
}
