//! Zhao's CT-algorithm against [`CoinTossing`]. Party 1 is faulty, and wants request 1 to draw a 1.
//!
//! A layer sees only final blocks, so no switch can make it share early. The printed algorithm is
//! written out here instead, on the real PBFT and the real coin.

use std::collections::{BTreeMap, BTreeSet};

use bytes::Bytes;
use curve25519_dalek::{RistrettoPoint, Scalar};
use quorate_coin::{Coin, CoinScheme, DhCoin};
use quorate_sharing::{Dealing, KeyShare, Object, PublicKeySet, Scheme, Share};
use rand::RngExt;

use super::{
    committee,
    leaders::{
        ALL, LOG, Orders, all_have, change_view, commit_at, entries, give, give_each_its_own,
        one_by_one, prepare_at, request, request_to,
    },
    net::{Net, Sent},
    rng,
    shares::forge,
};
use crate::{
    Error, Index, Offence, Protocol, Step, StepOf, Target, Timer,
    order::{
        CoinTossing, Config, Event, Input, Orderer, Pbft,
        layer::{LayerMessage, Shares},
        leading::join_block,
        pbft::{
            PbftMessage,
            slot::{Ballot, SlotMessage},
        },
    },
    parts::{Digest, Staged},
};

type Message = LayerMessage<PbftMessage>;

const TRIALS: usize = 48;

/// A PBFT with a coin for each block.
trait Tosses: Orders<Message = Message> {
    fn coin_name(&self, public: &PublicKeySet<DhCoin>, slot: u64, ballot: Ballot) -> Digest;
}

impl Tosses for CoinTossing<Pbft> {
    fn coin_name(&self, public: &PublicKeySet<DhCoin>, slot: u64, _: Ballot) -> Digest {
        let tag = self.keys().tag("coin-tossing", &self.config().log);
        tag.bind("block", (public.id().to_bytes(), slot))
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Form {
    /// A share of the coin for the digest and the slot goes with each commit.
    Printed,
    /// The same, with the view in the name, so that shares do not add up across views.
    NamingTheView,
    /// The share waits until its own slot is committed, but not for those before.
    OnceCommitted,
}

struct Zhao {
    form: Form,
    pbft: Pbft,
    key: (PublicKeySet<DhCoin>, KeyShare<DhCoin>),
    /// What the latest commit for each slot was for.
    ballots: BTreeMap<u64, Ballot>,
    shared: BTreeSet<u64>,
    received: Vec<Bytes>,
}

impl Tosses for Zhao {
    fn coin_name(&self, _: &PublicKeySet<DhCoin>, slot: u64, ballot: Ballot) -> Digest {
        let view = (self.form == Form::NamingTheView).then_some(ballot.view);
        self.pbft.ledger.tag.bind("printed", (ballot.digest, slot, view))
    }
}

fn commit_in(message: &PbftMessage) -> Option<(u64, Ballot)> {
    match message {
        PbftMessage::Slot(Staged::At(slot, SlotMessage::Commit(ballot, _))) => {
            Some((*slot, *ballot))
        }
        _ => None,
    }
}

fn share_in(message: &Message) -> Option<&Bytes> {
    match message {
        LayerMessage::Shares(Staged::At(_, Shares(_, share))) => Some(share),
        _ => None,
    }
}

/// The coin, if enough of these shares, which may be of any coins, are of this one.
fn combine<'a>(
    public: &PublicKeySet<DhCoin>,
    name: Digest,
    shares: impl IntoIterator<Item = &'a Bytes>,
) -> Option<Coin> {
    let mut collector = DhCoin::collector(public, name.0);
    for bytes in BTreeSet::from_iter(shares) {
        if DhCoin::verify_share(public, name.0, &Share::from_bytes(bytes).unwrap()).is_ok() {
            drop(collector.add_bytes(0, bytes));
        }
    }
    collector.output().copied()
}

impl Zhao {
    fn wrap(&mut self, inner: StepOf<Pbft>) -> StepOf<Self> {
        let due: Vec<_> = if self.form == Form::OnceCommitted {
            let is_committed = |slot| self.pbft.slots.get(&slot).and_then(|s| s.committed_digest());
            let ballots = self.ballots.clone().into_iter();
            ballots
                .filter(|&(slot, _)| is_committed(slot).is_some() && self.shared.insert(slot))
                .collect()
        } else {
            inner.messages.iter().filter_map(|(_, message)| commit_in(message)).collect()
        };
        let (mut step, (public, key)) = (Step::default(), &self.key);
        for (slot, ballot) in due {
            let share = DhCoin::share(key, self.coin_name(public, slot, ballot).0).to_bytes();
            step.messages.push((Target::All, Staged::At(slot, Shares(0, share.into())).into()));
        }
        for mut event in step.absorb(inner, LayerMessage::Inner) {
            if let Event::Block(block) = &mut event {
                let name = self.coin_name(public, block.height, self.ballots[&block.height]);
                block.entries[0].randomness = combine(public, name, &self.received);
            }
            step.outputs.push(event);
        }
        step
    }
}

impl Protocol for Zhao {
    type Input = Input;
    type Output = Event;
    type Message = Message;

    fn input(&mut self, input: Input) -> Result<StepOf<Self>, Error> {
        self.pbft.input(input).map(|inner| self.wrap(inner))
    }

    fn message(&mut self, from: Index, message: Message) -> StepOf<Self> {
        self.received.extend(share_in(&message).cloned());
        let LayerMessage::Inner(message) = message else { return Step::default() };
        self.ballots.extend(commit_in(&message));
        let inner = self.pbft.message(from, message);
        self.wrap(inner)
    }

    fn timer(&mut self, timer: Timer) -> StepOf<Self> {
        let inner = self.pbft.timer(timer);
        self.wrap(inner)
    }

    fn leader(&self) -> Option<Index> {
        self.pbft.leader()
    }
}

/// Four parties, and the coin key of which the adversary has party 1's share.
struct Game<P: Tosses> {
    net: Net<P>,
    key: Dealing<DhCoin>,
    log: String,
}

fn game<P: Tosses>(
    k: usize,
    config: Config,
    wrap: impl Fn(Pbft, &PublicKeySet<DhCoin>, KeyShare<DhCoin>) -> P,
) -> Game<P> {
    let key = DhCoin::deal(k, 4, &mut rng(2)).unwrap();
    let net = Net::new(&committee(4), |keys| {
        wrap(Pbft::new(keys, config.clone()).unwrap(), &key.0, key.1[keys.me().position()].clone())
    });
    Game { net, key, log: String::from_utf8(config.log.to_vec()).unwrap() }
}

fn zhao(form: Form, k: usize, config: Config) -> Game<Zhao> {
    game(k, config, |pbft, public, share| {
        let (ballots, shared, received) = Default::default();
        Zhao { form, pbft, key: (public.clone(), share), ballots, shared, received }
    })
}

fn ours(config: Config) -> Game<CoinTossing<Pbft>> {
    game(2, config, |pbft, public, share| CoinTossing::new(pbft, public, share).unwrap())
}

/// What request 1 drew, and what the adversary knew while it could still have had it drawn again.
struct Draw {
    foreseen: Option<Coin>,
    value: Coin,
}

impl<P: Tosses> Game<P> {
    /// The coin for a request's block in a slot, if all that was sent so far gives it away.
    fn peek(&self, slot: u64, number: u64) -> Option<Coin> {
        let digest = Digest::of_bytes(&join_block(&[], &[request_to(&self.log, number)]));
        let name = self.net.node(1).state.coin_name(&self.key.0, slot, Ballot { view: 0, digest });
        let own = DhCoin::share(&self.key.1[0], name.0).to_bytes().into();
        let seen = self.net.history.iter().filter_map(|sent| share_in(&sent.message));
        combine(&self.key.0, name, seen.chain([&own]))
    }

    /// Each party has a request of its own first, and request 1 is in the first slot's pre-prepare.
    fn start(&mut self) {
        give_each_its_own(&mut self.net, &self.log, &ALL);
        give(&mut self.net, &ALL, &request_to(&self.log, 1));
    }

    fn finish(mut self, foreseen: Option<Coin>) -> Draw {
        self.net.settle();
        assert_eq!(self.net.agree(&ALL), Ok(()));
        let first = entries(&self.net, 2).next().unwrap().request.id().number;
        assert!(self.peek(1, first).is_some(), "the adversary looks for the right coin");
        let entry = entries(&self.net, 2).find(|entry| entry.request.id().number == 1);
        Draw { foreseen, value: entry.unwrap().randomness.unwrap() }
    }

    /// Only party 2 prepares. Unless its share shows a 1, the next view is built without it.
    fn peek_at_one_commit(mut self) -> Draw {
        self.start();
        prepare_at(&mut self.net, &[2]);
        let foreseen = self.peek(1, 1);
        if !foreseen.is_some_and(|coin| coin.bit()) {
            change_view(&mut self.net, [1, 3, 4]);
        }
        self.finish(foreseen)
    }

    /// Parties 2 and 3 prepare request 1 in views 0 and 2, and party 4 a rival in view 1. The
    /// choice of view changes then decides which of the two has the slot.
    fn gather_across_views(mut self) -> Draw {
        self.start();
        prepare_at(&mut self.net, &[2]);
        change_view(&mut self.net, [1, 3, 4]);
        prepare_at(&mut self.net, &[4]);
        assert_eq!(self.peek(1, 1), None);
        change_view(&mut self.net, [1, 2, 3]);
        prepare_at(&mut self.net, &[3]);
        let foreseen = self.peek(1, 1);
        let keeps = foreseen.is_some_and(|coin| coin.bit());
        change_view(&mut self.net, if keeps { [1, 3, 4] } else { [1, 2, 4] });
        self.finish(foreseen)
    }

    /// Party 4 commits the first slot in view 0, and the others in view 1.
    fn commit_in_two_views(mut self) -> [Coin; 2] {
        self.start();
        prepare_at(&mut self.net, &ALL);
        commit_at(&mut self.net, &[4]);
        let late = self.net.lose(|sent| sent.is("shares"));
        change_view(&mut self.net, [1, 2, 3]);
        self.net.in_flight.extend(late);
        self.net.deliver(|sent| sent.to != 4 || sent.is("shares"));
        [2, 4].map(|number| entries(&self.net, number).next().unwrap().randomness.unwrap())
    }

    /// The second slot is committed everywhere, while the primary has yet to show the first.
    fn peek_past_a_gap(mut self) -> Option<Coin> {
        (1..=2).for_each(|number| give(&mut self.net, &[1], &request(number)));
        self.net.deliver(|sent| {
            !matches!(sent.message, LayerMessage::Inner(PbftMessage::Slot(Staged::At(1, _))))
        });
        let foreseen = self.peek(2, 2);
        self.net.settle();
        assert!(all_have(&self.net, &ALL, &request(2)) && self.peek(2, 2).is_some());
        foreseen
    }
}

fn trials(play: impl Fn(Config) -> Draw) -> Vec<Draw> {
    (0..TRIALS).map(|trial| play(one_by_one(&trial.to_string()))).collect()
}

fn wins(draws: &[Draw]) -> usize {
    draws.iter().filter(|draw| draw.value.bit()).count()
}

/// The adversary keeps every 1 and has every 0 drawn again, which wins three times in four.
#[track_caller]
fn assert_steered(draws: &[Draw]) {
    for Draw { foreseen, value } in draws {
        assert_eq!(foreseen.unwrap() == *value, foreseen.unwrap().bit());
    }
    assert!(wins(draws) > TRIALS * 5 / 8, "{} wins", wins(draws));
}

#[track_caller]
fn assert_fair(draws: &[Draw]) {
    assert!(draws.iter().all(|draw| draw.foreseen.is_none()));
    assert!(wins(draws).abs_diff(TRIALS / 2) <= TRIALS / 8, "{} wins", wins(draws));
}

#[test]
fn one_share_with_a_commit_lets_the_primary_draw_again() {
    assert_steered(&trials(|config| zhao(Form::Printed, 2, config).peek_at_one_commit()));
    assert_fair(&trials(|config| ours(config).peek_at_one_commit()));
}

#[test]
fn shares_add_up_across_views_so_a_threshold_of_three_is_no_cure() {
    assert_steered(&trials(|config| zhao(Form::Printed, 3, config).gather_across_views()));
    assert_fair(&trials(|config| ours(config).gather_across_views()));
}

#[test]
fn naming_the_view_gives_parties_different_values() {
    let [late, early] = zhao(Form::NamingTheView, 2, one_by_one(LOG)).commit_in_two_views();
    assert_ne!(late, early);
    let [late, early] = ours(one_by_one(LOG)).commit_in_two_views();
    assert_eq!(late, early);
}

#[test]
fn sharing_before_earlier_slots_are_final_lets_the_primary_fill_them_knowing_the_value() {
    let config = || Config { pipeline: 2, ..one_by_one(LOG) };
    assert!(zhao(Form::OnceCommitted, 2, config()).peek_past_a_gap().is_some());
    assert_eq!(ours(config()).peek_past_a_gap(), None);
}

/// Threshold Schnorr is no [`CoinScheme`], so it is written out. The next test is its opposite.
#[test]
fn schnorr_signatures_give_the_primary_a_value_for_each_partner() {
    let rng = &mut rng(1);
    let mut draw = || Scalar::from_bytes_mod_order(rng.random());
    let (secret, slope) = (draw(), draw());
    let values = [2u8, 3, 4].map(|partner| {
        let [own, other] = [1, partner].map(Scalar::from);
        let signers = [(own, other, draw()), (other, own, draw())];
        let nonce: RistrettoPoint = signers.iter().map(|(.., k)| RistrettoPoint::mul_base(k)).sum();
        let hash = Digest::of("challenge", &(nonce.compress().0, "block"));
        let challenge = Scalar::from_bytes_mod_order(hash.0);
        let respond = |(me, peer, k): (Scalar, Scalar, Scalar)| {
            k + challenge * (secret + slope * me) * peer * (peer - me).invert()
        };
        let response: Scalar = signers.into_iter().map(respond).sum();
        let public = RistrettoPoint::mul_base(&secret);
        assert_eq!(RistrettoPoint::mul_base(&response), nonce + challenge * public);
        Digest::of("printed", &(nonce.compress().0, response.to_bytes()))
    });
    assert_eq!(BTreeSet::from(values).len(), 3);
}

#[test]
fn neither_a_forged_share_nor_the_choice_of_shares_changes_the_value() {
    let Game { mut net, .. } = ours(one_by_one(LOG));
    give(&mut net, &[1], &request(1));
    net.deliver(|sent| !sent.is("shares"));
    let share_of = |from| {
        let mut sent = net.in_flight.iter().filter(|sent: &&Sent<_>| sent.from == from);
        sent.find_map(|sent| share_in(&sent.message)).unwrap()
    };
    let forged = forge::<DhCoin>(share_of(1), share_of(2));
    net.inject(1, &[2], Staged::At(1, Shares(0, forged)));
    net.hand("shares", &[2, 3], 2);
    net.hand("shares", &[1, 4], 3);
    net.hand("shares", &[3, 4], 4);
    assert!(net.blames(2, 1, Offence::InvalidShare));
    assert_eq!(net.decision(&[2, 3, 4]).map(drop), Ok(()));
}

#[test]
fn requests_of_one_block_get_different_values_from_one_coin() {
    let Game { mut net, .. } = ours(Config::new(LOG));
    net.input(1, Input::Submit((1..=8).map(request).collect()));
    net.settle();
    let values = entries(&net, 2).map(|entry| entry.randomness.unwrap().to_bytes());
    assert_eq!((net.outputs(2).len(), BTreeSet::from_iter(values).len()), (1, 8));
}
