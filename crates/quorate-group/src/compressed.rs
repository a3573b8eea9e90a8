/// An encoded point, as [`group::GroupEncoding`] wants it: with a `Default`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Compressed<const N: usize>([u8; N]);

impl<const N: usize> Default for Compressed<N> {
    fn default() -> Self {
        Self([0; N])
    }
}

impl<const N: usize> From<[u8; N]> for Compressed<N> {
    fn from(bytes: [u8; N]) -> Self {
        Self(bytes)
    }
}

impl<const N: usize> AsRef<[u8]> for Compressed<N> {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

impl<const N: usize> AsMut<[u8]> for Compressed<N> {
    fn as_mut(&mut self) -> &mut [u8] {
        &mut self.0
    }
}
