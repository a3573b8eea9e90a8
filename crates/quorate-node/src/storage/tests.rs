//! Whatever happens to the bytes of a store, it gives what was put in or nothing, and can be filled again.

use std::{fs, path::Path};

use quorate_coin::beacon::BeaconKey;
use quorate_sharing::Object;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{EntryStore, RoundStore, entries::Found};
use crate::testing::{self, pages};

/// Copies of the file with a bit flipped, a block zeroed, or the end cut off.
fn damaged(path: &Path) -> impl Iterator<Item = Vec<u8>> + use<> {
    let (sound, mut rng) = (fs::read(path).unwrap(), ChaCha8Rng::seed_from_u64(1));
    let used: Vec<_> = (0..sound.len()).filter(|&at| ![0, 0xff].contains(&sound[at])).collect();
    let count = std::env::var("QUORATE_RUNS").map_or(60, |runs| runs.parse().unwrap());
    (0..count).map(move |turn| {
        let (mut bytes, at) = (sound.clone(), used[rng.random_range(0..used.len())]);
        match turn % 6 {
            0 => bytes[at / 4096 * 4096..][..4096].fill(0),
            1 => bytes.truncate(at),
            // A block begins with its structure.
            2 | 3 => {
                bytes[at / 4096 * 4096 + rng.random_range(0..128)] ^= 1 << rng.random_range(0..8)
            }
            _ => bytes[at] ^= 1 << rng.random_range(0..8),
        }
        bytes
    })
}

#[test]
fn no_damaged_round_is_given_and_each_is_asked_for_again() {
    let fixture = testing::committee(1, 1);
    let (chain, path) =
        (fixture.committee.chain(), fixture.directories[0].path().join("store.redb"));
    let key = fixture.directories[0].config().unwrap().0.shares.unwrap().beacon;
    let sign = |round| {
        let mut collector = BeaconKey::collector(&fixture.committee.keys().beacon, round);
        assert!(collector.add_bytes(1, &BeaconKey::share(&key, round).to_bytes()).is_empty());
        *collector.output().unwrap()
    };
    let all: Vec<_> = (1..=150).map(sign).collect();
    RoundStore::open(&path, chain).unwrap().insert(1, &all).unwrap();

    let mut noticed = 0;
    for bytes in damaged(&path) {
        fs::write(&path, bytes).unwrap();
        let store = RoundStore::open(&path, chain).unwrap();
        let read = || {
            let beacons = store.beacons(1..=200).unwrap();
            assert!(beacons.iter().all(|it| it.signature == all[it.round as usize - 1]));
            beacons.len()
        };
        let is_short = read() < all.len();
        noticed += usize::from(is_short);
        assert!(!is_short || store.database.damage().1);

        store.insert(store.head() + 1, &all[store.head() as usize..]).unwrap();
        while let Some(round) = store.hole().unwrap() {
            store.mend(round, all[round as usize - 1]).unwrap();
        }
        assert_eq!(read(), all.len());
    }
    assert!(noticed >= 10, "{noticed}");
}

#[test]
fn no_damaged_entry_is_given_and_each_is_asked_for_again() {
    let (root, all) = (tempfile::tempdir().unwrap(), pages(100, 1));
    let path = root.path().join("log.redb");
    EntryStore::open(&path, &[0; 32])
        .and_then(|it| it.insert(&all).and_then(|()| it.sync(0)))
        .unwrap();

    let mut noticed = 0;
    for bytes in damaged(&path) {
        fs::write(&path, bytes).unwrap();
        let store = EntryStore::open(&path, &[0; 32]).unwrap();
        let has = |position: &u64| match store.from(*position, 0).unwrap() {
            Found::Pages(pages) => pages
                .first()
                .inspect(|it| assert_eq!(it.bytes, all[*position as usize - 1].bytes))
                .is_some(),
            Found::Missing => false,
            Found::StartsAt(start) => panic!("the log is said to start at {start}"),
        };
        noticed += usize::from((1..=100).filter(has).count() < all.len());

        store.expect(all[99].head).unwrap();
        while let Some(gap) = store.gap().unwrap() {
            assert_eq!(gap, all[gap.position as usize - 1].head);
            store.insert(&all[gap.position as usize - 1..][..1]).unwrap();
        }
        assert_eq!((1..=100).filter(has).count(), all.len());
        assert!(!store.dropped_path().exists());
    }
    assert!(noticed >= 10, "{noticed}");
}

#[test]
fn entries_that_a_restart_left_out_are_set_aside() {
    let (root, [own, others]) =
        (tempfile::tempdir().unwrap(), [1, 2].map(|number| pages(5, number)));
    let store = EntryStore::open(&root.path().join("log.redb"), &[0; 32]).unwrap();
    let dropped = || fs::read_to_string(store.dropped_path()).unwrap_or_default().lines().count();
    store.insert(&own).unwrap();
    for (epoch, last, count) in [(0, 1, 0), (0, 1, 0), (1, 3, 2)] {
        store.enter(epoch, Some(last)).unwrap();
        assert_eq!(dropped(), count);
    }
    assert_eq!(store.head().unwrap(), own[2].head);

    // The node has missed more than one epoch, and the log has grown past its own.
    store.expect(others[4].head).unwrap();
    while let Some(gap) = store.gap().unwrap() {
        store.insert(&others[gap.position as usize - 1..][..1]).unwrap();
    }
    let Found::Pages(held) = store.from(1, 1 << 20).unwrap() else { panic!() };
    assert!(dropped() == 5 && held.iter().map(|it| it.head).eq(others.iter().map(|it| it.head)));
}
