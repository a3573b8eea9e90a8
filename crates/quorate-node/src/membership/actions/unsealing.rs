//! Asking the next epoch's members to open this node's reserve. See [`returns`].
//!
//! [`returns`]: crate::membership::returns

use std::{sync::Arc, time::Duration};

use bytes::Bytes;
use quorate_agree::Index;
use quorate_client::{
    Committee, NodeError,
    internal::{
        Standing,
        core::{Query, open_answer},
        invalid, seat_of,
        wire::{self, Digest},
    },
};
use quorate_dkg::CeremonyKey;
use quorate_encrypt::{Ciphertext, Encryption, Tdh2};
use quorate_group::Transcript;
use quorate_sharing::{Dealing, Object, Scheme, Share};

use super::fetcher::Fetcher;
use crate::{
    links::Caller,
    membership::returns::{Reply, Return},
    storage::{NodeConfig, directory::own_keys::OwnKey},
};

const TIMEOUT: Duration = Duration::from_secs(5);
const MAX_REPLY_LEN: usize = 4096;

pub(super) enum Unsealed {
    Key(Box<CeremonyKey>),
    /// Too many members have answered another node in this one's name.
    Taken,
}

pub(super) struct Unsealing(Arc<Inquiry>, Fetcher<Unsealed>);

struct Inquiry {
    committee: Committee,
    me: Option<Index>,
    own: OwnKey,
    sealed: Ciphertext<Tdh2>,
    /// A key with one share.
    ticket: Dealing<Tdh2>,
    request: Bytes,
    question: Digest,
}

impl Unsealing {
    pub fn new(
        NodeConfig { directory, identity, epoch, .. }: &NodeConfig,
        committee: &Committee,
        own: OwnKey,
        (standing, sealed): (Standing, Ciphertext<Tdh2>),
    ) -> Result<Self, NodeError> {
        // From a file, so that a restart is not taken for a second node.
        let seed = directory.fresh_key(epoch, &own.key.card().fingerprint(), "ticket")?;
        let coins = &mut Transcript::new("ticket").field(seed.key.expose_seed()).squeeze();
        let ticket = Tdh2::deal(1, 1, coins).map_err(invalid)?;
        let request = Return::new(
            committee,
            (identity, &own.key),
            (standing, &sealed),
            ticket.0.public_key(),
        );
        let inquiry = Inquiry {
            me: seat_of(committee.members(), identity.public_key().as_bytes()),
            question: request.question(committee),
            request: wire::encode(&request).into(),
            committee: committee.clone(),
            own,
            sealed,
            ticket,
        };
        Ok(Self(inquiry.into(), Fetcher::default()))
    }

    pub fn poll(&mut self, caller: &Caller) -> Option<Unsealed> {
        let Self(inquiry, fetcher) = self;
        if let outcome @ Some(_) = fetcher.collect() {
            return outcome;
        }
        let (source, inquiry, caller) = (fetcher.pick(0..1)?, inquiry.clone(), caller.clone());
        fetcher.start(source, move |_| inquiry.ask(&caller));
        None
    }
}

impl Inquiry {
    /// It blocks. All are asked, so that any that has answered another node sees this one too.
    fn ask(&self, caller: &Caller) -> Option<Unsealed> {
        let (members, size) = (self.committee.members(), self.committee.size());
        let path = |member| (Some(member) != self.me).then(|| "/change/reserve".into());
        let query = Query {
            body: Some(self.request.clone()),
            ..Query::new(members, path, MAX_REPLY_LEN, TIMEOUT)
        };
        let (mut shares, mut willing) = (Vec::new(), size.n() - 1);
        for (member, response) in caller.send(members, query) {
            match open_answer(&members[member.position()], &self.question, response) {
                Ok(Reply::Share(bytes)) => shares.extend(self.open(&bytes)),
                Ok(Reply::Taken) => willing -= 1,
                Err(_) => continue,
            }
            if let Ok(secret) = Tdh2::decrypt(&self.committee.keys().seal, &self.sealed, &shares) {
                return Some(Unsealed::Key(self.own.reserve_key(&secret.value).into()));
            }
        }
        (willing < size.one_honest()).then_some(Unsealed::Taken)
    }

    fn open(&self, bytes: &[u8]) -> Option<Share<Tdh2>> {
        let ((public, keys), ciphertext) = (&self.ticket, Ciphertext::from_bytes(bytes).ok()?);
        let opened =
            Tdh2::decrypt(public, &ciphertext, &[Tdh2::share(&keys[0], &ciphertext).ok()?]);
        Share::from_bytes(&opened.ok()?.value).ok()
    }
}
