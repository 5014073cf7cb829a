//! Takes tensor steps: expands F at a point, and states the subproblem there.

use super::chain::{self, Effort, Ending, SLIGHT, Solvers};
use super::interior::{BarrierStep, InteriorPoint};
use super::model::Model;
use super::search::{Best, Iterate, Search};
use super::subproblem::Subproblem;
use super::tangent::Tangent;
use super::{Accuracy, InnerCallback, Regulariser};
use crate::autodiff::{Expansion, Oracle, Origin, Products};
use crate::certificate::{Local, Tools};
use crate::error::Error;
use crate::linalg::vector::{distance, norm};
use crate::linalg::{Jacobian, LinearSolver, Resources};
use crate::problem::{Metric, Point, Problem};
use crate::sets::{Face, Geometry};
use crate::settings::Storage;

/// Where a derivative is infinite, it is taken this much inside the set.
const NUDGE: f64 = 1e-8;
/// A linear F is regular if a step is at most this many times as long as its residual, in scaled units.
const REGULAR: f64 = 1e4;
/// The accuracy of a solve of which only the length matters.
const ROUGH: f64 = 1e-2;
/// That of a direction of descent, where each digit takes products.
const KRYLOV: f64 = 3e-3;

/// A step to take from the point of the last expansion.
#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub regulariser: Regulariser<'a>,
    /// The highest derivative in the model, p − 1 for a full tensor step.
    pub degree: usize,
    pub accuracy: Accuracy,
    /// Measure with `Stepper::scale` and not with the Euclidean norm.
    pub scaled: bool,
    /// In that scale, the regulariser hardly acts on the multipliers.
    pub spares_multipliers: bool,
    /// The evaluated end of the last step, which is to be refined on the factor that it left.
    pub refine: Option<&'a Point>,
    pub effort: Effort,
    /// They stand for the derivatives where there is no matrix.
    pub products: Option<&'a Products<'a>>,
}

impl<'a> Request<'a> {
    /// The linear model, in scaled units.
    fn plain(at: &'a Point) -> Self {
        let regulariser = Regulariser { mu: SLIGHT, anchor: &at.x, m: 0.0, order: 2 };
        Self { accuracy: Accuracy::Inexact(0.0), scaled: true, ..Self::exact(regulariser) }
    }

    /// The tensor step of the theorems.
    pub fn exact(regulariser: Regulariser<'a>) -> Self {
        let degree = regulariser.order - 1;
        Self {
            regulariser,
            degree,
            accuracy: Accuracy::Exact,
            scaled: false,
            spares_multipliers: false,
            refine: None,
            effort: Effort::Full,
            products: None,
        }
    }
}

/// The working memory of tensor steps, which a repeated solve keeps.
#[derive(Default)]
pub(crate) struct Stepper {
    pub expansion: Expansion,
    /// The equilibration of the Jacobian.
    pub scale: Metric,
    /// Where products last gave it.
    probed: Vec<f64>,
    euclidean: Metric,
    /// What stands in for `scale` in a Euclidean step.
    balanced: Metric,
    /// The highest derivative that the last expansion has.
    degree: usize,
    /// Whether the certificate has put its own derivatives in their place.
    overwritten: bool,
    /// Whether the last step was measured with `scale`.
    was_scaled: bool,
    exact: bool,
    /// The stamp of a linear F's matrix that has proved regular, and so needs no slight μ.
    regular: Option<u64>,
    linear: LinearSolver,
    /// The memory of the subproblem, of argmin's state, and of the solvers.
    c: Vec<f64>,
    tangent: Tangent,
    points: Option<(Box<Iterate>, Box<Best>)>,
    solvers: Solvers,
}

impl Stepper {
    /// Prepares for a new solve.
    pub fn restart(&mut self, storage: Storage, resources: Resources) {
        self.expansion.restart(storage);
        (self.degree, self.exact, self.tangent.is_current) = (0, false, false);
        (self.linear.resources, self.linear.factorizations) = (resources, 0);
        self.limit_products(None);
    }

    /// Sets the products that matrix-free systems may take in all.
    pub fn limit_products(&mut self, allowance: Option<usize>) {
        (self.linear.krylov.allowance, self.linear.krylov.has_failed) = (allowance, false);
        self.probed.clear();
    }

    /// Drops all that a solve could learn from the last.
    pub fn forget(&mut self) {
        self.expansion.forget();
        self.linear.forget();
        self.scale.make_euclidean(0);
        (self.overwritten, self.regular, self.tangent.is_current) = (false, None, false);
        self.solvers.interior = InteriorPoint::default();
        self.points.iter_mut().for_each(|(_, best)| best.residual = 0.0);
    }

    pub fn linear(&self) -> &LinearSolver {
        &self.linear
    }

    /// Lends the memory of derivatives and factors to the certificate.
    pub fn lend<'a>(
        &'a mut self,
        oracle: Oracle<'a>,
        origin: Origin,
        takes_jacobians: bool,
    ) -> Tools<'a> {
        let is_usable = self.was_scaled && !self.overwritten && origin != Origin::Products;
        Tools {
            factored: self.tangent.factored(&self.scale).filter(|_| is_usable),
            local: Local::new(&mut self.expansion, oracle, origin),
            linear: &mut self.linear,
            takes_jacobians,
            overwritten: &mut self.overwritten,
        }
    }

    /// |DF|·x for x ≥ 0. Without a matrix, it is the guess that the scaling gives at no cost.
    pub fn estimate_sizes(&self, x: &[f64], sizes: &mut [f64]) {
        if self.expansion.jacobian.dim() > 0 {
            return self.expansion.jacobian.apply_abs(x, sizes);
        }
        let typical = self.scale.length(x) / (x.len() as f64).sqrt();
        sizes.iter_mut().zip(&self.scale.row).for_each(|(size, row)| *size = typical / row);
    }

    /// Whether the signs and zeros of the Jacobian allow it to be monotone.
    pub fn may_be_monotone(&self, set: &Geometry) -> bool {
        self.expansion.jacobian.may_be_monotone(|i| set.lower[i] < set.upper[i])
    }

    /// Whether a stored Jacobian has a null vector on the face of the last step.
    pub fn is_singular(&mut self, oracle: Oracle) -> bool {
        let mut tools = self.lend(oracle, Origin::Record, true);
        tools.factored.is_some_and(|last| tools.has_null_vector(last))
    }

    /// The Jacobian, and the solver for systems in it.
    pub fn parts<'a>(
        &'a mut self,
        products: Option<&'a Products>,
    ) -> (Jacobian<'a>, &'a mut LinearSolver) {
        self.tangent.is_current = false;
        (self.expansion.with(products), &mut self.linear)
    }

    /// Overwrites b with the solution of the Jacobian's system on `face`. False if that is singular.
    pub fn solve(&mut self, products: Option<&Products>, face: &Face, b: &mut [f64]) -> bool {
        let system =
            face.system(self.expansion.with(products), &self.scale.row, &self.scale.column);
        self.tangent.is_current = false;
        self.linear.load(&system, true);
        self.linear.solve(&system, b, if products.is_some() { KRYLOV } else { 0.0 })
    }

    /// The length of the correction h that the factor of the last step gives at its end. `None` on another face.
    pub fn simplified_correction(
        &mut self,
        products: Option<&Products>,
        end: &Point,
        h: &mut Vec<f64>,
    ) -> Option<f64> {
        let last = self.tangent.factored(&self.scale)?;
        let matrix = last.matrix.map_or(self.expansion.with(products), Jacobian::from);
        let system = last.face.system(matrix, &self.scale.row, &self.scale.column);
        let mut fixed = self.tangent.face.fixed.iter().zip(&end.v);
        fixed.all(|(&fixed, &v)| !fixed || v == 0.0).then_some(())?;
        h.clone_from(&end.v);
        h.resize(system.len(), 0.0);
        self.linear.solve(&system, h, ROUGH).then(|| self.scale.length(&h[..end.v.len()]))
    }

    /// Whether the derivatives are still those of the last [`expand`](Self::expand).
    pub fn is_intact(&self) -> bool {
        !self.overwritten
    }

    /// The highest derivative available: lower than asked for where one is infinite.
    pub fn degree(&self) -> usize {
        self.degree
    }

    /// The residual of the model at the last step, which the inner solve left over.
    pub fn leftover(&self) -> f64 {
        self.points.as_ref().map_or(0.0, |(_, best)| best.residual)
    }

    /// Whether the last step has solved F itself to rounding level, so that no other can do better.
    pub fn was_exact(&self) -> bool {
        self.exact
    }

    /// Whether each digit of a step has a price, since its systems are solved by iteration.
    pub fn iterates(&mut self) -> bool {
        self.linear.iterates_on(&self.expansion.jacobian)
    }

    /// Takes the derivatives at x up to `degree` ≥ 1.
    pub fn expand(&mut self, problem: Problem, x: &[f64], degree: usize) -> Result<(), Error> {
        self.expansion.expand(problem.oracle, x, degree)?;
        self.settle(problem, x, degree)
    }

    /// The same, unless F takes more than `limit` operations. Then gives their number.
    pub fn expand_within(
        &mut self,
        problem: Problem,
        x: &[f64],
        degree: usize,
        limit: usize,
    ) -> Result<Option<usize>, Error> {
        match self.expansion.expand_within(problem.oracle, x, degree, limit) {
            None => self.settle(problem, x, degree).map(|()| None),
            operations => Ok(operations),
        }
    }

    /// Lets `products` stand for those derivatives.
    pub fn expand_without_matrix(&mut self, products: &Products, degree: usize) {
        self.expansion.leave_to(products);
        self.renew(degree);
    }

    /// Takes the Jacobian alone, from a product for each column.
    pub fn gather(&mut self, products: &Products) {
        self.expansion.gather(products, || self.linear.resources.expired());
        self.renew(1);
    }

    fn renew(&mut self, degree: usize) {
        (self.overwritten, self.exact, self.tangent.is_current) = (false, false, false);
        self.degree = if self.expansion.is_linear() { 1 } else { degree };
    }

    /// Where a recorded slope is infinite, takes the Jacobian just inside the set.
    fn settle(&mut self, problem: Problem, x: &[f64], degree: usize) -> Result<(), Error> {
        self.renew(degree);
        if !self.expansion.jacobian.is_finite() {
            let mut inside = x.to_vec();
            problem.geometry.move_inside(&mut inside, NUDGE);
            self.expansion.expand(problem.oracle, &inside, degree)?;
            self.expansion.jacobian.drop_not_finite();
            self.degree = 1;
        }
        Ok(())
    }

    /// Fits `scale` to the last expansion; see [`Metric::equilibrate`] for `reach`.
    pub fn equilibrate(
        &mut self,
        set: &Geometry,
        products: Option<&Products>,
        at: &Point,
        reach: f64,
    ) {
        // A scaling from products is rough and dear, so it serves until x has changed by half.
        if products.is_some() {
            if reach.is_infinite()
                && !self.probed.is_empty()
                && 2.0 * distance(&at.x, &self.probed) <= norm(&at.x)
            {
                return;
            }
            self.probed.clone_from(&at.x);
        }
        self.scale.equilibrate(self.expansion.with(products), set, at, reach);
    }

    /// Writes the step's point and normal to `to`.
    pub fn step(
        &mut self,
        problem: Problem,
        from: &Point,
        request: Request,
        callback: Option<InnerCallback>,
        to: &mut Point,
    ) -> Ending {
        let Regulariser { mu, anchor, m, order } = request.regulariser;
        if order == 1 {
            let z = |i: usize| from.x[i] - (from.f[i] + mu * (from.x[i] - anchor[i])) / (m + mu);
            to.project(problem.geometry, z, |_| m + mu);
            return Ending::Solved;
        }
        if !request.scaled {
            self.euclidean.make_euclidean(from.x.len());
            // The stiffness of the longest step that the residual allows.
            let root = |value: f64| value.powf((order as f64).recip());
            let longest = root(from.residual) / root(request.regulariser.coefficient());
            let shift = mu + request.regulariser.stiffness(longest);
            self.balanced.balance_rows(
                self.expansion.with(request.products),
                problem.geometry,
                shift,
            );
        }
        let stamp = Some(self.expansion.jacobian.stamp())
            .filter(|&stamp| stamp != 0 && self.expansion.is_linear());
        let regular = self.regular.take().is_some_and(|regular| stamp == Some(regular));
        let (ending, exact, regular) =
            self.with_subproblem(problem, from, request, callback, |sub, search, solvers| {
                sub.model.anchored =
                    !(regular && request.accuracy != Accuracy::Exact && mu <= SLIGHT);
                let search = match request.refine {
                    Some(last) => chain::refine(sub, search, &mut solvers.segment, last),
                    None => chain::solve(sub, search, solvers, request.effort),
                };
                to.project(problem.geometry, |i| search.best.z[i], |i| sub.c[i]);
                let ending = chain::ending(sub, &search);
                let regular =
                    ending == Ending::Solved && search.current.length <= REGULAR * sub.initial;
                let exact = sub.is_whole() && search.is_nearly_solved() && search.best.goal == 0.0;
                (search, (ending, exact, regular))
            });
        (self.exact, self.regular) = (exact, stamp.filter(|_| regular));
        ending
    }

    /// Whether [`barrier_step`](Self::barrier_step) works on this set.
    pub fn has_barrier_steps(set: &Geometry) -> bool {
        InteriorPoint::stays_inside(set)
    }

    /// Writes the first iterate of an interior-point method on F itself, near the point of the last expansion.
    pub fn enter(&mut self, problem: Problem, from: &Point, to: &mut Point) {
        self.with_subproblem(problem, from, Request::plain(from), None, |sub, search, solvers| {
            (search, solvers.interior.enter(sub, to))
        });
    }

    /// Writes the next, given the expansion at the last, or the solution of the model if its face is known.
    pub fn barrier_step(
        &mut self,
        problem: Problem,
        from: &Point,
        evaluate: &mut dyn FnMut(&mut Point),
        to: &mut Point,
    ) -> BarrierStep {
        self.with_subproblem(
            problem,
            from,
            Request::plain(from),
            None,
            |sub, mut search, solvers| {
                sub.model.anchored = false;
                let status = solvers.interior.barrier_step(sub, &mut search.current, evaluate, to);
                if status != BarrierStep::Face {
                    return (search, status);
                }
                sub.move_to(&mut search, |_| ());
                search = chain::finish(sub, search, solvers);
                if chain::ending(sub, &search) != Ending::Solved {
                    return (search, BarrierStep::Inside);
                }
                to.place(problem.geometry, |i| search.best.z[i]);
                evaluate(to);
                (search, status)
            },
        )
    }

    /// Lends `act` the subproblem, and a search that is at its centre.
    fn with_subproblem<'w, R>(
        &mut self,
        problem: Problem,
        from: &Point,
        request: Request,
        callback: Option<InnerCallback<'w>>,
        act: impl FnOnce(&mut Subproblem, Search<'w>, &mut Solvers) -> (Search<'w>, R),
    ) -> R {
        self.was_scaled = request.scaled;
        let spared = request.spares_multipliers.then(|| self.scale.sparing_multipliers());
        let model = Model {
            problem,
            expansion: &mut self.expansion,
            products: request.products,
            metric: if request.scaled {
                spared.as_ref().unwrap_or(&self.scale)
            } else {
                &self.euclidean
            },
            centre: from,
            regulariser: request.regulariser,
            degree: request.degree.min(self.degree),
            anchored: true,
        };
        let mut sub = Subproblem {
            model,
            geometry: problem.geometry,
            scale: if request.scaled { &self.scale } else { &self.balanced },
            accuracy: request.accuracy,
            c: &mut self.c,
            tangent: &mut self.tangent,
            linear: &mut self.linear,
            initial: 0.0,
            radius: 0.0,
            least_length: 0.0,
        };
        let mut search = Search::with(self.points.take().unwrap_or_default(), callback);
        sub.start(&mut search);
        let (search, result) = act(&mut sub, search, &mut self.solvers);
        self.points = Some((search.current, search.best));
        result
    }
}
