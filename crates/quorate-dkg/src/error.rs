use quorate_sharing::Index;

use crate::{Progress, Seat};

/// Why a plan, a message or a step of a ceremony was refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message documents it and its fields")]
pub enum Error {
    #[error("a ceremony has at most {limit} parties, not {n}")]
    TooManyParties { n: usize, limit: usize },
    #[error("it takes the cards of {needed} holders of the key, and {found} were given")]
    TooFewHolders { needed: usize, found: usize },
    #[error("the key has {n} holders, and {found} cards were given")]
    WrongCardCount { n: usize, found: usize },
    #[error("{0} has the same card as an earlier one")]
    RepeatedCard(Seat),
    #[error(
        "{n} parties with k = {k} cannot tolerate t = {t}: that takes k ≤ n - t and n > 2t, and with bare cards n > 3t and t < k"
    )]
    Tolerance { t: usize, k: usize, n: usize },
    #[error("the key has been shared anew too often")]
    LastEpoch,

    #[error("this ceremony key's card is not in the plan")]
    NotAParty,
    #[error("the plan has this party hold share {expected}, not share {found}")]
    WrongShare { expected: Index, found: Index },
    #[error("this party gets no share from the ceremony")]
    NoShare,
    #[error("the ceremony is not finished: it is {0}")]
    Unfinished(Progress),
    #[error("too few of the values sent to this party are good: more than t parties have cheated")]
    Unrecoverable,

    #[error("the message belongs to another ceremony")]
    OtherCeremony,
    #[error("the message is not signed by {0}")]
    InvalidSignature(Seat),
    /// An honest party's message may get this, if it was posted twice.
    #[error("the ceremony has that from {0} already")]
    Repeated(Seat),
    /// An honest party's message may get this, if it was slow.
    #[error("the ceremony no longer needs this message of {0}")]
    Late(Seat),
    #[error("the message of {sender} is not valid: {problem}")]
    InvalidMessage { sender: Seat, problem: &'static str },

    #[error("{what}: {problem}")]
    Malformed { what: &'static str, problem: &'static str },
    #[error(transparent)]
    Sharing(#[from] quorate_sharing::Error),
    #[error("the card of {seat} is not valid: {problem}")]
    InvalidCard { seat: Seat, problem: &'static str },
}
