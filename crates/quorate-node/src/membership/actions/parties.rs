//! This node's side of the ceremonies: the only place where their secrets are.

use quorate_client::{MemberKeys, committee_keys};
use quorate_dkg::{Ceremony, CeremonyKey, Error, Party, Seat};
use quorate_sharing::Scheme;

use crate::membership::rules::Ceremonies;

fn next_message<S: Scheme>(party: &mut Party<S>, ceremony: &Ceremony<S>) -> Option<Vec<u8>> {
    party.follow(ceremony);
    party.next_message()
}

macro_rules! parties {
    ($($(#[$doc:meta])* $slot:literal $name:ident, $field:literal: $scheme:ty, $k:ident;)*) => {
        pub(super) struct Parties {
            $($name: Party<$scheme>,)*
        }

        impl Parties {
            pub fn new(all: &Ceremonies, key: &CeremonyKey, (held, erasable): (Option<&MemberKeys>, &CeremonyKey)) -> Result<Self, Error> {
                Ok(Self { $($name: Party::new(all.$name.clone(), key, held.map(|held| &held.$name))?.dealing_from(erasable),)* })
            }

            /// Catches up with the ceremonies, and gives what they lack from this node.
            pub fn next_messages(&mut self, all: &Ceremonies) -> Vec<(u8, Vec<u8>)> {
                let messages = [$(next_message(&mut self.$name, &all.$name).map(|message| ($slot, message))),*];
                messages.into_iter().flatten().collect()
            }

            pub fn cheaters(&self) -> impl Iterator<Item = Seat> {
                std::iter::empty()$(.chain(self.$name.cheaters()))*
            }

            pub fn member_keys(mut self) -> Result<MemberKeys, Error> {
                Ok(MemberKeys::new($(self.$name.key_share()?),*))
            }
        }
    };
}
committee_keys!(parties);

/// A member's shares, from finished ceremonies and the key that it was in them under.
pub(super) fn find_shares(ceremonies: &Ceremonies, key: &CeremonyKey) -> Option<MemberKeys> {
    Parties::new(ceremonies, key, (None, key)).ok()?.member_keys().ok()
}
