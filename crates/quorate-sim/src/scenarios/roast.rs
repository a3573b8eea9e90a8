//! ROAST with `k = n - t`. The first `t + 1` parties each coordinate, so one of them is honest.

use std::collections::{BTreeMap, BTreeSet};

use chacha20::ChaCha8Rng;
use quorate_agree::{Error, Index, Message, Offence, Protocol, Step, StepOf, Summary};
use quorate_sharing::{Dealing, KeyShare, Object, PublicKey};
use quorate_sign::frost::{
    Frost, FrostRistretto255 as Suite, Signature,
    roast::{self, Coordinator, Reply, Signer},
};
use rand::SeedableRng;
use serde::{Deserialize, Serialize};

use super::start_delay;
use crate::{Replica, Run, Scenario, Violation};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Wire {
    Reply { share: Option<Vec<u8>>, next: Vec<u8> },
    Ask(Vec<Vec<u8>>),
    Signature(Vec<u8>),
}

impl Message for Wire {
    fn summary(&self) -> Summary {
        Summary::new(match self {
            Self::Reply { .. } => "reply",
            Self::Ask(_) => "ask",
            Self::Signature(_) => "signature",
        })
    }
}

impl From<Reply<Suite>> for Wire {
    fn from(Reply { share, next }: Reply<Suite>) -> Self {
        Self::Reply { share: share.map(|it| it.to_bytes()), next: next.to_bytes() }
    }
}

#[derive(Debug)]
pub(crate) enum Event {
    SessionStarted,
    Signed(Vec<u8>),
}

pub(crate) struct Party {
    key: KeyShare<Suite>,
    text: &'static str,
    coordinators: Vec<Index>,
    /// One for each coordinator.
    signers: BTreeMap<Index, Signer<Suite>>,
    coordinator: Option<Coordinator<Suite>>,
    rng: ChaCha8Rng,
}

impl Party {
    fn take(
        &mut self,
        from: Index,
        message: Wire,
        step: &mut StepOf<Self>,
    ) -> Result<(), quorate_sharing::Error> {
        match (message, &mut self.coordinator, self.signers.get_mut(&from)) {
            (Wire::Reply { share, next }, Some(coordinator), _) => {
                let share = share.map(|it| Object::from_bytes(&it)).transpose()?;
                match coordinator
                    .receive(from, &Reply { share, next: Object::from_bytes(&next)? })?
                {
                    roast::Step::Ask(list) => {
                        let ask = Wire::Ask(list.iter().map(Object::to_bytes).collect());
                        list.iter().for_each(|signer| step.send(signer.index(), ask.clone()));
                        step.outputs.push(Event::SessionStarted);
                    }
                    roast::Step::Done(it) => step.broadcast(Wire::Signature(it.to_bytes().into())),
                    _ => {}
                }
            }
            (Wire::Ask(list), _, Some(signer)) => {
                let list: Result<Vec<_>, _> =
                    list.iter().map(|it| Object::from_bytes(it)).collect();
                step.send(from, signer.answer(&list?, &mut self.rng)?);
            }
            (Wire::Signature(bytes), ..) => step.outputs.push(Event::Signed(bytes)),
            _ => {}
        }
        Ok(())
    }
}

impl Protocol for Party {
    type Input = ();
    type Output = Event;
    type Message = Wire;

    fn input(&mut self, (): ()) -> Result<StepOf<Self>, Error> {
        let mut step = Step::default();
        for &coordinator in &self.coordinators {
            let signer = Signer::new(&self.key, self.text, &mut self.rng);
            step.send(coordinator, signer.reply());
            self.signers.insert(coordinator, signer);
        }
        Ok(step)
    }

    fn message(&mut self, from: Index, message: Wire) -> StepOf<Self> {
        let mut step = Step::default();
        if self.take(from, message, &mut step).is_err() {
            step.blame(from, Offence::InvalidShare);
        }
        step
    }
}

pub(crate) struct RobustSigning {
    dealing: Dealing<Suite>,
    sessions: BTreeMap<Replica, usize>,
    /// Those who have a valid signature.
    finished: BTreeSet<Index>,
}

impl RobustSigning {
    pub fn new(run: &Run<()>) -> Result<Self, Error> {
        let dealing = run.deal("roast", run.size().all_honest())?;
        Ok(Self { dealing, sessions: BTreeMap::new(), finished: BTreeSet::new() })
    }
}

fn is_valid(key: &PublicKey<Suite>, text: &str, signature: &[u8]) -> bool {
    Signature::from_bytes(signature).and_then(|it| Suite::verify(key, text, &it)).is_ok()
}

impl Scenario for RobustSigning {
    type Protocol = Party;

    fn party(&mut self, seat: Replica, run: &mut Run<()>) -> Result<Party, Error> {
        let delay = start_delay(run);
        run.input(seat, delay, ());
        let ((public, keys), text) = (&self.dealing, run.instance());
        let coordinators: Vec<_> = run.size().parties().take(run.size().one_honest()).collect();
        Ok(Party {
            key: keys[seat.party.position()].clone(),
            text,
            coordinator: coordinators.contains(&seat.party).then(|| Coordinator::new(public, text)),
            coordinators,
            signers: BTreeMap::new(),
            rng: ChaCha8Rng::from_rng(&mut run.rng),
        })
    }

    fn output(&mut self, seat: Replica, event: Event, run: &mut Run<()>) -> Result<(), Violation> {
        let sessions = self.sessions.entry(seat).or_default();
        match event {
            Event::SessionStarted => *sessions += 1,
            Event::Signed(bytes) => {
                let is_valid = is_valid(self.dealing.0.public_key(), run.instance(), &bytes);
                self.finished.extend(is_valid.then_some(seat.party));
            }
        }
        Violation::unless(*sessions <= run.size().one_honest(), "bound", || {
            format!("party {} starts {sessions} sessions", seat.party)
        })
    }

    fn finish(&self, run: &Run<()>) -> Result<(), Violation> {
        let waiting = run.honest().find(|party| !self.finished.contains(party));
        waiting.map_or(Ok(()), |party| {
            Err(Violation::new("termination", format!("party {party} has no signature")))
        })
    }
}
