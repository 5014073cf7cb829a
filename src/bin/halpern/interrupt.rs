//! Ctrl-C, through the C library's `signal`. A crate for it would become a dependency of the library too.

use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, Ordering};

/// The same on Unix and on Windows.
const SIGINT: c_int = 2;

static PRESSED: AtomicBool = AtomicBool::new(false);

unsafe extern "C" {
    /// `None` is `SIG_DFL`.
    fn signal(number: c_int, handler: Option<extern "C" fn(c_int)>) -> usize;
}

fn handle_with(handler: Option<extern "C" fn(c_int)>) {
    // SAFETY: the only handler stores to an atomic and calls `signal`, both of which a handler may do.
    unsafe { signal(SIGINT, handler) };
}

extern "C" fn note(_: c_int) {
    PRESSED.store(true, Ordering::Relaxed);
    handle_with(None);
}

/// From now on the first Ctrl-C is only noted. A second ends the process.
pub fn listen() {
    handle_with(Some(note));
}

pub fn is_pressed() -> bool {
    PRESSED.load(Ordering::Relaxed)
}
