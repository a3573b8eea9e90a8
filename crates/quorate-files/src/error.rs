use quorate_coin::{beacon::BeaconError, lottery::LotteryError};
use quorate_group::hex::HexError;

/// Why a file's contents were refused. No message quotes a secret.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message documents it and its fields")]
pub enum FileError {
    #[error("the file is empty")]
    Empty,
    #[error("the file is past the limit of {limit} {unit}")]
    TooLarge { limit: usize, unit: &'static str },
    #[error(
        "the file is not text in UTF-8, UTF-16 or UTF-32; if it is in a code page, save it as UTF-8"
    )]
    NotText,
    #[error("the file is not a JSON object: it must start with {{")]
    NotAnObject,
    #[error("the file is encrypted, in age's format")]
    Encrypted,
    #[error("the text holds more than one {0}; save the one that you mean on its own")]
    Several(&'static str),
    #[error("the password is wrong")]
    WrongPassword,
    #[error("{0}")]
    Key(String),
    #[error("this looks like a table of {columns} columns, separated by {separator:?}")]
    LooksLikeTable { columns: usize, separator: char },
    #[error("the entry {0} looks like a heading")]
    LooksLikeHeading(String),
    #[error("the entry {0} looks like a total, a rule or a comment")]
    LooksLikeNoEntry(String),
    #[error("the row that is skipped as a heading has a weight")]
    SkipsAnEntry,
    #[error("this is not a share of a split secret, which starts with quorate-secret:")]
    NotASplitShare,
    #[error("the file is not valid JSON: {0}")]
    Json(String),
    #[error("expected a {expected} file, found {found}")]
    WrongFormat { expected: &'static str, found: String },
    #[error("{field}: {problem}")]
    Field { field: &'static str, problem: String },
    #[cfg(feature = "lists")]
    #[error("line {line}: {problem}")]
    Line { line: usize, problem: crate::LineProblem },
    #[error("the file is a workbook or an archive, not text; save the list as CSV in UTF-8")]
    Workbook,
    #[error("the receipt is from another committee: its chain_hash is not the group file's")]
    OtherCommittee,
    #[error("the receipt is not valid: {0}")]
    InvalidReceipt(String),
    #[error("a ceremony in files has at most {limit} parties and {limit} dealers, not {count}")]
    CeremonyTooLarge { count: usize, limit: usize },
    #[error("the ceremony has another plan than the one that this party joined")]
    OtherPlan,
    #[error("the ceremony is older than one that this party has seen; use the latest")]
    OlderCeremony,
    #[error(
        "the ceremony has forked: it drops or reorders messages that this party has seen; get the right file, and erase nothing meanwhile: if another party has finished, its seen.json finishes this one too"
    )]
    ForkedCeremony,
    #[cfg(feature = "dkg")]
    #[error(transparent)]
    Ceremony(#[from] quorate_dkg::Error),
    #[error(transparent)]
    Lottery(#[from] LotteryError),
    #[error(transparent)]
    Hex(#[from] HexError),
    #[error(transparent)]
    Object(#[from] quorate_sharing::Error),
    #[error(transparent)]
    Beacon(#[from] BeaconError),
}

impl FileError {
    #[doc(hidden)]
    pub fn field(field: &'static str, problem: impl ToString) -> Self {
        Self::Field { field, problem: problem.to_string() }
    }
}
