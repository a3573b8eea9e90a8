//! What the commands say about the things that they read and make.

pub mod ceremony;
pub mod service;

/// Names and values, for [`Report::facts`](crate::output::Report::facts).
pub type Facts = Vec<(&'static str, serde_json::Value)>;
