//! Reading from scripted members, in virtual time. Member 1 lies, and answers first.

use std::time::Duration;

use bytes::Bytes;
use quorate_coin::lottery::{Outcome, Terms};
use quorate_group::rand_core::Rng;
use quorate_sharing::Object;
use quorate_sign::bls::{Bls, BlsG1};

use super::{Latest, Reader, Response};
use crate::{
    Coin, NodeError,
    api::{
        call,
        page::{Head, Page, PageEntry},
        reading::{Extent, draw_answer, draw_question, extent_question},
    },
    core::{Script, tests::run},
    testing::{self, Fixture},
    wire,
};

/// Three pages of one entry each.
fn log(client: u8) -> Vec<Page> {
    let page = |head: &mut Head, number| {
        let entry = PageEntry {
            client: [client; 32],
            number,
            is_sealed: false,
            randomness: [0; 32],
            content: None,
        };
        let page = Page::from_bytes(wire::encode(&(*head, entry)).into())?;
        *head = page.head;
        Some(page)
    };
    (1..=3).scan(Head::default(), page).collect()
}

fn heads(pages: &[Page]) -> Option<Extent> {
    Some(Extent::Heads(pages.iter().map(|page| page.head).collect()))
}

fn joined(pages: &[Page]) -> Vec<u8> {
    wire::encode(&pages.iter().map(|page| &page.bytes).collect::<Vec<_>>())
}

fn nonce() -> [u8; 16] {
    let mut nonce = [0; 16];
    testing::rng().fill_bytes(&mut nonce);
    nonce
}

fn read<T>(
    fixture: &Fixture,
    ask: impl AsyncFnOnce(Reader<'_>) -> T,
    respond: impl Fn(usize, &str) -> Option<Response>,
) -> T {
    let (latest, timeout) = (&Latest::new(fixture.committee.clone()), Duration::from_secs(30));
    let script = Script::new(async |line| {
        ask(Reader::new(latest, line, timeout, &mut testing::rng())).await
    });
    run(script, |_, to| respond(to.member.position(), &to.path)).0
}

/// How many entries are read from position 1, if each is the true log's.
fn entries(extents: [Option<Extent>; 4], liars_pages: &[Page]) -> Result<usize, NodeError> {
    let fixture = testing::committee(4);
    let question = extent_question(&fixture.committee.chain().hash(), &nonce(), 1);
    let respond = |member: usize, path: &str| {
        let body = match path.split_once("&to=") {
            Some(_) if member == 0 => joined(liars_pages),
            Some((_, to)) => joined(&log(1)[..to.parse().unwrap()]),
            None => call::sign(&fixture.identities[member], &question, extents[member].as_ref()?),
        };
        Some(Ok((200, body)))
    };
    let entries = read(&fixture, async |it| it.entries(Some(1), Duration::ZERO).await, respond)?;
    assert!(entries.iter().zip(1..).all(|(it, at)| it.client == [1; 32] && it.position == at));
    Ok(entries.len())
}

#[test]
fn a_liar_neither_changes_nor_shortens_nor_ends_the_log() {
    let (truth, lie) = (log(1), log(2));
    let twice = [lie[0].clone(), lie[0].clone()];
    for said in [
        heads(&lie),
        heads(&twice),
        heads(&truth[..1]),
        heads(&[]),
        Some(Extent::StartsAt(9)),
        None,
    ] {
        assert_eq!(entries([said, heads(&truth), heads(&truth), heads(&truth)], &lie).unwrap(), 3);
    }
    assert_eq!(entries([heads(&lie), heads(&[]), heads(&[]), None], &lie).unwrap(), 0);
}

#[test]
fn pages_count_only_if_they_lead_from_the_position_to_the_head() {
    let (truth, head) = (log(1), log(1)[2].head);
    let gapped = [truth[0].clone(), truth[2].clone()];
    assert_eq!(Page::chain(&joined(&truth[1..]), 2, head).unwrap(), truth[1..]);
    for pages in [&log(2)[..], &truth[1..], &truth[..2], &gapped, &[]] {
        assert_eq!(Page::chain(&joined(pages), 1, head), None);
    }
}

#[test]
fn entries_are_deleted_only_as_far_as_an_honest_member_says() {
    let [far, near, nearer] = [1000, 7, 5].map(|first| Some(Extent::StartsAt(first)));
    let error = entries([far, near, nearer, None], &[]).unwrap_err();
    assert!(matches!(error, NodeError::Deleted { first: 7 }), "{error}");
    // Two say that the log goes on, so it does not end, though nothing can be read.
    let error = entries([heads(&[]), heads(&log(1)), Some(Extent::StartsAt(7)), None], &[]);
    assert!(matches!(error, Err(NodeError::TryLater(_))));
    let error = entries([heads(&[]), heads(&[]), None, None], &[]).unwrap_err();
    assert!(error.to_string().contains("member 3: timeout"), "{error}");
}

#[test]
fn another_draw_is_not_passed_off_under_an_id() {
    let fixture = testing::committee(4);
    let chain_hash = fixture.committee.chain().hash();
    let look_up = |id| {
        let outcome = Outcome::new(
            Terms::from_parts("a", [0; 32], 2, 1).unwrap(),
            1,
            Coin::from_bytes([0; 32]),
        );
        let respond = |member: usize, _: &str| {
            let answer = draw_answer(&outcome);
            let share = BlsG1::share(&fixture.shares[member].reply, &answer.message(&chain_hash));
            let found = Some((answer.result, Bytes::from(share.to_bytes())));
            let question = draw_question(&chain_hash, &nonce(), id);
            Some(Ok((200, call::sign(&fixture.identities[member], &question, &found))))
        };
        read(&fixture, async |it| it.draw(id).await, respond)
    };
    assert_eq!(look_up("a").unwrap().unwrap().outcome().position(), 1);
    assert!(look_up("b").unwrap_err().to_string().contains("another draw"));
}
