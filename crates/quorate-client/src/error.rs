use std::{error::Error, io, path::PathBuf};

#[cfg(feature = "disk")]
use quorate_files::disk::PathError;

pub(crate) type Failure = Box<dyn Error + Send + Sync>;

/// Why a node could not be set up, run or reached.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message documents it and its fields")]
pub enum NodeError {
    #[error("{}: {cause}", path.display())]
    #[non_exhaustive]
    File { path: PathBuf, cause: Box<dyn Error + Send + Sync> },
    #[error("cannot listen for {purpose} on {address}: {cause}")]
    #[non_exhaustive]
    Listen { purpose: &'static str, address: String, cause: io::Error },
    #[error("{url}: {cause}")]
    #[non_exhaustive]
    Fetch { url: String, cause: Box<dyn Error + Send + Sync> },
    #[error("{0}")]
    Invalid(String),
    #[error(
        "this node's state differs from a quorum's at height {height}: its state machine is not deterministic, or is another"
    )]
    #[non_exhaustive]
    Diverged { height: u64 },

    #[error(
        "this client is not admitted: too few members have its key among the clients in their group files"
    )]
    NotAdmitted,
    #[error("try later: {0}")]
    TryLater(String),
    /// The request may still take effect. Sending it again, under its ticket, is safe.
    #[error("try later: {cause}")]
    #[non_exhaustive]
    Unconfirmed { ticket: crate::Ticket, cause: String },
    /// The request never takes effect, so making it anew is safe.
    #[error("the request's number went to another user of this key")]
    NumberLost,
    #[error("the request is too old for the members to tell whether it took effect")]
    Forgotten,
    #[error("a task of the node stopped: {0}")]
    Crashed(String),
    #[error("these entries are deleted: go on from position {first}")]
    #[non_exhaustive]
    Deleted { first: u64 },
}

/// The variants that only a node makes, and that may gain fields.
#[doc(hidden)]
impl NodeError {
    pub fn listen(purpose: &'static str, address: &str, cause: io::Error) -> Self {
        Self::Listen { purpose, address: address.into(), cause }
    }

    pub fn diverged(height: u64) -> Self {
        Self::Diverged { height }
    }
}

#[cfg(feature = "disk")]
#[doc(hidden)]
impl From<PathError> for NodeError {
    fn from(PathError { path, cause }: PathError) -> Self {
        Self::File { path, cause }
    }
}

/// [`NodeError::Invalid`].
pub fn invalid(cause: impl ToString) -> NodeError {
    NodeError::Invalid(cause.to_string())
}
