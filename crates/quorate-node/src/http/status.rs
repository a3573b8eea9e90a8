//! The node's own account of itself, for people and for monitoring.

use std::time::{Duration, SystemTime};

use axum::{
    Router,
    extract::State,
    http::{StatusCode, header},
    response::{Html, IntoResponse},
    routing::get,
};
use quorate_group::hex;
use quorate_sharing::Index;
use serde_json::{Value, json};

use super::{Common, Shared};
use crate::{health::Problem, membership::hello::VERSION};

const RECENT_ROUNDS: u64 = 8;
const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

pub(super) async fn metrics(State(serving): Shared) -> impl IntoResponse {
    let (current, expected) = serving.progress();
    serving.common.health.problems();
    (
        [(header::CONTENT_TYPE, OPEN_METRICS)],
        serving.common.metrics.render(current, expected, *serving.position.borrow()),
    )
}

/// "self", "up" or "down", and the member's faults.
fn link(common: &Common, member: Index) -> (&'static str, u64) {
    if Some(member) == common.membership.config.seat() {
        return ("self", 0);
    }
    let (connected, faults) = common.metrics.peer_state(member);
    (if connected { "up" } else { "down" }, faults)
}

/// What a node has to say in any role, and then `rest`.
fn facts(common: &Common, rest: Value) -> impl IntoResponse + use<> {
    let config = &common.membership.config;
    let (problems, sightings) = (common.health.problems(), common.health.sightings());
    let members = config.epoch.size().parties().filter(|_| config.has_links()).map(|index| {
        let (link, faults) = link(common, index);
        let mut member = json!({"index": index.get(), "link": link, "faults": faults});
        if let Some(sighting) = sightings.get(&index) {
            member["version"] = sighting.hello.version.clone().into();
            member["voting"] = sighting.hello.is_voting.into();
            member["clock_offset"] = (sighting.offset.round() as i64).into();
        }
        member
    });
    let admissions = common.membership.agenda().unwrap_or_default().admissions.clone();
    let votes = admissions.open_votes().map(|(client, admits, members)| {
        json!({"client": hex::encode(client), "to": if admits { "admit" } else { "revoke" }, "members": members})
    });
    let mut status = json!({
        "version": VERSION,
        "healthy": problems.is_empty(),
        "problems": problems,
        "clients": admissions.list().map(|list| list.len()),
        "client_votes": votes.take(64).collect::<Vec<_>>(),
        "role": config.role().0,
        "index": config.seat().map(Index::get),
        "epoch": config.epoch.number(),
        "change": common.membership.status(),
        "keys_rotate": config.keys_rotate(),
        "alarms": common.membership.alarms(),
        "voting": common.membership.is_ordering(),
        "members": members.collect::<Vec<_>>(),
    });
    rest.as_object().into_iter().flatten().for_each(|(name, value)| status[name] = value.clone());
    ([(header::CONTENT_TYPE, "application/json")], status.to_string())
}

pub(super) async fn json(State(serving): Shared) -> impl IntoResponse {
    let (current, expected) = serving.progress();
    let rest = json!({
        "chain_hash": hex::encode(&serving.committee.chain().hash()),
        "current": current,
        "expected": expected,
        "order": serving.committee.order().name(),
        "position": *serving.position.borrow(),
        "fetching": serving.common.metrics.has_gap.get() == 1,
    });
    facts(&serving.common, rest)
}

/// The routes of a node that has no rounds and no log to serve.
pub(super) fn without_shares() -> Router<Common> {
    let status = async |State(common): State<Common>| facts(&common, json!({}));
    let metrics = async |State(common): State<Common>| {
        common.health.problems();
        ([(header::CONTENT_TYPE, OPEN_METRICS)], common.metrics.render(0, 0, 0))
    };
    let excuse = async |State(Common { membership, .. }): State<Common>| {
        let change = membership.status().map_or(String::new(), |status| status + "\n");
        (StatusCode::SERVICE_UNAVAILABLE, format!("{}\n{change}", membership.config.role().1))
    };
    Router::new().route("/status", get(status)).route("/metrics", get(metrics)).fallback(excuse)
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;")
}

/// Members' addresses stay out: the page is public, and they need not be.
pub(super) async fn page(State(serving): Shared) -> impl IntoResponse {
    let (chain, (current, expected)) = (serving.committee.chain(), serving.progress());
    let time = |round| {
        let seconds = Duration::from_secs(chain.schedule().time_of(round).unwrap_or(0));
        humantime::format_rfc3339_seconds(SystemTime::UNIX_EPOCH + seconds)
    };
    let problems = serving.common.health.problems();
    let (state_class, state) = match (problems.len(), expected) {
        (0, 0) => ("self", "Waiting for genesis".into()),
        (0, _) => ("up", "On time".into()),
        (1, _) => ("down", "1 problem".into()),
        (count, _) => ("down", format!("{count} problems")),
    };
    let problems = problems.iter().map(|Problem { cause, remedy, .. }| {
        format!("<p class=\"problem\"><b>{}</b><br>{}</p>\n", escape(cause), escape(remedy))
    });
    let recent = serving
        .rounds
        .beacons(current.saturating_sub(RECENT_ROUNDS - 1)..=current)
        .unwrap_or_default();
    let rounds = recent.iter().rev().map(|beacon| {
        let (round, coin) = (beacon.round, beacon.unverified_randomness());
        format!(
            "<tr><td><a href=\"public/{round}\">{round}</a><td>{}<td><code>{coin}</code>\n",
            time(round)
        )
    });
    let members = serving.committee.indexed_members().map(|(index, member)| {
        let ((link, faults), identity) = (link(&serving.common, index), hex::encode(member.identity().as_bytes()));
        format!("<tr><td>{index}<td><span class=\"{link}\">{link}</span><td>{faults}<td><code>{identity}</code>\n")
    });
    let page = format!(
        include_str!("status.html"),
        style = include_str!("status.css"),
        index = serving.reply_key.index(),
        state_class = state_class,
        state = state,
        problems = problems.collect::<String>(),
        version = VERSION,
        threshold = serving.committee.keys().beacon.threshold(),
        order = serving.committee.order(),
        position = *serving.position.borrow(),
        role = if serving.common.membership.is_ordering() {
            "votes"
        } else {
            "serves reads, and does not vote"
        },
        epoch = serving.committee.epoch(),
        change = escape(&serving.common.membership.status().unwrap_or("none".into())),
        period = chain.schedule().period(),
        genesis = time(1),
        scheme = chain.scheme(),
        hash = hex::encode(&chain.hash()),
        key = hex::encode(chain.public_key()),
        rounds = rounds.collect::<String>(),
        members = members.collect::<String>(),
    );
    (
        [(
            header::CONTENT_SECURITY_POLICY,
            "default-src 'none'; style-src 'unsafe-inline'; img-src data:",
        )],
        Html(page),
    )
}
