//! All that a node keeps on disk.
//!
//! The [`directory`] holds its keys and its committee's files, and the [`journal`] its votes. The
//! beacon's [`rounds`] and the log's [`entries`] are each in a [`database`].

mod config;
mod database;
pub(crate) mod directory;
pub(crate) mod entries;
pub(crate) mod journal;
pub(crate) mod page;
mod rounds;
mod settings;
#[cfg(test)]
mod tests;

pub(crate) use config::NodeConfig;
pub use directory::NodeDir;
pub(crate) use entries::EntryStore;
pub(crate) use rounds::RoundStore;
pub use settings::Settings;
