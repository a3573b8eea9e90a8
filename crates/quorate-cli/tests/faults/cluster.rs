//! A dealt committee of four, whose last member may lie.

use std::{
    collections::BTreeSet,
    fs,
    num::NonZeroU64,
    ops::{Deref, DerefMut},
    path::Path,
    process::Command,
    time::Duration,
};

use quorate::prelude::system_rng;
use quorate_node::{Committee, Identity, LogClient, Order, Settings};

use crate::{
    fleet::{Fleet, schedule},
    forger::Forger,
};

pub const HONEST: [usize; 3] = [1, 2, 3];
pub const LIAR: usize = 4;
/// A second process with the liar's keys.
pub const TWIN: usize = 5;

pub struct Cluster {
    fleet: Fleet,
    pub committee: Committee,
    forger: Option<Forger>,
}

fn copy(from: &Path, to: &Path) {
    drop(fs::remove_dir_all(to));
    assert!(Command::new("cp").arg("-R").args([from, to]).status().unwrap().success());
}

impl Cluster {
    /// No process is started yet.
    pub fn form(order: Order, clients: usize, retain: Option<NonZeroU64>) -> (Self, Vec<Identity>) {
        let (fleet, rng) =
            (Fleet::new(TWIN, std::env::var("QUORATE_NAMESPACES").ok()), &mut system_rng());
        let (members, schedule) = ((1..=4).map(|node| fleet.init(node, retain)), schedule());
        let (mut committee, keys) =
            Committee::deal(members.collect(), schedule, order, rng).unwrap();
        let identities: Vec<_> = (0..clients).map(|_| Identity::generate(rng)).collect();
        identities.iter().for_each(|identity| committee.admit(identity.public_key()).unwrap());
        (1..).zip(&keys).for_each(|(node, keys)| fleet.node(node).join(&committee, keys).unwrap());
        (Self { fleet, committee, forger: None }, identities)
    }

    /// The fourth member runs twice, and tells clients lies under its own signature.
    pub fn with_liar(order: Order, clients: usize) -> (Self, Vec<LogClient>) {
        let (mut cluster, identities) = Self::form(order, clients, None);
        cluster.make_twin();
        cluster.give_to_a_service_user(&HONEST);
        cluster.forger = Some(cluster.forge(LIAR));
        (1..=TWIN).for_each(|node| cluster.start(node));
        let client = |identity| {
            LogClient::new(cluster.committee.clone(), identity).with_timeout(Duration::from_secs(5))
        };
        let clients = identities.into_iter().map(client).collect();
        (cluster, clients)
    }

    /// Copies the liar, which must not be running, and notes what it remembers now.
    pub fn make_twin(&self) {
        copy(&self.directory(LIAR), &self.directory(TWIN));
        copy(&self.directory(LIAR).join("journal"), &self.root.path().join("memories"));
        let elsewhere = &self.addresses[TWIN - 1];
        let (settings, twin) = (Settings::new(elsewhere, elsewhere).unwrap(), self.node(TWIN));
        twin.update(&settings, &twin.committee().unwrap()).unwrap();
    }

    pub fn client(&self, identity: &Identity) -> LogClient {
        LogClient::new(self.committee.clone(), identity.clone())
            .with_timeout(Duration::from_secs(60))
    }

    /// Sends the clients of a member to a forger that has its key.
    pub fn forge(&mut self, node: usize) -> Forger {
        let key = quorate_files::disk::load(
            &self.directory(node).join("identity.json"),
            quorate_node::identity_from_document,
        );
        let forger = Forger::start(key.unwrap(), self.committee.chain().hash());
        let index = quorate::prelude::Index::new(node).unwrap();
        self.committee.relocate(index, &self.fleet.addresses[node - 1], &forger.url()).unwrap();
        forger
    }

    /// Restarts the liar with the journal that it had the last time, so that it votes again.
    pub fn give_the_liar_amnesia(&mut self) {
        self.kill(&[LIAR]);
        let [journal, memories, swap] = [
            self.directory(LIAR).join("journal"),
            self.root.path().join("memories"),
            self.root.path().join("swap"),
        ];
        [(&journal, &swap), (&memories, &journal), (&swap, &memories)]
            .iter()
            .for_each(|(from, to)| fs::rename(from, to).unwrap());
        self.start(LIAR);
    }

    /// The members that honest nodes have caught misbehaving.
    pub fn blamed(&self) -> BTreeSet<usize> {
        let said = HONEST.map(|node| self.said(node)).concat();
        (1..=4).filter(|member| said.contains(&format!("member {member} misbehaved"))).collect()
    }
}

impl Deref for Cluster {
    type Target = Fleet;

    fn deref(&self) -> &Fleet {
        &self.fleet
    }
}

impl DerefMut for Cluster {
    fn deref_mut(&mut self) -> &mut Fleet {
        &mut self.fleet
    }
}
