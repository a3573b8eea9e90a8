//! Switches that take one repair out at a time. No product has them.

use std::cell::Cell;

thread_local! {
    /// The repair that is out, and whether the code has asked for it.
    static TAKEN_OUT: Cell<Option<(&'static str, bool)>> = const { Cell::new(None) };
}

pub(crate) fn repaired(name: &'static str) -> bool {
    let is_out = TAKEN_OUT.get().is_some_and(|(out, _)| out == name);
    if is_out {
        TAKEN_OUT.set(Some((name, true)));
    }
    !is_out
}

/// Runs with one repair out, on this thread. Also says whether the code asked for it.
pub fn without<T>(repair: &'static str, run: impl FnOnce() -> T) -> (T, bool) {
    TAKEN_OUT.set(Some((repair, false)));
    let result = run();
    (result, TAKEN_OUT.take() == Some((repair, true)))
}
