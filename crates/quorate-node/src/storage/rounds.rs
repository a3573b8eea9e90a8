use std::{
    ops::RangeInclusive,
    path::Path,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use quorate_client::{NodeError, internal::wire};
use quorate_coin::beacon::{Beacon, Chain};
use redb::{
    Durability, Error, ReadableTable, ReadableTableMetadata, TableDefinition, WriteTransaction,
};

use super::database::{Database, salvage_table};

const ROUNDS: TableDefinition<u64, [u8; 48]> = TableDefinition::new("rounds");
/// Each spares a pairing when its round is read. Version 1 wrote none.
const CHECKSUMS: TableDefinition<u64, [u8; 16]> = TableDefinition::new("checksums");

/// The verified rounds from 1 up. One that proves damaged is deleted, which leaves a hole.
#[derive(Clone, Debug)]
pub(crate) struct RoundStore {
    pub database: Database,
    chain: Arc<Chain>,
    head: Arc<AtomicU64>,
    /// Where the search for a hole goes on.
    cursor: Arc<AtomicU64>,
}

fn checksum(round: u64, signature: &[u8; 48]) -> [u8; 16] {
    wire::hash("round", &[&round.to_be_bytes(), signature]).as_chunks().0[0]
}

fn is_valid(chain: &Chain, round: u64, signature: &[u8; 48]) -> bool {
    chain.verify(&Beacon::new(round, signature.into())).is_ok()
}

/// Deletes rounds from the end until one is valid, and says how many.
fn trim(chain: &Chain, transaction: &WriteTransaction) -> Result<u64, Error> {
    let (mut rounds, mut count) = (transaction.open_table(ROUNDS)?, 0);
    loop {
        let last = rounds.last()?.map(|(round, signature)| (round.value(), signature.value()));
        let Some((round, _)) = last.filter(|(round, it)| !is_valid(chain, *round, it)) else {
            return Ok(count);
        };
        rounds.remove(round)?.ok_or_else(out_of_order)?;
        count += 1;
    }
}

fn out_of_order() -> Error {
    Error::Corrupted("its rounds are out of order".into())
}

fn salvage(
    chain: &Chain,
    damaged: Option<&redb::Database>,
    new: &WriteTransaction,
) -> Result<(), Error> {
    let (mut rounds, mut checksums) = (new.open_table(ROUNDS)?, new.open_table(CHECKSUMS)?);
    let Some(damaged) = damaged else { return Ok(()) };
    salvage_table(damaged, CHECKSUMS, |round, sum| Ok(checksums.insert(round, sum).map(drop)?))?;
    salvage_table(damaged, ROUNDS, |round, signature| {
        let sum = checksums.get(round)?.map(|sum| sum.value());
        let is_sound = sum.is_none_or(|sum| {
            sum == checksum(round, &signature) || is_valid(chain, round, &signature)
        });
        if is_sound && round > 0 {
            rounds.insert(round, signature)?;
        }
        Ok(())
    })?;
    drop(rounds);
    trim(chain, new).map(drop)
}

impl RoundStore {
    pub fn open(path: &Path, chain: &Chain) -> Result<Self, NodeError> {
        let (chain, own) = (Arc::new(chain.clone()), chain.clone());
        let database =
            Database::open(path, chain.hash(), Box::new(move |old, new| salvage(&own, old, new)))?;
        if database.write(Durability::Immediate, |transaction| trim(&chain, transaction))? > 0 {
            database.note_damage("its last round is not valid");
        }
        let head = database
            .read(|it| Ok(it.open_table(ROUNDS)?.last()?.map_or(0, |(round, _)| round.value())))?;
        Ok(Self { database, chain, head: Arc::new(head.into()), cursor: Arc::new(1.into()) })
    }

    /// The last round, or 0.
    pub fn head(&self) -> u64 {
        self.head.load(Relaxed)
    }

    pub fn beacon(&self, round: u64) -> Result<Option<Beacon>, NodeError> {
        Ok(self.beacons(round..=round)?.pop())
    }

    /// Those that are here, and sound.
    pub fn beacons(&self, range: RangeInclusive<u64>) -> Result<Vec<Beacon>, NodeError> {
        let head = self.head();
        let stored = self.database.read(|transaction| {
            let (rounds, checksums) =
                (transaction.open_table(ROUNDS)?, transaction.open_table(CHECKSUMS)?);
            let mut stored = Vec::new();
            for round in *range.start().max(&1)..=head.min(*range.end()) {
                match rounds.get(round)? {
                    Some(it) => stored.push((
                        round,
                        it.value(),
                        checksums.get(round)?.map(|sum| sum.value()),
                    )),
                    None if rounds.len()? >= self.head() => return Err(out_of_order()),
                    None => {}
                }
            }
            Ok(stored)
        })?;

        let mut beacons = Vec::new();
        for (round, signature, sum) in stored {
            if sum == Some(checksum(round, &signature)) || self.verify(round, &signature)? {
                beacons.push(Beacon::new(round, signature.into()));
            }
        }
        Ok(beacons)
    }

    /// Gives a stored round its checksum if it is valid, and otherwise deletes it.
    fn verify(&self, round: u64, signature: &[u8; 48]) -> Result<bool, NodeError> {
        if is_valid(&self.chain, round, signature) {
            return self.put(Durability::None, round, &[*signature]).map(|()| true);
        }
        self.database.note_damage(format_args!("round {round} is not valid"));
        self.database.write(Durability::Immediate, |it| {
            Ok(it.open_table(ROUNDS)?.remove(round).map(drop)?)
        })?;
        Ok(false)
    }

    /// A round up to the head that is missing.
    pub fn hole(&self) -> Result<Option<u64>, NodeError> {
        let (head, cursor) = (self.head(), self.cursor.load(Relaxed));
        let hole = self.database.read(|transaction| {
            let rounds = transaction.open_table(ROUNDS)?;
            if rounds.len()? >= head {
                return Ok(None);
            }
            for round in (cursor..=head).chain(1..cursor) {
                if rounds.get(round)?.is_none() {
                    return Ok(Some(round));
                }
            }
            Err(out_of_order())
        })?;
        self.cursor.store(hole.unwrap_or(1), Relaxed);
        Ok(hole)
    }

    /// Stores consecutive rounds that have been verified. They are on disk when this returns.
    pub fn insert(&self, first: u64, signatures: &[[u8; 48]]) -> Result<(), NodeError> {
        self.put(Durability::Immediate, first, signatures)?;
        self.head.fetch_max(first + signatures.len() as u64 - 1, Relaxed);
        Ok(())
    }

    /// Fills a hole with a round that has been verified. It is on disk with the next.
    pub fn mend(&self, round: u64, signature: [u8; 48]) -> Result<(), NodeError> {
        self.put(Durability::None, round, &[signature])
    }

    fn put(
        &self,
        durability: Durability,
        first: u64,
        signatures: &[[u8; 48]],
    ) -> Result<(), NodeError> {
        self.database.write(durability, |transaction| {
            let (mut rounds, mut checksums) =
                (transaction.open_table(ROUNDS)?, transaction.open_table(CHECKSUMS)?);
            for (round, signature) in (first..).zip(signatures) {
                rounds.insert(round, signature)?;
                checksums.insert(round, checksum(round, signature))?;
            }
            Ok(())
        })
    }
}
