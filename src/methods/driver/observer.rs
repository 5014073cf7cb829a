//! Shows iterations to the callback and in the table of `verbose`.

use std::ops::ControlFlow::{self, Continue};
use std::time::{Duration, Instant};

use super::table;
use crate::problem::Point;
use crate::solution::{Counts, Event, Iteration, Progress};

/// Work between two iterations is shown once it has taken this long, and then at most once in each interval.
const LONG: Duration = Duration::from_millis(500);
const INTERVAL: Duration = Duration::from_millis(50);

pub(crate) type Callback<'a> = &'a mut dyn FnMut(&Progress) -> ControlFlow<()>;

pub(super) struct Observer<'a> {
    pub callback: Option<Callback<'a>>,
    pub verbose: bool,
    /// How many leading variables are the user's own; multipliers follow them.
    pub variables: usize,
    pub started: Instant,
}

impl Observer<'_> {
    fn is_present(&self) -> bool {
        self.verbose || self.callback.is_some()
    }

    /// Shows an iteration. `row` is its place in the history, if it has one, and whether it is the last.
    pub fn show(
        &mut self,
        iteration: Iteration,
        point: &Point,
        row: Option<(usize, bool)>,
    ) -> ControlFlow<()> {
        if !self.is_present() {
            return Continue(());
        }
        let (x, elapsed) = (&point.x[..self.variables], self.started.elapsed());
        let progress = Progress { iteration, x, elapsed };
        match row {
            Some((index, last)) if self.verbose => table::print(index, &progress, last),
            None if self.verbose => table::print_inner(&progress),
            _ => {}
        }
        self.callback.as_mut().map_or(Continue(()), |callback| callback(&progress))
    }
}

/// Reports [`Event::Inner`] during a long step or stopping test, so that the callback can end it.
pub(super) struct Ticker<'o, 'a> {
    observer: &'o mut Observer<'a>,
    due: Option<Instant>,
    pub has_stopped: bool,
}

impl<'o, 'a> Ticker<'o, 'a> {
    pub fn new(observer: &'o mut Observer<'a>) -> Self {
        let due = observer.is_present().then(|| Instant::now() + LONG);
        Self { observer, due, has_stopped: false }
    }

    pub fn is_observed(&self) -> bool {
        self.due.is_some()
    }

    pub fn is_due(&self) -> bool {
        self.due.is_some_and(|due| Instant::now() >= due)
    }

    pub fn show(&mut self, point: &Point, step_length: f64, counts: Counts) -> ControlFlow<()> {
        let (event, residual) = (Event::Inner, point.residual);
        let flow =
            self.observer.show(Iteration { event, residual, step_length, counts }, point, None);
        (self.due, self.has_stopped) = (Some(Instant::now() + INTERVAL), flow.is_break());
        flow
    }
}
