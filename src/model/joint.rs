//! Games whose costs come from one call.

use crate::autodiff::Sealed;
use crate::{Game, Number};

/// The costs of all the players of a game, written once for every [`Number`].
///
/// [`#[costs]`](macro@crate::costs) implements it from a function.
#[diagnostic::on_unimplemented(
    message = "`{Self}` does not give `Costs`",
    label = "not the costs of a game",
    note = "put `#[costs]` on `fn name<D: Number>(x: &[D], costs: &mut [D])`, and pass the struct `Name` that it makes",
    note = "a closure or a function by itself has one number type, so it cannot be differentiated"
)]
pub trait Costs: Sync {
    /// Writes the cost to each player to `costs`, which arrives zeroed. `x` holds their choices in order.
    fn eval<D: Number>(&self, x: &[D], costs: &mut [D]);
}

impl<C: Costs> Costs for &C {
    fn eval<D: Number>(&self, x: &[D], costs: &mut [D]) {
        (**self).eval(x, costs);
    }
}

/// The [`Game`] of some [`Costs`]. A term that n players share is computed and differentiated once, and
/// not n times.
///
/// ```
/// use halpern::prelude::*;
///
/// #[costs]
/// fn losses<D: Number>(q: &[D], costs: &mut [D]) {
///     let price = -q.iter().copied().sum::<D>() + 1001.0;
///     costs.iter_mut().zip(q).for_each(|(cost, &q)| *cost = -q * price);
/// }
///
/// let firms: Product = (0..1000).map(|_| Bounds::nonnegative(1)).collect();
/// let found = nash(&Joint::new(Losses, 1000), &firms, &[0.0; 1000], &Settings::default())?;
/// assert!((found.strategies[7][0] - 1.0).abs() < 1e-9);
/// # Ok::<(), halpern::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Joint<C> {
    costs: C,
    players: usize,
}

impl<C: Costs> Joint<C> {
    /// The game of `costs`, which may be a reference, for this many players.
    pub fn new(costs: C, players: usize) -> Self {
        Self { costs, players }
    }
}

impl<C: Costs> Game for Joint<C> {
    /// Computes all the costs. It is NaN for a player who does not exist.
    fn cost<D: Number>(&self, player: usize, x: &[D]) -> D {
        let mut costs = vec![D::zero(); self.players];
        self.costs.eval(x, &mut costs);
        costs.get(player).copied().unwrap_or(D::from(f64::NAN))
    }

    fn joint_players(&self, _: Sealed) -> Option<usize> {
        Some(self.players)
    }

    fn all_costs<D: Number>(&self, x: &[D], costs: &mut [D], _: Sealed) {
        self.costs.eval(x, costs);
    }
}
