//! Idempotency keys. Each has a file, so that they outlast a crash and gateways can share them.
//!
//! Its lines are the request's hash, each ticket that it was sent under, and at last the answer.

use std::{
    fs::{self, File, TryLockError},
    io::{self, Read, Write},
    path::PathBuf,
    thread::sleep,
    time::{Duration, Instant},
};

use axum::http::StatusCode;
use quorate_files::disk;
use quorate_node::{NodeError, Ticket};
use serde_json::Value;

use super::problem::Problem;
use crate::output::note;

const KEPT_FOR: Duration = Duration::from_secs(7 * 86_400);
const MAX_KEYS: usize = 100_000;
const MAX_FILE_BYTES: u64 = 1 << 20;

pub struct Retries {
    directory: PathBuf,
    /// The chain hash and the client's key.
    owner: [[u8; 32]; 2],
    patience: Duration,
}

/// One key's file, which nobody else has while this is held.
pub struct Record {
    file: File,
    path: PathBuf,
    pub ticket: Option<Ticket>,
    pub answer: Option<Value>,
}

impl Retries {
    pub fn new(directory: PathBuf, owner: [[u8; 32]; 2], patience: Duration) -> Self {
        let retries = Self { directory, owner, patience };
        if let Err(error) = retries.make_directory() {
            note(format_args!(
                "warning: {}: {error}, so calls with an Idempotency-Key will fail; give --retries-dir",
                retries.directory.display()
            ));
        }
        retries
    }

    fn make_directory(&self) -> io::Result<()> {
        let mut builder = fs::DirBuilder::new();
        // A sealed payload could be guessed from its hash.
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
        builder.recursive(true).create(&self.directory)
    }

    /// Waits for any other call with this key.
    pub fn open(&self, key: &[u8], request: blake3::Hash) -> Result<Record, Problem> {
        let name = blake3::hash(&[self.owner.as_flattened(), key].concat());
        let path = self.directory.join(format!("{name}.key"));
        let failed = |error| failure(&path, error);
        let file =
            File::options().read(true).append(true).create(true).open(&path).map_err(failed)?;
        let began = Instant::now();
        loop {
            match file.try_lock() {
                Ok(()) => break,
                Err(TryLockError::Error(error)) => return Err(failed(error).into()),
                Err(_) if began.elapsed() < self.patience => sleep(Duration::from_millis(5)),
                Err(_) => {
                    let cause = "another call with this Idempotency-Key is still under way";
                    return Err(Problem::new(StatusCode::SERVICE_UNAVAILABLE, cause));
                }
            }
        }

        let mut bytes = Vec::new();
        (&file).take(MAX_FILE_BYTES).read_to_end(&mut bytes).map_err(failed)?;
        // Nothing was sent on the strength of a line that a crash cut short.
        let whole = bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |last| last + 1);
        if whole < bytes.len() {
            file.set_len(whole as u64).map_err(failed)?;
        }
        let text = String::from_utf8_lossy(&bytes[..whole]);
        let ticket = text.lines().skip(1).filter_map(|line| line.parse().ok()).last();
        let answer =
            text.lines().last().and_then(|line| line.parse().ok()).filter(Value::is_object);
        let mut record = Record { file, path, ticket, answer };
        match text.lines().next() {
            None => record.append(request)?,
            Some(first) if first == request.to_hex().as_str() => {}
            Some(_) => {
                let cause = "this Idempotency-Key was used for another request";
                return Err(Problem::new(StatusCode::CONFLICT, cause));
            }
        }
        Ok(record)
    }

    /// Forgets the keys that are too old or too many.
    pub fn sweep(&self) {
        let aged = |entry: io::Result<fs::DirEntry>| {
            let path = entry.ok()?.path();
            let name = path.file_name()?.to_str()?.strip_suffix(".key")?;
            blake3::Hash::from_hex(name).ok()?;
            Some((path.metadata().ok()?.modified().ok()?.elapsed().unwrap_or_default(), path))
        };
        let mut files: Vec<_> =
            fs::read_dir(&self.directory).into_iter().flatten().filter_map(aged).collect();
        files.sort_unstable();
        let kept = files.partition_point(|(age, _)| *age < KEPT_FOR).min(MAX_KEYS);
        files[kept..].iter().for_each(|(_, path)| drop(fs::remove_file(path)));
    }
}

impl Record {
    fn append(&mut self, line: impl std::fmt::Display) -> Result<(), NodeError> {
        self.file
            .write_all(format!("{line}\n").as_bytes())
            .map_err(|error| failure(&self.path, error))
    }

    /// It is on disk before the request may leave.
    pub fn set_ticket(&mut self, ticket: Ticket) -> Result<(), NodeError> {
        self.append(ticket)?;
        self.file.sync_all().map_err(|error| failure(&self.path, error))?;
        let directory = self.path.parent().unwrap_or(&self.path);
        disk::sync_directory(directory).map_err(|error| failure(&self.path, error.cause))
    }

    /// If this is lost, the ticket still gets the answer from the members.
    pub fn set_answer(&mut self, answer: &Value) {
        drop(self.append(answer));
    }
}

fn failure(path: &std::path::Path, error: impl std::fmt::Display) -> NodeError {
    NodeError::Invalid(format!("cannot keep the Idempotency-Key: {}: {error}", path.display()))
}

#[cfg(test)]
mod tests {
    use std::time::SystemTime;

    use super::*;

    #[test]
    fn a_key_outlasts_a_torn_line_and_is_forgotten_when_old() {
        let directory = tempfile::tempdir().unwrap();
        let retries = Retries::new(directory.path().into(), [[0; 32]; 2], Duration::ZERO);
        let open = |request: &[u8]| retries.open(b"key", blake3::hash(request)).ok();
        let tickets = ["1", "2"].map(|digit| digit.repeat(32).parse::<Ticket>().unwrap());

        let mut record = open(b"a").unwrap();
        assert!(record.ticket.is_none() && open(b"a").is_none(), "it is held");
        assert!(record.set_ticket(tickets[0]).is_ok());
        record.file.write_all(b"{\"posi").unwrap();
        drop(record);
        assert!(open(b"b").is_none(), "it is another request's");

        let mut record = open(b"a").unwrap();
        assert_eq!((record.ticket, &record.answer), (Some(tickets[0]), &None));
        assert!(record.set_ticket(tickets[1]).is_ok());
        record.set_answer(&serde_json::json!({"position": 1}));
        drop(record);
        retries.sweep();
        let record = open(b"a").unwrap();
        assert!(record.ticket == Some(tickets[1]) && record.answer.is_some());

        let stranger = File::create(directory.path().join("server.key")).unwrap();
        for file in [&record.file, &stranger] {
            file.set_modified(SystemTime::now() - KEPT_FOR).unwrap();
        }
        retries.sweep();
        assert!(!record.path.exists() && directory.path().join("server.key").exists());
    }
}
