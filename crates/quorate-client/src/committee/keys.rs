//! The committee's five shared keys. Each serves one purpose.

use bytes::Bytes;
use quorate_agree::Size;
use quorate_files::{Document, FileError, JsonWriter};
use quorate_group::{Scalar, Secret, Transcript, rand_core::CryptoRng};
use quorate_sharing::{Error, Index, KeyShare, Object, PublicKeySet, Scheme, internal::Sink};
use zeroize::Zeroizing;

/// Gives a macro each key: its number, its name, its field in the group file, its scheme and its `k`.
#[doc(hidden)]
#[macro_export]
macro_rules! committee_keys {
    ($write:ident) => {
        $write! {
            /// Signs the beacon's rounds, and under another tag the group file's digest. Timelock depends
            /// on its signing nothing that others choose.
            0 beacon, "beacon_keys": quorate_coin::beacon::BeaconKey, all_honest;
            /// Tosses the coins of agreement.
            1 coin, "coin_keys": quorate_coin::DhCoin, all_honest;
            /// Gives each request its randomness.
            2 draw, "draw_keys": quorate_coin::DhCoin, one_honest;
            /// Opens sealed requests.
            3 seal, "seal_keys": quorate_encrypt::Tdh2, one_honest;
            /// Signs replies, receipts, certificates and changes of the committee.
            4 reply, "reply_keys": quorate_sign::bls::BlsG1, one_honest;
        }
    };
}

macro_rules! key_sets {
    ($($(#[$doc:meta])* $slot:literal $name:ident, $field:literal: $scheme:ty, $k:ident;)*) => {
        /// The public side of a committee's keys.
        #[derive(Clone, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub struct KeySets {
            $($(#[$doc])* pub $name: PublicKeySet<$scheme>,)*
        }

        /// One member's secret share of each of the committee's keys.
        #[derive(Clone, Debug)]
        #[non_exhaustive]
        pub struct MemberKeys {
            $(#[doc(hidden)] pub $name: KeyShare<$scheme>,)*
            /// The seed of the member's card. It is kept here so that it is backed up and erased with them.
            #[doc(hidden)]
            pub card_seed: Option<Secret<[u8; 32]>>,
            /// Whether links and votes use the members' cards in this epoch, and not their identities.
            #[doc(hidden)]
            pub keys_rotate: bool,
        }

        impl KeySets {
            #[doc(hidden)]
            pub fn new($($name: PublicKeySet<$scheme>),*) -> Self {
                Self { $($name,)* }
            }

            pub(crate) fn deal<R: CryptoRng + ?Sized>(size: Size, rng: &mut R) -> Result<(Self, Vec<MemberKeys>), Error> {
                $(let $name = <$scheme>::deal(size.$k(), size.n(), rng)?;)*
                let shares = (0..size.n()).map(|position| MemberKeys::new($($name.1[position].clone()),*));
                let shares = shares.collect();
                Ok((Self { $($name: $name.0,)* }, shares))
            }

            /// A hash of all five.
            pub(crate) fn digest(&self) -> [u8; 16] {
                Transcript::new("committee-keys")$(.field(self.$name.id().to_bytes()))*.digest()
            }

            pub(crate) fn write(&self, writer: &mut JsonWriter) {
                $(writer.nested($field, &quorate_files::to_json(&self.$name));)*
            }

            pub(crate) fn read(document: &Document, size: Size) -> Result<Self, FileError> {
                Ok(Self { $($name: read_key_set(document, $field, size.$k(), size.n())?,)* })
            }

            pub(crate) fn to_bytes(&self) -> [Bytes; 5] {
                [$(self.$name.to_bytes().into()),*]
            }

            pub(crate) fn from_bytes([$($name),*]: &[Bytes; 5]) -> Result<Self, Error> {
                Ok(Self { $($name: PublicKeySet::from_bytes($name)?,)* })
            }

            /// Whether each is shared as a committee of this size needs.
            pub(crate) fn fit(&self, size: Size) -> bool {
                $((self.$name.threshold().k(), self.$name.threshold().n()) == (size.$k(), size.n()))&&*
            }

            pub(crate) fn share_public_keys_with(&self, other: &Self) -> bool {
                $(self.$name.public_key() == other.$name.public_key())&&*
            }

            /// Checks that these are shares of these keys.
            #[doc(hidden)]
            pub fn verify(&self, shares: &MemberKeys) -> Result<(), Error> {
                $(self.$name.verify_key_share(&shares.$name)?;)*
                Ok(())
            }
        }

        impl MemberKeys {
            #[doc(hidden)]
            pub fn new($($name: KeyShare<$scheme>),*) -> Self {
                Self { $($name,)* card_seed: None, keys_rotate: false }
            }

            /// Room for all five and the seed, so that the buffer never moves and leaves a copy.
            fn scalars(&self) -> Zeroizing<Vec<u8>> {
                let mut bytes = Zeroizing::new(Vec::with_capacity(6 * 32));
                $(bytes.extend_from_slice(Zeroizing::new(self.$name.scalar().expose().encode()).as_ref());)*
                self.card_seed.iter().for_each(|seed| bytes.extend_from_slice(seed.expose()));
                bytes
            }

            fn from_scalars(keys: &KeySets, index: Index, bytes: &[u8]) -> Result<Self, FileError> {
                let ([$($name,)* seed @ ..], [], 160 | 192) = (bytes.as_chunks::<32>().0, bytes.as_chunks::<32>().1, bytes.len()) else {
                    return Err(FileError::field("secret", "expected 160 or 192 bytes"));
                };
                let malformed = |error| FileError::field("secret", error);
                let shares = Self::new($(KeyShare::new(&keys.$name, index, Secret::new(Scalar::decode($name).map_err(malformed)?))?),*);
                Ok(Self { card_seed: seed.first().map(|seed| Secret::new(*seed)), ..shares })
            }
        }
    };
}

committee_keys!(key_sets);

fn read_key_set<S: Scheme>(
    document: &Document,
    field: &'static str,
    k: usize,
    n: usize,
) -> Result<PublicKeySet<S>, FileError> {
    let keys: PublicKeySet<S> =
        document.nested(field)?.object().map_err(|error| FileError::field(field, error))?;
    let threshold = keys.threshold();
    if (threshold.k(), threshold.n()) != (k, n) {
        return Err(FileError::field(
            field,
            format!("{n} members need a {k} of {n} key, not {threshold}"),
        ));
    }
    Ok(keys)
}

impl MemberKeys {
    const FORMAT: &str = "member-keys";

    /// Whose they are.
    pub fn index(&self) -> Index {
        self.beacon.index()
    }

    /// The contents of `keys.json`. `keys` are the committee's.
    pub fn to_json(&self, keys: &KeySets) -> Zeroizing<Vec<u8>> {
        let mut writer = JsonWriter::new(Self::FORMAT);
        writer.bytes("key_sets", &keys.digest());
        writer.bytes("reply_key", keys.reply.public_key().as_bytes());
        writer.value("epoch", keys.reply.epoch());
        writer.number("index", self.index().get());
        if self.keys_rotate {
            writer.value("keys_rotate", true);
        }
        writer.secret(&self.scalars());
        writer.finish().into()
    }

    /// Whether the file holds this committee's shares of an earlier epoch.
    #[doc(hidden)]
    pub fn are_outdated(document: &Document, keys: &KeySets) -> bool {
        document.hex("reply_key").is_ok_and(|key| key == keys.reply.public_key().as_bytes())
            && document.value::<u32>("epoch").is_ok_and(|epoch| epoch < keys.reply.epoch())
    }

    /// Reads `keys.json`, and checks each share against the committee's keys.
    pub fn from_document(document: &Document, keys: &KeySets) -> Result<Self, FileError> {
        document.require_format(Self::FORMAT)?;
        if document.hex_array("key_sets")? != keys.digest() {
            return Err(FileError::field(
                "key_sets",
                "these are shares of another group file's keys",
            ));
        }
        let shares =
            Self::from_scalars(keys, Index::new(document.value("index")?)?, &document.secret()?)?;
        let keys_rotate = document.get("keys_rotate").is_some() && document.value("keys_rotate")?;
        Ok(Self { keys_rotate, ..shares })
    }
}
