//! Who may write. Each operator keeps its own list, which is no part of the committee's identity.

use quorate_agree::IdentityKey;
use quorate_files::{Document, FileError, JsonWriter, text};
use quorate_group::hex;

use super::{Committee, Member};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Clients {
    pub admitted: Vec<IdentityKey>,
    /// Turned away at the door, but still valid in a batch: some of their requests may be under way.
    pub revoked: Vec<IdentityKey>,
}

impl Clients {
    pub fn admit(&mut self, client: IdentityKey, members: &[Member]) -> Result<(), String> {
        if members.iter().any(|member| member.identity == client) {
            return Err(
                "a member's identity cannot be a client; make one with `quorate client init`"
                    .into(),
            );
        } else if !self.admitted.contains(&client) {
            check_count(self.admitted.len() + 1)?;
            self.admitted.push(client);
            self.revoked.retain(|revoked| *revoked != client);
        }
        Ok(())
    }

    pub fn revoke(&mut self, client: &IdentityKey) -> Result<(), String> {
        check_count(self.revoked.len() + 1)?;
        self.revoked.extend(self.admitted.extract_if(.., |admitted| admitted == client));
        Ok(())
    }

    pub fn write(&self, writer: &mut JsonWriter) {
        for (field, keys) in [("clients", &self.admitted), ("revoked", &self.revoked)] {
            writer.value(
                field,
                keys.iter().map(|key| hex::encode(key.as_bytes())).collect::<Vec<_>>(),
            );
        }
    }

    pub fn read(document: &Document) -> Result<Self, FileError> {
        let read =
            |field| read_keys(document, field).map_err(|error| FileError::field(field, error));
        Ok(Self { admitted: read("clients")?, revoked: read("revoked")? })
    }
}

fn read_keys(document: &Document, field: &'static str) -> Result<Vec<IdentityKey>, String> {
    let listed = document.list(field).map_err(|_| "expected a list")?;
    check_count(listed.len())?;
    let key = |(number, value): (usize, &serde_json::Value)| {
        let bytes = value.as_str().and_then(|text| text::parse_hex(text.as_bytes()).ok());
        let key =
            bytes.and_then(|bytes| IdentityKey::from_bytes(bytes.as_slice().try_into().ok()?).ok());
        key.ok_or_else(|| format!("entry {number} is not an Ed25519 public key in hex"))
    };
    (1..).zip(listed).map(key).collect()
}

fn check_count(count: usize) -> Result<(), String> {
    let limit = Committee::MAX_CLIENTS;
    (count <= limit).then_some(()).ok_or_else(|| format!("at most {limit} clients can be listed"))
}
