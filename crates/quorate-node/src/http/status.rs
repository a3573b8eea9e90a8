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

use super::{Common, Shared, is_healthy};

const RECENT_ROUNDS: u64 = 8;
const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

pub(super) async fn metrics(State(serving): Shared) -> impl IntoResponse {
    let (current, expected) = serving.progress();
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
    let members = config.epoch.size().parties().filter(|_| config.has_links()).map(|index| {
        let (link, faults) = link(common, index);
        json!({"index": index.get(), "link": link, "faults": faults})
    });
    let mut status = json!({
        "role": config.role().0,
        "index": config.seat().map(Index::get),
        "epoch": config.epoch.number(),
        "change": common.membership.status(),
        "keys_rotate": config.keys_rotate(),
        "alarms": common.membership.alarms(),
        "voting": common.membership.is_voting(),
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
        "healthy": is_healthy((current, expected)),
        "order": serving.committee.order().name(),
        "position": *serving.position.borrow(),
        "fetching": serving.common.metrics.has_gap.get() == 1,
    });
    facts(&serving.common, rest)
}

/// The routes of a node that has no rounds and no log to serve.
pub(super) fn without_shares() -> Router<Common> {
    let status = async |State(common): State<Common>| facts(&common, json!({"healthy": false}));
    let metrics = async |State(common): State<Common>| {
        ([(header::CONTENT_TYPE, OPEN_METRICS)], common.metrics.render(0, 0, 0))
    };
    let excuse = async |State(Common { membership, .. }): State<Common>| {
        let change = membership.status().map_or(String::new(), |status| status + "\n");
        (StatusCode::SERVICE_UNAVAILABLE, format!("{}\n{change}", membership.config.role().1))
    };
    Router::new().route("/status", get(status)).route("/metrics", get(metrics)).fallback(excuse)
}

/// Only numbers, hex and fixed words go into the page, so nothing needs escaping. Members'
/// addresses stay out: the page is public, and they need not be.
pub(super) async fn page(State(serving): Shared) -> impl IntoResponse {
    let (chain, (current, expected)) = (serving.committee.chain(), serving.progress());
    let time = |round| {
        let seconds = Duration::from_secs(chain.schedule().time_of(round).unwrap_or(0));
        humantime::format_rfc3339_seconds(SystemTime::UNIX_EPOCH + seconds)
    };
    let (state_class, state) = match (expected, is_healthy((current, expected))) {
        _ if !serving.common.membership.alarms().is_empty() => {
            ("down", "Alarm: run quorate node status".into())
        }
        (0, _) => ("self", "Waiting for genesis".into()),
        (_, true) => ("up", "On time".into()),
        (_, false) => ("down", format!("{} rounds behind", expected - current)),
    };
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
        threshold = serving.committee.keys().beacon.threshold(),
        order = serving.committee.order(),
        position = *serving.position.borrow(),
        role = if serving.common.membership.is_voting() {
            "votes"
        } else {
            "serves reads, and does not vote"
        },
        epoch = serving.committee.epoch(),
        change = serving.common.membership.status().unwrap_or("none".into()),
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
