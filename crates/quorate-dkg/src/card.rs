use alloc::{string::String, vec::Vec};
use core::{
    cmp::Ordering,
    fmt,
    hash::{Hash, Hasher},
};

use ed25519_dalek::{Signature, VerifyingKey};
use quorate_group::{
    CipherGroup, CipherVisitor, Ed25519, Group, Transcript, hex, visit_cipher_groups,
};

use crate::{
    Digest, Error,
    groth::possession::{self, PROOF_LEN},
    name::Name,
    wire::{Reader, Version},
};

/// The length of a point in each cipher group, by its code.
const KEY_LENS: [usize; 4] = [32, 48, 33, 33];
const SIGNATURE_LEN: usize = 64;

/// An ElGamal key, its proof of possession and the card's signature on them, and then zeros.
type Offer = [u8; 48 + PROOF_LEN + SIGNATURE_LEN];
const NO_OFFER: Offer = [0; size_of::<Offer>()];

/// The public side of a [`CeremonyKey`](crate::CeremonyKey).
///
/// Whoever's card is in a plan gets that share, and anyone can put any name on a card of their own.
/// So check each [fingerprint](Self::fingerprint) with its owner.
///
/// A card is an Ed25519 key and an X25519 key, and cards compare by those alone. A *signed* card
/// also has a name and the keys that dealings are encrypted to: **send it as
/// [`Self::to_signed_bytes`]**. A card without them is *bare*, and makes a plan of
/// [version 1](crate::Plan::version).
#[derive(Clone, Copy)]
pub struct Card {
    keys: [[u8; 32]; 2],
    name: Name,
    /// By the cipher group's code. Not options: an empty one would carry old bytes off the stack.
    offers: [Offer; KEY_LENS.len()],
}

impl Card {
    pub(crate) fn bare(keys: [[u8; 32]; 2]) -> Self {
        Self { keys, name: Name::EMPTY, offers: [NO_OFFER; KEY_LENS.len()] }
    }

    /// Reads what [`Self::to_signed_bytes`] or [`Self::to_bytes`] wrote, and checks its signatures.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let malformed = |problem| Error::Malformed { what: "card", problem };
        if let (&[signing, envelopes], []) = bytes.as_chunks() {
            Ed25519::decode(&signing).map_err(|_| malformed("its signing key is not valid"))?;
            return Ok(Self::bare([signing, envelopes]));
        }
        let mut reader = match Reader::new("card", bytes) {
            Ok(reader) if reader.version == Version::Groth => reader,
            _ => return Err(malformed("expected 64 bytes, or a signed card")),
        };
        let mut card = Self::from_bytes(reader.take(64)?)?;
        let [length] = reader.array()?;
        card.name = Name::from_bytes(reader.take(length.into())?)?;

        let mut last = None;
        while last.is_none() || !reader.rest.is_empty() {
            let [code] = reader.array()?;
            let length = offer_len(code).filter(|_| last.replace(code) < Some(code));
            let offer = reader
                .take(length.ok_or(malformed("a key's group is unknown or out of order"))?)?;
            let is_signed = offer.split_last_chunk().is_some_and(|(signed, signature)| {
                card.has_signed(&card.offer_digest(code, signed), signature)
            });
            if !is_signed {
                return Err(malformed("it was changed after its owner signed it"));
            }
            card.put_offer(code, offer);
        }
        Ok(card)
    }

    /// The bare card: its two keys, joined. To take part with it, send [`Self::to_signed_bytes`].
    pub fn to_bytes(&self) -> [u8; 64] {
        core::array::from_fn(|at| self.keys[at / 32][at % 32])
    }

    /// All of the card. Of a bare one, that is [`Self::to_bytes`].
    pub fn to_signed_bytes(&self) -> Vec<u8> {
        if !self.is_signed() {
            return self.to_bytes().into();
        }
        let name = self.name().as_bytes();
        let head: [&[u8]; 4] =
            [&[Version::Groth as u8], &self.to_bytes(), &[name.len() as u8], name];
        let mut bytes = head.concat();
        for code in 0..KEY_LENS.len() as u8 {
            self.offer(code).inspect(|offer| bytes.extend([code].iter().chain(*offer)));
        }
        bytes
    }

    /// Whether it is more than a bare card.
    pub fn is_signed(&self) -> bool {
        self.offers.iter().any(|offer| *offer != NO_OFFER)
    }

    /// What its owner calls itself. It may be empty.
    pub fn name(&self) -> &str {
        self.name.as_str()
    }

    /// 96 bits of a hash of its keys, to read out: `3f2a-91bc-07de-5a40-c1e8-66b3`.
    pub fn fingerprint(&self) -> String {
        let hash: [u8; 12] = Transcript::new("dkg/fingerprint").field(self.to_bytes()).digest();
        hash.chunks(2).map(hex::encode).collect::<Vec<_>>().join("-")
    }

    /// Whether it is another card, with this one's signing key, so that their digits begin alike.
    #[doc(hidden)]
    pub fn imitates(&self, other: &Self) -> bool {
        self.keys[0] == other.keys[0] && self != other
    }

    #[doc(hidden)]
    pub fn signing_key(&self) -> &[u8; 32] {
        &self.keys[0]
    }

    /// Whether it has the keys that every card should.
    #[doc(hidden)]
    pub fn serves_every_scheme(&self) -> bool {
        struct Check<'a>(&'a Card, bool);
        impl CipherVisitor for Check<'_> {
            fn visit<C: CipherGroup>(&mut self) {
                self.1 &= self.0.encryption_key::<C>().is_ok();
            }
        }
        let mut check = Check(self, true);
        visit_cipher_groups(&mut check);
        check.1
    }

    #[doc(hidden)]
    pub fn to_bare(&self) -> Self {
        Self::bare(self.keys)
    }

    #[doc(hidden)]
    pub fn has_endorsed(&self, owner: &[u8], signature: &[u8; 64]) -> bool {
        self.has_signed(&self.endorsement(owner), signature)
    }

    /// Its ElGamal key in `C`, or why it has none.
    pub(crate) fn encryption_key<C: CipherGroup>(&self) -> Result<C, &'static str> {
        let offer = self.offer(C::CODE).ok_or("it has no key in this scheme's group")?;
        possession::verify(&self.to_bytes(), &offer[..offer.len() - SIGNATURE_LEN])
            .ok_or("it does not prove that its owner holds its key")
    }

    /// A plan keeps no more of a card than it uses.
    pub(crate) fn only_for(&self, code: u8) -> Self {
        let offers =
            core::array::from_fn(
                |at| if at == usize::from(code) { self.offers[at] } else { NO_OFFER },
            );
        Self { offers, ..*self }
    }

    pub(crate) fn unsigned_with_name(&self, name: &str) -> Result<Self, Error> {
        Ok(Self { name: Name::from_bytes(name.as_bytes())?, ..self.to_bare() })
    }

    /// Each code with its key and proof, which do not depend on the name.
    pub(crate) fn keys_and_proofs(&self) -> impl Iterator<Item = (u8, &[u8])> {
        let offers = (0..KEY_LENS.len() as u8).filter_map(|code| Some((code, self.offer(code)?)));
        offers.map(|(code, offer)| (code, &offer[..offer.len() - SIGNATURE_LEN]))
    }

    fn offer(&self, code: u8) -> Option<&[u8]> {
        Some(
            &self.offers.get(usize::from(code)).filter(|offer| **offer != NO_OFFER)?
                [..offer_len(code)?],
        )
    }

    pub(crate) fn put_offer(&mut self, code: u8, bytes: &[u8]) {
        self.offers[usize::from(code)][..bytes.len()].copy_from_slice(bytes);
    }

    pub(crate) fn offer_digest(&self, code: u8, key_and_proof: &[u8]) -> Digest {
        let hash = Transcript::new("dkg/card").field(self.to_bytes()).field(self.name());
        hash.field([code]).field(key_and_proof).digest()
    }

    pub(crate) fn endorsement(&self, owner: &[u8]) -> Digest {
        Transcript::new("dkg/owner").field(self.to_bytes()).field(owner).digest()
    }

    pub(crate) fn envelope_key(&self) -> &[u8; 32] {
        &self.keys[1]
    }

    pub(crate) fn has_signed(&self, digest: &Digest, signature: &[u8; 64]) -> bool {
        VerifyingKey::from_bytes(&self.keys[0])
            .and_then(|key| key.verify_strict(digest, &Signature::from_bytes(signature)))
            .is_ok()
    }
}

fn offer_len(code: u8) -> Option<usize> {
    Some(KEY_LENS.get(usize::from(code))? + PROOF_LEN + SIGNATURE_LEN)
}

impl PartialEq for Card {
    fn eq(&self, other: &Self) -> bool {
        self.keys == other.keys
    }
}

impl Eq for Card {}

impl PartialOrd for Card {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Card {
    fn cmp(&self, other: &Self) -> Ordering {
        self.keys.cmp(&other.keys)
    }
}

impl Hash for Card {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.keys.hash(state);
    }
}

impl fmt::Debug for Card {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Card({})", hex::encode(&self.to_bytes()))
    }
}

/// Its fingerprint, and then its name in quotes if it has one.
impl fmt::Display for Card {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.name() {
            "" => f.write_str(&self.fingerprint()),
            name => write!(f, "{} \"{name}\"", self.fingerprint()),
        }
    }
}

quorate_sharing::serde_encodings!(public [] Card, |it| it.to_signed_bytes(), Self::from_bytes);
