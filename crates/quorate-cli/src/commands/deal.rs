use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use quorate::{
    group::hex,
    prelude::*,
    sharing::{SchemeId, Threshold},
};
use quorate_files::{
    disk::{Access, AtPath, PendingFiles},
    text,
};

use crate::{
    input,
    output::{Report, note},
};

const MAX_SECRET_FILE_BYTES: usize = 4096;

#[derive(clap::Args)]
pub struct Args {
    /// What the key is for
    #[arg(long, value_parser = schemes())]
    scheme: SchemeId,
    /// How many shares are needed
    #[arg(short)]
    k: usize,
    /// How many shares to make, at most 65535
    #[arg(short)]
    n: usize,
    /// Where to write public.json and share-1.json to share-N.json; nothing is overwritten
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Share an existing key: a scalar in hex, big-endian for BLS and otherwise little-endian
    #[arg(long, value_name = "FILE")]
    secret_file: Option<PathBuf>,
}

/// A beacon's key comes from `quorate group create`.
pub fn schemes() -> impl TypedValueParser<Value = SchemeId> {
    let dealt = SchemeId::ALL
        .iter()
        .filter(|&&scheme| ![SchemeId::Beacon, SchemeId::Split].contains(&scheme));
    PossibleValuesParser::new(dealt.map(|scheme| scheme.name()))
        .try_map(|name| SchemeId::from_name(&name).ok_or("unknown scheme"))
}

pub fn run(args: &Args, report: Report) -> Result<()> {
    Threshold::new(args.k, args.n)?;
    with_scheme!(args.scheme, S => deal::<S>(args, report), anyhow::bail!("the scheme {} has no keys", args.scheme))
}

fn deal<S: Scheme>(args: &Args, report: Report) -> Result<()> {
    let rng = &mut system_rng();
    let secret =
        args.secret_file.as_deref().map_or_else(|| Ok(SecretKey::random(rng)), read_secret)?;
    let mut files = PendingFiles::create(&args.out)?;
    // Dealing a large set takes a while, so find out first that there is room for it.
    drop(files.start("public.json", Access::Public)?);
    let (public, keys) = S::deal_secret(&secret, args.k, args.n, rng)?;
    for key in &keys {
        files.add(
            &format!("share-{}.json", key.index()),
            &quorate_files::to_json(key),
            Access::Owner,
        )?;
    }
    files.add("public.json", &quorate_files::to_json(&public), Access::Public)?;
    files.commit()?;

    if args.k == 1 {
        note("warning: with k = 1, every share is the whole secret");
    }
    report.facts(vec![
        ("scheme", S::ID.name().into()),
        ("k", args.k.into()),
        ("n", args.n.into()),
        ("key_set", public.id().to_string().into()),
        ("public_key", hex::encode(public.public_key().as_bytes()).into()),
    ])
}

fn read_secret<S: Scheme>(path: &Path) -> Result<SecretKey<S>> {
    let contents = input::read(path, MAX_SECRET_FILE_BYTES)?;
    Ok(SecretKey::from_bytes(&text::parse_hex_file(&contents).at(path)?).at(path)?)
}
