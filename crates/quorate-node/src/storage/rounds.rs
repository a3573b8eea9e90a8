use std::{ops::RangeInclusive, path::Path};

use quorate_client::NodeError;
use quorate_coin::beacon::{Beacon, Chain};
use quorate_files::disk::AtPath;
use redb::{ReadableDatabase, ReadableTable, TableDefinition};

use super::database::Database;

const ROUNDS: TableDefinition<u64, [u8; 48]> = TableDefinition::new("rounds");

/// The verified rounds, from 1 up with no gap.
#[derive(Clone, Debug)]
pub(crate) struct RoundStore(Database);

impl RoundStore {
    pub fn open(path: &Path, chain: &Chain) -> Result<Self, NodeError> {
        let store = Self(Database::open(path, &chain.hash())?);
        store.append(1, &[])?;
        if let Some(last) = store.beacon(store.head()?)? {
            chain
                .verify(&last)
                .map_err(|error| format!("the store is damaged: {error}"))
                .at(path)?;
        }
        Ok(store)
    }

    /// The last round, or 0.
    pub fn head(&self) -> Result<u64, NodeError> {
        self.0.run(|database| {
            let rounds = database.begin_read()?.open_table(ROUNDS)?;
            Ok(rounds.last()?.map_or(0, |(round, _)| round.value()))
        })
    }

    pub fn beacon(&self, round: u64) -> Result<Option<Beacon>, NodeError> {
        Ok(self.beacons(round..=round)?.pop())
    }

    pub fn beacons(&self, range: RangeInclusive<u64>) -> Result<Vec<Beacon>, NodeError> {
        self.0.run(|database| {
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
        self.0.run(|database| {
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
