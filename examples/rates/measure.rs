//! Runs every method in both of its forms.

use halpern::Method::*;
use halpern::prelude::*;
use halpern::{Error, Reason, blocks};

use crate::problems::Case;

/// Every method with an order from 2 on.
pub const METHODS: [Method; 9] = [
    Npe,
    RestartedNpe,
    ProximalPoint,
    Atm,
    HalpernNpe,
    HalpernAtm,
    HalpernTripleLoop,
    AcceleratedHalpern,
    Auto,
];
/// The residual at which a run ends.
pub const TOLERANCE: f64 = 1e-8;
/// T doubles until a run takes more calls than this.
const BUDGET: usize = 40_000;
/// Exponents are fitted to this many of the longest runs.
const FITTED: usize = 3;

pub struct Panel {
    pub problem: &'static str,
    pub order: usize,
    /// A sample for each T, from a run of its own on the theorem's schedule.
    pub scheduled: Vec<Curve>,
    /// A sample for each improvement in one run without constants.
    pub adaptive: Vec<Curve>,
}

pub struct Curve {
    pub method: Method,
    pub samples: Vec<Sample>,
}

pub struct Sample {
    /// T, or the row of an adaptive run's history.
    pub iterations: usize,
    /// Every oracle call, those of inner solvers included.
    pub calls: usize,
    /// The least certified residual so far.
    pub residual: f64,
}

/// The e of the theorem's bound T^-e on the residual. `Npe` and `ProximalPoint` gain another ½ in
/// the gap of their average.
pub fn exponent(method: Method, order: usize) -> f64 {
    let p = order as f64;
    match method {
        Npe | ProximalPoint => p / 2.0,
        RestartedNpe => (p + 1.0) / 2.0,
        Atm => p - 1.0,
        AcceleratedHalpern => (3.0 * p - 1.0) / 2.0,
        _ => p,
    }
}

impl Case {
    pub fn measure(&self) -> Result<Panel, Error> {
        let (operator, set) = (&self.operator, &*self.set);
        let (x0, order) = (vec![0.0; set.dim()], self.order);
        let distance = solve(operator, set, &x0, &Settings::default())?.x.norm();
        let mut panel =
            Panel { problem: self.name, order, scheduled: Vec::new(), adaptive: Vec::new() };
        eprint!("{} at order {order}:", self.name);
        for method in METHODS.into_iter().filter(|method| method.orders().contains(&order)) {
            eprint!(" {method:?}");
            let settings = Settings::default().method(method).order(order).tolerance(TOLERANCE);
            let samples = improvements(&solve(operator, set, &x0, &settings)?);
            panel.adaptive.push(Curve { method, samples });
            if let Some(lipschitz) = self.lipschitz.filter(|_| method != Auto) {
                let settings = settings.lipschitz(lipschitz).distance(distance);
                let samples = doublings(|t| blocks::iterate(operator, set, &x0, &settings, t))?;
                panel.scheduled.push(Curve { method, samples });
            }
        }
        eprintln!();
        Ok(panel)
    }
}

fn improvements(solution: &Solution) -> Vec<Sample> {
    let mut samples: Vec<Sample> = Vec::new();
    for (iterations, row) in solution.history.iter().enumerate() {
        if samples.last().is_none_or(|last| row.residual < last.residual) {
            samples.push(Sample {
                iterations,
                calls: row.counts.oracle_calls,
                residual: row.residual,
            });
        }
    }
    samples
}

fn doublings(run: impl Fn(usize) -> Result<Solution, Error>) -> Result<Vec<Sample>, Error> {
    let mut samples = Vec::new();
    for iterations in (0..).map(|power| 1 << power) {
        let reached = match run(iterations) {
            Err(Error::Unfinished { reason: Reason::OracleCalls, .. }) => break,
            result => result?,
        };
        let residual = reached.history.iter().map(|row| row.residual).fold(f64::INFINITY, f64::min);
        samples.push(Sample { iterations, calls: reached.counts.oracle_calls, residual });
        if residual <= TOLERANCE || reached.counts.oracle_calls > BUDGET && samples.len() >= FITTED
        {
            break;
        }
    }
    Ok(samples)
}

impl Curve {
    /// The e of residual ~ cost^-e, by least squares on the longest runs that did not end early.
    /// `None` if their residuals or their costs hardly differ.
    pub fn fit(&self, cost: impl Fn(&Sample) -> usize) -> Option<f64> {
        let complete = self.samples.iter().rev().filter(|sample| sample.residual > TOLERANCE);
        let points: Vec<_> =
            complete.take(FITTED).map(|s| ((cost(s) as f64).ln(), s.residual.ln())).collect();
        let mean = points.iter().map(|(x, _)| x).sum::<f64>() / points.len() as f64;
        let spread: f64 = points.iter().map(|(x, _)| (x - mean).powi(2)).sum();
        let slope = points.iter().map(|(x, y)| (x - mean) * y).sum::<f64>() / spread;
        (points.len() == FITTED && spread > 0.01 && slope < -0.1).then_some(-slope)
    }
}
