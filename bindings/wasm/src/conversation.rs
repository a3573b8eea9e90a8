//! An exchange with a committee, whose queries JavaScript carries out.

use std::time::Duration;

use quorate_client::{
    Bytes, Index,
    internal::core::{Action, Exchange, Line, Query, Script, Target},
};
use serde_json::{Value, json};
use wasm_bindgen::prelude::*;

use crate::failure::Result;

#[wasm_bindgen]
pub struct Conversation {
    script: Script<'static, Result<Value>>,
    body: Option<Bytes>,
}

impl Conversation {
    pub fn new(script: impl AsyncFnOnce(&Line) -> Result<Value> + 'static) -> Self {
        Self { script: Script::new(script), body: None }
    }
}

#[wasm_bindgen]
impl Conversation {
    /// The next action, as JSON. Member 0 is nobody, and with status 0 the body is why no response came.
    pub fn step(&mut self, now: f64, member: usize, status: u16, body: Vec<u8>) -> Result<String> {
        let response = match status {
            0 => Err(String::from_utf8_lossy(&body).into()),
            _ => Ok((status, body)),
        };
        let heard = Index::new(member).ok().map(|member| (member, response));
        let action = match self.script.step(duration(now), heard) {
            Action::Ask(Query { targets, body, headers, limit, timeout }) => {
                self.body = body;
                let target =
                    |it: &Target| json!([it.member.get(), format!("{}{}", it.url, it.path)]);
                let targets: Value = targets.iter().map(target).collect();
                json!({"kind": "ask", "targets": targets, "headers": headers, "limit": limit, "time": millis(timeout)})
            }
            Action::Listen(time) => json!({"kind": "listen", "time": time.map(millis)}),
            Action::Sleep(time) => json!({"kind": "sleep", "time": millis(time)}),
            Action::Finish(output) => json!({"kind": "finish", "output": output?}),
        };
        Ok(action.to_string())
    }

    /// That of the last query.
    pub fn body(&mut self) -> Option<Vec<u8>> {
        self.body.take().map(Vec::from)
    }
}

pub fn duration(millis: f64) -> Duration {
    Duration::from_micros((millis * 1000.0) as u64)
}

/// Rounded up, so that the time has passed when a timer has fired.
fn millis(time: Duration) -> u64 {
    time.as_millis() as u64 + 1
}
