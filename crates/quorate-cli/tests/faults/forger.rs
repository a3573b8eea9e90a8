//! A member's HTTP interface that passes nothing on, and signs that every request is at position 1.
//!
//! It is written from the documented encodings, and uses none of the node's code for them.

use std::{
    io::{self, BufRead, BufReader, Read, Write},
    net::{SocketAddr, TcpListener, TcpStream},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    thread,
    time::Duration,
};

use quorate::group::hex;
use quorate_agree::order::Request;
use quorate_node::{Identity, LogClient, Order, Sealing};

use crate::cluster::Cluster;

pub struct Forger(SocketAddr, Arc<AtomicBool>);

fn hash(domain: &str, parts: &[&[u8]]) -> [u8; 32] {
    let key = format!("{:\0<32}", format!("quorate/v1/node/{domain}"));
    blake3::keyed_hash(key.as_bytes().try_into().unwrap(), &parts.concat()).into()
}

impl Forger {
    pub fn start(identity: Identity, chain: [u8; 32]) -> Self {
        let (listener, is_stopped) =
            (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::<AtomicBool>::default());
        let forger = Self(listener.local_addr().unwrap(), is_stopped.clone());
        thread::spawn(move || {
            let streams =
                listener.incoming().flatten().take_while(|_| !is_stopped.load(Ordering::Relaxed));
            streams.for_each(|stream| drop(answer(stream, &identity, &chain)));
        });
        forger
    }

    pub fn url(&self) -> String {
        format!("http://{}", self.0)
    }
}

impl Drop for Forger {
    fn drop(&mut self) {
        self.1.store(true, Ordering::Relaxed);
        drop(TcpStream::connect(self.0));
    }
}

fn answer(stream: TcpStream, identity: &Identity, chain: &[u8; 32]) -> io::Result<()> {
    stream.set_read_timeout(Some(Duration::from_secs(1)))?;
    let mut reader = BufReader::new(&stream);
    let head: Vec<_> =
        reader.by_ref().lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
    let length = head
        .iter()
        .find_map(|line| line.to_lowercase().strip_prefix("content-length: ")?.parse().ok());
    let mut body = vec![0; length.unwrap_or(0)];
    reader.read_exact(&mut body)?;

    let path = head.first().and_then(|line| line.split(' ').nth(1)).unwrap_or_default();
    let (question, mut lie) = match path.strip_prefix("/log/clients/") {
        // That the client has nearly used up its numbers.
        Some(rest) => (
            hash("number", &[chain, &hex::decode(rest.replace('/', "")).unwrap()]),
            [&[0xff; 8][..], &[0x7f]].concat(),
        ),
        None => {
            let requests = Request::split(body.clone().into(), 127).unwrap_or_default();
            let settled = |request: &Request| {
                let digest = hash(
                    "request",
                    &[&request.id().client, &request.id().number.to_be_bytes(), request.body()],
                );
                [&[0, 0, 1][..], &digest, &[0, 0, 0]].concat()
            };
            (
                hash("submit", &[chain, &body]),
                [requests.len() as u8]
                    .into_iter()
                    .chain(requests.iter().flat_map(settled))
                    .collect(),
            )
        }
    };
    lie.extend(identity.sign(&hash("answer", &[&question, &lie])));
    let head =
        format!("HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: {}\r\n\r\n", lie.len());
    (&stream).write_all(&[head.as_bytes(), &lie].concat())
}

#[test]
fn one_forger_is_not_believed_and_two_are() {
    let _turn = crate::take_turn();
    let (mut cluster, identities) = Cluster::form(Order::Async, 1, None);
    let mut forgers = Vec::new();
    let positions = [4, 3].map(|node| {
        forgers.push(cluster.forge(node));
        let client = LogClient::new(cluster.committee.clone(), identities[0].clone())
            .with_timeout(Duration::from_secs(1));
        let submission = client
            .resume("00".repeat(16).parse().unwrap(), b"never ordered", Sealing::Plain)
            .unwrap();
        client.send(&[submission]).remove(0).ok().map(|reply| reply.position)
    });
    assert_eq!(positions, [None, Some(1)]);
}
