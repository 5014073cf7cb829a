//! A problem with its settings and its solver, which is kept between solves.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use halpern::{Error, Progress, Settings, Solution, Solver, Storage};
use numpy::ToPyArray;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use rayon::prelude::*;

use crate::function::Function;
use crate::outcome::{Outcome, failure, row};
use crate::raised::lock;
use crate::sensitivity::Sensitivity;
use crate::sets::Set;
use crate::tape::Reals;
use crate::task::{Kind, Task};
use crate::watch::{self, Watch};

#[pyclass(frozen, module = "halpern._core")]
pub struct Engine {
    task: Arc<Task>,
    settings: Settings,
    threads: Option<usize>,
    /// Taken for the time of a solve.
    solver: Mutex<Option<Solver>>,
}

fn duration(seconds: &Bound<PyAny>) -> PyResult<Duration> {
    Ok(Duration::try_from_secs_f64(seconds.extract()?).unwrap_or(Duration::MAX))
}

fn settings_from(options: &Bound<PyDict>) -> PyResult<Settings> {
    options.iter().try_fold(Settings::default(), |settings, (name, value)| {
        Ok(match &*name.extract::<String>()? {
            "order" => settings.order(value.extract()?),
            "tolerance" => settings.tolerance(value.extract()?),
            "residual_only" if value.extract()? => settings.residual_only(),
            "residual_only" => settings,
            "method" => settings.method(value.extract::<String>()?.parse().map_err(failure)?),
            "lipschitz" => settings.lipschitz(value.extract()?),
            "distance" => settings.distance(value.extract()?),
            "strong_monotonicity" => settings.strong_monotonicity(value.extract()?),
            "iterations" => settings.iterations(value.extract()?),
            "max_oracle_calls" => settings.max_oracle_calls(value.extract()?),
            "time_limit" => settings.time_limit(duration(&value)?),
            "threads" => settings.threads(value.extract()?),
            "factor_memory" => settings.factor_memory(value.extract()?),
            "storage" => settings.storage(match &*value.extract::<String>()? {
                "dense" => Storage::Dense,
                "sparse" => Storage::Sparse,
                "matrix-free" => Storage::MatrixFree,
                _ => Storage::Auto,
            }),
            name => return Err(PyValueError::new_err(format!("{name} is no setting"))),
        })
    })
}

/// One solve, which ends early after any exception.
fn solve(
    (task, watch): (&Task, &Watch),
    solver: &mut Solver,
    (x0, theta): (&[f64], &[f64]),
    callback: Option<&Py<PyAny>>,
) -> Result<Solution, Error> {
    task.limit_time(task.time_limit);
    let result = task.solve(solver, x0, theta, &mut |now: &Progress| {
        let asks_to_stop = |callback: &Py<PyAny>| {
            let answer = watch.raised.guard(|py| {
                let arguments =
                    (now.x.to_pyarray(py), row(&now.iteration), now.elapsed.as_secs_f64());
                callback.bind(py).call1(arguments)?.is_truthy()
            });
            answer.unwrap_or(true)
        };
        let stops = task.has_raised() || watch.should_stop() || callback.is_some_and(asks_to_stop);
        if stops { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    task.limit_time(None);
    result
}

#[pymethods]
impl Engine {
    #[new]
    fn new(
        kind: &str,
        function: Function,
        gradient: Option<Function>,
        parts: Vec<usize>,
        set: Set,
        options: &Bound<PyDict>,
    ) -> PyResult<Self> {
        let kind = Kind::new(kind, parts.len())?;
        let time_limit = options.get_item("time_limit")?.as_ref().map(duration).transpose()?;
        let task = Arc::new(Task { kind, function, gradient, parts, set, time_limit });
        let threads = options.get_item("threads")?.map(|threads| threads.extract()).transpose()?;
        Ok(Self { task, settings: settings_from(options)?, threads, solver: Mutex::default() })
    }

    /// The callback gets x, a row of the history and the time, and says whether to stop.
    fn solve(
        &self,
        x0: Reals,
        theta: Reals,
        multipliers: Option<Reals>,
        callback: Option<Py<PyAny>>,
    ) -> PyResult<Outcome> {
        let (py, task, start, theta) =
            (x0.py(), self.task.clone(), x0.as_slice()?.to_vec(), theta.as_slice()?.to_vec());
        let kept = lock(&self.solver).take().filter(|_| !watch::is_forked());
        let mut solver = kept.unwrap_or_else(|| Solver::new(&self.own_settings()));
        if let Some(multipliers) = multipliers {
            solver.set_multipliers(multipliers.as_slice()?).map_err(failure)?;
        }
        let result = watch::run(py, task.is_large(), move |watch| {
            let result = solve((&task, watch), &mut solver, (&start, &theta), callback.as_ref());
            (Outcome { result, theta }, solver)
        });
        let outcome = result.map(|(outcome, solver)| {
            *lock(&self.solver) = Some(solver);
            outcome
        });
        self.task.take_raised().and(outcome)
    }

    /// A fresh solve for each θ, in parallel unless they call into Python.
    fn solve_batch(&self, x0: Reals, thetas: Vec<Reals>) -> PyResult<Vec<Outcome>> {
        let (py, task, start, settings) =
            (x0.py(), self.task.clone(), x0.as_slice()?.to_vec(), self.own_settings());
        let thetas = thetas
            .iter()
            .map(|theta| theta.as_slice().map(<[f64]>::to_vec))
            .collect::<Result<Vec<_>, _>>()?;
        let threads = if task.is_traced() && !watch::is_forked() { self.threads } else { Some(1) };
        let result = watch::run(py, task.is_traced(), move |watch| {
            let one = |theta: Vec<f64>| {
                (!watch.should_stop() && !task.has_raised()).then_some(())?;
                let result =
                    solve((&task, watch), &mut Solver::new(&settings), (&start, &theta), None);
                Some(Outcome { result, theta })
            };
            let smaller =
                threads.filter(|&threads| threads > 1 && threads < rayon::current_num_threads());
            match smaller
                .map(|threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build())
            {
                Some(Ok(pool)) => pool.install(|| thetas.into_par_iter().map(one).collect()),
                None if threads != Some(1) => thetas.into_par_iter().map(one).collect(),
                _ => thetas.into_iter().map(one).collect::<Option<Vec<_>>>(),
            }
        });
        self.task.take_raised()?;
        Ok(result?.unwrap_or_default())
    }

    fn sensitivity(&self, py: Python, outcome: &Outcome) -> PyResult<Sensitivity> {
        let (task, theta) = (self.task.clone(), outcome.theta.clone());
        let solution = outcome.result.clone().map_err(failure)?;
        let result = watch::run(py, task.is_large(), move |_| task.sensitivity(&theta, &solution));
        self.task.take_raised()?;
        Ok(Sensitivity(result?.map_err(failure)?, self.task.clone()))
    }
}

impl Engine {
    fn own_settings(&self) -> Settings {
        if watch::is_forked() { self.settings.clone().threads(1) } else { self.settings.clone() }
    }
}
