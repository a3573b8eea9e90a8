//! Taking up after a crash, in the same view and with the same votes.

use super::{Pbft, slot::SlotMessage};
use crate::{
    Error, Protocol, Record, Step, StepOf, Target,
    order::promise::{DAMAGED, Promise},
};

impl Pbft {
    pub(super) fn replay(&mut self, records: &[Record]) -> Result<StepOf<Self>, Error> {
        let (promises, mut resumed) = (Promise::read_all(records)?, Step::default());
        self.ledger.recover(&promises, &mut resumed)?;
        if let Some((_, Promise::View(change, new_view))) =
            promises.iter().rfind(|(_, promise)| matches!(promise, Promise::View(..)))
        {
            change.clone().into_iter().for_each(|(change, proofs)| self.await_view(change, proofs));
            new_view.clone().map(|new_view| self.enter_view(new_view));
        }

        // What was sent is only made ready again. Peers ask for it when they reconnect.
        let (me, unsent) = (self.ledger.keys.me(), &mut Step::default());
        for (number, promise) in promises {
            let is_open = number > self.ledger.height();
            if let (Promise::Committed(ballot, certificate), true) = (&promise, is_open) {
                let statement = self.statement("commit", number, *ballot);
                self.ledger.keys.check(&statement, certificate).map_err(|_| DAMAGED)?;
            }
            match promise {
                Promise::Accepted(ballot) if is_open => {
                    let is_own = self.primary(ballot.view) == me && ballot.view == self.view.number;
                    let block = (is_own && number > self.view.last_planned)
                        .then(|| self.ledger.held(&ballot.digest));
                    let block = block.map(|block| block.cloned().ok_or(DAMAGED)).transpose()?;
                    self.prepare(number, ballot, block, unsent);
                }
                Promise::Prepared(ballot, certificate) if is_open => {
                    self.send_commit(number, ballot, certificate, unsent)
                }
                Promise::Committed(ballot, certificate) if is_open => {
                    self.commit(number, ballot, certificate, unsent)
                }
                Promise::Committed(ballot, certificate) => {
                    self.backlog.stage(
                        number,
                        Target::All,
                        SlotMessage::Committed(ballot, certificate),
                    );
                }
                _ => {}
            }
        }
        resumed.timers.append(&mut unsent.timers);
        self.run(&mut resumed);
        resumed.absorb(self.reconnected(me), |message| message);
        Ok(resumed)
    }
}
