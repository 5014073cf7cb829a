//! argmin's state for a subproblem: the iterate, the best point and the counts.
//!
//! An iterate is a point z of Robinson's normal map: y = P(z) lies in the set and c(z − y) in its
//! normal cone, so every iterate comes with a certificate. Its cost is its residual.

use std::cell::Cell;
use std::collections::HashMap;
use std::ops::ControlFlow;
use std::sync::LazyLock;
use std::time::Duration;

use argmin::core::{Problem, State, TerminationReason, TerminationStatus};

/// A residual within this factor of the rounding level may be all rounding.
const NEARLY: f64 = 100.0;

#[derive(Default)]
pub(super) struct Iterate {
    pub z: Vec<f64>,
    pub y: Vec<f64>,
    pub h: Vec<f64>,
    pub normal: Vec<f64>,
    /// The model at y, and the shortest element of it plus N(y).
    pub value: Vec<f64>,
    pub v: Vec<f64>,
    /// ‖h‖ and ‖v‖.
    pub length: f64,
    pub residual: f64,
}

/// The iterate of least residual.
#[derive(Default)]
pub(super) struct Best {
    pub z: Vec<f64>,
    pub residual: f64,
    /// The residual that is asked for, and the rounding level, at this iterate.
    pub goal: f64,
    pub rounding: f64,
    pub iteration: u64,
}

/// What an observer sees of an inner iteration.
pub(crate) struct InnerIterate<'a> {
    /// A point whose projection is the best so far.
    pub z: &'a [f64],
    pub factorizations: usize,
}

/// Sees each inner iteration, and may stop the step.
pub(crate) type InnerCallback<'a> = &'a dyn Fn(InnerIterate) -> ControlFlow<()>;

#[derive(Default)]
pub(super) struct Search<'w> {
    /// Boxed, since argmin passes its state by value.
    pub current: Box<Iterate>,
    pub best: Box<Best>,
    /// The largest scaled component of Newton's steps so far.
    pub reach: f64,
    /// The iterations of the present solver, and their limit.
    iteration: u64,
    limit: u64,
    /// The factorisations of the whole solve.
    pub factorizations: usize,
    status: TerminationStatus,
    pub callback: Option<InnerCallback<'w>>,
    pub interrupted: Cell<bool>,
}

impl<'w> Search<'w> {
    pub fn with(
        (current, best): (Box<Iterate>, Box<Best>),
        callback: Option<InnerCallback<'w>>,
    ) -> Self {
        let (reach, iteration, limit, factorizations, status, interrupted) = Default::default();
        Self {
            current,
            best,
            reach,
            iteration,
            limit,
            factorizations,
            status,
            callback,
            interrupted,
        }
    }

    /// Hands the search to a solver, for at most `limit` iterations.
    pub fn resume(&mut self, limit: u64) {
        (self.iteration, self.limit, self.status) = (0, limit, TerminationStatus::NotTerminated);
    }

    pub fn is_solved(&self) -> bool {
        self.best.residual <= self.get_target_cost()
    }

    /// Whether the residual is so near rounding level that a lack of progress means success.
    pub fn is_nearly_solved(&self) -> bool {
        self.is_solved() || self.best.residual <= NEARLY * self.best.rounding
    }

    pub fn end(&mut self, reason: TerminationReason) {
        self.status = TerminationStatus::Terminated(reason);
    }
}

impl State for Search<'_> {
    type Param = Vec<f64>;
    type Float = f64;

    fn new() -> Self {
        Self::default()
    }

    /// The best point follows every evaluation, those within an iteration too.
    fn update(&mut self) {}

    fn get_param(&self) -> Option<&Vec<f64>> {
        Some(&self.current.z)
    }

    fn get_best_param(&self) -> Option<&Vec<f64>> {
        Some(&self.best.z)
    }

    fn get_max_iters(&self) -> u64 {
        self.limit
    }

    /// It follows the observers, which cannot change the state themselves.
    fn increment_iter(&mut self) {
        self.iteration += 1;
        if self.interrupted.get() {
            self.end(TerminationReason::Interrupt);
        }
    }

    fn get_iter(&self) -> u64 {
        self.iteration
    }

    fn get_cost(&self) -> f64 {
        self.current.residual
    }

    fn get_best_cost(&self) -> f64 {
        self.best.residual
    }

    fn get_target_cost(&self) -> f64 {
        self.best.goal.max(self.best.rounding)
    }

    fn func_counts<O>(&mut self, _: &Problem<O>) {}

    /// The counts are fields, since giving them names would allocate.
    fn get_func_counts(&self) -> &HashMap<String, u64> {
        static NONE: LazyLock<HashMap<String, u64>> = LazyLock::new(HashMap::new);
        &NONE
    }

    fn time(&mut self, _: Option<Duration>) -> &mut Self {
        self
    }

    fn get_time(&self) -> Option<Duration> {
        None
    }

    fn get_last_best_iter(&self) -> u64 {
        self.best.iteration
    }

    fn is_best(&self) -> bool {
        self.best.iteration == self.iteration
    }

    fn terminate_with(mut self, reason: TerminationReason) -> Self {
        self.end(reason);
        self
    }

    fn get_termination_status(&self) -> &TerminationStatus {
        &self.status
    }

    fn get_termination_reason(&self) -> Option<&TerminationReason> {
        match &self.status {
            TerminationStatus::Terminated(reason) => Some(reason),
            TerminationStatus::NotTerminated => None,
        }
    }
}
