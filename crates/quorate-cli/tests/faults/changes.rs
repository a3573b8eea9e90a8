//! A committee with no dealer goes from 4 to 7 to 4 members under load, while its nodes are killed.

use std::{fs, path::Path, time::SystemTime};

use quorate::{group::hex, prelude::system_rng};
use quorate_node::{BeaconClient, Charter, Identity, Member, Proposal};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

use crate::{fleet::Fleet, *};

impl Fleet {
    pub fn await_word(&self, node: usize, words: &str) {
        eventually(words, || {
            self.status(node, "change").as_str().is_some_and(|it| it.contains(words))
        });
    }

    pub fn propose(&self, leaving: &[Member], joining: &[Member], approvers: &[usize]) -> Proposal {
        let leaving: Vec<_> = leaving.iter().map(|member| *member.identity()).collect();
        let committee = self.node(approvers[0]).committee().unwrap();
        let proposal = Proposal::new(&committee, &leaving, joining, &mut system_rng()).unwrap();
        approvers.iter().for_each(|&node| self.node(node).approve(&proposal).unwrap());
        proposal
    }

    /// Kills and restarts one at a time, at random moments of a change.
    fn harass(&mut self, nodes: &[usize], rng: &mut ChaCha8Rng) {
        for _ in 0..std::env::var("QUORATE_KILLS").map_or(3, |kills| kills.parse().unwrap()) {
            sleep(Duration::from_millis(rng.random_range(100..600)));
            let victim = nodes[rng.random_range(0..nodes.len())];
            self.kill(&[victim]);
            self.start(victim);
        }
    }

    /// The node's first share, as its file has it, and the seeds of its ceremony keys.
    fn secrets(&self, node: usize) -> Vec<Vec<u8>> {
        let keys: Value =
            fs::read_to_string(self.directory(node).join("keys.json")).unwrap().parse().unwrap();
        let share = &keys["secret"].as_str().unwrap()[..64];
        let seeds =
            files(&self.directory(node)).into_iter().filter(|(name, _)| name.ends_with(".key"));
        seeds
            .map(|(_, bytes)| bytes[1..].into())
            .chain([share.into(), hex::decode(share).unwrap()])
            .collect()
    }

    fn holds_any(&self, node: usize, secrets: &[Vec<u8>]) -> bool {
        let files = files(&self.directory(node));
        let holds = |secret: &Vec<u8>, bytes: &[u8]| {
            bytes.windows(secret.len()).any(|it| it[0] == secret[0] && it == secret)
        };
        secrets.iter().any(|secret| files.iter().any(|(_, bytes)| holds(secret, bytes)))
    }
}

fn files(path: &Path) -> Vec<(String, Vec<u8>)> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flatten().flat_map(|entry| files(&entry.path())).collect(),
        Err(_) => vec![(path.display().to_string(), fs::read(path).unwrap_or_default())],
    }
}

fn changes_under_load(order: Order) {
    let (mut fleet, rng) = (Fleet::new(7, None), &mut ChaCha8Rng::seed_from_u64(order as u64));
    let mut members: Vec<_> = (1..=7).map(|node| fleet.init(node, None)).collect();
    let (schedule, identity) = (fleet::schedule(), Identity::generate(&mut system_rng()));
    let mut charter = Charter::new(members[..4].into(), schedule, order).unwrap();
    charter.admit(identity.public_key()).unwrap();
    (1..=4).for_each(|node| fleet.node(node).found(&charter).unwrap());

    // The last founder comes when it is all over, and then is needed.
    (1..=3).for_each(|node| fleet.start(node));
    fleet.await_word(1, "waits for members 4");
    fleet.await_votes(&[1, 2, 3], 0);
    fleet.start(4);
    fleet.await_votes(&[4], 0);
    let first = fleet.node(4).committee().unwrap();
    assert_eq!(first, fleet.node(1).committee().unwrap());
    let secrets = fleet.secrets(1);
    assert!(fleet.holds_any(1, &secrets));

    let client =
        LogClient::new(first.clone(), identity.clone()).with_timeout(Duration::from_secs(5));
    let early = client.prepare(b"executed in the first epoch", Sealing::Sealed).unwrap();
    let late = client.prepare(b"sealed in the first epoch", Sealing::Sealed).unwrap();
    let early_reply = client.send(std::slice::from_ref(&early)).remove(0).unwrap();
    let (acknowledged, stop) = (Mutex::new(Vec::new()), AtomicBool::new(false));
    thread::scope(|scope| {
        let _stop = Stop(&stop);
        scope.spawn(|| assert_eq!(load(0, &client, &acknowledged, &stop), 0));
        let progress = || await_progress(&acknowledged);

        // Two approvals are not enough. Then too few newcomers are up for seven to confirm.
        let proposal = fleet.propose(&[], &members[4..], &[1, 2]);
        fleet.await_word(3, "2 of 3 approvals; waits for members 3, 4");
        fleet.node(4).approve(&proposal).unwrap();
        fleet.await_word(3, "cards; waits for proposed members 5, 6, 7");
        progress();
        for node in 5..=7 {
            fleet.node(node).follow(&first).unwrap();
            fleet.start(node);
        }
        fleet.harass(&[1, 2, 3, 4, 5, 6, 7], rng);
        fleet.await_votes(&[1, 2, 3, 4, 5, 6, 7], 1);
        progress();
        assert_eq!(client.send(&[early]).remove(0).unwrap(), early_reply);
        client.send(&[late]).remove(0).unwrap();

        // Member 7 sleeps through this change, and member 1 loses its journal.
        let leavers_secrets = fleet.secrets(2);
        fleet.kill(&[7, 1]);
        fs::remove_dir_all(fleet.directory(1).join("journal")).unwrap();
        fleet.start(1);
        eventually("it serves again", || fleet.status(1, "voting") == false);
        fleet.propose(&members[1..4], &[], &[1, 2, 3, 5, 6]);
        fleet.await_votes(&[1], 2);
        // Past a checkpoint, the new epoch's entries would be lost for good with the disks below.
        let load_is_paused = acknowledged.lock().unwrap();
        fleet.await_votes(&[5, 6], 2);
        eventually("member 2 has left", || fleet.status(2, "role") == "outside");
        assert!(!fleet.holds_any(1, &secrets) && !fleet.holds_any(2, &leavers_secrets));
        fleet.kill(&[3, 4]);
        fleet.start(7);
        fleet.await_votes(&[7], 2);

        // Only a member that has left still has the log so far.
        fleet.kill(&[1, 5, 6, 7]);
        for node in [1, 5, 6, 7] {
            fs::remove_file(fleet.directory(node).join("log.redb")).unwrap();
            fleet.start(node);
        }
        eventually("the log is fetched from it", || {
            fleet.reader(1).entries(Some(1)).is_ok_and(|it| !it.is_empty())
        });
        fleet.kill(&[2]);
        drop(load_is_paused);

        // Member 5 loses its whole disk, and a new node takes its place and its address.
        fleet.kill(&[5]);
        fs::remove_dir_all(fleet.directory(5)).unwrap();
        progress();
        let lost = std::mem::replace(&mut members[4], fleet.init(5, None));
        fleet.node(5).follow(&first).unwrap();
        fleet.start(5);
        fleet.propose(&[lost], &members[4..5], &[1, 6, 7]);
        fleet.harass(&[1, 5, 6, 7], rng);
        fleet.await_votes(&[1, 5, 6, 7], 3);
        fleet.kill(&[6]);
        progress();
    });

    let acknowledged = acknowledged.into_inner().unwrap();
    let stale = LogClient::new(first.clone(), identity).with_timeout(Duration::from_secs(60));
    let last =
        stale.submit_with(|| Ok(stale.prepare(b"last", Sealing::Plain)?.certified())).unwrap();
    assert_eq!(last.certificate.unwrap().verify(&first).unwrap().position, last.position);
    assert_eq!((stale.committee().epoch(), stale.committee().chain()), (3, first.chain()));
    let logs = fleet.equal_logs(&[1, 5, 7], last.position);
    assert_eq!(check(&logs, &acknowledged), Ok(()));
    let (beacon, now) =
        (BeaconClient::new(&fleet.url(5)).unwrap(), SystemTime::UNIX_EPOCH.elapsed().unwrap());
    for round in 1..=schedule.round_at(now.as_secs()) {
        eventually("the newcomer has every round", || {
            beacon.round(first.chain(), Some(round)).is_ok()
        });
    }
    let said = (1..=7).map(|node| fleet.said(node)).collect::<String>();
    assert!(
        !said.contains("misbehaved") && !said.contains("bad values") && !said.contains("\nerror:"),
        "{said}"
    );
    println!("{order}: {} requests over four epochs", acknowledged.len());
}

#[test]
fn the_asynchronous_orderer_changes_members() {
    changes_under_load(Order::Async);
}

#[test]
fn pbft_changes_members() {
    changes_under_load(Order::Pbft);
}

#[test]
fn the_hybrid_changes_members() {
    changes_under_load(Order::Hybrid);
}
