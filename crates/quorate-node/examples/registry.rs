//! A first-come name registry. Requests are sealed, so no member can see a name and take it
//! first, and the owner gets a certificate under the committee's one public key.
//!
//! It forms a committee of four in this process. On separate hosts, each would run `serve`.

use std::{
    collections::BTreeMap,
    error::Error,
    net::{TcpListener, UdpSocket},
    time::SystemTime,
};

use quorate_node::{
    Call, Committee, Identity, LogClient, Node, NodeDir, Order, Schedule, Sealing, Settings,
    StateMachine, hex, system_rng,
};

type Failure = Box<dyn Error + Send + Sync>;

/// Each name's owner. A `BTreeMap`, so that every node writes the same snapshot.
#[derive(Default)]
struct Registry(BTreeMap<String, String>);

impl StateMachine for Registry {
    fn apply(&mut self, call: &Call<'_>) -> Vec<u8> {
        let is_name = |name: &&str| {
            (1..=63).contains(&name.len()) && name.bytes().all(|byte| byte.is_ascii_lowercase())
        };
        match str::from_utf8(call.payload).ok().filter(is_name) {
            Some(name) if call.is_sealed => {
                let owner = self.0.entry(name.into()).or_insert_with(|| hex::encode(&call.client));
                format!("{name} belongs to {owner}").into()
            }
            _ => b"refused: send 1 to 63 small letters, sealed".into(),
        }
    }

    fn snapshot(&self) -> Vec<u8> {
        serde_json::to_vec(&self.0).expect("strings serialize")
    }

    fn restore(&mut self, snapshot: &[u8]) -> Result<(), Failure> {
        self.0 = serde_json::from_slice(snapshot)?;
        Ok(())
    }
}

async fn serve(directory: NodeDir) -> Result<(), Failure> {
    Ok(Node::open(&directory, Registry::default())?.run(std::future::pending()).await?)
}

/// What the committee certifies about `name`, after this client has asked for it.
fn register(client: &LogClient, committee: &Committee, name: &str) -> Result<String, Failure> {
    let reply = client.submit_with(|| Ok(client.prepare(name, Sealing::Sealed)?.certified()))?;
    let certificate = reply.certificate.ok_or("the reply has no certificate")?;
    // Anyone with the group file can do this, offline.
    Ok(String::from_utf8(certificate.verify(committee)?.result.into())?)
}

fn main() -> Result<(), Failure> {
    let (root, rng) = (tempfile::tempdir()?, &mut system_rng());
    let directories: Vec<_> =
        (1..=4).map(|number| NodeDir::new(root.path().join(number.to_string()))).collect();
    let (mut members, mut reserved) = (Vec::new(), Vec::new());
    for directory in &directories {
        let sockets = (UdpSocket::bind("127.0.0.1:0")?, TcpListener::bind("127.0.0.1:0")?);
        let (links, http) =
            (sockets.0.local_addr()?.to_string(), sockets.1.local_addr()?.to_string());
        members.push(directory.init(
            &links,
            &format!("http://{http}"),
            &Settings::new(&links, &http)?,
            rng,
        )?);
        reserved.push(sockets);
    }
    let schedule = Schedule::new(SystemTime::UNIX_EPOCH.elapsed()?.as_secs(), 3)?;
    let (mut committee, keys) = Committee::deal(members, schedule, Order::Async, rng)?;
    let identities = [Identity::generate(rng), Identity::generate(rng)];
    identities.iter().try_for_each(|identity| committee.admit(identity.public_key()))?;

    let runtime = tokio::runtime::Runtime::new()?;
    drop(reserved);
    for (directory, keys) in directories.into_iter().zip(&keys) {
        directory.join(&committee, keys)?;
        runtime.spawn(async { serve(directory).await.inspect_err(|error| eprintln!("{error}")) });
    }

    let owner = identities[0].public_key();
    for (who, identity) in ["first", "second"].into_iter().zip(identities) {
        let statement =
            register(&LogClient::new(committee.clone(), identity), &committee, "coffee")?;
        println!("certified to the {who} client: {statement}");
        assert_eq!(statement, format!("coffee belongs to {owner}"));
    }
    Ok(())
}
