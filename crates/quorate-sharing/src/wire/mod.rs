//! Every stored or exchanged object is a header and a list of named fields.
//!
//! An object lists its fields once, to a [`Sink`] and from a [`Source`]. The binary form is in
//! this module, and the JSON form is in `quorate-files`.

mod binary;
#[cfg(feature = "serde")]
pub mod serde;
pub mod text;

use alloc::{borrow::Cow, vec::Vec};
use core::fmt;

pub use binary::{Reader, Writer};
use quorate_group::{DecodeError, Encoded, Group, Scalar, Secret};
use zeroize::Zeroizing;

use crate::{Error, Index, SchemeId, Threshold, keys::Origin};

/// The format version of every object.
pub const VERSION: u8 = 1;

/// The version, kind, scheme, key set and epoch, in the binary form.
pub const HEADER_LEN: usize = 23;

/// An enum whose variants have a byte for the wire and a name for people.
macro_rules! named_codes {
    ($(#[$doc:meta])* $name:ident { $($(#[$variant_doc:meta])* $variant:ident = $code:literal, $text:literal;)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$variant_doc])* $variant = $code,)*
        }

        impl $name {
            /// Every value that this release knows.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The name in files and on the command line.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $text,)*
                }
            }

            /// The value with this name.
            pub fn from_name(name: &str) -> Option<Self> {
                Self::ALL.iter().copied().find(|value| value.name() == name)
            }

            pub(crate) fn from_code(code: u8) -> Option<Self> {
                Self::ALL.iter().copied().find(|&value| value as u8 == code)
            }
        }

        impl core::str::FromStr for $name {
            type Err = Error;

            fn from_str(name: &str) -> Result<Self, Error> {
                let unknown = Error::Malformed { field: "name", problem: "unknown to this release" };
                Self::from_name(name).ok_or(unknown)
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(self.name())
            }
        }
    };
}
pub(crate) use named_codes;

named_codes! {
    /// What an encoded object is.
    Kind {
        /// A [`PublicKeySet`](crate::PublicKeySet).
        PublicKeySet = 1, "public-key-set";
        /// A [`KeyShare`](crate::KeyShare), which is secret.
        KeyShare = 2, "key-share";
        /// A [`Share`](crate::Share) of a signature, coin or decryption.
        Share = 3, "share";
        /// Encrypted bytes.
        Ciphertext = 4, "ciphertext";
        /// An encrypted group element.
        PointCiphertext = 5, "point-ciphertext";
        /// A FROST signer's nonces, which are secret.
        FrostNonces = 6, "frost-nonces";
        /// A FROST signer's commitment.
        FrostCommitment = 7, "frost-commitment";
        /// A FROST signer's share of a signature.
        FrostShare = 8, "frost-share";
        /// A share of a split secret, which is secret.
        SplitShare = 9, "split-share";
        /// What hides an input of the oblivious PRF, which is secret.
        OprfBlind = 10, "oprf-blind";
    }
}

/// What follows the version in every object.
#[derive(Clone, Copy, Debug)]
#[doc(hidden)]
pub struct Header {
    pub kind: Kind,
    pub scheme: SchemeId,
    pub origin: Origin,
}

impl Header {
    pub fn of<T: Fields>(object: &T) -> Self {
        Self { kind: T::KIND, scheme: T::SCHEME, origin: object.origin() }
    }

    /// Refuses the header of anything but a `T`.
    pub fn require<T: Fields>(self) -> Result<Origin, Error> {
        if self.kind != T::KIND {
            Err(Error::WrongKind { expected: T::KIND, found: self.kind })
        } else if self.scheme != T::SCHEME {
            Err(Error::WrongScheme { expected: T::SCHEME, found: self.scheme })
        } else {
            Ok(self.origin)
        }
    }
}

/// Takes an object's fields in order.
#[doc(hidden)]
pub trait Sink {
    fn number(&mut self, name: &'static str, value: u16);
    fn bytes(&mut self, name: &'static str, value: &[u8]);
    fn list<'a>(&mut self, name: &'static str, values: impl Iterator<Item = &'a [u8]>);
    /// The field `secret`. An object has at most one, and it comes last.
    fn secret(&mut self, value: &[u8]);

    fn threshold(&mut self, threshold: Threshold) {
        self.number("k", threshold.k() as u16);
        self.number("n", threshold.n() as u16);
    }
}

/// Gives an object's fields in order. Lengths come from the reader, never from the input.
#[doc(hidden)]
pub trait Source {
    fn number(&mut self, name: &'static str) -> Result<usize, Error>;
    fn bytes(&mut self, name: &'static str, len: usize) -> Result<Cow<'_, [u8]>, Error>;
    /// `count` values of `len` bytes, joined.
    fn list(
        &mut self,
        name: &'static str,
        count: usize,
        len: usize,
    ) -> Result<Cow<'_, [u8]>, Error>;
    fn secret(&mut self, len: usize) -> Result<Zeroizing<Vec<u8>>, Error>;

    fn decode<T>(
        &mut self,
        name: &'static str,
        len: usize,
        decode: impl FnOnce(&[u8]) -> Result<T, DecodeError>,
    ) -> Result<T, Error> {
        decode(&self.bytes(name, len)?).map_err(Error::in_field(name))
    }

    fn array<const N: usize>(&mut self, name: &'static str) -> Result<[u8; N], Error> {
        self.decode(name, N, |bytes| {
            bytes.try_into().map_err(|_| DecodeError::Length { expected: N, found: bytes.len() })
        })
    }

    fn point<G: Group>(&mut self, name: &'static str) -> Result<Encoded<G>, Error> {
        self.decode(name, G::ENCODED_LEN, Encoded::decode)
    }

    fn scalar<F: Scalar>(&mut self, name: &'static str) -> Result<F, Error> {
        self.decode(name, 32, F::decode)
    }

    fn secret_scalar<F: Scalar>(&mut self) -> Result<Secret<F>, Error> {
        F::decode(&self.secret(32)?).map(Secret::new).map_err(Error::in_field("secret"))
    }

    fn index(&mut self) -> Result<Index, Error> {
        Index::new(self.number("index")?)
    }

    fn threshold(&mut self) -> Result<Threshold, Error> {
        Threshold::new(self.number("k")?, self.number("n")?)
    }
}

/// An object's list of fields.
#[doc(hidden)]
pub trait Fields: Sized {
    const KIND: Kind;
    const SCHEME: SchemeId;
    /// What holds the encoding: something that wipes itself, if the object is secret.
    type Bytes: From<Vec<u8>> + AsRef<[u8]>;

    fn origin(&self) -> Origin;
    fn write(&self, sink: &mut impl Sink);
    fn read(origin: Origin, source: &mut impl Source) -> Result<Self, Error>;
}

/// A key, share or commitment with a canonical binary encoding.
///
/// The encoding names its format version, kind, scheme, key set and epoch. Decoding checks all
/// that can be checked of the object alone, and allocates no more than the input's size warrants.
pub trait Object: Fields {
    /// The encoding: a `Vec<u8>`, inside a `Zeroizing` if the object is secret.
    fn to_bytes(&self) -> Self::Bytes {
        let mut writer = Writer::new(Header::of(self));
        self.write(&mut writer);
        writer.finish().into()
    }

    /// Reads exactly one encoding.
    fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        Reader::whole::<Self, _>(bytes, Self::read)
    }
}

impl<T: Fields> Object for T {}
