//! The choices of a solve. None has to be made.

use std::time::Duration;

use crate::error::{Error, check_positive};
use crate::limits::MAX_ORDER;

/// The algorithm.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Restarted Halpern iteration that estimates every constant. Any order.
    #[default]
    Auto,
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
    pub(crate) tolerance: Option<f64>,
    pub(crate) method: Method,
    pub(crate) lipschitz: Option<f64>,
    pub(crate) distance: Option<f64>,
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
            order: 2,
            tolerance: None,
            method: Method::Auto,
            lipschitz: None,
            distance: None,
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
    /// The order p, from 1 to 6: each step uses F, DF, …, Dᵖ⁻¹F. The default is 2.
    pub fn order(self, order: usize) -> Self {
        Self { order, ..self }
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
        Self { method, ..self }
    }

    /// L, with ‖Dᵖ⁻¹F(x) − Dᵖ⁻¹F(y)‖ ≤ L‖x − y‖ on the set. [`Method::Auto`] does not use it.
    pub fn lipschitz(self, lipschitz: f64) -> Self {
        Self { lipschitz: Some(lipschitz), ..self }
    }

    /// D, with ‖x0 − x*‖ ≤ D for some solution x*. [`Method::Auto`] does not use it.
    pub fn distance(self, distance: f64) -> Self {
        Self { distance: Some(distance), ..self }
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

    /// The most threads for a large factorisation or a batch. They come from the current rayon
    /// pool, whose size is the default.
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
        let positive = [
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
