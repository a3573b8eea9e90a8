//! The log on disk, for readers. No vote depends on it: what is missing or damaged is fetched again.

mod base;
mod forks;
mod tables;

use std::path::Path;

use quorate_client::NodeError;
use redb::{Durability, Error, ReadTransaction, ReadableTable};

use self::tables::{FLOOR, GAPS, GIVEN_UP, PAGES, expect, floor, page, put, salvage};
use super::{
    database::Database,
    page::{Head, Page},
};

#[derive(Clone, Debug)]
pub(crate) struct EntryStore {
    pub database: Database,
}

/// What a reader finds at a position.
#[derive(Debug)]
pub(crate) enum Found {
    /// Consecutive pages, of which the first holds the position. None if it is past the end.
    Pages(Vec<Page>),
    /// It is gone for good, and the log goes on from this position.
    StartsAt(u64),
    Missing,
}

/// What must be put right before a read can go on.
enum Flaw {
    /// The page that is stored under this position.
    Damaged(u64),
    /// This one is missing, and nothing says so.
    Unnoted(Head),
}

/// Passes a flaw on.
macro_rules! sound {
    ($position:expr, $stored:expr) => {
        match page($position, $stored) {
            Some(page) => page,
            None => return Ok(Err(Flaw::Damaged($position))),
        }
    };
}

impl EntryStore {
    pub fn open(path: &Path, chain_hash: &[u8; 32]) -> Result<Self, NodeError> {
        let store = Self { database: Database::open(path, *chain_hash, Box::new(salvage))? };
        store.last_held()?;
        Ok(store)
    }

    fn read<T>(
        &self,
        read: impl Fn(&ReadTransaction) -> Result<Result<T, Flaw>, Error>,
    ) -> Result<T, NodeError> {
        loop {
            match self.database.read(&read)? {
                Ok(result) => return Ok(result),
                Err(Flaw::Unnoted(head)) => self.expect(head)?,
                Err(Flaw::Damaged(position)) => self.discard(position)?,
            }
        }
    }

    fn discard(&self, position: u64) -> Result<(), NodeError> {
        self.database
            .note_damage(format_args!("the entries up to position {position} are not valid"));
        self.database.write(Durability::Immediate, |transaction| {
            let mut pages = transaction.open_table(PAGES)?;
            // Another reader may have come first.
            let is_astray = pages.remove(position)?.is_none() && tables::lists(&pages, position)?;
            if is_astray {
                return Err(Error::Corrupted("its pages are out of order".into()));
            }
            let next = pages.range(position..)?.next().transpose()?;
            let next = next.and_then(|(last, stored)| page(last.value(), stored.value()));
            drop(pages);
            next.map_or(Ok(()), |next| expect(transaction, next.previous()))
        })
    }

    /// The end of the last page that is here.
    pub fn last_held(&self) -> Result<Head, NodeError> {
        self.read(|transaction| {
            Ok(Ok(match transaction.open_table(PAGES)?.last()? {
                Some((last, stored)) => sound!(last.value(), stored.value()).head,
                None => Head::default(),
            }))
        })
    }

    /// The end of the log, as far as it is known. Its last page may be missing.
    pub fn head(&self) -> Result<Head, NodeError> {
        let held = self.last_held()?;
        Ok(self.gap()?.filter(|gap| gap.position > held.position).unwrap_or(held))
    }

    /// Stores consecutive pages that are known to be the log's. They are safe only after [`Self::sync`].
    pub fn insert(&self, pages: &[Page]) -> Result<(), NodeError> {
        self.database.write(Durability::None, |transaction| {
            self.drop_rivals(transaction, pages)?;
            put(transaction, pages)?;
            let first = pages.iter().min_by_key(|page| page.head.position).map(Page::previous);
            first.map_or(Ok(()), |head| {
                self.drop_rival(transaction, head).and_then(|()| expect(transaction, head))
            })
        })
    }

    /// Notes a head that is known to be the log's.
    pub fn expect(&self, head: Head) -> Result<(), NodeError> {
        self.database.write(Durability::Immediate, |transaction| {
            self.drop_rival(transaction, head)?;
            expect(transaction, head)
        })
    }

    /// Puts all pages on disk, and deletes those up to `position`.
    pub fn sync(&self, position: u64) -> Result<(), NodeError> {
        self.database.write(Durability::Immediate, |transaction| {
            let (mut table, mut pages) =
                (transaction.open_table(FLOOR)?, transaction.open_table(PAGES)?);
            if position > floor(&table, &pages)? {
                table.insert((), position)?;
                pages.retain_in(..=position, |_, _| false)?;
                transaction.open_table(GAPS)?.retain_in(..=position, |_, _| false)?;
                transaction.open_table(GIVEN_UP)?.retain_in(..=position, |_, _| false)?;
            }
            Ok(())
        })
    }

    /// Stops looking for the page that ends at `position`. Older pages stay, behind a hole.
    pub fn give_up(&self, position: u64) -> Result<(), NodeError> {
        self.database.write(Durability::Immediate, |transaction| {
            transaction.open_table(GAPS)?.remove(position)?;
            Ok(transaction.open_table(GIVEN_UP)?.insert(position, ()).map(drop)?)
        })
    }

    /// The latest page that is missing.
    pub fn gap(&self) -> Result<Option<Head>, NodeError> {
        self.read(|transaction| {
            let (gaps, pages) = (transaction.open_table(GAPS)?, transaction.open_table(PAGES)?);
            let Some((position, digest)) = gaps.last()? else { return Ok(Ok(None)) };
            let noted = Head { position: position.value(), digest: digest.value() };
            // A note has no checksum, and the page after it has.
            let Some((last, next)) = pages.range(noted.position..)?.next().transpose()? else {
                return Ok(Ok(Some(noted)));
            };
            let named = sound!(last.value(), next.value()).previous();
            Ok(Ok(Some(if named.position == noted.position { named } else { noted })))
        })
    }

    /// The ends of the latest page that is missing, and of the latest that has been given up.
    pub fn last_hole(&self) -> Result<(Option<u64>, Option<u64>), NodeError> {
        self.database.read(|transaction| {
            let (gaps, given_up) =
                (transaction.open_table(GAPS)?, transaction.open_table(GIVEN_UP)?);
            let (pages, gap) =
                (transaction.open_table(PAGES)?, gaps.last()?.map(|(end, _)| end.value()));
            for noted in given_up.iter()?.rev() {
                // It may have come after all.
                let end = noted?.0.value();
                if pages.get(end)?.is_none() {
                    return Ok((gap, Some(end)));
                }
            }
            Ok((gap, None))
        })
    }

    /// Pages from the one that ends at `position` backwards, until they are past `bytes`.
    pub fn before(&self, position: u64, bytes: usize) -> Result<Vec<Page>, NodeError> {
        self.read(|transaction| {
            let (table, mut pages) = (transaction.open_table(PAGES)?, Vec::new());
            let (mut position, mut size) = (position, 0);
            while size <= bytes
                && let Some(stored) = table.get(position)?
            {
                let page = sound!(position, stored.value());
                (position, size) = (page.previous().position, size + page.bytes.len());
                pages.push(page);
            }
            Ok(Ok(pages))
        })
    }

    /// Pages from the one that holds `position` on, until they are past `bytes`.
    pub fn from(&self, position: u64, bytes: usize) -> Result<Found, NodeError> {
        self.read(|transaction| {
            let table = transaction.open_table(PAGES)?;
            let floor = floor(&transaction.open_table(FLOOR)?, &table)?;
            if position <= floor {
                return Ok(Ok(Found::StartsAt(floor + 1)));
            }
            let (mut pages, mut size, mut hole_ends) = (Vec::<Page>::new(), 0, None);
            for stored in table.range(position..)? {
                let (last, stored) = stored?;
                let page = sound!(last.value(), stored.value());
                let next = pages.last().map_or(position, |page| page.head.position + 1);
                if page.head.position < next {
                    return Err(Error::Corrupted("its pages are out of order".into()));
                } else if page.previous().position >= next {
                    hole_ends = Some(page.previous());
                    break;
                }
                size += page.bytes.len();
                pages.push(page);
                if size > bytes {
                    break;
                }
            }
            if !pages.is_empty() {
                return Ok(Ok(Found::Pages(pages)));
            }

            let end = hole_ends.map_or(u64::MAX, |head| head.position);
            let is_missing = transaction.open_table(GAPS)?.range(position..=end)?.next().is_some();
            Ok(match hole_ends {
                _ if is_missing => Ok(Found::Missing),
                None => Ok(Found::Pages(pages)),
                Some(_) if transaction.open_table(GIVEN_UP)?.get(end)?.is_some() => {
                    Ok(Found::StartsAt(end + 1))
                }
                Some(_) if table.get(end)?.is_some() => {
                    return Err(Error::Corrupted("its pages are out of order".into()));
                }
                Some(head) => Err(Flaw::Unnoted(head)),
            })
        })
    }
}
