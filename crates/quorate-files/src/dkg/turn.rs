//! What the program and the npm package must do alike, so that their users can take part together.

use quorate_dkg::{Card, Error, Party, Plan, Progress, Purpose};
use quorate_sharing::{Index, KeyShare, PublicKeySet, Scheme};

/// What is next for a party.
#[derive(Debug)]
pub enum Turn<S: Scheme> {
    /// Save the ceremony first.
    Send(Vec<u8>),
    /// It takes other parties' messages to go on.
    Wait(Progress),
    /// The ceremony is confirmed, and needs this party's key no more.
    Finish(PublicKeySet<S>, Option<KeyShare<S>>),
}

impl<S: Scheme> Turn<S> {
    /// Afterwards, the party knows who has cheated it.
    pub fn of(party: &mut Party<S>) -> Result<Self, Error> {
        // A repair is confirmed before its helpers have sent their help.
        if let Some(message) = party.next_message() {
            return Ok(Self::Send(message));
        }
        let result = party.ceremony().key_set().cloned().and_then(|keys| match party.key_share() {
            Err(Error::NoShare) => Ok(Self::Finish(keys, None)),
            share => Ok(Self::Finish(keys, Some(share?))),
        });
        match result {
            Err(Error::Unfinished(progress)) => Ok(Self::Wait(progress)),
            result => result,
        }
    }
}

/// The share that the plan expects this card's owner to bring.
pub fn held_index<S: Scheme>(plan: &Plan<S>, card: &Card) -> Option<Index> {
    plan.current()?;
    let (index, _) = plan.dealers().iter().find(|(_, dealer)| dealer == card)?;
    Some(*index).filter(|&index| plan.purpose() != Purpose::Repair(index))
}

/// A refresh is a reshare in which everyone keeps their place.
pub fn purpose_name<S: Scheme>(plan: &Plan<S>) -> &'static str {
    match (plan.purpose(), plan.current()) {
        (Purpose::Repair(_), _) => "repair",
        (_, None) => "generate",
        (_, Some(keys)) if keys.threshold() != plan.threshold() => "reshare",
        _ if plan.dealers() != plan.parties() => "reshare",
        _ => "refresh",
    }
}
