//! Threshold signatures. What comes out is an ordinary signature under an ordinary public key.
//!
//! `bls` needs no interaction between the signers, and its signatures are unique. [`frost`] takes
//! two rounds, and makes Schnorr signatures, Ed25519's and Bitcoin's among them. Without the feature
//! `bls` the crate is `no_std`.
#![no_std]
#![forbid(unsafe_code)]
#![cfg_attr(not(test), warn(clippy::unwrap_used))]

extern crate alloc;

#[cfg(feature = "bls")]
pub mod bls;
pub mod frost;
#[cfg(feature = "signature")]
mod traits;
