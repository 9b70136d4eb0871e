//! Turns a decoder's panic on a corrupt file into an error.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use super::unreadable;
use crate::error::Result;

thread_local! {
    static DECODING: Cell<bool> = const { Cell::new(false) };
}

/// `decode` must stay on this thread. Panics elsewhere still reach the program's own hook.
pub(super) fn guarded<T>(decode: impl FnOnce() -> Result<T>) -> Result<T> {
    if cfg!(fuzzing) {
        return decode();
    }
    static QUIETEN: Once = Once::new();
    QUIETEN.call_once(|| {
        let hook = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !DECODING.get() {
                hook(panic);
            }
        }));
    });
    let outer = DECODING.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(decode));
    DECODING.set(outer);
    outcome.unwrap_or_else(|_| Err(unreadable("its contents contradict each other")))
}
