use std::path::PathBuf;

use anyhow::Result;
use quorate::{prelude::*, sharing::Kind};
use serde_json::json;

use super::{
    client::Connection,
    receipt::{self, print_coin},
};
use crate::{
    input::KeyFile,
    output::{Output, Report},
    shares,
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print one party's share of a coin
    Share {
        /// The party's key share
        #[arg(long, value_name = "SHARE")]
        key: PathBuf,
        /// The coin's name; the same name always gives the same coin
        #[arg(long, allow_hyphen_values = true)]
        name: String,
        #[command(flatten)]
        output: Output,
    },
    /// Print the coin, given k good shares, and name the bad ones
    Combine {
        /// The key set's public.json
        #[arg(long, value_name = "FILE")]
        public: PathBuf,
        /// The coin's name
        #[arg(long, allow_hyphen_values = true)]
        name: String,
        #[command(flatten)]
        output: Output,
        /// What `coin share` printed, a file for each party
        #[arg(required = true, value_name = "SHAREFILE")]
        shares: Vec<PathBuf>,
    },
    /// Ask a committee for this client's coin of a name, and print it
    Request {
        #[command(flatten)]
        connection: Connection,
        /// The coin's name, which is public; the same name always gives this client the same coin
        #[arg(long, allow_hyphen_values = true)]
        name: String,
        /// Where to write the receipt
        #[arg(long, value_name = "RECEIPT")]
        out: Option<PathBuf>,
    },
}

pub fn run(command: Command, report: Report) -> Result<()> {
    match command {
        Command::Share { key, name, output } => {
            let file = KeyFile::open(&key, Kind::KeyShare)?;
            with_coin!(file.scheme, S => output.write_object(&S::share(&file.decode()?, name)), file.cannot("toss coins"))
        }
        Command::Combine { public, name, output, shares } => {
            let file = KeyFile::open(&public, Kind::PublicKeySet)?;
            let (coin, bad) = with_coin!(file.scheme, S => {
                shares::combine(S::collector(&file.key_set()?, name), &shares)
            }, file.cannot("toss coins"))?;
            report.write(&output, coin, &json!({"coin": coin.to_string(), "bad": bad.into_json()}))
        }
        Command::Request { connection, name, out } => connection.with(|client| {
            let own = [("name", name.clone())];
            let destination =
                out.map(|path| receipt::open(&path, &client.committee(), &own)).transpose()?;
            let receipt = client.coin(&name).map_err(|error| connection.explain(error))?;
            destination.map(|it| it.finish(&receipt.to_json())).transpose()?;
            print_coin(&receipt, report)
        }),
    }
}
