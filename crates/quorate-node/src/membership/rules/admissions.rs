//! Who may write. Each member says how its operator's list differs from the agreed one, and a client
//! is in or out from the motion that makes `n - t` say so.

use std::collections::{BTreeMap, BTreeSet};

use quorate_agree::{Index, Size};
use quorate_client::Committee;
use serde::{Deserialize, Serialize};

pub(crate) type Keys = BTreeSet<[u8; 32]>;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Vote {
    pub admit: Keys,
    pub revoke: Keys,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Admissions {
    admitted: Keys,
    /// How often the list has changed in this epoch.
    pub edition: u64,
    /// Until `n - t` members have voted, each goes by its own file, as in version 1.
    is_in_force: bool,
    /// Whether the epoch began with no member of version 1, so that no file ever counts by itself.
    is_strict: bool,
    /// Each member's latest: its request's number, and the clients that it wants the other way.
    votes: BTreeMap<u16, (u64, Keys)>,
}

impl Admissions {
    pub fn new(is_strict: bool) -> Self {
        Self { is_strict, ..Self::default() }
    }

    /// Whose requests the log takes, unless each member goes by its file.
    pub fn writers(&self) -> Option<&Keys> {
        (self.is_in_force || self.is_strict).then_some(&self.admitted)
    }

    /// With the list of the epoch before.
    pub fn inherited(admitted: Keys) -> Self {
        Self { admitted, is_in_force: true, ..Self::default() }
    }

    /// `None` until one is in force.
    pub fn list(&self) -> Option<&Keys> {
        self.is_in_force.then_some(&self.admitted)
    }

    /// The vote of a member that wants these clients, unless it has been counted.
    pub fn vote_for(&self, member: Index, wanted: &Keys) -> Option<Vote> {
        let differences: Keys = wanted.symmetric_difference(&self.admitted).copied().collect();
        let is_counted = match self.votes.get(&member.get()) {
            Some((_, counted)) => *counted == differences,
            None => self.is_in_force && differences.is_empty(),
        };
        let (admit, revoke) = differences.into_iter().partition(|key| wanted.contains(key));
        (!is_counted).then_some(Vote { admit, revoke })
    }

    /// `number` is that of the member's request, so that one that was held back replaces no later one.
    pub fn count(
        &mut self,
        size: Size,
        (member, number): (Index, u64),
        Vote { admit, revoke }: Vote,
    ) -> Option<()> {
        let is_latest = self.votes.get(&member.get()).is_none_or(|(last, _)| number > *last);
        (is_latest && admit.len().max(revoke.len()) <= Committee::MAX_CLIENTS).then_some(())?;
        // Those that leave come first, to make room.
        let open = revoke.intersection(&self.admitted).chain(admit.difference(&self.admitted));
        let open: Vec<_> = open.copied().collect();
        self.votes.insert(member.get(), (number, open.iter().copied().collect()));

        let before = (self.is_in_force, self.admitted.clone());
        self.is_in_force |= self.votes.len() >= size.all_honest();
        for key in open {
            if self.supporters(&key).count() >= size.all_honest()
                && (self.admitted.remove(&key)
                    || self.admitted.len() < Committee::MAX_CLIENTS && self.admitted.insert(key))
            {
                self.votes.values_mut().for_each(|(_, keys)| _ = keys.remove(&key));
            }
        }
        self.edition += u64::from(before.0 != self.is_in_force || before.1 != self.admitted);
        Some(())
    }

    fn supporters(&self, key: &[u8; 32]) -> impl Iterator<Item = u16> {
        self.votes
            .iter()
            .filter(move |(_, (_, keys))| keys.contains(key))
            .map(|(member, _)| *member)
    }

    /// Each client that some member wants the other way: whether it is to be admitted, and by whom.
    pub fn open_votes(&self) -> impl Iterator<Item = (&[u8; 32], bool, Vec<u16>)> {
        let keys: BTreeSet<_> =
            self.votes.values().flat_map(|(_, keys)| keys.iter().take(16)).collect();
        keys.into_iter()
            .map(|key| (key, !self.admitted.contains(key), self.supporters(key).collect()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn keys(bytes: &[u8]) -> Keys {
        bytes.iter().map(|&byte| [byte; 32]).collect()
    }

    #[test]
    fn a_client_is_in_or_out_by_n_minus_t_votes_cast_since_it_last_changed() {
        let (mut admissions, mut numbers) = (Admissions::default(), 1..);
        let mut want = |member, wanted: &[u8]| {
            let member = Index::new(member).unwrap();
            let vote = admissions.vote_for(member, &keys(wanted)).unwrap();
            let (size, number) = (Size::of(4).unwrap(), numbers.next().unwrap());
            admissions.count(size, (member, number), vote.clone()).unwrap();
            assert!(admissions.count(size, (member, number), vote).is_none());
            admissions.list().cloned()
        };
        assert_eq!([want(1, &[1, 2]), want(2, &[1, 2])], [None, None]);
        assert_eq!(want(4, &[1, 3]), Some(keys(&[1])));
        assert_eq!(want(3, &[1, 2]), Some(keys(&[1, 2])));

        assert_eq!([want(4, &[2]), want(3, &[2])], [(); 2].map(|()| Some(keys(&[1, 2]))));
        assert_eq!(want(2, &[2]), Some(keys(&[2])));
        // Member 1 has been away since it voted for client 1.
        assert_eq!([want(2, &[1, 2]), want(3, &[1, 2])], [(); 2].map(|()| Some(keys(&[2]))));
    }
}
