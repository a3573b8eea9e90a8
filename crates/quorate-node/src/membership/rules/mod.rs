//! What the members agree on. Nothing here keeps a secret, or has a clock or a file.
//!
//! Members and newcomers speak in [`motion`]s. The [`agenda`] counts approvals, and runs one
//! [`attempt`] at a time: fresh [`cards`], and then the [`ceremonies`]. Only that last file knows how
//! a key is made. To the rest, a ceremony is opaque messages that count or do not, and a result. The
//! agenda also holds the [`admissions`]. A [`restart`] opens an attempt with no log to count its approvals.

pub(crate) mod admissions;
mod agenda;
mod attempt;
mod cards;
mod ceremonies;
mod motion;
pub(crate) mod restart;

pub(crate) use agenda::Agenda;
pub(crate) use attempt::{Attempt, item_hash};
pub(crate) use cards::{best, occasion};
pub(crate) use ceremonies::Ceremonies;
pub(crate) use motion::{Act, Motion, OwnCard};
