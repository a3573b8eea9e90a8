//! From the ceremony of version 1 to that of version 2.

use quorate_client::{Charter, Order, Schedule};

use super::*;
use crate::{NodeDir, Settings, membership::actions::vouching::Vouching};

impl Fixture {
    /// As version 1 left its files, and as a coordinator can make them look.
    fn stripped(mut self) -> Self {
        let mut group: serde_json::Value =
            serde_json::from_slice(&self.committee.to_json()).unwrap();
        for member in group["members"].as_array_mut().unwrap() {
            member.as_object_mut().unwrap().remove("signed_card").unwrap();
        }
        for directory in &self.directories {
            fs::write(directory.path().join("group.json"), group.to_string()).unwrap();
        }
        self.committee = self.directories[0].committee().unwrap();
        self
    }

    fn greeting(&self, member: usize) -> Bytes {
        let standing = self.directories[member - 1].member().unwrap().standing().cloned();
        Motion::Standings(Vec::from_iter(standing)).to_bytes()
    }
}

#[test]
fn nothing_that_version_1_cannot_read_counts_until_all_members_have_signed() {
    let fixture = testing::committee(4, 1);
    let (epoch, proposal) = (fixture.epoch(), fixture.refresh());
    let mut agenda = Agenda::new(&epoch, false);
    (1..=3)
        .for_each(|member| agenda.apply(&epoch, &fixture.approval(member, 1, &proposal)).unwrap());
    let before = agenda.snapshot();

    let Some(Motion::Standings(mut most)) = wire::decode(&fixture.standings()) else { panic!() };
    most.pop();
    let cards = fixture.motions(&Attempt::new(&epoch, 1, proposal.clone(), true), &[4]);
    let approval = fixture.countersigned(4, &fixture.approval(4, 1, &proposal));
    for motion in [fixture.greeting(4), Motion::Standings(most).to_bytes(), approval.clone()]
        .iter()
        .chain(&cards)
    {
        assert!(agenda.apply(&epoch, motion).is_none() && agenda.snapshot() == before);
    }
    assert!(agenda.accepts(&epoch, &fixture.greeting(4)));

    agenda.apply(&epoch, &fixture.standings()).unwrap();
    agenda = Agenda::restore(&epoch, &agenda.snapshot()).unwrap();
    let attempt = agenda.attempt.as_ref().unwrap();
    assert!(
        attempt.cards.are_signed && attempt.number == 2 && attempt.proposal.id() == proposal.id()
    );
    assert!(agenda.accepts(&epoch, &approval) && !agenda.accepts(&epoch, &fixture.greeting(4)));
}

#[test]
fn nothing_is_dealt_to_an_unsigned_card_until_its_member_or_the_operator_speaks() {
    let fixture = testing::committee(4, 1).stripped();
    let (epoch, config) = (fixture.epoch(), Arc::new(fixture.config(1)));
    let mut agenda = Agenda::new(&epoch, false);
    agenda.attempt = Some(Attempt::new(&epoch, 1, fixture.refresh(), false));
    let mut attempt = agenda.attempt.clone().unwrap();
    assert!(fixture.speak(&mut attempt, &[1, 2, 3]) && attempt.ceremonies.is_some());

    let (membership, mut vouching) = (Membership::new(config.clone(), None), Vouching::default());
    let mut objection = || {
        vouching.update(&membership, None);
        vouching.objection(&config, &attempt)
    };
    assert!(objection().unwrap().contains("no signed card of members 4:"));
    assert!(Participant::new(&attempt).motions(&attempt, &config, false).unwrap().is_empty());
    membership.notice_greeting(&agenda, &fixture.greeting(3));
    assert!(objection().is_some());
    membership.notice_greeting(&agenda, &fixture.greeting(4));
    assert_eq!(objection(), None);

    assert!(Vouching::default().objection(&config, &attempt).is_some());
    fixture.directories[0].trust_unsigned_cards().unwrap();
    assert_eq!(Vouching::default().objection(&config, &attempt), None);
}

#[test]
fn an_epoch_that_version_1_makes_is_stored_as_it_would_store_it() {
    let fixture = testing::committee(4, 1);
    let attempt = fixture.finished_attempt(false);
    for (member, handover) in [1, 4].map(|member| (member, fixture.handover(&attempt, member))) {
        fixture.directories[member - 1].install(&handover).unwrap();
        let config = fixture.config(member);
        assert_eq!(config.voting_key.public_key(), config.identity.public_key());
        assert!(config.shares.unwrap().card_seed.is_none());
    }
}

#[test]
fn a_late_member_deals_nothing_that_its_standing_key_explains() {
    let fixture = testing::committee(4, 1);
    let (epoch, mut attempt) = (fixture.epoch(), fixture.attempt(false));
    fixture.motions(&attempt, &[1, 2, 3]).iter().for_each(|it| _ = attempt.apply(&epoch, it));
    let dealings = fixture.motions(&attempt, &[4]);
    assert!(dealings.len() == 5 && dealings == fixture.motions(&attempt, &[4]));
    let erasable = fs::read_dir(fixture.directories[3].path().join("journal/epoch-0")).unwrap();
    erasable.flatten().for_each(|file| drop(fs::remove_file(file.path())));
    assert!(fixture.motions(&attempt, &[4]).iter().all(|again| !dealings.contains(again)));
}

#[test]
fn a_new_node_deals_nothing_in_a_founding_that_has_begun_as_version_1() {
    let root = tempfile::TempDir::new().unwrap();
    let (directory, address) = (NodeDir::new(root.path().join("node")), "127.0.0.1:1");
    let settings = Settings::new(address, address).unwrap();
    let member = directory.init(address, "http://127.0.0.1:1", &settings, &mut system_rng());
    let schedule = Schedule::new(1, 1).unwrap();
    directory.found(&Charter::new(vec![member.unwrap()], schedule, Order::Pbft).unwrap()).unwrap();

    let config = Arc::new(directory.config().unwrap().0);
    let mut attempt = Agenda::new(&config.epoch, false).attempt.unwrap();
    for motion in Participant::new(&attempt).motions(&attempt, &config, true).unwrap() {
        attempt.apply(&config.epoch, &motion);
    }
    assert_eq!(attempt.ceremonies.as_ref().unwrap().version(), 1);

    // It has every member's signed card, and still objects.
    let mut vouching = Vouching::default();
    vouching.update(&Membership::new(config.clone(), None), None);
    assert!(vouching.objection(&config, &attempt).unwrap().contains("found anew"));
    directory.trust_unsigned_cards().unwrap();
    assert_eq!(vouching.objection(&config, &attempt), None);
}
