use quorate_sharing::Index;
use quorate_sign::frost::roast::{Coordinator, Reply, Signer, Step};
use rand::{RngExt, seq::SliceRandom};

use super::*;

/// Signs over a network that reorders and repeats. The faulty signers get their replies in first,
/// and then stall, cheat or behave. Gives the signature, if any, and the number of sessions.
fn run<S: Ciphersuite>(
    (public, keys): &quorate_sharing::Dealing<S>,
    key: &OutputKey<S>,
    faulty: usize,
    rng: &mut ChaCha8Rng,
) -> (Option<Signature<S>>, usize) {
    let signer = |own| Signer::new(own, "m", rng).under(key).unwrap();
    let mut signers: Vec<_> = keys.iter().map(signer).collect();
    signers.shuffle(rng);
    let faulty: Vec<Index> = signers[..faulty].iter().map(Signer::index).collect();
    let mut coordinator = Coordinator::new(public, "m").under(key).unwrap();
    let mut replies: Vec<_> = signers.iter().map(|it| (it.index(), it.reply())).collect();
    let (mut sessions, mut cheated) = (0, Vec::new());

    while !replies.is_empty() {
        let rushed = replies.iter().position(|it| faulty.contains(&it.0) && rng.random());
        let at = rushed.unwrap_or_else(|| rng.random_range(..replies.len()));
        let (sender, reply) = if rng.random_ratio(1, 4) { replies[at] } else { replies.remove(at) };
        let list = match coordinator.receive(sender, &reply) {
            Ok(Step::Ask(list)) => list,
            Ok(_) => continue,
            Err(error) => {
                assert_eq!(error, Error::InvalidShare(sender));
                cheated.push(sender);
                continue;
            }
        };
        sessions += 1;
        for signer in signers.iter_mut().filter(|it| list.iter().any(|c| c.index() == it.index())) {
            let mut reply = signer.answer(&list, rng).unwrap();
            assert!(signer.answer(&list, rng).is_err() && signer.reply() == reply);
            match rng.random_range(0..3).min(if faulty.contains(&signer.index()) { 2 } else { 0 }) {
                0 => {}
                1 => continue,
                _ => {
                    let session = Session::under(key, &list, b"m").unwrap();
                    reply.share = session.share_from_parts(signer.index(), &[1; 32]).ok();
                }
            }
            replies.push((signer.index(), reply));
        }
    }
    cheated.sort();
    assert!(cheated.iter().all(|it| faulty.contains(it)) && coordinator.cheaters().eq(cheated));
    (coordinator.signature().copied(), sessions)
}

#[test]
fn any_k_honest_signers_finish_within_the_bound() {
    let rng = &mut rng();
    for (k, n) in [(1, 1), (1, 3), (2, 3), (3, 3), (2, 5), (4, 7)] {
        let dealing = FrostEd25519::deal(k, n, rng).unwrap();
        let (key, mut most) = (dealing.0.public_key(), 0);
        for _ in 0..20 {
            let (signature, sessions) = run(&dealing, &key.into(), n - k, rng);
            assert_eq!(FrostEd25519::verify(key, "m", &signature.unwrap()), Ok(()));
            most = most.max(sessions);
        }
        assert_eq!(most, n - k + 1, "{k} of {n}");
    }
}

#[test]
fn one_faulty_signer_more_can_stop_it() {
    let (dealing, rng) = (FrostEd25519::deal(3, 4, &mut rng()).unwrap(), &mut rng());
    assert!((0..10).any(|_| run(&dealing, &dealing.0.public_key().into(), 2, rng).0.is_none()));
}

#[test]
fn it_signs_under_a_tweak_of_its_own_key_only() {
    type S = FrostSecp256k1Tr;
    let rng = &mut rng();
    let [dealing, (other, others)] = [(); 2].map(|()| S::deal(2, 3, rng).unwrap());
    let key = S::tweak(dealing.0.public_key(), None).unwrap();
    assert_eq!(S::verify(key.public_key(), "m", &run(&dealing, &key, 1, rng).0.unwrap()), Ok(()));
    assert_eq!(Coordinator::new(&other, "m").under(&key).err(), Some(Error::WrongKey));
    assert_eq!(Signer::new(&others[0], "m", rng).under(&key).err(), Some(Error::WrongKey));
}

#[test]
fn a_reply_counts_only_for_its_sender_and_key_set() {
    let rng = &mut rng();
    let [(public, keys), (_, strangers)] = [(); 2].map(|()| FrostEd25519::deal(1, 2, rng).unwrap());
    let mut coordinator = Coordinator::new(&public, "m");
    let [own, second, foreign] =
        [&keys[0], &keys[1], &strangers[0]].map(|key| Signer::new(key, "m", rng).reply());
    let mut receive = |reply: Reply<_>| coordinator.receive(keys[0].index(), &reply);
    assert!(matches!(receive(second), Err(Error::Malformed { field: "reply", .. })));
    assert!(matches!(receive(foreign), Err(Error::WrongKeySet { .. })));
    assert_eq!(receive(own), Ok(Step::Ask(vec![own.next])));
    assert_eq!(receive(own), Ok(Step::Wait));
}
