//! The choices of a solve. None has to be made.

mod method;
mod storage;

use std::time::Duration;

pub use method::Method;
pub use storage::Storage;

use crate::error::Error;
use crate::limits::MAX_ORDER;
use crate::validate::{check_order, check_positive};

const DEFAULT_ORDER: usize = 2;

/// The settings of a solve, which validates them.
///
/// ```
/// use halpern::prelude::*;
/// use std::time::Duration;
///
/// let settings = Settings::default().order(3).tolerance(1e-10).time_limit(Duration::from_secs(5));
/// let f = Affine::new(DMatrix::identity(1, 1), DVector::from_element(1, -2.0))?;
/// assert!(solve(&f, &Whole::new(1), &[0.0], &settings)?.residual <= 1e-10);
/// # Ok::<(), halpern::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Settings {
    pub(crate) order: usize,
    /// Whether the user chose the order, which otherwise follows the method.
    order_is_set: bool,
    pub(crate) tolerance: Option<f64>,
    pub(crate) residual_only: bool,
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
            residual_only: false,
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

    /// Succeed once `residual` ≤ `tolerance`, unless it is small only because F fades there.
    ///
    /// By default each component of the residual is compared with the size of the terms of its
    /// own row of F, so that the units of F and x do not matter.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// Succeed as soon as `residual` meets the [`tolerance`](Self::tolerance), which must be set, as PATH and PETSc
    /// do. This suits work in real time.
    ///
    /// Nothing then tells a root from an asymptote, or a minimum from a saddle, and there is no
    /// [`error_estimate`](crate::Solution::error_estimate).
    pub fn residual_only(self) -> Self {
        Self { residual_only: true, ..self }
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

    /// The most threads for a large factorisation or a batch. No more are used than the current
    /// rayon pool has, which is also the default.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// How the Jacobian is stored. The default is [`Storage::Auto`].
    pub fn storage(self, storage: Storage) -> Self {
        Self { storage, ..self }
    }

    /// The most bytes for a sparse factor. A system whose factor would be larger is solved by a
    /// preconditioned Krylov method. It also bounds the record of an F with dense intermediates. The default is 4 GiB.
    pub fn factor_memory(self, bytes: usize) -> Self {
        Self { factor_memory: bytes, ..self }
    }

    /// Whether no Jacobian is to be taken, whatever it costs.
    pub(crate) fn is_matrix_free(&self) -> bool {
        self.order == 1 || self.storage == Storage::MatrixFree
    }

    pub(crate) fn call_limit(&self) -> usize {
        let few = self.method == Method::Auto && self.order > 1;
        self.max_oracle_calls.unwrap_or(if few { 10_000 } else { 1_000_000 })
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        check_order(self.order, MAX_ORDER)?;
        self.method.check_order(self.order)?;
        if self.method == Method::Auto && self.iterations.is_some() {
            let problem = "is set, but `Method::Auto` has no schedule; choose another `method`, or \
                           set `max_oracle_calls`";
            return Err(Error::invalid("iterations", problem));
        }
        if self.residual_only && self.tolerance.is_none() {
            let problem = "is set, but there is no `tolerance` for the residual to meet; set one";
            return Err(Error::invalid("residual_only", problem));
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
