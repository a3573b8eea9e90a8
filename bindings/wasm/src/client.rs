//! A committee's client. The decisions are those of `quorate-client`.

use std::{cell::RefCell, rc::Rc, slice, time::Duration};

use quorate::{files::Document, group::hex, system_rng};
use quorate_client::{
    Identity, NodeError, Sealing, Submission, Ticket, identity_from_document, identity_to_json,
    internal::{
        api::{
            Operation,
            reading::{draw_to_json, reply_to_json},
        },
        core::{
            Draw, Latest, Line, NumberSearch, Numbers, Reader, Settled, Settlement, Toss, Writer,
            check_size, reply,
        },
    },
};
use quorate_files::{ListOptions, text, tidy_id};
use serde_json::{Value, json};
use wasm_bindgen::prelude::*;

use crate::{
    conversation::{Conversation, duration},
    failure::{Failure, Result},
    receipt::{committee, entry_json},
};

#[wasm_bindgen]
pub struct Client(Rc<Shared>);

struct Shared {
    role: Role,
    numbers: RefCell<Numbers>,
    timeout: Duration,
}

enum Role {
    Reader(Latest),
    Writer(Box<Writer>),
}

#[wasm_bindgen]
pub struct List(Rc<quorate_files::List>);

#[wasm_bindgen]
impl List {
    /// `file` is a JSON array of lines if `is_lines`. `options` is JSON, with every field checked.
    #[wasm_bindgen(constructor)]
    pub fn new(file: &[u8], is_lines: bool, options: &str) -> Result<List> {
        let given: Value = options.parse().map_err(invalid)?;
        let (flag, number) =
            (|name| given[name] == true, |name| given[name].as_u64().map(|it| it as usize));
        let mut options = ListOptions::default();
        (options.skip_header, options.windows_1252) = (flag("skipHeader"), flag("windows1252"));
        (options.column, options.weights) = (number("column"), number("weights"));
        (options.rules.distinct, options.rules.alternates) =
            (flag("distinct"), number("alternates").unwrap_or(0));
        let weights: Option<Vec<_>> =
            given["weights"].as_array().map(|it| it.iter().flat_map(Value::as_u64).collect());
        let list = match is_lines {
            true => {
                let lines: Vec<String> = serde_json::from_slice(file).map_err(invalid)?;
                quorate_files::List::from_arrays(&lines, weights.as_deref(), &options)
            }
            false => quorate_files::List::parse(file, &options),
        };
        Ok(Self(list?.into()))
    }

    /// Refuses a file that was probably misread.
    pub fn check(&self) -> Result<()> {
        self.0.check().map_err(|error| {
            invalid(format!("{error}; give column or skipHeader, or asIs if it is meant"))
        })
    }

    pub fn preview(&self, pick: usize) -> Result<String> {
        quorate::coin::lottery::Terms::new("preview", self.0.entries(), pick).map_err(invalid)?;
        Ok(self.0.report(None).to_string())
    }
}

impl Shared {
    fn latest(&self) -> &Latest {
        match &self.role {
            Role::Reader(latest) => latest,
            Role::Writer(writer) => &writer.latest,
        }
    }

    fn writer(&self) -> Result<&Writer> {
        match &self.role {
            Role::Writer(writer) => Ok(writer),
            Role::Reader(_) => Err(invalid("to write, give Client.connect an identity")),
        }
    }

    fn reader<'a>(&'a self, line: &'a Line, wait: Duration) -> Reader<'a> {
        Reader::new(self.latest(), line, self.timeout + wait, &mut system_rng())
    }

    async fn ticket(&self, line: &Line) -> Result<Ticket> {
        let next = || self.numbers.borrow_mut().ticket(&mut system_rng());
        loop {
            if let Some(ticket) = next() {
                return Ok(ticket?);
            }
            let highest =
                line.run(NumberSearch::new(self.writer()?, self.timeout, system_rng())).await?;
            // Another call may have found it meanwhile.
            if let Some(ticket) = next() {
                return Ok(ticket?);
            }
            self.numbers.borrow_mut().start_after(highest, &mut system_rng());
        }
    }

    /// Makes the request anew if its number was lost to another user of the key.
    async fn settle(
        &self,
        line: &Line,
        mut first: Option<Ticket>,
        sign: impl Fn(Ticket) -> Result<Submission, NodeError>,
    ) -> Result<Settled> {
        loop {
            let submission = sign(match first.take() {
                Some(ticket) => ticket,
                None => self.ticket(line).await?,
            })?;
            let left = self.timeout.saturating_sub(line.elapsed());
            let settlement = Settlement::new(self.writer()?, slice::from_ref(&submission), left);
            let settled = line.run(settlement).await.remove(0);
            if Numbers::are_overtaken(&settled) {
                self.numbers.take();
            }
            if !matches!(settled, Err(NodeError::NumberLost)) || line.elapsed() >= self.timeout {
                return Ok(settled);
            }
        }
    }
}

impl Client {
    fn begin(
        &self,
        script: impl AsyncFnOnce(&Shared, &Line) -> Result<Value> + 'static,
    ) -> Conversation {
        let shared = self.0.clone();
        Conversation::new(async move |line| script(&shared, line).await)
    }
}

#[wasm_bindgen]
impl Client {
    #[wasm_bindgen(constructor)]
    pub fn new(group: &[u8], identity: Option<Vec<u8>>, timeout: f64) -> Result<Client> {
        let committee = committee(group)?;
        let role = match identity {
            Some(identity) => {
                let identity = identity_from_document(&Document::parse(&identity)?)?;
                Role::Writer(Writer::new(committee, identity, &mut system_rng()).into())
            }
            None => Role::Reader(Latest::new(committee)),
        };
        Ok(Self(Shared { role, numbers: RefCell::default(), timeout: duration(timeout) }.into()))
    }

    pub fn group(&self) -> Vec<u8> {
        self.0.latest().get().to_json()
    }

    pub fn submit(
        &self,
        payload: Vec<u8>,
        sealed: bool,
        certified: bool,
        retry: Option<String>,
    ) -> Result<Conversation> {
        check_size(&payload).map_err(|error| Failure::new("too-large", error))?;
        let retry = retry.map(|ticket| ticket.parse()).transpose().map_err(invalid)?;
        let sealing = if sealed { Sealing::Sealed } else { Sealing::Plain };
        Ok(self.begin(async move |shared, line| {
            let (writer, request) = (shared.writer()?, (Operation::Application, &payload[..]));
            let sign = |ticket| {
                let submission = writer.sign(ticket, request, sealing, &mut system_rng())?;
                Ok(if certified { submission.certified() } else { submission }.with_randomness())
            };
            Ok(reply_to_json(&reply(shared.settle(line, retry, sign).await?)?))
        }))
    }

    pub fn coin(&self, name: String) -> Conversation {
        self.begin(async move |shared, line| {
            let toss = Toss::new(shared.writer()?, &name).map_err(invalid)?;
            let settled = shared.settle(line, None, |it| toss.sign(it, &mut system_rng())).await?;
            Ok(file(&toss.receipt(settled)?.to_json()))
        })
    }

    pub fn draw(&self, id: &str, pick: usize, list: &List) -> Conversation {
        let (id, list) = (tidy_id(id), list.0.clone());
        self.begin(async move |shared, line| {
            let draw = Draw::new(shared.writer()?, &id, list.entries(), pick).map_err(invalid)?;
            let settled = shared.settle(line, None, |it| draw.sign(it, &mut system_rng())).await?;
            Ok(list.report(Some(&draw.receipt(settled)?)))
        })
    }

    /// The outcome, or with a list what `draw` gives.
    pub fn past_draw(&self, id: &str, list: Option<List>) -> Conversation {
        let id = tidy_id(id);
        self.begin(async move |shared, line| {
            Ok(match (shared.reader(line, Duration::ZERO).draw(&id).await?, list) {
                (None, _) => Value::Null,
                (Some(draw), None) => draw_to_json(draw.outcome()),
                (Some(draw), Some(List(list))) => list.report(Some(&draw.receipt(list.entries())?)),
            })
        })
    }

    pub fn entries(&self, from: Option<u64>, wait: f64) -> Conversation {
        let wait = duration(wait);
        self.begin(async move |shared, line| {
            Ok(shared
                .reader(line, wait)
                .entries(from, wait)
                .await?
                .iter()
                .map(entry_json)
                .collect())
        })
    }

    pub fn prove(&self, position: u64) -> Conversation {
        self.begin(async move |shared, line| {
            Ok(file(&shared.reader(line, Duration::ZERO).prove(position).await?.to_json()))
        })
    }

    pub fn round(&self, round: Option<u64>) -> Conversation {
        self.begin(async move |shared, line| {
            Ok(shared.reader(line, Duration::ZERO).round(round).await?.map_or(Value::Null, |(beacon, coin)| {
                let signature = hex::encode(&beacon.signature);
                json!({"round": beacon.round, "signature": signature, "randomness": coin.to_string()})
            }))
        })
    }
}

#[wasm_bindgen]
pub fn fetch_group(url: String, chain_hash: &[u8], timeout: f64) -> Result<Conversation> {
    let hash = text::parse_hex(chain_hash).ok().and_then(|it| <[u8; 32]>::try_from(&it[..]).ok());
    let hash = hash.ok_or_else(|| invalid("a chain hash is 64 hex digits"))?;
    Ok(Conversation::new(async move |line| {
        let fetch = quorate_client::internal::core::fetch_group(
            line,
            &url,
            &hash,
            duration(timeout),
            system_rng(),
        );
        Ok(file(&fetch.await?.to_json()))
    }))
}

#[wasm_bindgen]
pub fn generate_identity() -> Vec<u8> {
    identity_to_json(&Identity::generate(&mut system_rng())).to_vec()
}

fn file(json: &[u8]) -> Value {
    serde_json::from_slice(json).unwrap_or_default()
}

fn invalid(cause: impl ToString) -> Failure {
    Failure::new("invalid-argument", cause)
}
