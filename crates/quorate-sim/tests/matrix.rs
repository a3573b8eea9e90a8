//! Every protocol against every adversary, at sizes with and without `n = 3t + 1`.
#![allow(missing_docs)]

use quorate_sim::{Adversary, Builtin, Certificates, Settings};

fn survives(protocol: Builtin) {
    use Builtin::*;
    let asked: Option<u64> = std::env::var("QUORATE_RUNS").ok().map(|runs| runs.parse().unwrap());
    let ceremony = [Dkg, Refresh, Reshare, Repair].iter().position(|&each| each == protocol);
    for n in [4, 5, 7, 10] {
        for &adversary in Adversary::ALL.iter().filter(|&&adversary| protocol.faces(adversary)) {
            // Ceremonies are slow, so at the larger sizes they divide the adversaries among them.
            let runs = match ceremony {
                Some(turn) => (n == 4 || (adversary as usize + n) % 4 == turn).into(),
                None => 1 + u64::from(n < 7),
            };
            // Campaigns share no checks between parties. `evidence/soak.sh` has the larger ones.
            let is_campaign =
                adversary == Adversary::Rogue && protocol.faces(Adversary::Restarting);
            let runs = if is_campaign && n > 4 { 0 } else { runs };
            for run in 0..asked.unwrap_or(runs) {
                let mut settings = Settings::new(n).unwrap();
                // Different cells get different seeds, so that they draw different other halves.
                (settings.adversary, settings.seed) =
                    (adversary, 100_000 * n as u64 + 1000 * adversary as u64 + run);
                settings.seed += 250 * ceremony.unwrap_or(0) as u64;
                let command = format!(
                    "sim {protocol} -n {n} --adversary {adversary} --seed {}",
                    settings.seed
                );
                assert_eq!(protocol.run(&settings).violation, None, "{command}");
            }
        }
    }
}

macro_rules! matrix {
    ($($name:ident: $protocol:ident,)*) => {
        $(#[test]
        fn $name() {
            survives(Builtin::$protocol);
        })*

        #[test]
        fn no_protocol_is_left_out() {
            assert_eq!([$(Builtin::$protocol),*], Builtin::ALL);
        }
    };
}

matrix! {
    echo: Echo,
    vcbc: Vcbc,
    bracha: Bracha,
    coded: Coded,
    toueg: Toueg,
    abba: Abba,
    abba_biased: AbbaBiased,
    vba: Vba,
    vba_const: VbaConst,
    abc: Abc,
    causal: Causal,
    pbft: Pbft,
    hybrid: Hybrid,
    random_ba: RandomBa,
    random_ct: RandomCt,
    signed_trb: SignedTrb,
    echo_trb: EchoTrb,
    signed_agreement: SignedAgreement,
    parallel_agreement: ParallelAgreement,
    dkg: Dkg,
    refresh: Refresh,
    reshare: Reshare,
    repair: Repair,
    roast: Roast,
}

#[test]
fn committees_too_small_for_a_fault_work() {
    for (&protocol, n) in Builtin::ALL.iter().flat_map(|protocol| [1, 2, 3].map(|n| (protocol, n)))
    {
        let mut settings = Settings::new(n).unwrap();
        settings.adversary = Adversary::Random;
        // Nobody can help a lone party.
        let expected = (protocol == Builtin::Repair && n == 1).then_some("correct use");
        let broken = protocol.run(&settings).violation.map(|violation| violation.property);
        assert_eq!(broken, expected, "{protocol} at n = {n}");
    }
}

#[test]
fn roast_stalls_with_one_silent_party_too_many() {
    let mut settings = Settings::new(4).unwrap();
    (settings.adversary, settings.faulty) = (Adversary::Silent, Some(2));
    assert_eq!(Builtin::Roast.run(&settings).violation.unwrap().property, "termination");
}

#[test]
fn threshold_certificates_work_wherever_lists_do() {
    for protocol in [Builtin::Abba, Builtin::VbaConst, Builtin::Abc] {
        for (seed, adversary) in (0..).zip([Adversary::Garbage, Adversary::Equivocating]) {
            let mut settings = Settings::new(4).unwrap();
            (settings.adversary, settings.seed) = (adversary, seed);
            settings.certificates = Some(Certificates::Threshold);
            assert_eq!(protocol.run(&settings).violation, None, "{protocol} against {adversary}");
        }
    }
}

#[test]
fn a_seed_determines_the_run() {
    for protocol in [Builtin::Toueg, Builtin::Causal, Builtin::Reshare] {
        let mut settings = Settings::new(4).unwrap();
        (settings.adversary, settings.is_traced) = (Adversary::Replaying, true);
        let first = protocol.run(&settings);
        assert!(first == protocol.run(&settings));
        settings.seed += 1;
        assert!(first != protocol.run(&settings));
    }
}
