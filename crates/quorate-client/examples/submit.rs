//! Reads the latest coin, and has a sealed request ordered: `submit GROUP CLIENT`.

use quorate_client::{BeaconClient, Committee, LogClient, NodeError, load_identity};

fn main() -> Result<(), NodeError> {
    let path = |number, default: &str| std::env::args().nth(number).unwrap_or(default.into());
    let committee = Committee::load(path(1, "net/group.json"))?;

    let beacon = BeaconClient::new(committee.members()[0].url())?;
    let (round, coin) = beacon.round(committee.chain(), None)?;
    println!("round {}: {coin}", round.round);

    let client = LogClient::new(committee, load_identity(path(2, "net/client.json"))?);
    println!("ordered at position {}", client.submit_sealed("my bid")?.position);
    Ok(())
}
