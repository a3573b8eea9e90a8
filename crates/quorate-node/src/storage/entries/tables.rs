//! How the log lies in its database.

use bytes::Bytes;
use quorate_client::internal::wire::Digest;
use redb::{Error, ReadableDatabase, ReadableTable, TableDefinition, WriteTransaction};

use crate::storage::{
    database::{guarded, salvage_table},
    page::{Head, Page},
};

/// The position before the first entry, the digest, and the bytes.
type Stored = (u64, Digest, &'static [u8]);

/// By the position of the last entry.
pub(super) const PAGES: TableDefinition<u64, Stored> = TableDefinition::new("pages");
/// The heads of pages that are known to exist, and are missing.
pub(super) const GAPS: TableDefinition<u64, Digest> = TableDefinition::new("gaps");
/// The ends of holes that the peers could not fill.
pub(super) const GIVEN_UP: TableDefinition<u64, ()> = TableDefinition::new("given-up");
/// The position up to which the log has been deleted.
pub(super) const FLOOR: TableDefinition<(), u64> = TableDefinition::new("floor");
/// The latest epoch whose entries are here.
pub(super) const EPOCH: TableDefinition<(), u32> = TableDefinition::new("epoch");
/// At most one state, by its position: its page's hash, its checksum and its bytes.
pub(super) const BASE: TableDefinition<u64, (Digest, Digest, &[u8])> = TableDefinition::new("base");

/// `None` if it is damaged.
pub(super) fn page(position: u64, (before, digest, bytes): (u64, Digest, &[u8])) -> Option<Page> {
    let page = Page::checked(Head { position, digest }, Bytes::copy_from_slice(bytes))?;
    (page.previous().position == before).then_some(page)
}

/// No page is kept below the floor, so one that is shows the number to be damaged.
pub(super) fn floor(
    table: &impl ReadableTable<(), u64>,
    pages: &impl ReadableTable<u64, Stored>,
) -> Result<u64, Error> {
    let floor = table.get(())?.map_or(0, |floor| floor.value());
    Ok(pages.first()?.map_or(floor, |(first, _)| floor.min(first.value().saturating_sub(1))))
}

/// Whether a walk through the table meets this key, wherever it is.
pub(super) fn lists(pages: &impl ReadableTable<u64, Stored>, position: u64) -> Result<bool, Error> {
    for stored in pages.iter()? {
        if stored?.0.value() == position {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Notes that a page ends at `head`, if it is wanted and not here.
pub(super) fn expect(transaction: &WriteTransaction, head: Head) -> Result<(), Error> {
    let pages = transaction.open_table(PAGES)?;
    if head.position > floor(&transaction.open_table(FLOOR)?, &pages)?
        && pages.get(head.position)?.is_none()
    {
        transaction.open_table(GAPS)?.insert(head.position, head.digest)?;
    }
    Ok(())
}

pub(super) fn put(transaction: &WriteTransaction, pages: &[Page]) -> Result<(), Error> {
    let (mut table, mut gaps) = (transaction.open_table(PAGES)?, transaction.open_table(GAPS)?);
    let floor = floor(&transaction.open_table(FLOOR)?, &table)?;
    for page in pages.iter().filter(|page| page.head.position > floor) {
        let (before, Head { position, digest }) = (page.previous().position, page.head);
        table.insert(position, (before, digest, &page.bytes[..]))?;
        gaps.retain_in(before + 1..=position, |_, _| false)?;
    }
    Ok(())
}

/// The gaps are worked out again, so what had been deleted is asked for once more.
pub(super) fn salvage(
    damaged: Option<&redb::Database>,
    new: &WriteTransaction,
) -> Result<(), Error> {
    drop((new.open_table(PAGES)?, new.open_table(GAPS)?, new.open_table(GIVEN_UP)?));
    drop((new.open_table(FLOOR)?, new.open_table(BASE)?, new.open_table(EPOCH)?));
    let Some(damaged) = damaged else { return Ok(()) };
    salvage_table(damaged, PAGES, |position, stored| {
        let Some(page) = page(position, stored) else { return Ok(()) };
        expect(new, page.previous())?;
        put(new, &[page])
    })?;
    let epoch = || Ok(damaged.begin_read()?.open_table(EPOCH)?.get(())?.map(|it| it.value()));
    if let Ok(Some(epoch)) = guarded(epoch) {
        new.open_table(EPOCH)?.insert((), epoch)?;
    }
    salvage_table(damaged, BASE, |position, state| {
        Ok(new.open_table(BASE)?.insert(position, state).map(drop)?)
    })
}
