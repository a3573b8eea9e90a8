//! Someone has copied a member's disk, and runs the copy at the member's address.

use std::{fs, process::Command};

use quorate::prelude::system_rng;
use quorate_node::Committee;

use crate::{fleet::Fleet, *};

impl Fleet {
    fn copy_disk(&self, from: &str, to: &str) {
        let mut copy = Command::new("cp");
        assert!(
            copy.args(["-a", from, to]).current_dir(self.root.path()).status().unwrap().success()
        );
    }

    /// Node 4 starts on the disk with this name, and its own takes that name.
    fn swap_disks(&mut self, name: &str) {
        self.kill(&[4]);
        for (from, to) in [("4", "aside"), (name, "4"), ("aside", name)] {
            fs::rename(self.root.path().join(from), self.root.path().join(to)).unwrap();
        }
        self.start(4);
    }

    fn await_alarm(&self, node: usize, words: &str) {
        eventually(words, || self.status(node, "alarms").to_string().contains(words));
        let (code, said) = self.program(&format!("node status --dir {node}"));
        assert!(code == 1 && said.contains(words), "{said}");
    }

    fn await_no_shares(&self, epoch: u32) {
        eventually("node 4 has no shares", || {
            self.status(4, "epoch") == epoch && self.status(4, "role") == "without shares"
        });
    }
}

#[test]
fn a_copy_of_a_disk_gets_nothing_unseen_and_its_member_is_restored() {
    let mut fleet = Fleet::new(4, None);
    let members = (1..=4).map(|node| fleet.init(node, None)).collect();
    let (committee, shares) =
        Committee::deal(members, fleet::schedule(), Order::Pbft, &mut system_rng()).unwrap();
    (1..=4).for_each(|node| fleet.node(node).join(&committee, &shares[node - 1]).unwrap());
    fleet.copy_disk("4", "first");
    (1..=4).for_each(|node| fleet.start(node));
    fleet.propose(&[], &[], &[1, 2, 3]);
    fleet.await_votes(&[1, 2, 3, 4], 1);

    // With the member away, a copy from before that refresh gets nothing of the next.
    fleet.swap_disks("first");
    fleet.await_no_shares(1);
    fleet.await_alarm(4, "a card that this node has no key for");
    fleet.propose(&[], &[], &[1, 2, 3]);
    fleet.await_no_shares(2);

    // A copy of the member's disk gets that one's shares by asking, and then the member asks too.
    fleet.copy_disk("first", "second");
    fleet.swap_disks("first");
    fleet.await_votes(&[1, 2, 3, 4], 2);
    assert!((1..=4).all(|node| fleet.status(node, "alarms") == serde_json::json!([])));
    fleet.swap_disks("second");
    fleet.await_no_shares(2);
    fleet.await_alarm(1, "two different nodes have asked for the shares of member 4");

    let (_, card) = fleet.program("node restore --dir 4 --json");
    let (code, listing) =
        fleet.program("group propose --group 1/group.json --restore 4/member.json --out restore");
    let fingerprint = fleet.node(4).member().unwrap().fingerprint();
    assert!(
        code == 0 && card.contains(&fingerprint) && listing.contains(&fingerprint),
        "{listing}"
    );
    for node in 1..=3 {
        let (code, said) = fleet.program(&format!("node approve --dir {node} restore"));
        assert!(code == 1 && said.contains("give it with --restore"), "{said}");
        assert_eq!(
            fleet.program(&format!("node approve --dir {node} --restore {fingerprint} restore")).0,
            0
        );
    }
    fleet.await_votes(&[1, 2, 3, 4], 3);
    assert_ne!(fleet.node(4).restore().unwrap().fingerprint(), fingerprint);
    fleet.swap_disks("second");
    fleet.await_no_shares(3);
}
