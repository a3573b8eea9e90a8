use std::{
    fmt::Display,
    fs::{self, File},
    io::{self, IsTerminal, Write},
    path::{Path, PathBuf},
};

use anyhow::Result;
use quorate::prelude::Object;
pub use quorate_dev::terminal::note;
use quorate_files::{
    Document,
    disk::{self, Access, AtPath, Existing, PendingFile},
};
use serde_json::Value;

use crate::overwrite::{self, Leave};

/// How results are printed.
#[derive(Clone, Copy)]
pub struct Report {
    pub json: bool,
}

impl Report {
    fn line(self, text: impl Display, json: &Value) -> String {
        if self.json { format!("{json}\n") } else { format!("{text}\n") }
    }

    pub fn print(self, text: impl Display, json: &Value) -> Result<()> {
        self.write(&Output::standard(), text, json)
    }

    pub fn write(self, output: &Output, text: impl Display, json: &Value) -> Result<()> {
        output.write(self.line(text, json).as_bytes())
    }

    /// Prints named facts: as a table, or as one JSON object.
    pub fn facts(self, facts: Vec<(&str, Value)>) -> Result<()> {
        let width = facts.iter().map(|(name, _)| name.len()).max().unwrap_or(0);
        let plain = |value: &Value| match value {
            Value::String(text) => text.escape_debug().to_string(),
            other => other.to_string(),
        };
        let row = |(name, value): &(&str, Value)| match value {
            Value::Array(items) => {
                let separator = format!("\n{:width$}  ", "");
                format!(
                    "{name:width$}  {}",
                    items.iter().map(plain).collect::<Vec<_>>().join(&separator)
                )
            }
            value => format!("{name:width$}  {}", plain(value)),
        };
        let text = facts.iter().map(row).collect::<Vec<_>>().join("\n");
        self.print(text, &facts.into_iter().collect())
    }
}

/// Where a command's result goes.
#[derive(clap::Args)]
pub struct Output {
    /// Where to write the result [default: standard output]
    #[arg(long = "out", id = "out", value_name = "FILE")]
    path: Option<PathBuf>,
}

impl Output {
    pub fn standard() -> Self {
        Self { path: None }
    }

    pub fn to(path: &Path) -> Self {
        Self { path: Some(path.into()) }
    }

    /// A file appears only on [`Destination::commit`].
    pub fn open(&self, access: Access) -> Result<Destination> {
        self.open_with(access, Leave::Nothing)
    }

    /// For a receipt, which may replace one that `is_same` knows.
    pub fn open_receipt(&self, is_same: impl Fn(&Document) -> bool) -> Result<Destination> {
        let is_known = |path| disk::load(path, |it| Ok(is_same(it))).is_ok_and(|is_same| is_same);
        let is_known = self.path.as_deref().filter(|path| path.is_file()).is_some_and(is_known);
        self.open_with(Access::Public, if is_known { Leave::Receipt } else { Leave::Nothing })
    }

    pub fn open_with(&self, access: Access, leave: Leave) -> Result<Destination> {
        let Some(path) = self.path.as_deref().filter(|&path| path != "-") else {
            return Ok(Destination::Stream(Box::new(io::stdout()), "standard output".into()));
        };
        // Renaming would replace a device, a pipe, or the file that /dev/stdout leads to.
        let is_descriptor = ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"]
            .iter()
            .any(|prefix| path.starts_with(prefix));
        if is_descriptor || fs::metadata(path).is_ok_and(|metadata| !metadata.is_file()) {
            overwrite::check_stream(path)?;
            let stream = File::options().append(true).open(path).at(path)?;
            return Ok(Destination::Stream(Box::new(stream), path.into()));
        }
        overwrite::check(path, leave)?;
        let target = if path.is_symlink() { fs::canonicalize(path).at(path)? } else { path.into() };
        Ok(Destination::File(PendingFile::create(&target, access, Existing::Replace)?, path.into()))
    }

    /// For bytes that would garble a terminal.
    pub fn open_binary(&self, leave: Leave) -> Result<Destination> {
        anyhow::ensure!(
            self.path.is_some() || !io::stdout().is_terminal(),
            "the output is binary: give --out, or redirect it"
        );
        self.open_with(Access::Public, leave)
    }

    pub fn write(&self, bytes: &[u8]) -> Result<()> {
        self.write_for(Access::Public, bytes)
    }

    pub fn write_for(&self, access: Access, bytes: &[u8]) -> Result<()> {
        self.open(access)?.finish(bytes)
    }

    pub fn write_object(&self, object: &impl Object) -> Result<()> {
        self.write(quorate_files::to_json(object).as_ref())
    }
}

pub enum Destination {
    Stream(Box<dyn Write>, PathBuf),
    File(PendingFile, PathBuf),
}

impl Destination {
    pub fn commit(mut self) -> Result<()> {
        self.flush()?;
        if let Self::File(file, _) = self {
            file.commit()?;
        }
        Ok(())
    }

    pub fn finish(mut self, bytes: &[u8]) -> Result<()> {
        self.write_all(bytes)?;
        self.commit()
    }

    /// Writes out a buffer and empties it.
    pub fn drain(&mut self, pending: &mut Vec<u8>) -> io::Result<()> {
        self.write_all(pending).map(|()| pending.clear())
    }

    /// Runs a write, and puts the destination's name into its error.
    fn named<T>(
        &mut self,
        operation: impl FnOnce(&mut dyn Write) -> io::Result<T>,
    ) -> io::Result<T> {
        let (outcome, name) = match self {
            Self::Stream(stream, name) => (operation(stream), name),
            Self::File(file, name) => (operation(file), name),
        };
        outcome
            .map_err(|error| io::Error::new(error.kind(), format!("{}: {error}", name.display())))
    }
}

impl Write for Destination {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.named(|writer| writer.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.named(|writer| writer.flush())
    }
}
