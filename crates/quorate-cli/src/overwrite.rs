//! The files that an output may not replace.

use std::{
    fs::{self, File, Metadata},
    io::Read,
    path::{Path, PathBuf},
    sync::{Mutex, OnceLock},
};

use anyhow::{Result, anyhow, bail, ensure};
use clap::ArgMatches;
use quorate::encrypt::passphrase;
use quorate_files::{disk, split_text, text};

/// The options that name what a command writes. Every other path is one that it reads.
const OUTPUTS: [&str; 3] = ["out", "certificate", "trace"];

/// Each with whether it is the command's message, given by `--in`.
static INPUTS: Mutex<Vec<(Place, bool)>> = Mutex::new(Vec::new());
static IS_FORCED: OnceLock<bool> = OnceLock::new();

/// The same for every spelling of a path.
#[derive(PartialEq)]
enum Place {
    Inode(u64, u64),
    /// For a file that is yet to be made, or a system with no inodes.
    Path(PathBuf),
}

impl Place {
    /// `None` for a device, a pipe or a directory.
    fn of(path: &Path) -> Option<Self> {
        match path.metadata() {
            Ok(file) if cfg!(unix) || !file.is_file() => Self::of_file(&file),
            Ok(_) => fs::canonicalize(path).ok().map(Self::Path),
            Err(_) => {
                let path = std::path::absolute(path).ok()?;
                Some(Self::Path(fs::canonicalize(path.parent()?).ok()?.join(path.file_name()?)))
            }
        }
    }

    fn of_file(file: &Metadata) -> Option<Self> {
        #[cfg(unix)]
        let numbers = {
            use std::os::unix::fs::MetadataExt;
            Some((file.dev(), file.ino()))
        };
        #[cfg(not(unix))]
        let numbers = None;
        numbers.filter(|_| file.is_file()).map(|(device, inode)| Self::Inode(device, inode))
    }
}

/// Notes the command's inputs, and refuses a standard output that the shell has aimed at one.
pub fn watch(matches: &ArgMatches, is_forced: bool) -> Result<()> {
    IS_FORCED.get_or_init(|| is_forced);
    let command = std::iter::successors(Some(matches), |it| Some(it.subcommand()?.1)).last();
    for id in command.iter().flat_map(|it| it.ids()).filter(|id| !OUTPUTS.contains(&id.as_str())) {
        let paths = command.and_then(|it| it.try_get_many::<PathBuf>(id.as_str()).ok()?);
        paths.into_iter().flatten().filter(|&path| path != "-").for_each(|it| add(it, id == "in"));
    }
    quorate_dev::passphrase::file().inspect(|path| add_input(path));
    let is_written = is_input(Path::new("/dev/stdout"), false);
    add(Path::new("/dev/stdin"), true);
    if is_written && !is_forced {
        bail!(
            "standard output goes to one of this command's inputs, which `>` has emptied and `>>` would spoil"
        );
    }
    Ok(())
}

fn add(path: &Path, is_message: bool) {
    drop(INPUTS.lock().map(|mut it| it.extend(Place::of(path).map(|place| (place, is_message)))));
}

/// For an input that is no option's whole value.
pub fn add_input(path: &Path) {
    add(path, false);
}

fn is_input(path: &Path, but_for_message: bool) -> bool {
    let is_it = |(place, is_message): &(Place, bool), own: &Place| {
        place == own && !(but_for_message && *is_message)
    };
    Place::of(path)
        .zip(INPUTS.lock().ok())
        .is_some_and(|(own, all)| all.iter().any(|it| is_it(it, &own)))
}

/// What an output may replace, that others may not.
#[derive(Clone, Copy, PartialEq)]
pub enum Leave {
    Nothing,
    /// The file that is encrypted or decrypted.
    Message,
    /// A receipt that is known to be for the same draw or coin.
    Receipt,
}

/// For an output that is appended to.
pub fn check_stream(path: &Path) -> Result<()> {
    let is_refused = is_input(path, false) && IS_FORCED.get() != Some(&true);
    ensure!(!is_refused, "{}: the file is one of this command's inputs", path.display());
    Ok(())
}

pub fn check(path: &Path, leave: Leave) -> Result<()> {
    const OUR_KEYS: [&str; 8] = [
        "key-share",
        "member-keys",
        "public-key-set",
        "frost-nonces",
        "identity",
        "group",
        "ceremony-key",
        "ceremony",
    ];
    let refusal =
        |what| Err(anyhow!("{}: the file {what}, and will not be overwritten", path.display()));
    let start = Start::of(path);
    let is_one_of =
        |formats: &[&str]| formats.iter().any(|it| start.has(&format!("\"quorate/{it}\"")));
    if is_one_of(&OUR_KEYS) || split_text::is_binary(&start.text) || start.has("quorate-secret:") {
        return refusal("holds a key or a share of a secret, or a ceremony");
    }
    let is_in_place = leave == Leave::Message && is_input(path, false);
    if start.is_protected() && !is_in_place {
        return refusal("is under a passphrase, so it may hold a key");
    }
    let what = if is_input(path, leave == Leave::Message) {
        "is one of this command's inputs"
    } else if is_in_place {
        return Ok(());
    } else if start.has("PRIVATE KEY-----") || start.has("\"aes-128-ctr\"") {
        "holds a private key"
    } else if leave != Leave::Receipt && is_one_of(&["receipt", "coin-receipt"]) {
        "is another draw's or coin's receipt"
    } else {
        return Ok(());
    };
    match IS_FORCED.get() {
        Some(true) => Ok(()),
        _ => refusal(what).map_err(|error| anyhow!("{error} without --overwrite")),
    }
}

/// The first text of a file, which may be a secret.
struct Start {
    text: zeroize::Zeroizing<Vec<u8>>,
    outline: Vec<u8>,
}

impl Start {
    const LEN: usize = 4096;

    fn of(path: &Path) -> Self {
        let read = |file: File| disk::read_to_limit(file.take(Self::LEN as u64), Self::LEN).ok();
        let bytes =
            path.is_file().then(|| read(File::open(path).ok()?)).flatten().unwrap_or_default();
        let text = text::to_utf8(&bytes[..bytes.len() / 4 * 4]).unwrap_or(bytes);
        Self { outline: text::outline(&text), text }
    }

    fn has(&self, words: &str) -> bool {
        text::find((&self.text, &self.outline), words).next().is_some()
    }

    fn is_protected(&self) -> bool {
        (self.has("BEGIN AGE ENCRYPTED") || self.has("age-encryption.org/"))
            && passphrase::is_protected(&self.text)
    }
}
