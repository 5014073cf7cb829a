//! Games: F stacks the gradient of each player's cost in that player's own variables.

use std::fmt;
use std::ops::Range;

use nalgebra::DVector;

use super::gradient::add_gradient;
use crate::autodiff::symbolic::{self, Reach, Symbol, differentiated};
use crate::autodiff::{
    Function, Hessian, Linearisation, Plain, Recorded, Sealed, Written, own_slopes,
};
use crate::display::{Brief, write_vector};
use crate::limits::{self, MAX_DIM};
use crate::sets::Structure;
use crate::{ConvexSet, Error, Number, Operator, Settings, Solution, solve};

/// The costs of a game. Each is convex in its own player's variables; a payoff enters negated.
///
/// [`#[game]`](macro@crate::game) implements it from a function. Where many players share a term, such as
/// a sum over all of them, [`Joint`](crate::Joint) is far faster.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a `Game`",
    label = "not a game",
    note = "put `#[game]` on `fn name<D: Number>(player: usize, x: &[D]) -> D`, and pass the struct `Name` that it makes",
    note = "the struct of `#[costs]` becomes a game by `Joint::new(costs, players)`"
)]
pub trait Game: Sync {
    /// The cost to `player`, when `x` holds the choices of all players in order.
    fn cost<D: Number>(&self, player: usize, x: &[D]) -> D;

    /// The number of players, if the game gives all their costs in one call.
    #[doc(hidden)]
    fn joint_players(&self, _: Sealed) -> Option<usize> {
        None
    }

    /// Writes the costs of all players to the zeroed `costs`.
    #[doc(hidden)]
    fn all_costs<D: Number>(&self, x: &[D], costs: &mut [D], _: Sealed) {
        costs.iter_mut().enumerate().for_each(|(player, cost)| *cost = self.cost(player, x));
    }
}

impl<G: Game> Game for &G {
    fn cost<D: Number>(&self, player: usize, x: &[D]) -> D {
        (**self).cost(player, x)
    }

    fn joint_players(&self, _: Sealed) -> Option<usize> {
        (**self).joint_players(Sealed)
    }

    fn all_costs<D: Number>(&self, x: &[D], costs: &mut [D], _: Sealed) {
        (**self).all_costs(x, costs, Sealed);
    }
}

/// The operator of a [`Game`], its pseudo-gradient, by reverse mode. It costs a bounded multiple of
/// evaluating each cost once.
///
/// ```
/// use halpern::prelude::*;
///
/// #[game]
/// fn duopoly<D: Number>(firm: usize, q: &[D]) -> D {
///     q[firm] * (q[0] + q[1] - 9.0)
/// }
///
/// let firms = Product::new().with(Bounds::nonnegative(1)).with(Bounds::nonnegative(1));
/// let mut f = [0.0; 2];
/// GameGradient::new(Duopoly, &firms)?.eval(&[1.0, 2.0], &mut f);
/// assert_eq!(f, [-5.0, -4.0]);
/// # Ok::<(), halpern::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct GameGradient<G> {
    game: G,
    /// The variables of each player.
    players: Vec<Range<usize>>,
}

impl<G: Game> GameGradient<G> {
    /// The operator of `game`, which may be a reference, for the players of `set`; see [`nash`].
    ///
    /// # Errors
    /// [`Error::InvalidInput`] if the set does not say who the players are, or has too few or too many.
    pub fn new(game: G, set: &dyn ConvexSet) -> Result<Self, Error> {
        let players = players(set)?;
        if let Some(count) = game.joint_players(Sealed).filter(|&count| count != players.len()) {
            let problem = format!(
                "has {} factors, but must have one for each of the {count} players",
                players.len()
            );
            return Err(Error::invalid("set", problem));
        }
        Ok(Self { game, players })
    }

    fn dim(&self) -> usize {
        self.players.last().map_or(0, |last| last.end)
    }

    /// Σᵢ costᵢ(ownᵢ, x₋ᵢ), whose gradient in `own` at `own` = x is F. So one record and one sweep
    /// serve all players, however many they are.
    fn total(&self, own: &[Recorded], x: &[Recorded]) -> Recorded {
        let mut seen = x.to_vec();
        let cost = |(player, range): (usize, &Range<usize>)| {
            seen[range.clone()].copy_from_slice(&own[range.clone()]);
            let cost = self.game.cost(player, &seen);
            seen[range.clone()].copy_from_slice(&x[range.clone()]);
            cost
        };
        self.players.iter().enumerate().map(cost).sum()
    }
}

impl<G: Game> Operator for GameGradient<G> {
    fn eval<D: Number>(&self, x: &[D], f: &mut [D]) {
        let n = self.dim();
        let Some(own) = x.get(..n) else { return f.fill(D::from(f64::NAN)) };
        if self.game.joint_players(Sealed).is_some() {
            return own_slopes(
                &|x, costs| self.game.all_costs(x, costs, Sealed),
                x,
                &self.players,
                f,
            );
        }
        add_gradient(&|z| self.total(&z[..n], &z[n..]), &[own, x].concat(), &mut f[..n]);
    }

    fn hessian(&self, x: &[f64], _: Sealed) -> Option<Box<dyn Linearisation>> {
        let n = self.dim();
        let total = |z: &[Recorded]| self.total(&z[..n], &z[n..]);
        self.game.joint_players(Sealed).is_none().then_some(())?;
        Some(Box::new(Hessian::new(&total, &[x, x].concat(), n)?))
    }

    fn fixed_dim(&self, _: usize, _: Sealed) -> Option<usize> {
        Some(self.dim())
    }

    fn write(&self, x: &[Symbol], f: &mut [Symbol], _: Sealed) {
        if x.len() < self.dim() {
            return f.fill(f64::NAN.into());
        }
        let (mut costs, mut reach) =
            (vec![Symbol::from(0.0); self.players.len()], Reach::default());
        differentiated(|| self.game.all_costs(x, &mut costs, Sealed));
        for (cost, own) in costs.into_iter().zip(&self.players) {
            symbolic::add_gradient(cost, &x[own.clone()], &mut f[own.clone()], &mut reach);
        }
    }

    fn visit_terms(&self, visit: &mut dyn FnMut(Written, &dyn Function), _: Sealed) {
        visit(Written::Players(self.players.len()), &AllCosts(&self.game));
    }
}

/// The costs as a function with a component for each player.
struct AllCosts<'a, G>(&'a G);

impl<G: Game> Operator for AllCosts<'_, G> {
    fn eval<D: Number>(&self, x: &[D], costs: &mut [D]) {
        self.0.all_costs(x, costs, Sealed);
    }
}

/// The variables of each factor of the product that lies under the shared constraints.
fn players(set: &dyn ConvexSet) -> Result<Vec<Range<usize>>, Error> {
    limits::check("set", set.dim(), MAX_DIM, "variables")?;
    match set.structure(Sealed) {
        Structure::Constrained(base, _) => players(base),
        Structure::Product(factors) => {
            let next = |end: &mut usize, dim| Some(std::mem::replace(end, *end + dim)..*end);
            Ok(factors.iter().map(|factor| factor.dim()).scan(0, next).collect())
        }
        _ => Err(Error::invalid(
            "set",
            "does not say who the players are; give a `Product` with one factor for each player, \
             inside a `Polyhedron` or `Constrained` if they share constraints",
        )),
    }
}

/// The result of [`nash`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Equilibrium {
    /// The choice of each player.
    pub strategies: Vec<DVector<f64>>,
    /// The cost to each player.
    pub costs: DVector<f64>,
    /// The solution in all variables. Its multipliers are those of each player's own constraints
    /// in turn, then those of the shared ones.
    pub solution: Solution,
}

/// Finds a Nash equilibrium, by [`solve`] on the [`GameGradient`].
///
/// `set` is a [`Product`](crate::Product) with one factor for each player. Shared constraints wrap
/// that product in a [`Polyhedron`](crate::Polyhedron), a [`Constrained`](crate::Constrained) or
/// both. The result is then the variational equilibrium: every player faces the same multipliers.
///
/// ```
/// use halpern::prelude::*;
///
/// #[game]
/// fn duopoly<D: Number>(firm: usize, q: &[D]) -> D {
///     q[firm] * (q[0] + q[1] - 9.0)
/// }
///
/// let firms = Product::new().with(Bounds::nonnegative(1)).with(Bounds::nonnegative(1));
/// let free = nash(&Duopoly, &firms, &[0.0; 2], &Settings::default())?;
/// assert!((free.strategies[1][0] - 3.0).abs() < 1e-9 && (free.costs[1] + 9.0).abs() < 1e-9);
///
/// // A shared quota of 4 has the price 3.
/// let quota = Polyhedron::new(firms, &[(0, 0, 1.0), (0, 1, 1.0)], &[0.0], &[4.0])?;
/// let capped = nash(&Duopoly, &quota, &[0.0; 2], &Settings::default())?;
/// assert!((capped.solution.multipliers[0] - 3.0).abs() < 1e-9);
/// # Ok::<(), halpern::Error>(())
/// ```
///
/// # Errors
/// Those of [`solve`], and [`Error::InvalidInput`] if the set is not of that form.
pub fn nash(
    game: &impl Game,
    set: &dyn ConvexSet,
    x0: &[f64],
    settings: &Settings,
) -> Result<Equilibrium, Error> {
    let operator = GameGradient::new(game, set)?;
    let solution = solve(&operator, set, x0, settings)?;
    let (x, players) = (solution.x.as_slice(), operator.players);
    let mut costs = DVector::zeros(players.len());
    game.all_costs(Plain::slice(x), Plain::slice_mut(costs.as_mut_slice()), Sealed);
    let strategies = players.into_iter().map(|own| x[own].to_vec().into()).collect();
    Ok(Equilibrium { strategies, costs, solution })
}

/// Long vectors and long lists of players are abridged; `{:#}` prints them whole.
impl fmt::Display for Equilibrium {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let shown = Brief::shown(self.strategies.len(), f);
        for (player, strategy) in self.strategies[..shown].iter().enumerate() {
            write_vector(f, &format!("player {player}"), strategy)?;
        }
        if shown < self.strategies.len() {
            writeln!(f, "… {} more", self.strategies.len() - shown)?;
        }
        write_vector(f, "costs", &self.costs)?;
        self.solution.write_certificate(f)
    }
}
