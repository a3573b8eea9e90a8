//! commonware-cryptography's Feldman-Desmedt DKG, with every player in time, so nothing is revealed.

use std::{num::NonZeroU32, time::Duration};

use commonware_codec::{Decode, Encode, EncodeSize};
use commonware_cryptography::{
    Signer,
    bls12381::{
        dkg::feldman_desmedt::{Dealer, Info, Logs, Player, Reveal},
        primitives::{sharing::Mode, variant::Variant},
    },
    ed25519::{PrivateKey, PublicKey},
};
use commonware_math::algebra::Random;
use commonware_parallel::Sequential;
use commonware_utils::{N3f1, TryCollect, ordered::Set};
use rand::rngs::StdRng;

use super::{Cost, timed};
use crate::ops::Case;

/// How many parties are timed. The others are spared decoding and the last step.
const TIMED: usize = 3;

/// What party `to` has of a message that was sent to it.
fn deliver<M: Encode + Decode + Clone>(message: &M, limits: &M::Cfg, to: usize) -> M {
    if to >= TIMED {
        return message.clone();
    }
    M::decode_cfg(message.encode(), limits).expect("an honest message decodes")
}

pub fn run<V: Variant>(&Case { k, n, .. }: &Case, rng: &mut StdRng) -> Cost {
    let mut keys: Vec<_> = (0..n).map(|_| PrivateKey::random(&mut *rng)).collect();
    keys.sort_by_key(Signer::public_key);
    let names: Vec<_> = keys.iter().map(Signer::public_key).collect();
    let all: Set<PublicKey> = names.iter().cloned().try_collect().expect("the keys differ");
    let (mode, limit) = (Mode::NonZeroCounter, NonZeroU32::new(n as u32).expect("a valid size"));
    let info = Info::<V, _>::new::<N3f1>(b"bench", 0, None, mode, Reveal::V1, all.clone(), all);
    let info = info.expect("a valid size");
    let join = |key: &PrivateKey| Player::new(info.clone(), key.clone()).expect("it is listed");
    let mut players: Vec<_> = keys.iter().map(join).collect();

    let (mut times, mut bytes, mut signed_logs) = (vec![Duration::ZERO; n], 0, Vec::new());
    for (from, key) in keys.iter().enumerate() {
        let start = || Dealer::start::<N3f1>(&mut *rng, info.clone(), key.clone(), None);
        let (mut dealer, commitment, shares) =
            timed(&mut times[from], start).expect("it is listed");
        bytes += commitment.encode_size();
        for (to, (name, share)) in shares.into_iter().enumerate() {
            let ack = timed(&mut times[to], || {
                let (public, private) =
                    (deliver(&commitment, &limit, to), deliver(&share, &(), to));
                players[to].dealer_message::<N3f1>(names[from].clone(), public, private)
            });
            let ack = ack.ok().flatten().expect("an honest dealing is acknowledged");
            bytes += share.encode_size() + ack.encode_size();
            timed(&mut times[from], || dealer.receive_player_ack(name, deliver(&ack, &(), from)))
                .expect("an honest acknowledgement is taken");
        }
        let log = timed(&mut times[from], || dealer.finalize::<N3f1>());
        bytes += log.encode_size();
        signed_logs.push(log);
    }

    let mut finish = |(me, player): (usize, Player<V, PrivateKey>)| {
        let result = timed(&mut times[me], || {
            let mut logs = Logs::<V, PublicKey, N3f1>::new(info.clone());
            // A quorum of the logs is all that it needs.
            for signed in &signed_logs[..k] {
                let (dealer, log) = deliver(signed, &limit, me).check(&info).expect("it is signed");
                logs.record(dealer, log);
            }
            player.finalize::<N3f1>(rng, logs, &Sequential)
        });
        let (output, share) = result.expect("the ceremony finishes");
        assert_eq!(output.quorum::<N3f1>() as usize, k);
        assert_eq!(output.public().partial_public(share.index).ok(), Some(share.public::<V>()));
        output
    };
    let outputs: Vec<_> = players.into_iter().enumerate().take(TIMED).map(&mut finish).collect();
    assert!(outputs.iter().all(|output| *output == outputs[0]));
    times.truncate(TIMED);
    Cost { times, bytes }
}
