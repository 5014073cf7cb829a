//! The derivative tensors and the checks, as users call them.

mod tensors;

use halpern::Error;

/// The result must be `InvalidInput`, with a message that holds `words`.
#[track_caller]
fn assert_invalid<T: std::fmt::Debug>(result: Result<T, Error>, words: &str) {
    match result {
        Err(error @ Error::InvalidInput { .. }) => {
            assert!(error.to_string().contains(words), "{error}");
        }
        other => panic!("expected InvalidInput, found {other:?}"),
    }
}
