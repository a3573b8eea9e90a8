//! What the programs `quorate-dev` and `quorate` share. It has no stable interface.
#![forbid(unsafe_code)]
#![allow(missing_docs, missing_debug_implementations)]

#[doc(hidden)]
pub mod committee;
#[doc(hidden)]
pub mod layout;
#[doc(hidden)]
pub mod node;
#[doc(hidden)]
pub mod owner;
#[doc(hidden)]
pub mod passphrase;
#[doc(hidden)]
pub mod processes;
#[doc(hidden)]
pub mod signals;
#[doc(hidden)]
pub mod terminal;
#[doc(hidden)]
pub mod time;
