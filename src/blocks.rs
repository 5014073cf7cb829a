//! The building blocks of the methods, for those who study or extend them.
//!
//! N(x) is the normal cone of the set at x. A set with constraints is used here through its
//! projection, which solves a problem of its own, and not through multipliers.

use nalgebra::DVector;

use crate::autodiff::{Function, Oracle};
use crate::error::{Reason, check_positive};
use crate::linalg::Resources;
use crate::linalg::vector::{distance, first_not_finite, norm};
use crate::sets::Geometry;
use crate::solve::check_problem;
use crate::step::{Point, Problem, Regulariser, Request, Stepper};
use crate::{Affine, ConvexSet, Error, Operator, Settings, Solution, solve};

/// A point counts as in the set if its projection moves it by at most this fraction of its norm.
const OUTSIDE: f64 = 1e-9;
/// The length, relative to x, of the step that probes the normal cone of a set by its projection.
const PROBE: f64 = 1e-7;

/// The result of [`tensor_step`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TensorStep {
    /// The new point, which lies in the set.
    pub y: DVector<f64>,
    /// The shortest known element of F(y) + N(y).
    pub certificate: DVector<f64>,
    /// A bound on dist(0, F(y) + N(y)); infinite if F is not finite at y.
    pub residual: f64,
}

/// The tensor step of order p from x: with h = y − x, the y for which
/// 0 ∈ Σ DᵏF(x)\[h\]ᵏ/k! + (M/p!)‖h‖ᵖ⁻¹h + N(y), over k from 0 to p − 1.
///
/// M is `regularization`. If F is monotone and M ≥ pL, so is this model, and y is unique. A
/// derivative that is infinite at x is left out, or taken just inside the set.
///
/// ```
/// use halpern::{blocks::tensor_step, prelude::*};
///
/// #[operator]
/// fn growth<D: Number>(x: &[D], f: &mut [D]) {
///     f[0] = x[0].exp() - 3.0;
/// }
///
/// // −2 + h + h² = 0.
/// let step = tensor_step(&Growth, &Whole::new(1), &[0.0], 2, 2.0)?;
/// assert!((step.y[0] - 1.0).abs() < 1e-14);
/// # Ok::<(), halpern::Error>(())
/// ```
///
/// # Errors
/// [`Error::InvalidInput`] for an invalid argument, an x outside the set or a model that could not be
/// solved, and [`Error::NotFinite`] if F(x) is not finite.
pub fn tensor_step(
    operator: &impl Operator,
    set: &dyn ConvexSet,
    x: &[f64],
    order: usize,
    regularization: f64,
) -> Result<TensorStep, Error> {
    let settings = Settings::default().order(order);
    settings.validate()?;
    check_positive("regularization", regularization)?;
    at_point(operator, set, x, &|problem, from| {
        let (mut stepper, mut to) = (Stepper::default(), Point::new(x.len()));
        let resources = Resources { threads: None, memory: settings.factor_memory, deadline: None };
        stepper.restart(settings.storage, resources);
        if order > 1 {
            stepper.expand(problem, &from.x, order - 1)?;
        }
        let regulariser = Regulariser { mu: 0.0, anchor: &from.x, m: regularization, order };
        if !stepper.step(problem, from, Request::exact(regulariser), &mut to) {
            let problem = format!(
                "is {regularization}, for which the model could not be solved; raise it to at least \
                 {order} times the Lipschitz constant, and check that F is monotone"
            );
            return Err(Error::invalid("regularization", problem));
        }
        to.evaluate(problem);
        Ok(TensorStep { y: to.x.into(), certificate: to.v.into(), residual: to.residual })
    })
}

/// A point within `accuracy` of the resolvent P_η(x), the y with 0 ∈ F(y) + (y − x)/η + N(y).
///
/// η is `step`, and x may lie outside the set. The accuracy is certified if F is monotone.
///
/// ```
/// use halpern::{blocks::resolvent, prelude::*};
///
/// #[operator]
/// fn cube<D: Number>(x: &[D], f: &mut [D]) {
///     f[0] = x[0].powi(3);
/// }
///
/// let y = resolvent(&Cube, &Whole::new(1), &[6.0], 0.5, 1e-10)?;
/// assert!((y[0] - 2.0).abs() <= 1e-10);
/// # Ok::<(), halpern::Error>(())
/// ```
///
/// # Errors
/// Those of [`solve`] for that inclusion, with the tolerance `accuracy`/η.
pub fn resolvent(
    operator: &impl Operator,
    set: &dyn ConvexSet,
    x: &[f64],
    step: f64,
    accuracy: f64,
) -> Result<DVector<f64>, Error> {
    check_positive("accuracy", accuracy)?;
    resolve(operator, set, x, step, &Settings::default().tolerance(accuracy / step))
}

/// The proximal residual ‖x − P_η(x)‖/η, where η is `step`. The resolvent is found to about the
/// rounding error of x.
///
/// ```
/// use halpern::{blocks::proximal_residual, prelude::*};
///
/// let identity = Affine::new(DMatrix::identity(1, 1), DVector::zeros(1))?;
/// let residual = proximal_residual(&identity, &Whole::new(1), &[8.0], 3.0)?;
/// assert!((residual - 2.0).abs() < 1e-12);
/// # Ok::<(), halpern::Error>(())
/// ```
///
/// # Errors
/// Those of [`resolvent`].
pub fn proximal_residual(
    operator: &impl Operator,
    set: &dyn ConvexSet,
    x: &[f64],
    step: f64,
) -> Result<f64, Error> {
    let y = resolve(operator, set, x, step, &Settings::default())?;
    Ok(distance(x, y.as_slice()) / step)
}

/// The tangent residual dist(0, F(x) + N(x)).
///
/// It is exact on boxes, simplices, balls, cones and their products. On any other set it is the
/// quotient ‖x − Proj(x − tF(x))‖/t for a small t, which errs by about 10⁻⁷‖F(x)‖.
///
/// ```
/// use halpern::{blocks::tangent_residual, prelude::*};
///
/// // The bound absorbs the first component of F.
/// let f = Affine::new(DMatrix::zeros(2, 2), DVector::from_vec(vec![5.0, -2.0]))?;
/// assert_eq!(tangent_residual(&f, &Bounds::nonnegative(2), &[0.0, 0.0])?, 2.0);
/// # Ok::<(), halpern::Error>(())
/// ```
///
/// # Errors
/// [`Error::InvalidInput`] if x is not a point of the set, and [`Error::NotFinite`] if F(x) is not
/// finite.
pub fn tangent_residual(
    operator: &impl Operator,
    set: &dyn ConvexSet,
    x: &[f64],
) -> Result<f64, Error> {
    at_point(operator, set, x, &|problem, at| {
        let size = Some(norm(&at.x)).filter(|&size| size > 0.0).unwrap_or(1.0);
        let t = PROBE * size / norm(&at.f).max(f64::MIN_POSITIVE.sqrt());
        let mut probe = Point::new(x.len());
        probe.project(problem.geometry, |i| at.x[i] - t * at.f[i], |_| t.recip());
        problem.geometry.residual(&at.x, &at.f, &probe.normal, &mut probe.v);
        Ok(norm(&probe.v))
    })
}

/// The gap, the greatest ⟨F(x), x − y⟩ over y in the set. It is at most the tangent residual times
/// the diameter, and may be infinite if the set is unbounded.
///
/// ```
/// use halpern::{blocks::gap, prelude::*};
///
/// let costs = Affine::new(DMatrix::zeros(2, 2), DVector::from_vec(vec![1.0, 3.0]))?;
/// assert_eq!(gap(&costs, &Simplex::new(2, 1.0)?, &[0.5, 0.5])?, 1.0);
/// # Ok::<(), halpern::Error>(())
/// ```
///
/// # Errors
/// Those of [`tangent_residual`]. Where the gap has no closed form, also those of [`solve`] for the
/// least ⟨F(x), y⟩.
pub fn gap(operator: &impl Operator, set: &dyn ConvexSet, x: &[f64]) -> Result<f64, Error> {
    at_point(operator, set, x, &|problem, at| {
        if let Some(gap) = problem.geometry.gap(&at.x, &at.f) {
            return Ok(gap.max(0.0));
        }
        let constant = Affine::sparse(&[], DVector::from_column_slice(&at.f))?;
        match solve(&constant, set, &at.x, &Settings::default()) {
            Ok(y) => Ok((0..x.len()).map(|i| at.f[i] * (at.x[i] - y.x[i])).sum::<f64>().max(0.0)),
            Err(Error::NoSolution { infeasible: false, .. }) => Ok(f64::INFINITY),
            Err(error) => Err(error),
        }
    })
}

/// Runs the method of `settings` for T = `iterations`, or until the stopping test passes.
///
/// Unlike [`solve`], this returns `Ok` whatever residual is reached. After a theorem's schedule the
/// point is the one that the theorem speaks of: the last resolvent, or the average for a method with a
/// bound on the gap. Its `residual` is certified as always.
///
/// ```
/// use halpern::{blocks::iterate, prelude::*};
///
/// #[operator]
/// fn wave<D: Number>(x: &[D], f: &mut [D]) {
///     f[0] = x[0] - x[0].sin() - 1.0;
/// }
///
/// let settings = Settings::default().method(Method::HalpernNpe).lipschitz(1.0).distance(2.0);
/// let reached = iterate(&Wave, &Whole::new(1), &[0.0], &settings, 16)?;
/// assert!(reached.residual <= reached.schedule.unwrap().bound);
/// # Ok::<(), halpern::Error>(())
/// ```
///
/// # Errors
/// Those of [`solve`], but for the end of the iterations.
pub fn iterate(
    operator: &impl Operator,
    set: &dyn ConvexSet,
    x0: &[f64],
    settings: &Settings,
    iterations: usize,
) -> Result<Solution, Error> {
    match solve(operator, set, x0, &settings.clone().iterations(iterations)) {
        Err(Error::Unfinished { reason: Reason::Iterations, best }) => Ok(*best),
        result => result,
    }
}

fn resolve(
    operator: &impl Operator,
    set: &dyn ConvexSet,
    x: &[f64],
    step: f64,
    settings: &Settings,
) -> Result<DVector<f64>, Error> {
    check_positive("step", step)?;
    check_problem(Oracle(operator), set, "x", x)?;
    let pull = Pull { centre: x, step };
    Ok(without_constraints(set, |set| solve(&operator.plus(pull), set, x, settings))?.x)
}

/// y ↦ (y − centre)/step, with the difference taken first so that a short step keeps its digits.
struct Pull<'a> {
    centre: &'a [f64],
    step: f64,
}

impl Operator for Pull<'_> {
    fn eval<D: crate::Number>(&self, y: &[D], f: &mut [D]) {
        (0..y.len()).for_each(|i| f[i] = (y[i] - self.centre[i]) / self.step);
    }
}

/// Checks the arguments, and hands the problem and the evaluated x to `act`.
fn at_point<R>(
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
        match first_not_finite(&point.f) {
            Some(component) => {
                Err(Error::NotFinite { component, point: point.x.into(), best: None })
            }
            None => act(problem, &point),
        }
    })
}

/// Hands `act` the set, or only its projection if it has constraints.
fn without_constraints<R>(set: &dyn ConvexSet, act: impl FnOnce(&dyn ConvexSet) -> R) -> R {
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
