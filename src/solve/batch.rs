//! Many independent solves, in parallel.

use rayon::ThreadPoolBuilder;
use rayon::prelude::*;

use crate::{ConvexSet, Error, Operator, Settings, Solution, solve};

/// Solves one problem for each item, in parallel. `problem` gives its operator, set and start.
///
/// The results are in the order of the items, and are bit for bit those of a loop over [`solve`].
/// One that fails does not stop the others. The limits of `settings` hold for each solve, and
/// [`Settings::threads`] for the batch as a whole.
///
/// ```
/// use halpern::prelude::*;
///
/// #[operator]
/// fn cubic<D: Number>(x: &[D], f: &mut [D], target: f64) {
///     f[0] = x[0].powi(3) - target;
/// }
///
/// let problem = |&target: &f64| (Cubic { target }, Whole::new(1), [1.0]);
/// let roots = solve_batch(&[1.0, 8.0, 27.0], problem, &Settings::default());
/// assert!((roots[2].as_ref().unwrap().x[0] - 3.0).abs() < 1e-9);
/// ```
pub fn solve_batch<'a, T: Sync, F: Operator, S: ConvexSet, X: AsRef<[f64]>>(
    items: &'a [T],
    problem: impl Fn(&'a T) -> (F, S, X) + Sync,
    settings: &Settings,
) -> Vec<Result<Solution, Error>> {
    // Each solve starts afresh: a kept factor would tie its result to the order of the work.
    let one = |item| {
        let (operator, set, x0) = problem(item);
        solve(&operator, &set, x0.as_ref(), settings)
    };
    let in_turn = || items.iter().map(one).collect();
    let in_parallel = || items.par_iter().map(one).collect();
    match settings.threads {
        Some(0 | 1) => in_turn(),
        // A smaller pool also confines the threads of large factorisations within the solves.
        Some(threads) if threads < rayon::current_num_threads() => {
            let pool = ThreadPoolBuilder::new().num_threads(threads).build();
            pool.map_or_else(|_| in_turn(), |pool| pool.install(in_parallel))
        }
        _ => in_parallel(),
    }
}
