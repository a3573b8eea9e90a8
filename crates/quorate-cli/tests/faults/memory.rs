//! A node's memory and files over a million requests.

use std::{fs, num::NonZeroU64, thread};

use quorate_node::{LogClient, Order, Sealing};

use crate::cluster::Cluster;

const STAGES: usize = 10;
const CLIENTS: usize = 4;
const CALLS_PER_STAGE: usize = 50;
const PER_CALL: usize = 500;

/// In MiB: the memory that the process holds, its journal, and its log.
fn sizes(cluster: &Cluster) -> [u64; 3] {
    let status = fs::read_to_string(format!("/proc/{}/status", cluster.pid(1))).unwrap();
    let kib = status.lines().find_map(|line| {
        line.strip_prefix("VmRSS:")?.trim().strip_suffix(" kB")?.parse::<u64>().ok()
    });
    let files = fs::read_dir(cluster.directory(1).join("journal/epoch-0/votes")).unwrap();
    let journal = files.filter_map(|file| Some(file.ok()?.metadata().ok()?.len())).sum();
    [
        kib.unwrap() << 10,
        journal,
        fs::metadata(cluster.directory(1).join("log.redb")).unwrap().len(),
    ]
    .map(|bytes| bytes >> 20)
}

#[test]
#[ignore = "takes minutes, and needs Linux and --release"]
fn nothing_grows_over_a_million_requests() {
    let _turn = crate::take_turn();
    for &order in Order::ALL {
        let (mut cluster, identities) = Cluster::form(order, CLIENTS, NonZeroU64::new(50_000));
        (1..=4).for_each(|node| cluster.start(node));
        let clients: Vec<_> = identities
            .into_iter()
            .map(|identity| LogClient::new(cluster.committee.clone(), identity))
            .collect();
        let send = |client: &LogClient| {
            for _ in 0..CALLS_PER_STAGE {
                let batch: Vec<_> = (0..PER_CALL)
                    .map(|_| client.prepare([7; 250], Sealing::Plain).unwrap())
                    .collect();
                client.send(&batch).into_iter().for_each(|reply| drop(reply.unwrap()));
            }
        };
        let stage = |_| {
            thread::scope(|scope| {
                clients.iter().for_each(|client| drop(scope.spawn(|| send(client))))
            });
            sizes(&cluster)
        };
        let samples: Vec<_> = (0..STAGES).map(stage).collect();
        println!(
            "{order}: MiB of memory, journal and log after each 100,000 requests: {samples:?}"
        );
        for which in 0..3 {
            let [early, late] = [&samples[..5], &samples[5..]]
                .map(|half| half.iter().map(|sizes| sizes[which]).max().unwrap());
            assert!(late <= early + early / 4 + 16, "{order}: {samples:?}");
        }
        let first = cluster.reader(1).entries(None).unwrap()[0].position;
        assert!((800_000..=950_001).contains(&first), "{order} keeps the log from {first}");
    }
}
