use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use quorate::{
    group::Group,
    prelude::*,
    sharing::{SchemeId, Threshold, feldman::Commitment},
};
use quorate_files::{
    Document,
    disk::{AtPath, PendingFiles},
    keys,
    keys::Reading,
    points::{self, Numbered},
};

use super::deal;
use crate::{input, output::Report, protection::Protect, secret_file};

#[derive(clap::Args)]
pub struct Args {
    /// What the key is for
    #[arg(long, value_parser = deal::schemes())]
    scheme: SchemeId,
    /// How many shares are needed [default: the number of commitments]
    #[arg(short, required_unless_present = "commitments")]
    k: Option<usize>,
    /// How many shares there are [default: the highest index of a public share]
    #[arg(short, required_unless_present = "public_shares")]
    n: Option<usize>,
    /// The k commitments to the polynomial's coefficients, in hex, the public key first
    #[arg(long, value_name = "FILE", required_unless_present = "public_shares")]
    commitments: Option<PathBuf>,
    /// The shares' public keys in hex: all in order, or k or more, each after its index from 1
    #[arg(long, value_name = "FILE", conflicts_with = "commitments")]
    public_shares: Option<PathBuf>,
    /// Refuse unless the key set has this public key; nothing else shows that public shares are numbered right
    #[arg(long, value_name = "HEX", required_unless_present = "commitments")]
    expect_public_key: Option<String>,
    /// A secret share, in hex or an EIP-2335 keystore; its index is found. May be repeated
    #[arg(long, value_name = "FILE")]
    secret_file: Vec<PathBuf>,
    #[command(flatten)]
    protect: Protect,
    /// Where to write public.json and share-I.json; nothing is overwritten
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
}

pub fn run(args: &Args, report: Report) -> Result<()> {
    secret_file::warn_of_reuse(args.scheme);
    with_scheme!(args.scheme, S => adopt::<S>(args, report), input::no_keys(args.scheme))
}

fn adopt<S: Scheme>(args: &Args, report: Report) -> Result<()> {
    let path =
        args.commitments.as_ref().or(args.public_shares.as_ref()).context("no public side")?;
    let mut points = points::find(&input::read(path, Document::MAX_BYTES)?).at(path)?;
    let expected = secret_file::expected::<S>(args.expect_public_key.as_deref())?;
    let public = match args.commitments {
        Some(_) => from_commitments::<S>(args, &points),
        None => {
            // A list may start with the public key itself.
            points.retain(|(_, bytes)| {
                args.k == Some(1)
                    || expected.is_none_or(|key| {
                        !keys::public_key(bytes)
                            .is_ok_and(|listed| keys::is_same_key(&key, &listed))
                    })
            });
            from_public_shares(args, &points)
        }
    };
    let public = public.at(path)?;
    ensure!(
        expected.is_none_or(|key| keys::is_same_key(&key, public.public_key())),
        "{}: it gives the public key {}, not the one expected. Put any index, from 1, before its share on one line",
        path.display(),
        public.public_key()
    );
    let keys =
        args.secret_file.iter().map(|path| share(&public, path)).collect::<Result<Vec<_>>>()?;
    let protection = args.protect.decide(!keys.is_empty())?;
    let files = PendingFiles::create(&args.out)?;
    let mut facts = deal::store((files, &args.out), &public, &keys, &protection)?;
    facts.push(("indices", keys.iter().map(|key| key.index().get()).collect()));
    report.facts(facts)
}

fn from_commitments<S: Scheme>(args: &Args, points: &[Numbered]) -> Result<PublicKeySet<S>> {
    let (found, n) = (points.len(), args.n.context("give -n")?);
    ensure!(
        found > 0 && args.k.is_none_or(|k| k == found),
        "it holds {found} commitments in hex, not k"
    );
    let decode = |((_, bytes), number): (&Numbered, usize)| {
        S::KeyGroup::vartime_decode_or_identity(bytes)
            .map_err(|error| anyhow!("commitment {number}: {error}"))
    };
    let points = points.iter().zip(1..).map(decode).collect::<Result<_>>()?;
    Ok(PublicKeySet::from_commitment(&Commitment::new(points, Threshold::new(found, n)?)?, n)?)
}

fn from_public_shares<S: Scheme>(args: &Args, points: &[Numbered]) -> Result<PublicKeySet<S>> {
    let is_numbered = points.iter().any(|(index, _)| index.is_some());
    let decode = |((index, bytes), number): (&Numbered, usize)| {
        let decode = || {
            let index =
                if is_numbered { index.context("it has no index, as others do")? } else { number };
            anyhow::Ok((Index::new(index)?, PublicKey::from_bytes(bytes)?))
        };
        decode().map_err(|error| anyhow!("public share {number}: {error}"))
    };
    let shares = points.iter().zip(1..).map(decode).collect::<Result<Vec<_>>>()?;
    let Some(highest) = shares.iter().map(|(index, _)| usize::from(*index)).max() else {
        bail!("it holds no public share in hex");
    };
    let threshold = Threshold::new(args.k.context("give -k")?, args.n.unwrap_or(highest))?;
    Ok(PublicKeySet::from_public_shares(threshold, &shares)?)
}

/// The key set tells which way round bare hex is to be read.
fn share<S: Scheme>(public: &PublicKeySet<S>, path: &Path) -> Result<KeyShare<S>> {
    let (file, adopt) = (secret_file::parse(path)?, |key: SecretKey<S>| {
        KeyShare::adopt(public, key.scalar().clone())
    });
    let read = |reading: Reading| adopt(reading.key(file.bare()?).ok()?).ok();
    match [Reading::BigEndian, Reading::LittleEndian].into_iter().find_map(read) {
        Some(share) => Ok(share),
        None => Ok(adopt(secret_file::open(&file, path)?).at(path)?),
    }
}
