//! What a plan means, in plain words, and what a party must agree to before it takes part.
//!
//! Equal ids show that all parties have one plan. They do not show that it is the plan they were told of.

use quorate_dkg::{Card, Plan, Purpose};
use quorate_group::hex;
use quorate_sharing::{Index, Scheme, SchemeId, Threshold};

/// A plan, free of its scheme's type.
#[derive(Debug)]
pub struct Briefing<'a> {
    purpose: Purpose,
    scheme: SchemeId,
    version: u8,
    threshold: Threshold,
    secrecy: usize,
    /// The present threshold and public key.
    current: Option<(Threshold, &'a [u8])>,
    dealers: &'a [(Index, Card)],
    parties: &'a [(Index, Card)],
}

/// What a party has said outright.
#[derive(Clone, Copy, Debug, Default)]
pub struct Consent {
    pub is_leaving: bool,
    pub accepts_less_secrecy: bool,
}

/// Why a party does not take its first step.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Objection {
    #[error(
        "the cards {0} and {1} differ, but their keys begin alike, so one is a forgery; do not take part"
    )]
    Imitation(String, String),
    #[error(
        "this party holds share {0}, and the plan gives it no new one; if it is meant to leave, say so"
    )]
    Leaving(Index),
    #[error(
        "{enough} parties in league could learn the key from this ceremony, though k is {k}; ask for another plan, or accept that"
    )]
    LessSecrecy { enough: usize, k: usize },
}

fn index_of(cards: &[(Index, Card)], card: &Card) -> Option<Index> {
    cards.iter().find(|(_, listed)| listed == card).map(|(index, _)| *index)
}

impl<'a> Briefing<'a> {
    pub fn of<S: Scheme>(plan: &'a Plan<S>) -> Self {
        Self {
            purpose: plan.purpose(),
            scheme: S::ID,
            version: plan.version(),
            threshold: plan.threshold(),
            secrecy: plan.secrecy(),
            current: plan.current().map(|keys| (keys.threshold(), keys.public_key().as_bytes())),
            dealers: plan.dealers(),
            parties: plan.parties(),
        }
    }

    /// For the first step of the party with this card.
    pub fn require(&self, own: &Card, consent: Consent) -> Result<(), Objection> {
        let (k, enough) = (self.threshold.k(), self.secrecy + 1);
        let held = index_of(self.dealers, own).filter(|_| index_of(self.parties, own).is_none());
        if let Some((one, other)) = self.find_pair(Card::imitates) {
            Err(Objection::Imitation(one.to_string(), other.to_string()))
        } else if let Some(index) = held.filter(|_| !consent.is_leaving) {
            Err(Objection::Leaving(index))
        } else if enough < k && own.is_signed() && !consent.accepts_less_secrecy {
            // A party with a bare card began when a warning was all that this got.
            Err(Objection::LessSecrecy { enough, k })
        } else {
            Ok(())
        }
    }

    fn find_pair(&self, matches: fn(&Card, &Card) -> bool) -> Option<(&Card, &Card)> {
        let cards = || self.dealers.iter().chain(self.parties).map(|(_, card)| card);
        cards().find_map(|one| Some((one, cards().find(|other| matches(one, other))?)))
    }

    /// Who gets shares and at what threshold, as the owner of the card `own` should read it.
    pub fn lines(&self, own: Option<&Card>) -> Vec<String> {
        let (k, n, scheme) = (self.threshold.k(), self.threshold.n(), self.scheme);
        let (held, key) = self.current.unwrap_or((self.threshold, &[]));
        let key = format!("the {scheme} key {}…", hex::encode(&key[..key.len().min(8)]));
        let line = |what: String, card: &Card, remark: String| {
            format!("  {what}: {card}{}{remark}", if own == Some(card) { " (you)" } else { "" })
        };

        let mut lines = vec![match self.purpose {
            Purpose::Repair(lost) => {
                format!("this ceremony gives share {lost} of {key} to this card:")
            }
            Purpose::Reshare => format!(
                "this ceremony shares {key} anew. It is now {} of {}. Afterwards any {k} of these {n} can use it:",
                held.k(),
                held.n()
            ),
            _ => {
                format!("this ceremony makes a new {scheme} key. Any {k} of these {n} can use it:")
            }
        }];
        for (index, card) in self.parties {
            let remark = match (self.purpose, index_of(self.dealers, card)) {
                (Purpose::Repair(lost), _) if lost != *index => continue,
                (Purpose::Reshare, Some(held)) => {
                    format!(", who is listed as holding share {held} now")
                }
                (Purpose::Reshare, None) => ", who is NEW".into(),
                _ => String::new(),
            };
            lines.push(line(format!("share {index}"), card, remark));
        }
        let leaves = |(_, card): &&(Index, Card)| index_of(self.parties, card).is_none();
        for (index, card) in self.dealers.iter().filter(leaves) {
            lines.push(line("NO share".into(), card, format!(", who holds share {index} now")));
        }
        if let Purpose::Repair(lost) = self.purpose {
            lines.push("these help. Check each card too: one that is not its holder's can give the key away:".into());
            let helpers = self.parties.iter().filter(|(index, _)| *index != lost);
            lines.extend(
                helpers.map(|(index, card)| line(format!("share {index}"), card, String::new())),
            );
        }
        lines.extend(self.warnings().map(|warning| format!("warning: {warning}")));
        lines
    }

    fn warnings(&self) -> impl Iterator<Item = String> {
        let (k, enough) = (self.threshold.k(), self.secrecy + 1);
        let held = self.current.map_or(k, |(held, _)| held.k());
        let is_new = |(_, card): &&(Index, Card)| index_of(self.dealers, card).is_none();
        let newcomers = self.parties.iter().filter(is_new).count();
        let namesakes =
            self.find_pair(|a, b| a != b && a.name() == b.name() && !a.name().is_empty());
        [
            (k == 1).then(|| "with k = 1, every share is the whole secret".into()),
            (k < held).then(|| format!("the threshold falls from {held} to {k}")),
            (newcomers >= k).then(|| "the new holders will be able to use the key by themselves".into()),
            namesakes.map(|(one, other)| format!("two cards have one name: {one} and {other}")),
            (self.purpose == Purpose::Reshare).then(|| {
                "the plan does not prove who holds which share, so check every card with its owner".into()
            }),
            (enough < k).then(|| {
                format!("what {enough} of the parties see in the ceremony may give the key away, though k is {k}")
            }),
            (self.version == 1).then(|| {
                "a card is of version 1, so this is the ceremony of version 1: it takes an exchange \
                more, and outsiders cannot verify its dealings".into()
            }),
        ]
        .into_iter()
        .flatten()
    }
}
