use std::{
    error::Error,
    ops::RangeInclusive,
    path::{Path, PathBuf},
    sync::Arc,
};

use quorate_coin::beacon::{Beacon, Chain};
use quorate_files::disk::AtPath;
use redb::{Database, DatabaseError, ReadableDatabase, ReadableTable, TableDefinition};

use crate::NodeError;

const META: TableDefinition<&str, &[u8]> = TableDefinition::new("meta");
const ROUNDS: TableDefinition<u64, [u8; 48]> = TableDefinition::new("rounds");
const FORMAT_VERSION: u8 = 1;
const CACHE_BYTES: usize = 32 << 20;

type Failure = Box<dyn Error + Send + Sync>;

/// The verified rounds, from 1 up with no gap. While it is open, no other process can open it.
#[derive(Clone, Debug)]
pub(crate) struct Store {
    database: Arc<Database>,
    path: PathBuf,
}

impl Store {
    pub fn open(path: &Path, chain: &Chain) -> Result<Self, NodeError> {
        let database = match Database::builder().set_cache_size(CACHE_BYTES).create(path) {
            Err(DatabaseError::DatabaseAlreadyOpen) => {
                Err("another process is running this node").at(path)
            }
            opened => opened.at(path),
        };
        let store = Self { database: Arc::new(database?), path: path.into() };
        store.run(|database| {
            let transaction = database.begin_write()?;
            transaction.open_table(ROUNDS)?;
            let mut meta = transaction.open_table(META)?;
            for (key, value, mismatch) in [
                (
                    "version",
                    &[FORMAT_VERSION][..],
                    "the store has a format that this release cannot read",
                ),
                ("chain", &chain.hash(), "the store holds another chain's rounds"),
            ] {
                if meta.insert(key, value)?.is_some_and(|stored| stored.value() != value) {
                    return Err(mismatch.into());
                }
            }
            drop(meta);
            Ok(transaction.commit()?)
        })?;
        if let Some(last) = store.beacon(store.head()?)? {
            chain
                .verify(&last)
                .map_err(|error| format!("the store is damaged: {error}"))
                .at(path)?;
        }
        Ok(store)
    }

    fn run<T>(
        &self,
        operation: impl FnOnce(&Database) -> Result<T, Failure>,
    ) -> Result<T, NodeError> {
        Ok(operation(&self.database).at(&self.path)?)
    }

    /// The last round, or 0.
    pub fn head(&self) -> Result<u64, NodeError> {
        self.run(|database| {
            let rounds = database.begin_read()?.open_table(ROUNDS)?;
            Ok(rounds.last()?.map_or(0, |(round, _)| round.value()))
        })
    }

    pub fn beacon(&self, round: u64) -> Result<Option<Beacon>, NodeError> {
        Ok(self.beacons(round..=round)?.pop())
    }

    pub fn beacons(&self, range: RangeInclusive<u64>) -> Result<Vec<Beacon>, NodeError> {
        self.run(|database| {
            let rounds = database.begin_read()?.open_table(ROUNDS)?;
            let mut beacons = Vec::new();
            for entry in rounds.range(range)? {
                let (round, signature) = entry?;
                beacons.push(Beacon::new(round.value(), signature.value().into()));
            }
            Ok(beacons)
        })
    }

    /// Stores consecutive rounds. They are on disk when this returns.
    pub fn append(&self, first: u64, signatures: &[[u8; 48]]) -> Result<(), NodeError> {
        self.run(|database| {
            let transaction = database.begin_write()?;
            let mut rounds = transaction.open_table(ROUNDS)?;
            for (round, signature) in (first..).zip(signatures) {
                rounds.insert(round, signature)?;
            }
            drop(rounds);
            Ok(transaction.commit()?)
        })
    }
}
