//! Scalars for one party's eyes: HPKE (RFC 9180) with X25519, HKDF-SHA256 and ChaCha20-Poly1305.
//!
//! An envelope is the encapsulated key, the encrypted scalars and the tag.

use alloc::vec::Vec;

use hpke::{
    Deserializable, Kem as _, OpModeR, OpModeS, Serializable,
    aead::{AeadTag, ChaCha20Poly1305 as Aead},
    kdf::HkdfSha256 as Kdf,
    kem::X25519HkdfSha256 as Kem,
};
use quorate_group::{Scalar, Transcript, declassify_bytes};
use quorate_sharing::Index;
use zeroize::Zeroizing;

use crate::{Card, CeremonyKey, Digest};

pub(crate) const fn len(scalars: usize) -> usize {
    32 + 32 * scalars + 16
}

/// Writes the private key that `material` gives, and returns the public key.
pub(crate) fn derive_keys(material: Transcript, private: &mut [u8; 32]) -> [u8; 32] {
    let pair = Kem::derive_keypair(Zeroizing::new(material.digest::<32>()).as_ref());
    pair.0.write_exact(private);
    pair.1.to_bytes().into()
}

/// `head` is all of the message before its envelopes: the ceremony, the kind, the sender, and the
/// dealings that it is about.
pub(crate) fn binding(head: &[u8]) -> Digest {
    Transcript::new("dkg/envelope").field(head).digest()
}

fn info(binding: &Digest, recipient: Index) -> Vec<u8> {
    [&binding[..], &recipient.get().to_be_bytes()].concat()
}

/// Appends an envelope. Its randomness is a hash of the sender's key and of all that goes in.
pub(crate) fn seal<F: Scalar>(
    sender: &CeremonyKey,
    binding: &Digest,
    (recipient, card): &(Index, Card),
    scalars: &[F],
    output: &mut Vec<u8>,
) {
    let (info, start) = (info(binding, *recipient), output.len());
    let mut buffer = Zeroizing::new(Vec::with_capacity(32 * scalars.len()));
    scalars.iter().for_each(|scalar| buffer.extend(Zeroizing::new(scalar.encode()).iter()));
    let coins = sender.derive("envelope").field(&info).field(card.to_bytes()).field(&*buffer);
    let sealed = Deserializable::from_bytes(card.envelope_key()).and_then(|key| {
        hpke::single_shot_seal_inout_detached_with_rng::<Aead, Kdf, Kem>(
            &OpModeS::Base,
            &key,
            &info,
            buffer.as_mut_slice().into(),
            &[],
            &mut coins.squeeze(),
        )
    });
    // A key of small order gets zeros. It harms only the party that chose it.
    if let Ok((encapsulated, tag)) = sealed {
        output.extend(encapsulated.to_bytes().iter().chain(&*buffer).chain(&tag.to_bytes()));
    }
    output.resize(start + len(scalars.len()), 0);
    // Public: this is the ciphertext.
    declassify_bytes(&mut output[start..]);
}

pub(crate) fn open<F: Scalar>(
    key: &CeremonyKey,
    binding: &Digest,
    recipient: Index,
    envelope: &[u8],
) -> Option<Zeroizing<Vec<F>>> {
    let (encapsulated, rest) = envelope.split_first_chunk::<32>()?;
    let (body, tag) = rest.split_last_chunk::<16>()?;
    let mut buffer = Zeroizing::new(body.to_vec());
    hpke::single_shot_open_inout_detached::<Aead, Kdf, Kem>(
        &OpModeR::Base,
        &Deserializable::from_bytes(key.envelope_key.expose()).ok()?,
        &Deserializable::from_bytes(encapsulated).ok()?,
        &info(binding, recipient),
        buffer.as_mut_slice().into(),
        &[],
        &AeadTag::from_bytes(tag).ok()?,
    )
    .ok()?;
    let mut scalars = Zeroizing::new(Vec::with_capacity(body.len() / 32));
    for bytes in buffer.chunks(32) {
        scalars.push(F::decode(bytes).ok()?);
    }
    Some(scalars)
}

#[cfg(test)]
mod tests {
    use quorate_group::Scalar25519;

    use super::*;

    #[test]
    fn an_envelope_opens_only_for_its_recipient_and_its_message() {
        let [sender, reader, other] = [1, 2, 3].map(|byte| CeremonyKey::from_seed(&[byte; 32]));
        let ([one, two], scalars) = ([1, 2].map(|i| Index::new(i).unwrap()), [7.into(), 9.into()]);
        let mut sealed = Vec::new();
        seal::<Scalar25519>(&sender, &[0; 32], &(one, reader.card()), &scalars, &mut sealed);
        let read = open::<Scalar25519>;
        assert_eq!(**read(&reader, &[0; 32], one, &sealed).unwrap(), scalars);
        assert!(read(&other, &[0; 32], one, &sealed).is_none());
        assert!(read(&reader, &[1; 32], one, &sealed).is_none());
        assert!(read(&reader, &[0; 32], two, &sealed).is_none());

        let weak = Card::from_bytes(&[&reader.card().to_bytes()[..32], &[0; 32]].concat()).unwrap();
        sealed.clear();
        seal::<Scalar25519>(&sender, &[0; 32], &(one, weak), &scalars, &mut sealed);
        assert_eq!(sealed, [0; len(2)]);
    }
}
