use quorate_group::{Group, Ristretto255, Transcript};
use quorate_sharing::{
    Collector, Combined, Error, KeyShare, PublicKeySet, Scheme, SchemeId, Share, ShareScheme,
    internal::{Base, Dleq},
};

use crate::Coin;

/// A threshold coin, for any `k`.
///
/// A name is any bytes, and always gives the same coin. Make it unique to its use: put in the
/// session, instance and round, unambiguously encoded. Release a share only when the coin may
/// become known.
pub trait CoinScheme: ShareScheme<Output = Coin> {
    #[doc(hidden)]
    const DST: &'static [u8];

    /// One party's share of the coin.
    fn share(key: &KeyShare<Self>, name: impl AsRef<[u8]>) -> Share<Self> {
        base(name.as_ref()).share(key)
    }

    /// Checks one share. [`Self::combine`] and [`Self::collector`] do not need this first.
    fn verify_share(
        keys: &PublicKeySet<Self>,
        name: impl AsRef<[u8]>,
        share: &Share<Self>,
    ) -> Result<(), Error> {
        base(name.as_ref()).verify(keys, share)
    }

    /// Collects shares as they arrive.
    fn collector(keys: &PublicKeySet<Self>, name: impl AsRef<[u8]>) -> Collector<Self> {
        Collector::new(keys, base(name.as_ref()))
    }

    /// The coin, if `k` of the shares are good.
    fn combine(
        keys: &PublicKeySet<Self>,
        name: impl AsRef<[u8]>,
        shares: &[Share<Self>],
    ) -> Result<Combined<Coin>, Error> {
        Self::collector(keys, name).combine(shares)
    }
}

fn base<S: CoinScheme>(name: &[u8]) -> Base<S> {
    Base::new(Group::hash_to_group(S::DST, name), name)
}

macro_rules! coin {
    ($(#[$doc:meta])* $name:ident, keys: $keys:ty, shares: $group:ty, $check:ty, $dst:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $name {}

        impl quorate_sharing::internal::Sealed for $name {}

        impl Scheme for $name {
            const ID: SchemeId = SchemeId::$name;
            type KeyGroup = $keys;
        }

        impl ShareScheme for $name {
            type Output = Coin;
            type Check = $check;
            const SUBJECT: &'static str = "coin name";

            fn output(base: &Base<Self>, power: $group) -> Coin {
                let hash = Transcript::new("coin").field(base.context()).field(power.encode());
                Coin::from_bytes(hash.digest())
            }
        }

        impl CoinScheme for $name {
            const DST: &'static [u8] = $dst;
        }
    };
}

coin! {
    /// The Diffie-Hellman coin of Cachin, Kursawe and Shoup, on ristretto255.
    DhCoin, keys: Ristretto255, shares: Ristretto255, Dleq<Ristretto255>,
    b"QUORATE-V1-COIN-with-ristretto255_XMD:SHA-512_R255MAP_RO_"
}

#[cfg(feature = "bls")]
coin! {
    /// The hash of a threshold BLS signature on the name. Its shares are shorter and need no proof.
    BlsCoin, keys: quorate_group::bls::G2, shares: quorate_group::bls::G1,
    quorate_sharing::internal::Pairing<quorate_group::bls::G1>,
    b"QUORATE-V1-COIN-with-BLS12381G1_XMD:SHA-256_SSWU_RO_"
}
