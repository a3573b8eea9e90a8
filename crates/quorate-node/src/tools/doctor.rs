//! Checking a node's set-up, whether or not it runs. Nothing is written.

use std::{
    fs::File,
    net::{SocketAddr, TcpListener, ToSocketAddrs, UdpSocket},
    path::Path,
    time::Duration,
};

use quorate_agree::{Identity, Index};
use quorate_client::{
    Member, NodeError,
    internal::{api::report::MAX_LEN, core::Query, misgivings},
};
use quorate_files::disk::AtPath;
use tokio::{task::JoinSet, time::timeout};

use crate::{
    epoch::Epoch,
    health::clock,
    links::is_version_1,
    membership::hello::{Asking, Sighting, VERSION},
    storage::{NodeDir, Settings, directory::check_seat},
};

const TIMEOUT: Duration = Duration::from_secs(4);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[allow(missing_docs, reason = "only `internal` exports it")]
pub enum Verdict {
    Ok,
    Warning,
    Failed,
}

/// The check's name, its verdict, and what was found.
pub type Finding = (&'static str, Verdict, String);

#[derive(Default)]
struct Findings(Vec<Finding>);

impl Findings {
    fn add(&mut self, check: &'static str, verdict: Verdict, text: impl ToString) {
        self.0.push((check, verdict, text.to_string()));
    }

    /// Says so if the check has found nothing.
    fn conclude(&mut self, check: &'static str, text: impl ToString) {
        if self.0.iter().all(|(other, ..)| *other != check) {
            self.add(check, Verdict::Ok, text);
        }
    }
}

/// The files, their owners, the addresses, and what the other members say over both of their ports.
pub fn examine(directory: &NodeDir) -> Vec<Finding> {
    let mut findings = Findings::default();
    #[cfg(unix)]
    check_owners(directory.path(), &mut findings);
    match read_files(directory, &mut findings) {
        Err(error) => findings.add("files", Verdict::Failed, error),
        Ok((identity, settings, epoch)) => {
            let own = directory.member().ok();
            let seat = epoch.as_ref().and_then(|it| it.seat_of(identity.public_key().as_bytes()));
            let members = epoch.as_ref().map_or(&[][..], Epoch::members);
            let own = seat.map(|seat| &members[seat.position()]).or(own.as_ref());
            let is_running = is_running(directory.path());
            check_addresses(&settings, (own, members), is_running, &mut findings);
            let seat = seat.filter(|_| !is_running);
            if let Some(Err(error)) = epoch
                .as_ref()
                .map(|it| check_members(it, (identity, seat), &settings, &mut findings))
            {
                findings.add("members", Verdict::Failed, error);
            }
        }
    }
    findings.0
}

fn is_running(directory: &Path) -> bool {
    File::open(directory.join("lock")).is_ok_and(|file| file.try_lock_shared().is_err())
}

fn read_files(
    directory: &NodeDir,
    findings: &mut Findings,
) -> Result<(Identity, Settings, Option<Epoch>), NodeError> {
    if let Some(path) = directory.unprotected_secret()? {
        Err("it is in the clear, unlike the node's other keys; run `quorate passphrase set` again")
            .at(path)?;
    }
    let (identity, settings) = (directory.identity()?, directory.settings()?);
    let epoch = if directory.has("group.json")? {
        let committee = directory.committee()?;
        if let Some(shares) = directory.shares(&committee)? {
            check_seat(&identity, &committee, &shares).map_err(NodeError::Invalid)?;
            if !directory.votes(Some(committee.epoch())).exists() {
                findings.add(
                    "files",
                    Verdict::Warning,
                    "the journal is missing, so this node does not vote until the next refresh",
                );
            }
        }
        Some(Epoch::Founded(committee.into()))
    } else if directory.has("charter.json")? {
        Some(Epoch::Founding(directory.charter()?))
    } else {
        findings.add(
            "files",
            Verdict::Warning,
            "there is no charter or group file yet: `quorate node join` installs one",
        );
        None
    };
    findings.conclude("files", "they can be read, and fit together");
    Ok((identity, settings, epoch))
}

#[cfg(unix)]
fn check_owners(directory: &Path, findings: &mut Findings) {
    use std::os::unix::fs::MetadataExt;

    let Ok(owner) = directory.metadata().map(|it| it.uid()) else { return };
    let (mut paths, mut foreign) = (vec![directory.to_owned()], Vec::new());
    while let Some(path) = paths.pop() {
        let Ok(file) = path.symlink_metadata() else { continue };
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let is_secret = ["identity.json", "keys.json"].contains(&&*name) || name.ends_with(".key");
        if file.uid() != owner && name != "lost+found" {
            foreign.push(path.clone());
        } else if is_secret && file.mode() & 0o077 != 0 {
            findings.add(
                "ownership",
                Verdict::Failed,
                format!("others may read {}: run `chmod 600` on it", path.display()),
            );
        } else if file.is_dir() && file.mode() & 0o002 != 0 {
            findings.add(
                "ownership",
                Verdict::Failed,
                format!("anyone may write to {}: run `chmod o-w` on it", path.display()),
            );
        }
        if file.is_dir() {
            paths.extend(path.read_dir().into_iter().flatten().flatten().map(|entry| entry.path()));
        }
    }
    if let Some(first) = foreign.iter().min() {
        let (first, more, directory) = (first.display(), foreign.len() - 1, directory.display());
        let text = format!(
            "{first} and {more} more belong to another user than the directory does: run `chown -R` on {directory}, \
            for the user that runs the node"
        );
        findings.add("ownership", Verdict::Failed, text);
    }
    findings.conclude(
        "ownership",
        format!("all belongs to user {owner}, and the secrets are its alone"),
    );
}

fn resolve(address: &str) -> Option<SocketAddr> {
    address.to_socket_addrs().ok()?.next()
}

fn check_addresses(
    settings: &Settings,
    (own, members): (Option<&Member>, &[Member]),
    is_running: bool,
    findings: &mut Findings,
) {
    let mut fail = |text: String| findings.add("addresses", Verdict::Failed, text);
    let newcomer = own.filter(|own| !members.contains(own));
    misgivings(&members.iter().chain(newcomer).cloned().collect::<Vec<_>>())
        .into_iter()
        .for_each(&mut fail);
    for member in members.iter().chain(newcomer).filter(|it| resolve(it.address()).is_none()) {
        fail(format!("the name in {} has no address", member.address()));
    }
    let is_local = |address: &str| resolve(address).is_some_and(|it| it.ip().is_loopback());
    if let Some(own) = own.filter(|own| is_local(settings.listen()) && !is_local(own.address())) {
        fail(format!(
            "the others call {}, but this node listens on {}: change `listen` in node.json",
            own.address(),
            settings.listen()
        ));
    }
    if !is_running {
        let bound = [
            UdpSocket::bind(settings.listen()).map(drop),
            TcpListener::bind(settings.http()).map(drop),
        ];
        for (address, error) in [settings.listen(), settings.http()].into_iter().zip(bound) {
            error.unwrap_or_else(|error| fail(format!("cannot listen on {address}: {error}")));
        }
    }
    if let Some(own) = own.filter(|own| is_local(settings.http()) && !is_local(own.address())) {
        let text = format!(
            "HTTP is on {} alone, so {} works only through a proxy on this host",
            settings.http(),
            own.url()
        );
        findings.add("addresses", Verdict::Warning, text);
    }
    findings.conclude(
        "addresses",
        format!("links on {}, and HTTP on {}", settings.listen(), settings.http()),
    );
}

/// `skipped` is this node's own seat, if it is not there to answer.
fn check_members(
    epoch: &Epoch,
    (identity, skipped): (Identity, Option<Index>),
    settings: &Settings,
    findings: &mut Findings,
) -> Result<(), NodeError> {
    let own_seat = epoch.seat_of(identity.public_key().as_bytes());
    let (runtime, caller) =
        super::caller(identity, resolve(settings.listen()).map(|it| it.is_ipv6()))?;
    let mut calls = JoinSet::new();
    for (index, member) in
        epoch.size().parties().zip(epoch.members()).filter(|(it, _)| Some(*it) != skipped)
    {
        let (asking, caller, member) = (Asking::new("hello"), caller.clone(), member.clone());
        let query = Query::new(
            epoch.members(),
            |to| (to == index).then(|| asking.path()),
            MAX_LEN,
            TIMEOUT,
        );
        let ask = async move {
            let link = async {
                let response = timeout(TIMEOUT, caller.over_link(member.address(), &query)).await;
                match response.unwrap_or(Err("no answer".into())) {
                    Err(failure) if is_version_1(&failure) => Ok(None),
                    response => asking.sighting(&member, response).map(Some),
                }
            };
            let http = async {
                match caller.over_http(&query).await {
                    // Version 1 has no such route.
                    Ok((404 | 503, _)) => Ok(None),
                    response => asking.sighting(&member, response).map(Some),
                }
            };
            (index, tokio::join!(link, http))
        };
        calls.spawn_on(ask, runtime.handle());
    }
    let mut answers = runtime.block_on(calls.join_all());
    answers.sort_by_key(|(index, _)| *index);

    let mut offsets = Vec::new();
    for (index, (link, http)) in answers {
        let member = &epoch.members()[index.position()];
        let (verdict, text) = judge_ports(member, &link, &http);
        findings.add("members", verdict, format!("member {index} {text}"));
        match link.or(http) {
            Ok(Some(sighting)) if Some(index) != own_seat => {
                offsets.push(sighting.offset);
                compare(epoch, index, &sighting, findings);
            }
            Ok(None) => findings.add(
                "versions",
                Verdict::Warning,
                format!("member {index} runs the first release"),
            ),
            _ => {}
        }
    }
    if let Some(skew) = clock::skew(&offsets, epoch.size()) {
        findings.add("clocks", Verdict::Failed, format!("{skew}: synchronize it, as with NTP"));
    }
    if !offsets.is_empty() {
        findings.conclude("clocks", format!("within {} s of those that answer", clock::TOLERANCE));
        findings.conclude(
            "versions",
            format!("those that answer run {VERSION}, with the same members and keys"),
        );
    }
    Ok(())
}

type Heard = Result<Option<Sighting>, String>;

fn judge_ports(member: &Member, link: &Heard, http: &Heard) -> (Verdict, String) {
    let (address, url) = (member.address(), member.url());
    match (link, http) {
        (Ok(_), Ok(_)) => (Verdict::Ok, format!("answers at {address} and {url}")),
        (Err(link), Ok(_)) => (
            Verdict::Failed,
            format!("answers at {url}, but not at {address} ({link}): is that UDP port open?"),
        ),
        (Ok(_), Err(http)) => (
            Verdict::Failed,
            format!("answers at {address}, but clients cannot reach it at {url} ({http})"),
        ),
        (Err(link), Err(http)) => (
            Verdict::Warning,
            format!("does not answer at {address} ({link}) or {url} ({http}): it may not run yet"),
        ),
    }
}

fn compare(
    epoch: &Epoch,
    index: Index,
    Sighting { hello, offset, .. }: &Sighting,
    findings: &mut Findings,
) {
    if offset.abs() > clock::TOLERANCE {
        let side = if *offset > 0.0 { "behind" } else { "ahead of" };
        findings.add(
            "clocks",
            Verdict::Warning,
            format!("member {index}'s is {:.0} s {side} this one", offset.abs()),
        );
    }
    if hello.version != VERSION {
        findings.add(
            "versions",
            Verdict::Warning,
            format!("member {index} runs {}, and this is {VERSION}", hello.version),
        );
    }
    match hello.epoch {
        (digest, _) if digest == epoch.digest() => {}
        (_, number) if number == epoch.number() => {
            findings.add(
                "versions",
                Verdict::Failed,
                format!("member {index} has another charter or group file"),
            );
        }
        _ => findings.add(
            "versions",
            Verdict::Warning,
            format!(
                "member {index} is in another epoch; the one that is behind catches up when it runs"
            ),
        ),
    }
}
