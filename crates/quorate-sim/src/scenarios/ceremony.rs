//! A ceremony of `quorate-dkg` as the application on PBFT.
//!
//! A party keeps only its ceremony key, its old share and PBFT's records across a crash.

use core::time::Duration;
use std::collections::BTreeMap;

use quorate_agree::{
    Error, Index, Keys,
    order::{Client, Config, Entry, Event, Input, Orderer, Pbft, Refusal},
};
use quorate_coin::DhCoin;
use quorate_dkg::{Ceremony, Error as Refused, Party, Purpose};
use quorate_sharing::PublicKeySet;

use super::{
    Workload,
    cast::{Cast, Occasion},
    start_delay,
    tricks::Trick,
};
use crate::{Replica, Run, Scenario, Violation};

pub(crate) struct KeyCeremony {
    cast: Cast,
    config: Config,
    /// With no coin: there is none before the first ceremony.
    keys: Vec<Keys>,
    members: BTreeMap<Replica, Member>,
    /// What the first honest party finished with.
    result: Option<PublicKeySet<DhCoin>>,
}

struct Member {
    party: Party<DhCoin>,
    client: Client,
    trick: Option<Trick>,
    posted: Option<Vec<u8>>,
    is_finished: bool,
}

impl KeyCeremony {
    pub fn new(run: &mut Run<Input>, occasion: Occasion) -> Result<Self, Error> {
        let identity = |party| run.keys(party).identity();
        let members: Vec<_> = run.size().parties().map(|i| identity(i).public_key()).collect();
        let mut keys: Vec<Keys> = Vec::new();
        for party in run.size().parties() {
            let mut own = Keys::new(identity(party).clone(), members.clone(), run.size().t())?;
            if let Some(first) = keys.first().filter(|_| !run.settings.charges_cpu) {
                own.share_checks_with(first);
            }
            keys.push(own);
        }
        let cast = Cast::new(run, occasion).map_err(unfit)?;
        let config = Workload::seeded(run).config;
        Ok(Self { cast, config, keys, members: BTreeMap::new(), result: None })
    }

    fn member(&mut self, seat: Replica) -> &mut Member {
        self.members.get_mut(&seat).expect("its party has been made")
    }

    /// Submits what the log lacks from this party, unless it has done so.
    fn post(&mut self, seat: Replica, after: Duration, run: &mut Run<Input>) -> Result<(), Error> {
        let expiry = self.config.lifetime;
        let Member { party, client, trick, posted, .. } = self.member(seat);
        let Some(message) = party.next_message().filter(|next| posted.as_ref() != Some(next))
        else {
            return Ok(());
        };
        *posted = Some(message.clone());
        let numbered = match trick {
            Some(trick) => trick.play(party, message, &mut run.rng),
            // The message follows from the ceremony so far, so even after a crash no two messages
            // get one number.
            None => vec![(party.ceremony().messages().len() as u64, message)],
        };
        for (number, message) in numbered {
            run.input(seat, after, client.request(number, expiry, message)?.into());
        }
        Ok(())
    }

    fn take(&mut self, seat: Replica, entry: &Entry, run: &Run<Input>) -> Result<(), Violation> {
        let verdict = self.member(seat).party.receive(entry.request.body());
        let Err(error) = verdict else { return Ok(()) };
        let is_author = |&party: &Index| {
            *run.keys(party).identity().public_key().as_bytes() == entry.request.id().client
        };
        let is_harmless = matches!(error, Refused::Repeated(_) | Refused::Late(_));
        match run.honest().find(is_author).filter(|_| seat.is_honest && !is_harmless) {
            Some(author) => Err(Violation::new(
                "validity",
                format!("party {} refuses honest party {author}: {error}", seat.party),
            )),
            None => Ok(()),
        }
    }

    /// Checks an honest party's result, once it has one.
    fn check_result(&mut self, seat: Replica) -> Result<(), Violation> {
        let (me, member) = (seat.party, self.member(seat));
        let Ok(keys) = member.party.ceremony().key_set().cloned() else { return Ok(()) };
        let share = match member.party.key_share() {
            Err(Refused::Unfinished(_)) => return Ok(()),
            share => share,
        };
        member.is_finished = true;

        let (plan, first) = (&self.cast.plan, self.result.get_or_insert_with(|| keys.clone()));
        Violation::unless(*first == keys, "agreement", || {
            format!("party {me} has key set {}, and another has {}", keys.id(), first.id())
        })?;
        let is_as_planned = keys.threshold() == plan.threshold()
            && plan.current().is_none_or(|old| match plan.purpose() {
                Purpose::Repair(_) => *old == keys,
                _ => old.public_key() == keys.public_key() && old.epoch() + 1 == keys.epoch(),
            });
        Violation::unless(is_as_planned, "integrity", || {
            format!("party {me} has another key, threshold or epoch than the plan asks")
        })?;
        let is_helper = matches!(plan.purpose(), Purpose::Repair(lost) if lost != me);
        let is_right = match &share {
            Ok(share) => !is_helper && share.index() == me && keys.verify_key_share(share).is_ok(),
            Err(error) => is_helper && *error == Refused::NoShare,
        };
        Violation::unless(is_right, "share", || format!("party {me} ends with {share:?}"))
    }

    fn check_accused(&self, seat: Replica, run: &Run<Input>) -> Result<(), Violation> {
        let mut accused = self.members[&seat].party.cheaters();
        match accused.find(|&accused| self.cast.holder(accused).is_none_or(|i| run.is_honest(i))) {
            Some(accused) => Err(Violation::new(
                "accountability",
                format!("party {} names honest {accused} as a cheater", seat.party),
            )),
            None => Ok(()),
        }
    }
}

fn unfit(_: Refused) -> Error {
    Error::Config("a committee of this size cannot hold this ceremony")
}

impl Scenario for KeyCeremony {
    type Protocol = Pbft;

    fn party(&mut self, seat: Replica, run: &mut Run<Input>) -> Result<Pbft, Error> {
        let (keys, ceremony) =
            (self.keys[seat.party.position()].clone(), Ceremony::new(self.cast.plan.clone()));
        let trick = (!seat.is_honest).then(|| Trick::pick(seat, &self.cast, run));
        let member = Member {
            party: self.cast.join(seat.party, ceremony).map_err(unfit)?,
            client: Client::new(keys.identity().clone(), &self.config.log),
            trick: trick.transpose().map_err(unfit)?,
            posted: None,
            is_finished: false,
        };
        self.members.insert(seat, member);
        // Cheaters hurry, so that it is often their messages that count.
        let delay = if seat.is_honest { start_delay(run) } else { Duration::ZERO };
        self.post(seat, delay, run)?;
        Pbft::new(&keys, self.config.clone())
    }

    fn output(
        &mut self,
        seat: Replica,
        event: Event,
        run: &mut Run<Input>,
    ) -> Result<(), Violation> {
        match event {
            Event::Block(block) => {
                block.entries.iter().try_for_each(|entry| self.take(seat, entry, run))?
            }
            Event::Checkpoint { height } => {
                let state = self.member(seat).party.ceremony().to_bytes().into();
                run.input(seat, Duration::ZERO, Input::Snapshot { height, state });
            }
            Event::Restore { state, .. } => {
                let party = Ceremony::from_bytes(&state)
                    .and_then(|ceremony| self.cast.join(seat.party, ceremony))
                    .map_err(|error| Violation::new("state transfer", error))?;
                let member = self.member(seat);
                (member.party, member.is_finished) = (party, false);
            }
            Event::Refused { reason: Refusal::Delivered, .. } => {}
            other => Violation::unless(!seat.is_honest, "validity", || {
                format!("party {} outputs {other:?}", seat.party)
            })?,
        }
        self.post(seat, Duration::ZERO, run)?;
        if !seat.is_honest {
            return Ok(());
        } else if !self.member(seat).is_finished {
            self.check_result(seat)?;
        }
        self.check_accused(seat, run)
    }

    fn finish(&self, _: &Run<Input>) -> Result<(), Violation> {
        match self.members.iter().find(|(seat, member)| seat.is_honest && !member.is_finished) {
            Some((seat, Member { party, .. })) => Err(Violation::new(
                "termination",
                format!("at party {} the ceremony is {}", seat.party, party.ceremony().progress()),
            )),
            None => Ok(()),
        }
    }

    fn pruned(party: &Pbft) -> u64 {
        party.pruned()
    }
}
