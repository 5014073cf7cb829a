//! The attributes with their documentation, whose examples need this crate.

/// Makes an `Operator` from `fn name<D: Number>(x: &[D], f: &mut [D], ..)`, which writes F(x) to `f`.
///
/// The function stays as it is. Beside it appears a struct with the same visibility and the name in
/// CamelCase. Arguments after `f` become its public fields; with none it is a unit struct.
///
/// ```
/// use halpern::{Number, Operator, operator};
///
/// #[operator]
/// fn cubic_gap<D: Number>(x: &[D], f: &mut [D], target: &[f64]) {
///     for i in 0..x.len() {
///         f[i] = x[i].powi(3) - target[i];
///     }
/// }
///
/// let mut f = [0.0; 2];
/// CubicGap { target: &[1.0, 8.0] }.eval(&[2.0, 2.0], &mut f);
/// assert_eq!(f, [7.0, 0.0]);
/// ```
///
/// # The number type
///
/// In place of `D: Number`, the function may be generic over nalgebra's `T: RealField + Copy`, or compute with
/// `Real<D>`, which also takes constants on the left. Every attribute allows all three.
///
/// ```
/// use halpern::nalgebra::{RealField, Vector2};
/// use halpern::{Operator, operator};
///
/// #[operator]
/// fn direction<T: RealField + Copy>(x: &[T], f: &mut [T]) {
///     f.copy_from_slice(Vector2::from_column_slice(x).normalize().as_slice());
/// }
///
/// let mut f = [0.0; 2];
/// Direction.eval(&[3.0, 4.0], &mut f);
/// assert_eq!(f, [0.6, 0.8]);
/// ```
///
/// # Fields
///
/// - Their types must be `Sync`, and cannot be `&mut` or contain the number type.
/// - An argument taken by value is cloned at every call, so take large data by reference.
/// - Elided lifetimes become one lifetime of the struct. Write a hidden one out, as in `Cow<'_, [f64]>`.
/// - The function's other generic parameters become those of the struct.
/// - The struct is `Clone`. It is also `Copy` and `Debug` when the fields visibly are: numbers, and
///   references, slices, arrays and tuples of them.
pub use halpern_macros::operator;

/// Makes a `Saddle` from `fn name<D: Number>(u: &[D], v: &[D], ..) -> D`, the payoff φ(u, v) that
/// `u` minimises and `v` maximises.
///
/// The struct and its fields follow the rules of [`macro@operator`].
///
/// ```
/// use halpern::{Number, Saddle, saddle};
///
/// #[saddle]
/// fn coupled<D: Number>(u: &[D], v: &[D], weight: f64) -> D {
///     u[0] * u[0] + u[0] * v[0] * weight - v[0] * v[0]
/// }
///
/// assert_eq!(Coupled { weight: 3.0 }.value(&[1.0], &[2.0]), 3.0);
/// ```
pub use halpern_macros::saddle;

/// Makes an `Objective` from `fn name<D: Number>(x: &[D], ..) -> D`, the value to minimise.
///
/// The struct and its fields follow the rules of [`macro@operator`].
///
/// ```
/// use halpern::{Number, Objective, objective};
///
/// #[objective]
/// fn bowl<D: Number>(x: &[D]) -> D {
///     x.iter().map(|&x| x * x).sum()
/// }
///
/// assert_eq!(Bowl.value(&[3.0, 4.0]), 25.0);
/// ```
pub use halpern_macros::objective;

/// Makes a `Game` from `fn name<D: Number>(player: usize, x: &[D], ..) -> D`, the cost to `player`
/// when `x` holds the choices of all players.
///
/// The struct and its fields follow the rules of [`macro@operator`].
///
/// ```
/// use halpern::{Game, Number, game};
///
/// #[game]
/// fn duopoly<D: Number>(firm: usize, q: &[D], demand: f64) -> D {
///     q[firm] * (q[0] + q[1] - demand)
/// }
///
/// assert_eq!(Duopoly { demand: 10.0 }.cost(1, &[1.0, 2.0]), -14.0);
/// ```
pub use halpern_macros::game;

/// Makes `Costs` from `fn name<D: Number>(x: &[D], costs: &mut [D], ..)`, which writes the costs of all
/// players. `Joint` makes a game of them.
///
/// The struct and its fields follow the rules of [`macro@operator`].
///
/// ```
/// use halpern::{Game, Joint, Number, costs};
///
/// #[costs]
/// fn duopoly<D: Number>(q: &[D], costs: &mut [D], demand: f64) {
///     let price = -(q[0] + q[1]) + demand;
///     costs.copy_from_slice(&[-q[0] * price, -q[1] * price]);
/// }
///
/// assert_eq!(Joint::new(Duopoly { demand: 10.0 }, 2).cost(1, &[1.0, 2.0]), -14.0);
/// ```
pub use halpern_macros::costs;

/// Makes a `Parametric` operator from `fn name<D: Number>(x: &[D], theta: &[D], f: &mut [D], ..)`,
/// which writes F(x, θ) to `f`.
///
/// The struct and its fields follow the rules of [`macro@operator`].
///
/// ```
/// use halpern::{Number, Parametric, parametric};
///
/// #[parametric]
/// fn taxed<D: Number>(x: &[D], tax: &[D], f: &mut [D]) {
///     f[0] = x[0] + tax[0] - 5.0;
/// }
///
/// let mut f = [0.0];
/// Taxed.eval(&[3.0], &[1.0], &mut f);
/// assert_eq!(f, [-1.0]);
/// ```
pub use halpern_macros::parametric;

/// Makes `Constraints` from `fn name<D: Number>(x: &[D], g: &mut [D], ..)`, which writes to `g` the
/// values that must be ≤ 0.
///
/// The struct and its fields follow the rules of [`macro@operator`], and must be `Send` too.
///
/// ```
/// use halpern::{Constraints, Number, constraints};
///
/// #[constraints]
/// fn disc<D: Number>(x: &[D], g: &mut [D], radius: f64) {
///     g[0] = x[0] * x[0] + x[1] * x[1] - radius * radius;
/// }
///
/// let mut g = [0.0];
/// Disc { radius: 5.0 }.eval(&[3.0, 0.0], &mut g);
/// assert_eq!(g, [-16.0]);
/// ```
pub use halpern_macros::constraints;
