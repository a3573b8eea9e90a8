//! One act of forgery by a faulty party.

use chacha20::ChaCha8Rng;
use quorate_agree::{
    Index, Target,
    order::Request,
    rogue::{Forgery, Forging},
};
use rand::SeedableRng;

#[derive(Clone, Debug)]
pub(crate) struct Cheat {
    pub forgery: Forgery,
    pub strays: bool,
    pub to: Vec<Index>,
    pub junk: Vec<Request>,
    pub seed: u64,
}

impl Cheat {
    /// Each recipient gets a forgery of its own, unless the party makes one for all.
    pub fn forge<M>(
        &self,
        me: Index,
        mut forge: impl FnMut(&mut Forging<'_>) -> Option<M>,
    ) -> Vec<(Target, M)> {
        let (rng, mut messages) = (&mut ChaCha8Rng::seed_from_u64(self.seed), Vec::new());
        let Self { forgery, strays, ref junk, .. } = *self;
        for &to in self.to.iter().filter(|&&to| to != me) {
            let mut forging = Forging { forgery, to, junk, strays, rng, is_for_all: false };
            match forge(&mut forging) {
                Some(message) if forging.is_for_all => return vec![(Target::All, message)],
                Some(message) => messages.push((Target::One(to), message)),
                None => {}
            }
        }
        messages
    }
}
