//! Keys and signatures in other software's forms.
//!
//! | | private keys in | public keys in and out | signatures in and out |
//! |---|---|---|---|
//! | any scheme | hex | hex | |
//! | Ed25519 | PKCS#8, OpenSSH | PEM, OpenSSH | [`ssh`] |
//! | P-256, secp256k1 | PKCS#8, SEC1, OpenSSH | PEM and OpenSSH, in only | |
//! | BLS with keys in G1 | EIP-2335 | | |
//!
//! ```
//! use quorate_files::keys::{self, PrivateKeyFile, PublicKeyFile};
//! use quorate_sign::frost::FrostEd25519;
//!
//! // RFC 8410, section 10.3.
//! let pem = "-----BEGIN PRIVATE KEY-----
//! MC4CAQAwBQYDK2VwBCIEINTuctv5E1hK1bbY8fdp+K06/nwoy/HU++CXqI9EdVhC
//! -----END PRIVATE KEY-----";
//! let key = PrivateKeyFile::parse(pem.as_bytes())?.open::<FrostEd25519>(b"")?.public_key();
//! let line = keys::to_openssh(&key)?;
//! assert_eq!(PublicKeyFile::parse(line.as_bytes())?.key()?, key);
//! # Ok::<(), quorate_files::FileError>(())
//! ```

mod bare;
mod der;
mod keystore;
mod pem;
mod private;
mod public;
pub mod ssh;

use std::fmt;

pub use bare::Reading;
pub use private::PrivateKeyFile;
pub use public::{PublicKeyFile, to_openssh, to_pem};
#[doc(hidden)]
pub use public::{is_same_key, public_key, standard_bytes};
use quorate_sharing::SchemeId;

use crate::FileError;

/// The largest file, with the text around it.
const MAX_BYTES: usize = 1 << 20;

/// What a file says that its key is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Algorithm {
    Ed25519,
    /// With keys in G1.
    Bls,
    P256,
    Secp256k1,
}

impl Algorithm {
    fn schemes(self) -> &'static [SchemeId] {
        match self {
            Self::Ed25519 => &[SchemeId::FrostEd25519],
            Self::Bls => &[SchemeId::BlsG2Pop, SchemeId::BlsG2],
            Self::P256 => &[SchemeId::FrostP256],
            Self::Secp256k1 => &[SchemeId::FrostSecp256k1, SchemeId::FrostSecp256k1Tr],
        }
    }

    fn require(self, scheme: SchemeId) -> Result<(), FileError> {
        if self.schemes().contains(&scheme) {
            return Ok(());
        }
        let fitting: Vec<_> = self.schemes().iter().map(|it| it.name()).collect();
        Err(refusal(format_args!("this key is for {}, not {scheme}", fitting.join(" or "))))
    }
}

fn refusal(cause: impl fmt::Display) -> FileError {
    FileError::Key(cause.to_string())
}

fn check_size(bytes: &[u8]) -> Result<(), FileError> {
    let too_large = FileError::TooLarge { limit: MAX_BYTES, unit: "bytes" };
    if bytes.len() > MAX_BYTES { Err(too_large) } else { Ok(()) }
}

/// A file must not make its reader work for minutes, or take more than 1 GiB.
fn check_scrypt(n: u64, r: u64, p: u64) -> Result<(), FileError> {
    let is_narrow = r.saturating_mul(p) <= 1 << 12 && r <= 64;
    let blocks = n.saturating_mul(r);
    check_cost(
        n > 1 && n.is_power_of_two() && is_narrow && blocks <= 1 << 23 && blocks * p <= 1 << 25,
    )
}

fn check_pbkdf2(rounds: u32) -> Result<(), FileError> {
    check_cost((1..=20_000_000).contains(&rounds))
}

fn check_cost(is_within_limit: bool) -> Result<(), FileError> {
    let cause = "the cost of deriving the file's key is not valid, or past the limit";
    if is_within_limit { Ok(()) } else { Err(refusal(cause)) }
}
