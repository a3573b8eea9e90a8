//! The log on disk, for readers. No vote depends on it: what is missing is fetched again.

use std::{num::NonZeroU64, path::Path};

use bytes::Bytes;
use quorate_client::{NodeError, internal::wire::Digest};
use redb::{Durability, ReadableDatabase, ReadableTable, TableDefinition, WriteTransaction};

use super::{
    database::{Database, Failure},
    page::{Head, Page},
};

/// By the position of the last entry: the position before the first, the digest, and the bytes.
const PAGES: TableDefinition<u64, (u64, Digest, &[u8])> = TableDefinition::new("pages");
/// The heads of pages that are known to exist, and are missing.
const GAPS: TableDefinition<u64, Digest> = TableDefinition::new("gaps");
/// The position up to which the log has been deleted.
const FLOOR: TableDefinition<(), u64> = TableDefinition::new("floor");

const DAMAGED: &str = "the log is damaged; delete this file, and the node fetches it again";

#[derive(Clone, Debug)]
pub(crate) struct EntryStore(Database);

/// What a reader finds at a position.
#[derive(Debug)]
pub(crate) enum Found {
    /// Consecutive pages, of which the first holds the position. None if it is past the end.
    Pages(Vec<Page>),
    /// It is gone for good, and the log goes on from this position.
    StartsAt(u64),
    Missing,
}

fn page(position: u64, (_, digest, bytes): (u64, Digest, &[u8])) -> Result<Page, Failure> {
    Ok(Page::checked(Head { position, digest }, Bytes::copy_from_slice(bytes)).ok_or(DAMAGED)?)
}

fn floor(table: &impl ReadableTable<(), u64>) -> Result<u64, Failure> {
    Ok(table.get(())?.map_or(0, |floor| floor.value()))
}

/// Notes that a page ends at `head`, if it is wanted and not here.
fn expect(transaction: &WriteTransaction, head: Head) -> Result<(), Failure> {
    if head.position > floor(&transaction.open_table(FLOOR)?)?
        && transaction.open_table(PAGES)?.get(head.position)?.is_none()
    {
        transaction.open_table(GAPS)?.insert(head.position, head.digest)?;
    }
    Ok(())
}

impl EntryStore {
    pub fn open(path: &Path, chain_hash: &[u8; 32]) -> Result<Self, NodeError> {
        let store = Self(Database::open(path, chain_hash)?);
        store.write(Durability::Immediate, |transaction| {
            transaction.open_table(PAGES)?;
            transaction.open_table(GAPS)?;
            transaction.open_table(FLOOR)?;
            Ok(())
        })?;
        store.before(store.head()?.position, 0)?;
        Ok(store)
    }

    fn write(
        &self,
        durability: Durability,
        change: impl FnOnce(&WriteTransaction) -> Result<(), Failure>,
    ) -> Result<(), NodeError> {
        self.0.run(|database| {
            let mut transaction = database.begin_write()?;
            transaction.set_durability(durability)?;
            change(&transaction)?;
            Ok(transaction.commit()?)
        })
    }

    /// The end of the log, as far as it is known. Its last page may be missing.
    pub fn head(&self) -> Result<Head, NodeError> {
        self.0.run(|database| {
            let transaction = database.begin_read()?;
            let held = transaction
                .open_table(PAGES)?
                .last()?
                .map(|(at, page)| (at.value(), page.value().1));
            let missing = transaction
                .open_table(GAPS)?
                .last()?
                .map(|(at, digest)| (at.value(), digest.value()));
            Ok(held
                .max(missing)
                .map_or_else(Head::default, |(position, digest)| Head { position, digest }))
        })
    }

    /// Stores pages that are known to be the log's. They are safe only after [`Self::sync`].
    pub fn insert(&self, pages: &[Page]) -> Result<(), NodeError> {
        self.write(Durability::None, |transaction| {
            let floor = floor(&transaction.open_table(FLOOR)?)?;
            let (mut table, mut gaps) =
                (transaction.open_table(PAGES)?, transaction.open_table(GAPS)?);
            for page in pages.iter().filter(|page| page.head.position > floor) {
                table.insert(
                    page.head.position,
                    (page.previous().position, page.head.digest, &page.bytes[..]),
                )?;
                gaps.remove(page.head.position)?;
            }
            drop((table, gaps));
            let first = pages.iter().min_by_key(|page| page.head.position);
            first.map_or(Ok(()), |page| expect(transaction, page.previous()))
        })
    }

    /// Notes a head that is known to be the log's.
    pub fn expect(&self, head: Head) -> Result<(), NodeError> {
        self.write(Durability::Immediate, |transaction| expect(transaction, head))
    }

    /// Puts all pages on disk, and deletes those that are not to be kept.
    pub fn sync(&self, retain: Option<NonZeroU64>) -> Result<(), NodeError> {
        let position = self.head()?.position;
        let position = retain.map_or(0, |entries| position.saturating_sub(entries.get()));
        self.write(Durability::Immediate, |transaction| {
            let mut table = transaction.open_table(FLOOR)?;
            if position > floor(&table)? {
                table.insert((), position)?;
                transaction.open_table(PAGES)?.retain_in(..=position, |_, _| false)?;
                transaction.open_table(GAPS)?.retain_in(..=position, |_, _| false)?;
            }
            Ok(())
        })
    }

    /// Stops looking for the page that ends at `position`. Older pages stay, behind a hole.
    pub fn give_up(&self, position: u64) -> Result<(), NodeError> {
        self.write(Durability::Immediate, |transaction| {
            Ok(transaction.open_table(GAPS)?.remove(position).map(drop)?)
        })
    }

    /// The latest page that is missing.
    pub fn gap(&self) -> Result<Option<Head>, NodeError> {
        self.0.run(|database| {
            let gaps = database.begin_read()?.open_table(GAPS)?;
            Ok(gaps.last()?.map(|(position, digest)| Head {
                position: position.value(),
                digest: digest.value(),
            }))
        })
    }

    /// Pages from the one that ends at `position` backwards, until they are past `bytes`.
    pub fn before(&self, mut position: u64, bytes: usize) -> Result<Vec<Page>, NodeError> {
        self.0.run(|database| {
            let (table, mut pages, mut size) =
                (database.begin_read()?.open_table(PAGES)?, Vec::new(), 0);
            while size <= bytes
                && let Some(stored) = table.get(position)?
            {
                let page = page(position, stored.value())?;
                (position, size) = (page.previous().position, size + page.bytes.len());
                pages.push(page);
            }
            Ok(pages)
        })
    }

    /// Pages from the one that holds `position` on, until they are past `bytes`.
    pub fn from(&self, position: u64, bytes: usize) -> Result<Found, NodeError> {
        self.0.run(|database| {
            let transaction = database.begin_read()?;
            let (floor, mut pages, mut size) =
                (floor(&transaction.open_table(FLOOR)?)?, Vec::<Page>::new(), 0);
            if position <= floor {
                return Ok(Found::StartsAt(floor + 1));
            }
            let mut resumes_at = None;
            for stored in transaction.open_table(PAGES)?.range(position..)? {
                let (last, stored) = stored?;
                let (before, next) = (
                    stored.value().0,
                    pages.last().map_or(position, |page| page.head.position + 1),
                );
                if size > bytes || before >= next {
                    resumes_at = Some(before + 1);
                    break;
                }
                size += stored.value().2.len();
                pages.push(page(last.value(), stored.value())?);
            }
            if !pages.is_empty() {
                return Ok(Found::Pages(pages));
            }
            let gaps = transaction.open_table(GAPS)?;
            let is_missing = gaps.range(position..resumes_at.unwrap_or(u64::MAX))?.next().is_some();
            Ok(if is_missing {
                Found::Missing
            } else {
                resumes_at.map_or(Found::Pages(pages), Found::StartsAt)
            })
        })
    }
}
