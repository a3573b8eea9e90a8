//! Opening a list of valid ciphertexts together: each party sends its shares of all in one message.

use std::collections::BTreeMap;

use bytes::Bytes;
use quorate_encrypt::{Checked, Ciphertext, Tdh2};
use quorate_sharing::{Index, Object, Share};

use crate::{
    Offence, Step,
    error::{Verdict, require},
    keys::SharedKey,
    parts::Digest,
    repaired,
};

pub(super) type Sealed = (Ciphertext<Tdh2>, Checked<Tdh2>);

/// For each body, its ciphertext if that is valid and has the label. All parties judge alike.
pub(super) fn check_all<'a>(
    key: &SharedKey<Tdh2>,
    labelled: impl Iterator<Item = (Digest, &'a [u8])>,
) -> Vec<Option<Sealed>> {
    let parse = |(label, body): (Digest, _)| {
        let is_labelled =
            |sealed: &Ciphertext<Tdh2>| sealed.label() == label.0 || !repaired("labels-bind");
        Ciphertext::from_bytes(body).ok().filter(is_labelled)
    };
    let ciphertexts: Vec<_> = labelled.map(parse).collect();
    let envelopes: Vec<_> = ciphertexts.iter().flatten().map(Ciphertext::envelope).collect();
    let mut verdicts = Tdh2::verify_batch(key.public.public_key(), &envelopes).into_iter();
    ciphertexts.into_iter().map(|ciphertext| Some((ciphertext?, verdicts.next()?.ok()?))).collect()
}

#[derive(Clone, Debug)]
pub(crate) struct Unsealing {
    sealed: Vec<Sealed>,
    message_len: usize,
    /// A party's first message, until it is checked.
    received: BTreeMap<Index, Option<Bytes>>,
    valid: Vec<Vec<Share<Tdh2>>>,
}

impl Unsealing {
    /// Also gives this party's shares, for all. `sealed` must not be empty.
    pub(super) fn new(key: &SharedKey<Tdh2>, sealed: Vec<Sealed>) -> (Self, Bytes) {
        let share = |(_, checked): &Sealed| {
            checked.share(&key.share).expect("it was checked under this key")
        };
        let own: Vec<_> = sealed.iter().map(share).collect();
        let message: Bytes = own.iter().flat_map(Object::to_bytes).collect();
        let received = BTreeMap::from([(key.share.index(), None)]);
        (Self { sealed, message_len: message.len(), received, valid: vec![own] }, message)
    }

    pub(super) fn add(&mut self, from: Index, shares: Bytes) -> Verdict {
        require(shares.len() == self.message_len, Offence::InvalidShare)?;
        self.received.entry(from).or_insert(Some(shares));
        Ok(())
    }

    /// The plaintexts, once `t + 1` parties' shares are good. A valid ciphertext may still hold
    /// garbage, and then opens to `None` everywhere.
    pub(super) fn open<M, O>(
        &mut self,
        key: &SharedKey<Tdh2>,
        step: &mut Step<M, O>,
    ) -> Option<Vec<Option<Bytes>>> {
        let needed = key.public.threshold().k();
        while self.valid.len() < needed {
            let (from, bytes) =
                self.received.iter_mut().find_map(|(&from, bytes)| Some((from, bytes.take()?)))?;
            match self.check(key, from, &bytes) {
                Some(shares) => self.valid.push(shares),
                None => step.blame(from, Offence::InvalidShare),
            }
        }
        let open = |(position, (ciphertext, checked)): (usize, &Sealed)| {
            let shares: Vec<_> = self.valid.iter().map(|shares| shares[position]).collect();
            let decryptor =
                checked.decryptor(&checked.combine_unverified(&key.public, &shares).ok()?).ok()?;
            // From here on it is part of the log, which is no secret.
            Some(Bytes::copy_from_slice(&decryptor.decrypt_all(ciphertext.as_bytes()).ok()?))
        };
        Some(self.sealed.iter().enumerate().map(open).collect())
    }

    fn check(&self, key: &SharedKey<Tdh2>, from: Index, bytes: &[u8]) -> Option<Vec<Share<Tdh2>>> {
        let decode = |bytes| Share::from_bytes(bytes).ok().filter(|share| share.index() == from);
        let shares: Vec<_> = bytes
            .chunks(self.message_len / self.sealed.len())
            .map(decode)
            .collect::<Option<_>>()?;
        let entries: Vec<_> = self.sealed.iter().map(|(_, checked)| checked).zip(&shares).collect();
        let is_valid = !repaired("shares-are-checked")
            || Checked::verify_share_batch(&key.public, &entries).is_ok();
        is_valid.then_some(shares)
    }
}
