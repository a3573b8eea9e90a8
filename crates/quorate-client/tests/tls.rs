//! ureq panics on an `https` URL unless it is given a TLS back end.
#![cfg(feature = "http")]

use std::{io::Read, net::TcpListener, thread};

use quorate_client::{BeaconClient, NodeError};

#[test]
fn an_https_url_begins_a_handshake() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let client = BeaconClient::new(&format!("https://{}", listener.local_addr().unwrap())).unwrap();
    let server = thread::spawn(move || {
        let mut header = [0; 6];
        listener.accept().unwrap().0.read_exact(&mut header).unwrap();
        header
    });
    assert!(matches!(client.chain(None), Err(NodeError::Fetch { .. })));
    let [record, .., message] = server.join().unwrap();
    assert_eq!((record, message), (22, 1), "a handshake record with a ClientHello");
}
