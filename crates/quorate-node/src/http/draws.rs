//! Looking a past draw up by its id, which anyone may.

use std::sync::{Arc, PoisonError};

use axum::{
    Router,
    extract::{Path, State},
    http::StatusCode,
    response::{IntoResponse, Response},
    routing::get,
};
use quorate_client::internal::api::reading::{DrawFound, draw_answer, draw_question, draw_to_json};
use quorate_coin::lottery::Outcome;
use quorate_group::hex;

use super::{NO_CACHE, Serving, Shared, drand::json_response, log::try_later};

pub(super) fn routes() -> Router<Arc<Serving>> {
    Router::new().route("/draws/{id}", get(plain)).route("/log/draws/{id}/{nonce}", get(signed))
}

fn find(serving: &Serving, id: &str) -> Result<Option<Outcome>, Response> {
    serving.require_settled_log()?;
    match serving.draws.read().unwrap_or_else(PoisonError::into_inner).get(id) {
        None if serving.submissions.is_none() => {
            Err(try_later("this node does not vote, so it may have missed the draw\n"))
        }
        outcome => Ok(outcome),
    }
}

async fn plain(State(serving): Shared, Path(id): Path<String>) -> Result<Response, Response> {
    let read = move |serving: &Serving| match find(serving, &id)? {
        Some(outcome) => Ok(json_response(NO_CACHE, draw_to_json(&outcome).to_string())),
        None => {
            Err((StatusCode::NOT_FOUND, "nothing has been drawn under this id\n").into_response())
        }
    };
    serving.read(read).await
}

async fn signed(
    State(serving): Shared,
    Path((id, nonce)): Path<(String, String)>,
) -> Result<Response, Response> {
    let id = hex::decode(id).ok().and_then(|id| String::from_utf8(id).ok());
    let id = id.ok_or_else(|| {
        (StatusCode::BAD_REQUEST, "expected an id in UTF-8, in hex\n").into_response()
    })?;
    let nonce = super::log::nonce(&nonce)?;
    let read = move |serving: &Serving| {
        let (chain_hash, answer) =
            (serving.chain_hash(), find(serving, &id)?.map(|it| draw_answer(&it)));
        let found: DrawFound =
            answer.map(|it| (it.result.clone(), serving.share(&it.message(&chain_hash))));
        Ok(serving.answer(&draw_question(&chain_hash, &nonce, &id), &found).into_response())
    };
    serving.read(read).await
}
