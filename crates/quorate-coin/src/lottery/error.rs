use super::{Entries, Terms};

/// Why a list, the terms of a draw or its winners were refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message documents it and its fields")]
pub enum LotteryError {
    #[error("the list has no entries")]
    NoEntries,
    #[error("the list is past the limit of {} entries", Entries::MAX_COUNT)]
    TooManyEntries,
    #[error("entry {number} {problem}")]
    Entry { number: usize, problem: TextProblem },
    #[error("entry {number} has no tickets")]
    NoTickets { number: usize },
    #[error("the weights add up to more than the limit of {}", super::tickets::MAX_TICKETS)]
    TooManyTickets,
    #[error("the id {0}")]
    Id(TextProblem),
    #[error("a draw must pick at least 1 winner")]
    NoPick,
    #[error("cannot pick {pick} winners from a list of {count}")]
    PickAboveCount { pick: usize, count: usize },
    #[error("cannot pick {0} winners: the limit is {limit}", limit = Terms::MAX_PICK)]
    PickAboveLimit(usize),
    #[error("the bytes of the draw are malformed: {0}")]
    Malformed(&'static str),
    #[error("this is not the list of the draw: it has {found} entries, and that had {expected}")]
    WrongCount { expected: usize, found: usize },
    #[error(
        "this is not the list of the draw: an entry differs, or their order, weights or rules do"
    )]
    WrongList,
    #[error("the draw picked {expected} winners, but {found} are named")]
    WrongWinnerCount { expected: usize, found: usize },
    #[error("the proof does not show that these winners were drawn from the list")]
    WrongWinners,
}

/// Why a text cannot be an entry or an id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message documents it and its fields")]
pub enum TextProblem {
    #[error("is empty")]
    Empty,
    #[error("is past the limit of {limit} bytes")]
    TooLong { limit: usize },
    #[error("holds the control character U+{:04X}", u32::from(*.0))]
    Control(char),
}

/// Entries and ids are printed one a line, so none may break a line or steer a terminal.
pub(super) fn check_text(text: &str, limit: usize) -> Result<(), TextProblem> {
    if text.is_empty() {
        return Err(TextProblem::Empty);
    }
    if text.len() > limit {
        return Err(TextProblem::TooLong { limit });
    }
    // These break a line, or show its letters in another order.
    let is_control = |c: &char| c.is_control() || "\u{2028}\u{2029}\u{202d}\u{202e}".contains(*c);
    text.chars().find(is_control).map_or(Ok(()), |c| Err(TextProblem::Control(c)))
}
