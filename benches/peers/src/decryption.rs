//! Decryption shares to plaintext. Each library works in its own group.

use std::rc::Rc;

use crate::{
    harness::Route,
    ops::{Case, Op},
};

pub const PLAINTEXT: [u8; 250] = [7; 250];

/// Keys and one ciphertext of [`PLAINTEXT`], which has been checked already.
pub trait Decryption: 'static {
    type Share: Clone;

    fn share(&self, party: usize) -> Self::Share;
    fn decrypt_unchecked(&self, shares: &[Self::Share]) -> Option<Vec<u8>>;

    /// `None` for a library that is timed on decoded shares only.
    fn encode(share: &Self::Share) -> Option<Vec<u8>>;
    fn decrypt_untrusted(&self, shares: &[Vec<u8>]) -> Option<Vec<u8>>;
}

pub fn routes<D: Decryption>(case: &Case, library: D) -> Vec<Route> {
    let library = Rc::new(library);
    let shares: Vec<_> = (0..case.n).map(|party| library.share(party)).collect();
    let is_right =
        |_: &_, plaintext: Option<Vec<u8>>| plaintext.is_some_and(|bytes| bytes == PLAINTEXT);
    let route = if case.op == Op::DecryptCombine {
        Some(Route::new(
            "one call",
            move |trial| trial.quorum(&shares),
            move |shares| library.decrypt_unchecked(shares),
            is_right,
        ))
    } else {
        shares.iter().map(D::encode).collect::<Option<Vec<_>>>().map(|encoded| {
            Route::new(
                "check, combine",
                move |trial| trial.quorum(&encoded),
                move |shares| library.decrypt_untrusted(shares),
                is_right,
            )
        })
    };
    Vec::from_iter(route)
}
