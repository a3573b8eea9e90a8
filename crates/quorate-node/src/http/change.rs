//! The routes by which nodes that have no link to this one take part in a change, or catch up.

use axum::{
    Router,
    body::Body,
    extract::{Path, Request, State},
    http::StatusCode,
    middleware::Next,
    response::{IntoResponse, Response},
    routing::{get, post},
};
use quorate_client::internal::{
    api::{self, Inquiry, Report, report::PIECE},
    wire,
};
use quorate_group::hex;

use super::{Common, log::try_later, submit};
use crate::{log::backfill, membership::Membership};

const MISSING: (StatusCode, &str) = (StatusCode::NOT_FOUND, "this node does not have that\n");

pub(super) fn routes() -> Router<Common> {
    Router::new()
        .route("/change/report/{inquiry}", get(report))
        .route("/change/motion", post(motion))
        .route("/change/reserve", post(reserve))
        .route("/change/package/{epoch}/{piece}", get(piece))
        .route("/change/pages/{position}", get(pages))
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

async fn in_turn(
    common: &Common,
    work: impl FnOnce(&Membership) -> Response + Send + 'static,
) -> Response {
    let (membership, permit) =
        (common.membership.clone(), common.readers.clone().acquire_owned().await);
    let work = tokio::task::spawn_blocking(move || (work(&membership), drop(permit)).0);
    work.await.unwrap_or_else(|_| try_later("stopping\n"))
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
