//! A committee that the released program formed is upgraded one node at a time, under load.
//!
//! `evidence/upgrade.sh` builds that program, and names it in `QUORATE_RELEASE`.

use std::{
    fs,
    path::PathBuf,
    process::{Command, Stdio},
    time::SystemTime,
};

use quorate_node::{BeaconClient, Chain, load_identity};

use crate::{fleet::Fleet, *};

const NODES: [usize; 4] = [1, 2, 3, 4];
/// A round is on time if a reader has it before the next is due.
const PERIOD: Duration = Duration::from_secs(2);
const CLIENT: &str = "--group group.json --client old.json";

/// The released program, run in the fleet's directory.
struct Release(PathBuf, PathBuf);

impl Release {
    #[track_caller]
    fn run(&self, line: &str) -> String {
        let mut command = Command::new(&self.0);
        command.args(line.split(' ')).current_dir(&self.1).stdin(Stdio::null());
        let output = command.output().unwrap();
        assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap().trim().into()
    }

    fn found(&self, fleet: &mut Fleet, order: Order) {
        for (node, address) in NODES.iter().zip(&fleet.addresses) {
            self.run(&format!("node init --dir {node} --address {address} --http {address}"));
        }
        let [old, new] = ["old", "new"].map(|it| self.run(&format!("client init --out {it}.json")));
        let members = NODES.map(|node| format!("{node}/member.json")).join(" ");
        let settings = format!("--period {} --order {order}", PERIOD.as_secs());
        self.run(&format!(
            "group create --dkg {settings} --admit {old} --admit {new} --out formed {members}"
        ));
        for node in NODES {
            self.run(&format!("node join --dir {node} --group formed/charter.json"));
            fleet.start_program(node, &self.0);
        }
        fleet.await_votes(&NODES, 0);
        fs::copy(self.1.join("1/group.json"), self.1.join("group.json")).unwrap();
    }

    fn refresh(&self, name: &str) {
        self.run(&format!("group propose --group 4/group.json --out {name}"));
        for approver in NODES {
            self.run(&format!("node approve --dir {approver} {name}"));
        }
    }

    fn load(&self, acknowledged: &Mutex<Acknowledged>, stop: &AtomicBool) {
        for number in (0..).take_while(|_| !stop.load(Ordering::Relaxed)) {
            let (payload, sealed) = (format!("old/{number}"), ["", " --sealed"][number % 2]);
            fs::write(self.1.join("payload"), &payload).unwrap();
            let position = self.run(&format!("log submit {CLIENT} --in payload{sealed}"));
            acknowledged.lock().unwrap().push((payload.into(), position.parse().unwrap()));
        }
    }

    /// Each of its commands that reads or writes still works on the upgraded nodes.
    fn use_as_client(&self, url: &str, log: &[LogEntry]) {
        assert_eq!(self.run(&format!("log show --url {url}")).lines().count(), log.len());
        fs::write(self.1.join("list"), "ash\nbeech\ncedar\n").unwrap();
        let winner = self.run(&format!("draw {CLIENT} --id a --pick 1 --from list --out receipt"));
        assert!(self.run("receipt verify --group group.json receipt").contains(&winner));
        self.run(&format!("log submit {CLIENT} --in list --certificate certificate"));
        self.run("receipt verify --group group.json certificate");
        self.run(&format!("beacon get --url {url}"));
        self.run(&format!("node status --url {url}"));
        self.run("group update --group group.json");
    }
}

/// For each round from the next on, how long after it was due a reader had it, verified.
fn watch_rounds(urls: &[String], chain: &Chain, stop: &AtomicBool) -> Vec<Duration> {
    let now = || SystemTime::UNIX_EPOCH.elapsed().unwrap();
    let connect = |url: &String| BeaconClient::new(url).unwrap().with_timeout(PERIOD / 2);
    let clients: Vec<_> = urls.iter().map(connect).collect();
    let delay = |round| {
        let due = Duration::from_secs(chain.schedule().time_of(round).unwrap());
        sleep(due.saturating_sub(now()));
        eventually("the round comes", || {
            clients.iter().any(|it| it.round(chain, Some(round)).is_ok())
        });
        now() - due
    };
    let rounds = chain.schedule().round_at(now().as_secs()) + 1..;
    rounds.take_while(|_| !stop.load(Ordering::Relaxed)).map(delay).collect()
}

/// The longest delay of a round while `work` is done.
fn worst_delay(fleet: &mut Fleet, work: impl FnOnce(&mut Fleet)) -> Duration {
    let (urls, stop) = (NODES.map(|node| fleet.url(node)), AtomicBool::new(false));
    let chain = fleet.node(1).committee().unwrap().chain().clone();
    thread::scope(|scope| {
        let (watcher, stop) = (scope.spawn(|| watch_rounds(&urls, &chain, &stop)), Stop(&stop));
        work(fleet);
        drop(stop);
        watcher.join().unwrap().into_iter().max().unwrap()
    })
}

fn upgrades(order: Order) {
    let (_turn, mut fleet) = (take_turn(), Fleet::new(NODES.len(), None));
    let release =
        Release(std::env::var("QUORATE_RELEASE").unwrap().into(), fleet.root.path().into());
    release.found(&mut fleet, order);
    let identity = load_identity(release.1.join("new.json")).unwrap();
    let client = LogClient::new(fleet.node(1).committee().unwrap(), identity);

    let (of_old, of_new, stop) = (Mutex::default(), Mutex::default(), AtomicBool::new(false));
    let progress = || [&of_old, &of_new].into_iter().for_each(await_progress);
    let delay = worst_delay(&mut fleet, |fleet| {
        thread::scope(|scope| {
            let _stop = Stop(&stop);
            scope.spawn(|| release.load(&of_old, &stop));
            scope.spawn(|| assert_eq!(load(0, &client, &of_new, &stop), 0));
            let mut coins = Vec::new();
            for node in NODES {
                // While it is down, every quorum needs all the others, of both versions.
                progress();
                fleet.kill(&[node]);
                sleep(2 * PERIOD);
                progress();
                fleet.start(node);
                if node == 2 {
                    release.refresh("mixed");
                }
                fleet.await_votes(&NODES, (node >= 2).into());
                let position = fleet.status(node % 4 + 1, "position").as_u64();
                eventually("it has caught up", || {
                    fleet.status(node, "position").as_u64() >= position
                });
                // It takes two that are upgraded, and the others must still keep the same state.
                if node >= 2 {
                    coins.push(client.coin("mixed").unwrap());
                }
            }
            progress();

            let keys_rotate = |node| {
                fs::read_to_string(fleet.directory(node).join("keys.json"))
                    .unwrap()
                    .contains("keys_rotate")
            };
            assert!(!NODES.into_iter().any(keys_rotate));
            release.refresh("upgraded");
            fleet.await_votes(&NODES, 2);
            assert!(NODES.into_iter().all(keys_rotate));
            assert_eq!(coins, vec![client.coin("mixed").unwrap(); 3]);
            progress();
        });
    });
    assert!(delay < PERIOD, "a round came {delay:?} after it was due");

    let [of_old, of_new] = [of_old, of_new].map(|it| it.into_inner().unwrap());
    let acknowledged = [&of_old[..], &of_new].concat();
    let logs = fleet.equal_logs(&NODES, last_position(&acknowledged));
    assert_eq!(check(&logs, &acknowledged), Ok(()));
    let is_coin = |entry: &&LogEntry| entry.kind == quorate_node::EntryKind::Coin;
    assert_eq!(logs[0].iter().filter(is_coin).count(), 4);
    release.use_as_client(&fleet.url(1), &logs[0]);
    let said = NODES.map(|node| fleet.said(node)).concat();
    assert!(!said.contains("misbehaved") && !said.contains("alarm"), "{said}");
    println!(
        "{order}: {} requests of the old client and {} of the new; the latest round took {delay:.0?}",
        of_old.len(),
        of_new.len()
    );

    // Two at a time is one too many, and the watch must notice.
    let careless = worst_delay(&mut fleet, |fleet| {
        fleet.kill(&[1, 2]);
        sleep(2 * PERIOD);
        [1, 2].into_iter().for_each(|node| fleet.start(node));
    });
    assert!(careless > PERIOD);
}

#[test]
#[ignore = "needs the released program: run evidence/upgrade.sh"]
fn every_orderer_upgrades() {
    Order::ALL.iter().copied().for_each(upgrades);
}
