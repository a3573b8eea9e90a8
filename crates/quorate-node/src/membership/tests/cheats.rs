//! Those who write files, steal disks or deal badly, against the members.

use std::collections::BTreeMap;

use quorate_client::{
    Charter, Member, Order,
    internal::{Standing, api},
};
use quorate_dkg::{Cheat, Party};
use quorate_encrypt::{Encryption, Tdh2};
use quorate_files::Document;
use quorate_sharing::Scheme;

use super::*;
use crate::{
    NodeDir, Settings,
    membership::{
        actions::{poller::open_report, switch::Switch, vouching::Vouching, witnesses::Witnesses},
        returns::{Reply, Return},
        rules::occasion,
    },
    storage::directory::own_keys::{Lock, Reserve},
};

fn spare() -> CeremonyKey {
    CeremonyKey::from_seed(&[9; 32])
}

impl Fixture {
    /// The first three members move on.
    fn enter(&mut self, attempt: &Attempt) {
        let handovers = [1, 2, 3].map(|member| self.handover(attempt, member));
        handovers.iter().zip(&self.directories).for_each(|(it, to)| to.install(it).unwrap());
        self.committee = handovers[0].committee.clone();
    }
}

#[test]
fn a_spare_card_in_a_charter_is_refused_by_all_and_without_its_signature_by_its_victim() {
    let root = tempfile::TempDir::new().unwrap();
    let directories = ["1", "2"].map(|name| NodeDir::new(root.path().join(name)));
    let init = |(directory, port): (&NodeDir, u16)| {
        let address = format!("127.0.0.1:{port}");
        let settings = Settings::new(&address, &address).unwrap();
        directory.init(&address, "http://127.0.0.1:1", &settings, &mut system_rng()).unwrap()
    };
    let members: Vec<_> = directories.iter().zip(1..).map(init).collect();
    let charter = |second: Member| {
        let schedule = quorate_client::Schedule::new(1, 1).unwrap();
        Charter::new(vec![members[0].clone(), second], schedule, Order::Pbft).unwrap()
    };
    let refusal =
        |node: usize, charter: &Charter| directories[node].found(charter).unwrap_err().to_string();

    let stripped = members[1].with_card(spare().card());
    let by_another = Standing::new(&Identity::from_seed(&[9; 32]), &spare(), &spare());
    for standing in [members[1].standing().unwrap().clone(), by_another] {
        let forged = charter(stripped.clone().with_standing(standing));
        assert!(Charter::from_document(&Document::parse(&forged.to_json()).unwrap()).is_err());
        assert!(refusal(0, &forged).contains("is not the one that it signed"));
    }
    assert!(refusal(1, &charter(stripped.clone())).contains("which this node did not make"));

    // The other founder cannot tell it from a member of version 1, and waits.
    directories[0].found(&charter(stripped)).unwrap();
    let config = Arc::new(directories[0].config().unwrap().0);
    let (membership, mut vouching) = (Membership::new(config.clone(), None), Vouching::default());
    vouching.update(&membership, None);
    let attempt = Agenda::new(&config.epoch, false).attempt.unwrap();
    assert!(vouching.objection(&config, &attempt).unwrap().contains("members 2:"));
}

#[test]
fn a_spare_card_in_a_proposal_gets_nothing() {
    let (fixture, other) = (testing::committee(4, 1), testing::committee(1, 2));
    let (epoch, newcomer) =
        (fixture.epoch(), other.committee.members()[0].with_card(spare().card()));
    let proposal =
        Proposal::new(&fixture.committee, &[], std::slice::from_ref(&newcomer), &mut system_rng());
    let mut attempt = Attempt::new(&epoch, 1, proposal.unwrap(), true);

    // Its writer has the spare card's key, and not the newcomer's identity.
    let mut forged = Standing::new(&Identity::from_seed(&[9; 32]), &spare(), &spare());
    forged.owner = *newcomer.identity().as_bytes();
    assert!(attempt.apply(&epoch, &Motion::Standings(vec![forged]).to_bytes()).is_none());
    attempt.apply(&epoch, &fixture.standings()).unwrap();
    while fixture.speak(&mut attempt, &[1, 2, 3, 4]) {}
    assert!(attempt.ceremonies.is_none());
    assert!(attempt.describe(&epoch).contains("has no signed card of members 5"));
}

#[test]
fn a_disk_from_before_a_refresh_can_neither_vote_nor_approve_nor_announce_a_card() {
    let mut fixture = testing::committee(4, 1);
    let (stolen, old_key) = (fixture.config(1), fixture.card_key(1));
    let first = fixture.finished_attempt(true);
    fixture.enter(&first);
    let (epoch, config) = (fixture.epoch(), fixture.config(2));
    for key in [&stolen.identity, &Identity::from_seed(&old_key.signing_seed())] {
        assert_eq!(config.seat_of_voter(key.public_key().as_bytes()), None);
    }
    assert_eq!(
        config.seat_of_voter(fixture.config(1).voting_key.public_key().as_bytes()),
        Some(index(1))
    );

    let (proposal, mut agenda) = (fixture.refresh(), Agenda::new(&epoch, config.keys_rotate()));
    agenda.attempt = Some(Attempt::new(&epoch, 1, proposal.clone(), true));
    let (attempt, owner) =
        (agenda.attempt.as_ref().unwrap().id, *stolen.identity.public_key().as_bytes());
    let next = Standing::new(&stolen.identity, &CeremonyKey::from_seed(&[8; 32]), &spare());
    let cards = Act::SignedCards {
        attempt,
        now: OwnCard::new(&spare().named(&occasion(&attempt)).unwrap(), &owner),
        next,
    };
    for act in [fixture.approval(1, 1, &proposal), cards.sign(&epoch, &stolen.identity)] {
        let by_old_card = Motion::countersign(&act, &epoch, &old_key).unwrap();
        assert!(!agenda.accepts(&epoch, &act) && !agenda.accepts(&epoch, &by_old_card));
        assert!(agenda.accepts(&epoch, &fixture.countersigned(1, &act)));
    }

    // Nor does a node that follows the attempt take its word.
    let excerpt =
        || Inquiry { known: Some((0, 0)), ..Inquiry::default() }.excerpt(1, &first.record);
    let is_taken = |key: &Identity| {
        let answer = api::sign(key, &[0; 32], &Report::Here { excerpt: excerpt(), share: None });
        let report = open_report(&epoch.members()[0], Some(true), &[0; 32], Ok((200, answer)));
        matches!(report, Ok(Report::Here { excerpt: Some(_), .. }))
    };
    assert!(is_taken(&fixture.config(1).voting_key) && !is_taken(&stolen.identity));
}

#[test]
fn a_card_that_a_thief_of_the_present_keys_announces_raises_an_alarm() {
    let fixture = testing::committee(4, 1);
    let (config, mut attempt, mut vouching) =
        (fixture.config(4), fixture.attempt(true), Vouching::default());
    let mut honest = attempt.clone();
    assert!(fixture.speak(&mut honest, &[4]));
    Vouching::default().check_own_cards(&config, &honest).unwrap();
    vouching.check_own_cards(&config, &attempt).unwrap();
    assert_eq!(config.directory.alarms(), [""; 0]);

    // The thief takes two keys off the disk, which the member made for an attempt that was replaced.
    let [now, next] = ["now", "next"]
        .map(|role| config.directory.fresh_key(&config.epoch, "replaced", role).unwrap().key);
    let card = OwnCard::new(
        &now.clone().named(&occasion(&attempt.id)).unwrap(),
        config.identity.public_key().as_bytes(),
    );
    let next = Standing::new(&config.identity, &next, &spare());
    let act = fixture.act(4, Act::SignedCards { attempt: attempt.id, now: card, next });
    attempt.apply(&config.epoch, &fixture.countersigned(4, &act)).unwrap();
    vouching.check_own_cards(&config, &attempt).unwrap();
    assert!(config.directory.alarms()[0].contains(&now.card().fingerprint()));

    // A member that was away finds out when it catches up.
    while fixture.speak(&mut attempt, &[1, 2, 3]) {}
    assert!([1, 4].iter().all(|&member| fixture.handover(&attempt, member).shares.is_some()));
    assert!(
        config.directory.alarms()[1].contains("was on its disk before")
            && fixture.directories[0].alarms().is_empty()
    );
}

#[test]
fn the_disk_of_a_member_that_missed_a_refresh_opens_nothing_until_it_asks() {
    let mut fixture = testing::committee(4, 1);
    let attempt = fixture.finished_attempt(true);
    let (late, next) = (fixture.config(4), fixture.arrival(&attempt).next);
    let [own] = &late.directory.own_keys().unwrap()[..] else { panic!() };
    let Some(Reserve { standing, lock: Lock::Sealed(sealed) }) = own.reserve().unwrap() else {
        panic!()
    };
    assert!(Party::new(next.ceremonies.beacon.clone(), &own.key, None).is_err());
    assert!(next.committee.members().iter().all(|member| member.card() != own.key.card()));

    fixture.enter(&attempt);
    let ask =
        |member: usize, key: &CeremonyKey, sealed: &_, ticket: &quorate_sharing::Dealing<Tdh2>| {
            let request = Return::new(
                &next.committee,
                (&late.identity, key),
                (standing.clone(), sealed),
                ticket.0.public_key(),
            );
            let config = fixture.config(member);
            let identity = config.identity.public_key();
            let answer =
                Membership::new(config.into(), None).answer_return(&wire::encode(&request))?;
            api::open::<Reply>(&identity, &request.question(&next.committee), &answer)
        };
    let [first, second] = [(); 2].map(|()| Tdh2::deal(1, 1, &mut system_rng()).unwrap());
    let request =
        Tdh2::encrypt(next.committee.keys().seal.public_key(), [0; 32], "a bid", &mut system_rng());
    assert!(
        ask(1, &own.key, &request.unwrap(), &first).is_none()
            && ask(1, &spare(), &sealed, &first).is_none()
    );

    let share = |member| {
        let Some(Reply::Share(bytes)) = ask(member, &own.key, &sealed, &first) else { panic!() };
        let envelope = quorate_encrypt::Ciphertext::from_bytes(&bytes).unwrap();
        let opened =
            Tdh2::decrypt(&first.0, &envelope, &[Tdh2::share(&first.1[0], &envelope).unwrap()]);
        quorate_sharing::Object::from_bytes(&opened.unwrap().value).unwrap()
    };
    let secret =
        Tdh2::decrypt(&next.committee.keys().seal, &sealed, &[1, 2].map(share)).unwrap().value;
    let reserve = own.reserve_key(&secret);
    late.directory.install(&next.hand_over(&late, Some([&reserve; 2])).unwrap()).unwrap();
    assert!(fixture.config(4).keys_rotate() && late.directory.votes(Some(1)).exists());

    assert!(
        matches!(ask(1, &own.key, &sealed, &first), Some(Reply::Share(_)))
            && fixture.directories[0].alarms().is_empty()
    );
    assert!(matches!(ask(1, &own.key, &sealed, &second), Some(Reply::Taken)));
    assert!(
        fixture.directories[0].alarms()[0]
            .contains("two different nodes have asked for the shares of member 4")
    );

    // Its reserve's key is on its disk now, so a new reserve takes over.
    let (epoch, membership) = (fixture.epoch(), Membership::new(fixture.config(4).into(), None));
    let mut again = Attempt::new(&epoch, 1, fixture.refresh(), true);
    again.apply(&epoch, &Motion::Standings(next.standings.clone()).to_bytes()).unwrap();
    let renewed = Vouching::default().motions(&membership, None, false).unwrap().remove(0);
    assert_eq!(again.cards.now(&epoch.members()[3]), reserve.card());
    again.apply(&epoch, &renewed).unwrap();
    assert!(again.apply(&epoch, &Motion::Standings(next.standings.clone()).to_bytes()).is_none());
    assert_ne!(again.cards.now(&epoch.members()[3]), reserve.card());
}

#[test]
fn a_member_that_comes_late_takes_the_place_of_one_that_falls_silent() {
    let fixture = testing::committee(4, 1);
    let mut attempt = fixture.attempt(true);
    assert!(fixture.speak(&mut attempt, &[1, 2, 3]));
    while fixture.speak(&mut attempt, &[1, 2]) {}
    assert!(!attempt.is_finished());
    while fixture.speak(&mut attempt, &[1, 2, 4]) {}
    let replayed = Attempt::from_bytes(&fixture.epoch(), &attempt.to_bytes()).unwrap();
    assert!(replayed.is_finished() && (replayed.number, replayed.id) == (2, attempt.id));
    assert!(fixture.handover(&attempt, 4).shares.is_some());
}

#[test]
fn a_dealer_of_a_false_proof_is_named_and_gets_no_second_try() {
    let fixture = testing::committee(4, 1);
    let (config, mut attempt) = (fixture.config(4), fixture.attempt(true));
    assert!(fixture.speak(&mut attempt, &[4, 1, 2, 3]));
    let key = config.directory.fresh_key(&config.epoch, &occasion(&attempt.id), "now").unwrap().key;
    let ceremony = attempt.ceremonies.as_ref().unwrap().coin.clone();
    let mut party =
        Party::new(ceremony, &key, Some(&config.shares.as_ref().unwrap().coin)).unwrap();
    let [bad, good] = [party.next_message_with(&Cheat::HugeChunks), party.next_message()]
        .map(|message| Motion::Ceremony(1, message.unwrap().into()).to_bytes());
    assert!(
        attempt.apply(&config.epoch, &bad).is_some() && attempt.barred.contains(&(1, index(4)))
    );
    assert!([bad, good].iter().all(|motion| attempt.apply(&config.epoch, motion).is_none()));
}

#[test]
fn only_the_others_approval_gives_a_restored_node_a_card() {
    let fixture = testing::committee(4, 1);
    let (epoch, member) = (fixture.epoch(), fixture.directories[3].restore().unwrap());
    assert_eq!(fixture.directories[3].restore().unwrap(), member);
    let proposal = fixture.refresh().restoring(&fixture.committee, &member).unwrap();
    let approval = fixture.approval(1, 1, &proposal);
    assert!(!Agenda::new(&epoch, false).accepts(&epoch, &approval));
    assert!(Agenda::new(&epoch, true).accepts(&epoch, &fixture.countersigned(1, &approval)));

    // Whoever has the old card's key is then shut out.
    let mut attempt = Attempt::new(&epoch, 1, proposal, true);
    let start = fixture.act(4, Act::Start { attempt: attempt.id });
    assert!(attempt.apply(&epoch, &fixture.countersigned(4, &start)).is_none());
    assert!(fixture.speak(&mut attempt, &[4]));

    let identity = fixture.config(4).identity;
    let by_a_thief = member.with_card(spare().card()).with_standing(Standing::new(
        &identity,
        &spare(),
        &spare(),
    ));
    let proposal = fixture.refresh().restoring(&fixture.committee, &by_a_thief).unwrap();
    assert!(
        fixture.directories[3]
            .approve_restoring(&proposal, &[&by_a_thief.fingerprint()])
            .unwrap_err()
            .to_string()
            .contains("did not make")
    );
}

#[test]
fn a_succession_takes_the_word_of_t_plus_one_present_members() {
    let fixture = testing::committee(4, 1);
    let [true_one, forged] = [(); 2].map(|()| fixture.succession(&fixture.finished_attempt(false)));
    let share = |member| {
        let statement = succession::statement(&fixture.committee, &true_one[..true_one.len() - 48]);
        let share = BlsG1::share(&fixture.config(member).shares.unwrap().reply, &statement);
        Report::Here {
            excerpt: None,
            share: Some(quorate_sharing::Object::to_bytes(&share).to_vec().into()),
        }
    };
    let (mut reports, mut witnesses) = (BTreeMap::new(), Witnesses::default());
    let mut hear = |member, report| {
        reports.insert(index(member), report);
        witnesses.credible(Some(&fixture.committee), &reports, 2)
    };
    let offer = |succession: &Bytes| Report::Elsewhere(Some((succession.clone(), 1)));
    assert_eq!([hear(4, offer(&forged)), hear(2, offer(&true_one)), hear(3, share(2))], [[]; 3]);
    assert_eq!(hear(3, share(3)), [index(2)]);
    assert_eq!(hear(3, offer(&true_one)), [2, 3].map(index));
}

#[test]
fn a_member_stays_in_its_epoch_until_n_minus_t_have_ended_it() {
    let fixture = testing::committee(4, 1);
    let (attempt, committee) = (fixture.finished_attempt(true), &fixture.committee);
    let begin = |member| {
        let membership = Membership::new(fixture.config(member).into(), None);
        membership.last_state.set((0, "state".into())).unwrap();
        let switch = Switch::begin(&membership, committee, &attempt).unwrap();
        (switch, membership.succession_share.get().cloned())
    };
    let (mut switch, mut reports) = (begin(1).0, BTreeMap::new());
    let mut hear = |member, share| {
        reports.insert(index(member), Report::Here { excerpt: None, share });
        let has_left = switch.finish(committee, &reports, &mut Witnesses::default()).is_some();
        (switch.succession().is_some(), has_left)
    };
    assert_eq!(hear(2, begin(2).1), (true, false));
    assert_eq!(hear(4, begin(2).1), (true, false));
    assert_eq!(hear(3, begin(3).1), (true, true));
}

#[test]
fn a_ticket_is_remembered_for_as_long_as_its_reserve_is_the_members_card() {
    let mut fixture = testing::committee(4, 1);
    let is_first = |fixture: &Fixture, member, ticket: &[u8]| {
        let config = fixture.config(1);
        config.directory.is_first_ticket(&config.epoch, member, ticket).unwrap()
    };
    fixture.enter(&fixture.finished_attempt(true));
    assert!(is_first(&fixture, 3, b"first") && is_first(&fixture, 4, b"first"));

    // Member 4 sleeps through a second refresh, and member 3 gets a new card.
    let mut attempt = Attempt::new(&fixture.epoch(), 1, fixture.refresh(), true);
    let standings = Motion::Standings(fixture.directories[0].standings(&fixture.epoch()));
    attempt.apply(&fixture.epoch(), &standings.to_bytes()).unwrap();
    while fixture.speak(&mut attempt, &[1, 2, 3]) {}
    fixture.enter(&attempt);
    assert!(is_first(&fixture, 3, b"second"));
    assert!(!is_first(&fixture, 4, b"second") && is_first(&fixture, 4, b"first"));
}
