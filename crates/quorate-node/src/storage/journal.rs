//! The orderer's records, in numbered files that are only appended to.
//!
//! A file starts with a header that names the node and holds a random seal. Each write is one
//! frame: its length, its checksum and its records. The seal is written after each frame, *once
//! the frame is on disk*. So a bad frame with no seal after it is a torn write, of which nothing
//! was ever sent. With a seal after it, it is damage.

use std::{
    collections::VecDeque,
    fs::{self, File},
    io::{Seek, SeekFrom, Write},
    path::{Path, PathBuf},
};

use bytes::Bytes;
use quorate_agree::{IdentityKey, Record};
use quorate_client::{NodeError, internal::wire};
use quorate_files::disk::{self, Access, AtPath, Existing};

const MAGIC: &[u8; 16] = b"quorate-journal1";
const SEAL_LEN: usize = 16;
/// The magic, the node's key, the seal, and their checksum.
const HEADER_LEN: usize = MAGIC.len() + 32 + SEAL_LEN + 32;
const FRAME_HEAD_LEN: usize = 8 + 32;
/// A file is deleted whole, so small ones let the journal shrink soon.
const FULL: u64 = 4 << 20;

const DAMAGED: &str = "the journal is damaged, so this node may have forgotten its votes; \
    delete the directory `journal` to run it without voting";

type Seal = [u8; SEAL_LEN];

#[derive(Debug)]
pub(crate) struct Journal {
    directory: PathBuf,
    owner: [u8; 32],
    /// Each file's number, and the greatest height in it. The last is open.
    files: VecDeque<(u64, u64)>,
    file: File,
    seal: Seal,
    length: u64,
}

fn path_of(directory: &Path, number: u64) -> PathBuf {
    directory.join(format!("{number:012}"))
}

fn create_file(
    directory: &Path,
    number: u64,
    owner: &[u8; 32],
    seal: &Seal,
) -> Result<(), NodeError> {
    let header = [&MAGIC[..], owner, seal].concat();
    let header = [&header[..], &wire::hash("journal", &[&header])].concat();
    Ok(disk::write(&path_of(directory, number), &header, Access::Owner, Existing::Refuse)?)
}

impl Journal {
    /// For a new identity, which has promised nothing. `seal` must be unguessable, so that no
    /// request can hold it.
    pub fn create(directory: &Path, owner: &IdentityKey, seal: &Seal) -> Result<(), NodeError> {
        fs::create_dir(directory).at(directory)?;
        create_file(directory, 1, owner.as_bytes(), seal)
    }

    /// Whether nothing has been written to it.
    pub fn is_empty(directory: &Path) -> bool {
        let is_header = |file: fs::Metadata| file.len() == HEADER_LEN as u64;
        path_of(directory, 1).metadata().is_ok_and(is_header)
    }

    /// The journal and its records, or `None` if it is lost.
    pub fn open(
        directory: &Path,
        owner: &IdentityKey,
    ) -> Result<Option<(Self, Vec<Record>)>, NodeError> {
        if !directory.try_exists().at(directory)? {
            return Ok(None);
        }
        let names = fs::read_dir(directory)
            .and_then(Iterator::collect::<Result<Vec<_>, _>>)
            .at(directory)?;
        let mut numbers: Vec<u64> =
            names.iter().filter_map(|name| name.file_name().to_str()?.parse().ok()).collect();
        numbers.sort_unstable();
        let (Some(&last), true) = (numbers.last(), numbers.is_sorted_by(|a, b| a + 1 == *b)) else {
            return Err(DAMAGED).at(directory)?;
        };
        let (mut records, mut files, mut end) = (Vec::new(), VecDeque::new(), (Seal::default(), 0));
        for number in numbers {
            let (path, before) = (path_of(directory, number), records.len());
            let bytes = Bytes::from(fs::read(&path).at(&path)?);
            end = read_file(&bytes, owner.as_bytes(), number == last, &mut records).at(&path)?;
            files.push_back((number, greatest_height(&records[before..])));
        }
        let (path, (seal, length)) = (path_of(directory, last), end);
        let mut file = File::options().write(true).open(&path).at(&path)?;
        // What was read may be only in the system's cache, if the last process was killed.
        file.set_len(length).and_then(|()| file.sync_all()).at(&path)?;
        if length > HEADER_LEN as u64 {
            file.seek(SeekFrom::Start(length - SEAL_LEN as u64))
                .and_then(|_| file.write_all(&seal))
                .at(&path)?;
        }
        file.seek(SeekFrom::End(0)).at(&path)?;
        Ok(Some((
            Self {
                directory: directory.into(),
                owner: *owner.as_bytes(),
                files,
                file,
                seal,
                length,
            },
            records,
        )))
    }

    /// The records are on disk when this returns.
    pub fn append(&mut self, records: &[Record]) -> Result<(), NodeError> {
        let mut frame = vec![0; FRAME_HEAD_LEN];
        frame.reserve(records.iter().map(|record| 16 + record.bytes.len()).sum());
        for Record { height, bytes, .. } in records {
            frame
                .extend(height.to_be_bytes().into_iter().chain((bytes.len() as u64).to_be_bytes()));
            frame.extend_from_slice(bytes);
        }
        let (head, body) = frame.split_at_mut(FRAME_HEAD_LEN);
        head[..8].copy_from_slice(&(body.len() as u64).to_be_bytes());
        head[8..].copy_from_slice(&checksum(&self.seal, self.length, body));

        let (number, height) = self.files.back_mut().expect("one file is open");
        let (number, file) = (*number, &mut self.file);
        *height = greatest_height(records).max(*height);
        let written = file
            .write_all(&frame)
            .and_then(|()| file.sync_data())
            .and_then(|()| file.write_all(&self.seal));
        written
            .map_err(|error| format!("cannot write the journal: {error}"))
            .at(path_of(&self.directory, number))?;
        self.length += (frame.len() + SEAL_LEN) as u64;
        if self.length >= FULL {
            let path = path_of(&self.directory, number + 1);
            self.file.sync_data().at(&self.directory)?;
            create_file(&self.directory, number + 1, &self.owner, &self.seal)?;
            (self.file, self.length) =
                (File::options().append(true).open(&path).at(&path)?, HEADER_LEN as u64);
            self.files.push_back((number + 1, 0));
        }
        Ok(())
    }

    /// Deletes the oldest files, as far as all their records are at or below `height`.
    pub fn prune(&mut self, height: u64) -> Result<(), NodeError> {
        while self.files.len() > 1
            && let Some((number, _)) = self.files.pop_front_if(|file| file.1 <= height)
        {
            let path = path_of(&self.directory, number);
            fs::remove_file(&path).at(path)?;
            // In order, so that a crash leaves no hole.
            disk::sync_directory(&self.directory)?;
        }
        Ok(())
    }
}

fn greatest_height(records: &[Record]) -> u64 {
    records.iter().map(|record| record.height).max().unwrap_or(0)
}

fn checksum(seal: &Seal, offset: u64, body: &[u8]) -> wire::Digest {
    wire::hash("journal-frame", &[seal, &offset.to_be_bytes(), body])
}

/// Adds a file's records. Returns its seal, and where its last whole frame's seal ends.
pub(crate) fn read_file(
    bytes: &Bytes,
    owner: &[u8; 32],
    is_last: bool,
    records: &mut Vec<Record>,
) -> Result<(Seal, u64), &'static str> {
    let (header, sum) =
        bytes.get(..HEADER_LEN).and_then(<[u8]>::split_last_chunk).ok_or(DAMAGED)?;
    if wire::hash("journal", &[header]) != *sum {
        return Err(DAMAGED);
    }
    let (named, seal) = header.split_last_chunk().ok_or(DAMAGED)?;
    match named.strip_prefix(MAGIC) {
        None => return Err("the journal has a format that this release cannot read"),
        Some(named) if named != owner => return Err("the journal belongs to another node"),
        Some(_) => {}
    }
    let mut offset = HEADER_LEN;
    while let Some(rest @ [_, ..]) = bytes.get(offset..) {
        let body = rest.split_first_chunk().and_then(|(length, rest)| {
            let (sum, rest) = rest.split_first_chunk()?;
            let body = rest.get(..u64::from_be_bytes(*length).try_into().ok()?)?;
            (checksum(seal, offset as u64, body) == *sum).then_some(body)
        });
        let Some(mut body) = body else {
            let is_torn = is_last && !rest.windows(SEAL_LEN).any(|window| window == seal);
            return if is_torn { Ok((*seal, offset as u64)) } else { Err(DAMAGED) };
        };
        // The frame is good whether or not its seal got to the disk.
        offset += FRAME_HEAD_LEN + body.len() + SEAL_LEN;
        while !body.is_empty() {
            let mut number = || Some(u64::from_be_bytes(body.split_off(..8)?.try_into().ok()?));
            let (height, length) = number().zip(number()).ok_or(DAMAGED)?;
            // A copy, so that one record does not keep its whole file in memory.
            records.push(Record::new(
                height,
                Bytes::copy_from_slice(body.split_off(..length as usize).ok_or(DAMAGED)?),
            ));
        }
    }
    Ok((*seal, offset as u64))
}

#[cfg(test)]
mod tests {
    use quorate_agree::Identity;

    use super::*;

    fn record(height: u64, length: usize) -> Record {
        Record::new(height, vec![height as u8; length].into())
    }

    fn fixture() -> (tempfile::TempDir, PathBuf, IdentityKey, Journal) {
        let (root, owner) =
            (tempfile::tempdir().unwrap(), Identity::from_seed(&[1; 32]).public_key());
        let directory = root.path().join("journal");
        assert!(Journal::open(&directory, &owner).unwrap().is_none());
        Journal::create(&directory, &owner, b"a seal of sixteen".first_chunk().unwrap()).unwrap();
        let (journal, _) = Journal::open(&directory, &owner).unwrap().unwrap();
        (root, directory, owner, journal)
    }

    #[test]
    fn a_write_that_is_torn_anywhere_is_dropped_and_the_journal_goes_on() {
        let (_root, directory, owner, mut journal) = fixture();
        journal.append(&[record(1, 10), record(2, 0)]).unwrap();
        let (path, first) = (path_of(&directory, 1), journal.length as usize);
        journal.append(&[record(3, 20)]).unwrap();
        let whole = fs::read(&path).unwrap();
        let synced = whole.len() - SEAL_LEN;
        for (cut, is_padded) in
            (first - SEAL_LEN..whole.len()).flat_map(|cut| [(cut, false), (cut, true)])
        {
            let mut torn = whole[..cut].to_vec();
            torn.resize(if is_padded { synced.max(cut) } else { cut }, 0);
            fs::write(&path, torn).unwrap();
            let (mut journal, mut records) = Journal::open(&directory, &owner).unwrap().unwrap();
            assert_eq!(records.len(), if cut < synced { 2 } else { 3 }, "{cut}");
            records.push(record(4, 5));
            journal.append(&records[records.len() - 1..]).unwrap();
            assert_eq!(Journal::open(&directory, &owner).unwrap().unwrap().1, records);
        }
    }

    #[test]
    fn any_changed_byte_is_noticed_or_harmless() {
        let (_root, directory, owner, mut journal) = fixture();
        let records = [record(1, 10), record(2, 20)];
        records.chunks(1).for_each(|frame| journal.append(frame).unwrap());
        let (whole, mut harmless) = (fs::read(path_of(&directory, 1)).unwrap(), 0);
        for at in 0..whole.len() {
            let (mut changed, mut read) = (whole.clone(), Vec::new());
            changed[at] ^= 0x10;
            match read_file(&changed.into(), owner.as_bytes(), true, &mut read) {
                Ok(_) => harmless += (assert_eq!(read, records), 1).1,
                Err(error) => assert_eq!(error, DAMAGED),
            }
        }
        assert_eq!(harmless, 2 * SEAL_LEN);
        let other = Identity::from_seed(&[2; 32]).public_key();
        assert!(
            Journal::open(&directory, &other).unwrap_err().to_string().contains("another node")
        );
    }

    #[test]
    fn whole_files_are_pruned_and_a_missing_one_is_noticed() {
        let (_root, directory, owner, mut journal) = fixture();
        (1..=5).for_each(|height| journal.append(&[record(height, FULL as usize)]).unwrap());
        journal.prune(2).unwrap();
        let (_, records) = Journal::open(&directory, &owner).unwrap().unwrap();
        assert_eq!(records.iter().map(|record| record.height).collect::<Vec<_>>(), [3, 4, 5]);
        fs::remove_file(path_of(&directory, 4)).unwrap();
        assert!(Journal::open(&directory, &owner).unwrap_err().to_string().contains("damaged"));
    }
}
