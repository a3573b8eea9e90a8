//! The defining properties of each kind of protocol.

mod agreement;
mod broadcast;
mod cast;
mod ceremony;
mod checked_log;
mod ordering;
mod roast;
mod rounds;
mod tricks;
mod workload;

use core::{fmt::Debug, time::Duration};
use std::collections::BTreeMap;

pub(crate) use agreement::{Biased, Binary, Validated};
pub(crate) use broadcast::Broadcast;
pub(crate) use cast::Occasion;
pub(crate) use ceremony::KeyCeremony;
pub(crate) use checked_log::CheckedLog;
pub use ordering::OrderScenario;
use quorate_agree::Index;
use rand::RngExt;
pub(crate) use roast::RobustSigning;
pub(crate) use rounds::Rounds;
pub use workload::Workload;

use crate::{Adversary, Replica, Run, Violation};

/// The outputs of a protocol that has one per party, all alike.
#[derive(Debug)]
struct Decisions<V>(BTreeMap<Index, V>);

impl<V> Default for Decisions<V> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<V: Debug + PartialEq> Decisions<V> {
    fn add(&mut self, seat: Replica, value: V) -> Result<(), Violation> {
        let party = seat.party;
        Violation::unless(!self.0.contains_key(&party), "integrity", || {
            format!("party {party} has a second output")
        })?;
        if let Some((other, earlier)) = self.0.iter().find(|(_, earlier)| **earlier != value) {
            let [earlier, value] = [earlier, &value]
                .map(|value| format!("{value:?}").chars().take(60).collect::<String>());
            return Err(Violation::new(
                "agreement",
                format!("party {other} has {earlier}, party {party} {value}"),
            ));
        }
        self.0.insert(party, value);
        Ok(())
    }

    fn require_all<I>(&self, run: &Run<I>, property: &'static str) -> Result<(), Violation> {
        let missing = run.honest().find(|party| !self.0.contains_key(party));
        missing.map_or(Ok(()), |party| {
            Err(Violation::new(property, format!("party {party} has no output")))
        })
    }
}

/// When a party gets its input: at once, or up to some dozen messages late.
fn start_delay<I>(run: &mut Run<I>) -> Duration {
    let is_late = run.settings.adversary != Adversary::None && run.rng.random_ratio(1, 4);
    run.settings.latency * if is_late { run.rng.random_range(0..30) } else { 0 }
}
