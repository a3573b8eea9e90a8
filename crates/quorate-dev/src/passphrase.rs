//! Where a passphrase comes from: an option, the environment, systemd, or else the terminal.

use std::{
    env,
    io::{self, IsTerminal},
    path::{Path, PathBuf},
    sync::{
        Mutex, OnceLock,
        atomic::{AtomicBool, Ordering},
    },
};

use anyhow::{Result, anyhow, ensure};
use quorate_files::{
    disk::{self, AtPath},
    text,
};
use zeroize::Zeroizing;

use crate::terminal::{claim_if_stdin, note};

pub type Passphrase = Zeroizing<Vec<u8>>;

const CREDENTIAL: &str = "quorate-passphrase";
const MAX_BYTES: usize = 4096;
const TRIES: usize = 3;

static OPTION: OnceLock<PathBuf> = OnceLock::new();
static IS_READ: AtomicBool = AtomicBool::new(false);
/// The last one that was right. A pipe can be read only once, and nobody likes to type twice.
static KNOWN: Mutex<Option<Passphrase>> = Mutex::new(None);

/// For the value of `--passphrase-file`.
pub fn use_file(path: PathBuf) {
    OPTION.get_or_init(|| path);
}

pub fn is_option_given() -> bool {
    OPTION.get().is_some()
}

/// The file that holds it, if any does.
pub fn file() -> Option<PathBuf> {
    let variable = |name| env::var_os(name).filter(|it| !it.is_empty()).map(PathBuf::from);
    let credential = || Some(variable("CREDENTIALS_DIRECTORY")?.join(CREDENTIAL));
    (OPTION.get().cloned())
        .or_else(|| variable("QUORATE_PASSPHRASE_FILE"))
        .or_else(|| credential().filter(|path| path.exists()))
}

/// For after a command. Its user may think that something is protected.
pub fn warn_if_unused() {
    if is_option_given() && !IS_READ.load(Ordering::Relaxed) {
        note("warning: --passphrase-file was not needed, and nothing was put under it");
    }
}

pub fn read(path: &Path) -> Result<Passphrase> {
    claim_if_stdin(path)?;
    IS_READ.store(true, Ordering::Relaxed);
    let bytes = match path == "-" {
        true => disk::read_to_limit(io::stdin(), MAX_BYTES).at(path),
        false => disk::read(path, MAX_BYTES),
    };
    Ok(text::parse_passphrase(&bytes?).at(path)?)
}

/// The last passphrase that opened something.
pub fn known() -> Option<Passphrase> {
    KNOWN.lock().ok()?.clone()
}

/// Wipes it, in a process that goes on running.
pub fn forget() {
    drop(KNOWN.lock().map(|mut known| known.take()));
}

fn prompt(question: &str, subject: &Path, option: &str) -> Result<Passphrase> {
    let nobody = || {
        let subject = subject.display();
        anyhow!(
            "{subject}: it takes a passphrase, and there is no terminal to ask on; give {option}"
        )
    };
    ensure!(io::stdin().is_terminal() || io::stderr().is_terminal(), nobody());
    let subject = subject.to_string_lossy();
    let typed = rpassword::prompt_password(format!("{question} for {}: ", subject.escape_debug()));
    Ok(typed.map_err(|_| nobody())?.into_bytes().into())
}

/// Has `attempt` open `subject` with its passphrase.
pub fn open<T>(subject: &Path, attempt: impl Fn(&[u8]) -> Result<T>) -> Result<T> {
    let remember = |passphrase: Passphrase| {
        attempt(&passphrase).inspect(|_| drop(KNOWN.lock().map(|mut it| it.replace(passphrase))))
    };
    if let Some(path) = file() {
        return remember(known().map_or_else(|| read(&path), Ok)?);
    }
    if let Some(opened) = known().and_then(|passphrase| attempt(&passphrase).ok()) {
        return Ok(opened);
    }
    let ask = || prompt("Passphrase", subject, "--passphrase-file");
    for _ in 1..TRIES {
        match remember(ask()?) {
            Err(error) if error.to_string().ends_with("is wrong") => note(error),
            outcome => return outcome,
        }
    }
    remember(ask()?)
}

/// Has a new one typed, twice.
pub fn choose(subject: &Path) -> Result<Passphrase> {
    let ask = |question| prompt(question, subject, "--new-passphrase-file");
    let first = ask("New passphrase")?;
    ensure!(!first.is_empty(), "the passphrase is empty");
    ensure!(first == ask("The same again")?, "the two passphrases differ");
    Ok(first)
}
