//! Messages that no honest party sends. Each is wrong in one way, and its sender must be blamed.

use bytes::Bytes;

use super::{
    abba::{one_soft_and_one_hard, with_first_coin},
    abba_adversary::Adversary,
    abc::client,
    committee,
    hybrid::{in_first_epoch, orderers},
    leaders::{
        ALL, LOG, all_have, give, give_each_its_own, one_by_one, prepare_at, request, time_out,
    },
    net::Net,
    party,
    pbft::{BACKUPS, replicas, view_change},
};
use crate::{
    Fault, Identity, Keys,
    Offence::{self, *},
    Protocol,
    agreement::{
        Toueg, Vba, VbaMessage,
        abba::{AbbaMessage, Decision, Justification, RoundMessage},
        toueg::{self, SecondVote},
        vba::AttemptMessage,
    },
    broadcast::{BrachaMessage, Certified, Vcbc, VcbcMessage},
    order::{
        Clients, Config, Orderer, Pbft, Request,
        hybrid::{
            lane::{LaneMessage, Link},
            pace::{self, PaceMessage},
        },
        leading::join_block,
        pbft::{
            PbftMessage,
            slot::{Ballot, SlotMessage},
            view::NewView,
        },
    },
    parts::{Certificate, Digest, Staged, Statement, Tag, Vote},
    wire,
};

/// Checks that a copy of the party blames the sender for this, and nobody for anything else.
#[track_caller]
fn refuses<P: Protocol + Clone>(
    state: &P,
    from: usize,
    message: impl Into<P::Message>,
    offence: Offence,
) {
    let step = state.clone().message(party(from), message.into());
    assert_eq!(step.faults, [Fault { party: party(from), offence }]);
    assert!(step.outputs.is_empty());
}

/// A certificate that nobody has signed.
fn blank() -> Certificate {
    Certificate::default()
}

fn certify(keys: &[Keys], statement: Statement) -> Certificate {
    let votes: Vec<_> = keys[..statement.needed].iter().map(|keys| keys.vote(&statement)).collect();
    Certificate::list((1..).map(party).zip(&votes).collect())
}

fn zeros(length: usize) -> Bytes {
    vec![0; length].into()
}

#[test]
fn a_binary_vote_needs_its_own_round_and_that_rounds_justification() {
    use Justification::{External, Hard, Inputs, Soft};
    use RoundMessage::{Abstain, Coin, MainVote, PreProcess, PreVote};

    let (keys, vote) = (committee(4), || Vote(zeros(64)));
    let mut adversary = Adversary::new(&keys, "", [true; 3]);
    let abstention = || Abstain([Inputs(blank()), Inputs(blank())], vote());
    let pre_vote = PreVote(true, Inputs(blank()), vote());
    for early in [pre_vote, MainVote(true, blank(), vote()), abstention(), Coin(zeros(1))] {
        refuses(&adversary.net.node(1).state, 4, Staged::At(0, early), Malformed);
    }
    let long = Staged::At(0, PreProcess(true, Vote(zeros(Vote::MAX_LEN + 1))));
    refuses(&adversary.net.node(1).state, 4, long, InvalidSignature);

    adversary.net.deliver(|sent| sent.is("pre-process"));
    let abba = &adversary.net.node(1).state;
    refuses(abba, 4, Staged::At(1, PreProcess(true, vote())), Malformed);
    refuses(abba, 4, Staged::At(1, MainVote(false, blank(), vote())), InvalidCertificate);
    refuses(abba, 4, Staged::At(1, abstention()), InvalidCertificate);
    refuses(abba, 4, Staged::At(1, Coin(zeros(193))), InvalidShare);
    for why in [External(None), Hard(blank()), Soft(blank())] {
        refuses(abba, 4, Staged::At(1, PreVote(false, why, vote())), Unjustified);
    }
    let decide = |certificate, proof| {
        AbbaMessage::Decide(Decision { round: 1, bit: true, certificate, proof })
    };
    refuses(abba, 4, decide(blank(), None), InvalidCertificate);
    let decided = certify(&keys, abba.main_vote(1, Some(true)));
    refuses(abba, 4, decide(decided, Some(zeros(1))), Malformed);

    // In round 2, party 2 has seen a reason for 0 only, and the coin was 1.
    let mut adversary = one_soft_and_one_hard(&keys, &with_first_coin(&keys, true), false);
    adversary.toss(1, &[2]);
    let abba = &adversary.net.node(2).state;
    let stale = Inputs(certify(&keys, abba.pre_process(true)));
    refuses(abba, 4, Staged::At(2, PreVote(true, stale, vote())), Unjustified);
    for why in [Hard(blank()), Soft(blank())] {
        refuses(abba, 4, Staged::At(2, PreVote(true, why.clone(), vote())), InvalidCertificate);
        refuses(abba, 4, Staged::At(2, Abstain([why.clone(), why], vote())), InvalidCertificate);
    }
}

#[test]
fn a_second_vote_follows_the_majority_of_its_proof() {
    let keys = committee(4);
    let mut net = Net::new(&keys, |keys| Toueg::new(keys, "").unwrap());
    (1..=3).for_each(|number| net.input(number, true));
    let statement = net.node(1).state.first_vote(1, true);
    let proof = keys[..3].iter().map(|keys| (keys.me().get(), true, keys.vote(&statement)));
    let vote = wire::encode(&SecondVote { bit: false, proof: proof.collect() });
    let second = toueg::RoundMessage::Second(4, BrachaMessage::Send(vote));
    net.inject(4, &[1, 2, 3], Staged::At(1, second));
    net.deliver(|sent| !sent.is("1-vote"));
    assert!(net.blames(1, 4, Unjustified));
}

/// A value that a quorum has vouched for in one of a validated agreement's broadcasts.
fn certified(keys: &[Keys], tag: Tag, kind: &str, sender: usize, value: &[u8]) -> Certified {
    let broadcast = Vcbc::inside(&keys[0], &tag.child(kind, 0u8), party(sender), value.len());
    let certificate = certify(keys, broadcast.statement(Digest::of_bytes(value)));
    Certified { value: Bytes::copy_from_slice(value), certificate }
}

#[test]
fn a_validated_agreement_refuses_what_its_broadcasts_do_not_vouch_for() {
    let keys = committee(4);
    let (vba, tag) =
        (Vba::constant_rounds(&keys[0], "", |_| true).unwrap(), keys[0].tag("vba-const", b""));
    refuses(&vba, 5, VbaMessage::Coin(zeros(1)), Stranger);
    refuses(&vba, 4, VbaMessage::Proposal(5, VcbcMessage::Send(zeros(1))), Malformed);
    refuses(&vba, 4, VbaMessage::Proposal(4, VcbcMessage::Request), Malformed);
    refuses(&vba, 4, VbaMessage::Commitment(4, VcbcMessage::Send(zeros(5))), TooLarge);
    let against = Decision { round: 1, bit: false, certificate: blank(), proof: None };
    refuses(&vba, 4, VbaMessage::Decide(1, against), Malformed);
    for row in [&[1, 1, 1][..], &[1, 1, 0, 2]] {
        let answer = VcbcMessage::Answer(certified(&keys, tag, "commitments", 4, row));
        refuses(&vba, 4, VbaMessage::Commitment(4, answer), InvalidValue);
    }

    // A final message is put off only if it is its sender's first, and of a possible size.
    let last = |length| {
        VbaMessage::Proposal(4, VcbcMessage::Final(Digest([0; 32]), Certificate(zeros(length))))
    };
    refuses(&vba, 3, last(0), WrongRole);
    refuses(&vba, 4, last(Certificate::max_len(&keys[0]) + 1), InvalidCertificate);
    let mut holding = vba.clone();
    assert_eq!(holding.message(party(4), last(0)).faults, []);
    refuses(&holding, 4, last(0), InvalidCertificate);
}

#[test]
fn a_vote_for_a_candidate_shows_its_certified_and_valid_proposal() {
    let keys = committee(4);
    let (mut vba, tag) =
        (Vba::new(&keys[1], "", |value| value == b"valid").unwrap(), keys[0].tag("vba", b""));
    let proposal = |sender, value: &[u8]| certified(&keys, tag, "proposals", sender, value);
    for sender in 2..=4 {
        let answer = VcbcMessage::Answer(proposal(sender, b"valid"));
        assert_eq!(vba.message(party(4), VbaMessage::Proposal(sender as u16, answer)).faults, []);
    }
    let vote = |proposal| Staged::At(1, AttemptMessage::Vote(proposal));
    refuses(&vba, 4, vote(Some(proposal(2, b"valid"))), InvalidCertificate);
    refuses(&vba, 4, vote(Some(proposal(1, b"other"))), InvalidValue);
    let proof = wire::encode(&proposal(1, b"other"));
    assert!(vba.binary(party(1)).input(Some(proof)).is_err());
    assert_eq!(vba.message(party(4), vote(None).into()).faults, []);
    refuses(&vba, 4, vote(Some(proposal(1, b"valid"))), Equivocation);
}

#[test]
fn a_lane_takes_blocks_from_its_leader_and_links_with_their_certificates() {
    let keys = committee(4);
    let mut net = orderers(Config { batch_bytes: 1024, ..Config::new(LOG) });
    let (hybrid, root) = (&net.node(2).state, Link::empty());
    let tag = hybrid.epoch.lane.tag;
    let propose = |parent: &Link, request| {
        in_first_epoch(LaneMessage::Propose(
            parent.clone(),
            join_block(&parent.digest.0, &[request]),
        ))
    };
    refuses(hybrid, 3, propose(&root, request(1)), WrongRole);
    let forged = Request::unsigned(request(1).id(), 1000, "forged").unwrap();
    refuses(hybrid, 1, propose(&root, forged), InvalidValue);
    let long = LaneMessage::Propose(root.clone(), zeros(hybrid.ledger.blob_limit() + 1));
    refuses(hybrid, 1, in_first_epoch(long), TooLarge);

    let (slot, digest) = (hybrid.ledger.config.checkpoint_interval - 1, Digest([1; 32]));
    let certificate = certify(&keys, Link::statement(&keys[0], &tag, slot, digest));
    let last = Link { slot, digest, certificate: certificate.clone() };
    refuses(hybrid, 1, propose(&last, request(1)), TooLarge);
    for false_root in [Link { digest, ..Link::empty() }, Link { certificate, ..Link::empty() }] {
        refuses(hybrid, 1, propose(&false_root, request(1)), Malformed);
    }
    let unproven = Link { slot: 1, ..last };
    let pace = PaceMessage::Pace(unproven.clone(), keys[3].vote(&pace::statement(&tag, 1)));
    refuses(hybrid, 4, in_first_epoch(pace), InvalidCertificate);
    refuses(hybrid, 4, in_first_epoch(LaneMessage::Certified(unproven)), InvalidCertificate);

    net.inject(1, &[2], propose(&root, request(1)));
    let vote = in_first_epoch(LaneMessage::Vote(1, Vote(zeros(64))));
    refuses(&net.node(2).state, 4, vote, WrongRole);
}

#[test]
fn a_lane_counts_votes_for_its_open_slot_alone_and_passes_over_stale_links() {
    let mut net = orderers(Config::new(LOG));
    let vote = |slot| in_first_epoch(LaneMessage::Vote(slot, Vote(zeros(64))));
    give(&mut net, &[1], &request(1));
    (2..=4).for_each(|from| net.inject(from, &[1], vote(2)));
    net.settle();
    assert!(all_have(&net, &ALL, &request(1)));

    let slot = net.node(2).state.epoch.lane.highest.slot;
    net.inject(4, &[2], vote(slot));
    net.inject(4, &[2], in_first_epoch(LaneMessage::Certified(Link { slot, ..Link::empty() })));
    assert!(ALL.iter().all(|&number| net.node(number).faults.is_empty()));
}

fn pre_prepare(primary: &Pbft, block: Bytes) -> Staged<SlotMessage> {
    let ballot = Ballot { view: 0, digest: Digest::of_bytes(&block) };
    let vote = primary.keys().vote(&primary.statement("prepare", 1, ballot));
    Staged::At(1, SlotMessage::PrePrepare(0, block, vote))
}

#[test]
fn a_slot_takes_one_block_from_its_primary_and_a_commit_with_its_certificate() {
    let mut net = replicas(4, Config { batch_bytes: 1024, ..Config::new(LOG) });
    let (primary, backup) = (net.node(1).state.clone(), &net.node(2).state);
    let offer = |annex: &[u8], number| pre_prepare(&primary, join_block(annex, &[request(number)]));
    refuses(backup, 3, offer(&[], 1), WrongRole);
    refuses(backup, 1, offer(&[1], 1), InvalidValue);
    refuses(backup, 1, pre_prepare(&primary, zeros(backup.ledger.blob_limit() + 1)), TooLarge);
    let ballot = Ballot { view: 0, digest: Digest([1; 32]) };
    refuses(backup, 4, Staged::At(1, SlotMessage::Committed(ballot, blank())), InvalidCertificate);
    net.inject(1, &[2], offer(&[], 1));
    refuses(&net.node(2).state, 1, offer(&[], 2), Equivocation);
}

#[test]
fn a_batch_holds_only_what_the_log_admits() {
    let (signed, only) =
        (request(1), |seed| Clients::only([Identity::from_seed(&[seed; 32]).public_key()]));
    let unsigned = Request::unsigned(signed.id(), 1000, "payload").unwrap();
    let large = client(1, LOG).request(2, 1000, [0; 600]).unwrap();
    let keys = committee(4);
    for (clients, requests, verdict) in [
        (only(1), vec![signed.clone()], Ok(())),
        (only(1), vec![unsigned.clone()], Err(InvalidValue)),
        (only(2), vec![signed.clone()], Err(InvalidValue)),
        (Clients::unauthenticated(), vec![unsigned], Ok(())),
        (Clients::unauthenticated(), vec![signed], Err(InvalidValue)),
        (Clients::anyone(), vec![large.clone()], Ok(())),
        (Clients::anyone(), vec![large.clone(), large.clone()], Err(TooLarge)),
    ] {
        let config = Config { clients, batch_bytes: large.as_bytes().len(), ..Config::new(LOG) };
        let batch = requests.iter().flat_map(|request| request.as_bytes().to_vec()).collect();
        let ledger = Pbft::new(&keys[0], config).unwrap().ledger;
        assert_eq!(ledger.check_batch(&batch).map(drop), verdict);
    }
}

#[test]
fn a_view_change_claims_each_open_slot_once_and_proves_it_to_the_primary() {
    let mut net = replicas(4, one_by_one(LOG));
    let faulty = net.node(4).state.clone();
    let change = |claims: &[(u64, u64)]| {
        let claim = |&(slot, view)| (slot, Ballot { view, digest: Digest([1; 32]) });
        view_change(&faulty, 1, None, claims.iter().map(claim).collect())
    };
    for claims in [&[(0, 0)][..], &[(1, 1)], &[(1, 0), (1, 0)], &[(2, 0), (1, 0)]] {
        refuses(&net.node(3).state, 4, change(claims), Malformed);
    }
    let PbftMessage::ViewChange(claimed, _) = change(&[(1, 0)]) else { unreachable!() };
    for (proofs, offence) in [(vec![], Malformed), (vec![blank()], InvalidCertificate)] {
        refuses(&net.node(2).state, 4, PbftMessage::ViewChange(claimed.clone(), proofs), offence);
    }

    // A repeated or overtaken view change is no offence, and a different one is.
    net.inject(4, &[3, 3], change(&[]));
    refuses(&net.node(3).state, 4, change(&[(1, 0)]), Equivocation);
    net.inject(4, &[3], view_change(&faulty, 2, None, Vec::new()));
    net.inject(4, &[3], change(&[]));
    assert_eq!(net.node(3).faults, []);
}

/// Party 2 is faulty.
#[test]
fn a_new_view_has_a_quorum_of_changes_to_that_view_and_proves_their_claims() {
    let mut net = replicas(4, one_by_one(LOG));
    give_each_its_own(&mut net, LOG, &[1, 2, 3, 4]);
    prepare_at(&mut net, &[3]);
    time_out(&mut net, &BACKUPS);
    net.hand("view-change", &BACKUPS, 2);
    let PbftMessage::NewView(good) = net.lose(|sent| sent.is("new-view")).remove(0).message else {
        unreachable!()
    };
    let spoiled = |spoil: fn(&mut NewView)| {
        let mut new_view = good.clone();
        spoil(&mut new_view);
        PbftMessage::NewView(new_view)
    };
    let backup = &net.node(4).state;
    refuses(backup, 2, spoiled(|new| new.changes.truncate(2)), Malformed);
    refuses(backup, 2, spoiled(|new| new.changes[2] = new.changes[1].clone()), Malformed);
    refuses(backup, 2, spoiled(|new| new.view += 4), Malformed);
    refuses(backup, 2, spoiled(|new| new.proofs.clear()), Malformed);
    refuses(backup, 2, spoiled(|new| new.proofs[0] = blank()), InvalidCertificate);

    // A view begins once, so that its primary cannot give it a second plan.
    net.inject(2, &[4], PbftMessage::NewView(good));
    let changes = [1, 2, 4].map(|number| {
        let change = view_change(&net.node(number).state, 1, None, Vec::new());
        let PbftMessage::ViewChange(change, _) = change else { unreachable!() };
        (number as u16, change)
    });
    let second = NewView { view: 1, changes: changes.into(), proofs: Vec::new() };
    net.inject(2, &[4], PbftMessage::NewView(second));
    assert_eq!(Vec::from_iter(net.node(4).state.view.plan.keys()), [&1]);
}
