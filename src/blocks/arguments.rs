//! From a user's operator, set and point to what the solver's parts take.

use crate::autodiff::{Function, Oracle};
use crate::linalg::vector::{all_finite, distance, norm};
use crate::problem::{Point, Problem};
use crate::sets::Geometry;
use crate::solve::check_problem;
use crate::{ConvexSet, Error};

/// A point counts as in the set if its projection moves it by at most this fraction of its norm.
const OUTSIDE: f64 = 1e-9;

/// Checks the arguments, and hands the problem and the evaluated x to `act`.
pub(super) fn at_point<R>(
    function: &dyn Function,
    set: &dyn ConvexSet,
    x: &[f64],
    act: &dyn Fn(Problem, &Point) -> Result<R, Error>,
) -> Result<R, Error> {
    check_problem(Oracle(function), set, "x", x)?;
    without_constraints(set, |set| {
        let problem = Problem { oracle: Oracle(function), geometry: &Geometry::new(set) };
        let mut point = Point::new(x.len());
        point.place(problem.geometry, |i| x[i]);
        let moved = distance(&point.x, x);
        if moved.is_nan() || moved > OUTSIDE * norm(x) {
            let problem =
                format!("lies {moved:.3e} from the set, but must be in it; project it first");
            return Err(Error::invalid("x", problem));
        }
        point.evaluate(problem);
        if !all_finite(&point.f) {
            return Err(Error::not_finite(&point.x, &point.f));
        }
        act(problem, &point)
    })
}

/// Hands `act` the set, or only its projection if it has constraints.
pub(super) fn without_constraints<R>(
    set: &dyn ConvexSet,
    act: impl FnOnce(&dyn ConvexSet) -> R,
) -> R {
    struct Projection<'a>(&'a dyn ConvexSet);

    impl ConvexSet for Projection<'_> {
        fn dim(&self) -> usize {
            self.0.dim()
        }

        fn project(&self, x: &mut [f64]) {
            self.0.project(x);
        }
    }

    if Geometry::new(set).constraints.is_empty() { act(set) } else { act(&Projection(set)) }
}
