//! Committed lists, and proofs of their winners.

use quorate_coin::{
    Coin,
    lottery::{Entries, LotteryError, Outcome, Terms, TextProblem, Winners},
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
