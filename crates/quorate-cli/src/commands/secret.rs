use std::{
    io::{self, Seek, Write},
    path::{Path, PathBuf},
};

use anyhow::{Result, bail};
use quorate::{
    Error,
    encrypt::split::{self, IntactShare, Scanner, Splitter},
    prelude::system_rng,
    sharing::{KeySetId, Threshold},
};
use quorate_files::{
    disk::{self, Access, AtPath, PendingFiles},
    split_text,
};

use super::decrypt::write_plaintext;
use crate::{
    arguments,
    input::Input,
    output::{Output, Report, note},
    shares::BadFiles,
    stream::Rereadable,
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Cut any file into n shares, of which any k give it back
    Split {
        /// How many shares are needed
        #[arg(short)]
        k: usize,
        /// How many shares to make, at most 65535
        #[arg(short)]
        n: usize,
        #[command(flatten)]
        secret: Input,
        /// Where to write the shares: share-i.txt for up to 1 KiB, else share-i.bin
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
    },
    /// Recover the file, given k good shares, and name the bad ones
    Combine {
        /// The id that `secret split` printed; without it, the split with the most shares is taken
        #[arg(long, value_name = "HEX", value_parser = arguments::hex_array::<16>)]
        id: Option<[u8; 16]>,
        #[command(flatten)]
        output: Output,
        /// The shares
        #[arg(required = true, value_name = "SHAREFILE")]
        shares: Vec<PathBuf>,
    },
}

pub fn run(command: Command, report: Report) -> Result<()> {
    match command {
        Command::Split { k, n, secret, out } => split(Threshold::new(k, n)?, &secret, &out, report),
        Command::Combine { id, output, shares } => {
            combine(id.map(KeySetId::from), &shares, &output)
        }
    }
}

fn split(threshold: Threshold, secret: &Input, directory: &Path, report: Report) -> Result<()> {
    let (secret, mut files) = (secret.open()?, PendingFiles::create(directory)?);
    for name in ["share-1.txt", "share-1.bin"] {
        files.start(name, Access::Owner)?;
    }
    // Each share's head depends on the whole body, so the body waits in a nameless file.
    let (mut body, mut pending, mut length) =
        (tempfile::tempfile_in(directory).at(directory)?, Vec::new(), 0);
    let mut splitter = Splitter::new(threshold.k(), threshold.n(), &mut system_rng())?;
    secret.stream(|piece| {
        length += piece.len() as u64;
        splitter.update(piece, &mut pending);
        body.write_all(&pending).at(directory)?;
        pending.clear();
        Ok(())
    })?;
    let (id, heads) = splitter.finish(&mut pending);

    let progress = crate::stream::progress_bar(Some(length * threshold.n() as u64));
    for (index, head) in threshold.indices().zip(heads) {
        if length <= split_text::MAX_SECRET_BYTES as u64 {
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
    ])
}

/// A share's bytes, decoded first if the file is text.
pub fn open_share(path: &Path) -> Result<Rereadable> {
    let file = Rereadable::open(path, |start| {
        if split_text::is_binary(start) { u64::MAX } else { split_text::MAX_TEXT_BYTES as u64 + 1 }
    })?;
    if split_text::is_binary(&file.start(2)?) {
        return Ok(file);
    }
    let text = disk::read_to_limit(file.rewind()?, split_text::MAX_TEXT_BYTES).at(path)?;
    Ok(Rereadable::in_memory(path, split_text::decode(&text).at(path)?))
}

pub fn scan(share: &Rereadable) -> Result<Result<IntactShare, Error>> {
    let mut scanner = Scanner::new();
    share.rewind()?.feed(|piece| scanner.update(piece))?;
    Ok(scanner.finish())
}

fn combine(id: Option<KeySetId>, paths: &[PathBuf], output: &Output) -> Result<()> {
    let (mut bad, mut sources, mut scanned) = (BadFiles::default(), Vec::new(), Vec::new());
    for path in paths {
        if let Some((share, source)) =
            bad.sift(path, open_share(path).and_then(|source| Ok((scan(&source)?, source))))
        {
            sources.push(source);
            scanned.push(share);
        }
    }
    let outcome = split::recover(&scanned, id);
    bad.add_rejected(&outcome, |position| sources[position].name());
    match outcome {
        Ok(recovered) => write_plaintext(
            recovered.value.decryptor,
            sources[recovered.value.position].rewind()?,
            output,
        ),
        Err(Error::TooFewShares { found: 0, .. }) => {
            bail!("too few shares: none of those given is good")
        }
        Err(error @ Error::AmbiguousShares(..)) => {
            for (source, share) in sources.iter().zip(&scanned) {
                match share {
                    Ok(share) => note(format_args!(
                        "{}: split {}",
                        source.name().display(),
                        share.split_id()
                    )),
                    Err(reason) => bad.add(source.name(), reason),
                }
            }
            bail!("{error}; name the true one with --id, or add shares")
        }
        Err(error) => Err(error.into()),
    }
}
