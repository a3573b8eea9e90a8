//! A state from which the stored entries lead to the present one. It is what is left of the state
//! when the journals are lost.

use bytes::Bytes;
use quorate_client::{
    NodeError,
    internal::wire::{self, Digest},
};
use redb::{Durability, ReadableTable};

use super::{EntryStore, tables::BASE};
use crate::storage::page::Head;

fn checksum(head: Head, state: &[u8]) -> Digest {
    wire::hash("base", &[&head.position.to_be_bytes(), &head.digest, state])
}

impl EntryStore {
    /// With its head. One that is damaged is as good as none.
    pub fn base(&self) -> Result<Option<(Head, Bytes)>, NodeError> {
        self.base_after(0)
    }

    /// The same, if it is past this position.
    pub fn base_after(&self, position: u64) -> Result<Option<(Head, Bytes)>, NodeError> {
        self.database.read(|transaction| {
            let table = transaction.open_table(BASE)?;
            let last = table.last()?.filter(|(at, _)| at.value() > position);
            let Some((position, stored)) = last else { return Ok(None) };
            let (digest, sum, state) = stored.value();
            let head = Head { position: position.value(), digest };
            Ok((sum == checksum(head, state)).then(|| (head, Bytes::copy_from_slice(state))))
        })
    }

    pub fn set_base(&self, head: Head, state: &[u8]) -> Result<(), NodeError> {
        self.database.write(Durability::Immediate, |transaction| {
            let mut table = transaction.open_table(BASE)?;
            table.retain(|_, _| false)?;
            Ok(table
                .insert(head.position, (head.digest, checksum(head, state), state))
                .map(drop)?)
        })
    }
}
