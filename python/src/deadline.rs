//! The time limit, for differences that make up one value of the operator.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use crate::raised::lock;

/// A limit and the start of its clock, which is the first question. So it never passes before the solver's own.
#[derive(Default)]
pub struct Deadline(Mutex<Option<(Duration, Option<Instant>)>>);

impl Deadline {
    pub fn set(&self, limit: Option<Duration>) {
        *lock(&self.0) = limit.map(|limit| (limit, None));
    }

    pub fn has_passed(&self) -> bool {
        let Some((limit, started)) = &mut *lock(&self.0) else { return false };
        started.get_or_insert_with(Instant::now).elapsed() >= *limit
    }
}
