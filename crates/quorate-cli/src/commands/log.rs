use std::{
    io::{self, BufWriter, Write},
    num::NonZeroU64,
    path::{Path, PathBuf},
    thread::sleep,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, bail};
use quorate::group::hex;
use quorate_agree::Equivocation;
use quorate_files::{
    disk::{self, Access, AtPath},
    text,
};
use quorate_node::{
    Call, Committee, LogEntry, LogReader, NodeError, Sealing, Ticket, VerifyingReader,
};
use serde_json::json;

use super::client::Connection;
use crate::{
    input::{self, Input},
    output::{Output, Report, note},
};

/// For how long `show` waits for a node that is fetching the log itself.
const PATIENCE: Duration = Duration::from_secs(30);
const POLL: Duration = Duration::from_millis(200);

#[derive(clap::Subcommand)]
pub enum Command {
    /// Have a request of up to 1 MiB ordered, and print its position
    Submit {
        #[command(flatten)]
        connection: Connection,
        /// Encrypt it, so that nobody can read it before its place is final
        #[arg(long)]
        sealed: bool,
        #[command(flatten)]
        input: Input,
        /// Write the result there, under the committee's signature
        #[arg(long, value_name = "FILE")]
        certificate: Option<PathBuf>,
        /// Send again a request that timed out, with the same input; it takes effect at most once
        #[arg(long, value_name = "TICKET")]
        retry: Option<Ticket>,
    },
    /// Print the log, as a line of JSON per request
    Show {
        /// A node's HTTP address. Its word is taken for the log
        #[arg(long, required_unless_present = "group")]
        url: Option<String>,
        /// The group file. Each entry is verified, and no node is trusted
        #[arg(long, value_name = "FILE", conflicts_with = "url")]
        group: Option<PathBuf>,
        /// The first position [default: the first that is kept]
        #[arg(long, value_name = "POSITION")]
        from: Option<NonZeroU64>,
        /// Stop after so many
        #[arg(long, value_name = "COUNT")]
        limit: Option<usize>,
        /// Wait for more at the end
        #[arg(long)]
        follow: bool,
    },
    /// Get a proof of an entry and its randomness, which `receipt verify` checks offline
    Prove {
        /// The group file
        #[arg(long, value_name = "FILE")]
        group: PathBuf,
        /// The entry's position
        #[arg(long)]
        position: NonZeroU64,
        #[command(flatten)]
        output: Output,
    },
    /// Check a node's proof that a member signed two conflicting messages, and print which member
    VerifyEquivocation {
        /// A group file with the member under the same number. The proof names no epoch or log
        #[arg(long, value_name = "FILE")]
        group: PathBuf,
        /// The proof in hex, as the node logged it
        proof: PathBuf,
    },
}

pub fn run(command: Command, report: Report) -> Result<()> {
    match command {
        Command::Submit { connection, sealed, input, certificate, retry } => connection.with(|client| {
            let payload = disk::read_to_limit(input.open()?, Call::MAX_PAYLOAD).at(input.name())?;
            let destination =
                certificate.map(|path| Output::to(&path).open(Access::Public)).transpose()?;
            let sealing = if sealed { Sealing::Sealed } else { Sealing::Plain };
            let first = std::cell::Cell::new(retry);
            let prepare = || {
                let submission = match first.take() {
                    Some(ticket) => client.resume(ticket, &*payload, sealing),
                    None => client.prepare(&*payload, sealing),
                };
                submission.map(|submission| {
                    if destination.is_some() { submission.certified() } else { submission }
                })
            };
            let reply = match client.submit_with(prepare) {
                Err(error @ NodeError::Unconfirmed { ticket, .. }) => {
                    bail!(
                        "{error}. It may still be ordered: to be safe from sending it twice, add --retry {ticket}"
                    )
                }
                reply => reply.map_err(|error| connection.explain(error))?,
            };
            report.print(
                reply.position,
                &json!({"position": reply.position, "result": hex::encode(&reply.result)}),
            )?;
            if let Some((mut destination, certificate)) = destination.zip(reply.certificate) {
                destination.write_all(&certificate.to_json())?;
                destination.commit()?;
            }
            Ok(())
        }),
        Command::Prove { group, position, output } => {
            output.write(&VerifyingReader::new(Committee::load(group)?).prove(position.get())?.to_json())
        }
        Command::Show { url, group, from, limit, follow } => {
            let (from, limit) = (from.map(u64::from), limit.unwrap_or(usize::MAX));
            let shown = match group {
                Some(group) => {
                    let reader = VerifyingReader::new(Committee::load(group)?);
                    let wait = if follow { PATIENCE } else { Duration::ZERO };
                    show(|next| reader.entries(next, wait), from, limit, follow)
                }
                None => {
                    let reader = LogReader::new(&url.unwrap_or_default())?;
                    show(|next| reader.entries(next), from, limit, follow)
                }
            };
            match shown {
                // A reader such as `head` has seen enough.
                Err(error)
                    if error.downcast_ref().is_some_and(|error: &io::Error| {
                        error.kind() == io::ErrorKind::BrokenPipe
                    }) =>
                {
                    Ok(())
                }
                outcome => outcome,
            }
        }
        Command::VerifyEquivocation { group, proof } => verify_equivocation(&group, &proof, report),
    }
}

fn verify_equivocation(group: &Path, path: &Path, report: Report) -> Result<()> {
    let committee = Committee::load(group)?;
    let members: Vec<_> = committee.members().iter().map(|it| *it.identity()).collect();
    // The group file does not say which keys the epoch votes with.
    let voters: Vec<_> = committee.members().iter().map(|it| *it.as_voter().identity()).collect();
    // Hex doubles it, and UTF-16 again.
    let bytes = text::parse_hex_file(&input::read(path, 5 * Equivocation::MAX_LEN)?).at(path)?;
    let proof = Equivocation::from_bytes(&bytes)
        .and_then(|it| it.verify(&voters).or_else(|_| it.verify(&members)).map(|()| it));
    let proof = proof.with_context(|| path.display().to_string())?;
    let (member, kind) = (proof.party(), proof.kind());
    report.print(
        format_args!("member {member} signed two conflicting {kind} messages"),
        &json!({"member": member.get(), "identity": members[member.position()].to_string(), "kind": kind}),
    )
}

fn show(
    read: impl Fn(Option<u64>) -> Result<Vec<LogEntry>, NodeError>,
    mut next: Option<u64>,
    mut left: usize,
    follow: bool,
) -> Result<()> {
    let (mut output, mut last_answer) = (BufWriter::new(io::stdout().lock()), Instant::now());
    let (mut has_answered, mut is_waiting) = (false, false);
    let is_gone = |error: &NodeError| match error {
        NodeError::Fetch { cause, .. } => cause.to_string().starts_with("HTTP 410"),
        error => matches!(error, NodeError::Deleted { .. }),
    };
    while left > 0 {
        let entries = match read(next) {
            Err(NodeError::TryLater(_)) if last_answer.elapsed() < PATIENCE => None,
            // The node has answered before, so it is restarting.
            Err(error) if follow && has_answered && !is_gone(&error) => {
                if !std::mem::replace(&mut is_waiting, true) {
                    note(format_args!("{error}; waiting for the node"));
                }
                None
            }
            entries => {
                (last_answer, has_answered, is_waiting) = (Instant::now(), true, false);
                Some(entries?)
            }
        };
        match entries {
            Some(entries) if entries.is_empty() && !follow => break,
            Some(entries) if !entries.is_empty() => {
                for entry in entries.iter().take(left) {
                    writeln!(output, "{}", serde_json::to_string(entry)?)?;
                    (next, left) = (Some(entry.position.saturating_add(1)), left - 1);
                }
                output.flush()?;
            }
            _ => sleep(POLL),
        }
    }
    Ok(())
}
