//! What must hold of an orderer's outputs whatever the network does.

use core::time::Duration;
use std::collections::{BTreeMap, BTreeSet, HashMap};

use quorate_agree::{
    Bytes,
    order::{Entry, Event, Input, Refusal, Request, RequestId},
};
use quorate_group::Transcript;

use crate::{Replica, Run, Violation};

/// The application: a hash of all its entries.
type State = [u8; 32];

pub(crate) struct CheckedLog {
    has_randomness: bool,
    /// Each request that a client has made, and what it must be delivered as.
    made: HashMap<Bytes, Option<Bytes>>,
    /// Each entry as the first honest party delivered it, when that was, and the state after it.
    pub entries: Vec<(Entry, Duration, State)>,
    /// With their expiries.
    ids: HashMap<RequestId, u64>,
    coins: BTreeSet<[u8; 32]>,
    replicas: BTreeMap<Replica, (u64, State)>,
    pub restores: usize,
}

impl CheckedLog {
    pub fn new(has_randomness: bool) -> Self {
        let (made, entries, ids, coins, replicas, restores) = Default::default();
        Self { has_randomness, made, entries, ids, coins, replicas, restores }
    }

    pub fn expect(&mut self, request: &Request, payload: Option<Bytes>) {
        self.made.insert(request.as_bytes().clone(), payload);
    }

    pub fn restart(&mut self, seat: Replica) {
        self.replicas.insert(seat, (0, State::default()));
    }

    pub fn len(&self) -> u64 {
        self.entries.len() as u64
    }

    pub fn has(&self, id: &RequestId) -> bool {
        self.ids.contains_key(id)
    }

    /// Whether it is neither in the log nor expired.
    pub fn is_open(&self, request: &Request) -> bool {
        self.len() < request.expiry() && !self.has(&request.id())
    }

    pub fn all_reach(&self, length: u64) -> Result<(), Violation> {
        let mut honest = self.replicas.iter().filter(|(seat, _)| seat.is_honest);
        let Some((seat, (position, _))) = honest.find(|(_, (position, _))| *position < length)
        else {
            return Ok(());
        };
        Err(Violation::new(
            "agreement",
            format!("party {} stops at {position} of {length}", seat.party),
        ))
    }

    /// Checks and applies an event, and answers a checkpoint. A refusal is for the caller to judge.
    pub fn output(
        &mut self,
        seat: Replica,
        event: Event,
        run: &mut Run<Input>,
    ) -> Result<Option<(RequestId, Refusal)>, Violation> {
        let (party, (mut position, mut state)) = (seat.party, self.replicas[&seat]);
        match event {
            Event::Block(block) => {
                for entry in block.entries {
                    position += 1;
                    state = Transcript::new("simulation/state")
                        .field(state)
                        .field(entry.request.as_bytes())
                        .field(entry.payload().unwrap_or_default())
                        .field(entry.randomness.map(|coin| coin.to_bytes()).unwrap_or_default())
                        .digest();
                    if seat.is_honest {
                        let detail = || {
                            format!(
                                "party {party} delivers {} for position {position}",
                                entry.position
                            )
                        };
                        Violation::unless(entry.position == position, "total order", detail)?;
                        self.check(entry, state, run.now)?;
                    }
                }
            }
            Event::Checkpoint { height } => {
                run.input(
                    seat,
                    Duration::ZERO,
                    Input::Snapshot { height, state: Bytes::copy_from_slice(&state) },
                );
            }
            Event::Restore { position: restored, state: bytes, .. } => {
                state = bytes[..].try_into().unwrap_or_default();
                let expected = match restored.checked_sub(1) {
                    Some(last) => self.entries.get(last as usize).map(|(.., state)| *state),
                    None => Some(State::default()),
                };
                let is_right = !seat.is_honest || restored >= position && expected == Some(state);
                Violation::unless(is_right, "state transfer", || {
                    format!("party {party} restores a wrong state")
                })?;
                position = restored;
                self.restores += usize::from(seat.is_honest);
            }
            Event::Refused { id, reason } => return Ok(Some((id, reason))),
            other => Violation::unless(!seat.is_honest, "validity", || {
                format!("party {party} outputs {other:?}")
            })?,
        }
        self.replicas.insert(seat, (position, state));
        Ok(None)
    }

    fn check(&mut self, entry: Entry, state: State, now: Duration) -> Result<(), Violation> {
        let (position, id) = (entry.position, entry.request.id());
        if let Some((first, ..)) = self.entries.get(position as usize - 1) {
            let detail = || format!("position {position} is {first:?} and {entry:?}");
            return Violation::unless(*first == entry, "total order", detail);
        }
        // A number may be used anew once its request has expired.
        let is_new = self.ids.insert(id, entry.request.expiry()).is_none_or(|it| it < position);
        Violation::unless(is_new, "integrity", || format!("{id:?} is delivered twice"))?;
        let is_alive = position <= entry.request.expiry();
        Violation::unless(is_alive, "integrity", || {
            format!("{id:?} is delivered past its expiry")
        })?;
        let payload = self.made.get(entry.request.as_bytes());
        let payload =
            payload.ok_or_else(|| Violation::new("integrity", format!("no client made {id:?}")))?;
        let is_intact = entry.payload() == payload.as_deref();
        Violation::unless(is_intact, "integrity", || format!("{id:?} has the wrong payload"))?;
        let is_fresh = entry.randomness.map(|coin| self.coins.insert(coin.to_bytes()));
        let detail = || format!("position {position} has no value of its own");
        Violation::unless(is_fresh.unwrap_or(!self.has_randomness), "randomness", detail)?;
        self.entries.push((entry, now, state));
        Ok(())
    }
}
