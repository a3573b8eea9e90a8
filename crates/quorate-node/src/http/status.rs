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

use super::{Lobby, Shared, is_healthy};

const RECENT_ROUNDS: u64 = 8;
const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

pub(super) async fn metrics(State(view): Shared) -> impl IntoResponse {
    let (current, expected) = view.progress();
    (
        [(header::CONTENT_TYPE, OPEN_METRICS)],
        view.lobby.metrics.render(current, expected, *view.log.position.borrow()),
    )
}

/// "self", "up" or "down", and the member's faults.
fn link(lobby: &Lobby, member: Index) -> (&'static str, u64) {
    if Some(member) == lobby.desk.standing.seat() {
        return ("self", 0);
    }
    let (connected, faults) = lobby.metrics.peer_state(member);
    (if connected { "up" } else { "down" }, faults)
}

/// What a node has to say in any standing, and then `rest`.
fn facts(lobby: &Lobby, rest: Value) -> impl IntoResponse + use<> {
    let standing = &lobby.desk.standing;
    let members = standing.era.size().parties().filter(|_| standing.has_links()).map(|index| {
        let (link, faults) = link(lobby, index);
        json!({"index": index.get(), "link": link, "faults": faults})
    });
    let mut status = json!({
        "role": standing.role().0,
        "index": standing.seat().map(Index::get),
        "epoch": standing.era.epoch(),
        "change": lobby.desk.status(),
        "voting": lobby.desk.submissions.is_some(),
        "members": members.collect::<Vec<_>>(),
    });
    rest.as_object().into_iter().flatten().for_each(|(name, value)| status[name] = value.clone());
    ([(header::CONTENT_TYPE, "application/json")], status.to_string())
}

pub(super) async fn json(State(view): Shared) -> impl IntoResponse {
    let (current, expected) = view.progress();
    let rest = json!({
        "chain_hash": hex::encode(&view.committee.chain().hash()),
        "current": current,
        "expected": expected,
        "healthy": is_healthy((current, expected)),
        "order": view.committee.order().name(),
        "position": *view.log.position.borrow(),
        "fetching": view.lobby.metrics.has_gap.get() == 1,
    });
    facts(&view.lobby, rest)
}

/// The routes of a node that has no rounds and no log to serve.
pub(super) fn without_shares() -> Router<Lobby> {
    let status = async |State(lobby): State<Lobby>| facts(&lobby, json!({"healthy": false}));
    let metrics = async |State(lobby): State<Lobby>| {
        ([(header::CONTENT_TYPE, OPEN_METRICS)], lobby.metrics.render(0, 0, 0))
    };
    let excuse = async |State(Lobby { desk, .. }): State<Lobby>| {
        let change = desk.status().map_or(String::new(), |status| status + "\n");
        (StatusCode::SERVICE_UNAVAILABLE, format!("{}\n{change}", desk.standing.role().1))
    };
    Router::new().route("/status", get(status)).route("/metrics", get(metrics)).fallback(excuse)
}

/// Only numbers, hex and fixed words go into the page, so nothing needs escaping. Members'
/// addresses stay out: the page is public, and they need not be.
pub(super) async fn page(State(view): Shared) -> impl IntoResponse {
    let (chain, (current, expected)) = (view.committee.chain(), view.progress());
    let time = |round| {
        let seconds = Duration::from_secs(chain.schedule().time_of(round).unwrap_or(0));
        humantime::format_rfc3339_seconds(SystemTime::UNIX_EPOCH + seconds)
    };
    let (state_class, state) = match (expected, is_healthy((current, expected))) {
        (0, _) => ("self", "Waiting for genesis".into()),
        (_, true) => ("up", "On time".into()),
        (_, false) => ("down", format!("{} rounds behind", expected - current)),
    };
    let recent =
        view.store.beacons(current.saturating_sub(RECENT_ROUNDS - 1)..=current).unwrap_or_default();
    let rounds = recent.iter().rev().map(|beacon| {
        let (round, coin) = (beacon.round, beacon.unverified_randomness());
        format!(
            "<tr><td><a href=\"public/{round}\">{round}</a><td>{}<td><code>{coin}</code>\n",
            time(round)
        )
    });
    let members = view.committee.indexed_members().map(|(index, member)| {
        let ((link, faults), identity) = (link(&view.lobby, index), hex::encode(member.identity.as_bytes()));
        format!("<tr><td>{index}<td><span class=\"{link}\">{link}</span><td>{faults}<td><code>{identity}</code>\n")
    });
    let page = format!(
        include_str!("status.html"),
        style = include_str!("status.css"),
        index = view.index,
        state_class = state_class,
        state = state,
        threshold = view.committee.keys().beacon.threshold(),
        order = view.committee.order(),
        position = *view.log.position.borrow(),
        role = if view.lobby.desk.submissions.is_some() {
            "votes"
        } else {
            "serves reads, and does not vote"
        },
        epoch = view.committee.epoch(),
        change = view.lobby.desk.status().unwrap_or("none".into()),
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
