//! What the next epoch starts from, and this node's shares in it.

use bytes::Bytes;
use quorate_client::{
    Committee, NodeError,
    internal::{Standing, seat_of, wire},
};
use quorate_dkg::{Card, CeremonyKey};
use quorate_group::Secret;

use super::{
    parties::find_shares,
    unsealing::{Unsealed, Unsealing},
};
use crate::{
    epoch::Epoch,
    links::Caller,
    membership::rules::{Attempt, Ceremonies, admissions::Keys},
    storage::{
        NodeConfig,
        directory::{
            Handover,
            own_keys::{Lock, Reserve},
        },
    },
};

const NO_KEY: &str = "the committee lists this member with a card that this node has no key for: \
    either this directory is from a backup, or someone else has taken its place; \
    to get new shares, run `quorate node restore`";

const OLD_KEY: &str = "this member's shares went to a key that was on its disk before the change, so \
    a copy of that disk opens them; run `quorate node restore`, and have the others approve the new card";

/// The replicated state when an epoch ended, and the ceremonies that ended it.
pub(crate) struct Package {
    pub state: Bytes,
    pub ceremonies: [Bytes; 5],
    /// The next members'. Version 1 has none, and no place for them.
    pub standings: Vec<Standing>,
    /// If the members have agreed on them, which they do only where there are `standings`.
    pub clients: Option<Keys>,
}

impl Package {
    pub fn to_bytes(&self) -> Bytes {
        let mut bytes = wire::encode(&(&self.state, &self.ceremonies));
        if !self.standings.is_empty() {
            bytes.extend(wire::encode(&(&self.standings, &self.clients)));
        }
        bytes.into()
    }

    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let package = |(state, ceremonies, standings, clients)| Self {
            state,
            ceremonies,
            standings,
            clients,
        };
        let first =
            || wire::decode(bytes).map(|(state, ceremonies)| (state, ceremonies, Vec::new(), None));
        wire::decode(bytes)
            .map(package)
            .filter(|it| !it.standings.is_empty())
            .or_else(|| first().map(package))
    }
}

/// The next epoch, checked, before this node has looked for its shares.
pub(in crate::membership) struct NextEpoch {
    pub committee: Committee,
    pub succession: Bytes,
    pub package: Bytes,
    pub ceremonies: Ceremonies,
    pub standings: Vec<Standing>,
}

/// The next epoch, while this node looks for its shares.
pub(in crate::membership) struct Arrival {
    pub next: NextEpoch,
    unsealing: Option<Unsealing>,
}

impl NextEpoch {
    /// Every motion in a record is signed, and honest members confirm only the plans that their
    /// log gave. So a finished record proves itself.
    pub fn founded(epoch: &Epoch, attempt: &Attempt) -> Option<Self> {
        let (Epoch::Founding(charter), Some((members, keys))) = (epoch, attempt.result()) else {
            return None;
        };
        Some(Self {
            committee: charter.fulfil(members, keys).ok()?,
            succession: Bytes::new(),
            package: attempt.to_bytes().into(),
            ceremonies: attempt.ceremonies.clone()?,
            standings: attempt.next_standings(),
        })
    }

    /// `keys` are those that this member is in the ceremonies under, and that of its next card.
    pub fn hand_over(
        &self,
        config: &NodeConfig,
        keys: Option<[&CeremonyKey; 2]>,
    ) -> Result<Handover, NodeError> {
        let seat = seat_of(self.committee.members(), config.identity.public_key().as_bytes());
        let shares = keys.and_then(|[now, next]| {
            let mut shares = find_shares(&self.ceremonies, now)?;
            shares.keys_rotate = self.ceremonies.version() > 1;
            shares.card_seed = shares.keys_rotate.then(|| Secret::new(*next.expose_seed()));
            Some(shares)
        });
        if seat.is_some() && shares.is_none() && !config.directory.is_being_restored()? {
            config
                .directory
                .raise_alarm(&format!("in epoch {}, {NO_KEY}", self.committee.epoch()))?;
        }
        Ok(Handover {
            committee: self.committee.clone(),
            succession: self.succession.clone(),
            package: self.package.clone(),
            standings: self.standings.clone(),
            shares,
        })
    }
}

impl Arrival {
    pub fn new(next: NextEpoch) -> Self {
        Self { next, unsealing: None }
    }

    /// `None` while it waits for the members to open its reserve.
    pub fn poll(
        &mut self,
        config: &NodeConfig,
        caller: &Caller,
    ) -> Result<Option<Handover>, NodeError> {
        let Some(unsealing) = &mut self.unsealing else { return self.look_for_keys(config) };
        let hand_over = |unsealed| match unsealed {
            Unsealed::Key(reserve) => self.next.hand_over(config, Some([&*reserve; 2])),
            Unsealed::Taken => self.next.hand_over(config, None),
        };
        unsealing.poll(caller).map(hand_over).transpose()
    }

    /// `None` if its shares went to its reserve, which is sealed.
    pub fn look_for_keys(&mut self, config: &NodeConfig) -> Result<Option<Handover>, NodeError> {
        let Self { next, unsealing } = self;
        let finish = |keys| next.hand_over(config, keys).map(Some);
        let seat = seat_of(next.committee.members(), config.identity.public_key().as_bytes());
        let Some((seat, now)) = seat.and_then(|seat| Some((seat, next.ceremonies.card_of(seat)?)))
        else {
            return finish(None);
        };
        let card = next.committee.members()[seat.position()].card();
        if let (Some(key), Some(next_key)) = (config.key_of(&now)?, config.key_of(&card)?) {
            if next.ceremonies.version() > 1 && !were_made_for_it(config, [now, card])? {
                config
                    .directory
                    .raise_alarm(&format!("in epoch {}, {OLD_KEY}", next.committee.epoch()))?;
            }
            return next.hand_over(config, Some([&key, &next_key])).map(Some);
        } else if let Some(reserve) = config.directory.open_reserve(&now)? {
            return next.hand_over(config, Some([&reserve; 2])).map(Some);
        }

        for own in config.directory.own_keys()? {
            if let Some(Reserve { standing, lock: Lock::Sealed(sealed) }) = own.reserve()?
                && standing.has_reserve(&now)
            {
                *unsealing =
                    Some(Unsealing::new(config, &next.committee, own, (standing, *sealed))?);
                return Ok(None);
            }
        }
        finish(None)
    }
}

/// Whether this node made both cards for the attempt that the first one names.
fn were_made_for_it(config: &NodeConfig, cards @ [now, _]: [Card; 2]) -> Result<bool, NodeError> {
    let keys = config.directory.own_keys()?;
    let is_made = |(card, role): (Card, &str)| {
        keys.iter()
            .any(|own| own.key.card() == card && own.is_named(&format!("{}-{role}", now.name())))
    };
    Ok(cards.into_iter().zip(["now", "next"]).all(is_made))
}
