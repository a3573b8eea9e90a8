//! The ceremonies survive crashes, and their checks can fail.
#![allow(missing_docs)]

use std::collections::BTreeSet;

use quorate_agree::Index;
use quorate_sim::{Adversary, Builtin, Settings};

const CEREMONIES: [Builtin; 4] =
    [Builtin::Dkg, Builtin::Refresh, Builtin::Reshare, Builtin::Repair];

/// Crashes a party at its first write, then in another run at its second, and so on to its last.
#[test]
fn a_ceremony_survives_a_crash_at_every_write() {
    // Party 1 is PBFT's primary.
    for (protocol, party) in CEREMONIES.into_iter().zip(1..) {
        let crashes = |&point: &usize| {
            let mut settings = Settings::new(4).unwrap();
            (settings.seed, settings.crash) = (1, Some((Index::new(party).unwrap(), point)));
            let report = protocol.run(&settings);
            assert_eq!(report.violation, None, "{protocol}: party {party} at write {point}");
            report.restarts == 1
        };
        assert!((0..).take_while(crashes).count() > 10, "{protocol}");
    }
}

/// What breaks in each run, when the adversary plays half of the parties.
fn broken(protocol: Builtin, adversary: Adversary) -> impl Iterator<Item = Option<&'static str>> {
    (0..).map(move |seed| {
        let mut settings = Settings::new(4).unwrap();
        (settings.adversary, settings.seed, settings.faulty) = (adversary, seed, Some(2));
        settings.max_events = 5000;
        protocol.run(&settings).violation.map(|violation| violation.property)
    })
}

#[test]
fn too_many_silent_parties_stop_a_ceremony() {
    for protocol in CEREMONIES {
        let broken: BTreeSet<_> = broken(protocol, Adversary::Silent).take(3).collect();
        assert_eq!(broken, [Some("termination")].into(), "{protocol}");
    }
}

#[test]
fn too_many_twins_make_two_keys() {
    let mut broken = broken(Builtin::Dkg, Adversary::Twins).take(300);
    assert!(broken.any(|broken| broken == Some("agreement")));
}
