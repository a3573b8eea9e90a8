use core::{fmt, num::NonZeroU16};

use quorate_group::Scalar;

use crate::Error;

/// The number of a party and of its share, from 1 to 65,535. It is the share's x-coordinate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Index(NonZeroU16);

impl Index {
    /// Refuses zero, and anything past [`Threshold::MAX_PARTIES`].
    pub fn new(index: usize) -> Result<Self, Error> {
        let too_large = Error::IndexOutOfRange { index, n: Threshold::MAX_PARTIES };
        let index = u16::try_from(index).map_err(|_| too_large)?;
        NonZeroU16::new(index).map(Self).ok_or(Error::ZeroIndex)
    }

    /// The number.
    pub fn get(self) -> u16 {
        self.0.get()
    }

    /// The place of this party in a list of all parties: one less than its number.
    pub fn position(self) -> usize {
        usize::from(self.get()) - 1
    }

    /// The number as a field element.
    pub fn to_scalar<F: Scalar>(self) -> F {
        F::from(self.get().into())
    }
}

impl From<Index> for usize {
    fn from(index: Index) -> Self {
        index.get().into()
    }
}

impl fmt::Display for Index {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// `k` shares needed out of `n`, where 1 ≤ k ≤ n ≤ 65,535.
///
/// With k = 1, every share is the secret.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Threshold {
    k: u16,
    n: u16,
}

impl Threshold {
    /// The largest `n`.
    pub const MAX_PARTIES: usize = u16::MAX as usize;

    /// Checks the bounds.
    pub fn new(k: usize, n: usize) -> Result<Self, Error> {
        if k == 0 {
            Err(Error::ZeroThreshold)
        } else if n > Self::MAX_PARTIES {
            Err(Error::TooManyParties { n })
        } else if k > n {
            Err(Error::ThresholdAboveParties { k, n })
        } else {
            Ok(Self { k: k as u16, n: n as u16 })
        }
    }

    /// How many shares are needed: the polynomial's degree plus one.
    pub fn k(self) -> usize {
        self.k.into()
    }

    /// How many parties there are.
    pub fn n(self) -> usize {
        self.n.into()
    }

    /// 1 to `n`.
    pub fn indices(self) -> impl Iterator<Item = Index> {
        (1..=self.n).filter_map(NonZeroU16::new).map(Index)
    }

    /// Refuses an index past `n`.
    pub fn check(self, index: Index) -> Result<(), Error> {
        if index.get() > self.n {
            return Err(Error::IndexOutOfRange { index: index.into(), n: self.n() });
        }
        Ok(())
    }
}

impl fmt::Display for Threshold {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} of {}", self.k, self.n)
    }
}

impl core::str::FromStr for Index {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let problem = "expected a whole number";
        Self::new(text.trim().parse().map_err(|_| Error::Malformed { field: "index", problem })?)
    }
}
