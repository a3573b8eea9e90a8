//! Entries that a restart has left out, at a node that was away from it. They are set aside in a
//! file, and never deleted.

use std::{fs::File, io::Write, ops::RangeInclusive, path::PathBuf};

use quorate_client::NodeError;
use redb::{Durability, Error, ReadableTable, WriteTransaction};

use super::{
    EntryStore,
    tables::{BASE, EPOCH, GAPS, PAGES, page},
};
use crate::storage::page::{Head, Page};

impl EntryStore {
    pub fn dropped_path(&self) -> PathBuf {
        self.database.path().with_file_name("dropped-entries.jsonl")
    }

    /// Notes that the entries are from now on this epoch's. Those of earlier ones end at `last`, if
    /// that is known.
    pub fn enter(&self, epoch: u32, last: Option<u64>) -> Result<(), NodeError> {
        let before =
            self.database.read(|it| Ok(it.open_table(EPOCH)?.get(())?.map(|it| it.value())))?;
        if before.is_some_and(|before| before < epoch) {
            last.map(|position| self.cut_back(position)).transpose()?;
        }
        self.database.write(Durability::Immediate, |it| {
            Ok(it.open_table(EPOCH)?.insert((), epoch).map(drop)?)
        })
    }

    /// Deletes what an abandoned restart has fetched.
    pub fn forget_after(&self, position: u64) -> Result<(), NodeError> {
        self.database.write(Durability::Immediate, |transaction| {
            transaction.open_table(GAPS)?.retain_in(position + 1.., |_, _| false)?;
            Ok(transaction.open_table(PAGES)?.retain_in(position + 1.., |_, _| false)?)
        })
    }

    /// Drops all that is after `position`.
    fn cut_back(&self, position: u64) -> Result<(), NodeError> {
        self.database.write(Durability::Immediate, |transaction| {
            transaction.open_table(GAPS)?.retain_in(position + 1.., |_, _| false)?;
            transaction.open_table(BASE)?.retain_in(position + 1.., |_, _| false)?;
            self.drop_where(transaction, position + 1..=u64::MAX, |_| true)
        })
    }

    /// Drops the pages that hold the positions of `pages`, and are others.
    pub(super) fn drop_rivals(
        &self,
        transaction: &WriteTransaction,
        pages: &[Page],
    ) -> Result<(), Error> {
        for own in pages {
            let first = own.previous().position + 1;
            self.drop_where(transaction, first..=own.head.position, |head| head != own.head)?;
        }
        Ok(())
    }

    /// Drops the page that holds the position of `head`, unless it ends with that.
    pub(super) fn drop_rival(
        &self,
        transaction: &WriteTransaction,
        head: Head,
    ) -> Result<(), Error> {
        let pages = transaction.open_table(PAGES)?;
        let next = pages.range(head.position..)?.next().transpose()?;
        let holder =
            next.filter(|(_, it)| it.value().0 < head.position).map(|(last, _)| last.value());
        drop(pages);
        holder.map_or(Ok(()), |last| self.drop_where(transaction, last..=last, |it| it != head))
    }

    fn drop_where(
        &self,
        transaction: &WriteTransaction,
        range: RangeInclusive<u64>,
        is_rival: impl Fn(Head) -> bool,
    ) -> Result<(), Error> {
        let mut pages = transaction.open_table(PAGES)?;
        let mut rivals = Vec::new();
        for stored in pages.range(range)? {
            let (last, stored) = stored?;
            if is_rival(Head { position: last.value(), digest: stored.value().1 }) {
                // One that is damaged only seems to differ.
                page(last.value(), stored.value()).map(|page| self.set_aside(&page)).transpose()?;
                rivals.push(last.value());
            }
        }
        rivals.into_iter().try_for_each(|last| Ok(pages.remove(last).map(drop)?))
    }

    fn set_aside(&self, page: &Page) -> std::io::Result<()> {
        let (path, mut text) = (self.dropped_path(), Vec::new());
        page.write_lines(0, &mut text);
        let mut file = File::options().create(true).append(true).open(&path)?;
        file.write_all(&text).and_then(|()| file.sync_all())?;
        let (first, last) = (page.previous().position + 1, page.head.position);
        tracing::error!(
            "the log was restarted without this node's entries {first} to {last}; they are in {}",
            path.display()
        );
        Ok(())
    }
}
