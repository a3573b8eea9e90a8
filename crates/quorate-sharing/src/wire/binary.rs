use alloc::{borrow::Cow, vec::Vec};

use zeroize::Zeroizing;

use super::{Fields, Header, Kind, Sink, Source, VERSION};
use crate::{Error, KeySetId, SchemeId, keys::Origin};

/// Writes fields one after another, numbers big-endian.
#[derive(Debug)]
#[doc(hidden)]
pub struct Writer(Vec<u8>);

impl Writer {
    pub fn new(header: Header) -> Self {
        let mut bytes = Vec::with_capacity(192);
        bytes.extend([VERSION, header.kind as u8, header.scheme as u8]);
        bytes.extend(header.origin.id.to_bytes());
        bytes.extend(header.origin.epoch.to_be_bytes());
        Self(bytes)
    }

    pub fn finish(self) -> Vec<u8> {
        self.0
    }
}

impl Sink for Writer {
    fn number(&mut self, _: &'static str, value: u16) {
        self.0.extend(value.to_be_bytes());
    }

    fn bytes(&mut self, _: &'static str, value: &[u8]) {
        self.0.extend_from_slice(value);
    }

    fn list<'a>(&mut self, _: &'static str, values: impl Iterator<Item = &'a [u8]>) {
        values.for_each(|value| self.0.extend_from_slice(value));
    }

    fn secret(&mut self, value: &[u8]) {
        // It comes last, so the buffer never moves and leaves a copy.
        self.0.extend_from_slice(value);
    }
}

/// Reads what [`Writer`] wrote.
#[doc(hidden)]
pub struct Reader<'a>(&'a [u8]);

impl core::fmt::Debug for Reader<'_> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.write_str("Reader(..)")
    }
}

impl<'a> Reader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self(bytes)
    }

    /// Reads the header of a `T`, then fields by `read`, which must use up the input.
    pub fn whole<T: Fields, U>(
        bytes: &'a [u8],
        read: impl FnOnce(Origin, &mut Self) -> Result<U, Error>,
    ) -> Result<U, Error> {
        let mut reader = Self(bytes);
        let value = read(reader.header()?.require::<T>()?, &mut reader)?;
        reader.require_end(T::KIND.name()).map(|()| value)
    }

    pub fn require_end(&self, field: &'static str) -> Result<(), Error> {
        let problem = "bytes follow its end";
        if self.0.is_empty() { Ok(()) } else { Err(Error::Malformed { field, problem }) }
    }

    pub fn header(&mut self) -> Result<Header, Error> {
        let [version] = self.array("version")?;
        if version != VERSION {
            return Err(Error::UnsupportedVersion(version.into()));
        }
        let [kind, scheme] = self.array("header")?;
        let unknown = |field| Error::Malformed { field, problem: "unknown to this release" };
        Ok(Header {
            kind: Kind::from_code(kind).ok_or(unknown("kind"))?,
            scheme: SchemeId::from_code(scheme).ok_or(unknown("scheme"))?,
            origin: Origin {
                id: KeySetId::from(self.array("key_set")?),
                epoch: u32::from_be_bytes(self.array("epoch")?),
            },
        })
    }

    fn take(&mut self, field: &'static str, len: usize) -> Result<&'a [u8], Error> {
        self.0.split_off(..len).ok_or(Error::Malformed { field, problem: "the input is truncated" })
    }
}

impl Source for Reader<'_> {
    fn number(&mut self, name: &'static str) -> Result<usize, Error> {
        Ok(u16::from_be_bytes(self.array(name)?).into())
    }

    fn bytes(&mut self, name: &'static str, len: usize) -> Result<Cow<'_, [u8]>, Error> {
        self.take(name, len).map(Cow::Borrowed)
    }

    fn list(
        &mut self,
        name: &'static str,
        count: usize,
        len: usize,
    ) -> Result<Cow<'_, [u8]>, Error> {
        self.bytes(name, count * len)
    }

    fn secret(&mut self, len: usize) -> Result<Zeroizing<Vec<u8>>, Error> {
        Ok(Zeroizing::new(self.take("secret", len)?.to_vec()))
    }
}
