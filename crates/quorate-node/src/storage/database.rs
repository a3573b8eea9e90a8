//! A redb file that belongs to one chain, and is made anew from what can be read of it if its
//! structure is damaged. Its stores check the values, and have what is missing fetched again.

use std::{
    fs,
    io::ErrorKind,
    panic::{self, AssertUnwindSafe},
    path::{Path, PathBuf},
    sync::{
        Arc, PoisonError, RwLock,
        atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    },
};

use quorate_client::NodeError;
use quorate_files::disk::{self, AtPath};
use redb::{
    Durability, Error, ReadTransaction, ReadableDatabase, ReadableTable, TableDefinition, Value,
    WriteTransaction,
};

const META: TableDefinition<&str, &[u8]> = TableDefinition::new("meta");
const FORMAT_VERSION: u8 = 1;
const CACHE_BYTES: usize = 16 << 20;

/// Opens a store's tables, and copies into them what is sound in a damaged file, if there is one.
pub(super) type Salvage =
    Box<dyn Fn(Option<&redb::Database>, &WriteTransaction) -> Result<(), Error> + Send + Sync>;

/// While it is open, no other process can open it.
#[derive(Clone)]
pub(crate) struct Database(Arc<Shared>);

struct Shared {
    path: PathBuf,
    chain_hash: [u8; 32],
    salvage: Salvage,
    /// And how often it has been made anew.
    file: RwLock<(Option<redb::Database>, u64)>,
    damage: AtomicU64,
    is_damaged: AtomicBool,
}

/// redb trusts the structure of its file, and panics where that is damaged.
pub(super) fn guarded<T>(operation: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    panic::catch_unwind(AssertUnwindSafe(operation))
        .unwrap_or_else(|_| Err(Error::Corrupted("its structure makes no sense".into())))
}

/// As opposed to a disk that is full, or a file that is another's.
fn is_damage(error: &Error) -> bool {
    match error {
        Error::Io(error) => {
            matches!(
                error.kind(),
                ErrorKind::InvalidData | ErrorKind::UnexpectedEof | ErrorKind::InvalidInput
            )
        }
        Error::DatabaseAlreadyOpen | Error::PreviousIo | Error::DatabaseClosed => false,
        Error::Unsupported | Error::ValueTooLarge(_) => false,
        _ => true,
    }
}

fn create(path: &Path) -> Result<redb::Database, Error> {
    guarded(|| Ok(redb::Database::builder().set_cache_size(CACHE_BYTES).create(path)?))
}

/// Gives `copy` all of a table that can be read. After a part that cannot, it looks further and
/// further ahead.
pub(super) fn salvage_table<V: Value + 'static>(
    damaged: &redb::Database,
    table: TableDefinition<u64, V>,
    mut copy: impl FnMut(u64, V::SelfType<'_>) -> Result<(), Error>,
) -> Result<(), Error> {
    let (mut last, mut leap, mut written) = (0u64, Some(1u64), Ok(()));
    while let Some(first) = leap.and_then(|leap| last.checked_add(leap)) {
        let before = last;
        let read = guarded(|| {
            for stored in damaged.begin_read()?.open_table(table)?.range(first..)? {
                let (key, value) = stored?;
                (last, written) = (key.value().max(last), copy(key.value(), value.value()));
                if written.is_err() {
                    break;
                }
            }
            Ok(())
        });
        if read.is_ok() {
            break;
        }
        leap = if last > before { Some(2) } else { leap.and_then(|leap| leap.checked_mul(2)) };
    }
    written
}

impl Database {
    pub(super) fn open(
        path: &Path,
        chain_hash: [u8; 32],
        salvage: Salvage,
    ) -> Result<Self, NodeError> {
        let (file, damage, is_damaged) = Default::default();
        let database = Self(
            Shared { path: path.into(), chain_hash, salvage, file, damage, is_damaged }.into(),
        );
        let mut file = None;
        let opened = create(path).and_then(|opened| {
            let file = file.insert(opened);
            let mismatch = guarded(|| database.prepare(None, file))?;
            match mismatch.is_some() && !guarded(|| Ok(file.check_integrity()?))? {
                true => Err(Error::Corrupted("its checksums do not hold".into())),
                false => Ok(mismatch),
            }
        });
        database.0.file.write().unwrap_or_else(PoisonError::into_inner).0 = file;
        match opened {
            Ok(mismatch) => mismatch.map_or(Ok(()), Err).at(path)?,
            Err(Error::DatabaseAlreadyOpen) => {
                Err("another process is running this node").at(path)?
            }
            Err(error) => database.recover(0, error)?,
        }
        Ok(database)
    }

    /// Says why the file is not this store's, if it is not.
    fn prepare(
        &self,
        damaged: Option<&redb::Database>,
        file: &redb::Database,
    ) -> Result<Option<&'static str>, Error> {
        let transaction = file.begin_write()?;
        let mut meta = transaction.open_table(META)?;
        for (key, value, mismatch) in [
            (
                "version",
                &[FORMAT_VERSION][..],
                "the store has a format that this release cannot read",
            ),
            ("chain", &self.0.chain_hash, "the store holds another chain's data"),
        ] {
            if meta.insert(key, value)?.is_some_and(|stored| stored.value() != value) {
                return Ok(Some(mismatch));
            }
        }
        drop(meta);
        (self.0.salvage)(damaged, &transaction)?;
        transaction.commit()?;
        Ok(None)
    }

    /// Makes the file anew if `error` shows damage, unless another thread has done so meanwhile.
    fn recover(&self, generation: u64, error: Error) -> Result<(), NodeError> {
        let path = &self.0.path;
        if !is_damage(&error) {
            return Err(error).at(path)?;
        }
        let (file, latest) = &mut *self.0.file.write().unwrap_or_else(PoisonError::into_inner);
        if *latest > generation {
            return Ok(());
        }
        let [new, aside] = ["redb.new", "redb.damaged"].map(|it| path.with_extension(it));
        self.note_damage(format_args!("{error}; it is made anew, and kept as {}", aside.display()));

        drop(fs::remove_file(&new));
        create(&new).and_then(|new| self.prepare(file.as_ref(), &new)).at(&new)?;
        drop(guarded(|| Ok(file.take().map(drop))));
        // With a second name where that can be had, so that there is never no file.
        drop(fs::remove_file(&aside));
        fs::hard_link(path, &aside).or_else(|_| fs::rename(path, &aside)).at(path)?;
        fs::rename(&new, path).at(path)?;
        path.parent().map(disk::sync_directory).transpose()?;
        (*file, *latest) = (Some(create(path).at(path)?), *latest + 1);
        Ok(())
    }

    /// `operation` is tried once more if it meets damage.
    fn run<T>(
        &self,
        operation: impl Fn(&redb::Database) -> Result<T, Error>,
    ) -> Result<T, NodeError> {
        let attempt = || {
            let (file, generation) = &*self.0.file.read().unwrap_or_else(PoisonError::into_inner);
            (*generation, guarded(|| operation(file.as_ref().ok_or(Error::DatabaseClosed)?)))
        };
        match attempt() {
            (_, Ok(result)) => Ok(result),
            (generation, Err(error)) => {
                self.recover(generation, error)?;
                Ok(attempt().1.at(&self.0.path)?)
            }
        }
    }

    pub(super) fn read<T>(
        &self,
        read: impl Fn(&ReadTransaction) -> Result<T, Error>,
    ) -> Result<T, NodeError> {
        self.run(|file| read(&file.begin_read()?))
    }

    pub(super) fn write<T>(
        &self,
        durability: Durability,
        change: impl Fn(&WriteTransaction) -> Result<T, Error>,
    ) -> Result<T, NodeError> {
        self.run(|file| {
            let mut transaction = file.begin_write()?;
            transaction.set_durability(durability)?;
            let result = change(&transaction)?;
            transaction.commit()?;
            Ok(result)
        })
    }

    pub fn path(&self) -> &Path {
        &self.0.path
    }

    pub(super) fn note_damage(&self, what: impl std::fmt::Display) {
        self.0.damage.fetch_add(1, Relaxed);
        self.0.is_damaged.store(true, Relaxed);
        tracing::error!("{} is damaged: {what}", self.0.path.display());
    }

    /// For when nothing is missing.
    pub fn note_whole(&self) {
        if self.0.is_damaged.swap(false, Relaxed) {
            tracing::info!("{} is mended", self.0.path.display());
        }
    }

    /// How often damage has been found since it was opened, and whether some is yet to be mended.
    pub fn damage(&self) -> (u64, bool) {
        (self.0.damage.load(Relaxed), self.0.is_damaged.load(Relaxed))
    }
}

impl std::fmt::Debug for Database {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.path.fmt(f)
    }
}
