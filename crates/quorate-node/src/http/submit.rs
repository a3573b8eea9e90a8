//! Writing to the log, which only admitted clients may.

use std::{
    collections::{BTreeSet, HashMap},
    sync::{Arc, PoisonError},
    time::{Duration, Instant},
};

use axum::{
    Extension, Router,
    body::{Body, HttpBody},
    extract::{Path, State},
    http::{HeaderMap, StatusCode, Uri},
    response::{IntoResponse, Response},
    routing::{get, post},
};
use bytes::Bytes;
use quorate_agree::order::{Input, Request, RequestId};
use quorate_client::internal::api::{
    self, Fate, MAX_BODY, MAX_CERTIFIED, MAX_REQUESTS, Outcome,
    envelope::{MAX_COIN_BODY, signed_message},
};
use quorate_group::hex;
use tokio::{
    sync::{SemaphorePermit, oneshot},
    time::{sleep, timeout},
};

use super::{
    Common, Serving, Shared,
    connections::Writer,
    log::{query, try_later},
};
use crate::{membership::Admission, storage::page::Page};

const BODY_TIMEOUT: Duration = Duration::from_secs(10);
/// For how long a call is held while its requests are being ordered. Clients wait longer, so
/// that one slow request does not hide the others' replies.
pub(super) const HOLD: Duration = Duration::from_secs(3);
/// How many bytes of calls are read and checked at once.
pub(super) const MAX_BYTES_IN_HAND: usize = 64 << 20;
/// How much of the log one call may have read, for its requests' randomness.
const MAX_BYTES_LOOKED_UP: usize = 32 << 20;

const OVERLOADED: &str = "too many requests are waiting: try later\n";
const NOT_VOTING: &str =
    "this node does not vote: it has lost its journal, or the log is being restarted\n";

pub(super) fn routes() -> Router<Arc<Serving>> {
    Router::new()
        .route("/log/submit", post(submit))
        .route("/log/clients/{client}/{nonce}", get(highest_number))
}

async fn highest_number(
    State(serving): Shared,
    Path((client, nonce)): Path<(String, String)>,
) -> Response {
    let fields = hex::decode(client).ok().zip(super::log::nonce(&nonce).ok());
    let Some((Ok(client), nonce)) =
        fields.map(|(client, nonce)| (<[u8; 32]>::try_from(client), nonce))
    else {
        return (StatusCode::BAD_REQUEST, "expected a key of 32 bytes and a nonce of 16, in hex\n")
            .into_response();
    };
    if serving.submissions.is_none() {
        return try_later(NOT_VOTING);
    }
    let highest = serving.replies.read().unwrap_or_else(PoisonError::into_inner).highest(&client);
    let question = api::number_question(&serving.chain_hash(), &client, &nonce);
    serving.answer(&question, &highest).into_response()
}

async fn submit(
    State(serving): Shared,
    uri: Uri,
    Extension(writer): Extension<Writer>,
    headers: HeaderMap,
    body: Body,
) -> Result<Response, Response> {
    let refuse = |status: StatusCode, why: &'static str| (status, why).into_response();
    let [is_backup, wants_shares, wants_randomness] =
        ["backup", "shares", "randomness"].map(|flag| query(&uri).contains_key(flag));
    let submissions = serving.submissions.as_ref().ok_or_else(|| try_later(NOT_VOTING))?;
    let (body, _in_hand) = read(&serving.common, body).await?;
    let requests =
        Request::split(body.clone(), if wants_shares { MAX_CERTIFIED } else { MAX_REQUESTS });
    let requests = requests.filter(|requests| !requests.is_empty());
    let requests = requests.ok_or_else(|| {
        refuse(StatusCode::BAD_REQUEST, "the requests are malformed, or too many\n")
    })?;
    let ids: Vec<_> = requests.iter().map(Request::id).collect();
    let question = api::question("submit", &serving.chain_hash(), &body);

    let mut refused = HashMap::new();
    let (client, signature) = (
        ids[0].client,
        headers.get(api::SIGNATURE_HEADER).map_or(&[][..], |value| value.as_bytes()),
    );
    let admission = serving.common.membership.admission(&client);
    let has_written =
        || serving.replies.read().unwrap_or_else(PoisonError::into_inner).highest(&client) > 0;
    let mut refuse_all =
        |outcome: Outcome| refused.extend(ids.iter().map(|&id| (id, outcome.clone())));
    // In this order, a stranger is told of no fate: its own key has none.
    if ids.iter().any(|id| id.client != client) {
        refuse_all(Outcome::InvalidSignature);
    } else if admission == Admission::Out && !has_written() {
        refuse_all(Outcome::NotAdmitted);
    } else if !api::is_signed_call(&client, &question, signature) {
        refuse_all(Outcome::InvalidSignature);
    } else if let Some(outcome) = await_admission(&serving, &client).await {
        refuse_all(outcome);
    } else {
        writer.mark();
        // A copy each, so that one waiting request does not keep its whole call in memory.
        let requests = requests.iter().map(Request::detached).collect();
        let (input, (answer, refusals)) = (
            if is_backup { Input::Backup(requests) } else { Input::Submit(requests) },
            oneshot::channel(),
        );
        submissions.try_send((input, answer)).map_err(|_| try_later(OVERLOADED))?;
        let refusals = refusals.await.map_err(|_| try_later(OVERLOADED))?;
        refused.extend(
            refusals.into_iter().filter_map(|(id, refusal)| Some((id, Outcome::of(refusal)?))),
        );
    }
    // Only those that may ask for a coin, as the rest may be large.
    let is_short = |request: &&Request| wants_shares && request.body().len() <= MAX_COIN_BODY;
    let short: HashMap<_, _> =
        requests.iter().filter(is_short).map(|it| (it.id(), it.detached())).collect();
    drop((requests, body, _in_hand));
    serving.common.metrics.refused.inc_by(refused.len() as u64);

    let fates = await_fates(&serving, &ids, &refused).await;
    let outcome = |(id, fate): (&RequestId, Option<Fate>)| match (refused.get(id), fate) {
        (None, None) => Outcome::Pending,
        // A client that has been revoked since still learns what became of a request.
        (None | Some(Outcome::NotAdmitted), Some(fate)) => {
            let share = match &fate {
                Fate::Answered(answer) if wants_shares => {
                    let chain_hash = serving.chain_hash();
                    Some(serving.share(&match short.get(id) {
                        Some(request) => signed_message(&chain_hash, request, answer),
                        None => answer.message(&chain_hash),
                    }))
                }
                _ => None,
            };
            Outcome::Settled(fate, share)
        }
        (Some(refusal), _) => refusal.clone(),
    };
    let mut outcomes: Vec<_> = ids.iter().zip(fates).map(outcome).collect();
    if wants_randomness {
        outcomes = add_randomness(serving.clone(), outcomes).await?;
    }
    let is_forbidden =
        |it: &Outcome| matches!(it, Outcome::NotAdmitted | Outcome::InvalidSignature);
    let status =
        if outcomes.iter().all(is_forbidden) { StatusCode::FORBIDDEN } else { StatusCode::OK };
    Ok((status, serving.answer(&question, &outcomes)).into_response())
}

/// From the stored entries, as far as they are here.
async fn add_randomness(
    serving: Arc<Serving>,
    outcomes: Vec<Outcome>,
) -> Result<Vec<Outcome>, Response> {
    let position = |outcome: &Outcome| match outcome {
        Outcome::Settled(Fate::Answered(answer), _) => Some(answer.position),
        _ => None,
    };
    let positions: BTreeSet<_> = outcomes.iter().filter_map(position).collect();
    let Some(&last) = positions.last() else { return Ok(outcomes) };
    // A reply is there a moment before its entry.
    serving.await_position(last, HOLD / 4).await;

    let permit = serving.lookups.clone().acquire_owned().await;
    let read = move || {
        let (mut found, mut bytes, _permit) = (HashMap::new(), 0, permit);
        for &position in &positions {
            if !found.contains_key(&position)
                && bytes < MAX_BYTES_LOOKED_UP
                && let Ok(Ok(pages)) = serving.pages_from(position, 0)
            {
                bytes += pages.iter().map(|page| page.bytes.len()).sum::<usize>();
                let wanted =
                    pages.iter().flat_map(Page::entries).filter(|(at, _)| positions.contains(at));
                found.extend(wanted.map(|(at, entry)| (at, entry.randomness)));
            }
        }
        found
    };
    let found = tokio::task::spawn_blocking(read).await.map_err(|_| try_later("stopping\n"))?;
    let add = |outcome| match outcome {
        Outcome::Settled(Fate::Answered(answer), share)
            if let Some(&randomness) = found.get(&answer.position) =>
        {
            Outcome::Executed(answer, share, randomness)
        }
        outcome => outcome,
    };
    Ok(outcomes.into_iter().map(add).collect())
}

/// What to tell a client that is not in. One that this node's operator wants in is held a while, as
/// the votes may be on their way.
async fn await_admission(serving: &Serving, client: &[u8; 32]) -> Option<Outcome> {
    let began = Instant::now();
    loop {
        match serving.common.membership.admission(client) {
            Admission::In => return None,
            Admission::Wanted { .. } if began.elapsed() < HOLD / 2 => {
                sleep(Duration::from_millis(10)).await
            }
            Admission::Wanted { is_counted: false } => return Some(Outcome::Pending),
            _ => return Some(Outcome::NotAdmitted),
        }
    }
}

pub(super) async fn read(
    common: &Common,
    body: Body,
) -> Result<(Bytes, SemaphorePermit<'_>), Response> {
    let refusal = match body.size_hint().exact() {
        None => (StatusCode::LENGTH_REQUIRED, "give a Content-Length\n"),
        Some(length) if length > MAX_BODY as u64 => {
            (StatusCode::PAYLOAD_TOO_LARGE, "a call holds at most 1 MiB of requests\n")
        }
        Some(_) => match timeout(BODY_TIMEOUT, read_frames(common, body)).await {
            Ok(outcome) => return outcome,
            Err(_) => (StatusCode::REQUEST_TIMEOUT, "the body came too slowly\n"),
        },
    };
    Err(refusal.into_response())
}

/// Room is taken as the bytes come, so that a client that only announces them takes none.
async fn read_frames(
    common: &Common,
    mut body: Body,
) -> Result<(Bytes, SemaphorePermit<'_>), Response> {
    let room = |bytes: usize| {
        common.in_hand.try_acquire_many(bytes as u32).map_err(|_| try_later(OVERLOADED))
    };
    let (mut bytes, mut in_hand) = (Vec::new(), room(0)?);
    while let Some(frame) =
        std::future::poll_fn(|context| std::pin::Pin::new(&mut body).poll_frame(context)).await
    {
        let piece = frame
            .map_err(|_| (StatusCode::BAD_REQUEST, "the body is cut short\n").into_response())?;
        let piece = piece.into_data().unwrap_or_default();
        in_hand.merge(room(piece.len())?);
        bytes.extend_from_slice(&piece);
    }
    Ok((bytes.into(), in_hand))
}

/// Each request's fate, as far as they are known before the time is up.
async fn await_fates(
    serving: &Serving,
    ids: &[RequestId],
    refused: &HashMap<RequestId, Outcome>,
) -> Vec<Option<Fate>> {
    let (mut fates, mut position) = (Vec::with_capacity(ids.len()), serving.position.clone());
    let mut collect = |must_finish: bool| {
        let replies = serving.replies.read().unwrap_or_else(PoisonError::into_inner);
        for id in &ids[fates.len()..] {
            match replies.fate(id) {
                None if !must_finish && !refused.contains_key(id) => return false,
                fate => fates.push(fate),
            }
        }
        true
    };
    let wait = async {
        position.mark_unchanged();
        while !collect(false) && position.changed().await.is_ok() {}
    };
    if timeout(HOLD, wait).await.is_err() || serving.position.has_changed().is_err() {
        collect(true);
    }
    fates
}
