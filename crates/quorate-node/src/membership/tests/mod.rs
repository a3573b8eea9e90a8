mod cheats;
mod upgrade;

use std::{collections::VecDeque, fs, sync::Arc};

use bytes::Bytes;
use quorate_agree::{
    Identity, Index, Keys, Protocol, StepOf,
    order::{Client, Config, Event, Input, Pbft},
};
use quorate_client::{
    Proposal,
    internal::{
        Succession,
        api::{Inquiry, Report},
        succession, wire,
    },
    system_rng,
};
use quorate_dkg::CeremonyKey;
use quorate_sign::bls::{Bls, BlsG1};
use tokio::sync::mpsc;

use super::{
    Membership, ReplicatedAgenda,
    actions::{
        handover::{Arrival, NextEpoch},
        participant::Participant,
        poller::Poller,
    },
    rules::{Act, Agenda, Attempt, Motion, OwnCard},
};
use crate::{
    log::{Reconfiguration, reconfiguration::Reconfigurable},
    storage::{NodeConfig, directory::Handover},
    testing::{self, Fixture},
};

fn index(number: usize) -> Index {
    Index::new(number).unwrap()
}

impl Fixture {
    fn config(&self, member: usize) -> NodeConfig {
        self.directories[member - 1].config().unwrap().0
    }

    fn act(&self, member: usize, act: Act) -> Bytes {
        act.sign(&self.epoch(), &self.config(member).identity)
    }

    fn refresh(&self) -> Proposal {
        Proposal::new(&self.committee, &[], &[], &mut system_rng()).unwrap()
    }

    fn approval(&self, member: usize, time: u64, proposal: &Proposal) -> Bytes {
        self.act(member, Act::Approve { time, proposal: proposal.terms().clone() })
    }

    fn card_key(&self, member: usize) -> CeremonyKey {
        let config = self.config(member);
        config.key_of(&config.member().unwrap().card()).unwrap().unwrap()
    }

    fn countersigned(&self, member: usize, act: &[u8]) -> Bytes {
        Motion::countersign(act, &self.epoch(), &self.card_key(member)).unwrap()
    }

    fn standings(&self) -> Bytes {
        let standings = self.committee.members().iter().map(|it| it.standing().unwrap().clone());
        Motion::Standings(standings.collect()).to_bytes()
    }

    fn attempt(&self, is_signed: bool) -> Attempt {
        let mut attempt = Attempt::new(&self.epoch(), 1, self.refresh(), is_signed);
        assert_eq!(attempt.apply(&self.epoch(), &self.standings()).is_some(), is_signed);
        attempt
    }

    /// What these members say next.
    fn motions(&self, attempt: &Attempt, members: &[usize]) -> Vec<Bytes> {
        let of = |&member: &usize| {
            Participant::new(attempt).motions(attempt, &self.config(member), true)
        };
        members.iter().flat_map(|member| of(member).unwrap()).collect()
    }

    /// Says whether any of it counted.
    fn speak(&self, attempt: &mut Attempt, members: &[usize]) -> bool {
        let motions = self.motions(attempt, members);
        motions.iter().filter_map(|motion| attempt.apply(&self.epoch(), motion)).count() > 0
    }

    /// A refresh that the last of four members sleeps through.
    fn finished_attempt(&self, is_signed: bool) -> Attempt {
        let mut attempt = self.attempt(is_signed);
        while !attempt.is_finished() {
            assert!(self.speak(&mut attempt, &[1, 2, 3]));
        }
        attempt
    }

    fn succession(&self, attempt: &Attempt) -> Bytes {
        let (members, keys) = attempt.result().unwrap();
        let unsigned = Succession::unsigned(members, &keys, (0, None), b"package");
        let statement = succession::statement(&self.committee, &unsigned);
        let sign = |member| BlsG1::share(&self.config(member).shares.unwrap().reply, &statement);
        let signature = BlsG1::combine(&self.committee.keys().reply, &statement, &[1, 2].map(sign));
        [&unsigned[..], &signature.unwrap().value.to_bytes()].concat().into()
    }

    fn arrival(&self, attempt: &Attempt) -> Arrival {
        let succession = self.succession(attempt);
        let (_, committee) = Succession::open(&self.committee, &succession).unwrap();
        let (ceremonies, standings) =
            (attempt.ceremonies.clone().unwrap(), attempt.next_standings());
        Arrival::new(NextEpoch {
            committee,
            succession,
            package: "package".into(),
            ceremonies,
            standings,
        })
    }

    fn handover(&self, attempt: &Attempt, member: usize) -> Handover {
        self.arrival(attempt).look_for_keys(&self.config(member)).unwrap().unwrap()
    }
}

#[test]
fn it_takes_the_latest_approvals_of_n_minus_t_present_members() {
    let (fixture, other) = (testing::committee(4, 1), testing::committee(4, 2));
    let (epoch, [first, second]) = (fixture.epoch(), [(); 2].map(|()| fixture.refresh()));
    let mut agenda = Agenda::new(&epoch, false);
    let mut apply = |motion: Bytes| {
        let is_accepted = agenda.accepts(&epoch, &motion);
        assert_eq!(agenda.apply(&epoch, &motion).is_some(), is_accepted);
        agenda = Agenda::restore(&epoch, &agenda.snapshot()).unwrap();
        is_accepted.then(|| agenda.attempt.as_ref().map_or(0, |attempt| attempt.number))
    };
    let approve = Act::Approve { time: 9, proposal: first.terms().clone() };
    let mut forged = fixture.approval(3, 1, &first).to_vec();
    *forged.last_mut().unwrap() ^= 1;
    for refused in [
        approve.clone().sign(&epoch, &Identity::from_seed(&[1; 32])),
        approve.sign(&other.epoch(), &fixture.config(3).identity),
        fixture.approval(3, 1, &other.refresh()),
        forged.into(),
    ] {
        assert_eq!(apply(refused), None);
    }
    let votes = [
        (1, 1, &first),
        (1, 2, &first),
        (2, 1, &first),
        (2, 2, &second),
        (2, 1, &first),
        (3, 1, &first),
        (3, 1, &second),
    ];
    let outcomes =
        votes.map(|(member, time, proposal)| apply(fixture.approval(member, time, proposal)));
    assert_eq!(outcomes, [Some(0), Some(0), Some(0), Some(0), None, Some(0), None]);
    let votes = [(4, 1, &first), (2, 3, &first), (1, 3, &second), (3, 3, &second), (4, 3, &second)];
    let outcomes =
        votes.map(|(member, time, proposal)| apply(fixture.approval(member, time, proposal)));
    assert_eq!(outcomes, [1, 1, 1, 1, 2].map(Some));
}

#[test]
fn a_proposal_keeps_an_honest_member_and_everyones_own_card() {
    let (fixture, other) = (testing::committee(4, 1), testing::committee(4, 2));
    let keys: Vec<_> =
        fixture.committee.members().iter().map(|member| *member.identity()).collect();
    let refusal = |leaving: &[_], joining: &[_]| {
        Proposal::new(&fixture.committee, leaving, joining, &mut system_rng())
            .map(drop)
            .map_err(|e| e.to_string())
    };
    let newcomers = other.committee.members();
    assert_eq!(refusal(&keys[2..], newcomers), Ok(()));
    assert!(refusal(&keys[1..], newcomers).unwrap_err().contains("2 members must stay"));
    let copycat = newcomers[0].with_card(fixture.committee.members()[3].card());
    assert!(refusal(&keys[3..], &[copycat]).unwrap_err().contains("not its own"));
    assert!(refusal(&[*newcomers[0].identity()], &[]).unwrap_err().contains("not a member"));
    assert!(refusal(&[], &fixture.committee.members()[..1]).unwrap_err().contains("already"));
    assert!(refusal(&[], &vec![newcomers[0].clone(); 61]).unwrap_err().contains("at most 64"));
}

#[test]
fn nobody_takes_anothers_card_and_most_cards_must_be_fresh() {
    let fixture = testing::committee(4, 1);
    let (epoch, keys) =
        (fixture.epoch(), [1, 2, 3].map(|seed| CeremonyKey::with_bare_card(&[seed; 32])));
    let mut attempt = fixture.attempt(false);
    let (id, identity) =
        (attempt.id, |member: usize| *epoch.members()[member - 1].identity().as_bytes());
    let cards = |member, owner, attempt, which: [usize; 2]| {
        let cards = which.map(|which| OwnCard::new(&keys[which], &identity(owner)));
        fixture.act(member, Act::Cards { attempt, cards })
    };
    let start = |member, attempt| fixture.act(member, Act::Start { attempt });
    for (motion, counts) in [
        (cards(4, 1, id, [0, 1]), false),
        (cards(1, 1, [0; 32], [0, 1]), false),
        (cards(1, 1, id, [0, 0]), false),
        (cards(1, 1, id, [0, 1]), true),
        (cards(4, 4, id, [2, 1]), false),
        (start(4, id), true),
        (start(4, id), false),
        (start(3, [0; 32]), false),
    ] {
        assert_eq!(attempt.apply(&epoch, &motion).is_some(), counts);
    }
    assert!(attempt.ceremonies.is_none());
    attempt.apply(&epoch, &start(3, id)).unwrap();
    for member in [2, 3] {
        assert!(attempt.ceremonies.is_none());
        attempt.apply(&epoch, &fixture.motions(&attempt, &[member])[0]).unwrap();
    }
    assert!(attempt.ceremonies.is_some() && attempt.apply(&epoch, &start(2, id)).is_none());
}

#[test]
fn a_node_that_does_not_vote_takes_only_what_t_plus_one_members_report() {
    let fixture = testing::committee(4, 1);
    let (epoch, real) = (fixture.epoch(), fixture.finished_attempt(true));
    let (forged, mut poller) = (fixture.attempt(true), Poller::new(&fixture.config(4), 0));
    let mut hear = |member, attempt: &Attempt, wants_items| {
        let excerpt = Inquiry { epoch: epoch.digest(), known: Some(poller.known()), wants_items }
            .excerpt(attempt.number, &attempt.record);
        poller.reports.insert(index(member), Report::Here { excerpt, share: None });
        poller.follow();
        poller.attempt.as_ref().map(Attempt::to_bytes)
    };
    assert_eq!(
        [hear(4, &forged, true), hear(1, &real, false), hear(2, &real, false)],
        [None, None, None]
    );
    assert_eq!(hear(3, &real, true), Some(real.to_bytes()));
}

#[test]
fn a_succession_must_be_signed_for_this_chain_and_never_leads_back() {
    let (fixture, other) = (testing::committee(4, 1), testing::committee(4, 2));
    let signed = fixture.succession(&fixture.finished_attempt(false));
    let (_, next) = Succession::open(&fixture.committee, &signed).unwrap();
    assert_eq!((next.epoch(), next.chain()), (1, fixture.committee.chain()));
    assert!(Succession::open(&other.committee, &signed).is_none());
    let mut changed = signed.to_vec();
    let in_position = signed.len() - 48 - 34;
    changed[in_position] ^= 1;
    assert!(Succession::open(&fixture.committee, &changed).is_none());
    // The old shares could still sign another, if they were kept.
    let rival = fixture.succession(&fixture.finished_attempt(false));
    assert!(
        Succession::open(&next, &signed).is_some() && Succession::open(&next, &rival).is_none()
    );
}

#[test]
fn old_shares_stay_until_the_new_ones_are_in_place_and_votes_begin_once() {
    let fixture = testing::committee(4, 1);
    let first = fixture.handover(&fixture.finished_attempt(true), 1);
    let (directory, file) =
        (&fixture.directories[0], |name| fixture.directories[0].path().join(name));
    let [keys, group] = ["keys.json", "group.json"].map(|name| fs::read(file(name)).unwrap());

    // The next group file, copied in by hand, erases nothing.
    fs::write(file("group.json"), first.committee.to_json()).unwrap();
    assert!(fixture.config(1).awaits_handover());
    // Nor does a move that was cut short before the group file.
    directory.install(&first).unwrap();
    fs::write(file("group.json"), group).unwrap();
    assert!(fixture.config(1).shares.is_some() && fs::read(file("keys.json")).unwrap() == keys);
    assert_eq!(directory.own_keys().unwrap().len(), 3);

    fs::hard_link(file("keys.json"), file("another name")).unwrap();
    directory.install(&first).unwrap();
    assert_eq!(fixture.config(1).shares.unwrap().reply.epoch(), 1);
    assert_eq!(fs::read(file("another name")).unwrap(), vec![0; keys.len()]);
    let cards: Vec<_> = directory.own_keys().unwrap().iter().map(|it| it.key.card()).collect();
    assert_eq!(cards, [first.committee.members()[0].card()]);
    assert!(
        cards[0] != fixture.committee.members()[0].card() && !directory.votes(Some(0)).exists()
    );

    fs::remove_dir_all(directory.votes(Some(1))).unwrap();
    directory.install(&first).unwrap();
    assert!(!directory.votes(Some(1)).exists());
}

#[test]
fn one_member_cannot_cut_short_the_wait_for_cards() {
    let fixture = testing::committee(4, 1);
    let (epoch, mut attempt) = (fixture.epoch(), fixture.attempt(true));
    let [first, second, third] = [1, 2, 3].map(|member| fixture.motions(&attempt, &[member]));
    for motion in [&first[0], &second[0], &third[0], &first[1], &second[1]] {
        assert!(attempt.ceremonies.is_none());
        attempt.apply(&epoch, motion).unwrap();
    }
    assert!(attempt.ceremonies.is_some());
}

#[test]
fn a_member_passes_on_one_approval_of_another_at_a_time() {
    let fixture = testing::committee(4, 1);
    let ((submit, submitted), proposal) = (mpsc::channel(4), fixture.refresh());
    let membership = Membership::new(fixture.config(1).into(), Some(submit));
    let relayed = [(4, 1), (4, 2), (3, 1)]
        .map(|(member, time)| membership.relay(&fixture.approval(member, time, &proposal)));
    assert_eq!(
        (relayed, membership.relay(b"no motion"), submitted.len()),
        ([true, false, true], false, 2)
    );
}

/// The one member of a committee, which hears its own messages.
struct Alone {
    orderer: Reconfigurable<Pbft>,
    membership: Arc<Membership>,
    records: Vec<quorate_agree::Record>,
    events: Vec<Event>,
}

impl Alone {
    fn start(fixture: &Fixture, records: Vec<quorate_agree::Record>) -> Self {
        let identity = fixture.config(1).identity;
        let membership =
            Arc::new(Membership::new(fixture.config(1).into(), Some(mpsc::channel(1).0)));
        let rules: Arc<dyn Reconfiguration> =
            Arc::new(ReplicatedAgenda::new(membership.clone(), Default::default()));
        let keys = Keys::new(identity.clone(), vec![identity.public_key()], 0).unwrap();
        let mut config = Config::new("log");
        config.clients = config.clients.until_agreed(rules.clone());
        (config.is_durable, config.checkpoint_interval, config.lifetime) = (true, 2, u64::MAX);
        let mut orderer = Reconfigurable { inner: Pbft::new(&keys, config).unwrap(), rules };
        let step = orderer.recover(&records).unwrap();
        let mut alone = Self { orderer, membership, records, events: Vec::new() };
        alone.settle(step);
        alone
    }

    fn settle(&mut self, step: StepOf<Pbft>) {
        let mut steps = VecDeque::from([step]);
        while let Some(step) = steps.pop_front() {
            self.records.extend(step.records);
            for event in step.outputs {
                if let Event::Checkpoint { height } = event {
                    steps.push_back(
                        self.orderer
                            .input(Input::Snapshot { height, state: "state".into() })
                            .unwrap(),
                    );
                }
                self.events.push(event);
            }
            steps.extend(
                step.messages.into_iter().map(|(_, it)| self.orderer.message(index(1), it)),
            );
        }
    }

    /// The events that follow.
    fn submit(&mut self, author: &Identity, payload: &[u8]) -> Vec<Event> {
        let request = Client::new(author.clone(), "log").request(
            self.records.len() as u64,
            u64::MAX,
            payload,
        );
        self.events.clear();
        let step = self.orderer.input(request.unwrap().into()).unwrap();
        self.settle(step);
        self.events.clone()
    }
}

#[test]
fn motions_survive_restarts_and_nothing_comes_out_after_the_last() {
    let fixture = testing::committee(1, 1);
    let (member, client) = (fixture.config(1).identity, Identity::from_seed(&[1; 32]));
    let has_block =
        |events: Vec<Event>| events.iter().any(|event| matches!(event, Event::Block(_)));
    let (mut alone, mut motion) =
        (Alone::start(&fixture, Vec::new()), fixture.approval(1, 1, &fixture.refresh()));
    let mut restored = Vec::new();
    loop {
        assert!(has_block(alone.submit(&client, b"before")));
        assert!(!has_block(alone.submit(&member, &motion)));
        alone = Alone::start(&fixture, alone.records);
        if let Some(Event::Restore { state, .. }) = alone.events.first() {
            restored.push(state.clone());
        }
        if alone.orderer.rules.closing_height().is_some() {
            break;
        }
        alone.orderer.rules.publish();
        let agenda = alone.membership.agenda().unwrap();
        motion = fixture.motions(agenda.attempt.as_ref().unwrap(), &[1]).remove(0);
    }
    assert!(restored.len() > 10 && restored.iter().all(|state| state == "state"));
    assert!((0..3).all(|_| alone.submit(&client, b"after").is_empty()));
}
