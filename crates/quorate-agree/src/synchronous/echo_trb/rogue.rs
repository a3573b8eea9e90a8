use super::{EchoTrb, EchoTrbMessage};
use crate::rogue::Forging;

impl EchoTrb {
    pub(super) fn forged(&self, forging: &mut Forging<'_>) -> Option<EchoTrbMessage> {
        let phase = forging.near(self.phase as u64) as u16;
        let fresh = (self.me, phase.div_ceil(2).max(1), forging.value());
        let known = self.broadcasts.iter().filter_map(|(&(_, origin, round), witnesses)| {
            Some((origin, round as u16, witnesses.value.clone()?))
        });
        let (origin, round, value) = forging.pick(known).filter(|_| forging.bit()).unwrap_or(fresh);
        Some(match forging.bit() {
            true => EchoTrbMessage::Init { round, value },
            false => EchoTrbMessage::Echo { phase, origin: origin.get(), round, value },
        })
    }
}
