use std::{
    error::Error,
    panic::{self, AssertUnwindSafe},
    path::{Path, PathBuf},
    sync::Arc,
};

use quorate_client::NodeError;
use quorate_files::disk::AtPath;
use redb::{DatabaseError, TableDefinition};

const META: TableDefinition<&str, &[u8]> = TableDefinition::new("meta");
const FORMAT_VERSION: u8 = 1;
const CACHE_BYTES: usize = 16 << 20;

pub(crate) type Failure = Box<dyn Error + Send + Sync>;

/// A redb file that belongs to one chain. While it is open, no other process can open it.
#[derive(Clone, Debug)]
pub(crate) struct Database {
    database: Arc<redb::Database>,
    path: PathBuf,
}

/// redb trusts the structure of its file, and panics where that is damaged.
fn guarded<T>(path: &Path, operation: impl FnOnce() -> Result<T, Failure>) -> Result<T, NodeError> {
    let damaged =
        |_| Err("the file is damaged; delete it, and the node fetches its contents again".into());
    Ok(panic::catch_unwind(AssertUnwindSafe(operation)).unwrap_or_else(damaged).at(path)?)
}

impl Database {
    pub fn open(path: &Path, chain_hash: &[u8; 32]) -> Result<Self, NodeError> {
        let database = guarded(path, || {
            match redb::Database::builder().set_cache_size(CACHE_BYTES).create(path) {
                Err(DatabaseError::DatabaseAlreadyOpen) => {
                    Err("another process is running this node".into())
                }
                opened => Ok(opened?),
            }
        })?;
        let database = Self { database: Arc::new(database), path: path.into() };
        database.run(|database| {
            let transaction = database.begin_write()?;
            let mut meta = transaction.open_table(META)?;
            for (key, value, mismatch) in [
                (
                    "version",
                    &[FORMAT_VERSION][..],
                    "the store has a format that this release cannot read",
                ),
                ("chain", chain_hash, "the store holds another chain's data"),
            ] {
                if meta.insert(key, value)?.is_some_and(|stored| stored.value() != value) {
                    return Err(mismatch.into());
                }
            }
            drop(meta);
            Ok(transaction.commit()?)
        })?;
        Ok(database)
    }

    pub fn run<T>(
        &self,
        operation: impl FnOnce(&redb::Database) -> Result<T, Failure>,
    ) -> Result<T, NodeError> {
        guarded(&self.path, || operation(&self.database))
    }
}
