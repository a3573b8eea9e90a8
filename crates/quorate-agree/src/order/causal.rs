use bytes::Bytes;
use quorate_encrypt::Tdh2;
use quorate_sharing::{Index, KeyShare, PublicKeySet};

use super::{
    Block, Event, Orderer,
    layer::{Layer, Reveal, layered},
    unsealing::{Unsealing, check_all},
};
use crate::{Error, Step, error::Verdict, keys::SharedKey};

/// How many ciphertexts' shares go into one message.
const PER_MESSAGE: usize = 1024;

/// Secure causal atomic broadcast, over any orderer: nobody can read a [sealed
/// request](super::Client::sealed_request) while anything can still be put before it.
///
/// 1. The client encrypts with TDH2, under a label that names the log, itself and the request's
///    number.
/// 2. When a block and all before it are final, each party checks its ciphertexts, and sends its
///    decryption shares to all.
/// 3. It outputs the block when it has `t + 1` good shares of each, and the blocks before it are
///    out.
///
/// The faulty parties have `t` shares, so they need an honest one, and none is sent before the
/// place is final. Nor can they have a copy opened early: a ciphertext that is invalid, or labelled
/// for another client, number or log, gets no share. It keeps its position, and has no
/// [payload](super::Entry::payload). All judge a ciphertext alike, and the honest parties' shares
/// are enough to open it.
///
/// Cachin's Algorithm 7 is claimed only for passive faults. It has no labels, so a request can be
/// opened by ordering a copy.
#[derive(Clone, Debug)]
pub struct Causal<O>(pub(crate) Layer<O, Opener>);

impl<O: Orderer> Causal<O> {
    /// The key must be shared `t + 1` of `n`, and serve no other purpose.
    pub fn new(
        orderer: O,
        public: &PublicKeySet<Tdh2>,
        share: KeyShare<Tdh2>,
    ) -> Result<Self, Error> {
        let keys = orderer.keys();
        let key = keys.shared("seal", keys.size().one_honest(), public, share)?;
        let log = orderer.config().log.clone();
        Ok(Self(Layer::new(orderer, Opener { key, log })))
    }
}

layered!(Causal<O>);

#[derive(Clone, Debug)]
pub(crate) struct Opener {
    key: SharedKey<Tdh2>,
    log: Bytes,
}

impl Reveal for Opener {
    const NAME: &'static str = "causal";

    /// With the ciphertexts' places in the block.
    type Part = (Vec<usize>, Unsealing);

    fn begin(&self, block: &Block) -> Vec<(Self::Part, Bytes)> {
        let requests = block.entries.iter().map(|entry| &entry.request).enumerate();
        let sealed: Vec<_> = requests.filter(|(_, request)| request.is_sealed()).collect();
        let part = |requests: &[(usize, &super::Request)]| {
            let labelled =
                requests.iter().map(|(_, request)| (request.id().label(&self.log), request.body()));
            let checked = requests.iter().zip(check_all(&self.key, labelled));
            let (places, valid): (Vec<_>, Vec<_>) =
                checked.filter_map(|((place, _), sealed)| Some((*place, sealed?))).unzip();
            let (unsealing, shares) =
                (!valid.is_empty()).then(|| Unsealing::new(&self.key, valid))?;
            Some(((places, unsealing), shares))
        };
        sealed.chunks(PER_MESSAGE).filter_map(part).collect()
    }

    fn add((_, unsealing): &mut Self::Part, from: Index, shares: Bytes) -> Verdict {
        unsealing.add(from, shares)
    }

    fn finish<M>(
        &self,
        (places, unsealing): &mut Self::Part,
        block: &mut Block,
        step: &mut Step<M, Event>,
    ) -> bool {
        let Some(payloads) = unsealing.open(&self.key, step) else { return false };
        places
            .iter()
            .zip(payloads)
            .for_each(|(&place, payload)| block.entries[place].opened = payload);
        true
    }
}
