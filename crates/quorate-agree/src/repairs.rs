//! Switches that take repairs out. No product has them.

use std::cell::RefCell;

thread_local! {
    /// The repairs that are out, and whether the code has asked for each.
    static TAKEN_OUT: RefCell<Vec<(&'static str, bool)>> = const { RefCell::new(Vec::new()) };
}

pub(crate) fn repaired(name: &'static str) -> bool {
    TAKEN_OUT.with_borrow_mut(|all| {
        let out = all.iter_mut().find(|(out, _)| *out == name);
        out.map(|(_, was_asked)| *was_asked = true).is_none()
    })
}

/// Runs with one more repair out, on this thread. Also says whether the code asked for it.
pub fn without<T>(repair: &'static str, run: impl FnOnce() -> T) -> (T, bool) {
    TAKEN_OUT.with_borrow_mut(|out| out.push((repair, false)));
    let result = run();
    (result, TAKEN_OUT.with_borrow_mut(Vec::pop) == Some((repair, true)))
}
