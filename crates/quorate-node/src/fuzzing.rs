use bytes::Bytes;
use quorate_files::Document;

use crate::{
    Certificate, Committee, MemberKeys, Settings, api, beacon, identity_from_document,
    log::{backfill, journal, page::Page},
    service::{Service, envelope::Envelope},
    wire,
};

/// What each of the decoders for peers' and nodes' messages reads, encoded again.
pub fn reencode_frame(frame: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    [
        beacon::Message::decode(frame).map(|message| message.encode()),
        wire::decode::<backfill::Message>(frame).map(|message| wire::encode(&message)),
        wire::decode::<Vec<api::Outcome>>(frame).map(|outcomes| wire::encode(&outcomes)),
        Envelope::parse(frame).map(|envelope| envelope.to_bytes()),
    ]
    .into_iter()
    .flatten()
}

pub fn read_stored(bytes: &[u8]) {
    let shared = Bytes::copy_from_slice(bytes);
    let _ = journal::read_file(&shared, &[0; 32], true, &mut Vec::new());
    Page { head: Default::default(), bytes: shared }.entries().for_each(drop);
    drop(
        Service::new(std::sync::Arc::new(std::sync::Mutex::new(())), Default::default())
            .restore(bytes),
    );
    drop(crate::client::parse_entries(bytes, None));
}

pub fn read_own_files(document: &Document, committee: &Committee) {
    drop((identity_from_document(document), Settings::from_document(document)));
    drop((
        MemberKeys::from_document(document, committee.keys()),
        Certificate::from_document(document),
    ));
}
