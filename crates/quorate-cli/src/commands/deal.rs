use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use quorate::{
    prelude::*,
    sharing::{SchemeId, Threshold},
};
use quorate_files::disk::{Access, PendingFiles};

use crate::{
    facts::Facts,
    output::{Report, note},
    protection::{Protect, Protection},
    secret_file::SecretFile,
};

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
    #[command(flatten)]
    secret: SecretFile,
    #[command(flatten)]
    protect: Protect,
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
    let secret = args.secret.read()?.unwrap_or_else(|| SecretKey::random(rng));
    let protection = args.protect.decide(args.secret.is_given())?;
    let files = PendingFiles::create(&args.out)?;
    // Dealing a large set takes a while, so find out first that there is room for it.
    drop(files.start("public.json", Access::Public)?);
    let (public, keys) = S::deal_secret(&secret, args.k, args.n, rng)?;
    report.facts(store((files, &args.out), &public, &keys, &protection)?)
}

/// Writes a key set and some of its shares.
pub fn store<S: Scheme>(
    (mut files, directory): (PendingFiles, &Path),
    public: &PublicKeySet<S>,
    keys: &[KeyShare<S>],
    protection: &Protection,
) -> Result<Facts> {
    for key in keys {
        let name = format!("share-{}.json", key.index());
        let file = protection.apply(&directory.join(&name), &quorate_files::to_json(key))?;
        files.add(&name, &file, Access::Owner)?;
    }
    files.add("public.json", &quorate_files::to_json(public), Access::Public)?;
    files.commit()?;

    if public.threshold().k() == 1 {
        note("warning: with k = 1, every share is the whole secret");
    }
    Ok(vec![
        ("scheme", S::ID.name().into()),
        ("k", public.threshold().k().into()),
        ("n", public.threshold().n().into()),
        ("key_set", public.id().to_string().into()),
        ("public_key", public.public_key().to_string().into()),
    ])
}
