//! A state from which the stored entries lead to the present one. It is what is left of the state
//! when the journals are lost.

use bytes::Bytes;
use quorate_client::{
    NodeError,
    internal::wire::{self, Digest},
};
use redb::{Durability, ReadableTable};

use super::{EntryStore, tables::BASE};

fn checksum(position: u64, state: &[u8]) -> Digest {
    wire::hash("base", &[&position.to_be_bytes(), state])
}

impl EntryStore {
    /// With its position. One that is damaged is as good as none.
    pub fn base(&self) -> Result<Option<(u64, Bytes)>, NodeError> {
        self.database.read(|transaction| {
            let table = transaction.open_table(BASE)?;
            let Some((position, stored)) = table.last()? else { return Ok(None) };
            let (position, (sum, state)) = (position.value(), stored.value());
            Ok((sum == checksum(position, state))
                .then(|| (position, Bytes::copy_from_slice(state))))
        })
    }

    pub fn set_base(&self, position: u64, state: &[u8]) -> Result<(), NodeError> {
        self.database.write(Durability::Immediate, |transaction| {
            let mut table = transaction.open_table(BASE)?;
            table.retain(|_, _| false)?;
            Ok(table.insert(position, (checksum(position, state), state)).map(drop)?)
        })
    }
}
