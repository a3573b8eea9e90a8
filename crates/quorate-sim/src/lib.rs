//! A simulated network whose adversary schedules every message and plays up to `t` parties.
//!
//! The cryptography and the encodings are real, time is virtual, and a seed determines the whole
//! run. [`Builtin`] runs the protocols of `quorate-agree` and the ceremonies of `quorate-dkg`:
//!
//! ```
//! use quorate_sim::{Adversary, Builtin, Settings};
//!
//! let mut settings = Settings::new(4)?;
//! (settings.adversary, settings.seed) = (Adversary::Twins, 7);
//! let report = Builtin::Abba.run(&settings);
//! assert_eq!(report.violation, None);
//! # Ok::<(), quorate_agree::Error>(())
//! ```
//!
//! For a protocol of your own, implement `quorate_agree::Protocol`, say what must hold of it in a
//! [`Scenario`], and call [`simulate`]. `tests/own_protocol.rs` is an example.
#![forbid(unsafe_code)]
#![cfg_attr(not(test), warn(clippy::unwrap_used))]

mod adversary;
mod agenda;
mod behaviour;
mod builtin;
#[doc(hidden)]
pub mod campaign;
mod cheat;
mod diagram;
mod engine;
mod host;
mod report;
mod restarts;
mod scenario;
mod scenarios;
mod scheduler;
mod settings;
mod simulate;
#[cfg(quorate_stand_in)]
mod stand_in;

pub use adversary::Adversary;
pub use builtin::Builtin;
pub use quorate_agree as agree;
pub use report::{Report, Trace, Traffic, Violation};
pub use scenario::{Flight, Replica, Run, RunOf, Scenario};
pub use scenarios::{OrderScenario, Workload};
pub use settings::{Certificates, Settings};
pub use simulate::simulate;

/// An enum whose values have names on the command line.
macro_rules! named {
    ($(#[$doc:meta])* $name:ident { $($(#[$variant_doc:meta])* $variant:ident = $text:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$variant_doc])* $variant,)*
        }

        impl $name {
            /// Every value that this release knows.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The name on the command line.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $text,)*
                }
            }

            /// The value with this name.
            pub fn from_name(name: &str) -> Option<Self> {
                Self::ALL.iter().copied().find(|value| value.name() == name)
            }
        }

        impl core::fmt::Display for $name {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                f.pad(self.name())
            }
        }
    };
}
use named;
