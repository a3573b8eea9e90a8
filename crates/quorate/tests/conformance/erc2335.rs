use quorate::prelude::BlsG2Pop;
use quorate_files::{FileError, keys::PrivateKeyFile};

use super::*;

#[test]
#[ignore = "needs QUORATE_CONFORMANCE"]
fn keystores_open() {
    let vectors = load("erc2335/erc2335.json");
    for keystore in cases(&vectors["keystores"]) {
        let file = PrivateKeyFile::parse(keystore.to_string().as_bytes()).unwrap();
        let key = file.open::<BlsG2Pop>(text(&vectors["password"]).as_bytes()).unwrap();
        assert_eq!(key.to_bytes()[..], bytes(&vectors["secret"]));
        assert_eq!(file.open::<BlsG2Pop>(b"testpassword"), Err(FileError::WrongPassword));
    }
}
