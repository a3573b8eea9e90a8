//! Each party proposes, and all decide alike, however the network delays their messages.
//!
//! | | decides | expected messages | expected rounds |
//! |---|---|---|---|
//! | [`Toueg`] | a bit that an honest party proposed | O(n³) | O(1) |
//! | [`Abba`] | the same | O(n²) | O(1) |
//! | [`BiasedAbba`] | 1 only with a proof, and always if `t + 1` honest parties have one | O(n²) | O(1) |
//! | [`Vba::new`] | a value that the predicate accepts | O(t·n²) | O(t) |
//! | [`Vba::constant_rounds`] | the same | O(n²) | O(1) |
//!
//! All need [`Keys::with_coin`](crate::Keys::with_coin). `instance` names one run of a protocol.
//! Use a name once per committee: a second run would toss coins that are already known.
//!
//! ```
//! use quorate_agree::{Keys, Size, agreement::Toueg};
//! # mod common { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/common/deliver.rs")); }
//! # use common::deliver;
//! # let rng = &mut <rand_chacha::ChaCha20Rng as rand::SeedableRng>::seed_from_u64(1);
//!
//! let keys = Keys::deal(Size::of(4)?, rng)?;
//! let mut parties: Vec<_> = keys.iter().map(|keys| Toueg::new(keys, "vote 1")).collect::<Result<_, _>>()?;
//! // `deliver` is the loop from the crate's first example.
//! let decisions = deliver(&mut parties, (1..).zip([true, false, true, false]))?;
//! assert_eq!(decisions, [decisions[0]; 4]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub(crate) mod abba;
mod biased;
mod finals;
pub(crate) mod toueg;
pub(crate) mod vba;

use core::fmt;
use std::sync::Arc;

pub use abba::Abba;
pub use biased::BiasedAbba;
pub use toueg::Toueg;
pub use vba::Vba;
pub(crate) use vba::VbaMessage;

/// Says which values are valid. It must be pure, and the same at every party.
#[derive(Clone)]
pub(crate) struct Predicate(Arc<Accepts>);

type Accepts = dyn Fn(&[u8]) -> bool + Send + Sync;

impl Predicate {
    pub fn new(accepts: impl Fn(&[u8]) -> bool + Send + Sync + 'static) -> Self {
        Self(Arc::new(accepts))
    }

    pub fn accepts(&self, value: &[u8]) -> bool {
        (self.0)(value)
    }
}

impl fmt::Debug for Predicate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Predicate(..)")
    }
}

/// The more frequent bit. A tie is 0, for the sender of a vote and for whoever checks it.
fn majority(bits: impl IntoIterator<Item = bool>) -> bool {
    bits.into_iter().map(|bit| if bit { 1 } else { -1 }).sum::<i32>() > 0
}
