//! `quorate dev` by itself, which builds sooner than the whole program.
#![forbid(unsafe_code)]

use std::process::ExitCode;

use clap::{Parser, Subcommand};
use quorate_dev::{committee, node, terminal};

/// Run a whole committee on this machine, and print its coins
#[derive(Parser)]
#[command(name = "quorate-dev", version, args_conflicts_with_subcommands = true)]
struct Cli {
    /// Print the coins as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    args: committee::Args,
    #[command(subcommand)]
    child: Option<Child>,
}

/// The committee starts its nodes as `quorate` would be asked to.
#[derive(Subcommand)]
enum Child {
    #[command(subcommand, hide = true)]
    Node(Node),
}

#[derive(Subcommand)]
enum Node {
    Run(node::Args),
}

fn main() -> ExitCode {
    let Cli { json, args, child } = Cli::parse();
    terminal::exit_with(match child {
        Some(Child::Node(Node::Run(args))) => node::run(args),
        None => committee::run(&args, json),
    })
}
