//! Reading the log, which anyone may.

use std::{collections::HashMap, sync::Arc, time::Duration};

use axum::{
    Router,
    extract::{Path, State},
    http::{StatusCode, Uri, header},
    response::{IntoResponse, Response},
    routing::get,
};
use quorate_client::internal::{
    api::reading::{BYTES_PER_ANSWER, Extent, MAX_HEADS, MAX_WAIT, Nonce, extent_question},
    wire,
};
use quorate_group::hex;
use tokio::time::timeout;

use super::{Serving, Shared};
use crate::storage::{entries::Found, page::Page};

const FETCHING: &str = "this node is still fetching this part of the log\n";

pub(super) fn routes() -> Router<Arc<Serving>> {
    Router::new()
        .route("/log/entries", get(entries))
        .route("/log/heads", get(heads))
        .route("/log/heads/{position}", get(head_share))
        .route("/log/pages", get(pages))
}

pub(super) fn query(uri: &Uri) -> HashMap<&str, &str> {
    uri.query()
        .unwrap_or_default()
        .split('&')
        .map(|pair| pair.split_once('=').unwrap_or((pair, "")))
        .collect()
}

pub(super) fn try_later(why: &'static str) -> Response {
    (StatusCode::SERVICE_UNAVAILABLE, [(header::RETRY_AFTER, "1")], why).into_response()
}

/// A position, if the query has one under this name.
fn position(uri: &Uri, name: &str) -> Result<Option<u64>, Response> {
    match query(uri).get(name).map(|text| text.parse()).transpose() {
        Ok(position @ (None | Some(1..))) => Ok(position),
        _ => Err((StatusCode::BAD_REQUEST, format!("{name} must be a position, from 1\n"))
            .into_response()),
    }
}

impl Serving {
    /// Pages from the one that holds `start` on, or else the position at which the log goes on.
    pub(super) fn pages_from(
        &self,
        start: u64,
        bytes: usize,
    ) -> Result<Result<Vec<Page>, u64>, Response> {
        let last = *self.position.borrow();
        match self.entries.from(start, bytes) {
            // The last page was damaged.
            Ok(Found::Pages(pages)) if pages.is_empty() && start <= last => {
                Err(try_later(FETCHING))
            }
            Ok(Found::Pages(pages)) => Ok(Ok(pages)),
            Ok(Found::StartsAt(first)) => Ok(Err(first)),
            Ok(Found::Missing) => Err(try_later(FETCHING)),
            Err(error) => {
                self.fail(error);
                Err((StatusCode::INTERNAL_SERVER_ERROR, "this node cannot read its log\n")
                    .into_response())
            }
        }
    }

    /// Those that this node can sign for. One before a hole may be of a log that a restart has cut.
    fn sure_pages_from(
        &self,
        start: u64,
        bytes: usize,
    ) -> Result<Result<Vec<Page>, u64>, Response> {
        match self.entries.last_hole().map_err(|_| try_later(FETCHING))? {
            (_, Some(given_up)) if start <= given_up => Ok(Err(given_up + 1)),
            (Some(gap), _) if start <= gap => Err(try_later(FETCHING)),
            _ => self.pages_from(start, bytes),
        }
    }

    /// What a restart has fetched is not the log until the restart is through.
    pub(super) fn require_settled_log(&self) -> Result<(), Response> {
        match self.common.membership.config.restart {
            Some(_) => Err(try_later("the log is being restarted\n")),
            None => Ok(()),
        }
    }

    pub(super) async fn await_position(&self, position: u64, patience: Duration) {
        drop(timeout(patience, self.position.clone().wait_for(|&last| last >= position)).await);
    }
}

pub(super) fn nonce(text: &str) -> Result<Nonce, Response> {
    let nonce = hex::decode(text).ok().and_then(|bytes| bytes.try_into().ok());
    nonce.ok_or_else(|| {
        (StatusCode::BAD_REQUEST, "expected a nonce of 16 bytes, in hex\n").into_response()
    })
}

fn deleted(first: u64) -> Response {
    (StatusCode::GONE, format!("these entries are deleted: go on from position {first}\n"))
        .into_response()
}

async fn heads(State(serving): Shared, uri: Uri) -> Result<Response, Response> {
    serving.require_settled_log()?;
    let from = position(&uri, "from")?.unwrap_or(1);
    let nonce = nonce(query(&uri).get("nonce").unwrap_or(&""))?;
    let wait = query(&uri).get("wait").and_then(|wait| wait.parse().ok()).unwrap_or(0);
    serving.await_position(from, Duration::from_millis(MAX_WAIT.min(wait))).await;
    let read = move |serving: &Serving| {
        let extent = match serving.sure_pages_from(from, BYTES_PER_ANSWER)? {
            Ok(pages) => Extent::Heads(pages.iter().take(MAX_HEADS).map(|it| it.head).collect()),
            Err(first) => Extent::StartsAt(first),
        };
        Ok(serving
            .answer(&extent_question(&serving.chain_hash(), &nonce, from), &extent)
            .into_response())
    };
    serving.read(read).await
}

async fn head_share(
    State(serving): Shared,
    Path(position): Path<u64>,
) -> Result<Response, Response> {
    serving.require_settled_log()?;
    serving.await_position(position, Duration::from_secs(1)).await;
    let read = move |serving: &Serving| match serving
        .sure_pages_from(position, 0)?
        .map_err(deleted)?
        .first()
    {
        Some(page) => Ok(serving.share(&page.head.message(&serving.chain_hash())).into_response()),
        None => Err((StatusCode::NOT_FOUND, "the log does not reach that far\n").into_response()),
    };
    serving.read(read).await
}

async fn pages(State(serving): Shared, uri: Uri) -> Result<Response, Response> {
    let (from, to) =
        (position(&uri, "from")?.unwrap_or(1), position(&uri, "to")?.unwrap_or(u64::MAX));
    let read = move |serving: &Serving| {
        let pages = serving.pages_from(from, BYTES_PER_ANSWER)?.map_err(deleted)?;
        let wanted = pages.iter().take(MAX_HEADS).filter(|page| page.head.position <= to);
        Ok(wire::encode(&wanted.map(|page| &page.bytes).collect::<Vec<_>>()).into_response())
    };
    serving.read(read).await
}

async fn entries(State(serving): Shared, uri: Uri) -> Result<Response, Response> {
    let from = position(&uri, "from")?;
    let read = move |serving: &Serving| {
        let start = match from {
            Some(from) => from,
            None => serving.pages_from(1, 0).ok().and_then(Result::err).unwrap_or(1),
        };
        let pages = serving.pages_from(start, BYTES_PER_ANSWER)?.map_err(deleted)?;
        Ok(lines(&pages, start, from.is_some()))
    };
    serving.read(read).await
}

fn lines(pages: &[Page], start: u64, is_pinned: bool) -> Response {
    let mut text = Vec::new();
    pages.iter().for_each(|page| page.write_lines(start, &mut text));
    // Entries never change, so a full answer is right for good. A shorter one soon has more after it.
    let is_full = pages.iter().map(|page| page.bytes.len()).sum::<usize>() > BYTES_PER_ANSWER;
    let cache = if is_full && is_pinned { super::drand::IMMUTABLE } else { super::NO_CACHE };
    ([(header::CONTENT_TYPE, "application/x-ndjson"), (header::CACHE_CONTROL, cache)], text)
        .into_response()
}
