pub(crate) fn repaired(_name: &'static str) -> bool {
    true
}
