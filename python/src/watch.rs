//! Runs Rust code without the GIL, so that Ctrl-C stops it and no panic reaches Python.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::{Arc, Mutex, mpsc};
use std::time::{Duration, Instant};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::raised::{Raised, lock};

/// How often signals are looked for.
const INTERVAL: Duration = Duration::from_millis(50);
/// That of a main thread.
const STACK: usize = 8 << 20;

static PROCESS: AtomicU32 = AtomicU32::new(0);

pub fn note_process() {
    PROCESS.store(std::process::id(), Ordering::Relaxed);
}

/// The child of a fork has the pool of its parent without its threads, and must not wait for them.
pub fn is_forked() -> bool {
    PROCESS.load(Ordering::Relaxed) != std::process::id()
}

/// Does `work` on at most so many threads, and in the child of a fork on a new one.
pub fn on_threads<T: Send>(threads: Option<usize>, work: impl FnOnce() -> T + Send) -> T {
    let limit = if is_forked() { Some(1) } else { threads };
    let most = || std::thread::available_parallelism().map_or(1, usize::from);
    let builder = |limit: usize| {
        rayon::ThreadPoolBuilder::new().num_threads(limit.min(most())).stack_size(STACK)
    };
    match limit.and_then(|limit| builder(limit).build().ok()) {
        Some(pool) => pool.install(work),
        None => work(),
    }
}

/// What the work asks between its iterations.
pub struct Watch {
    /// The exception of a signal's handler or of a callback.
    pub raised: Raised,
    is_abandoned: AtomicBool,
    /// When signals are next due, if the work is on the caller's thread.
    due: Option<Mutex<Instant>>,
}

impl Watch {
    pub fn should_stop(&self) -> bool {
        if let Some(due) = self.due.as_ref().filter(|due| Instant::now() >= *lock(due)) {
            self.raised.guard(|py| py.check_signals());
            *lock(due) = Instant::now() + INTERVAL;
        }
        self.is_abandoned.load(Ordering::Relaxed) || self.raised.is_set()
    }
}

/// Work that is `large` may not ask for a long time. It gets a thread of its own, which an interrupt leaves
/// behind to end at its next question.
pub fn run<T: Send + 'static>(
    py: Python,
    large: bool,
    work: impl FnOnce(&Watch) -> T + Send + 'static,
) -> PyResult<T> {
    let due = (!large).then(|| Mutex::new(Instant::now() + INTERVAL));
    let watch = Arc::new(Watch { raised: Raised::default(), is_abandoned: false.into(), due });
    let result = if large {
        let ((sender, receiver), own) = (mpsc::channel(), watch.clone());
        std::thread::Builder::new()
            .stack_size(STACK)
            .spawn(move || sender.send(caught(|| work(&own))).is_ok())?;
        py.detach(|| wait(receiver, &watch))
    } else {
        py.detach(|| caught(|| work(&watch)))
    };
    watch.raised.take().and(result)
}

fn wait<T>(receiver: mpsc::Receiver<PyResult<T>>, watch: &Watch) -> PyResult<T> {
    loop {
        match receiver.recv_timeout(INTERVAL) {
            Ok(result) => return result,
            Err(mpsc::RecvTimeoutError::Disconnected) => {
                return Err(internal("its thread has ended"));
            }
            Err(mpsc::RecvTimeoutError::Timeout) => {
                let signals = Python::attach(|py| py.check_signals());
                signals.inspect_err(|_| watch.is_abandoned.store(true, Ordering::Relaxed))?;
            }
        }
    }
}

pub fn caught<T>(work: impl FnOnce() -> T) -> PyResult<T> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        internal(text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message"))
    })
}

fn internal(cause: &str) -> PyErr {
    PyRuntimeError::new_err(format!("halpern has failed internally ({cause}); please report this"))
}
