//! The algorithms by name, and the orders at which each runs.

use std::ops::RangeInclusive;
use std::str::FromStr;

use crate::error::Error;
use crate::limits::MAX_ORDER;

/// The algorithm.
///
/// Every method but `Auto` has two forms. Given [`lipschitz`](crate::Settings::lipschitz),
/// [`distance`](crate::Settings::distance) and either [`tolerance`](crate::Settings::tolerance) or
/// [`iterations`](crate::Settings::iterations), it follows the [`Schedule`](crate::Schedule) of its theorem.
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
    /// Adaptive tensor steps with a Halpern safeguard, at any order. From order 2 on it also has strategies
    /// for an F that is not monotone.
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

const NAMES: [(&str, Method); 10] = [
    ("auto", Method::Auto),
    ("extragradient", Method::Extragradient),
    ("npe", Method::Npe),
    ("restarted-npe", Method::RestartedNpe),
    ("proximal-point", Method::ProximalPoint),
    ("atm", Method::Atm),
    ("halpern-npe", Method::HalpernNpe),
    ("halpern-atm", Method::HalpernAtm),
    ("halpern-triple-loop", Method::HalpernTripleLoop),
    ("accelerated-halpern", Method::AcceleratedHalpern),
];

/// Reads the name of a variant, in any case and with any hyphens or underscores.
///
/// ```
/// assert_eq!("halpern-npe".parse::<halpern::Method>()?, halpern::Method::HalpernNpe);
/// # Ok::<(), halpern::Error>(())
/// ```
impl FromStr for Method {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let letters = |name: &str| name.replace(['-', '_'], "").to_lowercase();
        let found = NAMES.iter().find(|named| letters(named.0) == letters(text));
        found.map(|named| named.1).ok_or_else(|| {
            let names = NAMES.map(|named| named.0).join(", ");
            Error::invalid("method", format!("is {text:?}, but must be one of {names}"))
        })
    }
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

    pub(super) fn check_order(self, order: usize) -> Result<(), Error> {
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
