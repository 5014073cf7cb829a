//! The weights of tolls and lengths in the cost of a link.

use super::Error;
use super::syntax::{DISTANCE_FACTOR, Metadata, TOLL_FACTOR};

/// The time that a unit of toll and a unit of length are worth. A factor that is not set is 0.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Factors {
    pub toll: Option<f64>,
    pub distance: Option<f64>,
}

impl Factors {
    /// Takes each factor that is not set from whichever file states it.
    pub(super) fn or_stated(self, network: &Metadata, trips: &Metadata) -> Result<Self, Error> {
        let choose = |given: Option<f64>, key: &str, flag: &str| {
            if given.is_some() {
                return Ok(given);
            }
            let stated = |metadata: &Metadata| {
                metadata.get(key).map(|value| value.amount(&format!("<{key}>"))).transpose()
            };
            match (stated(network)?, stated(trips)?) {
                (Some(first), Some(second)) if first != second => Err(trips[key].error(format!(
                    "<{key}> is {second}, but {first} in the network file: remove one, or give {flag}"
                ))),
                (first, second) => Ok(first.or(second)),
            }
        };
        Ok(Self {
            toll: choose(self.toll, TOLL_FACTOR, "--toll-factor")?,
            distance: choose(self.distance, DISTANCE_FACTOR, "--distance-factor")?,
        })
    }
}
