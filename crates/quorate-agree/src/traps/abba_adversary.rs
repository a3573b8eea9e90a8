//! Party 4 and the scheduler of an ABBA instance. It knows its own keys, and what has been sent.

use super::{
    net::{Net, Sent},
    party,
    shares::{coin_share, learn_coin, round_coin},
};
use crate::{
    Keys,
    agreement::{
        Abba,
        abba::{AbbaMessage, Justification, RoundMessage},
    },
    parts::{Certificate, Staged, Statement},
};

pub(super) fn in_round(round: u64, sent: &Sent<AbbaMessage>) -> Option<&RoundMessage> {
    match &sent.message {
        AbbaMessage::Round(Staged::At(at, message)) if *at == round => Some(message),
        _ => None,
    }
}

pub(super) struct Adversary {
    pub net: Net<Abba>,
    keys: Keys,
    instance: String,
}

impl Adversary {
    pub fn new(keys: &[Keys], instance: &str, inputs: [bool; 3]) -> Self {
        let mut net = Net::new(keys, |keys| Abba::new(keys, instance).unwrap());
        net.silence(4);
        (1..).zip(inputs).for_each(|(number, bit)| net.input(number, bit));
        Self { net, keys: keys[3].clone(), instance: instance.into() }
    }

    pub fn abba(&self) -> &Abba {
        &self.net.node(4).state
    }

    /// What the honest parties have sent in a round.
    pub fn seen(&self, round: u64) -> impl Iterator<Item = (usize, &RoundMessage)> {
        let received = self.net.history.iter().filter(|sent| sent.to == 4);
        received.filter_map(move |sent| Some((sent.from, in_round(round, sent)?)))
    }

    pub fn pre_vote_of(&self, round: u64, voter: usize) -> Option<(bool, &Justification)> {
        self.seen(round).find_map(|(from, message)| match message {
            RoundMessage::PreVote(bit, why, _) if from == voter => Some((*bit, why)),
            _ => None,
        })
    }

    /// An honest party that has pre-voted `bit`, and its justification.
    pub fn pre_voter(&self, round: u64, bit: bool) -> Option<(usize, Justification)> {
        (1..=3).find_map(|voter| {
            let (_, why) = self.pre_vote_of(round, voter).filter(|(voted, _)| *voted == bit)?;
            Some((voter, why.clone()))
        })
    }

    pub fn coin(&self, round: u64) -> Option<bool> {
        let shares = self.seen(round).filter_map(|(_, message)| match message {
            RoundMessage::Coin(share) => Some(share.clone()),
            _ => None,
        });
        let name = round_coin(&self.keys, "abba", &self.instance, round);
        learn_coin(&self.keys, name, shares).map(|coin| coin.bit())
    }

    /// From its own vote and those that it has seen.
    pub fn certify(&self, round: u64, statement: Statement) -> Certificate {
        let own = self.keys.vote(&statement);
        let seen = self.seen(round).filter_map(|(from, message)| {
            let (RoundMessage::PreProcess(_, vote)
            | RoundMessage::PreVote(.., vote)
            | RoundMessage::MainVote(.., vote)
            | RoundMessage::Abstain(_, vote)) = message
            else {
                return None;
            };
            let from = party(from);
            let invalid = self.keys.find_invalid_votes(&[(from, &statement, &vote.0)]);
            invalid.is_empty().then_some((from, vote))
        });
        let votes = [(self.keys.me(), &own)].into_iter().chain(seen);
        Certificate::list(votes.take(statement.needed).collect())
    }

    /// Delivers the round's messages of these kinds.
    pub fn pass(&mut self, round: u64, kinds: &[&str], from: &[usize], to: &[usize]) {
        self.net.deliver_once(|sent| {
            in_round(round, sent).is_some()
                && sent.goes(from, to)
                && kinds.iter().any(|kind| sent.is(kind))
        });
    }

    fn send(&mut self, round: u64, to: &[usize], message: RoundMessage) {
        self.net.inject(4, to, Staged::At(round, message));
    }

    pub fn pre_vote(&mut self, round: u64, to: &[usize], bit: bool, why: Justification) {
        let vote = self.keys.vote(&self.abba().pre_vote(round, bit));
        self.send(round, to, RoundMessage::PreVote(bit, why, vote));
    }

    pub fn abstain(&mut self, round: u64, to: &[usize], why: [Justification; 2]) {
        let vote = self.keys.vote(&self.abba().main_vote(round, None));
        self.send(round, to, RoundMessage::Abstain(why, vote));
    }

    /// Gives these parties the shares of 1, 2 and 4.
    pub fn toss(&mut self, round: u64, to: &[usize]) {
        let share = coin_share(&self.keys, round_coin(&self.keys, "abba", &self.instance, round));
        self.send(round, to, RoundMessage::Coin(share));
        self.pass(round, &["coin"], &[1, 2], to);
    }

    /// With parties 1 and 2 split, has a party start round 1 on `bit`.
    pub fn steer_first_pre_vote(&mut self, to: usize, bit: bool) {
        let vote = self.keys.vote(&self.abba().pre_process(bit));
        self.send(0, &[to], RoundMessage::PreProcess(bit, vote));
        self.pass(0, &["pre-process"], &[1, 2], &[to]);
    }

    /// With the pre-votes of parties 1 and 2 split, makes both abstain.
    pub fn force_abstentions(&mut self, round: u64) {
        let (_, why) = self.pre_voter(round, false).unwrap();
        self.pre_vote(round, &[1, 2], false, why);
        self.pass(round, &["pre-vote"], &[1, 2], &[1, 2]);
    }

    /// Shows these parties three abstentions.
    pub fn make_soft(&mut self, round: u64, to: &[usize]) {
        self.abstain(round, to, [false, true].map(|bit| self.pre_voter(round, bit).unwrap().1));
        self.pass(round, &["abstain"], &[1, 2], to);
    }

    /// Shows a party two abstentions, and party 3's main-vote for a bit.
    pub fn make_hard(&mut self, round: u64, to: usize) {
        self.pass(round, &["abstain", "main-vote"], &[1, 2, 3], &[to]);
    }

    /// Shows party 3 only pre-votes for the bit that it pre-voted itself.
    pub fn force_main_vote(&mut self, round: u64, bit: bool) {
        let (ally, why) = self.pre_voter(round, bit).unwrap();
        self.pre_vote(round, &[3], bit, why);
        self.pass(round, &["pre-vote"], &[ally, 3], &[3]);
    }
}
