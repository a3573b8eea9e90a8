use std::path::PathBuf;

use anyhow::{Result, bail};
use quorate::{
    dkg::{Card, Ceremony, CeremonyKey, Error, Party, Plan, Progress, Purpose},
    group::hex,
    prelude::*,
};
use quorate_files::{
    disk::AtPath,
    dkg::{self, Briefing, CeremonyFile, Consent, Objection, Turn},
};

use super::directory::Directory;
use crate::{
    arguments,
    facts::{self, Facts, ceremony::decode},
    input,
    output::{Output, Report, note},
    ticker::Ticker,
};

#[derive(clap::Args)]
pub struct Args {
    /// The directory that `dkg init` made; the results go there
    #[arg(long)]
    dir: PathBuf,
    /// The latest ceremony file
    #[arg(long = "in", value_name = "CEREMONY")]
    ceremony: PathBuf,
    /// The plan's id, as you have compared it with the others; the first step needs it
    #[arg(long, value_parser = arguments::hex_array::<32>)]
    id: Option<[u8; 32]>,
    /// A holder's present share, in a refresh, a reshare or a repair
    #[arg(long, value_name = "SHARE")]
    key: Option<PathBuf>,
    /// Take part as a holder who no longer has its share
    #[arg(long, conflicts_with = "key")]
    share_lost: bool,
    /// Hand this holder's share on, though it gets no new one; the first step needs it
    #[arg(long)]
    leaving: bool,
    /// Take part, though fewer than k parties could learn the key from this ceremony
    #[arg(long)]
    accept_less_secrecy: bool,
    /// Where to write this party's message, if it has one
    #[arg(long, value_name = "MESSAGE")]
    out: PathBuf,
}

pub fn run(args: &Args, report: Report) -> Result<()> {
    let file = super::read(&args.ceremony)?;
    let mut directory = Directory::open(&args.dir)?;
    let mut cheaters = Vec::new();
    let mut facts = with_scheme!(file.scheme(), S => step::<S>(args, &file, &mut directory, &mut cheaters), input::no_keys(file.scheme()))?;
    facts.extend(report.json.then(|| ("cheaters", cheaters.into())));
    report.facts(facts)
}

fn step<S: Scheme>(
    args: &Args,
    file: &CeremonyFile,
    directory: &mut Directory,
    cheaters: &mut Vec<String>,
) -> Result<Facts> {
    let (ceremony, seen) = (decode::<S>(file).at(&args.ceremony)?, directory.seen()?);
    let (plan, progress) = (ceremony.plan().clone(), ceremony.progress());
    super::require_id(plan.id(), args.id).at(&args.ceremony)?;
    if let Some(seen) = &seen {
        file.require_follows(&ceremony, seen).at(&args.ceremony)?;
    }
    let Some(key) = &directory.key else {
        directory.require_result(ceremony.key_set()?).at(&args.ceremony)?;
        return finish(&plan, ceremony.key_set()?, directory, &progress);
    };
    if seen.is_none() {
        brief(&Briefing::of(&plan), &key.card(), args)?;
    }

    let mut party = join(args, ceremony, key)?;
    let ticker = Ticker::start("dealing or decrypting, which a cheater can make take seconds");
    let turn = Turn::of(&mut party);
    drop(ticker);
    for cheater in party.cheaters() {
        cheaters.push(cheater.to_string());
        note(format_args!("cheater: {cheater} sent this party values that are not good"));
    }
    let turn = turn?;
    // Before anything leaves, so that no crash lets this party follow another log.
    directory.save(file)?;
    match turn {
        Turn::Send(message) => send(args, &message, &progress),
        Turn::Wait(progress) => {
            note(format_args!(
                "nothing to send: the ceremony is {progress}; step again with a newer ceremony file"
            ));
            Ok([vec![("next", "wait".into())], facts::ceremony::progress(&progress)].concat())
        }
        Turn::Finish(keys, share) => {
            directory.store(&keys, share.as_ref())?;
            finish(&plan, &keys, directory, &progress)
        }
    }
}

fn join<S: Scheme>(args: &Args, ceremony: Ceremony<S>, key: &CeremonyKey) -> Result<Party<S>> {
    let held = dkg::held_index(ceremony.plan(), &key.card());
    let share = args.key.as_deref().map(input::object::<KeyShare<S>>).transpose()?;
    let party = match (Party::new(ceremony, key, share.as_ref()), &args.key) {
        (party @ Err(Error::NotAParty), _) | (party, None) => party.at(&args.dir)?,
        (party, Some(path)) => party.at(path)?,
    };
    match (held, share) {
        (Some(index), None) if !args.share_lost => bail!(
            "the plan has this party hold share {index}: give it with --key, or say --share-lost"
        ),
        (None, Some(_)) => bail!("the plan has this party bring no share: leave out --key"),
        _ => Ok(party),
    }
}

/// Before the first step: says what the plan means, and stops unless the party has agreed to it.
fn brief(briefing: &Briefing<'_>, card: &Card, args: &Args) -> Result<()> {
    briefing.lines(Some(card)).into_iter().for_each(note);
    let consent =
        Consent { is_leaving: args.leaving, accepts_less_secrecy: args.accept_less_secrecy };
    match briefing.require(card, consent) {
        Err(objection @ Objection::Leaving(_)) => bail!("{objection} with --leaving"),
        Err(objection @ Objection::LessSecrecy { .. }) => {
            bail!("{objection} with --accept-less-secrecy")
        }
        Err(objection) => Err(objection).at(&args.ceremony)?,
        Ok(()) if args.id.is_some() => Ok(()),
        Ok(()) => bail!(
            "the first step needs --id: check these fingerprints with their owners, and compare the \
             id that `quorate dkg show` prints with every other party"
        ),
    }
}

fn send(args: &Args, message: &[u8], progress: &Progress) -> Result<Facts> {
    Output::to(&args.out).write(&dkg::message_to_json(message))?;
    note(format_args!(
        "send {} to whoever coordinates, and step again with the ceremony file that comes back",
        args.out.display()
    ));
    let facts = vec![("next", "send".into()), ("message", args.out.to_string_lossy().into())];
    Ok([facts, facts::ceremony::progress(progress)].concat())
}

/// For when the results are on disk.
fn finish<S: Scheme>(
    plan: &Plan<S>,
    keys: &PublicKeySet<S>,
    directory: &mut Directory,
    progress: &Progress,
) -> Result<Facts> {
    directory.erase_key()?;
    note("this party has finished, and its ceremony key is erased");
    if let (Purpose::Reshare, Some(old)) = (plan.purpose(), plan.current()) {
        note(format_args!(
            "if you hold a share of the old key set {}, and the others have finished with key set {} \
             too, erase it now, with every copy and backup, and the directories of ceremonies that \
             you gave up: any {} of those shares still give the key",
            old.id(),
            keys.id(),
            old.threshold().k()
        ));
    }
    let mut shares = plan.parties().iter().map(|(index, _)| directory.share_path(*index));
    let mut facts = vec![
        ("next", "done".into()),
        ("key_set", keys.id().to_string().into()),
        ("public_key", hex::encode(keys.public_key().as_bytes()).into()),
        ("public", directory.public_path().to_string_lossy().into()),
    ];
    let share = shares.find(|path| path.exists());
    facts.extend(share.map(|path| ("share", path.to_string_lossy().into())));
    Ok([facts, facts::ceremony::progress(progress)].concat())
}
