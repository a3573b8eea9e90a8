use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use quorate::{
    coin::beacon::ChainScheme,
    group::{Group, bls::G2, hex},
    prelude::*,
    sharing::{Kind, SchemeId},
};
use quorate_files::{Document, disk::AtPath};
use quorate_node::Committee;
use serde_json::json;

use crate::{
    input,
    output::{Output, Report},
};

#[derive(clap::Args)]
pub struct Args {
    /// A key set's public.json, a group file, or a chain's info as drand's JSON
    #[arg(long, value_name = "FILE")]
    public: PathBuf,
    /// The form to print it in
    #[arg(long, value_enum, ignore_case = true, default_value = "hex")]
    format: Format,
    /// Which of a group file's keys [default: beacon]
    #[arg(long, value_enum, ignore_case = true)]
    key: Option<Purpose>,
    #[command(flatten)]
    output: Output,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// The scheme's standard encoding
    Hex,
    /// The 256 bytes that the Solidity library takes, for signatures in G1
    Evm,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Purpose {
    /// Signs the rounds
    Beacon,
    /// Signs coins, receipts and certificates
    Reply,
}

struct Key {
    scheme: &'static str,
    bytes: Vec<u8>,
    /// Whether the Solidity library can check what it signs.
    fits_evm: bool,
}

pub fn run(args: &Args, report: Report) -> Result<()> {
    let Key { scheme, bytes, fits_evm } =
        read(&input::document(&args.public)?, args.key).at(&args.public)?;
    let key = match args.format {
        Format::Hex => hex::encode(&bytes),
        Format::Evm if fits_evm => {
            format!("0x{}", hex::encode(&G2::vartime_decode_or_identity(&bytes)?.to_evm_bytes()))
        }
        Format::Evm => bail!(
            "{}: the Solidity library checks bls-g1 and beacons of {}, not {scheme}",
            args.public.display(),
            ChainScheme::UnchainedG1.name()
        ),
    };
    report.write(&args.output, &key, &json!({"scheme": scheme, "public_key": key}))
}

fn read(document: &Document, purpose: Option<Purpose>) -> Result<Key> {
    let is_group = document.format() == Some("group");
    ensure!(is_group || purpose.is_none(), "--key is for a group file, and this is none");
    let chain = match (document.format(), purpose) {
        (None, _) => document.chain()?,
        (_, Some(Purpose::Reply)) => return read(&document.nested("reply_keys")?, None),
        _ if is_group => Committee::from_document(document)?.chain().clone(),
        _ => {
            let scheme = document.scheme(Kind::PublicKeySet)?;
            let bytes = with_scheme!(scheme, S => {
                document.object::<PublicKeySet<S>>()?.public_key().as_bytes().to_vec()
            }, input::no_keys(scheme)?);
            let fits_evm = matches!(scheme, SchemeId::BlsG1 | SchemeId::Beacon);
            return Ok(Key { scheme: scheme.name(), bytes, fits_evm });
        }
    };
    let (scheme, bytes) = (chain.scheme(), chain.public_key().into());
    Ok(Key { scheme: scheme.name(), bytes, fits_evm: scheme == ChainScheme::UnchainedG1 })
}
