//! A zero-sum game on two polyhedra: Kuhn's three-card poker, in sequence form.
//!
//! Both players ante 1 and get one card. The first bets 1 or checks, and after a check the second
//! may bet. A bet is called or folded to. The variables are, for each card, the probabilities of a
//! player's own sequences of moves, so the expected loss is bilinear.
//!
//! `cargo run --release --example kuhn_poker`

use halpern::prelude::*;

const CARDS: [&str; 3] = ["jack", "queen", "king"];

/// What the first player expects to lose.
#[saddle]
fn loss<D: Number>(first: &[D], second: &[D]) -> D {
    let mut gain = D::zero();
    for (mine, &[bet, check, check_call, check_fold]) in first.as_chunks().0.iter().enumerate() {
        for (theirs, &[call, fold, raise, pass]) in second.as_chunks().0.iter().enumerate() {
            if mine != theirs {
                let showdown = (bet * call + check_call * raise) * 2.0 + check * pass;
                gain += if mine > theirs { showdown } else { -showdown };
                gain += bet * fold - check_fold * raise;
            }
        }
    }
    -gain / 6.0
}

/// The strategies whose four variables for each card meet `rows`·x = `totals`.
fn strategies(rows: [[f64; 4]; 2], totals: [f64; 2]) -> Result<Polyhedron, halpern::Error> {
    let mut entries = Vec::new();
    for card in 0..CARDS.len() {
        for (i, row) in rows.iter().enumerate() {
            entries.extend((0..4).map(|j| (2 * card + i, 4 * card + j, row[j])));
        }
    }
    let totals = totals.repeat(CARDS.len());
    Polyhedron::new(Bounds::nonnegative(4 * CARDS.len()), &entries, &totals, &totals)
}

fn show(player: &str, moves: [&str; 4], strategy: &[f64]) {
    println!("\n{player:<8}{}", moves.map(|name| format!("{name:>14}")).concat());
    for (card, weights) in CARDS.iter().zip(strategy.chunks(4)) {
        println!("{card:<8}{}", weights.iter().map(|w| format!("{w:>14.6}")).collect::<String>());
    }
}

fn main() -> Result<(), halpern::Error> {
    // bet + check = 1, and the replies after a check add up to that check.
    let first = strategies([[1.0, 1.0, 0.0, 0.0], [0.0, -1.0, 1.0, 1.0]], [1.0, 0.0])?;
    // call + fold = 1 after a bet, and bet + check = 1 after a check.
    let second = strategies([[1.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 1.0]], [1.0, 1.0])?;
    let point = minimax(&Loss, &first, &second, &[0.0; 12], &[0.0; 12], &Settings::default())?;

    println!("value to the first player: {:.10} (−1/18)", -point.value);
    println!("residual: {:.2e}", point.solution.residual);
    show("first", ["bet", "check", "check, call", "check, fold"], point.u.as_slice());
    show("second", ["call", "fold", "bet", "check"], point.v.as_slice());
    Ok(())
}
