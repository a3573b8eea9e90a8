//! A committee on disk, for this crate's tests.

use std::net::UdpSocket;

use quorate_coin::beacon::Schedule;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use tempfile::TempDir;

use crate::{
    Committee, NodeDir, Order, Settings,
    epoch::Epoch,
    storage::page::{Head, Page, PageEntry, PageWriter},
};

pub struct Fixture {
    _root: TempDir,
    pub committee: Committee,
    pub directories: Vec<NodeDir>,
    /// Bound to the members' addresses.
    pub sockets: Vec<UdpSocket>,
}

impl Fixture {
    pub fn epoch(&self) -> Epoch {
        Epoch::Founded(self.committee.clone().into())
    }
}

pub fn committee(n: usize, genesis_time: u64) -> Fixture {
    let (root, rng) = (TempDir::new().unwrap(), &mut ChaCha8Rng::seed_from_u64(genesis_time));
    let directories: Vec<_> =
        (1..=n).map(|i| NodeDir::new(root.path().join(i.to_string()))).collect();
    let sockets: Vec<_> = (0..n).map(|_| UdpSocket::bind("127.0.0.1:0").unwrap()).collect();
    let members = directories.iter().zip(&sockets).map(|(directory, socket)| {
        let address = socket.local_addr().unwrap().to_string();
        directory
            .init(
                &address,
                "http://127.0.0.1:1",
                &Settings::new(&address, "127.0.0.1:0").unwrap(),
                rng,
            )
            .unwrap()
    });
    let schedule = Schedule::new(genesis_time, 1).unwrap();
    let (committee, keys) =
        Committee::deal(members.collect(), schedule, Order::Async, rng).unwrap();
    directories
        .iter()
        .zip(&keys)
        .for_each(|(directory, key)| directory.join(&committee, key).unwrap());
    Fixture { _root: root, committee, directories, sockets }
}

/// One entry a page.
pub fn pages(count: u64, number: u64) -> Vec<Page> {
    let page = |head: &mut Head, _| {
        let mut writer = PageWriter::new(*head);
        writer.push(&PageEntry {
            client: [0; 32],
            number,
            is_sealed: false,
            randomness: [0; 32],
            content: None,
        });
        writer.finish().pop().inspect(|page| *head = page.head)
    };
    (0..count).scan(Head::default(), page).collect()
}
