//! Who may write. The members agree on that in their log, so it is no part of the committee's identity.
//!
//! A node's own group file follows what they agree on. Where it differs, that is its operator's vote.

use std::collections::HashSet;

use quorate_agree::IdentityKey;
use quorate_files::{Document, FileError, JsonWriter, text};
use quorate_group::hex;

use super::{Committee, Member};

/// An epoch, and how often the list has changed in it.
pub type Edition = (u32, u64);

#[derive(Clone, Debug, Default, Eq)]
pub(crate) struct Clients {
    pub admitted: Vec<IdentityKey>,
    /// Until the members agree on a list, these are still valid in a batch, as in version 1.
    pub revoked: Vec<IdentityKey>,
    pub agreed: Option<Agreed>,
}

/// The list that a file last followed.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Agreed {
    pub edition: Edition,
    admitted: Vec<IdentityKey>,
    /// Those that were then revoked in the file, and out. That is no vote against their coming back.
    revoked: Vec<IdentityKey>,
}

/// A node notes what is agreed by itself, which makes it no other committee.
impl PartialEq for Clients {
    fn eq(&self, other: &Self) -> bool {
        self.admitted == other.admitted && self.revoked == other.revoked
    }
}

fn set_of(keys: &[IdentityKey]) -> HashSet<[u8; 32]> {
    keys.iter().map(|key| *key.as_bytes()).collect()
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
        check_count(if self.agreed.is_some() { 0 } else { self.revoked.len() + 1 })?;
        self.revoked.extend(self.admitted.extract_if(.., |admitted| admitted == client));
        if self.agreed.is_some() && self.revoked.len() > Committee::MAX_CLIENTS {
            self.revoked.remove(0);
        }
        Ok(())
    }

    /// Takes over what has changed since the list that it last followed, and keeps the operator's votes.
    pub fn follow(&mut self, edition: Edition, list: Vec<IdentityKey>) {
        let (now, listed) = (set_of(&list), set_of(&self.admitted));
        let last = self.agreed.take().unwrap_or_default();
        let (before, settled) = (set_of(&last.admitted), set_of(&last.revoked));
        let unwanted = &set_of(&self.revoked) - &settled;
        let is_out = |key: &mut IdentityKey| {
            before.contains(key.as_bytes()) && !now.contains(key.as_bytes())
        };
        self.revoked.extend(self.admitted.extract_if(.., is_out));

        let is_new = |key: &&IdentityKey| {
            ![&before, &listed, &unwanted].iter().any(|it| it.contains(key.as_bytes()))
        };
        self.admitted.extend(list.iter().filter(is_new));
        let mut excess = self.admitted.len().saturating_sub(Committee::MAX_CLIENTS);
        let mut has_no_room = |key: &IdentityKey| {
            !now.contains(key.as_bytes())
                && excess.checked_sub(1).map(|left| excess = left).is_some()
        };
        self.admitted.retain(|key| !has_no_room(key));

        let admitted = set_of(&self.admitted);
        self.revoked.retain(|key| !admitted.contains(key.as_bytes()));
        self.revoked.drain(..self.revoked.len().saturating_sub(Committee::MAX_CLIENTS));
        let revoked =
            self.revoked.iter().filter(|key| !now.contains(key.as_bytes())).copied().collect();
        self.agreed = Some(Agreed { edition, admitted: list, revoked });
    }

    pub fn write(&self, writer: &mut JsonWriter) {
        let texts = |keys: &[IdentityKey]| {
            Vec::from_iter(keys.iter().map(|key| hex::encode(key.as_bytes())))
        };
        writer.value("clients", texts(&self.admitted));
        writer.value("revoked", texts(&self.revoked));
        if let Some(Agreed { edition, admitted, revoked }) = &self.agreed {
            writer.value("agreed_edition", edition);
            writer.value("agreed_clients", texts(admitted));
            writer.value("agreed_revoked", texts(revoked));
        }
    }

    pub fn read(document: &Document) -> Result<Self, FileError> {
        let read =
            |field| read_keys(document, field).map_err(|error| FileError::field(field, error));
        let agreed = |_| {
            let (admitted, revoked) = (read("agreed_clients")?, read("agreed_revoked")?);
            Ok::<_, FileError>(Agreed {
                edition: document.value("agreed_edition")?,
                admitted,
                revoked,
            })
        };
        let agreed = document.get("agreed_edition").map(agreed).transpose()?;
        Ok(Self { admitted: read("clients")?, revoked: read("revoked")?, agreed })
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

#[cfg(test)]
mod tests {
    use quorate_agree::Identity;

    use super::*;

    fn keys(seeds: &[u8]) -> Vec<IdentityKey> {
        seeds.iter().map(|&seed| Identity::from_seed(&[seed; 32]).public_key()).collect()
    }

    #[test]
    fn a_file_follows_the_log_and_keeps_its_operators_votes() {
        let mut file = Clients { admitted: keys(&[1, 2]), revoked: keys(&[3]), agreed: None };
        file.follow((0, 1), keys(&[1, 3, 4]));
        assert_eq!((&file.admitted, &file.revoked), (&keys(&[1, 2, 4]), &keys(&[3])));

        // Client 4 is deleted by hand, which is a vote too.
        file.admitted.pop();
        file.follow((0, 2), keys(&[4, 5]));
        assert_eq!((&file.admitted, &file.revoked), (&keys(&[2, 5]), &keys(&[3, 1])));

        file.follow((0, 3), keys(&[1, 2, 5]));
        assert_eq!((&file.admitted, &file.revoked), (&keys(&[2, 5, 1]), &keys(&[3])));

        // The operator changes its mind before its node has heard that the client is in.
        file.admit(keys(&[6])[0], &[]).and_then(|()| file.revoke(&keys(&[6])[0])).unwrap();
        file.follow((0, 4), keys(&[1, 2, 5, 6]));
        assert_eq!((&file.admitted, &file.revoked), (&keys(&[2, 5, 1]), &keys(&[3, 6])));
    }
}
