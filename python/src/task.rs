//! Makes the operator of a problem from its function, and solves it.

use std::ops::ControlFlow;
use std::time::Duration;

use halpern::internal::{Gradients, enclosure};
use halpern::{
    BlackBox, Error, GameGradient, Gradient, Joint, Objective, Parametric, Product, Progress,
};
use halpern::{SaddleGradient, Solution, Solver, Whole};
use pyo3::prelude::*;

use crate::function::{Form, Function};
use crate::opaque::Opaque;
use crate::sets::Set;

/// From this many variables or operations on, one iteration may take a good part of a second.
const MANY_VARIABLES: usize = 1500;
const MANY_OPERATIONS: usize = 1 << 20;

/// What the function is.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Operator,
    Cost,
    Payoff,
    Game,
}

pub struct Task {
    pub kind: Kind,
    pub function: Function,
    /// The gradient of a cost, where the user gives it.
    pub gradient: Option<Function>,
    /// The number of variables of each side or player.
    pub parts: Vec<usize>,
    pub set: Set,
    pub time_limit: Option<Duration>,
}

type Watcher<'a> = &'a mut dyn FnMut(&Progress) -> ControlFlow<()>;

impl Task {
    fn functions(&self) -> impl Iterator<Item = &Function> {
        std::iter::once(&self.function).chain(&self.gradient).chain(&self.set.functions)
    }

    pub fn has_raised(&self) -> bool {
        self.functions().any(|function| function.0.raised.is_set())
    }

    /// The exception of a user's function, which all then forget.
    pub fn take_raised(&self) -> PyResult<()> {
        let all = Vec::from_iter(self.functions().map(|function| function.0.raised.take()));
        all.into_iter().collect()
    }

    /// Sets the time that the differences of a solve may take.
    pub fn limit_time(&self, limit: Option<Duration>) {
        self.functions().for_each(|function| function.0.deadline.set(limit));
    }

    pub fn is_traced(&self) -> bool {
        self.functions().all(|function| function.latest().is_some())
    }

    /// Whether it may spend long without a word to Python or to its watcher.
    pub fn is_large(&self) -> bool {
        let length: usize =
            self.functions().filter_map(|function| Some(function.latest()?.length)).sum();
        self.is_traced()
            && (self.set.set.dim() + self.set.rows > MANY_VARIABLES || length > MANY_OPERATIONS)
    }

    pub fn solve(
        &self,
        solver: &mut Solver,
        x0: &[f64],
        theta: &[f64],
        watch: Watcher,
    ) -> Result<Solution, Error> {
        let (function, set) = (&self.function, &self.set.set);
        if let Form::Opaque(opaque) = &function.0.form {
            return self.solve_opaque(opaque, solver, x0, theta, watch);
        }
        match self.kind {
            // A single graph gives the solver its linear part.
            Kind::Operator => match function.latest().filter(|branch| !branch.has_guards()) {
                Some(branch) if theta.is_empty() => {
                    solver.solve_with_callback(&branch.graph, set, x0, watch)
                }
                Some(branch) => solver.solve_with_callback(&branch.graph.at(theta), set, x0, watch),
                None => solver.solve_with_callback(&function.at(theta), set, x0, watch),
            },
            Kind::Cost => {
                let cost = |x: &[f64]| Objective::value(function, x);
                solver.minimize_with_callback(cost, &Gradient::new(function), set, x0, watch)
            }
            Kind::Payoff => {
                let operator = SaddleGradient::new(function, self.parts[0], self.parts[1]);
                solver.solve_with_callback(&operator, set, x0, watch)
            }
            Kind::Game => {
                let players: Product = self.parts.iter().map(|&n| Whole::new(n)).collect();
                let operator = GameGradient::new(Joint::new(function, self.parts.len()), &players)?;
                solver.solve_with_callback(&operator, set, x0, watch)
            }
        }
    }

    fn solve_opaque(
        &self,
        opaque: &Opaque,
        solver: &mut Solver,
        x0: &[f64],
        theta: &[f64],
        watch: Watcher,
    ) -> Result<Solution, Error> {
        let (shared, set, n) = (&self.function.0, &self.set.set, x0.len());
        let values = |x: &[f64]| opaque.values(&shared.raised, x, theta, shared.outputs);
        let gradients =
            Gradients { values: &values, bounds: &enclosure(set), is_late: &|| shared.is_late() };
        let operator = match self.gradient.as_ref().map(|given| (&given.0.form, &given.0.raised)) {
            Some((Form::Opaque(gradient), raised)) => gradient.operator(raised, theta, (n, n))?,
            _ if self.kind == Kind::Operator => opaque.operator(&shared.raised, theta, (n, n))?,
            _ => BlackBox::new(n, |x, f| self.own_slopes(&gradients, x, f))
                .step(Gradients::SECOND_STEP)?,
        };
        match self.kind {
            Kind::Cost => {
                solver.minimize_with_callback(|x| values(x)[0], &operator, set, x0, watch)
            }
            _ => solver.solve_with_callback(&operator, set, x0, watch),
        }
    }

    /// The slope of each part's cost in its own variables. The second side of a payoff maximises it.
    fn own_slopes(&self, gradients: &Gradients, x: &[f64], f: &mut [f64]) {
        if (gradients.values)(x).iter().any(|value| !value.is_finite()) {
            return f.fill(f64::NAN);
        }
        let owners =
            self.parts.iter().enumerate().flat_map(|(part, &n)| std::iter::repeat_n(part, n));
        for ((j, f), part) in f.iter_mut().enumerate().zip(owners) {
            let (cost, sign) =
                if self.kind == Kind::Payoff { (0, [1.0, -1.0][part]) } else { (part, 1.0) };
            *f = sign * gradients.slopes(x, j, cost..cost + 1)[0];
        }
    }
}
