//! State transfer: a party that is too far behind for anything else fetches a snapshot.
//!
//! A fast log prunes each snapshot before a slow party has it. That party then reserves one that is
//! still to come, and the others keep it for as long as it takes.

use std::{mem, ops::RangeInclusive};

use quorate_sharing::Index;

use super::{Carries, Ledger, LedgerMessage, Stable, TRANSFER_TIMER, checkpoints::Manifest};
use crate::{Step, order::Event, parts::Digest, repaired, wire};

/// How many pieces of a snapshot are fetched at once.
const PIECES_IN_FLIGHT: usize = 8;

/// Nothing has this digest. So a release that knows no reservations ignores them.
pub(super) const RESERVE: Digest = Digest([0; 32]);

/// In place of a height, this ends a reservation.
const RELEASE: u64 = 0;

const MOST_DOUBLINGS: u32 = 10;

#[derive(Clone, Debug, Default)]
pub(super) struct Transfers {
    current: Option<Transfer>,
    /// How many in a row have stalled. Each doubles the time that the next is given.
    stalls: u32,
    reserved: Option<Reservation>,
    is_timing: bool,
}

/// This party's own.
#[derive(Clone, Copy, Debug)]
struct Reservation {
    first: u64,
    /// It doubles with each that fails: how many timeouts a message is taken to need.
    patience: u32,
    /// For how many the log has been past it.
    overdue: u32,
}

#[derive(Clone, Debug)]
struct Transfer {
    height: u64,
    digest: Digest,
    /// How many pieces are missing, once the manifest has come.
    missing: Option<usize>,
    /// Whether anything has come since the timer last ran out.
    has_advanced: bool,
    /// How many timeouts in a row have brought nothing.
    idle: u32,
    /// The stable height when the timer last ran out, and for how many timeouts it had stood.
    latest: (u64, u32),
}

impl Transfer {
    fn of(&Stable { height, digest, .. }: &Stable) -> Self {
        Self { height, digest, missing: None, has_advanced: false, idle: 0, latest: (height, 0) }
    }
}

impl Ledger {
    /// Starts or continues fetching a snapshot, if this party needs one.
    pub(super) fn transfer<M: Carries>(&mut self, step: &mut Step<M, Event>) -> Option<()> {
        let behind = self.last_snapshot() + 2 * self.config.checkpoint_interval;
        let Some(stable) = self.stable().filter(|stable| stable.height >= behind) else {
            self.end_transfer(step);
            return None;
        };
        if self.transfers.current.as_ref().is_none_or(|transfer| transfer.height < behind) {
            self.transfers.current = Some(Transfer::of(stable));
            self.time_transfer(step);
        }

        let Transfer { height, digest, .. } = *self.transfers.current.as_ref()?;
        let until = self.kept_until(height);
        let (own, state): Manifest = wire::decode(&self.fetch(until, digest, step)?).ok()?;
        let mut missing = 0;
        for &piece in own.iter().chain(&state) {
            let is_held = self.held(&piece).is_some();
            if is_held || missing < PIECES_IN_FLIGHT {
                self.fetch(until, piece, step);
            }
            missing += usize::from(!is_held);
        }
        let transfer = self.transfers.current.as_mut()?;
        transfer.has_advanced |= transfer.missing.replace(missing) != Some(missing);
        if missing > 0 {
            return None;
        }

        self.restore(height, digest, step)?;
        self.end_transfer(step);
        self.hold_snapshot(height, digest, step);
        self.transfer(step)
    }

    fn end_transfer<M: Carries>(&mut self, step: &mut Step<M, Event>) {
        (self.transfers.current, self.transfers.stalls) = (None, 0);
        if self.transfers.reserved.take().is_some() {
            step.broadcast(LedgerMessage::Want(RESERVE, RELEASE));
        }
    }

    fn time_transfer<M>(&mut self, step: &mut Step<M, Event>) {
        if !mem::replace(&mut self.transfers.is_timing, true) {
            step.wake(self.config.timeout, TRANSFER_TIMER);
        }
    }

    /// A transfer that has stalled moves on to the latest snapshot: its own may be gone. While
    /// checkpoints keep coming it gets longer each time, so that a large one can finish. Once they
    /// have stopped for a timeout more than there have been stalls, the others may be waiting for
    /// this party, and the latest will stay. And if a snapshot has gone before even its manifest has
    /// come, no patience could have helped: it is too late to ask for the pieces.
    pub fn check_transfer<M: Carries>(&mut self, step: &mut Step<M, Event>) {
        let (latest, interval) = (self.stable_height(), self.config.checkpoint_interval);
        let (stalls, is_reserved) = (self.transfers.stalls, self.is_fetching_reserved());
        let grace = self.transfers.reserved.filter(|_| is_reserved).map_or(0, |it| it.patience);
        self.transfers.is_timing = false;
        let Some(transfer) = &mut self.transfers.current else { return };
        transfer.idle = if mem::take(&mut transfer.has_advanced) { 0 } else { transfer.idle + 1 };
        let moved = latest - transfer.latest.0;
        transfer.latest = (latest, if moved == 0 { transfer.latest.1 + 1 } else { 0 });

        let is_gone = latest > transfer.height + interval;
        let is_log_still = transfer.latest.1 > stalls;
        let is_too_late = transfer.missing.is_none() && transfer.idle >= grace;
        let is_hopeless = repaired("transfers-wake") && is_gone && (is_log_still || is_too_late);
        let patience = if is_hopeless { 1 } else { 1 << stalls.min(MOST_DOUBLINGS) };
        let has_stalled = transfer.idle >= patience && latest != transfer.height;
        let is_overtaken = is_gone && transfer.idle > 0 && (has_stalled || !is_reserved);
        if has_stalled {
            self.transfers.stalls += u32::from(!(is_hopeless && is_too_late));
            self.abandon_transfer();
        }
        if is_reserved && has_stalled {
            self.transfers.reserved.iter_mut().for_each(|it| it.overdue = it.patience + 1);
        }
        if is_overtaken && repaired("reserve-a-snapshot") {
            self.reserve(moved, step);
        }
        self.time_transfer(step);
        self.transfer(step);
    }

    /// Its pieces stay, as the next snapshot may share them. If it has any, earlier attempts' go.
    fn abandon_transfer(&mut self) {
        let Some(transfer) = self.transfers.current.take() else { return };
        let until = self.kept_until(transfer.height);
        self.store.stop_wanting(until);
        if transfer.missing.is_some() {
            self.store.forget(self.kept_until(self.limit()) + 1..until);
        }
    }

    /// A faulty party can keep one checkpoint from becoming stable, but not two in a row.
    fn reservation(&self, first: u64) -> RangeInclusive<u64> {
        first..=first.saturating_add(self.config.checkpoint_interval)
    }

    fn is_reserved(&self, height: u64) -> bool {
        self.transfers.reserved.is_some_and(|it| self.reservation(it.first).contains(&height))
    }

    fn is_fetching_reserved(&self) -> bool {
        self.transfers.current.as_ref().is_some_and(|transfer| self.is_reserved(transfer.height))
    }

    /// Reserves a snapshot that the others will not reach before they hear of it. They have `moved`
    /// by so many heights in the last timeout.
    fn reserve<M: Carries>(&mut self, moved: u64, step: &mut Step<M, Event>) {
        let (latest, interval) = (self.stable_height(), self.config.checkpoint_interval);
        let lead = |patience: u32| 2 * interval + moved.max(interval) * u64::from(patience);
        let patience = match &mut self.transfers.reserved {
            None => 1,
            // News that had been held up made the log seem faster than it is.
            Some(held) if held.first > latest + 2 * lead(held.patience) => held.patience,
            Some(held) => {
                // A faulty party may bring later certificates sooner than the others bring this one.
                held.overdue += u32::from(latest > held.first);
                if held.overdue <= held.patience {
                    return;
                }
                (2 * held.patience).min(1 << MOST_DOUBLINGS)
            }
        };
        let first = latest + lead(patience);
        self.transfers.reserved = Some(Reservation { first, patience, overdue: 0 });
        step.broadcast(LedgerMessage::Want(RESERVE, first));
    }

    pub(super) fn awaits_reserved(&self, height: u64) -> bool {
        self.is_reserved(height) && !self.is_fetching_reserved()
    }

    pub(super) fn turn_to_reserved<M: Carries>(
        &mut self,
        stable: &Stable,
        step: &mut Step<M, Event>,
    ) {
        // What was asked for at a later height would not be sent again, so it stays wanted.
        if self.transfers.current.as_ref().is_some_and(|it| it.height < stable.height) {
            self.abandon_transfer();
        }
        // The timer that is running does not count against it.
        self.transfers.current = Some(Transfer { has_advanced: true, ..Transfer::of(stable) });
        self.transfer(step);
    }

    /// The peer may hold one that this party has forgotten in a crash.
    pub(super) fn resend_reservation<M: Carries>(&self, peer: Index, step: &mut Step<M, Event>) {
        let first = self.transfers.reserved.map_or(RELEASE, |it| it.first);
        step.send(peer, LedgerMessage::Want(RESERVE, first));
    }

    /// A peer has one reservation at a time, so it makes this party keep two snapshots at most.
    pub(super) fn reserve_for(&mut self, peer: Index, first: u64) {
        match first {
            RELEASE => self.store.release(peer),
            _ => self.store.reserve(peer, self.reservation(first)),
        }
    }
}
