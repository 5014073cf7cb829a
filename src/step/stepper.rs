//! Takes tensor steps: expands F at a point, and chains the solvers of the subproblem.

use super::continuation::Continuation;
use super::executor::InnerSolver;
use super::interior::InteriorPoint;
use super::model::Model;
use super::newton::Newton;
use super::projection::Extragradient;
use super::subproblem::{Buffers, Subproblem};
use super::{Accuracy, Regulariser};
use crate::autodiff::Expansion;
use crate::certificate::Tools;
use crate::error::Error;
use crate::linalg::{LinearSolver, Matrix, Resources};
use crate::problem::{Metric, Point, Problem};
use crate::sets::Face;
use crate::settings::Storage;

/// Where a derivative is infinite, it is taken this much inside the set.
const NUDGE: f64 = 1e-8;
/// The most iterations of each solver of the subproblem, and of any that factors a doubtful model.
const NEWTON: u64 = 30;
const INTERIOR: u64 = 120;
const CONTINUATION: u64 = 400;
const EXTRAGRADIENT: u64 = 100_000;
const DOUBTFUL: u64 = 30;
/// From this many variables on, a factorisation is dear.
const DEAR: usize = 2000;
/// An inexact step that has cut the model's residual by this factor is better finished from its own end.
const ENOUGH: f64 = 1e-6;

/// A step to take from the point of the last expansion.
#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub regulariser: Regulariser<'a>,
    /// The highest derivative in the model, p − 1 for a full tensor step.
    pub degree: usize,
    pub accuracy: Accuracy,
    /// Measure with `Stepper::scale` and not with the Euclidean norm.
    pub scaled: bool,
    /// Refine the last step by Newton's method alone, and do not start afresh.
    pub refine: bool,
    /// F is known not to be monotone, so the model may well have no solution.
    pub doubtful: bool,
}

impl<'a> Request<'a> {
    /// The tensor step of the theorems.
    pub fn exact(regulariser: Regulariser<'a>) -> Self {
        let degree = regulariser.order - 1;
        Self {
            regulariser,
            degree,
            accuracy: Accuracy::Exact,
            scaled: false,
            refine: false,
            doubtful: false,
        }
    }
}

/// The working memory of tensor steps, which a repeated solve keeps.
#[derive(Default)]
pub(crate) struct Stepper {
    pub expansion: Expansion,
    /// The equilibration of the Jacobian.
    pub scale: Metric,
    euclidean: Metric,
    /// What stands in for `scale` in a Euclidean step.
    balanced: Metric,
    /// The highest derivative that the last expansion has.
    degree: usize,
    /// Whether the certificate has put its own derivatives in their place.
    overwritten: bool,
    buffers: Buffers,
    interior: InteriorPoint,
}

impl Stepper {
    /// Prepares for a new solve.
    pub fn restart(&mut self, storage: Storage, resources: Resources) {
        self.expansion.restart(storage);
        self.degree = 0;
        (self.buffers.linear.resources, self.buffers.linear.factorizations) = (resources, 0);
    }

    pub fn linear(&self) -> &LinearSolver {
        &self.buffers.linear
    }

    /// Lends the memory of derivatives and factors to the certificate.
    pub fn lend(&mut self) -> Tools<'_> {
        let (expansion, linear) = (&mut self.expansion, &mut self.buffers.linear);
        Tools { expansion, linear, used: &mut self.overwritten }
    }

    /// The Jacobian, and the solver for systems in it.
    pub fn parts(&mut self) -> (&Matrix, &mut LinearSolver) {
        (&self.expansion.jacobian, &mut self.buffers.linear)
    }

    /// Overwrites b with the solution of the Jacobian's system on `face`. False if that is singular.
    pub fn solve(&mut self, face: &Face, b: &mut [f64]) -> bool {
        let system = face.system(&self.expansion.jacobian, &self.scale.row, &self.scale.column);
        self.buffers.linear.load(&system, true);
        self.buffers.linear.solve(&system, b, 0.0)
    }

    /// Whether the derivatives are still those of the last [`expand`](Self::expand).
    pub fn is_intact(&self) -> bool {
        !self.overwritten
    }

    /// The highest derivative available: lower than asked for where one is infinite.
    pub fn degree(&self) -> usize {
        self.degree
    }

    /// The shortest element of model + N at the last step, which the inner solve left over.
    pub fn leftover(&self) -> &[f64] {
        &self.buffers.best.v
    }

    /// Takes the derivatives at x up to `degree` ≥ 1.
    pub fn expand(&mut self, problem: Problem, x: &[f64], degree: usize) -> Result<(), Error> {
        self.expansion.expand(problem.oracle, x, degree)?;
        self.overwritten = false;
        self.degree = if self.expansion.is_linear() { 1 } else { degree };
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
    pub fn equilibrate(&mut self, problem: Problem, at: &Point, reach: f64) {
        self.scale.equilibrate(&self.expansion.jacobian, problem.geometry, at, reach);
    }

    /// Writes the step's point and normal to `to`. False if the subproblem was not solved, which
    /// happens when the model is not monotone; `to` is then the best point found.
    pub fn step(
        &mut self,
        problem: Problem,
        from: &Point,
        request: Request,
        to: &mut Point,
    ) -> bool {
        let Regulariser { mu, anchor, m, order } = request.regulariser;
        if order == 1 {
            let z = |i: usize| from.x[i] - (from.f[i] + mu * (from.x[i] - anchor[i])) / (m + mu);
            to.project(problem.geometry, z, |_| m + mu);
            return true;
        }
        if !request.scaled {
            self.euclidean.make_euclidean(from.x.len());
            // The stiffness of the longest step that the residual allows.
            let root = |value: f64| value.powf((order as f64).recip());
            let longest = root(from.residual) / root(request.regulariser.coefficient());
            let shift = mu + request.regulariser.stiffness(longest);
            self.balanced.balance_rows(&self.expansion.jacobian, problem.geometry, shift);
        }
        let model = Model {
            problem,
            expansion: &mut self.expansion,
            metric: if request.scaled { &self.scale } else { &self.euclidean },
            centre: from,
            regulariser: request.regulariser,
            degree: request.degree.min(self.degree),
        };
        let scale = if request.scaled { &self.scale } else { &self.balanced };
        let mut sub = Subproblem::new(model, scale, request.accuracy, &mut self.buffers);
        let solved = if request.refine {
            refine(&mut sub, to)
        } else {
            solve(&mut sub, &mut self.interior, request.doubtful)
        };
        let Buffers { best, c, .. } = &self.buffers;
        to.project(problem.geometry, |i| best.z[i], |i| c[i]);
        solved
    }
}

fn refine(sub: &mut Subproblem, last: &Point) -> bool {
    let Buffers { current, c, .. } = &mut *sub.at;
    (0..c.len()).for_each(|i| current.z[i] = last.x[i] + last.normal[i] / c[i]);
    sub.evaluate().is_finite() && (Newton::new(1).run(sub, NEWTON) || sub.is_nearly_solved())
}

fn solve(sub: &mut Subproblem, interior: &mut InteriorPoint, doubtful: bool) -> bool {
    let limit = |most: u64| if doubtful { most.min(DOUBTFUL) } else { most };
    if sub.initial == 0.0 {
        return true;
    }
    // Where a factorisation is dear, the active set of a linear model must settle quickly.
    let patience = if sub.dim() < DEAR || sub.radius.is_finite() { 2 } else { 0 };
    if Newton::new(patience).run(sub, NEWTON) || sub.is_nearly_solved() {
        return true;
    }
    if sub.model.degree > 1 && !sub.at.current.value.iter().all(|v| v.is_finite()) {
        // A higher derivative is infinite here, so this step does without it.
        sub.model.degree = 1;
        sub.at.current.z.copy_from_slice(&sub.at.best.z);
        sub.evaluate();
        return solve(sub, interior, doubtful);
    }
    if InteriorPoint::supports(sub.geometry) {
        interior.start(sub);
        interior.run(sub, limit(INTERIOR));
    }
    let enough = |sub: &Subproblem| {
        sub.is_nearly_solved()
            || sub.accuracy == Accuracy::Inexact && sub.at.best.residual <= ENOUGH * sub.initial
    };
    if !enough(sub) {
        sub.return_to_start();
        Continuation::new(sub).run(sub, limit(CONTINUATION));
    }
    if !enough(sub) && sub.geometry.blocks.iter().any(|block| block.is_custom()) {
        sub.return_to_start();
        Extragradient::new(sub).run(sub, EXTRAGRADIENT);
    }
    enough(sub)
}
