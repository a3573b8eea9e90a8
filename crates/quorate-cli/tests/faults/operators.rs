//! Each kind of an operator's mistake by itself.

use std::{
    fs,
    net::TcpListener,
    process::{Command, Stdio},
};

use quorate::prelude::system_rng;
use quorate_node::{BeaconClient, Charter, Identity, Index, Schedule};

use crate::{fleet::Fleet, *};

const ALL: [usize; 4] = [1, 2, 3, 4];

fn running(order: Order) -> (Cluster, LogClient) {
    let (mut cluster, identities) = Cluster::form(order, 1, None);
    ALL.into_iter().for_each(|node| cluster.start(node));
    let client = cluster.client(&identities[0]);
    (cluster, client)
}

pub fn write(client: &LogClient, payload: &str) -> Result<u64, NodeError> {
    client.submit(payload).map(|reply| reply.position)
}

#[test]
fn clients_are_admitted_by_vote_and_differing_files_stall_nothing() {
    let (mut cluster, identities) = Cluster::form(Order::Async, 1, None);
    let newcomer = Identity::generate(&mut system_rng());
    let (first, second) = (cluster.client(&identities[0]), cluster.client(&newcomer));
    let vote = |cluster: &Cluster, verb: &str, nodes: &[usize]| {
        for node in nodes {
            cluster
                .ok(&format!("group {verb} --group {node}/group.json {}", newcomer.public_key()));
        }
    };
    let backup = fs::read(cluster.directory(4).join("group.json")).unwrap();
    vote(&cluster, "admit", &[1, 2]);
    ALL.into_iter().for_each(|node| cluster.start(node));
    assert_eq!(write(&first, "first").unwrap(), 1);
    assert!(
        write(&cluster.client(&newcomer).with_timeout(Duration::from_secs(3)), "two votes")
            .is_err()
    );
    assert!(cluster.ok("node status --dir 3").contains("members [1,2] vote to admit"));

    vote(&cluster, "admit", &[3]);
    let early = second.prepare("three votes", Sealing::Sealed).unwrap();
    assert_eq!(second.send(std::slice::from_ref(&early)).remove(0).unwrap().position, 2);

    // A node with a file from before is needed, and the list outlasts the epoch.
    cluster.kill(&[1, 4]);
    fs::write(cluster.directory(4).join("group.json"), backup).unwrap();
    cluster.start(4);
    assert_eq!(write(&second, "from a backup").unwrap(), 3);
    eventually("its file follows", || cluster.node(4).committee().unwrap().clients().len() == 2);
    cluster.start(1);
    vote(&cluster, "revoke", &[1, 2]);
    cluster.carry_out("", &[1, 2, 3]);
    cluster.await_votes(&ALL, 1);
    assert_eq!(write(&second, "two votes against").unwrap(), 4);

    vote(&cluster, "revoke", &[4]);
    eventually("it is out", || ALL.iter().all(|&node| cluster.status(node, "clients") == 1));
    assert!(matches!(write(&second, "three votes against"), Err(NodeError::NotAdmitted)));
    assert_eq!(second.send(&[early]).remove(0).unwrap().position, 2);
    assert_eq!(write(&first, "last").unwrap(), 5);
    vote(&cluster, "revoke", &[3]);
    assert!(ALL.iter().all(|&node| !cluster.said(node).contains("misbehaved")));
}

#[test]
fn a_corrected_charter_is_founded_and_changed_with_no_url_that_answers() {
    let mut fleet = Fleet::new(5, None);
    // It takes connections, and never answers.
    let void = TcpListener::bind("127.0.0.1:0").unwrap();
    let init = |node: usize| {
        let (address, url) =
            (&fleet.addresses[node - 1], format!("http://{}/{node}", void.local_addr().unwrap()));
        fleet.ok(&format!(
            "node init --dir {node} --address {address} --http {address} --url http://wrong"
        ));
        let member = fleet.directory(node).join("member.json");
        fs::write(&member, fs::read_to_string(&member).unwrap().replace("http://wrong", &url))
            .unwrap();
        fleet.node(node).member().unwrap()
    };
    let members: Vec<_> = (1..=5).map(init).collect();
    let charter = |period| {
        let schedule = Schedule::new(fleet::schedule().genesis_time(), period).unwrap();
        Charter::new(members[..4].into(), schedule, Order::Pbft).unwrap()
    };
    let (wrong, right) = (charter(300), charter(3));
    (1..=3).for_each(|node| fleet.node(node).found(&wrong).unwrap());
    (1..=3).for_each(|node| fleet.start(node));
    fleet.await_word(1, "cards; waits for members 4");

    // One operator stops its node, one deletes the charter too, and one does neither.
    fleet.kill(&[1, 2]);
    fs::remove_file(fleet.directory(2).join("charter.json")).unwrap();
    ALL.into_iter().for_each(|node| fleet.node(node).found(&right).unwrap());
    [1, 2, 4].into_iter().for_each(|node| fleet.start(node));
    fleet.await_votes(&ALL, 0);
    assert_eq!(fleet.node(3).committee().unwrap().chain().schedule().period(), 3);
    let (code, said) = fleet.program("node doctor --dir 1");
    assert!(code == 1 && said.contains("clients cannot reach it"), "{said}");

    // A newcomer joins, a member sleeps through it, and the orderer changes.
    fleet.ok("node join --dir 5 --group 1/group.json");
    fleet.start(5);
    fleet.kill(&[4]);
    fleet.carry_out("--add 5/member.json --order hybrid ", &[1, 2, 3]);
    fleet.await_votes(&[1, 2, 3, 5], 1);
    fleet.start(4);
    fleet.await_votes(&[4], 1);
    assert!(
        (1..=5).all(|node| fleet.status(node, "order") == "hybrid"
            && !fleet.said(node).contains("misbehaved"))
    );
}

#[test]
fn a_stalled_log_a_stalled_change_and_a_wrong_clock_show() {
    let (mut cluster, client) = running(Order::Pbft);
    assert_eq!(write(&client, "first").unwrap(), 1);
    cluster.await_health(&ALL);
    let (rules, metrics) =
        (include_str!("../../../../docs/alerts.yml"), cluster.get(1, "/metrics"));
    let words = rules.split(|c: char| !c.is_alphanumeric() && c != '_');
    let names: Vec<_> = words.filter(|word| word.starts_with("quorate_")).collect();
    assert!(names.len() > 5 && names.iter().all(|name| metrics.contains(&format!("\n{name}"))));
    assert!(!cluster.ok("node doctor --dir 1").contains("warning"));

    // Its newcomers never come.
    let absent = |name: &str, port| {
        cluster.ok(&format!(
            "node init --dir {name} --address 127.0.0.1:{port} --url http://127.0.0.1:{port}"
        ))
    };
    absent("a", 1);
    absent("b", 2);
    cluster.carry_out("--add a/member.json --add b/member.json ", &[1, 2, 3]);

    if cfg!(target_os = "linux") {
        cluster.kill(&[4]);
        cluster.start_with_clock(4, -600);
        cluster.await_problem(4, "clock", "s behind");
        eventually("the others are asked", || {
            cluster.status(4, "problems").to_string().contains("600 s behind those of 3")
        });
        assert!(cluster.get(4, "/health").contains(" 503 "));
        let next = cluster
            .get(4, &format!("/public/{}", cluster.status(1, "current").as_u64().unwrap() + 1));
        assert!(next.contains(" 503 ") && next.contains("no-cache"), "{next}");
        assert!(cluster.ok("node doctor --dir 1").contains("member 4's is 600 s behind"));
    }
    eventually("the change waits", || cluster.status(1, "change").to_string().contains("5, 6"));

    cluster.kill(&[3, 4]);
    cluster.await_problem(1, "log", "stalled: there is no link to members 3, 4");
    cluster.await_problem(1, "beacon", "rounds behind");
    cluster.await_problem(1, "change", "the change has stalled");
}

#[test]
fn damage_is_never_served_and_is_mended_from_the_peers() {
    let (mut cluster, client) = running(Order::Hybrid);
    let position =
        ["a payload to damage", "the last payload"].map(|it| write(&client, it).unwrap())[1];
    let (chain, beacon) =
        (cluster.committee.chain().clone(), BeaconClient::new(&cluster.url(1)).unwrap());
    eventually("there are two rounds", || beacon.round(&chain, Some(2)).is_ok());
    let (round, log) =
        (beacon.round(&chain, Some(1)).unwrap(), cluster.equal_logs(&ALL, position).remove(0));

    // A node that does not vote has only the stored entries.
    ALL.into_iter().for_each(|node| cluster.stop(node));
    cluster.lose_journal(1);
    assert!(
        cluster.flip(1, "store.redb", &round.0.signature) > 0
            && cluster.flip(1, "log.redb", b"a payload to") > 0
    );
    cluster.start(1);
    eventually("it serves", || cluster.status(1, "role") == "member");
    assert!(
        ["/public/1", "/log/entries"].iter().all(|path| cluster.get(1, path).contains(" 503 "))
    );
    cluster.await_problem(1, "storage", "store.redb, log.redb is damaged");

    ["store.redb", "log.redb"].into_iter().for_each(|name| cluster.truncate(2, name));
    [2, 3, 4].into_iter().for_each(|node| cluster.start(node));
    for node in [1, 2] {
        let beacon = BeaconClient::new(&cluster.url(node)).unwrap();
        eventually("the round is back", || {
            beacon.round(&chain, Some(1)).is_ok_and(|it| it == round)
        });
        eventually("the log is back", || cluster.log(node).as_ref() == Some(&log));
        eventually("it is mended", || {
            !cluster.status(node, "problems").to_string().contains("storage")
        });
    }
    assert!(cluster.directory(2).join("log.redb.damaged").exists());
}

#[test]
fn idle_readers_keep_nobody_out_and_a_follower_outlasts_its_node() {
    let (mut cluster, identities) = Cluster::form(Order::Pbft, 1, None);
    ALL.into_iter().for_each(|node| cluster.start(node));
    let client = cluster.client(&identities[0]);
    assert_eq!(write(&client, "first").unwrap(), 1);
    let arguments = ["log", "show", "--follow", "--limit", "3", "--url", &cluster.url(1)];
    let follower = Command::new(env!("CARGO_BIN_EXE_quorate"))
        .args(arguments)
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();

    let (crowd, began) = (cluster.crowd(1), Instant::now());
    assert_eq!(crowd.len(), 940);
    assert!(
        cluster.get(1, "/metrics").contains("quorate_log_position")
            && began.elapsed().as_secs() < 5
    );
    cluster.ok("node status --dir 1");
    // A new writer needs three members, and this one cannot reach the fourth.
    let mut committee = cluster.committee.clone();
    committee
        .relocate(Index::new(4).unwrap(), &cluster.addresses[3], "http://127.0.0.1:1")
        .unwrap();
    let narrow =
        LogClient::new(committee, identities[0].clone()).with_timeout(Duration::from_secs(5));
    assert_eq!(write(&narrow, "second").unwrap(), 2);
    drop(crowd);

    cluster.kill(&[1]);
    assert_eq!(write(&client, "third").unwrap(), 3);
    cluster.start(1);
    let output = follower.wait_with_output().unwrap();
    assert!(
        output.status.success() && output.stdout.iter().filter(|&&it| it == b'\n').count() == 3
    );
    for base in ["v2", "v2/beacons/default"] {
        cluster.ok(&format!("beacon get --url {}/{base} --round 1", cluster.url(2)));
    }
}

#[test]
fn root_leaves_nothing_that_the_nodes_user_cannot_use() {
    let (mut cluster, _) = Cluster::form(Order::Pbft, 0, None);
    if !cluster.give_to_a_service_user(&ALL) {
        return println!("skipped: this takes root, on Linux");
    }
    // As the first release left it.
    cluster.shell("touch 1/journal/epoch-0/proposed-cards 1/lock");
    let (code, said) = cluster.program("node doctor --dir 1");
    assert!(code == 1 && said.contains("belong to another user"), "{said}");

    ALL.into_iter().for_each(|node| cluster.start(node));
    let key = Identity::generate(&mut system_rng()).public_key();
    cluster.ok(&format!("group admit --group 2/group.json {key}"));
    cluster.carry_out("", &[2, 3, 4]);
    cluster.await_votes(&ALL, 1);
    assert_eq!(cluster.foreign_files(&ALL), "1/lock\n");
}
