//! Fetching again the rounds that were found damaged.

use std::{collections::BTreeSet, time::Duration};

use quorate_client::NodeError;
use quorate_coin::beacon::{Beacon, Chain};
use quorate_sharing::Index;

use super::{
    engine::{PATIENCE, Step},
    message::{Item, ItemKind, Message, WINDOW},
};
use crate::storage::RoundStore;

#[derive(Default)]
pub(super) struct Mending {
    /// When the store was last searched for a hole, and the round that was then asked for.
    asked: Option<(Duration, Option<u64>)>,
    /// Each peer gets one answer checked.
    heard: BTreeSet<Index>,
}

impl Mending {
    /// Says whether the store was just found to have no hole.
    pub fn ask(
        &mut self,
        now: Duration,
        store: &RoundStore,
        step: &mut Step,
    ) -> Result<bool, NodeError> {
        if self.asked.is_some_and(|(then, _)| now.abs_diff(then) < PATIENCE) {
            return Ok(false);
        }
        let hole = store.hole()?;
        (self.asked, self.heard) = (Some((now, hole)), BTreeSet::new());
        step.sends.extend(hole.map(|first| (None, Message::Want { first })));
        Ok(hole.is_none())
    }

    pub fn take(
        &mut self,
        peer: Index,
        items: &[Item],
        (chain, store): (&Chain, &RoundStore),
        step: &mut Step,
    ) -> Result<(), NodeError> {
        let Some((_, Some(first))) = self.asked else { return Ok(()) };
        let is_signature = |item: &&Item| item.kind == ItemKind::Signature;
        let wanted = first..=store.head().min(first + WINDOW - 1);
        let mut offered =
            items.iter().filter(is_signature).filter(|it| wanted.contains(&it.round)).peekable();
        if offered.peek().is_none() || !self.heard.insert(peer) {
            return Ok(());
        }
        for Item { round, bytes, .. } in offered {
            if store.beacon(*round)?.is_some() {
                continue;
            }
            match (chain.verify(&Beacon::new(*round, bytes.clone())), bytes[..].try_into()) {
                (Ok(_), Ok(signature)) => store.mend(*round, signature)?,
                _ => {
                    step.faults.push((peer, format!("round {round}: the signature is not valid")));
                    break;
                }
            }
            // So the next hole is asked for at once.
            self.asked.take_if(|_| *round == first);
        }
        Ok(())
    }
}
