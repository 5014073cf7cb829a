//! A problem with its settings and its solver, which is kept between solves.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use halpern::{ConvexSet, Error, Operator, Progress, Settings, Solution, Solver, Storage};
use numpy::{PyArray1, ToPyArray};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use rayon::prelude::*;

use crate::diagnosis::{Diagnose, Diagnosis};
use crate::function::Function;
use crate::outcome::{Outcome, failure, row};
use crate::proof;
use crate::raised::lock;
use crate::sensitivity::Sensitivity;
use crate::sets::Set;
use crate::tape::Reals;
use crate::task::{Cost, Kind, Task, Work};
use crate::watch::{self, Watch};

type Vector<'py> = Bound<'py, PyArray1<f64>>;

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

/// A solver that is kept, or the settings for a fresh one.
enum Means<'a> {
    Kept(&'a mut Solver),
    Fresh(&'a Settings),
}

struct Solve<'a> {
    means: Means<'a>,
    x0: &'a [f64],
    watch: &'a mut dyn FnMut(&Progress) -> ControlFlow<()>,
}

impl Work for Solve<'_> {
    type Result = Solution;

    fn run(
        self,
        operator: &impl Operator,
        cost: Option<Cost>,
        set: &dyn ConvexSet,
    ) -> Result<Solution, Error> {
        let Self { means, x0, watch } = self;
        match (means, cost) {
            (Means::Kept(solver), Some(cost)) => {
                solver.minimize_with_callback(cost, operator, set, x0, watch)
            }
            (Means::Kept(solver), None) => solver.solve_with_callback(operator, set, x0, watch),
            (Means::Fresh(settings), _) => {
                halpern::solve_with_callback(operator, set, x0, settings, watch)
            }
        }
    }
}

/// One solve, which ends early after any exception.
fn solve(
    (task, watch): (&Task, &Watch),
    means: Means,
    (x0, theta): (&[f64], &[f64]),
    callback: Option<&Py<PyAny>>,
) -> Result<Solution, Error> {
    task.limit_time(task.time_limit);
    let watch = &mut |now: &Progress| {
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
    };
    let result = task.run(theta, Solve { means, x0, watch });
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
            let result = solve(
                (&task, watch),
                Means::Kept(&mut solver),
                (&start, &theta),
                callback.as_ref(),
            );
            (Outcome { result, theta }, solver)
        });
        let outcome = result.map(|(outcome, solver)| {
            *lock(&self.solver) = Some(solver);
            outcome
        });
        self.task.take_raised().and(outcome)
    }

    /// Goes on with the solver of another engine, which has the same settings.
    fn take_over(&self, other: &Self) {
        let solver = lock(&other.solver).take();
        *lock(&self.solver) = solver;
    }

    /// A fresh solve on each set, from the rows of `starts` and `thetas`, in parallel unless they call into Python.
    /// `None` stands for the engine's own set.
    fn solve_batch(
        &self,
        starts: Reals,
        thetas: Reals,
        sets: Vec<Option<Set>>,
    ) -> PyResult<Vec<Outcome>> {
        let (py, task, settings) = (starts.py(), self.task.clone(), self.own_settings());
        let (starts, thetas) = (starts.as_slice()?.to_vec(), thetas.as_slice()?.to_vec());
        let [n, m] = [&starts, &thetas].map(|rows| rows.len() / sets.len().max(1));
        let threads = if task.is_traced() && !watch::is_forked() { self.threads } else { Some(1) };
        let result = watch::run(py, task.is_traced(), move |watch| {
            let one = |(k, set): (usize, Option<Set>)| {
                (!watch.should_stop() && !task.has_raised()).then_some(())?;
                let (own, theta) =
                    (set.map(|set| Task { set, ..(*task).clone() }), &thetas[k * m..][..m]);
                let (task, start) = (own.as_ref().unwrap_or(&task), &starts[k * n..][..n]);
                let result = solve((task, watch), Means::Fresh(&settings), (start, theta), None);
                Some(Outcome { result, theta: theta.to_vec() })
            };
            let smaller =
                threads.filter(|&threads| threads > 1 && threads < rayon::current_num_threads());
            match smaller
                .map(|threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build())
            {
                Some(Ok(pool)) => {
                    pool.install(|| sets.into_par_iter().enumerate().map(one).collect())
                }
                None if threads != Some(1) => sets.into_par_iter().enumerate().map(one).collect(),
                _ => sets.into_iter().enumerate().map(one).collect::<Option<Vec<_>>>(),
            }
        });
        self.task.take_raised()?;
        Ok(result?.unwrap_or_default())
    }

    fn sensitivity(&self, py: Python, outcome: &Outcome) -> PyResult<Sensitivity> {
        let theta = outcome.theta.clone();
        let solution = outcome.result.clone().map_err(failure)?;
        let sensitivity = self.examine(py, move |task| task.sensitivity(&theta, &solution))?;
        Ok(Sensitivity {
            inner: sensitivity.into(),
            task: self.task.clone(),
            threads: self.threads,
        })
    }

    /// The radii of the variables and of the multipliers, whether the solution is unique, and the claim in words.
    fn prove<'py>(
        &self,
        x: Reals<'py>,
        theta: Reals,
        multipliers: Reals,
    ) -> PyResult<(Vector<'py>, Vector<'py>, bool, String)> {
        let (py, multipliers) = (x.py(), multipliers.as_slice()?.to_vec());
        let (x, theta) = (x.as_slice()?.to_vec(), theta.as_slice()?.to_vec());
        let found = self.examine(py, move |task| proof::prove(task, &x, &theta, &multipliers))?;
        let [own, dual] =
            [&found.radius, &found.multiplier_radius].map(|r| r.as_slice().to_pyarray(py));
        Ok((own, dual, found.is_unique, found.to_string()))
    }

    fn diagnose(&self, x: Reals, theta: Reals) -> PyResult<Diagnosis> {
        let (py, x, theta) = (x.py(), x.as_slice()?.to_vec(), theta.as_slice()?.to_vec());
        self.examine(py, move |task| task.run(&theta, Diagnose(&x))).map(Diagnosis)
    }
}

impl Engine {
    /// Work at one point, which has no settings of its own.
    fn examine<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&Task) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        let (task, threads) = (self.task.clone(), self.threads);
        let result =
            watch::run(py, task.is_large(), move |_| watch::on_threads(threads, || work(&task)));
        self.task.take_raised()?;
        result?.map_err(failure)
    }

    fn own_settings(&self) -> Settings {
        if watch::is_forked() { self.settings.clone().threads(1) } else { self.settings.clone() }
    }
}
