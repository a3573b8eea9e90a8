//! More than `t` journals are lost, and the operators restart the log.

use std::{fs, num::NonZeroU64};

use quorate_node::Entries;

use crate::{operators::write, *};

const ALL: [usize; 4] = [1, 2, 3, 4];

fn draw(client: &LogClient) -> serde_json::Value {
    let entries = Entries::new(["a", "b", "c"].map(String::from).into()).unwrap();
    let receipt: serde_json::Value =
        serde_json::from_slice(&client.draw("a draw", &entries, 1).unwrap().to_json()).unwrap();
    receipt["randomness"].as_str().unwrap().into()
}

#[test]
fn the_log_goes_on_from_its_longest_copy_and_a_member_that_was_left_out_keeps_its_entries() {
    let (mut cluster, identities) = Cluster::form(Order::Async, 1, None);
    ALL.into_iter().for_each(|node| cluster.start(node));
    let client = cluster.client(&identities[0]);
    let (receipt, early) = (draw(&client), client.prepare("early", Sealing::Sealed).unwrap());
    client.send(std::slice::from_ref(&early)).remove(0).unwrap();
    let (code, said) =
        cluster.program("group propose --group 1/group.json --restart --out proposal");
    assert!(code == 1 && said.contains("the log is running"), "{said}");

    // Three nodes go back to snapshots of their disks.
    cluster.equal_logs(&ALL, 2);
    let roll_back = |cluster: &mut Cluster, payload: &str| {
        for node in 1..=3 {
            cluster.stop(node);
            fs::copy(
                cluster.directory(node).join("log.redb"),
                cluster.directory(node).join("snapshot"),
            )
            .unwrap();
            cluster.start(node);
        }
        let log = cluster.equal_logs(&ALL, write(&client, payload).unwrap()).remove(0);
        ALL.into_iter().for_each(|node| cluster.stop(node));
        for node in 1..=3 {
            cluster.lose_journal(node);
            fs::rename(
                cluster.directory(node).join("snapshot"),
                cluster.directory(node).join("log.redb"),
            )
            .unwrap();
            cluster.start(node);
        }
        cluster.await_problem(1, "log", "have lost their journals");
        log
    };
    let log = roll_back(&mut cluster, "held by one");
    let (code, said) =
        cluster.program("group propose --group 1/group.json --restart --out proposal");
    assert!(code == 1 && said.contains("--without 4"), "{said}");
    cluster.start(4);
    eventually("it answers", || cluster.status(4, "role") == "member");
    assert!(
        cluster
            .carry_out("--restart ", &[1, 2])
            .contains("entries 3 to 3 rest on the word of members 4")
    );
    cluster.await_word(3, "2 of 3 approvals");
    cluster.ok("node approve --dir 3 proposal");
    cluster.await_votes(&ALL, 1);
    assert_eq!(cluster.equal_logs(&ALL, 3)[0], log);
    assert!(matches!(client.send(&[early]).remove(0), Err(NodeError::Forgotten)));
    assert_eq!(draw(&client), receipt);

    // This time the operators do without member 4.
    cluster.equal_logs(&ALL, 4);
    let log = roll_back(&mut cluster, "given up");
    cluster.carry_out("--restart --without 4 --order pbft ", &[1, 2, 3]);
    cluster.start(4);
    cluster.await_problem(4, "storage", "dropped-entries.jsonl");
    cluster.await_votes(&ALL, 2);
    assert_eq!(write(&client, "in its place").unwrap(), 5);
    let logs = cluster.equal_logs(&ALL, 5);
    assert!(
        logs.iter().all(|it| *it == logs[0]) && logs[0][..4] == log[..4] && logs[0][4] != log[4]
    );
    let dropped = fs::read_to_string(cluster.directory(4).join("dropped-entries.jsonl")).unwrap();
    assert!(dropped.contains(&quorate::group::hex::encode(b"given up")));
    assert!(ALL.iter().all(|&node| !cluster.said(node).contains("misbehaved")));
}

#[test]
fn with_every_journal_lost_one_pruned_log_is_enough() {
    let (mut cluster, identities) = Cluster::form(Order::Hybrid, 1, NonZeroU64::new(2));
    ALL.into_iter().for_each(|node| cluster.start(node));
    let client = cluster.client(&identities[0]);
    let position = (0..8).map(|number| write(&client, &number.to_string()).unwrap()).max().unwrap();
    eventually("the log is pruned", || {
        cluster.get(4, "/log/entries?from=5").contains(" 410 ")
            && cluster.status(4, "position") == position
    });
    sleep(Duration::from_secs(1));

    cluster.kill(&ALL);
    ALL.into_iter().for_each(|node| cluster.lose_journal(node));
    (1..=3).for_each(|node| fs::remove_file(cluster.directory(node).join("log.redb")).unwrap());
    ALL.into_iter().for_each(|node| cluster.start(node));
    cluster.await_problem(4, "log", "have lost their journals");
    eventually("all answer", || ALL.iter().all(|&node| cluster.status(node, "role") == "member"));
    cluster.carry_out("--restart ", &[1, 2, 3]);
    cluster.await_word(1, "--trust-state");

    // A journal that is lost in a restart has no vote in it again.
    cluster.kill(&[2]);
    cluster.lose_journal(2);
    cluster.start(2);
    eventually("it is back in the restart", || {
        cluster.status(2, "problems").to_string().contains("being restarted")
    });
    assert!(cluster.status(2, "problems").to_string().contains("has lost its journal"));

    assert!(cluster.carry_out("--restart --trust-state ", &[]).contains("the whole state rests"));
    let (code, said) = cluster.program("node approve --dir 1 proposal");
    assert!(code == 1 && said.contains("approve it with --trust-state"), "{said}");
    for node in 1..=3 {
        cluster.ok(&format!("node approve --dir {node} --trust-state proposal"));
    }
    cluster.await_votes(&ALL, 1);
    assert_eq!(write(&client, "next").unwrap(), position + 1);
}
