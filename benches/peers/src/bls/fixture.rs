//! The inputs and the right answers of each op.

use std::rc::Rc;

use super::{KeySet, MESSAGE};
use crate::{
    harness::Route,
    ops::{Case, Op},
    trial::Trial,
};

pub struct Fixture<K: KeySet> {
    keys: K,
    encoded: Vec<Vec<u8>>,
    decoded: Vec<K::Share>,
    signature: K::Signature,
}

impl<K: KeySet> Fixture<K> {
    pub fn new(keys: K, case: &Case) -> Rc<Self> {
        let sign = |party| K::encode(&keys.share(party, MESSAGE));
        let encoded: Vec<_> = (0..case.n).map(sign).collect();
        // A decoded point is affine, which is cheaper to work on than a freshly signed one.
        let decoded: Option<Vec<_>> = encoded.iter().map(|bytes| K::decode(bytes)).collect();
        let decoded = decoded.expect("honest shares decode");
        let signature = keys.combine(&decoded[..case.k]).expect("k honest shares combine");
        // Only one signature verifies, so every later result must equal this one.
        assert!(keys.verify(MESSAGE, &signature));
        assert!(!keys.verify(b"another message", &signature));
        assert!(!keys.verify_share(b"another message", &decoded[0]));
        Rc::new(Self { keys, encoded, decoded, signature })
    }

    /// The route for an op that is one call in every library.
    pub fn direct(self: &Rc<Self>, op: Op) -> Option<Route> {
        const NAME: &str = "one call";
        let [inputs, timed, answers] = [(); 3].map(|()| self.clone());
        match op {
            Op::Combine => Some(Route::new(
                NAME,
                move |trial| trial.quorum(&inputs.decoded),
                move |shares| timed.keys.combine(shares),
                move |_, signature| signature.as_ref() == Some(&answers.signature),
            )),
            Op::SignShare => Some(Route::new(
                NAME,
                |trial| (trial.arrivals[0], MESSAGE),
                move |&(party, message)| timed.keys.share(party, message),
                move |trial, share| K::encode(&share) == answers.encoded[trial.arrivals[0]],
            )),
            Op::VerifyShare => Some(Route::new(
                NAME,
                move |trial| (inputs.decoded[trial.arrivals[0]].clone(), MESSAGE),
                move |(share, message)| timed.keys.verify_share(message, share),
                |_, valid| valid,
            )),
            _ => None,
        }
    }

    /// A route from the message and `k` encoded shares to the verified signature.
    pub fn robust(
        self: &Rc<Self>,
        name: &str,
        mut run: impl FnMut(&K, &[u8], &[Vec<u8>]) -> Option<K::Signature> + 'static,
    ) -> Route {
        let [inputs, timed, answers] = [(); 3].map(|()| self.clone());
        Route::new(
            name,
            move |trial| (MESSAGE, trial.quorum(&inputs.encoded)),
            move |(message, shares)| run(&timed.keys, message, shares),
            move |_, signature| signature.as_ref() == Some(&answers.signature),
        )
    }

    /// A route from the message and `k + 1` encoded shares to the verified signature and the
    /// place of the wrong share.
    pub fn blame(
        self: &Rc<Self>,
        name: &str,
        mut run: impl FnMut(&K, &[u8], &[Vec<u8>]) -> Option<(K::Signature, usize)> + 'static,
    ) -> Route {
        let [inputs, timed, answers] = [(); 3].map(|()| self.clone());
        Route::new(
            name,
            move |trial| (MESSAGE, inputs.with_one_wrong(trial)),
            move |(message, shares)| run(&timed.keys, message, shares),
            move |trial, result| {
                result.is_some_and(|(signature, culprit)| {
                    signature == answers.signature && culprit == trial.culprit
                })
            },
        )
    }

    /// The culprit sends another party's point, so that only a pairing can expose it.
    fn with_one_wrong(&self, trial: &Trial) -> Vec<Vec<u8>> {
        let mut shares: Vec<_> =
            trial.arrivals.iter().map(|&party| self.encoded[party].clone()).collect();
        let other = &self.encoded[(trial.arrivals[trial.culprit] + 1) % self.encoded.len()];
        let wrong = &mut shares[trial.culprit];
        wrong.truncate(wrong.len() - K::POINT_LEN);
        wrong.extend(&other[other.len() - K::POINT_LEN..]);
        shares
    }
}
