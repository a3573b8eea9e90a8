use quorate_files::Document;

use crate::{Settings, beacon::Message, identity::Identity};

pub fn reencode_frame(frame: &[u8]) -> Option<Vec<u8>> {
    Message::decode(frame).map(|message| message.encode())
}

pub fn read_own_files(document: &Document) {
    drop((Identity::from_document(document), Settings::from_document(document)));
}
