use bytes::Bytes;
use quorate_client::{
    Certificate, Charter, CoinReceipt, Committee, EntryProof, MemberKeys, Proposal,
    identity_from_document,
    internal::{
        Succession,
        api::{
            self, Envelope, Inquiry, Report,
            reading::{DrawFound, Extent},
        },
        wire,
    },
};
use quorate_files::Document;

use crate::{
    beacon,
    epoch::Epoch,
    links::Call,
    log::{Application, backfill},
    membership::{
        actions::Package,
        hello::{Hello, Remains},
        returns::{Reply, Return},
        rules::{Agenda, Attempt, Motion, restart::Approval},
    },
    state::State,
    storage::{
        Settings,
        directory::{Restarting, epochs::split_handover, own_keys::Reserve},
        journal,
        page::Page,
    },
};

fn again<T: serde::Serialize + serde::de::DeserializeOwned>(frame: &[u8]) -> Option<Vec<u8>> {
    wire::decode::<T>(frame).map(|value| wire::encode(&value))
}

/// What each of the decoders for peers' and nodes' messages reads, encoded again.
pub fn reencode_frame(frame: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    [
        beacon::Message::decode(frame).map(|message| message.encode()),
        again::<backfill::Message>(frame),
        again::<Vec<api::Outcome>>(frame),
        again::<Extent>(frame),
        again::<DrawFound>(frame),
        again::<Motion>(frame),
        again::<Inquiry>(frame),
        again::<Report>(frame),
        again::<Succession>(frame),
        Package::from_bytes(frame).map(|package| package.to_bytes().into()),
        again::<Return>(frame),
        again::<Reply>(frame),
        again::<Call>(frame),
        again::<Hello>(frame),
        again::<Remains>(frame),
        Envelope::parse(frame).map(|envelope| envelope.to_bytes()),
    ]
    .into_iter()
    .flatten()
}

pub fn read_stored(bytes: &[u8]) {
    let shared = Bytes::copy_from_slice(bytes);
    let _ = journal::read_file(&shared, &[0; 32], true, &mut Vec::new());
    if let Some(page) = Page::from_bytes(shared) {
        page.log_entries(0).for_each(drop);
        drop(Page::chain(bytes, 1, page.head));
    }
    drop(
        State::new(std::sync::Arc::new(std::sync::Mutex::new(())), Default::default())
            .restore(bytes),
    );
    drop(api::parse_entries(bytes, None));
}

/// What others say of a change of this committee. With no key, none of it may count.
pub fn read_change(bytes: &[u8], committee: &Committee) {
    let epoch = Epoch::Founded(committee.clone().into());
    for is_upgraded in [false, true] {
        assert!(Agenda::new(&epoch, is_upgraded).apply(&epoch, bytes).is_none());
        assert!(Approval::open(&epoch, is_upgraded, &Bytes::copy_from_slice(bytes)).is_none());
        Agenda::new(&epoch, is_upgraded).apply_from(
            &epoch,
            (epoch.size().parties().next().expect("it has a member"), 1),
            bytes,
        );
    }
    assert!(wire::decode::<Return>(bytes).and_then(|it| it.verify(committee)).is_none());
    drop((Reserve::from_bytes(bytes), Restarting::from_bytes(bytes)));
    assert!(Succession::open(committee, bytes).is_none());
    drop((
        Agenda::restore(&epoch, bytes),
        Attempt::from_bytes(&epoch, bytes),
        Motion::topic(bytes),
    ));
    if let Some(Report::Here { excerpt: Some(excerpt), .. }) = wire::decode(bytes) {
        (0..4).for_each(|place| _ = excerpt.get(place));
    }
    split_handover(bytes);
}

pub fn read_own_files(document: &Document, committee: &Committee) {
    drop((Charter::from_document(document), Proposal::from_document(document)));
    drop((identity_from_document(document), Settings::from_document(document)));
    drop((
        MemberKeys::from_document(document, committee.keys()),
        Certificate::from_document(document).map(|it| it.check_request("")),
        CoinReceipt::from_document(document),
        EntryProof::from_document(document).map(|it| it.verify(committee)),
    ));
}
