//! Reading the binary forms. Numbers are big-endian.

use quorate_sharing::{Index, SchemeId};

use crate::Error;

/// The first byte of a plan and of its messages, which names the construction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Version {
    Bivariate = 1,
    Groth = 2,
}

pub(crate) struct Reader<'a> {
    what: &'static str,
    pub version: Version,
    pub rest: &'a [u8],
}

impl<'a> Reader<'a> {
    /// Reads the version.
    pub fn new(what: &'static str, bytes: &'a [u8]) -> Result<Self, Error> {
        let mut reader = Self { what, version: Version::Groth, rest: bytes };
        match reader.array()? {
            [1] => Ok(Self { version: Version::Bivariate, ..reader }),
            [2] => Ok(reader),
            [version] => Err(quorate_sharing::Error::UnsupportedVersion(version.into()).into()),
        }
    }

    pub fn malformed(&self, problem: &'static str) -> Error {
        Error::Malformed { what: self.what, problem }
    }

    pub fn take(&mut self, len: usize) -> Result<&'a [u8], Error> {
        self.rest.split_off(..len).ok_or(self.malformed("the input is truncated"))
    }

    pub fn array<const N: usize>(&mut self) -> Result<[u8; N], Error> {
        let bytes = self.take(N)?;
        Ok(core::array::from_fn(|at| bytes[at]))
    }

    pub fn number(&mut self) -> Result<usize, Error> {
        Ok(u16::from_be_bytes(self.array()?).into())
    }

    pub fn index(&mut self) -> Result<Index, Error> {
        Ok(Index::new(self.number()?)?)
    }

    /// Bytes after their length in four bytes.
    pub fn sized(&mut self) -> Result<&'a [u8], Error> {
        let len = u32::from_be_bytes(self.array()?);
        self.take(len as usize)
    }

    pub fn scheme(&mut self) -> Result<SchemeId, Error> {
        let [code] = self.array()?;
        let scheme = SchemeId::ALL.iter().find(|&&scheme| scheme as u8 == code);
        scheme.copied().ok_or(self.malformed("its scheme is unknown to this release"))
    }
}

pub(crate) fn put_sized(bytes: &[u8], output: &mut alloc::vec::Vec<u8>) {
    output.extend((bytes.len() as u32).to_be_bytes());
    output.extend_from_slice(bytes);
}

/// The scheme of an encoded plan or ceremony.
pub fn scheme_of(bytes: &[u8]) -> Result<SchemeId, Error> {
    Reader::new("plan", bytes)?.scheme()
}
