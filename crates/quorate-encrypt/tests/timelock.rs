//! Timelock files open with their round, however they were saved, and with nothing else.
#![cfg(feature = "timelock")]

use std::{
    collections::HashSet,
    io::{Read, Write},
};

use age::{armor, secrecy::ExposeSecret};
use age_core::format::{FileKey, Stanza};
use quorate_coin::beacon::{Beacon, BeaconKey, Chain, ChainScheme, Schedule};
use quorate_encrypt::timelock::{self, Format, TimelockError};
use quorate_sharing::Scheme;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// A chain, and its rounds 1 to 9.
fn chain(seed: u64) -> (Chain, Vec<Beacon>) {
    let (public, keys) = BeaconKey::deal(1, 1, &mut ChaCha8Rng::seed_from_u64(seed)).unwrap();
    let beacon = |round| {
        let combined =
            BeaconKey::collector(&public, round).combine(&[BeaconKey::share(&keys[0], round)]);
        Beacon::new(round, combined.unwrap().value.into())
    };
    let chain = Chain::new(
        ChainScheme::UnchainedG1,
        public.public_key().as_bytes(),
        Schedule::new(0, 1).unwrap(),
        &[],
        "",
    );
    (chain.unwrap(), (1..10).map(beacon).collect())
}

fn seal(
    chain: &Chain,
    round: u64,
    format: Format,
    message: &[u8],
) -> Result<Vec<u8>, TimelockError> {
    let mut file = Vec::new();
    timelock::seal(chain, round, format, message, &mut file, &mut ChaCha8Rng::seed_from_u64(1))
        .map(|()| file)
}

fn open(chain: &Chain, file: impl Read, beacon: &Beacon) -> Result<Vec<u8>, TimelockError> {
    let mut message = Vec::new();
    timelock::open(chain, file, &mut message, |_| Ok(beacon.clone())).map(|()| message)
}

#[test]
fn only_its_round_opens_a_file() {
    let ((chain, rounds), (other_chain, other_rounds)) = (chain(1), chain(2));
    for (format, length) in [
        (Format::Binary, 0),
        (Format::Armored, 0),
        (Format::Binary, 65_536),
        (Format::Armored, 200_000),
    ] {
        let file = seal(&chain, 5, format, &vec![3; length]).unwrap();
        assert_eq!(
            timelock::inspect(&file[..]).map(|lock| (lock.round, lock.chain_hash)).unwrap(),
            (5, chain.hash())
        );
        assert_eq!(open(&chain, &file[..], &rounds[4]).unwrap(), vec![3; length]);
        assert!(matches!(
            open(&chain, &file[..], &rounds[3]),
            Err(TimelockError::WrongRound { needed: 5, given: 4 })
        ));
        assert!(matches!(open(&chain, &file[..], &other_rounds[4]), Err(TimelockError::Beacon(_))));
        assert!(matches!(
            open(&other_chain, &file[..], &other_rounds[4]),
            Err(TimelockError::WrongChain(_))
        ));
    }
    assert!(matches!(seal(&chain, 0, Format::Binary, b""), Err(TimelockError::NoSuchRound(0))));
    assert!(matches!(
        seal(&chain, u64::MAX, Format::Binary, b""),
        Err(TimelockError::NoSuchRound(_))
    ));
}

#[test]
fn a_truncated_or_altered_file_fails() {
    let (chain, rounds) = chain(1);
    for format in [Format::Binary, Format::Armored] {
        let file = seal(&chain, 5, format, b"message").unwrap();
        // The armor's last byte is a line break, which may go.
        for at in (0..file.len() - 1).step_by(3) {
            let altered = [&file[..at], &[file[at] ^ 1], &file[at + 1..]].concat();
            assert!(
                open(&chain, &altered[..], &rounds[4]).is_err()
                    && open(&chain, &file[..at], &rounds[4]).is_err(),
                "{at}"
            );
        }
    }
    let file = seal(&chain, 5, Format::Binary, b"message").unwrap();
    let at = file.windows(7).position(|window| window == b"tlock 5").unwrap() + 6;
    assert!(matches!(
        open(&chain, &[&file[..at], b"4", &file[at + 1..]].concat()[..], &rounds[3]),
        Err(TimelockError::Damaged)
    ));
}

#[test]
fn armor_opens_however_it_was_saved() {
    let (chain, rounds) = chain(1);
    let text = String::from_utf8(seal(&chain, 5, Format::Armored, b"message").unwrap()).unwrap();
    for text in [
        text.replace('\n', "\r\n"),
        text.replace('\n', " "),
        format!("\u{feff}\n  {}", text.replace('\n', "\n\n  ")),
        format!("```text\n{text}```\n"),
        text.trim().into(),
        format!("Open this on the day: BEGIN now.\n\n{text}\nRegards,\n-- \nDad\n"),
        format!("On Monday you wrote:\n> > {}", text.replace('\n', "\n> > ")),
        format!("{text}You wrote:\n> {}", text.replace('\n', "\n> ")),
        format!("[10:02] alder: {}", text.replace('\n', "\n[10:02] alder: ")),
        format!("<div>{}</div>", text.replace('\n', "<br>").replace('+', "&#43;")),
        text.replace("-----", "—–"),
        text.replace('=', "=3D").replace('Y', "=\nY").replace("ENCR=\nY", "ENCRY"),
        format!("{text:?}"),
    ] {
        let wide = [u16::to_le_bytes, u16::to_be_bytes]
            .map(|order| text.encode_utf16().flat_map(order).collect());
        for bytes in wide.into_iter().chain([text.into_bytes()]) {
            assert_eq!(open(&chain, &bytes[..], &rounds[4]).unwrap(), b"message");
        }
    }
}

/// Stands in for the timelock on the age crate's side.
struct Known<'a>(&'a Chain, [u8; 16]);

impl age::Identity for Known<'_> {
    fn unwrap_stanza(&self, stanza: &Stanza) -> Option<Result<FileKey, age::DecryptError>> {
        (stanza.tag == "tlock").then(|| Ok(FileKey::new(self.1.into())))
    }
}

impl age::Recipient for Known<'_> {
    fn wrap_file_key(
        &self,
        key: &FileKey,
    ) -> Result<(Vec<Stanza>, HashSet<String>), age::EncryptError> {
        let body = timelock::wrap(self.0, 5, key.expose_secret(), &self.1).unwrap();
        let args = vec!["5".into(), quorate_group::hex::encode(&self.0.hash())];
        Ok((vec![Stanza { tag: "tlock".into(), args, body }], HashSet::new()))
    }
}

/// The age crate also adds an unknown stanza of random shape to each file, which must be skipped.
#[test]
fn the_age_crate_reads_our_files_and_we_read_its() {
    let (chain, rounds) = chain(1);
    // The file key is the second block that sealing draws.
    let mut drawn = [0; 32];
    ChaCha8Rng::seed_from_u64(1).fill(&mut drawn);
    let known = Known(&chain, drawn[16..].try_into().unwrap());
    for length in (0..50).chain([65_535, 65_536, 65_537, 131_072]) {
        for (ours, theirs) in
            [(Format::Binary, armor::Format::Binary), (Format::Armored, armor::Format::AsciiArmor)]
        {
            let (message, mut opened) = (vec![3; length], Vec::new());
            let file = seal(&chain, 5, ours, &message).unwrap();
            let decryptor = age::Decryptor::new(armor::ArmoredReader::new(&file[..])).unwrap();
            decryptor.decrypt([&known as _].into_iter()).unwrap().read_to_end(&mut opened).unwrap();
            assert_eq!(opened, message);

            let encryptor = age::Encryptor::with_recipients([&known as _].into_iter()).unwrap();
            let mut writer = encryptor
                .wrap_output(armor::ArmoredWriter::wrap_output(Vec::new(), theirs).unwrap())
                .unwrap();
            writer.write_all(&message).unwrap();
            assert_eq!(
                open(&chain, &writer.finish().unwrap().finish().unwrap()[..], &rounds[4]).unwrap(),
                message
            );
        }
    }
}

#[test]
fn endless_input_is_refused() {
    let (chain, rounds) = chain(1);
    for (start, filler) in [
        ("", b' '),
        ("age-encryption.org/v1\n-> ", b'a'),
        ("-----BEGIN AGE ENCRYPTED FILE-----\n", b'A'),
    ] {
        assert!(open(&chain, start.as_bytes().chain(std::io::repeat(filler)), &rounds[4]).is_err());
    }
}

#[test]
fn a_header_that_age_refuses_is_refused() {
    let lock = format!("-> tlock 5 {}\n{}\nAAAA\n", "00".repeat(32), "A".repeat(64));
    let round = |stanzas: &str| {
        let header = format!("age-encryption.org/v1\n{stanzas}--- AAAA\n");
        timelock::inspect(header.as_bytes()).ok().map(|lock| lock.round)
    };
    assert_eq!([round(&lock), round(&format!("-> other\n\n{lock}"))], [Some(5); 2]);
    for other in ["-> other\n", "-> other\n!!\n", "-> other\nAAAA\nAAAA\n", "-> scrypt a 1\n\n"]
        .into_iter()
        .chain([
            "-> \n\n",
            "-> a  b\n\n",
            "-> a \n\n",
            "-> a\u{7}\n\n",
            "-> é\n\n",
            "-> scrypt\n\n",
        ])
    {
        assert_eq!(round(&format!("{other}{lock}")), None, "{other}");
    }
    assert_eq!(
        [lock.replace("A\nA", "AA"), lock.replace(" 5", " +5")].map(|it| round(&it)),
        [None; 2]
    );
}

#[test]
fn fenced_armor_opens_when_read_a_byte_at_a_time() {
    struct Trickle<'a>(&'a [u8]);

    impl Read for Trickle<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
            self.0.read(&mut buffer[..1])
        }
    }
    let (chain, beacons) = chain(1);
    let file =
        [b"```age\n", &seal(&chain, 1, Format::Armored, b"hi").unwrap()[..], b"```\n"].concat();
    assert_eq!(open(&chain, Trickle(&file), &beacons[0]).unwrap(), b"hi");
}

#[test]
fn a_text_with_two_files_is_refused() {
    let (chain, rounds) = chain(1);
    let files = [b"one", b"two"].map(|it| seal(&chain, 1, Format::Armored, it).unwrap());
    let outcome = open(&chain, &files.concat()[..], &rounds[0]);
    assert!(matches!(outcome, Err(TimelockError::SeveralFiles)), "{outcome:?}");
}

#[test]
#[cfg(feature = "passphrase")]
fn passphrase_files_are_the_age_crates() {
    use quorate_encrypt::passphrase::{self, Cost, PassphraseError};
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    let ours = passphrase::protect(b"key", b"pass", Cost::RandomKey, rng).unwrap();
    assert_eq!(age::decrypt(&age::scrypt::Identity::new("pass".into()), &ours).unwrap(), b"key");

    let mut recipient = age::scrypt::Recipient::new("pass".into());
    recipient.set_work_factor(10);
    let theirs = age::encrypt(&recipient, b"key").unwrap();
    assert_eq!(*passphrase::open(&theirs, b"pass").unwrap(), b"key");
    assert_eq!(passphrase::open(&theirs, b"Pass"), Err(PassphraseError::Wrong));
    let at = theirs.windows(4).position(|it| it == b" 10\n").unwrap();
    let with_cost = |cost: &[u8]| {
        passphrase::open(&[&theirs[..=at], cost, &theirs[at + 3..]].concat(), b"pass")
    };
    assert_eq!(with_cost(b"40"), Err(PassphraseError::TooCostly(40)));
    assert_eq!(with_cost(b"010"), Err(PassphraseError::Damaged));
    assert_eq!(
        passphrase::open(&theirs[..theirs.len() - 1], b"pass"),
        Err(PassphraseError::Damaged)
    );
    assert_eq!(passphrase::protect(b"key", b"", Cost::RandomKey, rng), Err(PassphraseError::Empty));
}
