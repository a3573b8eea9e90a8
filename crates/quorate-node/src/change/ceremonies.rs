//! A ceremony for each of the committee's keys, side by side.

use bytes::Bytes;
use quorate_agree::{Index, Size};
use quorate_dkg::{Card, Ceremony, CeremonyKey, Error, Party, Plan, Progress, Seat};
use quorate_sharing::{PublicKeySet, Scheme};

use crate::{KeySets, MemberKeys, keys::committee_keys, wire::Digest};

/// Who is to hold the keys, and who holds them now.
pub(super) struct Cast<'a> {
    pub name: Digest,
    pub size: Size,
    pub cards: &'a [Card],
    pub holders: &'a [(Index, Card)],
}

impl Cast<'_> {
    fn ceremony<S: Scheme>(
        &self,
        label: &str,
        k: usize,
        current: Option<&PublicKeySet<S>>,
    ) -> Result<Ceremony<S>, Error> {
        let name = [&self.name, label.as_bytes()].concat();
        let plan = match current {
            None => Plan::generate(name, k, self.cards),
            Some(keys) => Plan::reshare(name, keys, self.holders, k, self.cards),
        };
        Ok(Ceremony::new(plan?.tolerating(self.size.t())?))
    }
}

fn next_message<S: Scheme>(party: &mut Party<S>, ceremony: &Ceremony<S>) -> Option<Vec<u8>> {
    let known = party.ceremony().messages().len();
    ceremony.messages().skip(known).try_for_each(|message| party.receive(message)).ok()?;
    party.next_message()
}

macro_rules! ceremonies {
    ($($(#[$doc:meta])* $slot:literal $name:ident, $field:literal: $scheme:ty, $k:ident;)*) => {
        #[derive(Clone, Debug)]
        pub(super) struct Ceremonies {
            $($name: Ceremony<$scheme>,)*
        }

        /// One node's side of them all.
        pub(super) struct Parties {
            $($name: Party<$scheme>,)*
        }

        impl Ceremonies {
            pub fn new(cast: &Cast<'_>, current: Option<&KeySets>) -> Result<Self, Error> {
                Ok(Self { $($name: cast.ceremony($field, cast.size.$k(), current.map(|keys| &keys.$name))?,)* })
            }

            pub fn check(&self, slot: u8, message: &[u8]) -> Option<()> {
                match slot {
                    $($slot => self.$name.check(message).ok(),)*
                    _ => None,
                }
            }

            pub fn receive(&mut self, slot: u8, message: &[u8]) -> Option<()> {
                match slot {
                    $($slot => self.$name.receive(message).ok(),)*
                    _ => None,
                }
            }

            pub fn progress(&self) -> [(&'static str, Progress); 5] {
                [$((stringify!($name), self.$name.progress())),*]
            }

            /// Once all are confirmed.
            pub fn key_sets(&self) -> Option<KeySets> {
                Some(KeySets { $($name: self.$name.key_set().ok()?.clone(),)* })
            }

            pub fn to_bytes(&self) -> [Bytes; 5] {
                [$(self.$name.to_bytes().into()),*]
            }

            pub fn from_bytes([$($name),*]: &[Bytes; 5]) -> Result<Self, Error> {
                Ok(Self { $($name: Ceremony::from_bytes($name)?,)* })
            }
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
                Ok(MemberKeys { $($name: self.$name.key_share()?,)* })
            }
        }
    };
}
committee_keys!(ceremonies);

impl Ceremonies {
    /// The card that this member of the next committee gets its shares under.
    pub fn card_of(&self, member: Index) -> Option<Card> {
        self.beacon.plan().parties().get(member.position()).map(|(_, card)| *card)
    }
}
