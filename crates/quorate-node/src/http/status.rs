//! The node's own account of itself, for people and for monitoring.

use std::time::{Duration, SystemTime};

use axum::{
    extract::State,
    http::header,
    response::{Html, IntoResponse},
};
use quorate_group::hex;
use quorate_sharing::Index;
use serde_json::json;

use super::{Shared, View, is_healthy};

const RECENT_ROUNDS: u64 = 8;

pub(super) async fn metrics(State(view): Shared) -> impl IntoResponse {
    let (current, expected) = view.progress();
    let content_type = "application/openmetrics-text; version=1.0.0; charset=utf-8";
    (
        [(header::CONTENT_TYPE, content_type)],
        view.metrics.render(current, expected, *view.log.position.borrow()),
    )
}

/// "self", "up" or "down", and the member's faults.
fn link(view: &View, member: Index) -> (&'static str, u64) {
    if member == view.index {
        return ("self", 0);
    }
    let (connected, faults) = view.metrics.peer_state(member);
    (if connected { "up" } else { "down" }, faults)
}

pub(super) async fn json(State(view): Shared) -> impl IntoResponse {
    let (current, expected) = view.progress();
    let members = view.committee.indexed_members().map(|(index, _)| {
        let (link, faults) = link(&view, index);
        json!({"index": index.get(), "link": link, "faults": faults})
    });
    let status = json!({
        "index": view.index.get(),
        "chain_hash": hex::encode(&view.committee.chain().hash()),
        "current": current,
        "expected": expected,
        "healthy": is_healthy((current, expected)),
        "order": view.committee.order().name(),
        "position": *view.log.position.borrow(),
        "voting": view.log.submissions.is_some(),
        "fetching": view.metrics.has_gap.get() == 1,
        "members": members.collect::<Vec<_>>(),
    });
    ([(header::CONTENT_TYPE, "application/json")], status.to_string())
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
        let ((link, faults), identity) = (link(&view, index), hex::encode(member.identity.as_bytes()));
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
        role = if view.log.submissions.is_some() {
            "votes"
        } else {
            "serves reads, and does not vote"
        },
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
