//! What sets the orderers apart, and their recovery.
#![allow(missing_docs)]

use std::time::Duration;

use quorate_agree::{
    Error, Index, Keys,
    order::{Abc, Config, Hybrid, Orderer, Pbft},
};
use quorate_sim::{Adversary, Builtin, OrderScenario, Report, Settings, Workload, simulate};

type Make<O> = fn(&Keys, Config) -> Result<O, Error>;

fn run<O: Orderer + 'static>(
    make: Make<O>,
    settings: &Settings,
    adjust: impl Fn(&mut Workload),
) -> (Report, OrderScenario<O>) {
    let (report, scenario) = simulate(settings, |run| {
        let mut workload = Workload::seeded(run);
        adjust(&mut workload);
        OrderScenario::new(run, workload, make)
    });
    assert_eq!(report.violation, None, "{settings:?}");
    (report, scenario.unwrap())
}

#[test]
fn when_whoever_leads_is_starved_pbft_stalls_and_the_hybrid_delivers() {
    fn delivered_under_attack<O: Orderer + 'static>(make: Make<O>, seed: u64) -> (usize, usize) {
        let mut settings = Settings::new(4).unwrap();
        (settings.adversary, settings.seed, settings.faulty) =
            (Adversary::LeaderStarving, seed, Some(0));
        let (_, ordering) = run(make, &settings, |_| {});
        (
            ordering.log().filter(|(_, time)| *time < settings.calm_after()).count(),
            ordering.log().count(),
        )
    }
    for seed in 0..4 {
        assert_eq!(delivered_under_attack(Pbft::new, seed).0, 0);
        let (early, all) = delivered_under_attack(Hybrid::new, seed);
        assert!(early == all && all >= 4);
    }
}

#[test]
fn the_fast_lane_takes_a_linear_number_of_messages_per_block() {
    for n in [4, 16] {
        let (report, _) = run(Hybrid::new, &Settings::new(n).unwrap(), |workload| {
            (
                workload.requests,
                workload.config.batch_requests,
                workload.config.checkpoint_interval,
            ) = (30, 1, 64);
        });
        // A proposal and a vote per party and block, and the requests on their way to the leader.
        assert!(report.messages <= 33 * 2 * n as u64 + 30, "{n}: {:?}", report.by_kind);
    }
}

#[test]
fn bytes_per_request_grow_as_n() {
    for n in [4, 10, 16] {
        let (report, _) =
            run(Abc::new, &Settings::new(n).unwrap(), |workload| workload.payload_bytes = 1 << 18);
        let copies = report.bytes as f64 / (n << 18) as f64;
        assert!(copies < 2.0 * n as f64, "{copies} copies among {n}");
    }
}

#[test]
fn a_party_that_is_left_far_behind_is_restored_from_a_snapshot() {
    fn restores<O: Orderer + 'static>(make: Make<O>) -> usize {
        let restores = |seed| {
            let mut settings = Settings::new(4).unwrap();
            (settings.adversary, settings.seed, settings.faulty) =
                (Adversary::Starving, seed, Some(0));
            let adjust = |workload: &mut Workload| {
                (workload.requests, workload.duration) = (40, Duration::from_secs(10));
                (workload.config.batch_requests, workload.config.checkpoint_interval) = (1, 2);
            };
            run(make, &settings, adjust).1.restores()
        };
        (0..4).map(restores).sum()
    }
    assert!(
        [restores(Abc::new), restores(Pbft::new), restores(Hybrid::new)]
            .iter()
            .all(|&count| count > 0)
    );
}

/// Crashes a party at its first write, then in another run at its second, and so on to its last.
fn survives_a_crash_at_every_write(protocol: Builtin, seed: u64, parties: &[usize]) {
    for &party in parties {
        let crashes = |&point: &usize| {
            let mut settings = Settings::new(4).unwrap();
            (settings.seed, settings.crash) = (seed, Some((Index::new(party).unwrap(), point)));
            let report = protocol.run(&settings);
            assert_eq!(report.violation, None, "{protocol}: party {party} at write {point}");
            report.restarts == 1
        };
        assert!((0..).take_while(crashes).count() > 10, "{protocol}");
    }
}

#[test]
fn abc_survives_a_crash_at_every_write() {
    survives_a_crash_at_every_write(Builtin::Abc, 1, &[2]);
}

#[test]
fn pbft_survives_a_crash_at_every_write() {
    survives_a_crash_at_every_write(Builtin::Pbft, 1, &[1, 3]);
}

#[test]
fn the_hybrid_survives_a_crash_at_every_write() {
    survives_a_crash_at_every_write(Builtin::Hybrid, 1, &[1]);
}

#[test]
fn the_layers_survive_a_crash_at_every_write() {
    for protocol in [Builtin::Causal, Builtin::RandomCt] {
        survives_a_crash_at_every_write(protocol, 1, &[2]);
    }
}
