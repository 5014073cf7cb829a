//! Finite games of three players and more, judged by the gain from a deviation.

use halpern::prelude::*;

use crate::common::random::{Stream, pick, seeds};
use crate::common::tally::{Tally, Verdict, conclude};

pub struct FiniteGame {
    pub actions: Vec<usize>,
    /// For each player, with the last player's action running fastest.
    pub payoffs: Vec<Vec<f64>>,
}

impl FiniteGame {
    fn strategies<'x, D>(&self, mut x: &'x [D]) -> Vec<&'x [D]> {
        self.actions.iter().map(|&count| x.split_off(..count).unwrap()).collect()
    }

    /// The most that a player gains by a pure deviation, from a sum over all profiles.
    fn gain(&self, x: &[f64]) -> f64 {
        let strategies = self.strategies(x);
        let gain = |player: usize| {
            let mut values = vec![0.0; self.actions[player]];
            for (mut profile, payoff) in self.payoffs[player].iter().enumerate() {
                let (mut own, mut chance) = (0, 1.0);
                for (other, &count) in self.actions.iter().enumerate().rev() {
                    let action = profile % count;
                    profile /= count;
                    if other == player { own = action } else { chance *= strategies[other][action] }
                }
                values[own] += chance * payoff;
            }
            let mean: f64 = values.iter().zip(strategies[player]).map(|(v, p)| v * p).sum();
            values.into_iter().fold(f64::MIN, f64::max) - mean
        };
        (0..self.actions.len()).map(gain).fold(0.0, f64::max)
    }

    /// From the centre.
    pub fn verdict(&self) -> Verdict {
        let set: Product = self.actions.iter().map(|&k| Simplex::new(k, 1.0).unwrap()).collect();
        let start = Vec::from_iter(self.actions.iter().flat_map(|&k| vec![1.0 / k as f64; k]));
        let settings = Settings::default().verbose(seeds().count() == 1);
        Verdict::solved(solve(self, &set, &start, &settings), |x| self.gain(x))
    }
}

impl Operator for FiniteGame {
    /// Minus the expected payoff of each action: the others are averaged out, last first and then first.
    fn eval<D: Number>(&self, x: &[D], mut f: &mut [D]) {
        let strategies = self.strategies(x);
        for (player, payoffs) in self.payoffs.iter().enumerate() {
            let mut table = Vec::from_iter(payoffs.iter().map(|&payoff| D::from(-payoff)));
            for later in strategies[player + 1..].iter().rev() {
                let mean = |row: &[D]| row.iter().zip(*later).map(|(&a, &p)| a * p).sum();
                table = table.chunks(later.len()).map(mean).collect();
            }
            for earlier in &strategies[..player] {
                let stride = table.len() / earlier.len();
                let mean = |k| (0..earlier.len()).map(|a| table[a * stride + k] * earlier[a]).sum();
                table = (0..stride).map(mean).collect();
            }
            f.split_off_mut(..table.len()).unwrap().copy_from_slice(&table);
        }
    }
}

#[test]
fn random_games() {
    let mut tally = Tally::new("games", 99);
    for seed in seeds() {
        let random = &mut Stream::scrambled(seed);
        let actions = Vec::from_iter((0..3 + pick(random, 3)).map(|_| 2 + pick(random, 4)));
        // Small whole payoffs make degenerate games, with ties and continua of equilibria.
        let (mut payoffs, whole) =
            (random.matrix(actions.len(), actions.iter().product()), seed % 4 == 0);
        payoffs.iter_mut().flatten().filter(|_| whole).for_each(|u| *u = (2.0 * *u).round());
        let game = FiniteGame { actions, payoffs };
        tally.add(format_args!("seed {seed}, {:?}", game.actions), game.verdict());
    }
    let missed = seeds().count() - tally.right();
    conclude(&[tally]);
    assert!(1000 * missed <= seeds().count());
}
