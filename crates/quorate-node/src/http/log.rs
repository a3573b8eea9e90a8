//! Reading the log, which anyone may.

use std::{collections::HashMap, sync::Arc};

use axum::{
    Router,
    extract::State,
    http::{StatusCode, Uri, header},
    response::{IntoResponse, Response},
    routing::get,
};

use super::{Serving, Shared};
use crate::storage::{entries::Found, page::Page};

/// An answer ends with the page that takes it past this many bytes of the log.
const BYTES_PER_ANSWER: usize = 512 << 10;

const FETCHING: &str = "this node is still fetching this part of the log\n";

pub(super) fn routes() -> Router<Arc<Serving>> {
    Router::new().route("/log/entries", get(entries))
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

async fn entries(State(serving): Shared, uri: Uri) -> Response {
    let Ok(from @ (None | Some(1..))) =
        query(&uri).get("from").map(|from| from.parse::<u64>()).transpose()
    else {
        return (StatusCode::BAD_REQUEST, "from must be a position, from 1\n").into_response();
    };
    let Ok(permit) = serving.common.readers.clone().acquire_owned().await else {
        return try_later("stopping\n");
    };
    let read = tokio::task::spawn_blocking(move || {
        let (entries, _permit) = (&serving.entries, permit);
        let start = match (from, entries.from(from.unwrap_or(1), 0)) {
            (None, Ok(Found::StartsAt(start))) => start,
            _ => from.unwrap_or(1),
        };
        let last = *serving.position.borrow();
        match entries.from(start, BYTES_PER_ANSWER) {
            // The last page was damaged.
            Ok(Found::Pages(pages)) if pages.is_empty() && start <= last => try_later(FETCHING),
            Ok(Found::Pages(pages)) => lines(&pages, start, from.is_some()),
            Ok(Found::StartsAt(start)) => (
                StatusCode::GONE,
                format!("these entries are deleted: go on from position {start}\n"),
            )
                .into_response(),
            Ok(Found::Missing) => try_later(FETCHING),
            Err(error) => {
                serving.fail(error);
                (StatusCode::INTERNAL_SERVER_ERROR, "this node cannot read its log\n")
                    .into_response()
            }
        }
    });
    read.await.unwrap_or_else(|_| try_later("stopping\n"))
}

fn lines(pages: &[Page], start: u64, is_pinned: bool) -> Response {
    let mut text = String::new();
    pages.iter().for_each(|page| page.write_lines(start, &mut text));
    // Entries never change, so a full answer is right for good. A shorter one soon has more after it.
    let is_full = pages.iter().map(|page| page.bytes.len()).sum::<usize>() > BYTES_PER_ANSWER;
    let cache = if is_full && is_pinned { super::drand::IMMUTABLE } else { super::NO_CACHE };
    ([(header::CONTENT_TYPE, "application/x-ndjson"), (header::CACHE_CONTROL, cache)], text)
        .into_response()
}
