use alloc::boxed::Box;
use core::fmt;

use subtle::{Choice, ConstantTimeEq};
use zeroize::{Zeroize, ZeroizeOnDrop};

use crate::declassify_choice;

/// A value that is wiped on drop, hidden from `Debug` and compared in constant time.
///
/// It lives on the heap, so that moving its owner leaves no copy behind.
#[derive(Clone)]
pub struct Secret<T: Zeroize>(Box<T>);

impl<T: Zeroize> Secret<T> {
    /// Takes charge of a value.
    pub fn new(value: T) -> Self {
        Self(Box::new(value))
    }

    /// Lends the value. Copies made from it are the caller's to wipe.
    pub fn expose(&self) -> &T {
        &self.0
    }

    /// Lends the value for changing in place.
    pub fn expose_mut(&mut self) -> &mut T {
        &mut self.0
    }
}

impl<T: Zeroize> Drop for Secret<T> {
    fn drop(&mut self) {
        self.0.zeroize();
    }
}

impl<T: Zeroize> ZeroizeOnDrop for Secret<T> {}

impl<T: Zeroize> fmt::Debug for Secret<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret(..)")
    }
}

impl<T: Zeroize + ConstantTimeEq> ConstantTimeEq for Secret<T> {
    fn ct_eq(&self, other: &Self) -> Choice {
        self.0.ct_eq(&other.0)
    }
}

impl<T: Zeroize + ConstantTimeEq> PartialEq for Secret<T> {
    fn eq(&self, other: &Self) -> bool {
        // Public: the answer is what the caller asked for.
        declassify_choice(self.ct_eq(other))
    }
}

impl<T: Zeroize + ConstantTimeEq> Eq for Secret<T> {}
