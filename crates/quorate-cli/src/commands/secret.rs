use std::{
    io::{self, Seek, Write},
    path::PathBuf,
};

use anyhow::{Result, bail, ensure};
use quorate::{
    Error,
    encrypt::split::{self, Format, IntactShare, Options, Scanner, SplitId, Splitter},
    group::{declassify_choice, subtle::ConstantTimeEq},
    prelude::system_rng,
    sharing::Threshold,
};
use quorate_files::{
    disk::{self, Access, AtPath, PendingFiles},
    split_text, text,
};

use super::decrypt::write_plaintext;
use crate::{
    input::Input,
    output::{Output, Report, note},
    reencoded,
    shares::{BadFiles, name_each},
    stream::Rereadable,
};

#[derive(clap::Args)]
pub struct Split {
    /// How many shares are needed
    #[arg(short)]
    k: usize,
    /// How many shares to make, at most 65535
    #[arg(short)]
    n: usize,
    #[command(flatten)]
    secret: Input,
    /// Hide the secret's length, by padding it to a multiple of so many bytes [default: 32]
    #[arg(long, value_name = "BYTES")]
    pad: Option<usize>,
    /// Write shares that the first release reads, which trust the dealer and show the length
    #[arg(long, conflicts_with = "pad")]
    format_1: bool,
    /// Split even a secret that is empty, or only white space
    #[arg(long)]
    allow_empty: bool,
    /// Where to write the shares: share-i.txt for up to 1 KiB, else share-i.bin
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
}

#[derive(clap::Subcommand)]
pub enum Command {
    /// Cut any file into n shares, of which any k give it back
    Split(Split),
    /// Recover the file, given k good shares, and name the bad ones
    Combine {
        /// The id that `secret split` printed; with it, no forged shares can stop or mislead this
        #[arg(long, value_name = "HEX", value_parser = id)]
        id: Option<SplitId>,
        #[command(flatten)]
        output: Output,
        /// The shares; a text may hold several
        #[arg(required = true, value_name = "SHAREFILE")]
        shares: Vec<PathBuf>,
    },
}

fn id(text: &str) -> Result<SplitId> {
    Ok(SplitId::from_bytes(&text::parse_hex(text.as_bytes())?)?)
}

pub fn run(command: Command, report: Report) -> Result<()> {
    match command {
        Command::Split(args) => split(&args, report),
        Command::Combine { id, output, shares } => combine(id, &shares, &output),
    }
}

fn split(args: &Split, report: Report) -> Result<()> {
    let (threshold, directory) = (Threshold::new(args.k, args.n)?, &args.out);
    let mut options = Options::default();
    (options.format, options.pad) = (if args.format_1 { Format::V1 } else { Format::V2 }, args.pad);
    let mut splitter = Splitter::with_options(args.k, args.n, &options, &mut system_rng())?;
    let mut secret = args.secret.open()?;
    ensure!(
        args.allow_empty || !secret.is_blank()?,
        "{}: the secret is empty, or only white space; if that is meant, add --allow-empty",
        secret.name().display()
    );
    let mut files = PendingFiles::create(directory)?;
    for name in ["share-1.txt", "share-1.bin"] {
        files.start(name, Access::Owner)?;
    }
    // Each share's head depends on the whole body, so the body waits in a nameless file.
    let (mut body, mut pending, mut length) =
        (tempfile::tempfile_in(directory).at(directory)?, Vec::new(), 0);
    secret.stream(|piece| {
        length += piece.len() as u64;
        splitter.update(piece, &mut pending);
        body.write_all(&pending).at(directory)?;
        pending.clear();
        Ok(())
    })?;
    let (id, heads) = splitter.finish_with_whole_id(&mut pending);
    let is_short = body.stream_position().at(directory)? == 0 && split_text::fits(&pending);

    let progress = crate::stream::progress_bar(Some(length * threshold.n() as u64));
    for (index, head) in threshold.indices().zip(heads) {
        if is_short {
            files.add(
                &format!("share-{index}.txt"),
                &split_text::encode_pieces(&[&head, &pending]),
                Access::Owner,
            )?;
            continue;
        }
        let mut file = files.start(&format!("share-{index}.bin"), Access::Owner)?;
        let mut write = || {
            file.write_all(&head)?;
            body.rewind()?;
            io::copy(
                &mut io::BufReader::with_capacity(1 << 20, progress.wrap_read(&body)),
                &mut file,
            )?;
            file.write_all(&pending)
        };
        write().at(directory)?;
        files.keep(file)?;
    }
    files.commit()?;
    drop(progress);
    if threshold.k() == 1 {
        note("warning: with k = 1, every share gives the whole secret");
    }
    report.facts(vec![
        ("id", id.to_string().into()),
        ("k", threshold.k().into()),
        ("n", threshold.n().into()),
        ("bytes", length.into()),
    ])
}

/// The shares in a file: itself if it is binary, and otherwise all that its text holds.
pub fn shares_in(file: Rereadable) -> Result<Vec<(PathBuf, Result<Rereadable>)>> {
    let (path, start) = (file.name().to_owned(), file.start(reencoded::SAMPLE)?);
    if split_text::is_binary(&start) {
        return Ok(vec![(path, Ok(file))]);
    }
    let found = disk::read_to_limit(file.rewind()?, split_text::MAX_TEXT_BYTES).at(&path).and_then(
        |text| {
            split_text::find_all(&text, |share| IntactShare::from_bytes(share).is_ok()).at(&path)
        },
    );
    let found = found
        .or_else(|error| reencoded::cause(&start).map_or(Err(error), |it| Err(it).at(&path)))?;
    let open = |(name, share): (PathBuf, Result<Share, _>)| {
        let share = share.map(|Share(bytes)| Rereadable::in_memory(&name, bytes));
        (name.clone(), share.at(name).map_err(Into::into))
    };
    let found = found.into_iter().map(|it| it.map(Share)).collect();
    Ok(name_each(&path, found).into_iter().map(open).collect())
}

struct Share(zeroize::Zeroizing<Vec<u8>>);

impl PartialEq for Share {
    fn eq(&self, other: &Self) -> bool {
        // Public: whether a text repeats a share.
        declassify_choice(self.0.ct_eq(&other.0))
    }
}

pub fn scan(share: &Rereadable) -> Result<IntactShare> {
    let (mut scanner, start) = (Scanner::new(), share.start(reencoded::SAMPLE)?);
    share.rewind()?.feed(|piece| scanner.update(piece))?;
    let explain = |error: Error| reencoded::cause(&start).unwrap_or_else(|| error.to_string());
    Ok(scanner.finish().map_err(explain).at(share.name())?)
}

fn combine(id: Option<SplitId>, paths: &[PathBuf], output: &Output) -> Result<()> {
    let (mut bad, mut sources, mut scanned) = (BadFiles::default(), Vec::new(), Vec::new());
    for path in paths {
        let file = Rereadable::open(path, |start| {
            if split_text::is_binary(start) {
                u64::MAX
            } else {
                split_text::MAX_TEXT_BYTES as u64 + 1
            }
        });
        for (name, source) in bad.sift(path, file.and_then(shares_in)).unwrap_or_default() {
            if let Some((share, source)) =
                bad.sift(&name, source.and_then(|it| Ok((scan(&it)?, it))))
            {
                sources.push(source);
                scanned.push(Ok(share));
            }
        }
    }
    let outcome = match id {
        Some(id) => split::recover_split(&scanned, id),
        None => split::recover(&scanned, None),
    };
    bad.add_rejected(&outcome, |position| sources[position].name());
    let list_splits = || {
        for (source, share) in sources.iter().zip(scanned.iter().flatten()) {
            let (name, id, threshold) = (source.name().display(), share.id(), share.threshold());
            note(format_args!("{name}: split {id}, {threshold}"));
        }
    };
    match outcome.map(|combined| combined.value) {
        Ok(found) => {
            let bytes =
                write_plaintext(found.decryptor, sources[found.position].rewind()?, output)?;
            note(format_args!("opened the split {}, {}: {bytes} bytes", found.id, found.threshold));
            if scanned[found.position].as_ref().is_ok_and(|share| share.format() == Format::V1) {
                note("These shares are of format 1, which trusts their dealer.");
            }
            if id.is_none() && scanned.iter().flatten().any(|share| share.id() != found.id) {
                note(
                    "warning: some shares are of another split, and either could be forged: compare this id with the one that `secret split` printed",
                );
            }
            Ok(())
        }
        Err(Error::TooFewShares { found: 0, .. }) => {
            bail!("too few shares: none of those given is good")
        }
        Err(error @ Error::AmbiguousShares(..)) => {
            list_splits();
            bail!("{error}; name the true one with its whole --id")
        }
        Err(error @ Error::InconsistentShares) => {
            bail!("{error}. Each is as its dealer wrote it, so the dealer cheated")
        }
        Err(error) => Err(error.into()),
    }
}
