//! drand's routes, in both versions of its API, and the group file beside the chain's info.

use std::{
    collections::HashMap,
    sync::Arc,
    time::{Duration, Instant, SystemTime},
};

use axum::{
    Router,
    extract::{Path, Request, State},
    http::{StatusCode, header},
    middleware::{self, Next},
    response::{IntoResponse, Response},
    routing::get,
};
use quorate_client::internal::api::reading::group_question;
use quorate_files::drand::{Api, beacon_to_json, chain_to_json};
use quorate_group::hex;
use serde_json::json;
use tokio::time::{sleep, timeout};

use super::{
    NO_CACHE, Serving, Shared,
    log::{nonce, try_later},
};
use crate::{health::is_on_time, now};

pub(super) const IMMUTABLE: &str = "public, max-age=604800, immutable";
/// How long a request waits for a round that is already due.
pub(super) const GRACE: Duration = Duration::from_secs(3);

type Parameters = Path<HashMap<String, String>>;

pub(super) fn routes(serving: &Arc<Serving>) -> Router<Arc<Serving>> {
    let mut router = Router::new();
    for (prefix, rounds, api) in [
        ("", "public", Api::V1),
        ("/{hash}", "public", Api::V1),
        ("/v2/chains/{hash}", "rounds", Api::V2),
        ("/v2/beacons/{id}", "rounds", Api::V2),
    ] {
        router = router
            .route(&format!("{prefix}/info"), get(move |serving| info(serving, api)))
            .route(&format!("{prefix}/health"), get(health))
            .route(&format!("{prefix}/group"), get(group))
            .route(
                &format!("{prefix}/{rounds}/{{round}}"),
                get(move |serving, path| round(serving, path, api)),
            );
    }
    let chain = serving.committee.chain();
    let list = |name: &str| {
        let body = json!([name]).to_string();
        get(async move || json_response("public, max-age=300", body))
    };
    let hash = hex::encode(&chain.hash());
    router
        .route_layer(middleware::from_fn_with_state(serving.clone(), only_our_chain))
        .route("/group/share/{nonce}", get(endorse))
        .route("/chains", list(&hash))
        .route("/v2/chains", list(&hash))
        .route("/v2/beacons", list(chain.beacon_id()))
}

async fn only_our_chain(
    State(serving): Shared,
    Path(path): Parameters,
    request: Request,
    next: Next,
) -> Response {
    let chain = serving.committee.chain();
    let ours = match path.get("hash").map(hex::decode) {
        Some(Ok(hash)) if hash.len() == 32 => hash == chain.hash(),
        Some(_) => {
            return (StatusCode::BAD_REQUEST, "a chain hash is 64 hex digits\n").into_response();
        }
        None => path.get("id").is_none_or(|id| id == chain.beacon_id()),
    };
    if !ours {
        return (StatusCode::NOT_FOUND, "this node does not serve that chain\n").into_response();
    }
    next.run(request).await
}

pub(super) fn json_response(cache: &str, body: String) -> Response {
    ([(header::CONTENT_TYPE, "application/json"), (header::CACHE_CONTROL, cache)], body)
        .into_response()
}

fn last_modified(serving: &Serving, round: u64) -> [(header::HeaderName, String); 1] {
    let time =
        Duration::from_secs(serving.committee.chain().schedule().time_of(round).unwrap_or(0));
    [(header::LAST_MODIFIED, httpdate::fmt_http_date(SystemTime::UNIX_EPOCH + time.min(now())))]
}

fn until_due(serving: &Serving, round: u64) -> Duration {
    let time = serving.committee.chain().schedule().time_of(round);
    time.map_or(Duration::MAX, |time| Duration::from_secs(time).saturating_sub(now()))
}

/// Rounded down, so that no cache answers for `round` once it is due.
fn cache_until_due(serving: &Serving, round: u64) -> String {
    if serving.common.health.is_clock_wrong() {
        return NO_CACHE.into();
    }
    format!("public, must-revalidate, max-age={}", until_due(serving, round).as_secs().min(604_800))
}

async fn info(State(serving): Shared, api: Api) -> Response {
    (
        last_modified(&serving, 1),
        json_response(IMMUTABLE, chain_to_json(serving.committee.chain(), api)),
    )
        .into_response()
}

async fn group(State(serving): Shared) -> Result<Response, Response> {
    let file = |it: &Serving| String::from_utf8_lossy(&it.committee.to_json()).into();
    serving.read(move |serving| Ok(json_response(NO_CACHE, file(serving)))).await
}

async fn endorse(State(serving): Shared, Path(text): Path<String>) -> Result<Vec<u8>, Response> {
    Ok(serving.answer(&group_question(&serving.chain_hash(), &nonce(&text)?), &serving.endorsement))
}

async fn health(State(serving): Shared) -> Response {
    let (current, expected) = serving.progress();
    let status = if is_on_time((current, expected)) && !serving.common.health.is_clock_wrong() {
        StatusCode::OK
    } else {
        StatusCode::SERVICE_UNAVAILABLE
    };
    let body = json!({"current": current, "expected": expected}).to_string();
    (status, json_response(NO_CACHE, body)).into_response()
}

async fn round(State(serving): Shared, Path(path): Parameters, api: Api) -> Response {
    let (head, due) = serving.progress();
    let name = path.get("round").map_or("", String::as_str);
    let number = name.parse::<u64>().ok().filter(|_| !name.starts_with('+'));
    let (round, cache) = match (name, number) {
        ("latest", _) | (_, Some(0)) => (head, cache_until_due(&serving, head + 1)),
        ("next", _) if api == Api::V2 => (due + 1, NO_CACHE.into()),
        (_, Some(round)) => (round, IMMUTABLE.into()),
        _ => {
            return (StatusCode::BAD_REQUEST, "a round is a number below 2^64, or \"latest\"\n")
                .into_response();
        }
    };

    if round > head {
        // Decided from the clock alone, so requests for the future never reach the store.
        let wait = until_due(&serving, round);
        if wait > Duration::from_secs(serving.committee.chain().schedule().period().into()) {
            if serving.common.health.is_clock_wrong() {
                return try_later(
                    "this node's clock is wrong, so it cannot tell whether the round is due\n",
                );
            }
            let status = if api == Api::V1 { StatusCode::NOT_FOUND } else { StatusCode::TOO_EARLY };
            let cache = if number.is_some() { cache_until_due(&serving, round) } else { cache };
            return (
                status,
                [(header::CACHE_CONTROL, cache)],
                format!("round {round} is not due yet\n"),
            )
                .into_response();
        }
        // Clients ask at the instant that a round is due, and give up quickly.
        drop(timeout(wait + GRACE, serving.head.clone().wait_for(|&head| head >= round)).await);
    }
    let (asked_at, is_damaged) = (Instant::now(), || (1..=serving.rounds.head()).contains(&round));
    let mut found = serving.rounds.beacon(round);
    // It is on its way from a peer.
    while matches!(found, Ok(None)) && is_damaged() && asked_at.elapsed() < GRACE {
        sleep(Duration::from_millis(100)).await;
        found = serving.rounds.beacon(round);
    }
    match found {
        Ok(None) if is_damaged() => {
            try_later("this node's copy of the round was damaged, and it is fetching another\n")
        }
        Ok(Some(beacon)) => {
            (last_modified(&serving, round), json_response(&cache, beacon_to_json(&beacon, api)))
                .into_response()
        }
        Ok(None) => {
            (StatusCode::NOT_FOUND, "this node does not have the round yet\n").into_response()
        }
        Err(error) => {
            serving.fail(error);
            (StatusCode::INTERNAL_SERVER_ERROR, "the store cannot be read\n").into_response()
        }
    }
}
