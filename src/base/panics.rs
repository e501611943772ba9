//! Keeps a panic in another crate's parser from being anything more than a bad file.

use std::{
    cell::Cell,
    panic::{self, AssertUnwindSafe},
};

/// What a Rust program exits with when its main thread panics.
const PANIC_EXIT_CODE: i32 = 101;

thread_local! {
    static CONTAINED: Cell<bool> = const { Cell::new(false) };
}

/// `None` if `parse` panicked.
pub(crate) fn contained<T>(parse: impl FnOnce() -> T) -> Option<T> {
    let before = CONTAINED.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(parse));
    CONTAINED.set(before);
    outcome.ok()
}

/// Makes any other panic end the process, so that a dead task cannot leave a daemon half working.
pub(crate) fn die_on_other_panics() {
    let report = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        if !CONTAINED.get() {
            report(panic);
            std::process::exit(PANIC_EXIT_CODE);
        }
    }));
}
