use core::convert::Infallible;

use rand_core::{TryCryptoRng, TryRng};
use shake::{ExtendableOutput, Shake256, Shake256Reader, Update, XofReader};
use zeroize::Zeroizing;

use crate::Scalar;

/// The hash of Quorate's own constructions: SHAKE256 over a domain and a list of fields.
///
/// The first field is `quorate/v1/` followed by the domain. Each field is preceded by its length
/// as eight big-endian bytes, so different lists never hash alike. The state is wiped on drop.
#[derive(Clone, Debug)]
#[must_use]
pub struct Transcript(Shake256);

impl Transcript {
    /// Starts a hash for one purpose.
    pub fn new(domain: &str) -> Self {
        const PREFIX: &str = "quorate/v1/";
        let length = (PREFIX.len() + domain.len()) as u64;
        Self(Shake256::default().chain(length.to_be_bytes()).chain(PREFIX).chain(domain))
    }

    /// Appends a field.
    #[inline]
    pub fn field(mut self, bytes: impl AsRef<[u8]>) -> Self {
        self.append(bytes);
        self
    }

    /// Appends a field in place.
    pub fn append(&mut self, bytes: impl AsRef<[u8]>) {
        self.absorb(bytes.as_ref());
    }

    /// Not generic, so that the sponge is compiled once.
    fn absorb(&mut self, bytes: &[u8]) {
        self.0.update(&(bytes.len() as u64).to_be_bytes());
        self.0.update(bytes);
    }

    /// The endless output.
    pub fn squeeze(self) -> Squeeze {
        Squeeze(self.0.finalize_xof())
    }

    /// The first `N` bytes of output.
    pub fn digest<const N: usize>(self) -> [u8; N] {
        self.squeeze().bytes()
    }

    /// The first 64 bytes of output, little-endian, modulo the group order.
    pub fn scalar<F: Scalar>(self) -> F {
        F::from_wide(&Zeroizing::new(self.digest()))
    }
}

/// The output stream of a [`Transcript`]. As a generator, it is as secret as what was hashed.
#[derive(Clone, Debug)]
pub struct Squeeze(Shake256Reader);

impl Squeeze {
    /// Fills `output` with the next bytes.
    pub fn fill(&mut self, output: &mut [u8]) {
        self.0.read(output);
    }

    /// The next `N` bytes.
    pub fn bytes<const N: usize>(&mut self) -> [u8; N] {
        let mut bytes = [0; N];
        self.fill(&mut bytes);
        bytes
    }

    /// The next 16 bytes as a scalar: one term's weight in a batched check.
    pub fn weight<F: Scalar>(&mut self) -> F {
        F::from_u128(u128::from_le_bytes(self.bytes()))
    }
}

impl TryRng for Squeeze {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        Ok(u32::from_le_bytes(self.bytes()))
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        Ok(u64::from_le_bytes(self.bytes()))
    }

    fn try_fill_bytes(&mut self, output: &mut [u8]) -> Result<(), Infallible> {
        self.fill(output);
        Ok(())
    }
}

impl TryCryptoRng for Squeeze {}
