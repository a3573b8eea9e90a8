//! How a member that has missed a change gets the key of its reserve, and so its shares.
//!
//! Its disk has the secret for that key sealed to the committee. It asks each member for a
//! decryption share, encrypted to a new key, its *ticket*. A member answers only the first ticket
//! that it is shown, and raises an alarm at a second. So a copy of the disk opens nothing by itself,
//! and whoever asks with one is found out when the true member asks too.

use bytes::Bytes;
use quorate_agree::{Identity, Index};
use quorate_client::{
    Committee,
    internal::{
        Standing, api, seat_of,
        wire::{self, Digest},
    },
    system_rng,
};
use quorate_dkg::CeremonyKey;
use quorate_encrypt::{Ciphertext, Encryption, Tdh2};
use quorate_sharing::{Object, PublicKey};
use serde::{Deserialize, Serialize};

use super::{Membership, lock};
use crate::storage::{NodeConfig, directory::own_keys::reserve_label};

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Return {
    standing: Standing,
    ticket: [u8; 32],
    sealed: Bytes,
    /// The identity's, and that of the card that the member had before.
    signatures: Bytes,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Reply {
    /// A decryption share, encrypted to the ticket.
    Share(Bytes),
    /// This member has answered another ticket.
    Taken,
}

impl Return {
    pub fn new(
        committee: &Committee,
        (identity, key): (&Identity, &CeremonyKey),
        (standing, sealed): (Standing, &Ciphertext<Tdh2>),
        ticket: &PublicKey<Tdh2>,
    ) -> Self {
        let ticket = ticket.as_bytes().as_chunks().0[0];
        let sealed = Bytes::copy_from_slice(sealed.as_bytes());
        let mut request = Self { standing, ticket, sealed, signatures: Bytes::new() };
        let question = request.question(committee);
        request.signatures = [identity.sign(&question), key.endorse(&question)].concat().into();
        request
    }

    pub fn question(&self, committee: &Committee) -> Digest {
        let rest = wire::encode(&(&self.standing, &self.sealed));
        wire::hash("return", &[&committee.digest(), &self.ticket, &rest])
    }

    /// Who asks, and for what, if it is a member whose card is that reserve.
    pub fn verify(&self, committee: &Committee) -> Option<(Index, Ciphertext<Tdh2>)> {
        let member = seat_of(committee.members(), &self.standing.owner)?;
        self.standing.was_of(&committee.members()[member.position()]).then_some(())?;
        let ([by_identity, by_card], []) = self.signatures.as_chunks() else { return None };
        let question = self.question(committee);
        api::verify(&self.standing.owner, &question, by_identity)?;
        self.standing.verify()?[0].has_endorsed(&question, by_card).then_some(())?;
        let sealed = Ciphertext::from_bytes(&self.sealed).ok()?;
        (sealed.label() == reserve_label(&self.standing)).then_some((member, sealed))
    }
}

impl Membership {
    /// A signed [`Reply`], if the request is valid.
    pub fn answer_return(&self, request: &[u8]) -> Option<Vec<u8>> {
        let NodeConfig { directory, identity, epoch, shares, .. } = &*self.config;
        let (request, committee) = (wire::decode::<Return>(request)?, epoch.committee()?);
        let (member, sealed) = request.verify(committee)?;
        let share = Tdh2::share(&shares.as_ref()?.seal, &sealed).ok()?.to_bytes();
        let ticket = PublicKey::<Tdh2>::from_bytes(&request.ticket).ok()?;

        let _turn = lock(&self.answering);
        let reply = if directory.is_first_ticket(epoch, member.into(), &request.ticket).ok()? {
            let share = Tdh2::encrypt(&ticket, "", share, &mut system_rng()).ok()?;
            Reply::Share(Bytes::copy_from_slice(share.as_bytes()))
        } else {
            let alarm = format!(
                "in epoch {}, two different nodes have asked for the shares of member {member}, so one \
                runs on a copy of its disk; restore or remove that member",
                committee.epoch()
            );
            directory.raise_alarm(&alarm).ok()?;
            Reply::Taken
        };
        Some(api::sign(identity, &request.question(committee), &reply))
    }
}
