//! What a card proves, and what cannot pass for one.

use quorate_coin::DhCoin;
use quorate_dkg::{Card, CeremonyKey, Error, Plan, Seat};
use quorate_group::Ristretto255;
use quorate_sign::bls::BlsG1;

use crate::room::{index, people};

fn named(name: &str) -> Result<Card, Error> {
    CeremonyKey::from_seed(&[1; 32]).named(name).map(|key| key.card())
}

#[test]
fn a_signed_card_keeps_its_name_and_refuses_every_changed_byte() {
    let card = named("Zoë at 東京").unwrap();
    let bytes = card.to_signed_bytes();
    let read = Card::from_bytes(&bytes).unwrap();
    assert_eq!((read.name(), read.to_signed_bytes()), ("Zoë at 東京", bytes.clone()));
    assert_eq!(read.to_string(), format!("{} \"Zoë at 東京\"", named("").unwrap().fingerprint()));
    for at in 0..bytes.len() {
        let mut changed = bytes.clone();
        changed[at] ^= 1;
        assert!(Card::from_bytes(&changed).is_err(), "{at}");
    }
    // With no key left, nothing would vouch for the name.
    assert!(Card::from_bytes(&bytes[..66 + card.name().len()]).is_err());
}

#[test]
fn a_name_cannot_break_out_of_its_line_or_hide_anything() {
    let long = "x".repeat(65);
    for name in
        ["a\nb", "a\" (you)", "\u{1b}[2K", "a\u{202e}b", "a\u{200b}", " a", "a\u{a0}", &long]
    {
        assert!(named(name).unwrap_err().to_string().starts_with("the card's name: "), "{name:?}");
    }
    assert!(named(&long[1..]).is_ok());
}

#[test]
fn the_plans_id_covers_the_names() {
    let id = |name| Plan::<DhCoin>::generate("", 1, &[named(name).unwrap()]).unwrap().id();
    assert_ne!(id("one"), id("other"));
}

/// Ciphertexts share their randomness, so the copy's owner could subtract its own value from the
/// other's.
#[test]
fn a_key_copied_from_another_card_is_refused_though_it_is_signed() {
    let (keys, cards) = people(1, 2);
    let copy = keys[1].card_with_key_of::<Ristretto255>(&cards[0]).unwrap();
    let copy = Card::from_bytes(&copy.to_signed_bytes()).unwrap();
    let problem = "it does not prove that its owner holds its key";
    assert_eq!(
        Plan::<DhCoin>::generate("", 2, &[cards[0], copy]),
        Err(Error::InvalidCard { seat: Seat::Party(index(2)), problem })
    );
    let own = keys[1].card_with_key_of::<Ristretto255>(&cards[1]).unwrap();
    assert!(Plan::<DhCoin>::generate("", 2, &[cards[0], own]).is_ok());
}

#[test]
fn a_card_that_lacks_the_group_is_refused_and_not_taken_for_a_bare_one() {
    let plan = Plan::<DhCoin>::generate("", 1, &people(1, 1).1).unwrap();
    let error = Plan::<BlsG1>::generate("", 1, &[plan.parties()[0].1]).unwrap_err();
    assert!(error.to_string().ends_with("it has no key in this scheme's group"));
}
