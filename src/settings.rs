//! The choices of a solve. None has to be made.

use std::ops::RangeInclusive;
use std::time::Duration;

use crate::error::{Error, check_positive};
use crate::limits::MAX_ORDER;

const DEFAULT_ORDER: usize = 2;

/// The algorithm.
///
/// Every method but `Auto` has two forms. Given [`lipschitz`](Settings::lipschitz),
/// [`distance`](Settings::distance) and either [`tolerance`](Settings::tolerance) or
/// [`iterations`](Settings::iterations), it follows the [`Schedule`](crate::Schedule) of its theorem.
/// Otherwise it estimates the constants, and certificates shorten the schedule. The rates are those
/// of the first form after T iterations at order p. Algorithms are numbered as in Chen et al.,
/// arXiv 2608.08463.
///
/// ```
/// use halpern::prelude::*;
///
/// #[operator]
/// fn wave<D: Number>(x: &[D], f: &mut [D]) {
///     f[0] = x[0] - x[0].sin() - 1.0;
/// }
///
/// let adaptive = Settings::default().method(Method::HalpernNpe).tolerance(1e-3);
/// assert!(solve(&Wave, &Whole::new(1), &[0.0], &adaptive)?.schedule.is_none());
///
/// let theorem = adaptive.lipschitz(1.0).distance(2.0);
/// let schedule = solve(&Wave, &Whole::new(1), &[0.0], &theorem)?.schedule.unwrap();
/// assert_eq!((schedule.iterations, schedule.step), (129, Some(64.5)));
/// # Ok::<(), halpern::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Restarted Halpern iteration that estimates every constant. Any order.
    #[default]
    Auto,
    /// Korpelevich's method, at order 1. The gap falls as 1/T.
    Extragradient,
    /// Newton proximal extragradient, at any order. The gap falls as T^(−(p+1)/2).
    Npe,
    /// Algorithm 1 on F + μ(· − x0), at any order. The residual falls as T^(−(p+1)/2), up to
    /// logarithms.
    RestartedNpe,
    /// Resolvents without an anchor, at any order. The gap falls as T^(−(p+1)/2).
    ProximalPoint,
    /// The anchored tensor method, Algorithm 3, on F + μ(· − x0), from order 2 on. The residual
    /// falls as T^(−(p−1)).
    Atm,
    /// Algorithm 2, at order 2. The residual falls as T⁻².
    HalpernNpe,
    /// Algorithm 4, from order 2 on. The residual falls as T⁻ᵖ.
    HalpernAtm,
    /// Algorithm 4 with Algorithm 5 for its resolvents, from order 2 on. The residual falls as T⁻ᵖ.
    HalpernTripleLoop,
    /// Halpern iteration with growing steps and a predictor, at any order. The residual is observed
    /// to fall as T^(−(3p−1)/2), which is the lower bound.
    AcceleratedHalpern,
}

impl Method {
    /// The orders at which the method runs.
    ///
    /// ```
    /// assert_eq!(halpern::Method::HalpernAtm.orders(), 2..=6);
    /// ```
    pub fn orders(self) -> RangeInclusive<usize> {
        match self {
            Self::Extragradient => 1..=1,
            Self::HalpernNpe => 2..=2,
            Self::Atm | Self::HalpernAtm | Self::HalpernTripleLoop => 2..=MAX_ORDER,
            _ => 1..=MAX_ORDER,
        }
    }

    fn check_order(self, order: usize) -> Result<(), Error> {
        let (first, last) = self.orders().into_inner();
        if self.orders().contains(&order) {
            return Ok(());
        }
        let supported = if first == last {
            format!("order {first}")
        } else {
            format!("orders {first} to {last}")
        };
        let other = match self {
            Self::Extragradient => Self::Npe,
            _ if order == 1 => Self::Extragradient,
            _ => Self::HalpernAtm,
        };
        let problem = format!(
            "is {order}, but `Method::{self:?}` runs only at {supported}; use order {first}, or \
             `Method::{other:?}` or `Method::Auto` at order {order}"
        );
        Err(Error::invalid("order", problem))
    }
}

/// How the Jacobian is stored and factored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Storage {
    /// Sparse when that saves work.
    #[default]
    Auto,
    /// Always dense, for at most [`MAX_DENSE_DIM`](crate::limits::MAX_DENSE_DIM) variables.
    Dense,
    /// Always sparse.
    Sparse,
}

/// The settings of a solve, which validates them.
///
/// ```
/// use halpern::prelude::*;
/// use std::time::Duration;
///
/// let settings = Settings::default().order(3).tolerance(1e-10).time_limit(Duration::from_secs(5));
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Settings {
    pub(crate) order: usize,
    /// Whether the user chose the order, which otherwise follows the method.
    order_is_set: bool,
    pub(crate) tolerance: Option<f64>,
    pub(crate) method: Method,
    pub(crate) lipschitz: Option<f64>,
    pub(crate) distance: Option<f64>,
    pub(crate) strong_monotonicity: Option<f64>,
    pub(crate) iterations: Option<usize>,
    pub(crate) max_oracle_calls: Option<usize>,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) verbose: bool,
    pub(crate) threads: Option<usize>,
    pub(crate) storage: Storage,
    pub(crate) factor_memory: usize,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            order: DEFAULT_ORDER,
            order_is_set: false,
            tolerance: None,
            method: Method::Auto,
            lipschitz: None,
            distance: None,
            strong_monotonicity: None,
            iterations: None,
            max_oracle_calls: None,
            time_limit: None,
            verbose: false,
            threads: None,
            storage: Storage::Auto,
            factor_memory: u32::MAX as usize,
        }
    }
}

impl Settings {
    /// The order p, from 1 to 6: each step uses F, DF, …, Dᵖ⁻¹F. The default is 2, or 1 for
    /// [`Method::Extragradient`].
    pub fn order(self, order: usize) -> Self {
        Self { order, order_is_set: true, ..self }
    }

    /// Succeed once `residual` ≤ `tolerance`.
    ///
    /// By default each component of the residual is compared with the size of the terms of its
    /// own row of F, so that the units of F and x do not matter.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// The algorithm. The default is [`Method::Auto`].
    pub fn method(self, method: Method) -> Self {
        let usual = DEFAULT_ORDER.min(*method.orders().end());
        Self { method, order: if self.order_is_set { self.order } else { usual }, ..self }
    }

    /// L, with ‖Dᵖ⁻¹F(x) − Dᵖ⁻¹F(y)‖ ≤ L‖x − y‖ on the set. [`Method::Auto`] does not use it.
    ///
    /// A run that disproves L, D or μ ends in [`Error::InvalidInput`] with the name of that setting.
    /// On a set with constraints, the constants are those of the system in x and the multipliers.
    pub fn lipschitz(self, lipschitz: f64) -> Self {
        Self { lipschitz: Some(lipschitz), ..self }
    }

    /// D, with ‖x0 − x*‖ ≤ D for some solution x*. [`Method::Auto`] does not use it.
    ///
    /// The default is the diameter of a bounded box, simplex or ball, or of a product of them.
    pub fn distance(self, distance: f64) -> Self {
        Self { distance: Some(distance), ..self }
    }

    /// μ, with ⟨F(x) − F(y), x − y⟩ ≥ μ‖x − y‖² on the set. [`Method::Atm`] and
    /// [`Method::RestartedNpe`] then run on F itself, and D defaults to at most the first residual
    /// over μ.
    pub fn strong_monotonicity(self, modulus: f64) -> Self {
        Self { strong_monotonicity: Some(modulus), ..self }
    }

    /// T, the number of iterations of any method but [`Method::Auto`]. The schedule is then that for
    /// T, and not that for the tolerance.
    ///
    /// A run that has not met the stopping test by then ends with
    /// [`Reason::Iterations`](crate::Reason::Iterations). [`iterate`](crate::blocks::iterate)
    /// returns its point directly.
    pub fn iterations(self, iterations: usize) -> Self {
        Self { iterations: Some(iterations), ..self }
    }

    /// The most oracle calls. The default is 10,000 for [`Method::Auto`] from order 2 on, and
    /// 1,000,000 otherwise.
    pub fn max_oracle_calls(self, calls: usize) -> Self {
        Self { max_oracle_calls: Some(calls), ..self }
    }

    /// The most time, checked between evaluations, factorisations and inner iterations. By
    /// default there is no limit.
    pub fn time_limit(self, limit: Duration) -> Self {
        Self { time_limit: Some(limit), ..self }
    }

    /// Whether to print a table of the iterations on stderr. The default is not to.
    pub fn verbose(self, verbose: bool) -> Self {
        Self { verbose, ..self }
    }

    /// The most threads for a large factorisation or a batch. The default is the size of the
    /// current rayon pool.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// How the Jacobian is stored. The default is [`Storage::Auto`].
    pub fn storage(self, storage: Storage) -> Self {
        Self { storage, ..self }
    }

    /// The most bytes for a sparse factor. A system whose factor would be larger is solved by a
    /// preconditioned Krylov method. The default is 4 GiB.
    pub fn factor_memory(self, bytes: usize) -> Self {
        Self { factor_memory: bytes, ..self }
    }

    pub(crate) fn call_limit(&self) -> usize {
        let few = self.method == Method::Auto && self.order > 1;
        self.max_oracle_calls.unwrap_or(if few { 10_000 } else { 1_000_000 })
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        if !(1..=MAX_ORDER).contains(&self.order) {
            let problem = format!("is {}, but must be from 1 to {MAX_ORDER}", self.order);
            return Err(Error::invalid("order", problem));
        }
        self.method.check_order(self.order)?;
        if self.method == Method::Auto && self.iterations.is_some() {
            let problem = "is set, but `Method::Auto` has no schedule; choose another `method`, or \
                           set `max_oracle_calls`";
            return Err(Error::invalid("iterations", problem));
        }
        let positive = [
            ("strong_monotonicity", self.strong_monotonicity),
            ("iterations", self.iterations.map(|iterations| iterations as f64)),
            ("tolerance", self.tolerance),
            ("lipschitz", self.lipschitz),
            ("distance", self.distance),
            ("max_oracle_calls", self.max_oracle_calls.map(|calls| calls as f64)),
            ("threads", self.threads.map(|threads| threads as f64)),
        ];
        positive
            .into_iter()
            .try_for_each(|(name, value)| value.map_or(Ok(()), |v| check_positive(name, v)))
    }
}
