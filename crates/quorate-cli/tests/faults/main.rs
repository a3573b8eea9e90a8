//! Real processes under load, while they are killed, paused, cut off and lied to.
//!
//! `QUORATE_KILLS` sets how many times nodes are killed. `evidence/faults.sh` runs this in network
//! namespaces, which adds partitions.
#![cfg(unix)]

mod changes;
mod cluster;
mod disasters;
mod fleet;
mod forger;
mod memory;
mod mistakes;
mod operators;
mod restarts;
mod theft;
mod upgrade;

use std::{
    collections::BTreeSet,
    sync::{
        Mutex,
        atomic::{AtomicBool, Ordering},
    },
    thread::{self, sleep},
    time::{Duration, Instant},
};

use cluster::{Cluster, HONEST, LIAR, TWIN};
use disasters::Disaster;
use quorate_node::{LogClient, LogEntry, NodeError, Order, Sealing};
use rand::{RngExt, SeedableRng};

/// For the tests that measure, and so must not run together.
static TURN: Mutex<()> = Mutex::new(());

fn take_turn() -> impl Drop {
    TURN.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}

/// How many requests a client has under way.
const CALL: usize = 8;

/// Each acknowledged payload, with the position that the client was told.
type Acknowledged = Vec<(Vec<u8>, u64)>;

#[track_caller]
fn eventually(what: &str, mut condition: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(90);
    while !condition() {
        assert!(Instant::now() < deadline, "timed out waiting until {what}");
        sleep(Duration::from_millis(50));
    }
}

#[track_caller]
fn await_progress(acknowledged: &Mutex<Acknowledged>) {
    let before = acknowledged.lock().unwrap().len();
    eventually("requests are ordered", || acknowledged.lock().unwrap().len() > before);
}

fn last_position(acknowledged: &Acknowledged) -> u64 {
    acknowledged.iter().map(|(_, position)| *position).max().unwrap()
}

/// Gives the number of requests whose replies were lost, which only a restart of the log may do.
fn load(
    name: usize,
    client: &LogClient,
    acknowledged: &Mutex<Acknowledged>,
    stop: &AtomicBool,
) -> usize {
    let mut forgotten = 0;
    for call in (0..).take_while(|_| !stop.load(Ordering::Relaxed)) {
        let payloads: Vec<Vec<u8>> =
            (0..CALL).map(|item| format!("{name}/{call}/{item}").into()).collect();
        let prepare = |(item, payload): (usize, &Vec<u8>)| {
            client.prepare(payload, if item == 0 { Sealing::Sealed } else { Sealing::Plain })
        };
        let Ok(submissions) =
            payloads.iter().enumerate().map(prepare).collect::<Result<Vec<_>, _>>()
        else {
            continue;
        };
        let began = Instant::now();
        while !stop.load(Ordering::Relaxed) {
            let replies = client.send(&submissions);
            if replies.iter().any(|reply| matches!(reply, Err(NodeError::Unconfirmed { .. }))) {
                continue;
            }
            for (payload, reply) in payloads.into_iter().zip(replies) {
                match reply {
                    Err(NodeError::Forgotten) => forgotten += 1,
                    reply => acknowledged.lock().unwrap().push((payload, reply.unwrap().position)),
                }
            }
            break;
        }
        // Or the load would take all of a small machine from the changes and the recoveries.
        sleep((2 * began.elapsed()).min(Duration::from_millis(400)));
    }
    forgotten
}

/// Every acknowledged request is in every log, once, at the position that its client was told.
fn check(logs: &[Vec<LogEntry>], acknowledged: &Acknowledged) -> Result<(), &'static str> {
    let log = &logs[0];
    let is_at = |(payload, position): &(Vec<u8>, u64)| {
        log.get(*position as usize - 1).and_then(|entry| entry.payload.as_ref()) == Some(payload)
    };
    // Asking for a coin again is a request of its own.
    let requests = || log.iter().filter(|entry| entry.kind != quorate_node::EntryKind::Coin);
    let rules = [
        (logs.iter().all(|other| other == log), "the logs differ"),
        (
            requests().map(|entry| &entry.payload).collect::<BTreeSet<_>>().len()
                == requests().count(),
            "a request is repeated",
        ),
        (acknowledged.iter().all(is_at), "an acknowledged request is lost or moved"),
    ];
    rules.into_iter().find(|(holds, _)| !holds).map_or(Ok(()), |(_, broken)| Err(broken))
}

/// Stops the load even if the test fails.
struct Stop<'a>(&'a AtomicBool);

impl Drop for Stop<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

fn survives(order: Order) {
    let wanted = std::env::var("QUORATE_KILLS").map_or(6, |kills| kills.parse().unwrap());
    let (mut cluster, clients) = Cluster::with_liar(order, 3);
    let (acknowledged, stop) = (Mutex::new(Vec::new()), AtomicBool::new(false));
    let rng = &mut rand_chacha::ChaCha8Rng::seed_from_u64(order as u64);
    let (mut kills, mut events) = (0, [0; 8]);
    let mut disasters = [0; 3];
    let forgotten: usize = thread::scope(|scope| {
        let (acknowledged, stop) = (&acknowledged, Stop(&stop));
        let spawn = |(name, client)| {
            let stop = stop.0;
            scope.spawn(move || load(name, client, acknowledged, stop))
        };
        let loads: Vec<_> = clients.iter().enumerate().map(spawn).collect();
        // Each kind of trouble comes once, and then at random, with a disaster now and then.
        for turn in 0.. {
            await_progress(acknowledged);
            if turn >= events.len() && kills >= wanted {
                break;
            }
            let kind = if turn < events.len() {
                turn
            } else {
                [0, 0, 0, 1, 1, 2, 2, 3, 4, 5, 6, 7, 7, 7][rng.random_range(0..14)]
            };
            let (node, a_while) =
                (HONEST[rng.random_range(0..3)], Duration::from_millis(rng.random_range(0..800)));
            sleep(a_while / 4);
            if turn >= events.len() && rng.random_ratio(1, 25) {
                let kind = (disasters.iter().sum::<usize>() + order as usize) % 3;
                let disaster =
                    [Disaster::TwoJournalsLost, Disaster::OneJournalLost, Disaster::Refresh][kind];
                println!("{order}: {kills} kills so far; {disaster:?}");
                kills += cluster.live_through(disaster, node);
                disasters[kind] += 1;
                continue;
            }
            let victims: &[usize] = match kind {
                0 => &[node],
                1 => &[node, node % 3 + 1],
                2 => &[1, 2, 3, LIAR, TWIN],
                3 => {
                    cluster.pause(node, a_while * 4);
                    &[]
                }
                4 => {
                    cluster.give_the_liar_amnesia();
                    &[]
                }
                7 => {
                    kills += cluster.make_a_mistake(node, rng);
                    &[]
                }
                _ if !cluster.has_namespaces() => continue,
                _ => {
                    cluster.partition(
                        if kind == 5 { vec![node] } else { vec![node, LIAR] },
                        a_while * 10,
                    );
                    &[]
                }
            };
            cluster.kill(victims);
            sleep(a_while);
            victims.iter().for_each(|&victim| cluster.start(victim));
            kills += victims.iter().filter(|victim| HONEST.contains(victim)).count();
            events[kind] += 1;
        }
        drop(stop);
        loads.into_iter().map(|load| load.join().unwrap()).sum()
    });
    let [restarts, journals, refreshes] = disasters;
    assert!(forgotten <= restarts * clients.len() * CALL, "{forgotten} replies are lost");
    assert_eq!(cluster.foreign_files(&HONEST), "");

    let acknowledged = acknowledged.into_inner().unwrap();
    let logs = cluster.equal_logs(&HONEST, last_position(&acknowledged));
    assert_eq!(check(&logs, &acknowledged), Ok(()));
    let blamed = cluster.blamed();
    assert!(blamed.iter().all(|&member| member == LIAR), "honest members were blamed: {blamed:?}");
    let [_, _, total, pauses, amnesias, alone, halves, mistakes] = events;
    println!(
        "{order}: {} requests; {kills} kills of honest nodes, {total} times all at once; {pauses} pauses; {mistakes} mistakes; {refreshes} refreshes, {journals} lost journals and {restarts} restarts of the log; {} partitions; the liar forgot {amnesias} times, and was caught: {}",
        acknowledged.len(),
        alone + halves,
        !blamed.is_empty()
    );

    let mut broken = logs.clone();
    broken[1].swap(0, 1);
    assert_eq!(check(&broken, &acknowledged), Err("the logs differ"));
    assert_eq!(
        check(&broken[1..2], &vec![(logs[0][0].payload.clone().unwrap(), 1)]),
        Err("an acknowledged request is lost or moved")
    );
    broken[0].push(logs[0][0].clone());
    assert_eq!(check(&broken[..1], &acknowledged), Err("a request is repeated"));
}

#[test]
fn the_asynchronous_orderer_survives() {
    survives(Order::Async);
}

#[test]
fn pbft_survives() {
    survives(Order::Pbft);
}

#[test]
fn the_hybrid_survives() {
    survives(Order::Hybrid);
}
