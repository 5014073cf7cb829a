//! Likelihoods that a shift of the parameters leaves unchanged. Their Jacobian is singular whether they have a line
//! of maxima or only a supremum, which the graph of the data decides.

use halpern::Storage;
use halpern::prelude::*;

use crate::common::random::{Stream, pick, seeds};
use crate::common::tally::Verdict;
use crate::common::{norm, value};
use crate::trial::{Trial, sample};

/// The score of the Bradley-Terry model, for games given as (winner, loser).
#[operator]
fn ranking<D: Number>(x: &[D], f: &mut [D], games: &[(usize, usize)], scale: f64) {
    for &(winner, loser) in games {
        let upset = ((x[winner] - x[loser]).exp() + 1.0).recip() * scale;
        f[winner] -= upset;
        f[loser] += upset;
    }
}

/// The sums of the rows and columns of exp(uᵢ + vⱼ) over the `cells`, less those of their counts.
#[operator]
fn balance<D: Number>(x: &[D], f: &mut [D], cells: &[(usize, usize, f64)], scale: f64) {
    for &(i, j, count) in cells {
        let excess = ((x[i] + x[j]).exp() - count) * scale;
        f[i] += excess;
        f[j] += excess;
    }
}

/// Random arcs on n nodes. A cycle joins all of them, or else each of two groups, and then every arc between the
/// groups leaves the first.
fn arcs(random: &mut Stream, n: usize, is_connected: bool) -> Vec<(usize, usize)> {
    let cut = if is_connected { n } else { 1 + pick(random, n - 1) };
    let next = |i: usize| if i < cut { (i + 1) % cut } else { cut + (i + 1 - cut) % (n - cut) };
    let mut arcs = Vec::from_iter((0..n).map(|i| (i, next(i))));
    arcs.push((0, n - 1));
    for _ in 0..pick(random, 2 * n) {
        let (i, j) = (pick(random, n), pick(random, n));
        arcs.push(if j < cut && cut <= i { (j, i) } else { (i, j) });
    }
    arcs.retain(|(i, j)| i != j);
    arcs
}

fn judge(f: &impl Operator, start: &[f64], trial: &Trial, has_solution: bool) -> Verdict {
    let outcome = trial.solve(f, &Whole::new(start.len()), start);
    if has_solution {
        Verdict::solved(outcome, |x| norm(value(f, x)) / trial.scale)
    } else {
        trial.refused(outcome, |_| true)
    }
}

/// There is a best fit exactly if the graph is strongly connected (Ford, 1957; Sinkhorn and Knopp, 1967).
fn likelihood(random: &mut Stream, trial: &Trial) -> Verdict {
    let (n, is_connected, scale) = (2 + pick(random, 4), pick(random, 2) == 0, trial.scale);
    let arcs = &arcs(random, n, is_connected);
    let reach = [0.0, 1.0, 5.0][pick(random, 3)];
    let start = Vec::from_iter(random.vector(2 * n).iter().map(|x| reach * x));
    if pick(random, 2) == 0 {
        return judge(&Ranking { games: arcs, scale }, &start[..n], trial, is_connected);
    }
    // The diagonal has counts, and so has a cycle that joins all nodes.
    let diagonal = (0..n).map(|i| (i, n + i, 1.0 + pick(random, 9) as f64));
    let mut cells = Vec::from_iter(diagonal);
    let is_cyclic = |k: usize| k < n && is_connected;
    cells.extend(arcs.iter().enumerate().map(|(k, &(i, j))| (i, n + j, f64::from(is_cyclic(k)))));
    judge(&Balance { cells: &cells, scale }, &start, trial, is_connected)
}

#[test]
fn the_graph_decides_whether_there_is_a_best_fit() {
    sample("likelihoods", seeds().step_by(5), false, likelihood);
}

/// Two evenly matched pairs, and one game between them, whose odds overflow at the start.
#[test]
fn products_see_the_gauge_beyond_an_overflow() {
    let ranking = Ranking { games: &[(0, 1), (1, 0), (2, 3), (3, 2), (0, 3)], scale: 1.0 };
    let settings = Settings::default().storage(Storage::MatrixFree);
    let outcome = solve(&ranking, &Whole::new(4), &[520.0, 520.0, -520.0, -520.0], &settings);
    assert!(outcome.is_err(), "{outcome:?}");
}

/// At the added seeds the error of differences looks like a tail or a constant along the line of maxima.
#[test]
fn black_boxes_of_likelihoods() {
    sample(
        "opaque likelihoods",
        seeds().step_by(20).chain([1720, 1740, 3080, 3640]),
        true,
        likelihood,
    );
}
