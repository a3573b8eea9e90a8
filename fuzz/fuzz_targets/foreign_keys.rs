//! Other software's keys, signatures and partial signatures, and files under a passphrase.
#![no_main]

use libfuzzer_sys::fuzz_target;
use quorate::{
    encrypt::passphrase,
    files::{
        keys::{self, PrivateKeyFile, PublicKeyFile, ssh},
        points, text,
    },
    prelude::*,
};

fuzz_target!(|bytes: &[u8]| {
    // Deriving a key from a password may rightly take seconds and a gigabyte.
    if let Ok(file) = PrivateKeyFile::parse(bytes)
        && !file.is_encrypted()
    {
        drop((file.open::<FrostEd25519>(b""), file.open::<BlsG2Pop>(b"")));
    }
    if let Ok(key) = PublicKeyFile::parse(bytes).and_then(|file| file.key::<FrostEd25519>()) {
        for written in [keys::to_pem(&key), keys::to_openssh(&key), Ok(key.to_string())] {
            assert_eq!(PublicKeyFile::parse(written.unwrap().as_bytes()).unwrap().key(), Ok(key));
        }
    }
    drop((ssh::unarmor(bytes, "file"), points::partials(bytes), text::parse_passphrase(bytes)));
    passphrase::is_protected(bytes);
    let cheap =
        [&b"age-encryption.org/v1\n-> scrypt AAAAAAAAAAAAAAAAAAAAAA 1\n"[..], bytes].concat();
    assert!(passphrase::open(&cheap, b"pass").is_err());
    if let Ok(text) = str::from_utf8(bytes) {
        drop((text.parse::<KeyShare<DhCoin>>(), text.parse::<PublicKey<BlsG1>>()));
    }
});
