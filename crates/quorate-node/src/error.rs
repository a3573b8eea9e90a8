use std::{error::Error, io, path::PathBuf};

use quorate_files::disk::PathError;

/// Why a node could not be set up, run or reached.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message documents it and its fields")]
pub enum NodeError {
    #[error("{}: {cause}", path.display())]
    File { path: PathBuf, cause: Box<dyn Error + Send + Sync> },
    #[error("cannot listen for {purpose} on {address}: {cause}")]
    Listen { purpose: &'static str, address: String, cause: io::Error },
    #[error("{url}: {cause}")]
    Fetch { url: String, cause: Box<dyn Error + Send + Sync> },
    #[error("{0}")]
    Invalid(String),
    #[error("a task of the node stopped: {0}")]
    Crashed(String),
}

#[doc(hidden)]
impl From<PathError> for NodeError {
    fn from(PathError { path, cause }: PathError) -> Self {
        Self::File { path, cause }
    }
}

pub(crate) fn invalid(cause: impl ToString) -> NodeError {
    NodeError::Invalid(cause.to_string())
}
