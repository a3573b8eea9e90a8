//! What each route does. These block.

use std::{cell::RefCell, time::Duration};

use axum::http::StatusCode;
use quorate::{coin::lottery::Terms, group::hex, prelude::system_rng, rand_core::Rng};
use quorate_files::{CoinReceipt, List, ListOptions, text, tidy_id};
use quorate_node::{
    Call, NodeError, Sealing,
    internal::{draw_to_json, reply_to_json},
};
use serde::Deserialize;
use serde_json::{Value, json};
use zeroize::Zeroizing;

use super::{Gateway, problem::Problem};

pub const MAX_ENTRIES: u64 = 1000;
pub const MAX_WAIT: Duration = Duration::from_secs(60);

// A misspelt `sealed` must not send a request in the clear, so unknown fields are refused.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Request {
    payload: String,
    #[serde(default)]
    sealed: bool,
    #[serde(default)]
    certified: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Coin {
    name: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Draw {
    id: String,
    pick: usize,
    entries: Vec<String>,
    weights: Option<Vec<u64>>,
    #[serde(default)]
    distinct: bool,
    #[serde(default)]
    alternates: usize,
    #[serde(default)]
    dry_run: bool,
}

impl Gateway {
    pub fn submit(&self, request: Request, key: Option<&[u8]>) -> Result<Value, Problem> {
        let Request { payload, sealed, certified } = request;
        let payload = text::parse_hex(Zeroizing::new(payload).as_bytes());
        let payload = payload.map_err(|error| Problem::invalid(format!("payload: {error}")))?;
        if payload.len() > Call::MAX_PAYLOAD {
            return Err(Problem::new(
                StatusCode::PAYLOAD_TOO_LARGE,
                "a payload holds at most 1 MiB",
            ));
        }
        let hash = || {
            blake3::Hasher::new()
                .update(&[sealed.into(), certified.into()])
                .update(&payload)
                .finalize()
        };
        let record = RefCell::new(key.map(|key| self.retries.open(key, hash())).transpose()?);
        if let Some(answer) = record.borrow_mut().as_mut().and_then(|it| it.answer.take()) {
            return Ok(answer);
        }

        let client = &self.clients().writer;
        let sealing = if sealed { Sealing::Sealed } else { Sealing::Plain };
        let reply = client.submit_with(|| {
            let mut record = record.borrow_mut();
            let submission = match record.as_mut().and_then(|record| record.ticket.take()) {
                Some(ticket) => client.resume(ticket, &*payload, sealing)?,
                None => {
                    let submission = client.prepare(&*payload, sealing)?;
                    record.as_mut().map(|it| it.set_ticket(submission.ticket())).transpose()?;
                    submission
                }
            };
            Ok(if certified { submission.certified() } else { submission }.with_randomness())
        });

        let reply = match (reply, key) {
            (Ok(reply), _) => reply,
            (Err(error @ NodeError::Unconfirmed { ticket, .. }), None) => {
                let mut key = [0; 16];
                system_rng().fill_bytes(&mut key);
                let key = hex::encode(&key);
                let noted = self
                    .retries
                    .open(key.as_bytes(), hash())
                    .and_then(|mut it| Ok(it.set_ticket(ticket)?));
                // Not a 503, which asks for the same call again.
                let problem = Problem::new(
                    StatusCode::GATEWAY_TIMEOUT,
                    format!("{error}. It may still take effect"),
                );
                return Err(if noted.is_ok() {
                    problem.with("idempotency_key", key)
                } else {
                    problem
                });
            }
            (Err(error), _) => return Err(error.into()),
        };
        let answer = reply_to_json(&reply);
        if let Some(mut record) = record.take() {
            record.set_answer(&answer);
        }
        Ok(answer)
    }

    pub fn coin(&self, Coin { name }: Coin) -> Result<Value, Problem> {
        CoinReceipt::check_name(&name).map_err(Problem::invalid)?;
        let receipt =
            self.clients().writer.coin(&name).map_err(or(StatusCode::INTERNAL_SERVER_ERROR))?;
        Ok(json!({"value": receipt.value().to_string(), "receipt": file(&receipt.to_json())}))
    }

    pub fn draw(&self, draw: Draw) -> Result<Value, Problem> {
        let (id, mut options) = (tidy_id(&draw.id), ListOptions::default());
        (options.rules.distinct, options.rules.alternates) = (draw.distinct, draw.alternates);
        let list = List::from_arrays(&draw.entries, draw.weights.as_deref(), &options);
        let list = list.map_err(Problem::invalid)?;
        Terms::new(&id, list.entries(), draw.pick).map_err(Problem::invalid)?;
        let receipt =
            (!draw.dry_run).then(|| self.clients().writer.draw(&id, list.entries(), draw.pick));
        Ok(list.report(receipt.transpose().map_err(or(StatusCode::CONFLICT))?.as_ref()))
    }

    pub fn past_draw(&self, id: &str) -> Result<Value, Problem> {
        let draw = self.clients().reader.draw(&tidy_id(id)).map_err(or(StatusCode::BAD_REQUEST))?;
        Ok(draw_to_json(
            draw.ok_or_else(|| missing("nothing has been drawn under this id"))?.outcome(),
        ))
    }

    pub fn entries(&self, from: Option<u64>, limit: u64, wait: Duration) -> Result<Value, Problem> {
        let mut entries = self.clients().reader.entries(from, wait)?;
        entries.truncate(limit as usize);
        let next = entries.last().map(|last| last.position.saturating_add(1)).or(from).unwrap_or(1);
        Ok(json!({"entries": entries, "next": next}))
    }

    pub fn proof(&self, position: u64) -> Result<Value, Problem> {
        Ok(file(
            &self.clients().reader.prove(position).map_err(or(StatusCode::NOT_FOUND))?.to_json(),
        ))
    }

    pub fn round(&self, round: Option<u64>) -> Result<Value, Problem> {
        let found = self.clients().reader.round(round)?;
        let (beacon, randomness) = found.ok_or_else(|| missing("the round has not been made"))?;
        let (signature, randomness) = (hex::encode(&beacon.signature), randomness.to_string());
        Ok(json!({"round": beacon.round, "randomness": randomness, "signature": signature}))
    }

    pub fn group(&self) -> Result<Value, Problem> {
        Ok(file(&self.clients().committee().to_json()))
    }
}

fn file(json: &[u8]) -> Value {
    serde_json::from_slice(json).expect("our files are JSON")
}

fn missing(message: &str) -> Problem {
    Problem::new(StatusCode::NOT_FOUND, message)
}

/// For a call that is harmless to repeat. What the client finds invalid gets this status.
fn or(status: StatusCode) -> impl Fn(NodeError) -> Problem {
    move |error| match error {
        NodeError::Invalid(_) => Problem::new(status, error),
        NodeError::Forgotten => Problem::new(StatusCode::SERVICE_UNAVAILABLE, error),
        error => error.into(),
    }
}
