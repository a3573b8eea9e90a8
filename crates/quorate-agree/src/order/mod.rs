//! Atomic broadcast: every honest party delivers the same requests, once each, in one order.
//!
//! | [`Orderer`] | live | messages per block | keys |
//! |---|---|---|---|
//! | [`Abc`] | always | O(n²) | coin |
//! | [`Pbft`] | while the network is timely | O(n²), and fewest delays | none |
//! | [`Hybrid`] | always | O(n) while the leader is timely | coin |
//!
//! Layers wrap an orderer, and are orderers themselves. [`Causal`] opens sealed requests once their
//! place is final. [`CoinTossing`] and [`SealedContributions`] give each request a random value.
//!
//! A [`Client`] makes a [`Request`], and gives it to one party as [`Input::Submit`]. To be safe
//! from a faulty party, it also gives it to the others as [`Input::Backup`]. The parties output
//! [`Event::Block`]s.
//!
//! **Answer every [`Event::Checkpoint`]** with the application's state. Checkpoints are what lets
//! parties forget the past and still help a slow one, so ordering stops at the second that is
//! left unanswered. A party that is far behind gets an [`Event::Restore`] in place of the blocks
//! that it missed.
//!
//! ```
//! use quorate_agree::{Identity, Keys, Size, order::{Abc, Client, Config, Event}};
//! # mod common { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/common/deliver.rs")); }
//! # use common::deliver;
//! # let rng = &mut <rand_chacha::ChaCha20Rng as rand::SeedableRng>::seed_from_u64(1);
//!
//! let keys = Keys::deal(Size::of(4)?, rng)?;
//! let join = |keys| Abc::new(keys, Config::new("my log"));
//! let mut parties: Vec<_> = keys.iter().map(join).collect::<Result<_, _>>()?;
//! let request = Client::new(Identity::generate(rng), "my log").request(1, 1000, "hello")?;
//! // `deliver` is the loop from the crate's first example.
//! let events = deliver(&mut parties, [(2, request.into())])?;
//! let is_hello = |event: &&Event| matches!(event, Event::Block(block) if block.entries[0].payload() == Some(b"hello"));
//! assert_eq!(events.iter().filter(is_hello).count(), 4);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub(crate) mod abc;
mod causal;
mod config;
mod event;
pub(crate) mod hybrid;
pub(crate) mod layer;
pub(crate) mod leading;
pub(crate) mod ledger;
pub(crate) mod pbft;
mod promise;
pub(crate) mod random;
mod registrar;
mod request;
mod unsealing;

pub use abc::Abc;
pub use causal::Causal;
pub use config::{Clients, Config};
pub use event::{Block, Entry, Event, Input, Refusal};
pub use hybrid::Hybrid;
pub use pbft::Pbft;
pub use random::{CoinTossing, SealedContributions};
#[doc(hidden)]
pub use registrar::{ClientList, Registrar};
pub use request::{Client, Request, RequestId};

use crate::{Keys, Protocol};

/// A protocol for atomic broadcast.
///
/// Blocks have heights, and requests have positions. Both count from 1.
pub trait Orderer: Protocol<Input = Input, Output = Event> {
    /// The keys that it was made with.
    fn keys(&self) -> &Keys;

    /// The configuration that it was made with.
    fn config(&self) -> &Config;

    /// The last height that has been output here. Empty blocks take a height, but are not output.
    fn height(&self) -> u64;

    /// How many requests have been output here, or restored.
    fn position(&self) -> u64;

    /// The height up to which this party has forgotten everything, and needs no records.
    fn pruned(&self) -> u64;
}

/// Implements [`Orderer`] for a type that has a `ledger`.
macro_rules! orderer {
    ($name:ty) => {
        impl $crate::order::Orderer for $name {
            fn keys(&self) -> &$crate::Keys {
                &self.ledger.keys
            }

            fn config(&self) -> &$crate::order::Config {
                &self.ledger.config
            }

            fn height(&self) -> u64 {
                self.ledger.height()
            }

            fn position(&self) -> u64 {
                self.ledger.position()
            }

            fn pruned(&self) -> u64 {
                self.ledger.pruned()
            }
        }
    };
}
use orderer;
