//! From HTTP to the calls.

use std::{collections::HashMap, sync::Arc, time::Duration};

use axum::{
    Extension, Router,
    body::Body,
    extract::{Path, Request, State, rejection::PathRejection},
    http::{HeaderMap, StatusCode, Uri},
    middleware::{self, Next},
    response::Response,
    routing::{get, post},
};
use quorate_files::text;
use quorate_node::internal::Writer;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::{
    Gateway,
    calls::{MAX_ENTRIES, MAX_WAIT},
    problem::{Problem, json_response},
};

type Shared = State<Arc<Gateway>>;
type Answer = Result<Response, Problem>;
type Segment = Result<Path<String>, PathRejection>;

pub fn router(gateway: &Arc<Gateway>) -> Router {
    let elsewhere = |status| async move || Problem::new(status, "no such route: see /openapi.json");
    Router::new()
        .route("/v1/requests", post(requests))
        .route(
            "/v1/coins",
            post(async |State(it): Shared, body| write(it, body, Gateway::coin).await),
        )
        .route(
            "/v1/draws",
            post(async |State(it): Shared, body| write(it, body, Gateway::draw).await),
        )
        .route("/v1/draws/{id}", get(past_draw))
        .route("/v1/entries", get(entries))
        .route("/v1/entries/{position}/proof", get(proof))
        .route("/v1/rounds/{round}", get(round))
        .route("/v1/group", get(async |State(it): Shared| read(it, Gateway::group).await))
        .fallback(elsewhere(StatusCode::NOT_FOUND))
        .method_not_allowed_fallback(elsewhere(StatusCode::METHOD_NOT_ALLOWED))
        .layer(middleware::from_fn_with_state(gateway.clone(), authorize))
        .route("/openapi.json", get(async || json_response(include_str!("openapi.json"))))
        .with_state(gateway.clone())
}

async fn authorize(
    State(gateway): Shared,
    Extension(connection): Extension<Writer>,
    request: Request,
    next: Next,
) -> Answer {
    gateway.guard.authorize(request.headers())?;
    connection.mark();
    Ok(next.run(request).await)
}

async fn write<T: DeserializeOwned>(
    gateway: Arc<Gateway>,
    body: Body,
    call: impl FnOnce(&Gateway, T) -> Result<Value, Problem> + Send + 'static,
) -> Answer {
    let ((body, room), shared) = (gateway.guard.read(body).await?, gateway.clone());
    let work = move || {
        let (_room, text) = (room, text::to_utf8(&body).map_err(Problem::invalid)?);
        if !text.trim_ascii_start().starts_with(b"{") {
            return Err(Problem::invalid("the body must be a JSON object"));
        }
        let input = serde_json::from_slice(&text).map_err(|error| {
            Problem::invalid(error.to_string().chars().take(300).collect::<String>())
        })?;
        Ok(json_response(format!("{}\n", call(&shared, input)?)))
    };
    gateway.guard.writers.take(work).await
}

async fn read(
    gateway: Arc<Gateway>,
    call: impl FnOnce(&Gateway) -> Result<Value, Problem> + Send + 'static,
) -> Answer {
    let shared = gateway.clone();
    gateway.guard.readers.take(move || Ok(json_response(format!("{}\n", call(&shared)?)))).await
}

async fn requests(State(gateway): Shared, headers: HeaderMap, body: Body) -> Answer {
    let key = headers.get("idempotency-key").map(|key| key.as_bytes().to_vec());
    if key.as_ref().is_some_and(|key| !(1..=255).contains(&key.len())) {
        return Err(Problem::invalid("an Idempotency-Key has 1 to 255 bytes"));
    }
    write(gateway, body, move |gateway, request| gateway.submit(request, key.as_deref())).await
}

async fn past_draw(State(gateway): Shared, id: Segment) -> Answer {
    let Path(id) = id.map_err(Problem::invalid)?;
    read(gateway, move |gateway| gateway.past_draw(&id)).await
}

async fn entries(State(gateway): Shared, uri: Uri) -> Answer {
    let pairs = uri.query().unwrap_or_default().split('&').filter(|pair| !pair.is_empty());
    let mut query: HashMap<_, _> =
        pairs.map(|pair| pair.split_once('=').unwrap_or((pair, ""))).collect();
    let mut take =
        |name, range| query.remove(name).map(|text| number(name, text, range)).transpose();
    let (from, limit) = (take("from", 1..=u64::MAX)?, take("limit", 1..=MAX_ENTRIES)?);
    let wait = Duration::from_secs(take("wait", 0..=MAX_WAIT.as_secs())?.unwrap_or(0));
    if let Some(name) = query.keys().next() {
        return Err(Problem::invalid(format!("{} is not from, limit or wait", text::quote(name))));
    }
    read(gateway, move |gateway| gateway.entries(from, limit.unwrap_or(MAX_ENTRIES), wait)).await
}

async fn proof(State(gateway): Shared, position: Segment) -> Answer {
    let position = number("a position", &position.map_err(Problem::invalid)?, 1..=u64::MAX)?;
    read(gateway, move |gateway| gateway.proof(position)).await
}

async fn round(State(gateway): Shared, round: Segment) -> Answer {
    let round = Some(round.map_err(Problem::invalid)?.0).filter(|round| round != "latest");
    let round = round.map(|round| number("a round", &round, 1..=u64::MAX)).transpose()?;
    read(gateway, move |gateway| gateway.round(round)).await
}

fn number(name: &str, text: &str, range: std::ops::RangeInclusive<u64>) -> Result<u64, Problem> {
    text.parse().ok().filter(|number| range.contains(number)).ok_or_else(|| {
        let (least, most) = range.into_inner();
        let most = if most == u64::MAX { String::new() } else { format!(" to {most}") };
        Problem::invalid(format!(
            "{name} is a whole number from {least}{most}, not {}",
            text::quote(text)
        ))
    })
}
