//! The binary agreement of Cachin, Kursawe and Shoup.

use quorate_coin::DhCoin;
use quorate_sharing::Scheme;

use super::{
    Broken, FOR_EVER, HONEST, Outcome,
    abba_adversary::{Adversary, in_round},
    committee, ensure, instance_where,
    net::Net,
    rng,
    shares::{foresee_coin, round_coin},
    trap,
};
use crate::{
    Keys,
    agreement::{
        Abba,
        abba::{Justification, RoundMessage},
    },
};

pub(super) fn with_first_coin(keys: &[Keys], bit: bool) -> String {
    instance_where(|name| foresee_coin(keys, round_coin(&keys[0], "abba", name, 1)).bit() == bit)
}

/// Party 1 pre-votes 0, party 2 pre-votes 1, and party 3 is held back.
fn split(keys: &[Keys], instance: &str) -> Adversary {
    let mut adversary = Adversary::new(keys, instance, [false, true, true]);
    adversary.steer_first_pre_vote(1, false);
    adversary.steer_first_pre_vote(2, true);
    adversary
}

/// Each round, the adversary draws coin shares from the `early` parties, steers party 3 against
/// the coin, and has party 2 follow. It guesses a coin that it cannot learn, and gives up once
/// parties 1 and 2 pre-vote alike.
fn steer_against_the_coin(keys: &[Keys], early: &[usize]) -> Outcome {
    let mut adversary = split(keys, &with_first_coin(keys, false));
    for round in 1..=FOR_EVER {
        adversary.force_abstentions(round);
        adversary.make_soft(round, early);
        let bit = !adversary.coin(round).unwrap_or(false);
        if round == 1 {
            adversary.steer_first_pre_vote(3, bit);
        } else {
            match adversary.coin(round - 1) == Some(bit) {
                true => adversary.make_soft(round - 1, &[3]),
                false => adversary.make_hard(round - 1, 3),
            }
            adversary.toss(round - 1, &[3]);
        }
        adversary.force_main_vote(round, bit);
        adversary.make_hard(round, 2);
        adversary.toss(round, &[1, 2]);
        let [first, second] =
            [1, 2].map(|voter| adversary.pre_vote_of(round + 1, voter).unwrap().0);
        if first == second {
            adversary.net.settle();
            assert!(adversary.net.decision(&HONEST).is_ok());
            return Ok(());
        }
    }
    ensure(HONEST.iter().any(|&at| !adversary.net.outputs(at).is_empty()), Broken::Termination)
}

#[test]
fn a_coin_of_t_plus_one_shares_lets_the_adversary_loop_for_ever() {
    trap("coin-needs-n-minus-t", Broken::Termination, || {
        // The parties take the weak key if they may.
        let (public, shares) = DhCoin::deal(2, 4, &mut rng(2)).unwrap();
        let weaken =
            |(keys, share): (Keys, _)| keys.clone().with_coin(&public, share).unwrap_or(keys);
        let keys: Vec<_> = committee(4).into_iter().zip(shares).map(weaken).collect();
        steer_against_the_coin(&keys, &[1])
    });
}

#[test]
fn heeding_main_votes_after_the_coin_share_lets_the_adversary_loop_for_ever() {
    trap("main-votes-are-frozen", Broken::Termination, || {
        steer_against_the_coin(&committee(4), &[1, 2])
    });
}

/// Round 1 up to the toss: party 3 main-votes `bit`, which party 2 sees and party 1 does not.
pub(super) fn one_soft_and_one_hard(keys: &[Keys], instance: &str, bit: bool) -> Adversary {
    let mut adversary = split(keys, instance);
    adversary.steer_first_pre_vote(3, bit);
    adversary.force_abstentions(1);
    adversary.force_main_vote(1, bit);
    adversary.make_soft(1, &[1]);
    adversary.make_hard(1, 2);
    adversary
}

#[test]
fn each_transition_follows_its_rule_when_the_inputs_are_split() {
    let keys = committee(4);
    for (bit, coin) in [(false, false), (false, true), (true, false), (true, true)] {
        let mut adversary = one_soft_and_one_hard(&keys, &with_first_coin(&keys, coin), bit);
        let pre_votes = HONEST.map(|voter| adversary.pre_vote_of(1, voter).unwrap().0);
        assert_eq!(pre_votes, [false, true, bit], "the majority of the inputs seen");

        let main_votes = adversary.seen(1).filter_map(|(from, message)| match message {
            RoundMessage::MainVote(bit, ..) => Some((from, Some(*bit))),
            RoundMessage::Abstain(..) => Some((from, None)),
            _ => None,
        });
        let mut main_votes: Vec<_> = main_votes.collect();
        main_votes.sort();
        assert_eq!(main_votes, [(1, None), (2, None), (3, Some(bit))]);
        assert_eq!(HONEST.map(|number| adversary.net.node(number).coins.len()), [1, 1, 0]);

        adversary.toss(1, &[1, 2]);
        let [soft, hard] = [1, 2].map(|voter| adversary.pre_vote_of(2, voter).unwrap());
        assert!(matches!(soft, (voted, Justification::Soft(_)) if voted == coin));
        assert!(matches!(hard, (voted, Justification::Hard(_)) if voted == bit));
        assert!(HONEST.iter().all(|&number| adversary.net.outputs(number).is_empty()));

        adversary.net.settle();
        let decided = *adversary.net.decision(&HONEST).unwrap();
        assert!(bit != coin || decided == bit);
    }
}

#[test]
fn a_hard_voter_that_keeps_its_coin_share_strands_a_soft_one() {
    trap("hard-voters-share-the-coin", Broken::Termination, || {
        let mut adversary = one_soft_and_one_hard(&committee(4), "", true);
        adversary.net.settle();
        adversary.net.decision(&HONEST).map(drop)
    });
}

#[test]
fn an_unjustified_pre_vote_overturns_a_unanimous_input() {
    let keys = committee(4);
    trap("votes-are-justified", Broken::Validity, || {
        let mut adversary = Adversary::new(&keys, &with_first_coin(&keys, false), [true; 3]);
        let only_its_own = adversary.certify(0, adversary.abba().pre_process(false));
        adversary.pre_vote(1, &HONEST, false, Justification::Inputs(only_its_own));
        adversary.net.settle();
        ensure(*adversary.net.decision(&HONEST)?, Broken::Validity)
    });
}

#[test]
fn soft_votes_against_the_coin_make_everyone_abstain_for_ever() {
    trap("soft-vote-is-the-coin", Broken::Termination, || {
        let mut adversary = split(&committee(4), "");
        for round in 1..=FOR_EVER {
            adversary.net.deliver(|sent| {
                in_round(round, sent).is_some() && !sent.is("coin") || sent.is("pre-process")
            });
            if !adversary.net.outputs(1).is_empty() {
                break;
            }
            let coin = adversary.coin(round).unwrap();
            let abstained = adversary.certify(round, adversary.abba().main_vote(round, None));
            adversary.pre_vote(round + 1, &HONEST, !coin, Justification::Soft(abstained));
            adversary.pass(round, &["coin"], &HONEST, &HONEST);
        }
        adversary.net.decision(&HONEST).map(drop)
    });
}

#[test]
fn a_decider_that_halts_in_silence_strands_the_others() {
    trap("announce-decision", Broken::Termination, || {
        let mut adversary = Adversary::new(&committee(4), "", [true, true, false]);
        let justify = |bit| adversary.certify(0, adversary.abba().pre_process(bit));
        let why = [false, true].map(justify).map(Justification::Inputs);
        adversary.abstain(1, &[2, 3], why);
        adversary.net.settle();
        assert_eq!(adversary.net.outputs(1), [true]);
        adversary.net.decision(&HONEST).map(drop)
    });
}

#[test]
fn a_decision_shown_to_one_party_reaches_even_one_without_an_input() {
    let mut net = Net::new(&committee(4), |keys| Abba::new(keys, "").unwrap());
    [1, 2, 4].into_iter().for_each(|number| net.input(number, true));
    net.deliver(|sent| sent.is("pre-process") || sent.is("pre-vote"));
    net.hand("main-vote", &[1, 2, 4], 4);
    net.hand("decide", &[4], 1);
    net.silence(4);
    net.settle();
    assert_eq!(net.decision(&HONEST), Ok(&true));
}
