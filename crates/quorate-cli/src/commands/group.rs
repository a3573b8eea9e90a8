use std::{
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::{Context, Result, ensure};
use quorate::{coin::beacon::Schedule, prelude::system_rng};
use quorate_files::disk::{self, Access, AtPath, Existing, PendingFiles};
use quorate_node::{Charter, Committee, IdentityKey, Member, MemberKeys, Order, Proposal};

use super::{beacon, client};
use crate::{
    arguments,
    facts::{Facts, service},
    output::{Output, Report, note},
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Form a committee: deal its keys, or with --dkg have its members generate them
    Create {
        /// Deal nothing: write charter.json, from which the nodes generate the keys and the group file
        #[arg(long)]
        dkg: bool,
        /// The time between rounds, in whole seconds
        #[arg(long, default_value = "3s", value_parser = arguments::period)]
        period: u32,
        /// When round 1 is due, as RFC 3339 or seconds since 1970 [default: now]
        #[arg(long, value_name = "TIME", value_parser = arguments::time)]
        genesis: Option<u64>,
        /// How requests are ordered: async, pbft or hybrid
        #[arg(long, default_value_t)]
        order: Order,
        /// A client that may write: its public key in hex, or its file. May be repeated
        #[arg(long, value_name = "KEY")]
        admit: Vec<String>,
        /// Where to write charter.json, or group.json and share-1.json to share-N.json; nothing is overwritten
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
        /// Each member's member.json, from `node init`, in the order of their indices
        #[arg(required = true, value_name = "MEMBERFILE")]
        members: Vec<PathBuf>,
    },
    /// Add clients to a group file; it takes effect once the members have restarted with it
    Admit(Clients),
    /// Have the members refuse clients, once they have restarted with the group file
    Revoke(Clients),
    /// Propose new shares of the same keys, for these members or others; operators then `node approve`
    Propose {
        /// The group file of the present epoch
        #[arg(long, value_name = "FILE")]
        group: PathBuf,
        /// A member that is to join: its member.json. May be repeated
        #[arg(long, value_name = "MEMBERFILE")]
        add: Vec<PathBuf>,
        /// A member that is to leave: its present index, or its identity in hex. May be repeated
        #[arg(long, value_name = "MEMBER")]
        remove: Vec<String>,
        /// A member that is to get a new card: the member.json from its `node restore`. May be repeated
        #[arg(long, value_name = "MEMBERFILE")]
        restore: Vec<PathBuf>,
        /// Where to write the proposal; nothing is overwritten
        #[arg(long, value_name = "FILE")]
        out: PathBuf,
    },
    /// Bring a group file up to the latest epoch that its members can prove
    Update {
        /// The group file to change
        #[arg(long, value_name = "FILE")]
        group: PathBuf,
        /// For how long to wait for the members
        #[arg(long, default_value = "5s", value_parser = arguments::duration)]
        timeout: Duration,
    },
    /// Describe a committee
    Show {
        /// The group file
        #[arg(long, value_name = "FILE")]
        group: PathBuf,
    },
    /// Print a committee's chain info, as drand's JSON
    Info {
        /// The group file
        #[arg(long, value_name = "FILE")]
        group: PathBuf,
        #[command(flatten)]
        output: Output,
    },
}

#[derive(clap::Args)]
pub struct Clients {
    /// The group file to change
    #[arg(long, value_name = "FILE")]
    group: PathBuf,
    /// Each client's public key in hex, or its file
    #[arg(required = true, value_name = "KEY")]
    clients: Vec<String>,
}

/// Every round since genesis has to be made before the first live one.
const MAX_BACKLOG_ROUNDS: u64 = 100_000;

pub fn run(command: Command, report: Report) -> Result<()> {
    match command {
        Command::Create { dkg, period, genesis, order, admit, out, members } => {
            let schedule = Schedule::new(genesis.unwrap_or_else(arguments::now), period)?;
            ensure!(
                schedule.round_at(arguments::now()) <= MAX_BACKLOG_ROUNDS,
                "the genesis time is more than {MAX_BACKLOG_ROUNDS} rounds in the past"
            );
            let members = members.iter().map(|path| disk::load(path, Member::from_document));
            let members: Vec<_> = members.collect::<Result<_, _>>()?;
            let clients = admit.iter().map(|client| client::public_key(client));
            let (clients, is_fragile): (Vec<_>, _) =
                (clients.collect::<Result<_>>()?, members.len() < 4);
            let facts = match dkg {
                true => write_charter(Charter::new(members, schedule, order)?, &clients, &out)?,
                false => deal(
                    Committee::deal(members, schedule, order, &mut system_rng())?,
                    &clients,
                    &out,
                )?,
            };
            if is_fragile {
                note("warning: with fewer than 4 members, one fault stops the rounds");
            }
            report.facts(facts)
        }
        Command::Propose { group, add, remove, restore, out } => {
            let committee = Committee::load(&group)?;
            let joining = add.iter().map(|path| disk::load(path, Member::from_document));
            let joining: Vec<_> = joining.collect::<Result<_, _>>()?;
            let leaving: Vec<_> =
                remove.iter().map(|it| find_member(&committee, it)).collect::<Result<_>>()?;
            let mut proposal = Proposal::new(&committee, &leaving, &joining, &mut system_rng())?;
            for path in &restore {
                proposal = proposal
                    .restoring(&committee, &disk::load(path, Member::from_document)?)
                    .at(path)?;
            }
            service::warn_of_unsigned(&joining);
            disk::write(&out, &proposal.to_json(), Access::Public, Existing::Refuse)?;
            note(format_args!(
                "It is carried out once {} operators have run `quorate node approve` on it.",
                committee.size().all_honest()
            ));
            report.facts(service::proposal(&proposal, Some(&committee)))
        }
        Command::Update { group, timeout } => {
            let known = Committee::load(&group)?;
            let latest = known.fetch_latest(timeout)?;
            if latest != known {
                disk::write(&group, &latest.to_json(), Access::Public, Existing::Replace)?;
            }
            report.facts(service::committee(&latest))
        }
        Command::Admit(Clients { group, clients }) => change(&group, report, |committee| {
            clients.iter().try_for_each(|client| Ok(committee.admit(client::public_key(client)?)?))
        }),
        Command::Revoke(Clients { group, clients }) => change(&group, report, |committee| {
            clients.iter().try_for_each(|client| {
                let key = client::public_key(client)?;
                ensure!(
                    committee.clients().contains(&key),
                    "{client}: this client is not admitted"
                );
                Ok(committee.revoke(&key)?)
            })
        }),
        Command::Show { group } => report.facts(service::committee(&Committee::load(&group)?)),
        Command::Info { group, output } => {
            beacon::write_info(Committee::load(&group)?.chain(), &output)
        }
    }
}

fn write_charter(mut charter: Charter, clients: &[IdentityKey], out: &Path) -> Result<Facts> {
    clients.iter().try_for_each(|client| charter.admit(*client))?;
    let mut files = PendingFiles::create(out)?;
    files.add("charter.json", &charter.to_json(), Access::Public)?;
    files.commit()?;
    service::warn_of_unsigned(charter.members());
    note("Send each member charter.json, for `quorate node join`. It holds no secret.");
    Ok(service::charter(&charter))
}

fn deal(
    (mut committee, shares): (Committee, Vec<MemberKeys>),
    clients: &[IdentityKey],
    out: &Path,
) -> Result<Facts> {
    clients.iter().try_for_each(|client| committee.admit(*client))?;
    let mut files = PendingFiles::create(out)?;
    files.add("group.json", &committee.to_json(), Access::Public)?;
    for own in &shares {
        files.add(
            &format!("share-{}.json", own.index()),
            &own.to_json(committee.keys()),
            Access::Owner,
        )?;
    }
    files.commit()?;
    note("Send each member group.json and its own share, privately. Then erase the shares here.");
    Ok(service::committee(&committee))
}

fn find_member(committee: &Committee, name: &str) -> Result<IdentityKey> {
    let (number, key) = (name.trim().parse::<usize>().ok(), arguments::hex_array(name).ok());
    let is_named = |(index, member): &(usize, &Member)| {
        Some(*index) == number || Some(member.identity().as_bytes()) == key.as_ref()
    };
    let found = (1..).zip(committee.members()).find(is_named);
    found
        .map(|(_, member)| *member.identity())
        .with_context(|| format!("{name}: there is no such member"))
}

fn change(
    group: &Path,
    report: Report,
    edit: impl FnOnce(&mut Committee) -> Result<()>,
) -> Result<()> {
    let mut committee = Committee::load(group)?;
    edit(&mut committee)?;
    disk::write(group, &committee.to_json(), Access::Public, Existing::Replace)?;
    note("Every member needs this change in its own group.json, and then a restart.");
    report.facts(service::committee(&committee))
}
