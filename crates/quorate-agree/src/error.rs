use core::fmt;

use quorate_sharing::Index;

/// A mistake of the caller. The protocol's state is unchanged.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message documents it and its fields")]
pub enum Error {
    #[error("a committee has 1 to 256 parties, not {0}")]
    CommitteeSize(usize),
    #[error("{n} parties cannot tolerate {t} faulty ones: this needs {needs}")]
    TooManyFaults { n: usize, t: usize, needs: &'static str },
    #[error("party {0} repeats an earlier party's identity key")]
    RepeatedIdentity(Index),
    #[error("this is not a valid Ed25519 public key")]
    InvalidIdentity,
    #[error("this party is not in the committee")]
    NotAMember,
    #[error("this protocol needs the {0} key")]
    MissingKey(&'static str),
    #[error("the {purpose} key must be shared {k} of {n}, and this party must hold share {index}")]
    WrongSharing { purpose: &'static str, k: usize, n: usize, index: Index },
    #[error(transparent)]
    Key(#[from] quorate_sharing::Error),

    #[error("only the sender, party {0}, has an input")]
    NotTheSender(Index),
    #[error("this instance already has its input, or is past taking one")]
    RepeatedInput,
    #[error("{size} bytes is past the limit of {limit}")]
    TooLarge { size: usize, limit: usize },
    #[error("the predicate does not accept this proposal")]
    InvalidProposal,
    #[error("no checkpoint at height {0} is waiting for its snapshot")]
    UnexpectedSnapshot(u64),
    #[error("invalid configuration: {0}")]
    Config(&'static str),

    #[error("malformed {what}: {problem}")]
    Malformed { what: &'static str, problem: &'static str },
    #[error("this does not prove that party {party} equivocated: {problem}")]
    Unproven { party: Index, problem: &'static str },
    #[error("cannot recover: {0}")]
    Recovery(&'static str),
}

/// What a peer did that no honest party does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message documents it")]
pub enum Offence {
    #[error("it is not in the committee")]
    Stranger,
    #[error("it sent a malformed message")]
    Malformed,
    #[error("it sent a message past a size limit")]
    TooLarge,
    #[error("it sent a message that only another party may send")]
    WrongRole,
    #[error("it contradicted itself")]
    Equivocation,
    #[error("it sent an invalid signature")]
    InvalidSignature,
    #[error("it sent an invalid certificate")]
    InvalidCertificate,
    #[error("it sent an invalid coin or decryption share")]
    InvalidShare,
    #[error("it sent a vote that the protocol does not justify")]
    Unjustified,
    #[error("it sent a value or request that is not valid")]
    InvalidValue,
    #[error("it passed on a request of a client that this party has not admitted")]
    UnknownClient,
}

/// A peer's misbehaviour. The protocol has already dealt with it.
///
/// Only this party knows that it is true, unless its step has an
/// [`Equivocation`](crate::Equivocation) for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Fault {
    /// Who.
    pub party: Index,
    /// What.
    pub offence: Offence,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "party {}: {}", self.party, self.offence)
    }
}

/// The outcome of handling a peer's message.
pub(crate) type Verdict<T = ()> = Result<T, Offence>;

pub(crate) fn require(condition: bool, otherwise: Offence) -> Verdict {
    if condition { Ok(()) } else { Err(otherwise) }
}

pub(crate) fn within(size: usize, limit: usize) -> Result<(), Error> {
    if size <= limit { Ok(()) } else { Err(Error::TooLarge { size, limit }) }
}
