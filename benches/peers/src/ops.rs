//! What is measured, at which sizes, and the ratio that Quorate aims for.

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Op {
    /// `k` decoded shares to a signature, unchecked.
    Combine,
    /// `k` untrusted encoded shares to a verified signature.
    Robust,
    /// `k + 1` encoded shares, one of them wrong, to a verified signature and the culprit.
    Blame,
    /// `k` shares of a scalar to the scalar.
    Shamir,
    /// A scalar to `n` shares.
    ShamirSplit,
    /// A message to one signature share.
    SignShare,
    /// A message and one decoded share to a verdict.
    VerifyShare,
    /// `k` decoded decryption shares to the plaintext, unchecked.
    DecryptCombine,
    /// `k` untrusted encoded decryption shares to the plaintext.
    DecryptRobust,
    /// A message and `k` decoded commitments to one signer's share.
    FrostSign,
    /// Those and `k` shares to a verified signature.
    FrostAggregate,
    /// A request to its place in every party's log.
    Abc,
    /// The same, with the request signed by its client.
    AbcSigned,
    /// The same, with the request signed, sealed, and opened by every party.
    AbcSealed,
    /// One party's part in making a key with no dealer.
    Dkg,
}

/// Where our shares live, or for [`Op::Dkg`] the key.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Group {
    G1,
    G2,
    BlsScalar,
    Ristretto255,
    Ed25519,
    P256,
    Secp256k1,
    Taproot,
}

impl Group {
    pub fn name(self) -> &'static str {
        match self {
            Self::G1 => "G1",
            Self::G2 => "G2",
            Self::BlsScalar => "BlsScalar",
            Self::Ristretto255 => "ristretto255",
            Self::Ed25519 => "Ed25519",
            Self::P256 => "P-256",
            Self::Secp256k1 => "secp256k1",
            Self::Taproot => "Taproot",
        }
    }
}

/// One op in one group at one size.
#[derive(Clone, Copy)]
pub struct Case {
    pub op: Op,
    pub group: Group,
    pub k: usize,
    pub n: usize,
    /// The least acceptable value of the fastest peer's time over ours.
    pub target: Option<f64>,
}

pub struct Spec {
    pub name: &'static str,
    pub groups: &'static [Group],
    pub op: Op,
    sizes: &'static [(usize, usize)],
    /// One per size, or none.
    targets: &'static [f64],
}

impl Spec {
    pub fn cases(&self, group: Group) -> impl Iterator<Item = Case> {
        self.sizes.iter().enumerate().map(move |(place, &(k, n))| {
            let target = self.targets.get(place).copied();
            Case { op: self.op, group, k, n, target }
        })
    }
}

const ALL_SIZES: &[(usize, usize)] = &[(3, 4), (11, 16), (43, 64), (171, 256), (667, 1000)];
const ONE_SIZE: &[(usize, usize)] = &[(11, 16)];
const COMMITTEES: &[(usize, usize)] = &[(3, 4), (11, 16)];
const CURVES: &[Group] = &[Group::G1, Group::G2];
const FIELDS: &[Group] = &[Group::BlsScalar];

#[rustfmt::skip]
pub const OPS: &[Spec] = &[
    Spec { name: "combine", op: Op::Combine, groups: CURVES, sizes: ALL_SIZES, targets: &[2.0, 3.5, 3.0, 1.6, 1.6] },
    Spec { name: "robust", op: Op::Robust, groups: CURVES, sizes: ALL_SIZES, targets: &[1.2, 1.7, 2.2, 2.0, 2.0] },
    Spec { name: "blame", op: Op::Blame, groups: CURVES, sizes: ALL_SIZES, targets: &[1.5, 2.0, 2.0, 2.0, 2.0] },
    Spec { name: "shamir", op: Op::Shamir, groups: FIELDS, sizes: ALL_SIZES, targets: &[1.5, 5.0, 10.0, 20.0, 20.0] },
    Spec { name: "shamir_split", op: Op::ShamirSplit, groups: FIELDS, sizes: ALL_SIZES, targets: &[] },
    Spec { name: "sign_share", op: Op::SignShare, groups: CURVES, sizes: ONE_SIZE, targets: &[0.95] },
    Spec { name: "verify_share", op: Op::VerifyShare, groups: CURVES, sizes: ONE_SIZE, targets: &[0.95] },
    Spec { name: "decrypt_combine", op: Op::DecryptCombine, groups: &[Group::Ristretto255], sizes: ALL_SIZES, targets: &[2.5, 6.0, 6.0, 6.0, 6.0] },
    Spec { name: "decrypt_robust", op: Op::DecryptRobust, groups: &[Group::Ristretto255], sizes: ALL_SIZES, targets: &[] },
    Spec { name: "frost_sign", op: Op::FrostSign, groups: &[Group::Ed25519], sizes: ALL_SIZES, targets: &[1.1, 1.3, 2.0, 2.0, 2.0] },
    Spec { name: "frost_sign", op: Op::FrostSign, groups: &[Group::P256, Group::Secp256k1, Group::Taproot], sizes: &[(11, 16), (43, 64), (171, 256), (667, 1000)], targets: &[2.0; 4] },
    Spec { name: "frost_aggregate", op: Op::FrostAggregate, groups: &[Group::Ed25519], sizes: ALL_SIZES, targets: &[1.1, 1.3, 2.0, 2.0, 2.0] },
    Spec { name: "frost_aggregate", op: Op::FrostAggregate, groups: &[Group::P256, Group::Secp256k1, Group::Taproot], sizes: &[(11, 16), (43, 64), (171, 256), (667, 1000)], targets: &[2.0; 4] },
    Spec { name: "abc", op: Op::Abc, groups: &[Group::Ed25519], sizes: COMMITTEES, targets: &[5.0, 10.0] },
    Spec { name: "abc_signed", op: Op::AbcSigned, groups: &[Group::Ed25519], sizes: COMMITTEES, targets: &[] },
    Spec { name: "abc_sealed", op: Op::AbcSealed, groups: &[Group::Ristretto255], sizes: COMMITTEES, targets: &[] },
    Spec { name: "dkg", op: Op::Dkg, groups: &[Group::Ristretto255, Group::G1, Group::G2], sizes: &[(3, 4), (11, 16), (43, 64)], targets: &[] },
    Spec { name: "dkg_large", op: Op::Dkg, groups: &[Group::Ristretto255], sizes: &[(171, 256)], targets: &[] },
];
