use std::{
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::{Context, Result, ensure};
use quorate::{coin::beacon::Schedule, prelude::system_rng};
use quorate_dev::owner::become_owner;
use quorate_files::disk::{self, Access, AtPath, Existing, PendingFiles};
use quorate_node::{
    Charter, Committee, IdentityKey, Index, Member, MemberKeys, Order, Proposal,
    internal::propose_restart,
};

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
    /// Add clients to a group file; in a node's own, that is its operator's vote
    Admit(Clients),
    /// Take clients off a group file; in a node's own, that is its operator's vote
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
        /// Move the committee to this orderer: async, pbft or hybrid
        #[arg(long)]
        order: Option<Order>,
        /// Give up a log that has stopped for good, and go on from the longest that a member has
        #[arg(long)]
        restart: bool,
        /// With --restart: a member that is not to be asked, by index or identity. May be repeated
        #[arg(long, value_name = "MEMBER", requires = "restart")]
        without: Vec<String>,
        /// With --restart: let members whose entries do not lead to the state take it on one member's word
        #[arg(long, requires = "restart")]
        trust_state: bool,
        /// Where to write the proposal; nothing is overwritten
        #[arg(long, value_name = "FILE")]
        out: PathBuf,
    },
    /// Get the group file of a chain from any node, and verify it
    Fetch {
        /// A node's HTTP address
        #[arg(long)]
        url: String,
        /// The chain hash, from a source that you trust
        #[arg(long, value_name = "HASH", value_parser = arguments::hex_array::<32>)]
        chain_hash: [u8; 32],
        /// For how long to wait for the members
        #[arg(long, default_value = "10s", value_parser = arguments::duration)]
        timeout: Duration,
        #[command(flatten)]
        output: Output,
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
            let clients: Vec<_> = clients.collect::<Result<_>>()?;
            service::warn_of_addresses(&members);
            service::warn_of_size(members.len());
            let facts = match dkg {
                true => write_charter(Charter::new(members, schedule, order)?, &clients, &out)?,
                false => deal(
                    Committee::deal(members, schedule, order, &mut system_rng())?,
                    &clients,
                    &out,
                )?,
            };
            report.facts(facts)
        }
        Command::Propose {
            group,
            add,
            remove,
            restore,
            order,
            restart,
            without,
            trust_state,
            out,
        } => {
            let committee = Committee::load(&group)?;
            let joining = add.iter().map(|path| disk::load(path, Member::from_document));
            let joining: Vec<_> = joining.collect::<Result<_, _>>()?;
            let leaving: Vec<_> = remove
                .iter()
                .map(|it| Ok(*find_member(&committee, it)?.1.identity()))
                .collect::<Result<_>>()?;
            let mut proposal = Proposal::new(&committee, &leaving, &joining, &mut system_rng())?;
            for path in &restore {
                proposal = proposal
                    .restoring(&committee, &disk::load(path, Member::from_document)?)
                    .at(path)?;
            }
            if let Some(order) = order.filter(|order| *order != committee.order()) {
                proposal = proposal.with_order(order);
            }
            if restart {
                let without = without.iter().map(|it| Ok(find_member(&committee, it)?.0));
                let notes;
                (proposal, notes) = propose_restart(
                    &committee,
                    proposal,
                    &without.collect::<Result<Vec<_>>>()?,
                    trust_state,
                )?;
                notes.into_iter().for_each(note);
            }
            service::warn_of_unsigned(&joining);
            service::warn_of_proposal(&proposal, &committee);
            disk::write(&out, &proposal.to_json(), Access::Public, Existing::Refuse)?;
            note(format_args!(
                "It is carried out once {} operators have run `quorate node approve` on it.",
                committee.size().all_honest()
            ));
            report.facts(service::proposal(&proposal, Some(&committee)))
        }
        Command::Fetch { url, chain_hash, timeout, output } => {
            output.write(&Committee::fetch(&url, &chain_hash, timeout)?.to_json())
        }
        Command::Update { group, timeout } => {
            let known = Committee::load(&group)?;
            let latest = known.fetch_latest(timeout)?;
            if latest != known {
                node_of(&group).map(become_owner).transpose()?;
                disk::write(&group, &latest.to_json(), Access::Public, Existing::Replace)?;
            }
            report.facts(service::committee(&latest))
        }
        Command::Admit(clients) => {
            change(&clients, report, |committee, _, key| Ok(committee.admit(key)?))
        }
        Command::Revoke(clients) => change(&clients, report, |committee, name, key| {
            // The log may have carried it out before this operator came to vote.
            let is_revoked =
                committee.edition().is_some() && committee.signers().any(|it| it == key);
            ensure!(
                committee.clients().contains(&key) || is_revoked,
                "{name}: this client is not admitted"
            );
            Ok(committee.revoke(&key)?)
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

fn find_member<'a>(committee: &'a Committee, name: &str) -> Result<(Index, &'a Member)> {
    let (number, key) = (name.trim().parse::<usize>().ok(), arguments::hex_array(name).ok());
    let is_named = |(index, member): &(Index, &Member)| {
        Some(usize::from(*index)) == number || Some(member.identity().as_bytes()) == key.as_ref()
    };
    committee
        .indexed_members()
        .find(is_named)
        .with_context(|| format!("{name}: there is no such member"))
}

/// The node whose own group file this is.
fn node_of(group: &Path) -> Option<&Path> {
    let directory =
        group.parent().map(|it| if it.as_os_str().is_empty() { Path::new(".") } else { it });
    directory.filter(|it| group.ends_with("group.json") && it.join("node.json").exists())
}

fn change(
    Clients { group, clients }: &Clients,
    report: Report,
    edit: impl Fn(&mut Committee, &str, IdentityKey) -> Result<()>,
) -> Result<()> {
    let keys =
        clients.iter().map(|client| client::public_key(client)).collect::<Result<Vec<_>>>()?;
    node_of(group).map(become_owner).transpose()?;
    let (_editing, mut committee) = (disk::lock_for_edit(group), Committee::load(group)?);
    clients.iter().zip(keys).try_for_each(|(name, key)| edit(&mut committee, name, key))?;
    disk::write(group, &committee.to_json(), Access::Public, Existing::Replace)?;
    report.facts(service::committee(&committee))?;
    let needed = committee.size().all_honest();
    match node_of(group) {
        Some(_) => note(format_args!(
            "This is your vote, and it takes {needed}. The node passes it on, and `quorate node status` shows the others'."
        )),
        None => note(format_args!(
            "This is no node's own file. It takes the same change in those of {needed} members."
        )),
    }
    Ok(())
}
