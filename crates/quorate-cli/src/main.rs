//! The `quorate` program.
#![forbid(unsafe_code)]

#[macro_use]
extern crate quorate;

mod arguments;
mod commands;
mod facts;
mod gateway;
mod input;
mod output;
mod overwrite;
mod protection;
mod public_key;
mod reencoded;
mod secret_file;
mod shares;
mod signature;
mod stream;
mod taproot;
mod ticker;
mod vectors;

use std::{path::PathBuf, process::ExitCode};

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use commands::{
    adopt, beacon, bench, client, coin, deal, decrypt, dkg, draw, encrypt, export, frost, group,
    inspect, log, node, oprf, passphrase, receipt, secret, sign, sim, timelock,
};
use output::Report;
use quorate_dev::{committee, terminal};

/// Threshold cryptography, and a coin service that nobody can predict or bias.
///
/// Exit status: 0 done, 1 refused or not valid, 2 wrong usage.
#[derive(Parser)]
#[command(name = "quorate", version)]
struct Cli {
    /// Print results as JSON
    #[arg(long, global = true, display_order = 100)]
    json: bool,
    /// The passphrase of a protected key, or the password of an imported one [default: the file
    /// that QUORATE_PASSPHRASE_FILE names, the systemd credential quorate-passphrase, or a prompt]
    #[arg(long, global = true, value_name = "FILE", visible_alias = "password-file")]
    #[arg(display_order = 101, hide_short_help = true)]
    passphrase_file: Option<PathBuf>,
    /// Let the output replace an input, a receipt or another program's private key
    #[arg(long, global = true, display_order = 102, hide_short_help = true)]
    overwrite: bool,
    /// Use a key set although fewer than k shares give its key
    #[arg(long, global = true, hide = true)]
    allow_low_degree: bool,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Make a key set: a public file and one secret share per party
    Deal(deal::Args),
    /// Take over a key set, and a share of it, that other software dealt
    Adopt(adopt::Args),
    /// Put a key share, a client's key or a node's keys under a passphrase
    #[command(subcommand)]
    Passphrase(passphrase::Command),
    /// Make, refresh, reshare or repair a key with no dealer, by passing files
    #[command(subcommand)]
    Dkg(dkg::Command),
    /// Make, combine and verify threshold signatures
    #[command(subcommand)]
    Sign(sign::Command),
    /// Toss a threshold coin, or ask a committee for one
    #[command(subcommand)]
    Coin(coin::Command),
    /// Make a Schnorr signature in two rounds, such as Ed25519's or Bitcoin's
    #[command(subcommand)]
    Frost(frost::Command),
    /// Get the PRF of an input from k servers that never see it
    #[command(subcommand)]
    Oprf(oprf::Command),
    /// Encrypt a file so that it takes k parties to decrypt
    Encrypt(encrypt::Args),
    /// Make and combine decryption shares
    #[command(subcommand)]
    Decrypt(decrypt::Command),
    /// Split any file into shares, and put it together again
    #[command(subcommand)]
    Secret(secret::Command),
    /// Encrypt to a future beacon round, and open when it has come
    #[command(subcommand)]
    Timelock(timelock::Command),
    /// Print a public key in a form that other software takes
    Export(export::Args),
    /// Say what a file is, without printing any secret
    Inspect(inspect::Args),
    /// Fetch and verify beacon rounds, ours or drand's
    #[command(subcommand)]
    Beacon(beacon::Command),
    /// Run the published test vectors
    #[command(subcommand)]
    Vectors(vectors::Command),
    /// Run a whole committee on this machine, and print its coins
    Dev(committee::Args),
    /// Set up and run one member of a committee
    #[command(subcommand)]
    Node(node::Command),
    /// Form a committee from its members' cards
    #[command(subcommand)]
    Group(group::Command),
    /// Make a key for writing to a committee's log
    #[command(subcommand)]
    Client(client::Command),
    /// Have requests ordered, and read the log
    #[command(subcommand)]
    Log(log::Command),
    /// Commit to a list, and draw winners from it that nobody could predict
    Draw(draw::Args),
    /// Check a receipt offline, or fetch a past draw's
    #[command(subcommand)]
    Receipt(receipt::Command),
    /// Serve a committee as plain JSON, to an application in any language
    Gateway(gateway::Args),
    /// Measure a committee's throughput and latency on this machine
    Bench(bench::Args),
    /// Run a protocol against a simulated adversary, and check its properties
    Sim(sim::Args),
    /// Print a script that completes this program's commands and options
    Completions {
        /// The shell to write it for
        shell: clap_complete::Shell,
    },
}

fn main() -> ExitCode {
    let matches = Cli::command().get_matches();
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    cli.passphrase_file.into_iter().for_each(quorate_dev::passphrase::use_file);
    input::ALLOW_LOW_DEGREE.get_or_init(|| cli.allow_low_degree);
    let outcome = overwrite::watch(&matches, cli.overwrite);
    let outcome = outcome.and_then(|()| run(cli.command, cli.json));
    terminal::exit_with(outcome.map(|()| quorate_dev::passphrase::warn_if_unused()))
}

fn run(command: Command, json: bool) -> anyhow::Result<()> {
    let report = Report { json };
    match command {
        Command::Adopt(args) => adopt::run(&args, report),
        Command::Passphrase(command) => passphrase::run(command),
        Command::Deal(args) => deal::run(&args, report),
        Command::Dkg(command) => dkg::run(command, report),
        Command::Sign(command) => sign::run(command, report),
        Command::Coin(command) => coin::run(command, report),
        Command::Frost(command) => frost::run(command, report),
        Command::Oprf(command) => oprf::run(command, report),
        Command::Encrypt(args) => encrypt::run(&args),
        Command::Decrypt(command) => decrypt::run(command),
        Command::Secret(command) => secret::run(command, report),
        Command::Timelock(command) => timelock::run(command),
        Command::Inspect(args) => inspect::run(&args, report),
        Command::Beacon(command) => beacon::run(command, report),
        Command::Vectors(command) => vectors::run(command, report),
        Command::Dev(args) => committee::run(&args, json),
        Command::Node(command) => node::run(command, report),
        Command::Client(command) => client::run(command, report),
        Command::Log(command) => log::run(command, report),
        Command::Draw(args) => draw::run(&args, report),
        Command::Receipt(command) => receipt::run(command, report),
        Command::Gateway(args) => gateway::run(&args, report),
        Command::Export(args) => export::run(&args, report),
        Command::Bench(args) => bench::run(&args, report),
        Command::Sim(args) => sim::run(&args, report),
        Command::Group(command) => group::run(command, report),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "quorate", &mut script);
            output::Output::standard().write(&script)
        }
    }
}
