//! The progress table of `verbose`.

use std::io::Write;

use crate::solution::{Iteration, Progress};

/// Prints row `index` on stderr, under a heading if it is the first. A long run is thinned to the
/// indices with two significant digits, and the `last`.
pub(super) fn print(index: usize, progress: &Progress, last: bool) {
    let spacing = 10usize.pow(index.max(10).ilog10() - 1);
    if last || index.is_multiple_of(spacing) {
        // A closed stderr must not end the solve.
        let _ = writeln!(std::io::stderr(), "{}", row(index, progress));
    }
}

/// Prints an inner iteration, which has no index.
pub(super) fn print_inner(progress: &Progress) {
    let _ = writeln!(std::io::stderr(), "{:7}{}", "", &row(1, progress)[7..]);
}

fn row(index: usize, progress: &Progress) -> String {
    const HEADING: &str =
        "   iter  event       residual        step    calls    evals  factors     seconds\n";
    let Iteration { event, residual, step_length: step, counts } = progress.iteration;
    format!(
        "{}{index:>7}  {event:<8}  {residual:>10.3e}  {step:>10.3e}  {:>7}  {:>7}  {:>7}  {:>10.6}",
        if index == 0 { HEADING } else { "" },
        counts.oracle_calls,
        counts.evaluations,
        counts.factorizations,
        progress.elapsed.as_secs_f64(),
    )
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::solution::{Counts, Event};

    #[test]
    fn columns_are_aligned() {
        let line = |index, event, residual, oracle_calls| {
            let counts = Counts { oracle_calls, ..Counts::default() };
            let iteration = Iteration { event, residual, step_length: 1e-100, counts };
            row(index, &Progress { iteration, x: &[], elapsed: Duration::from_secs(100) })
        };
        let first = line(0, Event::Start, 2.5e7, 0);
        let last = line(990_000, Event::Rejected, f64::INFINITY, 999_999);
        let widths: Vec<usize> = first.lines().chain(last.lines()).map(str::len).collect();
        assert_eq!(widths, [widths[0]; 3]);
    }
}
