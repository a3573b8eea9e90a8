//! Toueg's agreement. A party's view is whose votes reach it first.

use quorate_coin::DhCoin;

use super::{
    Broken, FOR_EVER, HONEST, Outcome, committee, ensure, instance_where,
    net::{Net, Sent},
    shares::{bare_coin, coin_share, foresee_coin, forge, learn_coin, round_coin},
    trap,
};
use crate::{
    Keys, Offence,
    agreement::{
        Toueg,
        toueg::{RoundMessage, SecondVote, TouegMessage},
    },
    broadcast::BrachaMessage,
    parts::{Staged, Vote},
    wire,
};

fn in_round(round: u64, sent: &Sent<TouegMessage>) -> Option<&RoundMessage> {
    match &sent.message {
        TouegMessage::Round(Staged::At(at, message)) if *at == round => Some(message),
        _ => None,
    }
}

/// An instance whose first coins are these.
fn with_coins(keys: &[Keys], coins: &[bool]) -> String {
    let coin = |name: &str, round| foresee_coin(keys, round_coin(&keys[0], "toueg", name, round));
    instance_where(|name| (1..).zip(coins).all(|(round, &bit)| coin(name, round).bit() == bit))
}

fn start(keys: &[Keys], instance: &str, inputs: &[bool]) -> Net<Toueg> {
    let mut net = Net::new(keys, |keys| Toueg::new(keys, instance).unwrap());
    (1..).zip(inputs).for_each(|(number, &bit)| net.input(number, bit));
    net
}

fn first_vote(net: &Net<Toueg>, round: u64, voter: usize) -> Option<bool> {
    net.history.iter().filter(|sent| sent.from == voter).find_map(|sent| {
        let RoundMessage::First(bit, _) = in_round(round, sent)? else { return None };
        Some(*bit)
    })
}

fn has_sent_decide(net: &Net<Toueg>, number: usize) -> bool {
    net.history.iter().any(|sent| sent.from == number && sent.is("decide"))
}

/// With the four first votes split evenly, shows a party those that make it vote `bit`.
fn steer_second_vote(net: &mut Net<Toueg>, round: u64, to: usize, bit: bool) {
    let hidden = (1..=4).find(|&voter| first_vote(net, round, voter) == Some(!bit)).unwrap();
    net.deliver(|sent| {
        let is_first_vote = matches!(in_round(round, sent), Some(RoundMessage::First(..)));
        is_first_vote && sent.to == to && sent.from != hidden
    });
}

/// Delivers to each party all second votes but one.
fn show_second_votes(net: &mut Net<Toueg>, round: u64, hidden: [usize; 4]) {
    net.deliver(|sent| match in_round(round, sent) {
        Some(RoundMessage::Second(voter, BrachaMessage::Ready(_))) => {
            usize::from(*voter) != hidden[sent.to - 1]
        }
        message => matches!(message, Some(RoundMessage::Second(..))),
    });
}

fn toss(net: &mut Net<Toueg>, round: u64) {
    net.deliver(|sent| matches!(in_round(round, sent), Some(RoundMessage::Coin(_))));
}

/// Round 1, up to the toss.
fn split(keys: &[Keys], instance: &str, second_votes: [bool; 4], hidden: [usize; 4]) -> Net<Toueg> {
    let mut net = start(keys, instance, &[false, true, true, false]);
    (1..).zip(second_votes).for_each(|(to, bit)| steer_second_vote(&mut net, 1, to, bit));
    show_second_votes(&mut net, 1, hidden);
    net
}

/// Party 1 sees a majority for 0, and parties 2 and 3 see one for 1.
fn one_against_two(keys: &[Keys], instance: &str) -> Net<Toueg> {
    split(keys, instance, [false, true, true, false], [3, 4, 4, 3])
}

#[test]
fn halting_at_the_decision_strands_the_others() {
    let keys = committee(4);
    trap("halt-late", Broken::Termination, || {
        let mut net = one_against_two(&keys, &with_coins(&keys, &[false]));
        toss(&mut net, 1);
        net.silence(4);
        net.inject(4, &[1], TouegMessage::Decide(false));
        net.hand("decide", &[1], 1);
        assert_eq!(net.outputs(1), [false]);
        net.settle();
        net.decision(&HONEST).map(drop)
    });
}

#[test]
fn a_bare_coin_share_gives_parties_different_coins() {
    let keys = committee(4);
    let instance = with_coins(&keys, &[false]);
    let name = round_coin(&keys[0], "toueg", &instance, 1);
    let [second, third, own] = [1, 2, 3].map(|position| coin_share(&keys[position], name));
    let forged = (2..)
        .map(|round| coin_share(&keys[3], round_coin(&keys[3], "toueg", &instance, round)))
        .map(|other| forge::<DhCoin>(&own, &other))
        .find(|forged| bare_coin::<DhCoin>(name, [&second, &third, forged]).unwrap().bit())
        .unwrap();
    trap("coin-shares-are-checked", Broken::Agreement, || {
        let mut net = one_against_two(&keys, &instance);
        net.silence(4);
        net.hand("coin", &HONEST, 1);
        net.inject(4, &[1], TouegMessage::Decide(false));
        net.hand("decide", &[1], 1);
        for to in [2, 3] {
            net.inject(4, &[to], Staged::At(1, RoundMessage::Coin(forged.clone())));
            net.hand("coin", &[2, 3], to);
        }
        net.deliver(|sent| sent.is("decide"));
        net.agree(&HONEST)?;
        net.settle();
        net.decision(&HONEST)?;
        assert!(net.blames(2, 4, Offence::InvalidShare));
        Ok(())
    });
}

#[test]
fn a_decide_on_a_mere_majority_leaves_everyone_on_that_bit() {
    let (keys, mut on_mere_majorities) = (committee(4), 0);
    for coin in [false, true] {
        let instance = with_coins(&keys, &[coin]);
        for votes in [[false, true, true, false], [true, true, true, false]] {
            // Over the four turns, each party gets each view.
            for turn in 0..4 {
                let hidden = [0, 1, 2, 3].map(|position| (position + turn) % 4 + 1);
                let mut net = split(&keys, &instance, votes, hidden);
                toss(&mut net, 1);
                for (number, hidden) in (1..).zip(hidden) {
                    let ones = (1..=4).filter(|&at| at != hidden && votes[at - 1]).count();
                    let (majority, is_unanimous) = (ones >= 2, ones % 3 == 0);
                    let next = if is_unanimous { majority } else { coin };
                    assert_eq!(first_vote(&net, 2, number), Some(next));
                    assert_eq!(has_sent_decide(&net, number), majority == coin);
                    if majority == coin {
                        assert!((1..=4).all(|other| first_vote(&net, 2, other) == Some(coin)));
                        on_mere_majorities += usize::from(!is_unanimous);
                    }
                }
            }
        }
    }
    assert!(on_mere_majorities > 0);
}

#[test]
fn equal_votes_decide_only_when_the_coin_matches() {
    let keys = committee(4);
    let mut net = start(&keys, &with_coins(&keys, &[false, false, true]), &[true; 4]);
    net.deliver(|sent| in_round(1, sent).or(in_round(2, sent)).is_some());
    assert!(!has_sent_decide(&net, 1));
    net.deliver(|sent| in_round(3, sent).is_some() || sent.is("decide"));
    assert_eq!(net.decision(&HONEST), Ok(&true));
}

#[test]
fn a_coin_shared_before_the_second_votes_are_in_keeps_the_votes_split() {
    let keys = committee(4);
    trap("toss-after-votes", Broken::Termination, || {
        let mut net = start(&keys, "", &[false, true, true, false]);
        for round in 1..=FOR_EVER {
            steer_second_vote(&mut net, round, 1, false);
            steer_second_vote(&mut net, round, 2, true);
            let seen = net.history.iter().filter_map(|sent| match in_round(round, sent)? {
                RoundMessage::Coin(share) if sent.to == 4 => Some(share.clone()),
                _ => None,
            });
            let coin = learn_coin(&keys[3], round_coin(&keys[3], "toueg", "", round), seen);
            let guess = coin.is_some_and(|coin| coin.bit());
            steer_second_vote(&mut net, round, 3, !guess);
            steer_second_vote(&mut net, round, 4, !guess);
            // Two parties miss the one vote for the coin and keep their bit. Two take the coin.
            let dissenter = if guess { 2 } else { 1 };
            show_second_votes(&mut net, round, [dissenter, 3, dissenter, 3]);
            toss(&mut net, round);
            if HONEST.iter().any(|&number| has_sent_decide(&net, number)) {
                net.settle();
                assert!(net.decision(&HONEST).is_ok());
                return Ok(());
            }
        }
        assert!(first_vote(&net, FOR_EVER + 1, 1).is_some());
        Err(Broken::Termination)
    });
}

/// It takes seven parties, of which 6 and 7 are faulty: with four, the fourth vote is the late
/// party's own, and cannot be waiting for it.
#[test]
fn counting_all_buffered_votes_takes_the_coin_against_a_unanimous_input() {
    let (keys, honest) = (committee(7), [1, 2, 3, 4, 5]);
    let instance = with_coins(&keys, &[false]);
    trap("first-n-minus-t", Broken::Validity, || {
        let mut net = start(&keys, &instance, &[]);
        (2..=7).for_each(|number| net.input(number, true));
        net.deliver(|sent| in_round(1, sent).is_some());
        net.input(1, true);
        for faulty in [6, 7] {
            net.silence(faulty);
            let vote = keys[faulty - 1].vote(&net.node(faulty).state.first_vote(2, false));
            net.inject(faulty, &honest, Staged::At(2, RoundMessage::First(false, vote)));
        }
        net.deliver_once(|sent| sent.from == 1);
        net.settle();
        ensure(*net.decision(&honest)?, Broken::Validity)
    });
}

#[test]
fn a_tie_among_five_parties_is_read_as_it_was_sent() {
    trap("ties-are-zero", Broken::Termination, || {
        let mut net = start(&committee(5), "", &[false, false, true, true]);
        net.silence(5);
        net.settle();
        net.decision(&[1, 2, 3, 4]).map(drop)
    });
}

/// All honest parties propose 1, the coin is 0, and party 4's second vote for 0 comes first.
fn second_vote_for_zero(proof: impl Fn(&[Keys], &str) -> Vec<(u16, bool, Vote)>) -> Outcome {
    let keys = committee(4);
    let instance = with_coins(&keys, &[false]);
    let mut net = start(&keys, &instance, &[true; 3]);
    net.silence(4);
    let vote = wire::encode(&SecondVote { bit: false, proof: proof(&keys, &instance) });
    net.inject(4, &HONEST, Staged::At(1, RoundMessage::Second(4, BrachaMessage::Send(vote))));
    net.deliver(|sent| matches!(in_round(1, sent), Some(RoundMessage::Second(..))));
    net.settle();
    ensure(*net.decision(&HONEST)?, Broken::Validity)
}

fn zero_signed(keys: &Keys, instance: &str, round: u64) -> (u16, bool, Vote) {
    let statement = Toueg::new(keys, instance).unwrap().first_vote(round, false);
    (keys.me().get(), false, keys.vote(&statement))
}

#[test]
fn a_proof_with_too_few_or_repeated_signers_overturns_a_unanimous_input() {
    for copies in [1, 3] {
        trap("exact-proof", Broken::Validity, || {
            second_vote_for_zero(|keys, instance| vec![zero_signed(&keys[3], instance, 1); copies])
        });
    }
}

#[test]
fn a_proof_counts_only_in_its_own_instance_and_round() {
    let signed_for = |suffix: &str, round| {
        second_vote_for_zero(|keys, instance| {
            let instance = format!("{instance}{suffix}");
            keys[1..].iter().map(|keys| zero_signed(keys, &instance, round)).collect()
        })
    };
    assert_eq!(signed_for(" elsewhere", 1), Ok(()));
    assert_eq!(signed_for("", 2), Ok(()));
    // The same signers' votes for this very round would have done it.
    assert_eq!(signed_for("", 1), Err(Broken::Validity));
}
