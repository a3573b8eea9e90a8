use std::error::Error;

use quorate_client::internal::api;
use quorate_coin::Coin;

/// An application that a committee replicates.
///
/// It must be deterministic: no clock, no generator of its own, no iteration over a `HashMap`. A
/// node whose snapshot differs from a quorum's stops. It keeps its state in memory, and the node
/// rebuilds that after a restart. `()` is the application that does nothing, which leaves a plain log.
///
/// ```
/// use quorate_node::{Call, StateMachine};
///
/// /// Gives each request the next number.
/// struct Counter(u64);
///
/// impl StateMachine for Counter {
///     fn apply(&mut self, _: &Call<'_>) -> Vec<u8> {
///         self.0 += 1;
///         self.0.to_string().into()
///     }
///
///     fn snapshot(&self) -> Vec<u8> {
///         self.0.to_be_bytes().into()
///     }
///
///     fn restore(&mut self, snapshot: &[u8]) -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
///         self.0 = u64::from_be_bytes(snapshot.try_into()?);
///         Ok(())
///     }
/// }
///
/// let mut copy = Counter(0);
/// copy.restore(&Counter(7).snapshot()).unwrap();
/// assert_eq!(copy.0, 7);
/// ```
pub trait StateMachine: Send + 'static {
    /// Executes a request, and returns the result for its client. It must not panic on any payload.
    fn apply(&mut self, call: &Call<'_>) -> Vec<u8>;

    /// The whole state. It is taken at every checkpoint.
    fn snapshot(&self) -> Vec<u8>;

    /// Replaces the state with one that [`Self::snapshot`] gave, here or at other nodes.
    fn restore(&mut self, snapshot: &[u8]) -> Result<(), Box<dyn Error + Send + Sync>>;
}

/// An admitted client's request, at its place in the log.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Call<'a> {
    /// Its position, from 1.
    pub position: u64,
    /// The client's public key.
    pub client: [u8; 32],
    /// What the client sent, opened if it was sealed.
    pub payload: &'a [u8],
    /// Whether it was.
    pub is_sealed: bool,
    /// A value that nobody knew before the position was final. It is published in the log.
    pub randomness: Coin,
}

impl Call<'_> {
    /// The most bytes in a payload.
    pub const MAX_PAYLOAD: usize = api::MAX_PAYLOAD;

    /// The most bytes in a result. In place of a longer one, the client is told that it was too long.
    pub const MAX_RESULT: usize = api::MAX_RESULT;
}

impl StateMachine for () {
    fn apply(&mut self, _: &Call<'_>) -> Vec<u8> {
        Vec::new()
    }

    fn snapshot(&self) -> Vec<u8> {
        Vec::new()
    }

    fn restore(&mut self, snapshot: &[u8]) -> Result<(), Box<dyn Error + Send + Sync>> {
        if snapshot.is_empty() {
            Ok(())
        } else {
            Err("the other nodes run an application, and this one has none".into())
        }
    }
}
