use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use quorate::{
    coin::beacon::{Beacon, Chain},
    group::hex,
    prelude::Coin,
};
use quorate_files::{
    Document, FileError,
    disk::AtPath,
    drand::{Api, beacon_to_json, chain_to_json},
};
use quorate_node::BeaconClient;
use serde_json::Value;

use crate::{
    arguments, input,
    output::{Output, Report, note},
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Verify saved rounds, and print the randomness of each
    Verify {
        /// The chain's info as drand's JSON, or a group file
        #[arg(long, value_name = "FILE")]
        info: PathBuf,
        /// Rounds as drand's JSON: one to a file, one to a line, or an array
        #[arg(required = true, value_name = "BEACONFILE")]
        beacons: Vec<PathBuf>,
    },
    /// Fetch a round, verify it, and print its randomness; with --json, the whole round
    Get {
        #[command(flatten)]
        server: Server,
        /// The round [default: the latest]
        #[arg(long)]
        round: Option<u64>,
        #[command(flatten)]
        output: Output,
    },
    /// Fetch a chain's info, as drand's JSON
    Info {
        #[command(flatten)]
        server: Server,
        #[command(flatten)]
        output: Output,
    },
}

#[derive(clap::Args)]
pub struct Server {
    /// A node of ours or a drand server
    #[arg(long)]
    url: String,
    /// The chain that you expect; without it, the server is trusted to name the right one
    #[arg(long, value_name = "HEX", value_parser = arguments::hex_array::<32>)]
    chain_hash: Option<[u8; 32]>,
}

impl Server {
    fn connect(&self) -> Result<(BeaconClient, Chain)> {
        let client = BeaconClient::new(&self.url)?;
        let chain = client.chain(self.chain_hash.as_ref())?;
        if self.chain_hash.is_none() {
            note(format_args!(
                "warning: trusting the server; to pin it, add --chain-hash {}",
                hex::encode(&chain.hash())
            ));
        }
        Ok((client, chain))
    }
}

pub fn run(command: Command, report: Report) -> Result<()> {
    match command {
        Command::Verify { info, beacons } => {
            let chain = input::chain(&info)?;
            let (mut refused, mut count) = (0, 0);
            for path in &beacons {
                for verdict in verify_file(&chain, path) {
                    count += 1;
                    match verdict {
                        Ok((beacon, coin)) => report.print(coin, &to_value(&beacon)?)?,
                        Err(error) => {
                            refused += 1;
                            note(format_args!("bad beacon: {error}"));
                        }
                    }
                }
            }
            ensure!(refused == 0, "{refused} of {count} beacons are not valid");
            Ok(())
        }
        Command::Get { server, round, output } => {
            let (client, chain) = server.connect()?;
            let (beacon, coin) = client.round(&chain, round.filter(|&round| round != 0))?;
            report.write(&output, coin, &to_value(&beacon)?)
        }
        Command::Info { server, output } => {
            let (client, chain) = server.connect()?;
            // The hash does not cover the scheme, and a timelock under the wrong one never opens.
            if let Err(error) =
                client.with_timeout(std::time::Duration::from_secs(5)).round(&chain, None)
            {
                note(format_args!(
                    "warning: no round confirms the chain's scheme, so do not seal to it yet: {error}"
                ));
            }
            write_info(&chain, &output)
        }
    }
}

fn verify_file(chain: &Chain, path: &Path) -> impl Iterator<Item = Result<(Beacon, Coin)>> {
    let verify = move |document: Result<Document, FileError>| {
        let beacon = document.and_then(|it| it.beacon()).at(path)?;
        let in_round = |error| format!("{error} (round {})", beacon.round);
        Ok((beacon.clone(), chain.verify(&beacon).map_err(in_round).at(path)?))
    };
    let (documents, error) =
        input::documents(path).map_or_else(|it| (None, Some(it)), |it| (Some(it), None));
    documents.into_iter().flatten().map(verify).chain(error.map(Err))
}

pub fn write_info(chain: &Chain, output: &Output) -> Result<()> {
    output.write((chain_to_json(chain, Api::V1) + "\n").as_bytes())
}

fn to_value(beacon: &Beacon) -> Result<Value> {
    Ok(beacon_to_json(beacon, Api::V1).parse()?)
}
