//! Makes the rounds. [`engine`] holds the rules, and [`drive`] gives it time and messages.

mod engine;
mod mending;
mod message;
#[cfg(test)]
mod tests;

use std::time::Duration;

pub(crate) use engine::Engine;
#[cfg(feature = "fuzzing")]
pub(crate) use message::Message;
use quorate_client::NodeError;
use tokio::{runtime::Handle, sync::watch, time::timeout};

use crate::{
    links::{Inbox, Outbox},
    metrics::Metrics,
    now,
};

/// How often the engine looks at the clock when nothing else happens.
const TICK: Duration = Duration::from_millis(100);

/// Runs until the inbox closes. It blocks, for pairings and for the disk.
pub(crate) fn drive(
    mut engine: Engine,
    mut inbox: Inbox,
    outbox: &Outbox,
    head: &watch::Sender<u64>,
    metrics: &Metrics,
) -> Result<(), NodeError> {
    let runtime = Handle::current();
    loop {
        let wait = engine.until_next_round(now()).min(TICK);
        let step = match runtime.block_on(async { timeout(wait, inbox.recv()).await }) {
            Ok(Some((peer, frame))) => engine.receive(now(), peer, &frame)?,
            Ok(None) => return Ok(()),
            Err(_) => engine.tick(now())?,
        };
        for (recipient, message) in step.sends {
            outbox.send(recipient, message.encode());
        }
        step.faults.into_iter().for_each(|(peer, fault)| metrics.report_fault(peer, fault));
        if *head.borrow() != engine.head() {
            metrics.round_delay.observe(engine.age_of_head(now()).as_secs_f64());
            tracing::debug!("stored round {}", engine.head());
            head.send_replace(engine.head());
        }
    }
}
