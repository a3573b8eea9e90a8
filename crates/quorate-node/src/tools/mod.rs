//! What an operator's commands ask of the members, from outside any node.

pub(crate) mod doctor;
pub(crate) mod restart;

use std::net::UdpSocket;

use quorate_agree::Identity;
use quorate_client::{NodeError, internal::invalid};
use tokio::runtime::{Builder, Runtime};

use crate::links::{self, Caller};

/// Calls from a port of its own. With no `is_ipv6`, it reaches both kinds of address if the host can.
fn caller(identity: Identity, is_ipv6: Option<bool>) -> Result<(Runtime, Caller), NodeError> {
    let runtime =
        Builder::new_multi_thread().worker_threads(1).enable_all().build().map_err(invalid)?;
    let socket = match is_ipv6 {
        Some(false) => UdpSocket::bind("0.0.0.0:0"),
        _ => UdpSocket::bind("[::]:0").or_else(|_| UdpSocket::bind("0.0.0.0:0")),
    };
    let entered = runtime.enter();
    let caller = Caller::new(socket.and_then(links::endpoint).map_err(invalid)?, identity);
    drop(entered);
    Ok((runtime, caller))
}
