use quorate::{
    Error,
    coin::{SampleError, beacon::BeaconError},
    dkg,
    encrypt::timelock::TimelockError,
    files::FileError,
    sharing::{Rejection, SchemeId},
};
use quorate_client::NodeError;
use serde_json::{Value, json};
use wasm_bindgen::JsValue;

pub type Result<T, E = Failure> = std::result::Result<T, E>;

/// Crosses over as JSON, and becomes a `QuorateError`.
pub struct Failure {
    code: &'static str,
    message: String,
    rejected: Vec<Culprit>,
    /// For a share's failure: whether it shows that its sender cheated.
    is_fault: bool,
    /// Further fields of the error.
    details: Option<Box<Value>>,
}

/// A bad share, by its position in the caller's list.
pub struct Culprit(pub usize, pub Failure);

impl Failure {
    pub fn new(code: &'static str, message: impl ToString) -> Self {
        Self {
            code,
            message: message.to_string(),
            rejected: Vec::new(),
            is_fault: true,
            details: None,
        }
    }

    pub fn cannot<T>(scheme: SchemeId, action: &str) -> Result<T> {
        Err(Self::new("wrong-scheme", format!("a key of the scheme {scheme} cannot {action}")))
    }

    pub fn with_rejected(self, rejected: Vec<Culprit>) -> Self {
        Self { rejected, ..self }
    }
}

pub fn rejected_json(rejected: &[Culprit]) -> Value {
    let describe = |Culprit(position, why): &Culprit| json!({"position": position, "code": why.code, "message": why.message, "fault": why.is_fault});
    rejected.iter().map(describe).collect()
}

impl From<Failure> for JsValue {
    fn from(Failure { code, message, rejected, details, .. }: Failure) -> Self {
        let rejected = rejected_json(&rejected);
        json!({"code": code, "message": message, "rejected": rejected, "details": details})
            .to_string()
            .into()
    }
}

impl From<NodeError> for Failure {
    fn from(error: NodeError) -> Self {
        let (code, details) = match &error {
            NodeError::NotAdmitted => ("not-admitted", None),
            NodeError::TryLater(_) | NodeError::NumberLost | NodeError::Fetch { .. } => {
                ("try-later", None)
            }
            NodeError::Unconfirmed { ticket, .. } => {
                ("unconfirmed", Some(json!({"ticket": ticket.to_string()})))
            }
            NodeError::Forgotten => ("forgotten", None),
            NodeError::Deleted { first, .. } => ("deleted", Some(json!({"first": first}))),
            _ => ("refused", None),
        };
        Self { details: details.map(Box::new), ..Self::new(code, error) }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let code = match error {
            Error::ZeroIndex | Error::IndexOutOfRange { .. } | Error::NotASigner(_) => {
                "invalid-index"
            }
            Error::RepeatedIndex(_) => "repeated-index",
            Error::ZeroThreshold
            | Error::ThresholdAboveParties { .. }
            | Error::TooManyParties { .. } => "invalid-threshold",
            Error::TooFewShares { .. } | Error::TooFewSigners { .. } => "too-few-shares",
            Error::WrongKeySet { .. }
            | Error::WrongEpoch { .. }
            | Error::WrongKey
            | Error::WrongSplit { .. } => "wrong-key",
            Error::WrongScheme { .. } => "wrong-scheme",
            Error::WrongLabel => "wrong-label",
            Error::WrongSubject(_) => "wrong-subject",
            Error::InvalidShare(_) | Error::DamagedShare => "invalid-share",
            Error::AmbiguousShares(..) => "ambiguous-shares",
            Error::InvalidSignature => "invalid-signature",
            Error::InvalidCiphertext | Error::DecryptionFailed => "invalid-ciphertext",
            _ => "malformed",
        };
        Self { is_fault: Rejection::new(0, error.clone()).is_fault(), ..Self::new(code, error) }
    }
}

impl From<FileError> for Failure {
    fn from(error: FileError) -> Self {
        match error {
            FileError::Object(error) => error.into(),
            FileError::Beacon(error) => error.into(),
            FileError::OtherCommittee => Self::new("wrong-key", error),
            FileError::InvalidReceipt(_) => Self::new("invalid-receipt", error),
            FileError::Ceremony(error) => error.into(),
            FileError::OtherPlan | FileError::OlderCeremony | FileError::ForkedCeremony => {
                Self::new("wrong-ceremony", error)
            }
            FileError::TooLarge { .. } | FileError::CeremonyTooLarge { .. } => {
                Self::new("too-large", error)
            }
            _ => Self::new("malformed", error),
        }
    }
}

impl From<dkg::Error> for Failure {
    fn from(error: dkg::Error) -> Self {
        use dkg::Error::*;
        let code = match error {
            Sharing(error) => return error.into(),
            TooManyParties { .. } => "too-large",
            TooFewHolders { .. }
            | WrongCardCount { .. }
            | RepeatedCard(_)
            | InvalidCard { .. }
            | Tolerance { .. }
            | LastEpoch => "invalid-plan",
            NotAParty | OtherCeremony => "wrong-ceremony",
            WrongShare { .. } => "wrong-key",
            InvalidSignature(_) | InvalidMessage { .. } => "invalid-message",
            Unrecoverable => "too-few-shares",
            _ => "malformed",
        };
        Self::new(code, error)
    }
}

impl From<BeaconError> for Failure {
    fn from(error: BeaconError) -> Self {
        Self::new("invalid-beacon", error)
    }
}

impl From<SampleError> for Failure {
    fn from(error: SampleError) -> Self {
        Self::new("invalid-argument", error)
    }
}

impl From<TimelockError> for Failure {
    fn from(error: TimelockError) -> Self {
        match error {
            TimelockError::Beacon(error) => error.into(),
            TimelockError::WrongChain(_) => Self::new("wrong-key", error),
            TimelockError::WrongRound { .. } => Self::new("wrong-round", error),
            TimelockError::ChainedBeacon | TimelockError::NoSuchRound(_) => {
                Self::new("invalid-argument", error)
            }
            _ => Self::new("invalid-ciphertext", error),
        }
    }
}
