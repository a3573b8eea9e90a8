//! A ceremony for each of the committee's keys, side by side.

use bytes::Bytes;
use quorate_agree::{Index, Size};
use quorate_client::{KeySets, committee_keys, internal::wire::Digest};
use quorate_dkg::{Card, Ceremony, Error, Plan, Progress};
use quorate_sharing::{PublicKeySet, Scheme};

/// Who is to hold the keys, and who holds them now.
pub(super) struct Roster<'a> {
    pub name: Digest,
    pub size: Size,
    pub cards: &'a [Card],
    pub holders: &'a [(Index, Card)],
}

impl Roster<'_> {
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

macro_rules! ceremonies {
    ($($(#[$doc:meta])* $slot:literal $name:ident, $field:literal: $scheme:ty, $k:ident;)*) => {
        #[derive(Clone, Debug)]
        pub(crate) struct Ceremonies {
            $(pub $name: Ceremony<$scheme>,)*
        }

        impl Ceremonies {
            pub(super) fn new(roster: &Roster<'_>, current: Option<&KeySets>) -> Result<Self, Error> {
                Ok(Self { $($name: roster.ceremony($field, roster.size.$k(), current.map(|keys| &keys.$name))?,)* })
            }

            pub fn check(&self, slot: u8, message: &[u8]) -> Option<()> {
                match slot {
                    $($slot => self.$name.check(message).ok(),)*
                    _ => None,
                }
            }

            pub fn dealer_of(&self, slot: u8, message: &[u8]) -> Option<Index> {
                match slot {
                    $($slot => self.$name.dealer_of(message),)*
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
                Some(KeySets::new($(self.$name.key_set().ok()?.clone()),*))
            }

            pub fn to_bytes(&self) -> [Bytes; 5] {
                [$(self.$name.to_bytes().into()),*]
            }

            pub fn from_bytes([$($name),*]: &[Bytes; 5]) -> Result<Self, Error> {
                Ok(Self { $($name: Ceremony::from_bytes($name)?,)* })
            }
        }
    };
}
committee_keys!(ceremonies);

impl Ceremonies {
    /// It changes when they start again.
    pub fn id(&self) -> Digest {
        self.beacon.plan().id()
    }

    pub fn version(&self) -> u8 {
        self.beacon.plan().version()
    }

    /// The card that this member of the next committee gets its shares under.
    pub fn card_of(&self, member: Index) -> Option<Card> {
        self.beacon.plan().parties().get(member.position()).map(|(_, card)| *card)
    }
}
