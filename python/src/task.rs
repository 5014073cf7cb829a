//! Makes the operator of a problem from its function.

use std::sync::Arc;
use std::time::Duration;

use halpern::internal::{Gradients, Unrecorded, enclosure, with_source};
use halpern::{
    BlackBox, ConvexSet, Error, GameGradient, Gradient, Joint, Objective, Operator, Parametric,
    Product,
};
use halpern::{SaddleGradient, Sensitivity, Solution, Whole, sensitivity};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::function::{Form, Function};
use crate::opaque::Opaque;
use crate::sets::Set;
use crate::whole::Both;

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

impl Kind {
    /// For a function of so many sides or players.
    pub fn new(name: &str, parts: usize) -> PyResult<Self> {
        match (name, parts) {
            ("operator", _) => Ok(Self::Operator),
            ("cost", 1) => Ok(Self::Cost),
            ("payoff", 2) => Ok(Self::Payoff),
            ("game", _) => Ok(Self::Game),
            _ => Err(PyValueError::new_err(format!("{name} is no kind of problem"))),
        }
    }
}

/// The operator of a function that gives the cost to each of the players, who have so many variables.
pub fn game<'a>(
    costs: &'a Function,
    parts: &[usize],
) -> Result<GameGradient<Joint<&'a Function>>, Error> {
    let players: Product = parts.iter().map(|&n| Whole::new(n)).collect();
    GameGradient::new(Joint::new(costs, parts.len()), &players)
}

#[derive(Clone)]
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

/// What is done with the operator of a problem, whichever form that has.
pub trait Work {
    type Result;
    /// There is a `cost` if the operator is its gradient.
    fn run(
        self,
        operator: &impl Operator,
        cost: Option<Cost>,
        set: &dyn ConvexSet,
    ) -> Result<Self::Result, Error>;
}

pub type Cost<'a> = &'a (dyn Fn(&[f64]) -> f64 + Sync);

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
        self.function.arrays(&[]).is_none()
            && self.functions().all(|function| function.latest().is_some())
    }

    /// Whether it may spend long without a word to Python or to its watcher.
    pub fn is_large(&self) -> bool {
        let length: usize =
            self.functions().filter_map(|function| Some(function.latest()?.length)).sum();
        self.is_traced()
            && (self.set.set.dim() + self.set.rows > MANY_VARIABLES || length > MANY_OPERATIONS)
    }

    /// Does the `work` on the operator at these parameters.
    pub fn run<W: Work>(&self, theta: &[f64], work: W) -> Result<W::Result, Error> {
        let function = &self.function;
        if let Form::Opaque(opaque) = &function.0.form {
            return self.run_opaque(opaque, theta, work);
        }
        match self.kind {
            // A single graph gives the solver its linear part.
            Kind::Operator => match function.latest().filter(|branch| !branch.has_guards()) {
                Some(branch) if theta.is_empty() => self.run_traced(&branch.graph, theta, work),
                Some(branch) => self.run_traced(&branch.graph.at(theta), theta, work),
                None => self.run_traced(&function.at(theta), theta, work),
            },
            Kind::Cost => self.run_traced(&Gradient::new(function), theta, work),
            Kind::Payoff => self.run_traced(
                &SaddleGradient::new(function, self.parts[0], self.parts[1]),
                theta,
                work,
            ),
            Kind::Game => self.run_traced(&game(function, &self.parts)?, theta, work),
        }
    }

    fn run_traced<W: Work>(
        &self,
        traced: &impl Operator,
        theta: &[f64],
        work: W,
    ) -> Result<W::Result, Error> {
        let Some(arrays) = self.function.arrays(theta) else {
            return self.hand_over(traced, &|x| Objective::value(&self.function, x), work);
        };
        let (source, n) = (Both(arrays, traced), self.set.set.dim());
        let operator = with_source(BlackBox::new(n, |x, f| arrays.value(x, f)), &source);
        self.hand_over(&operator, &|x| arrays.cost(x), work)
    }

    fn run_opaque<W: Work>(
        &self,
        opaque: &Opaque,
        theta: &[f64],
        work: W,
    ) -> Result<W::Result, Error> {
        let (shared, set, n) = (&self.function.0, &self.set.set, self.set.set.dim());
        let values = |x: &[f64]| opaque.values(&shared.raised, x, theta, shared.outputs);
        let gradients =
            Gradients { values: &values, bounds: &enclosure(set), is_late: &|| shared.is_late() };
        let operator = match self.gradient.as_ref().map(|given| (&given.0.form, &given.0.raised)) {
            Some((Form::Opaque(gradient), raised)) => gradient.operator(raised, theta, (n, n))?,
            _ if self.kind == Kind::Operator => opaque.operator(&shared.raised, theta, (n, n))?,
            _ => BlackBox::new(n, |x, f| self.own_slopes(&gradients, x, f))
                .step(Gradients::SECOND_STEP)?,
        };
        self.hand_over(&operator, &|x| values(x)[0], work)
    }

    fn hand_over<W: Work>(
        &self,
        operator: &impl Operator,
        cost: Cost,
        work: W,
    ) -> Result<W::Result, Error> {
        work.run(operator, (self.kind == Kind::Cost).then_some(cost), &self.set.set)
    }

    pub fn sensitivity(&self, theta: &[f64], solution: &Solution) -> Result<Sensitivity, Error> {
        let (set, x) = (&self.set.set, solution.x.as_slice());
        let by_products = self.function.arrays(theta).and_then(|arrays| {
            let values = BlackBox::new(x.len(), |x, f| arrays.value(x, f));
            let slopes = Unrecorded {
                in_variables: &|x| Ok(Arc::new(arrays.in_variables(x))),
                in_parameters: &|| Ok(Arc::new(arrays.in_parameters(x))),
            };
            slopes.sensitivity(&values, theta, set, solution)
        });
        by_products.unwrap_or_else(|| match self.function.latest() {
            Some(branch) if !branch.has_guards() => {
                sensitivity(&branch.graph, theta, set, solution)
            }
            _ => sensitivity(&self.function, theta, set, solution),
        })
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
