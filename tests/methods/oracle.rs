//! The reference problem, with derivatives and resolvents that share no code with the solver.

use std::f64::consts::FRAC_PI_2;
use std::ops::ControlFlow;

use halpern::prelude::*;
use halpern::{Error, Event, Reason, solve_with_callback};

use crate::common::classics::{SkewSine, reference};
use crate::common::{Problem, value};

pub type Vector = DVector<f64>;

/// F = Su + u − sin u on a box, for which L = 1 from order 2 on.
pub struct Case {
    pub problem: Problem<SkewSine>,
    pub x0: Vector,
    /// ‖x0 − x*‖.
    pub distance: f64,
}

/// The reference problem on the whole space, and on a box that cuts its solution off.
pub fn cases() -> [Case; 2] {
    let free = reference(1);
    let mut boxed = free.clone();
    for (i, &centre) in free.answer().iter().enumerate().step_by(2) {
        *if centre > 0.0 { &mut boxed.upper[i] } else { &mut boxed.lower[i] } = 0.5 * centre;
    }
    let mut cases =
        [free, boxed].map(|problem| Case { problem, x0: Vector::zeros(6), distance: 1.0 });
    let Case { problem, x0, .. } = &cases[1];
    let solution = cases[1].anchored(&[(1e-13, x0)]);
    let f = value(&problem.operator, solution.as_slice());
    assert!(f.iter().any(|f| f.abs() > 1e-3), "no bound is active");
    cases[1].distance = solution.norm();
    cases
}

impl Case {
    /// The solution of F + Σ weight·(· − anchor), by Newton's method on each face of the box in turn.
    pub fn anchored(&self, anchors: &[(f64, &Vector)]) -> Vector {
        let Problem { operator, lower, upper, .. } = &self.problem;
        let g = |y: &Vector| {
            let f = Vector::from_vec(value(operator, y.as_slice()));
            anchors.iter().fold(f, |g, &(weight, anchor)| g + (y - anchor) * weight)
        };
        let weight: f64 = anchors.iter().map(|(weight, _)| weight).sum();
        let bound = |i: usize| if lower[i].is_finite() { lower[i] } else { upper[i] };
        let bounded = (0..6).filter(|&i| bound(i).is_finite()).fold(0, |mask, i| mask | 1 << i);
        let on_face = |face: u32| {
            let fixed = |i: usize| face >> i & 1 == 1;
            let mut y = Vector::from_fn(6, |i, _| if fixed(i) { bound(i) } else { 0.0 });
            for _ in 0..200 {
                let jacobian =
                    DMatrix::from_fn(6, 6, |i, j| match (fixed(i) || fixed(j), i == j) {
                        (true, diagonal) => f64::from(diagonal),
                        (false, true) => weight + 1.0 - (y[i] - operator.center[i]).cos(),
                        (false, false) => operator.skew[i][j],
                    });
                let g = g(&y);
                let h = jacobian
                    .lu()
                    .solve(&Vector::from_fn(6, |i, _| if fixed(i) { 0.0 } else { g[i] }))?;
                y -= &h / h.norm().max(1.0);
                if h.norm() < 1e-14 {
                    break;
                }
            }
            let residual =
                crate::common::residual::on_box(y.as_slice(), g(&y).as_slice(), lower, upper);
            (residual <= 1e-15 * (1.0 + weight)).then_some(y)
        };
        (0..64)
            .filter(|face| face & !bounded == 0)
            .find_map(on_face)
            .expect("no face holds a solution")
    }

    /// P_η(x).
    pub fn resolvent(&self, x: &Vector, eta: f64) -> Vector {
        self.anchored(&[(eta.recip(), x)])
    }

    /// The theorem's form of a method, with a tolerance that never ends the run.
    pub fn theorem(&self, method: Method, order: usize) -> Settings {
        // ‖DF‖ ≤ ‖S‖ + 2.
        let lipschitz = if order == 1 { 2.5 } else { 1.0 };
        let settings = Settings::default().method(method).order(order).tolerance(1e-300);
        settings.lipschitz(lipschitz).distance(self.distance)
    }

    /// Runs until the iterations are done or the solve succeeds, and records every row.
    pub fn trace(&self, settings: &Settings) -> Trace {
        let (problem, mut rows) = (&self.problem, Vec::new());
        let result = solve_with_callback(
            &problem.operator,
            &problem.bounds(),
            problem.start(),
            settings,
            |now| {
                rows.push((now.iteration.event, Vector::from_column_slice(now.x)));
                ControlFlow::Continue(())
            },
        );
        match result {
            Ok(solution) => Trace { rows, solution },
            Err(Error::Unfinished { reason: Reason::Iterations, best, .. }) => {
                Trace { rows, solution: *best }
            }
            Err(error) => panic!("{error:?} with {settings:?}"),
        }
    }

    pub fn residual(&self, x: &Vector) -> f64 {
        self.problem.residual(x.as_slice())
    }
}

pub struct Trace {
    pub rows: Vec<(Event, Vector)>,
    pub solution: Solution,
}

impl Trace {
    pub fn points(&self, event: Event) -> Vec<&Vector> {
        self.rows.iter().filter(|row| row.0 == event).map(|row| &row.1).collect()
    }

    /// η.
    pub fn step(&self) -> f64 {
        self.solution.schedule.unwrap().step.unwrap()
    }
}

pub fn factorial(k: usize) -> f64 {
    (1..=k).product::<usize>() as f64
}

/// The regularised Taylor model at y of a tensor step from x, in closed form.
pub fn model(operator: &SkewSine, x: &Vector, y: &Vector, order: usize, m: f64) -> Vector {
    let h = y - x;
    let mut value = Vector::from_vec(value(operator, x.as_slice()));
    for (i, k) in (0..x.len()).flat_map(|i| (1..order).map(move |k| (i, k))) {
        let sine = (x[i] - operator.center[i] + k as f64 * FRAC_PI_2).sin();
        value[i] -= sine * h[i].powi(k as i32) / factorial(k);
        if k == 1 {
            value[i] += h[i] + crate::common::dot(&operator.skew[i], h.as_slice());
        }
    }
    value + &h * (m / factorial(order) * h.norm().powi(order as i32 - 1))
}

/// C_p of the local lemma.
pub fn local_constant(order: usize) -> f64 {
    2f64.powi(order as i32) * (5.0 * order as f64 - 2.0) / factorial(order)
}
