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
use quorate_files::{carrier, disk, keys::PrivateKeyFile, split_text, text};
use zeroize::Zeroizing;

/// The options that name what a command writes. Every other path is one that it reads.
const OUTPUTS: [&str; 4] = ["out", "certificate", "new-state", "trace"];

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
    let (head, whole) = (Start::of(path, 1024), Start::of(path, 256 << 10));
    let holds_our_key = |start: &Start| {
        start.is_one_of(&OUR_KEYS)
            || split_text::is_binary(&start.bytes)
            || start.has("quorate-secret:")
    };
    if holds_our_key(&head) || is_node_secret(path) {
        return refusal("holds a key or a share of a secret, or a ceremony");
    }
    let is_in_place = leave == Leave::Message && is_input(path, false);
    if whole.is_protected() && !is_in_place {
        return refusal("is under a passphrase, so it may hold a key");
    }
    let what = if is_input(path, leave == Leave::Message) {
        "is one of this command's inputs"
    } else if is_in_place {
        return Ok(());
    } else if holds_our_key(&whole) {
        "quotes a key or a share of a secret"
    } else if whole.holds_private_key() {
        "holds a private key"
    } else if leave != Leave::Receipt && whole.is_one_of(&["receipt", "coin-receipt"]) {
        "is another draw's or coin's receipt"
    } else {
        return Ok(());
    };
    match IS_FORCED.get() {
        Some(true) => Ok(()),
        _ => refusal(what).map_err(|error| anyhow!("{error} without --overwrite")),
    }
}

/// Whether it is in the journal of a node's directory.
fn is_node_secret(path: &Path) -> bool {
    let is_journal = |it: &Path| it.ends_with("journal") && it.with_file_name("node.json").exists();
    fs::canonicalize(path).is_ok_and(|path| path.ancestors().any(is_journal))
}

/// The start of a file, which may be a secret, and its text as a reader would find it.
struct Start {
    bytes: Zeroizing<Vec<u8>>,
    text: Zeroizing<Vec<u8>>,
    outline: Vec<u8>,
}

impl Start {
    fn of(path: &Path, limit: usize) -> Self {
        let read = |file: File| disk::read_to_limit(file.take(limit as u64), limit).ok();
        let bytes =
            path.is_file().then(|| read(File::open(path).ok()?)).flatten().unwrap_or_default();
        let text = carrier::unwrap(&bytes).unwrap_or_else(|_| bytes.clone());
        Self { outline: text::outline(&text), text, bytes }
    }

    fn has(&self, words: &str) -> bool {
        text::find((&self.text, &self.outline), words).next().is_some()
    }

    fn is_one_of(&self, formats: &[&str]) -> bool {
        self.has("\"quorate/") && formats.iter().any(|it| self.has(&format!("\"quorate/{it}\"")))
    }

    fn is_protected(&self) -> bool {
        self.has("BEGIN AGE ENCRYPTED") && passphrase::is_protected(&self.text)
            || self.has("age-encryption.org/") && passphrase::is_protected(&self.bytes)
    }

    /// Bare hex is more often an earlier result.
    fn holds_private_key(&self) -> bool {
        self.has("PRIVATE KEY-----")
            || self.has("AGE-SECRET-KEY-")
            || self.bytes.len() < 16 << 10
                && PrivateKeyFile::parse(&self.bytes).is_ok_and(|key| !key.is_hex())
    }
}
