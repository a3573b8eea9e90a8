use alloc::vec::Vec;

use blstrs::{G1Affine, G1Projective, G2Affine, G2Projective};
use group::Curve as _;
use sha2::Sha256;
use subtle::{Choice, ConstantTimeEq};
use zeroize::Zeroizing;

use super::{
    BlsScalar, PairingGroup, decompress,
    ffi::{self, Coordinate},
    msm,
};
use crate::{
    DecodeError, Group, Transcript, Xmd, compressed::Compressed, declassify, declassify_choice,
    error::exactly,
};

/// An element of G1, whose encoding has 48 bytes.
#[derive(Clone, Copy)]
pub struct G1(pub(super) G1Projective);

/// An element of G2, whose encoding has 96 bytes.
#[derive(Clone, Copy)]
pub struct G2(pub(super) G2Projective);

/// What differs between G1 and G2 below the public interface. An implementor's value may be
/// outside the subgroup here, so these stay behind [`Unchecked`] and [`MessageHasher`].
pub trait Curve: Sized {
    #[doc(hidden)]
    fn uncompress(bytes: &[u8]) -> Result<Unchecked<Self>, DecodeError>;
    #[doc(hidden)]
    fn uncompress_together(encodings: &[&[u8]]) -> Vec<Option<Unchecked<Self>>>;
    #[doc(hidden)]
    fn in_subgroup(point: &Unchecked<Self>) -> bool;
    #[doc(hidden)]
    fn map_to_group(message: MessageHasher, dst: &[u8]) -> (Self, [u8; 32]);
}

fn is_one<F: Coordinate>(value: &F) -> Choice {
    let one = F::one();
    value.parts().iter().zip(one.parts()).fold(Choice::from(1), |all, (a, b)| all & a.l.ct_eq(&b.l))
}

/// (X, Y, Z) becomes (ρ²X, ρ³Y, ρZ).
fn rescale<F: Coordinate>([x, y, z]: [&mut F; 3]) {
    let mut words = Zeroizing::new([[0; 8]; 6]);
    words.iter_mut().zip(z.parts()[0].l).for_each(|(bytes, word)| *bytes = word.to_le_bytes());
    let (mut stream, mut factor) =
        (Transcript::new("rescale").field(words.as_flattened()).squeeze(), F::default());
    for part in factor.parts_mut() {
        part.l = core::array::from_fn(|_| u64::from_le_bytes(stream.bytes()));
        // Below p, and not zero.
        part.l[5] = part.l[5] >> 4 | 1;
    }
    let mut power = factor;
    z.multiply(&power);
    power.multiply(&factor);
    x.multiply(&power);
    power.multiply(&factor);
    y.multiply(&power);
}

macro_rules! bls_group {
    ($name:ident, $inner:ty, $affine:ty, $len:literal, $uncompress:path, $map:path) => {
        wrap_point!($name, BlsScalar, Compressed<$len>, <$inner as group::Group>::mul_by_generator);

        impl Curve for $name {
            fn uncompress(bytes: &[u8]) -> Result<Unchecked<Self>, DecodeError> {
                Ok(Unchecked(Self($uncompress(exactly(bytes)?)?.into())))
            }

            fn uncompress_together(encodings: &[&[u8]]) -> Vec<Option<Unchecked<Self>>> {
                let confirm = |((x, y), bytes): (_, &&[u8])| {
                    let mut point = <$affine>::default();
                    (point.as_mut().x, point.as_mut().y) = (x, y);
                    // blst refuses the points with x = 0 outright.
                    let usable =
                        bool::from(point.is_on_curve()) && !Coordinate::vartime_is_zero(&x);
                    let point =
                        [point, -point].into_iter().find(|point| point.to_compressed() == **bytes);
                    point.filter(|_| usable).map(|point| Unchecked(Self(point.into())))
                };
                decompress::propose(encodings).into_iter().zip(encodings).map(confirm).collect()
            }

            fn in_subgroup(point: &Unchecked<Self>) -> bool {
                point.0.0.to_affine().is_torsion_free().into()
            }

            fn map_to_group(message: MessageHasher, dst: &[u8]) -> (Self, [u8; 32]) {
                let uniform = message.0.expand(dst);
                (Self($map(&uniform)), uniform.as_chunks().0[0])
            }
        }

        impl Group for $name {
            const ENCODED_LEN: usize = $len;
            type Bytes = [u8; $len];
            type Cipher = G1;

            fn encode(&self) -> [u8; $len] {
                self.0.to_compressed()
            }

            fn vartime_decode_or_identity(bytes: &[u8]) -> Result<Self, DecodeError> {
                Self::uncompress(bytes)?.check()
            }

            fn hash_to_group(dst: &[u8], message: &[u8]) -> Self {
                let mut hasher = MessageHasher::default();
                hasher.update(message);
                hasher.finish(dst).0
            }

            fn vartime_msm(terms: impl IntoIterator<Item = (BlsScalar, Self)>) -> Self {
                // Not generic, so that it is compiled once, and optimized as this crate is.
                #[inline(never)]
                fn sum(terms: Vec<(BlsScalar, $name)>) -> $name {
                    let (scalars, points): (Vec<_>, Vec<_>) =
                        terms.into_iter().map(|(scalar, point)| (scalar, point.0)).unzip();
                    $name(msm::vartime_msm(&scalars, &points))
                }
                sum(terms.into_iter().collect())
            }

            fn publish(&self) -> Self {
                // blst's conversion to affine form branches, so it gets coordinates rescaled by a
                // hash of the old ones: a uniformly random form of the same point.
                let mut point = self.0;
                let raw = point.as_mut();
                // Public: only a point that is affine already has Z = 1.
                if !declassify_choice(is_one(&raw.z)) {
                    rescale([&mut raw.x, &mut raw.y, &mut raw.z]);
                }
                // Public by the caller's word.
                Self(declassify(point).to_affine().into())
            }
        }
    };
}

bls_group!(G1, G1Projective, G1Affine, 48, ffi::uncompress_g1, ffi::map_to_g1);
bls_group!(G2, G2Projective, G2Affine, 96, ffi::uncompress_g2, ffi::map_to_g2);

impl G2 {
    /// A public point as EIP-2537 encodes it: `x` and `y`, each `c0` and then `c1`, in 64 bytes each.
    #[doc(hidden)]
    pub fn to_evm_bytes(&self) -> [u8; 256] {
        let (zcash, mut bytes) = (self.0.to_uncompressed(), [0; 256]);
        // Zcash's form has `c1` first.
        for (place, coefficient) in zcash.chunks(48).enumerate() {
            bytes[(place ^ 1) * 64 + 16..][..48].copy_from_slice(coefficient);
        }
        bytes
    }
}

/// A public point of the curve that may lie outside the subgroup.
///
/// The subgroup check costs three times the decompression. Where only a sum matters, sum
/// unchecked points and check the result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Unchecked<G>(pub(super) G);

impl<G: PairingGroup> Unchecked<G> {
    /// Reads a canonical encoding of any point on the curve but the identity.
    pub fn decode(bytes: &[u8]) -> Result<Self, DecodeError> {
        let point = G::uncompress(bytes)?;
        if bool::from(point.0.is_identity()) { Err(DecodeError::Identity) } else { Ok(point) }
    }

    /// [`Self::decode`] for many points, which is faster on some processors.
    pub fn decode_all(encodings: &[&[u8]]) -> Vec<Result<Self, DecodeError>> {
        let mut together = G::uncompress_together(encodings).into_iter();
        encodings
            .iter()
            .map(|bytes| together.next().flatten().map_or_else(|| Self::decode(bytes), Ok))
            .collect()
    }

    /// The subgroup check.
    pub fn check(&self) -> Result<G, DecodeError> {
        if G::in_subgroup(self) { Ok(self.0) } else { Err(DecodeError::NotInSubgroup) }
    }

    /// [`Group::vartime_msm`] if every point is in the subgroup, else some point of the curve.
    pub fn vartime_msm(terms: impl IntoIterator<Item = (BlsScalar, Self)>) -> Self {
        Self(G::vartime_msm(terms.into_iter().map(|(scalar, point)| (scalar, point.0))))
    }
}

impl<G: PairingGroup> From<G> for Unchecked<G> {
    fn from(point: G) -> Self {
        Self(point)
    }
}

/// [`Group::hash_to_group`] for a message that arrives in pieces.
#[derive(Clone, Debug, Default)]
pub struct MessageHasher(Xmd<Sha256>);

impl MessageHasher {
    /// Appends to the message.
    pub fn update(&mut self, piece: &[u8]) {
        self.0.update(piece);
    }

    /// The hash of all the pieces, and the first 32 of the expanded bytes that it was mapped from:
    /// a digest of the message and tag, for free. Panics if `dst` is empty.
    pub fn finish<G: PairingGroup>(self, dst: &[u8]) -> (G, [u8; 32]) {
        G::map_to_group(self, dst)
    }
}
