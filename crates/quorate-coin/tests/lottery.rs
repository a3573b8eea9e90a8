//! Committed lists, and proofs of their winners.

use quorate_coin::{
    Coin,
    lottery::{Entries, LotteryError, Outcome, Rules, Terms, TextProblem, Winners},
};

fn list(count: usize) -> Entries {
    Entries::new((1..=count).map(|number| format!("entry-{number}")).collect()).unwrap()
}

fn outcome(id: &str, entries: &Entries, pick: usize) -> Outcome {
    Outcome::new(Terms::new(id, entries, pick).unwrap(), 7, Coin::from_bytes([3; 32]))
}

/// `reference/lottery.test.js` finds the same values.
#[test]
fn known_answer() {
    let entries = list(1000);
    assert_eq!(
        quorate_group::hex::encode(&entries.root()),
        "47e59fde2af0d75d57acb8be4da570ab8128c4696e421988c66ba0c43f945fc7"
    );
    assert_eq!(outcome("spring", &entries, 5).places(), [176, 203, 334, 239, 955]);
}

#[test]
fn every_shape_of_tree_proves_its_winners_and_no_others() {
    for count in 1..=70 {
        let entries = list(count);
        for pick in [1, count.div_ceil(4), count] {
            let outcome = outcome("id", &entries, pick);
            let winners = Winners::new(&outcome, &entries).unwrap();
            let (names, proof) = (winners.entries().to_vec(), winners.proof().to_vec());
            assert_eq!(winners.verify(&outcome), Ok(()));
            assert_eq!(proof.is_empty(), pick == count);

            let refuse = |names, proof| {
                let forgery = Winners::from_parts(names, proof).unwrap();
                assert_eq!(forgery.verify(&outcome), Err(LotteryError::WrongWinners));
            };
            refuse([&names[1..], &["fern".into()]].concat(), proof.clone());
            refuse(names.clone(), [&proof[..], &[[0; 32]]].concat());
            for at in 0..proof.len() {
                let mut proof = proof.clone();
                proof[at][0] ^= 1;
                refuse(names.clone(), proof);
            }
        }
    }
}

#[test]
fn the_places_depend_on_all_the_terms() {
    let first_places = |id, root, count, pick| {
        let terms = Terms::from_parts(id, [root; 32], count, pick).unwrap();
        Outcome::new(terms, 0, Coin::from_bytes([3; 32])).places()[..3].to_vec()
    };
    let places = first_places("a", 0, 1000, 3);
    for (id, root, count, pick) in [("b", 0, 1000, 3), ("a", 1, 1000, 3), ("a", 0, 1000, 4)] {
        assert_ne!(first_places(id, root, count, pick), places);
    }
}

#[test]
fn bytes_are_canonical_and_checked() {
    let outcome = outcome("é", &list(5), 2);
    let bytes = outcome.to_bytes();
    assert_eq!(Outcome::from_bytes(&bytes), Ok(outcome));
    for at in 0..bytes.len() {
        assert!(Outcome::from_bytes(&bytes[..at]).is_err());
        let mut changed = bytes.clone();
        changed[at] ^= 0x10;
        if let Ok(outcome) = Outcome::from_bytes(&changed) {
            assert_eq!((outcome.places().len(), outcome.to_bytes()), (2, changed));
        }
    }
}

#[test]
fn limits_are_refused_by_name() {
    use LotteryError::*;
    let refusal = |entry: &str| Entries::new(vec!["fern".into(), entry.into()]).unwrap_err();
    let second = |problem| Entry { number: 2, problem };
    assert_eq!(refusal(""), second(TextProblem::Empty));
    assert_eq!(refusal("a\nb"), second(TextProblem::Control('\n')));
    assert_eq!(refusal("a\u{2028}b"), second(TextProblem::Control('\u{2028}')));
    assert_eq!(Entries::check_entry(&"é".repeat(512)), Ok(()));
    assert_eq!(refusal(&"é".repeat(513)), second(TextProblem::TooLong { limit: 1024 }));
    assert_eq!(Entries::new(Vec::new()).unwrap_err(), NoEntries);

    let refusal = |id, count, pick| Terms::from_parts(id, [0; 32], count, pick).unwrap_err();
    let long = "x".repeat(257);
    assert_eq!(refusal(&long, 1, 1), Id(TextProblem::TooLong { limit: 256 }));
    assert_eq!(refusal("id", 10_000_001, 1), TooManyEntries);
    assert_eq!(refusal("id", 3, 0), NoPick);
    assert_eq!(refusal("id", 3, 4), PickAboveCount { pick: 4, count: 3 });
    assert_eq!(refusal("id", 20_000, 10_001), PickAboveLimit(10_001));

    let wrong_list = Winners::new(&outcome("id", &list(3), 1), &list(4));
    assert_eq!(wrong_list, Err(WrongCount { expected: 3, found: 4 }));
}

#[test]
fn a_million_entries_give_a_short_proof() {
    let entries = list(1_000_000);
    for (pick, most_nodes) in [(1, 20), (Terms::MAX_PICK, 70_000)] {
        let outcome = outcome("id", &entries, pick);
        let winners = Winners::new(&outcome, &entries).unwrap();
        assert_eq!(winners.verify(&outcome), Ok(()));
        assert!(winners.proof().len() <= most_nodes);
    }
}

fn ruled(weights: &[(&str, u64)], distinct: bool, alternates: usize) -> Entries {
    let mut rules = Rules::default();
    (rules.distinct, rules.alternates) = (distinct, alternates);
    Entries::with_rules(weights.iter().map(|&(name, it)| (name.into(), it)).collect(), rules)
        .unwrap()
}

fn drawn(entries: &Entries, pick: usize, seed: u32) -> (Outcome, Winners) {
    let mut coin = [0; 32];
    coin[..4].copy_from_slice(&seed.to_be_bytes());
    let outcome = Outcome::new(Terms::new("id", entries, pick).unwrap(), 7, Coin::from_bytes(coin));
    let winners = Winners::new(&outcome, entries).unwrap();
    winners.verify(&outcome).unwrap();
    (outcome, winners)
}

#[test]
fn chances_follow_the_tickets() {
    const RUNS: u32 = 4000;
    // The chances of a, b and c to be drawn second, from 5, 1 and 2 tickets.
    let distinct = [5. / 56. + 10. / 48., 5. / 24. + 2. / 48., 10. / 24. + 2. / 56.];
    for (is_distinct, chances) in [(false, [5. / 8., 1. / 8., 2. / 8.]), (true, distinct)] {
        let entries = ruled(&[("a", 3), ("b", 1), ("c", 2), ("a", 2)], is_distinct, 1);
        let seconds: Vec<_> =
            (0..RUNS).map(|seed| drawn(&entries, 1, seed).1.alternates()[0].clone()).collect();
        for (name, chance) in ["a", "b", "c"].into_iter().zip(chances) {
            let share = seconds.iter().filter(|it| *it == name).count() as f64 / f64::from(RUNS);
            assert!((share - chance).abs() < 0.025, "{name}: {share}, not {chance}");
        }
    }
}

#[test]
fn each_ticket_wins_once_and_each_distinct_entry() {
    let names: Vec<_> = (0..37).map(|number| number.to_string()).collect();
    let weights: Vec<_> =
        names.iter().zip((1..4).cycle()).map(|(name, it)| (&name[..], it)).collect();
    for (distinct, all) in [(false, 73), (true, 37)] {
        let entries = ruled(&weights, distinct, 0);
        let (_, winners) = drawn(&entries, all, 1);
        for &(name, weight) in &weights {
            let wins = winners.entries().iter().filter(|it| *it == name).count();
            assert_eq!(wins as u64, if distinct { 1 } else { weight });
        }
        assert!(Terms::new("id", &entries, all + 1).is_err());
        assert!(Terms::new("id", &ruled(&weights, distinct, 1), all).is_err());
    }
    let weighted = |weight| Entries::with_rules(vec![("a".into(), weight)], Rules::default()).err();
    assert_eq!(weighted(0), Some(LotteryError::NoTickets { number: 1 }));
    assert_eq!(weighted(1 << 53), Some(LotteryError::TooManyTickets));
}

#[test]
fn no_other_claim_about_tickets_verifies() {
    let weights = [("a", 4), ("b", 1), ("c", 9), ("d", 2), ("e", 3), ("f", 1)];
    let (outcome, winners) = drawn(&ruled(&weights, true, 1), 2, 1);
    let names = [winners.entries(), winners.alternates()].concat();
    type Change = fn(&mut Vec<String>, &mut quorate_coin::lottery::TicketProof);
    let changes: [Change; 11] = [
        |names, _| names[2] = "mallory".into(),
        |_, proof| proof.rules.distinct = false,
        |_, proof| proof.weights[0] += 1,
        |_, proof| proof.tickets += 1,
        |_, proof| proof.count += 1,
        |_, proof| proof.places[1] = proof.places[0],
        |_, proof| proof.nodes[39] ^= 1,
        |_, proof| proof.nodes.extend([0; 40]),
        |_, proof| proof.weights.push(1),
        |names, proof| {
            names.swap(1, 2);
            proof.places.swap(1, 2);
            proof.weights.swap(1, 2);
        },
        |names, proof| {
            (_, proof.rules.alternates) =
                ((names.pop(), proof.places.pop(), proof.weights.pop()), 0);
        },
    ];
    for (number, change) in changes.into_iter().enumerate() {
        let (mut names, mut proof) = (names.clone(), winners.ticket_proof().unwrap().clone());
        change(&mut names, &mut proof);
        assert!(
            Winners::from_ticket_proof(names, proof).unwrap().verify(&outcome).is_err(),
            "{number}"
        );
    }
    for other in
        [ruled(&weights, true, 0), ruled(&weights, false, 1), ruled(&weights[1..], true, 1)]
    {
        assert!(outcome.terms().check_list(&other).is_err());
    }
}
