//! An admitted client: its key, and the committee as it knows it.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering},
};

use quorate_agree::{Identity, order::Client};
use quorate_group::rand_core::CryptoRng;
use zeroize::Zeroizing;

use super::latest::Latest;
use crate::{
    Committee, NodeError, Sealing, Submission, Ticket,
    api::{
        call::MAX_PAYLOAD,
        envelope::{self, Envelope, Operation},
        submission::Wants,
    },
    error::invalid,
};

/// What all of a client's exchanges share.
#[derive(Debug)]
pub struct Writer {
    pub latest: Latest,
    pub(super) identity: Identity,
    signer: Client,
    /// Whose turn it is to be asked first.
    turn: AtomicUsize,
}

impl Writer {
    pub fn new(committee: Committee, identity: Identity, rng: &mut impl CryptoRng) -> Self {
        Self {
            signer: Client::new(identity.clone(), committee.chain().hash()),
            identity,
            turn: AtomicUsize::new(rng.next_u32() as usize),
            latest: Latest::new(committee),
        }
    }

    /// In the latest epoch that this client has met.
    pub fn committee(&self) -> Arc<Committee> {
        self.latest.get()
    }

    pub fn key(&self) -> [u8; 32] {
        *self.identity.public_key().as_bytes()
    }

    pub(super) fn next_turn(&self) -> usize {
        self.turn.fetch_add(1, Ordering::Relaxed)
    }

    pub fn sign(
        &self,
        ticket: Ticket,
        (operation, payload): (Operation, &[u8]),
        sealing: Sealing,
        rng: &mut impl CryptoRng,
    ) -> Result<Submission, NodeError> {
        check_size(payload)?;
        let Ticket { number, nonce } = ticket;
        let envelope = Zeroizing::new(Envelope { operation, nonce, payload }.to_bytes());
        let request = match sealing {
            Sealing::Sealed => {
                let seal = *self.committee().keys().seal.public_key();
                self.signer.sealed_request(number, u64::MAX, &*envelope, &seal, rng)
            }
            Sealing::Plain => self.signer.request(number, u64::MAX, &*envelope),
        };
        let request = request.map_err(invalid)?;
        let digest = envelope::digest(&request.id(), &envelope);
        Ok(Submission { ticket, digest, request, wants: Wants::default() })
    }
}

pub fn check_size(payload: &[u8]) -> Result<(), NodeError> {
    let too_large = || invalid(format!("a request holds at most {MAX_PAYLOAD} bytes"));
    (payload.len() <= MAX_PAYLOAD).then_some(()).ok_or_else(too_large)
}
