//! Inputs of any size, read in bounded memory, with a progress bar on a terminal.

use std::{
    fs::File,
    io::{self, Cursor, Read, Seek, Write},
    path::{Path, PathBuf},
};

use anyhow::Result;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use quorate::group::{
    declassify_choice,
    subtle::{Choice, ConstantTimeEq},
};
use quorate_files::{
    disk::{self, AtPath},
    text,
};
use zeroize::Zeroizing;

/// Smaller inputs are done before a bar could be read.
const LEAST_FOR_PROGRESS: u64 = 16 << 20;
/// A pipe is kept in memory up to here, and beyond in a nameless temporary file.
const MAX_IN_MEMORY: usize = 1 << 20;

/// Drawn on standard error if that is a terminal, and gone when dropped.
pub fn progress_bar(length: Option<u64>) -> ProgressBar {
    let (bar, template) = match length {
        Some(..LEAST_FOR_PROGRESS) => return ProgressBar::hidden(),
        Some(length) => {
            (ProgressBar::new(length), "{wide_bar} {bytes}/{total_bytes} {bytes_per_sec} {eta}")
        }
        None => (ProgressBar::no_length(), "{bytes} {bytes_per_sec}"),
    };
    let style = ProgressStyle::with_template(template).expect("the templates are valid");
    bar.with_style(style).with_finish(ProgressFinish::AndClear)
}

/// One pass over an input. Its errors name it.
pub struct Stream {
    name: PathBuf,
    reader: Box<dyn Read>,
    length: Option<u64>,
    done: u64,
    progress: Option<ProgressBar>,
}

impl Stream {
    fn new(name: &Path, reader: impl Read + 'static, length: Option<u64>) -> Self {
        Self { name: name.into(), reader: Box::new(reader), length, done: 0, progress: None }
    }

    /// `-` is standard input.
    pub fn open(path: &Path) -> Result<Self> {
        quorate_dev::terminal::claim_if_stdin(path)?;
        if path == "-" {
            return Ok(Self::new(Path::new("standard input"), io::stdin(), None));
        }
        let file = File::open(path).at(path)?;
        let length = file
            .metadata()
            .ok()
            .filter(|metadata| metadata.is_file())
            .map(|metadata| metadata.len());
        Ok(Self::new(path, file, length))
    }

    pub fn name(&self) -> &Path {
        &self.name
    }

    /// Up to `length` bytes, which are still to be read afterwards.
    pub fn peek(&mut self, length: usize) -> Result<Zeroizing<Vec<u8>>> {
        let mut rest = std::mem::replace(&mut self.reader, Box::new(io::empty()));
        let start = disk::read_to_limit(rest.by_ref().take(length as u64), length).at(&self.name)?;
        self.reader = Box::new(Cursor::new(start.clone()).chain(rest));
        Ok(start)
    }

    /// Whether all that is to come is what `echo` writes for an unset variable, in any shell.
    pub fn is_blank(&mut self) -> Result<bool> {
        Ok(is_blank(&self.peek(LONGEST_BLANK + 1)?))
    }

    /// Hands over the rest a piece at a time.
    pub fn stream(mut self, mut consume: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let mut buffer = Zeroizing::new(vec![0; 256 << 10]);
        loop {
            match self.read(&mut buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Ok(0) => return Ok(()),
                outcome => consume(&buffer[..outcome?])?,
            }
        }
    }

    /// [`Self::stream`] for a consumer that cannot fail.
    pub fn feed(self, mut consume: impl FnMut(&[u8])) -> Result<()> {
        self.stream(|piece| {
            consume(piece);
            Ok(())
        })
    }
}

impl Read for Stream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let named = |error: io::Error| {
            io::Error::new(error.kind(), format!("{}: {error}", self.name.display()))
        };
        let length = self.reader.read(buffer).map_err(named)?;
        self.done += length as u64;
        if self.done >= LEAST_FOR_PROGRESS {
            self.progress.get_or_insert_with(|| progress_bar(self.length)).set_position(self.done);
        }
        Ok(length)
    }
}

/// An input that can be read more than once, even if it is a pipe.
pub struct Rereadable {
    name: PathBuf,
    place: Place,
}

enum Place {
    /// Opened anew for each pass, so that any number can be held.
    Named,
    Spooled(File),
    Memory(Zeroizing<Vec<u8>>),
}

impl Rereadable {
    /// Of a pipe, as many bytes are kept as `limit` allows on seeing the first ones.
    pub fn open(path: &Path, limit: impl FnOnce(&[u8]) -> u64) -> Result<Self> {
        let mut stream = Stream::open(path)?;
        let name = stream.name.clone();
        // On some systems a second open of /dev/stdin shares its position with the first.
        if stream.length.is_some() && !path.starts_with("/dev") {
            return Ok(Self { name, place: Place::Named });
        }
        let start = disk::read_to_limit(stream.by_ref().take(MAX_IN_MEMORY as u64), MAX_IN_MEMORY)?;
        let rest = limit(&start).saturating_sub(MAX_IN_MEMORY as u64);
        if start.len() < MAX_IN_MEMORY || rest == 0 {
            return Ok(Self::in_memory(&name, start));
        }
        let mut file = tempfile::tempfile().at(std::env::temp_dir())?;
        file.write_all(&start)
            .and_then(|()| io::copy(&mut stream.take(rest), &mut file))
            .at(std::env::temp_dir())?;
        Ok(Self { name, place: Place::Spooled(file) })
    }

    pub fn in_memory(name: &Path, bytes: Zeroizing<Vec<u8>>) -> Self {
        Self { name: name.into(), place: Place::Memory(bytes) }
    }

    pub fn name(&self) -> &Path {
        &self.name
    }

    /// Starts a new pass.
    pub fn rewind(&self) -> Result<Stream> {
        Ok(match &self.place {
            Place::Named => Stream::open(&self.name)?,
            Place::Memory(bytes) => Stream::new(&self.name, Cursor::new(bytes.clone()), None),
            Place::Spooled(file) => {
                let mut file = file.try_clone()?;
                file.rewind()?;
                let length = file.metadata()?.len();
                Stream::new(&self.name, file, Some(length))
            }
        })
    }

    /// Up to `length` bytes from the start.
    pub fn start(&self, length: usize) -> Result<Zeroizing<Vec<u8>>> {
        Ok(disk::read_to_limit(self.rewind()?.take(length as u64), length)?)
    }
}

const LONGEST_BLANK: usize = 16;

/// Whether it is no more than a little white space. Fit for secrets.
pub fn is_blank(bytes: &[u8]) -> bool {
    let is = |byte: &u8, any: &[u8]| {
        any.iter().fold(Choice::from(0), |found, it| found | it.ct_eq(byte))
    };
    let all = bytes
        .iter()
        .fold(Choice::from(1), |all, it| all & is(it, b" \t\r\n\0\xef\xbb\xbf\xff\xfe"));
    // Public: whether it has nothing but white space and the bytes of byte-order marks.
    bytes.len() <= LONGEST_BLANK
        && declassify_choice(all)
        && text::to_utf8(bytes).is_ok_and(|text| text.trim_ascii().is_empty())
}
