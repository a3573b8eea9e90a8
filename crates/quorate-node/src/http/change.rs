//! The routes by which nodes that have no link to this one take part in a change, or catch up.
//! They are served over HTTP, and as calls at the link address.

use std::{sync::Arc, time::Duration};

use axum::{
    Router,
    body::Body,
    extract::{Path, Request, State},
    http::StatusCode,
    middleware::Next,
    response::{IntoResponse, Response},
    routing::{get, post},
};
use bytes::Bytes;
use hyper::service::Service;
use hyper_util::service::TowerToHyperService;
use quorate_client::internal::{
    api::{self, Inquiry, Report, report::PIECE},
    wire,
};
use quorate_group::hex;
use tokio::time::sleep;

use super::{Common, log::try_later, submit};
use crate::{
    links::{Answerer, Call},
    log::backfill,
    membership::{
        Membership,
        actions::restarter::own_head,
        hello::{Remains, question},
        rules::restart::rank,
    },
};

const MISSING: (StatusCode, &str) = (StatusCode::NOT_FOUND, "this node does not have that\n");

pub(super) fn routes() -> Router<Common> {
    Router::new()
        .route("/change/report/{inquiry}", get(report))
        .route("/change/motion", post(motion))
        .route("/change/reserve", post(reserve))
        .route("/change/package/{epoch}/{piece}", get(piece))
        .route("/change/pages/{position}", get(pages))
        .route("/change/hello/{nonce}", get(hello))
        .route("/change/remains/{nonce}", get(remains))
        .route("/change/state/{piece}", get(state))
}

pub(crate) fn answerer(common: &Common) -> Answerer {
    let service = TowerToHyperService::new(routes().with_state(common.apart()));
    Arc::new(move |Call { path, body }| {
        let request =
            Request::builder().uri(path).method(if body.is_some() { "POST" } else { "GET" });
        let response =
            request.body(Body::from(body.unwrap_or_default())).map(|it| service.call(it));
        Box::pin(async move {
            let Ok(response) = response else { return (400, Bytes::new()) };
            let Ok(response) = response.await;
            let (status, body) = (response.status().as_u16(), response.into_body());
            (status, axum::body::to_bytes(body, usize::MAX).await.unwrap_or_default())
        })
    })
}

/// Signs an answer for the asker's nonce.
fn answer(common: &Common, route: &str, nonce: &str, value: &impl serde::Serialize) -> Response {
    match super::log::nonce(nonce) {
        Ok(nonce) => api::sign(&common.membership.config.identity, &question(route, &nonce), value)
            .into_response(),
        Err(refusal) => refusal,
    }
}

async fn hello(State(common): State<Common>, Path(nonce): Path<String>) -> Response {
    answer(&common, "hello", &nonce, &common.membership.hello(common.health.position()))
}

async fn remains(State(common): State<Common>, Path(nonce): Path<String>) -> Response {
    let config = &common.membership.config;
    let entries = common.entries.clone();
    let read = move |it: &Membership| entries.map(|entries| own_head(&it.config, &entries));
    let Some(Ok(head)) = work_in_turn(&common, read).await.map(Option::transpose) else {
        return try_later("this node cannot read its log\n");
    };
    let (head, is_stopped) = (head.unwrap_or_default(), common.health.is_log_stopped());
    // Making the state takes the log's thread a while, so a running log is spared that.
    let mut state = None;
    for _ in (0..20).filter(|_| is_stopped && config.shares.is_some()) {
        state = common.holdings.state_at(head).map(|(_, fingerprint)| fingerprint);
        if state.is_some() {
            break;
        }
        sleep(Duration::from_millis(100)).await;
    }
    let journal = config
        .shares
        .is_some()
        .then(|| config.directory.journal_number(&config.epoch).ok())
        .flatten();
    let restart = config.restart.as_ref().map_or(0, |it| rank(&it.proposal).0);
    answer(
        &common,
        "remains",
        &nonce,
        &Remains { epoch: config.epoch.digest(), is_stopped, head, state, restart, journal },
    )
}

async fn state(State(common): State<Common>, Path(piece): Path<usize>) -> Response {
    let state = common.holdings.state().unwrap_or_default();
    match state.chunks(PIECE as usize).nth(piece) {
        Some(piece) => state.slice_ref(piece).into_response(),
        None => MISSING.into_response(),
    }
}

/// A client that names its epoch is served only in that one.
pub(super) async fn same_epoch(
    State(common): State<Common>,
    request: Request,
    next: Next,
) -> Response {
    let named = request.headers().get(api::EPOCH_HEADER);
    let Some(named) = named.map(|epoch| epoch.to_str().ok()?.parse::<u32>().ok()) else {
        return next.run(request).await;
    };
    let config = &common.membership.config;
    match (named, config.epoch.number(), &config.handover) {
        (None, ..) => (StatusCode::BAD_REQUEST, "an epoch is a number\n").into_response(),
        (named, own, _) if named == own => next.run(request).await,
        (named, own, Some(handover)) if named < own => {
            // Or the connection could be reset before the client has read the answer.
            drop(submit::read(&common, request.into_body()).await);
            (StatusCode::CONFLICT, handover.succession.clone()).into_response()
        }
        _ => try_later("this node is in another epoch\n"),
    }
}

/// `None` if the node is stopping.
async fn work_in_turn<T: Send + 'static>(
    common: &Common,
    work: impl FnOnce(&Membership) -> T + Send + 'static,
) -> Option<T> {
    let membership = common.membership.clone();
    common.in_turn(move || work(&membership)).await
}

async fn in_turn(
    common: &Common,
    work: impl FnOnce(&Membership) -> Response + Send + 'static,
) -> Response {
    work_in_turn(common, work).await.unwrap_or_else(|| try_later("stopping\n"))
}

async fn report(State(common): State<Common>, Path(inquiry): Path<String>) -> Response {
    let Some(inquiry) = hex::decode(inquiry).ok().and_then(|bytes| wire::decode::<Inquiry>(&bytes))
    else {
        return (StatusCode::BAD_REQUEST, "the inquiry is malformed\n").into_response();
    };
    let answer = move |membership: &Membership| {
        let (config, report) = (&membership.config, membership.report(&inquiry));
        // A follower deals its shares on this word, so a stolen identity must not be enough.
        let is_followed = inquiry.known.is_some() && matches!(report, Report::Here { .. });
        let key = if is_followed { &config.voting_key } else { &config.identity };
        api::sign(key, &inquiry.question(), &report).into_response()
    };
    in_turn(&common, answer).await
}

/// Only a motion that would count gets near the log.
async fn motion(State(common): State<Common>, body: Body) -> Result<Response, Response> {
    let (motion, _in_hand) = submit::read(&common, body).await?;
    let post = move |membership: &Membership| match membership.relay(&motion) {
        true => StatusCode::ACCEPTED.into_response(),
        false => {
            (StatusCode::FORBIDDEN, "this node does not take this motion now\n").into_response()
        }
    };
    Ok(in_turn(&common, post).await)
}

async fn reserve(State(common): State<Common>, body: Body) -> Result<Response, Response> {
    let (request, _in_hand) = submit::read(&common, body).await?;
    let answer = move |membership: &Membership| match membership.answer_return(&request) {
        Some(answer) => answer.into_response(),
        None => {
            (StatusCode::FORBIDDEN, "this node opens no reserve key for that\n").into_response()
        }
    };
    Ok(in_turn(&common, answer).await)
}

async fn piece(State(common): State<Common>, Path((epoch, piece)): Path<(u32, u32)>) -> Response {
    let read = move |Membership { config, .. }: &Membership| {
        let handover = config.handover.as_ref().filter(|_| config.epoch.number() == Some(epoch));
        match handover.map(|handover| handover.piece(u64::from(piece) * PIECE, PIECE)) {
            Some(Ok(piece)) if !piece.is_empty() => piece.into_response(),
            _ => MISSING.into_response(),
        }
    };
    in_turn(&common, read).await
}

async fn pages(State(common): State<Common>, Path(position): Path<u64>) -> Response {
    let entries = common.entries.clone();
    let read =
        move |_: &Membership| match entries.map(|entries| backfill::answer(&entries, position)) {
            Some(Ok(Some(answer))) => wire::encode(&answer).into_response(),
            _ => MISSING.into_response(),
        };
    in_turn(&common, read).await
}
