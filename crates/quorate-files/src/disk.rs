//! Bounded reads, and writes that appear whole or not at all.

use std::{
    fs::{self, File},
    io::{self, Read, Write},
    path::{Path, PathBuf},
};

use tempfile::TempPath;
use zeroize::Zeroizing;

use crate::{Document, FileError};

/// A failure, with the file that it concerns.
#[derive(Debug, thiserror::Error)]
#[error("{}: {cause}", path.display())]
pub struct PathError {
    pub path: PathBuf,
    pub cause: Box<dyn std::error::Error + Send + Sync>,
}

/// Attaches a path to an error.
pub trait AtPath<T> {
    fn at(self, path: impl AsRef<Path>) -> Result<T, PathError>;
}

impl<T, E: Into<Box<dyn std::error::Error + Send + Sync>>> AtPath<T> for Result<T, E> {
    fn at(self, path: impl AsRef<Path>) -> Result<T, PathError> {
        self.map_err(|cause| PathError { path: path.as_ref().into(), cause: cause.into() })
    }
}

/// Reads to the end, refusing more than `limit` bytes. Outgrown buffers are wiped.
pub fn read_to_limit(mut reader: impl Read, limit: usize) -> io::Result<Zeroizing<Vec<u8>>> {
    let mut bytes = Zeroizing::new(Vec::new());
    loop {
        let room = (bytes.len().max(4096)).min(limit + 1 - bytes.len());
        let mut larger = Zeroizing::new(Vec::with_capacity(bytes.len() + room + 1));
        larger.extend_from_slice(&bytes);
        bytes = larger;
        if reader.by_ref().take(room as u64).read_to_end(&mut bytes)? < room {
            return Ok(bytes);
        }
        if bytes.len() > limit {
            return Err(io::Error::other(FileError::TooLarge { limit, unit: "bytes" }));
        }
    }
}

pub fn read(path: &Path, limit: usize) -> Result<Zeroizing<Vec<u8>>, PathError> {
    File::open(path).and_then(|file| read_to_limit(file, limit)).at(path)
}

/// Reads a JSON file and hands it to `parse`.
pub fn load<T>(
    path: &Path,
    parse: impl FnOnce(&Document) -> Result<T, FileError>,
) -> Result<T, PathError> {
    Document::parse(&read(path, Document::MAX_BYTES)?)
        .and_then(|document| parse(&document))
        .at(path)
}

/// Who may read a new file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// As the umask allows.
    Public,
    /// Mode 0600 on Unix.
    Owner,
}

/// What to do about a file that is already there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Existing {
    Refuse,
    Replace,
}

const EXISTS: &str = "the file exists, and will not be overwritten";

/// A file that takes its name only on [`Self::commit`], and vanishes if dropped before.
#[derive(Debug)]
pub struct PendingFile {
    file: File,
    /// `None` where the system has files with no name, which vanish even if the process is killed.
    temporary_name: Option<TempPath>,
    path: PathBuf,
    existing: Existing,
}

impl PendingFile {
    pub fn create(path: &Path, access: Access, existing: Existing) -> Result<Self, PathError> {
        if existing == Existing::Refuse && path.symlink_metadata().is_ok() {
            return Err(EXISTS).at(path);
        }
        let mode = if access == Access::Public { 0o666 } else { 0o600 };
        let (file, temporary_name) = match nameless::create(parent(path), mode) {
            Some(file) => (file, None),
            None => {
                let mut builder = temporary_names();
                #[cfg(unix)]
                builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(mode));
                // The temporary name would only confuse, so the error keeps just its kind.
                let file = builder.tempfile_in(parent(path)).map_err(|error| match error.kind() {
                    io::ErrorKind::NotFound => {
                        io::Error::new(error.kind(), "its directory does not exist")
                    }
                    kind => kind.into(),
                });
                let (file, name) = file.at(path)?.into_parts();
                (file, Some(name))
            }
        };
        Ok(Self { file, temporary_name, path: path.into(), existing })
    }

    pub fn commit(self) -> Result<(), PathError> {
        let path = self.rename()?;
        sync_directory(parent(&path))
    }

    fn rename(self) -> Result<PathBuf, PathError> {
        self.file.sync_all().at(&self.path)?;
        let link = || {
            temporary_names().make_in(parent(&self.path), |name| nameless::link(&self.file, name))
        };
        let name = self
            .temporary_name
            .map_or_else(|| link().map(|linked| linked.into_temp_path()), Ok)
            .at(&self.path)?;
        let renamed = match self.existing {
            Existing::Refuse => name.persist_noclobber(&self.path),
            Existing::Replace => name.persist(&self.path),
        };
        renamed.map_err(|failure| failure.error).at(&self.path)?;
        Ok(self.path)
    }
}

fn temporary_names() -> tempfile::Builder<'static, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(".quorate-");
    builder
}

#[cfg(target_os = "linux")]
mod nameless {
    use std::os::fd::AsRawFd;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    use super::*;

    fn handle(file: &File) -> PathBuf {
        format!("/proc/self/fd/{}", file.as_raw_fd()).into()
    }

    pub fn create(directory: &Path, mode: u32) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(directory, flags, Mode::from(mode)).ok()?);
        handle(&file).exists().then_some(file)
    }

    pub fn link(file: &File, name: &Path) -> io::Result<()> {
        Ok(rustix::fs::linkat(CWD, handle(file), CWD, name, AtFlags::SYMLINK_FOLLOW)?)
    }
}

#[cfg(not(target_os = "linux"))]
mod nameless {
    use super::*;

    pub fn create(_: &Path, _: u32) -> Option<File> {
        None
    }

    pub fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

impl Write for PendingFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub fn write(
    path: &Path,
    bytes: &[u8],
    access: Access,
    existing: Existing,
) -> Result<(), PathError> {
    let mut file = PendingFile::create(path, access, existing)?;
    file.write_all(bytes).at(path)?;
    file.commit()
}

/// New files in one directory that stay only on [`Self::commit`].
#[derive(Debug)]
pub struct PendingFiles {
    directory: PathBuf,
    created_directory: bool,
    /// Complete, but with no name yet, so that an interrupted command leaves none behind.
    waiting: Vec<PendingFile>,
    written: Vec<PathBuf>,
}

impl PendingFiles {
    pub fn create(directory: &Path) -> Result<Self, PathError> {
        let created_directory = !directory.exists();
        fs::create_dir_all(directory).at(directory)?;
        Ok(Self {
            directory: directory.into(),
            created_directory,
            waiting: Vec::new(),
            written: Vec::new(),
        })
    }

    /// Starts a file, to be handed to [`Self::keep`] once written.
    pub fn start(&self, name: &str, access: Access) -> Result<PendingFile, PathError> {
        PendingFile::create(&self.directory.join(name), access, Existing::Refuse)
    }

    pub fn keep(&mut self, file: PendingFile) -> Result<(), PathError> {
        /// Each holds a file descriptor, and some systems allow only 256.
        const MAX_WAITING: usize = 200;
        file.file.sync_all().at(&file.path)?;
        self.waiting.push(file);
        if self.waiting.len() >= MAX_WAITING { self.name_waiting() } else { Ok(()) }
    }

    fn name_waiting(&mut self) -> Result<(), PathError> {
        self.waiting
            .drain(..)
            .try_for_each(|file| file.rename().map(|path| self.written.push(path)))
    }

    pub fn add(&mut self, name: &str, bytes: &[u8], access: Access) -> Result<(), PathError> {
        let mut file = self.start(name, access)?;
        file.write_all(bytes).at(&file.path)?;
        self.keep(file)
    }

    pub fn commit(mut self) -> Result<(), PathError> {
        self.name_waiting()?;
        sync_directory(&self.directory)?;
        self.written.clear();
        self.created_directory = false;
        Ok(())
    }
}

impl Drop for PendingFiles {
    fn drop(&mut self) {
        // Best effort: the failure that led here is the one to report.
        self.waiting.clear();
        self.written.iter().for_each(|path| drop(fs::remove_file(path)));
        if self.created_directory {
            drop(fs::remove_dir(&self.directory));
        }
    }
}

fn parent(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Keeps others who read, change and replace this file waiting, until the result is dropped.
pub fn lock_for_edit(path: &Path) -> Option<File> {
    // The file itself is replaced. Where a directory cannot be locked, edits can only cross.
    File::open(parent(path)).ok().filter(|directory| directory.lock().is_ok())
}

/// Makes a rename or a removal durable.
pub fn sync_directory(directory: &Path) -> Result<(), PathError> {
    if cfg!(unix) {
        File::open(directory).and_then(|handle| handle.sync_all()).at(directory)?;
    }
    Ok(())
}

/// Overwrites a file and removes it. A disk may still keep the old blocks.
pub fn erase(path: &Path) -> Result<(), PathError> {
    let file = File::options().write(true).open(path);
    file.and_then(overwrite).and_then(|()| fs::remove_file(path)).at(path)?;
    sync_directory(parent(path))
}

/// Replaces a secret's file, and then overwrites what it held. A disk may still keep the old blocks.
pub fn replace_secret(path: &Path, bytes: &[u8]) -> Result<(), PathError> {
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.into());
    let old = File::options().write(true).open(&target).ok();
    let mut new = PendingFile::create(&target, Access::Owner, Existing::Replace)?;
    new.write_all(bytes).at(path)?;
    #[cfg(unix)]
    if let Ok(old) = target.metadata() {
        use std::os::unix::fs::{MetadataExt, fchown};
        // Another name, such as a backup's, would be left with zeros or in the clear.
        if old.nlink() > 1 {
            return Err("the file has other names (hard links); remove those first").at(path);
        }
        fchown(&new.file, Some(old.uid()), None).at(path)?;
    }
    new.commit()?;
    old.map_or(Ok(()), overwrite).at(path)
}

fn overwrite(mut file: File) -> io::Result<()> {
    io::copy(&mut io::repeat(0).take(file.metadata()?.len()), &mut file)?;
    file.sync_all()
}
