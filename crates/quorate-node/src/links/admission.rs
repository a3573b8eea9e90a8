//! Who may start a handshake. Strangers share a pool of slots; members' addresses are outside it,
//! so that no crowd of strangers can keep a member from linking.

use std::{
    collections::HashMap,
    net::{IpAddr, Ipv6Addr},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use quorate_sharing::Index;

const SLOTS_FOR_STRANGERS: usize = 256;
const SLOTS_PER_SOURCE: usize = 16;

#[derive(Default)]
pub(super) struct Admission(Mutex<State>);

#[derive(Default)]
struct State {
    members: HashMap<Index, IpAddr>,
    in_progress: Vec<IpAddr>,
}

/// One handshake's place, given back on drop.
pub(super) struct Slot(Arc<Admission>, IpAddr);

/// One IPv6 user has a whole /64.
pub(crate) fn source(address: IpAddr) -> IpAddr {
    match address.to_canonical() {
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
        address => address,
    }
}

impl Admission {
    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Notes where a member's address last resolved to.
    pub fn expect(&self, member: Index, address: IpAddr) {
        self.state().members.insert(member, source(address));
    }

    pub fn admit(self: &Arc<Self>, address: IpAddr) -> Option<Slot> {
        let (mut state, source) = (self.state(), source(address));
        let is_member = state.members.values().any(|&member| member == source);
        let from_source = state.in_progress.iter().filter(|&&other| other == source).count();
        if from_source >= SLOTS_PER_SOURCE
            || (!is_member && state.in_progress.len() >= SLOTS_FOR_STRANGERS)
        {
            return None;
        }
        state.in_progress.push(source);
        Some(Slot(self.clone(), source))
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        let mut state = self.0.state();
        if let Some(position) = state.in_progress.iter().position(|&source| source == self.1) {
            state.in_progress.swap_remove(position);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn strangers_cannot_crowd_out_a_member() {
        let (admission, host) =
            (Arc::new(Admission::default()), |last| IpAddr::from([127, 0, 0, last]));
        admission.expect(Index::new(1).unwrap(), host(255));
        let one_source: Vec<_> = (0..100).filter_map(|_| admission.admit(host(1))).collect();
        let crowd: Vec<_> = (2..100)
            .flat_map(|last| [host(last); 5])
            .filter_map(|ip| admission.admit(ip))
            .collect();
        assert_eq!(
            (one_source.len(), crowd.len()),
            (SLOTS_PER_SOURCE, SLOTS_FOR_STRANGERS - SLOTS_PER_SOURCE)
        );
        assert!(admission.admit(host(254)).is_none() && admission.admit(host(255)).is_some());
        drop(one_source);
        assert!(admission.admit(host(1)).is_some());
    }
}
