//! Who may call, and how much at once.

use std::{path::Path, sync::Arc, time::Duration};

use anyhow::Result;
use axum::{
    body::{Body, Bytes, HttpBody},
    http::{HeaderMap, StatusCode, header},
};
use quorate::{group::hex, prelude::system_rng, rand_core::Rng};
use quorate_files::{
    disk::{self, Access, AtPath, Existing},
    text,
};
use tokio::{
    sync::{OwnedSemaphorePermit, Semaphore},
    time::timeout,
};
use zeroize::Zeroizing;

use super::problem::Problem;

const TOKEN_LEN: std::ops::RangeInclusive<usize> = 16..=1024;
/// Of each kind, at work or waiting for their turn.
const MAX_CALLS: usize = 256;
/// Fewer than the client has open to one member.
const CALLS_AT_WORK: usize = 64;
const MAX_BODY: usize = 16 << 20;
const MAX_BYTES_IN_HAND: usize = 128 << 20;
const BODY_TIMEOUT: Duration = Duration::from_secs(10);

pub struct Guard {
    /// Hashes of this type are compared in constant time.
    token: blake3::Hash,
    bytes: Arc<Semaphore>,
    /// Apart, so that readers who wait for entries hold up no writer.
    pub writers: Turns,
    pub readers: Turns,
}

pub struct Turns {
    places: Arc<Semaphore>,
    at_work: Arc<Semaphore>,
}

impl Guard {
    /// Makes the token if its file is missing.
    pub fn new(path: &Path) -> Result<Self> {
        if !path.try_exists().at(path)? {
            let (mut secret, mut line) =
                (Zeroizing::new([0; 32]), Zeroizing::new(Vec::with_capacity(65)));
            system_rng().fill_bytes(&mut *secret);
            hex::append(&*secret, &mut line);
            line.push(b'\n');
            disk::write(path, &line, Access::Owner, Existing::Refuse)?;
        }
        let text = text::to_utf8(&disk::read(path, 8 * TOKEN_LEN.end())?).at(path)?;
        let shape = text::shape(&text);
        let (start, visible) = (shape.len() - shape.trim_ascii_start().len(), shape.trim_ascii());
        if !TOKEN_LEN.contains(&visible.len()) || !visible.iter().all(u8::is_ascii_graphic) {
            Err("a token is one word of 16 to 1,024 ASCII characters; delete the file to have one made")
                .at(path)?;
        }
        let turns = || Turns {
            places: Semaphore::new(MAX_CALLS).into(),
            at_work: Semaphore::new(CALLS_AT_WORK).into(),
        };
        Ok(Self {
            token: blake3::hash(&text[start..][..visible.len()]),
            bytes: Semaphore::new(MAX_BYTES_IN_HAND).into(),
            writers: turns(),
            readers: turns(),
        })
    }

    pub fn authorize(&self, headers: &HeaderMap) -> Result<(), Problem> {
        let given =
            headers.get(header::AUTHORIZATION).and_then(|it| it.as_bytes().split_at_checked(7));
        match given.filter(|(scheme, _)| scheme.eq_ignore_ascii_case(b"bearer ")) {
            Some((_, token)) if blake3::hash(token.trim_ascii()) == self.token => Ok(()),
            _ => Err(Problem::new(
                StatusCode::UNAUTHORIZED,
                "give the header Authorization: Bearer, with the contents of the token file",
            )),
        }
    }

    /// The room is taken until the permit is dropped.
    pub async fn read(&self, body: Body) -> Result<(Bytes, OwnedSemaphorePermit), Problem> {
        let too_large =
            || Problem::new(StatusCode::PAYLOAD_TOO_LARGE, "a body holds at most 16 MiB");
        let length = body.size_hint().exact().unwrap_or(MAX_BODY as u64);
        if length > MAX_BODY as u64 {
            return Err(too_large());
        }
        let mut room =
            self.bytes.clone().try_acquire_many_owned(length as u32).map_err(|_| busy())?;
        match timeout(BODY_TIMEOUT, axum::body::to_bytes(body, MAX_BODY)).await {
            Ok(bytes) => {
                let bytes = bytes.map_err(|_| too_large())?;
                drop(room.split(room.num_permits().saturating_sub(bytes.len())));
                Ok((bytes, room))
            }
            Err(_) => Err(Problem::new(StatusCode::REQUEST_TIMEOUT, "the body came too slowly")),
        }
    }
}

impl Turns {
    /// Does the work on a thread. Once begun it is finished, and counts, though its caller hangs up.
    pub async fn take<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Result<T, Problem> + Send + 'static,
    ) -> Result<T, Problem> {
        let place = self.places.clone().try_acquire_owned().map_err(|_| busy())?;
        let turn = self.at_work.clone().acquire_owned().await.map_err(|_| busy())?;
        let done = tokio::task::spawn_blocking(move || (work(), drop((place, turn))).0).await;
        done.map_err(|error| Problem::new(StatusCode::INTERNAL_SERVER_ERROR, error))?
    }
}

fn busy() -> Problem {
    Problem::new(
        StatusCode::SERVICE_UNAVAILABLE,
        "the gateway has too many calls, and sent nothing of this one",
    )
}
