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
use quorate_group::hex;

use super::{Lobby, log::try_later, submit};
use crate::{
    api,
    change::{
        desk::Desk,
        report::{Inquiry, PIECE},
    },
    log::backfill,
    wire,
};

const MISSING: (StatusCode, &str) = (StatusCode::NOT_FOUND, "this node does not have that\n");

pub(super) fn routes() -> Router<Lobby> {
    Router::new()
        .route("/change/report/{inquiry}", get(report))
        .route("/change/motion", post(motion))
        .route("/change/package/{epoch}/{piece}", get(piece))
        .route("/change/pages/{position}", get(pages))
}

/// A client that names its epoch is served only in that one.
pub(super) async fn same_epoch(
    State(lobby): State<Lobby>,
    request: Request,
    next: Next,
) -> Response {
    let named = request.headers().get(api::EPOCH_HEADER);
    let Some(named) = named.map(|epoch| epoch.to_str().ok()?.parse::<u32>().ok()) else {
        return next.run(request).await;
    };
    let standing = &lobby.desk.standing;
    match (named, standing.era.epoch(), &standing.handover) {
        (None, ..) => (StatusCode::BAD_REQUEST, "an epoch is a number\n").into_response(),
        (named, own, _) if named == own => next.run(request).await,
        (named, own, Some(handover)) if named < own => {
            // Or the connection could be reset before the client has read the answer.
            drop(submit::read(&lobby, request.into_body()).await);
            (StatusCode::CONFLICT, handover.succession.clone()).into_response()
        }
        _ => try_later("this node is in another epoch\n"),
    }
}

async fn in_turn(lobby: &Lobby, work: impl FnOnce(&Desk) -> Response + Send + 'static) -> Response {
    let (desk, permit) = (lobby.desk.clone(), lobby.readers.clone().acquire_owned().await);
    let work = tokio::task::spawn_blocking(move || (work(&desk), drop(permit)).0);
    work.await.unwrap_or_else(|_| try_later("stopping\n"))
}

async fn report(State(lobby): State<Lobby>, Path(inquiry): Path<String>) -> Response {
    let Some(inquiry) = hex::decode(inquiry).ok().and_then(|bytes| wire::decode::<Inquiry>(&bytes))
    else {
        return (StatusCode::BAD_REQUEST, "the inquiry is malformed\n").into_response();
    };
    let answer = move |desk: &Desk| {
        api::sign(&desk.standing.identity, &inquiry.question(), &desk.report(&inquiry))
            .into_response()
    };
    in_turn(&lobby, answer).await
}

/// Only a motion that would count gets near the log.
async fn motion(State(lobby): State<Lobby>, body: Body) -> Result<Response, Response> {
    let (motion, _in_hand) = submit::read(&lobby, body).await?;
    let post = move |desk: &Desk| match desk.relay(&motion) {
        true => StatusCode::ACCEPTED.into_response(),
        false => {
            (StatusCode::FORBIDDEN, "this node does not take this motion now\n").into_response()
        }
    };
    Ok(in_turn(&lobby, post).await)
}

async fn piece(State(lobby): State<Lobby>, Path((epoch, piece)): Path<(u32, u32)>) -> Response {
    let read = move |Desk { standing, .. }: &Desk| {
        let handover = standing.handover.as_ref().filter(|_| standing.era.epoch() == Some(epoch));
        match handover.map(|handover| handover.piece(u64::from(piece) * PIECE, PIECE)) {
            Some(Ok(piece)) if !piece.is_empty() => piece.into_response(),
            _ => MISSING.into_response(),
        }
    };
    in_turn(&lobby, read).await
}

async fn pages(State(lobby): State<Lobby>, Path(position): Path<u64>) -> Response {
    let archive = lobby.archive.clone();
    let read = move |_: &Desk| match archive.map(|archive| backfill::answer(&archive, position)) {
        Some(Ok(Some(answer))) => wire::encode(&answer).into_response(),
        _ => MISSING.into_response(),
    };
    in_turn(&lobby, read).await
}
