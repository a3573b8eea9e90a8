use anyhow::{Result, bail, ensure};
use quorate::{
    coin::beacon::ChainScheme,
    group::{Group, bls::G2, hex},
    prelude::*,
    sharing::SchemeId,
};
use quorate_files::{Document, disk::AtPath, keys};
use quorate_node::Committee;
use serde_json::json;

use crate::{
    input,
    output::{Output, Report},
    public_key::{Contents, Public},
    taproot::Taproot,
};

#[derive(clap::Args)]
#[command(after_help = "--public also takes a group file, or a chain's info as drand's JSON.")]
pub struct Args {
    #[command(flatten)]
    public: Public,
    /// The form to print it in
    #[arg(long, value_enum, ignore_case = true, default_value = "hex")]
    format: Format,
    /// Which of a group file's keys [default: beacon]
    #[arg(long, value_enum, ignore_case = true)]
    key: Option<Purpose>,
    #[command(flatten)]
    taproot: Taproot,
    #[command(flatten)]
    output: Output,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// The scheme's standard encoding, which for Taproot is x alone
    Hex,
    /// A SubjectPublicKeyInfo, as OpenSSL reads it
    Pem,
    /// A line for authorized_keys or allowed_signers
    Openssh,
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

pub fn run(args: &Args, report: Report) -> Result<()> {
    let (path, mut contents) = (args.public.path(), args.public.read()?);
    let is_group = matches!(&contents, Contents::Json(it) if it.format() == Some("group"));
    ensure!(
        is_group || args.key.is_none(),
        "{}: --key is for a group file, and this is none",
        path.display()
    );
    if let (Contents::Json(group), Some(Purpose::Reply)) = (&contents, args.key) {
        contents = Contents::Json(group.nested("reply_keys").at(path)?);
    }
    let (scheme, key) = match contents {
        Contents::Json(it) if matches!(it.format(), None | Some("group")) => {
            args.taproot.refuse("a beacon")?;
            of_chain(&it, args.format).at(path)?
        }
        contents => {
            let file = args.public.understand(contents)?;
            args.taproot.warn_if_untweaked(file.scheme);
            let key = with_frost!(file.scheme, S => {
                write(args.taproot.output_key(&file.key::<S>()?)?.public_key(), args.format)
            }, {
                args.taproot.refuse(file.scheme.name())?;
                with_share_scheme!(file.scheme, S => write(&file.key::<S>()?, args.format), input::no_keys(file.scheme))
            });
            (file.scheme.name(), key.at(path)?)
        }
    };
    report.write(&args.output, key.trim_end(), &json!({"scheme": scheme, "public_key": key}))
}

fn of_chain(document: &Document, format: Format) -> Result<(&'static str, String)> {
    let chain = match document.format() {
        None => document.chain()?,
        Some(_) => Committee::from_document(document)?.chain().clone(),
    };
    let (name, fits_evm) = (chain.scheme().name(), chain.scheme() == ChainScheme::UnchainedG1);
    Ok((name, write_bytes(name, chain.public_key(), format, fits_evm)?))
}

fn write<S: Scheme>(key: &PublicKey<S>, format: Format) -> Result<String> {
    match format {
        Format::Pem => Ok(keys::to_pem(key)?),
        Format::Openssh => Ok(keys::to_openssh(key)?),
        _ => {
            let fits_evm = matches!(S::ID, SchemeId::BlsG1 | SchemeId::Beacon);
            write_bytes(S::ID.name(), keys::standard_bytes(key), format, fits_evm)
        }
    }
}

/// `fits_evm` is whether the Solidity library can check what the key signs.
fn write_bytes(scheme: &str, key: &[u8], format: Format, fits_evm: bool) -> Result<String> {
    match format {
        Format::Hex => Ok(hex::encode(key)),
        Format::Evm if fits_evm => {
            Ok(format!("0x{}", hex::encode(&G2::vartime_decode_or_identity(key)?.to_evm_bytes())))
        }
        Format::Evm => bail!(
            "the Solidity library checks bls-g1 and beacons of {}, not {scheme}",
            ChainScheme::UnchainedG1.name()
        ),
        _ => bail!("a beacon's key has no such form; use hex"),
    }
}
