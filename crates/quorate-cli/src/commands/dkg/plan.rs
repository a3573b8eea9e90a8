use std::path::{Path, PathBuf};

use anyhow::Result;
use quorate::{
    dkg::{Card, Ceremony, Plan},
    prelude::*,
    sharing::{Kind, SchemeId},
};
use quorate_files::{disk::AtPath, dkg::CeremonyFile};

use crate::{
    commands::deal,
    input::{self, KeyFile, no_keys},
    output::{Output, Report, note},
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// A new key, which nobody ever holds whole
    Generate {
        /// What the key is for
        #[arg(long, value_parser = deal::schemes())]
        scheme: SchemeId,
        /// How many shares are needed
        #[arg(short)]
        k: usize,
        #[command(flatten)]
        options: Options,
        /// The parties' cards, at most 64; the first gets share 1
        #[arg(required = true, value_name = "CARD")]
        cards: Vec<PathBuf>,
    },
    /// New shares of a key for the same holders, useless with the old ones
    Refresh {
        /// The key set's public.json
        #[arg(long, value_name = "FILE")]
        public: PathBuf,
        #[command(flatten)]
        options: Options,
        /// Every holder's card, in the order of their shares
        #[arg(required = true, value_name = "CARD")]
        cards: Vec<PathBuf>,
    },
    /// Hand a key to other holders, or change its threshold
    Reshare {
        /// The key set's public.json
        #[arg(long, value_name = "FILE")]
        public: PathBuf,
        /// A present holder's index and card; give at least the present k of them
        #[arg(long = "holder", required = true, value_name = "I=CARD", value_parser = holder)]
        holders: Vec<Holder>,
        /// How many of the new shares are needed
        #[arg(short)]
        k: usize,
        #[command(flatten)]
        options: Options,
        /// The new holders' cards, at most 64; the first gets share 1
        #[arg(required = true, value_name = "CARD")]
        cards: Vec<PathBuf>,
    },
    /// Give one holder its lost share again
    Repair {
        /// The key set's public.json
        #[arg(long, value_name = "FILE")]
        public: PathBuf,
        /// The lost share's index, and the card of whoever gets it
        #[arg(long, value_name = "I=CARD", value_parser = holder)]
        lost: Holder,
        /// A helping holder's index and card; give at least k of them
        #[arg(long = "holder", required = true, value_name = "I=CARD", value_parser = holder)]
        holders: Vec<Holder>,
        #[command(flatten)]
        options: Options,
    },
}

#[derive(clap::Args)]
pub struct Options {
    /// Finish with up to T parties silent or cheating [default: the most that is safe]
    #[arg(long, value_name = "T")]
    tolerate: Option<u16>,
    /// Where to write the ceremony file
    #[arg(long, value_name = "CEREMONY")]
    out: PathBuf,
}

type Holder = (Index, PathBuf);

fn holder(text: &str) -> Result<Holder, String> {
    const EXPECTED: &str = "expected a share's index and a card's file, such as 2=card.json";
    let (index, path) = text.split_once('=').ok_or(EXPECTED)?;
    crate::overwrite::add_input(Path::new(path));
    let index = Index::new(index.trim().parse().map_err(|_| EXPECTED)?);
    Ok((index.map_err(|error| error.to_string())?, path.into()))
}

/// Cards serve for one ceremony, so plans need no name, and anyone can make the same one again.
const NAME: &str = "";

pub fn run(command: &Command, report: Report) -> Result<()> {
    match command {
        Command::Generate { scheme, k, options, cards } => {
            let cards = read_cards(cards.iter())?;
            with_scheme!(*scheme, S => write(Plan::<S>::generate(NAME, *k, &cards)?, options, report), no_keys(*scheme))
        }
        Command::Refresh { public, options, cards } => {
            let (cards, file) = (read_cards(cards.iter())?, key_set(public)?);
            with_scheme!(file.scheme, S => write(Plan::<S>::refresh(NAME, &file.decode()?, &cards)?, options, report), no_keys(file.scheme))
        }
        Command::Reshare { public, holders, k, options, cards } => {
            let (holders, cards) = (read_holders(holders)?, read_cards(cards.iter())?);
            let file = key_set(public)?;
            with_scheme!(file.scheme, S => write(Plan::<S>::reshare(NAME, &file.decode()?, &holders, *k, &cards)?, options, report), no_keys(file.scheme))
        }
        Command::Repair { public, lost, holders, options } => {
            let all = read_holders(&[std::slice::from_ref(lost), holders].concat())?;
            let file = key_set(public)?;
            with_scheme!(file.scheme, S => write(Plan::<S>::repair(NAME, &file.decode()?, all[0], &all[1..])?, options, report), no_keys(file.scheme))
        }
    }
}

fn key_set(path: &Path) -> Result<KeyFile<'_>> {
    KeyFile::open(path, Kind::PublicKeySet)
}

fn read_cards<'a>(paths: impl ExactSizeIterator<Item = &'a PathBuf>) -> Result<Vec<Card>> {
    CeremonyFile::check_count(paths.len())?;
    let mut cards = Vec::new();
    for path in paths {
        let card = input::document(path)?.card().at(path)?;
        if cards.contains(&card) {
            Err("this card is given twice").at(path)?;
        }
        cards.push(card);
    }
    Ok(cards)
}

fn read_holders(holders: &[Holder]) -> Result<Vec<(Index, Card)>> {
    let cards = read_cards(holders.iter().map(|(_, path)| path))?;
    Ok(holders.iter().map(|(index, _)| *index).zip(cards).collect())
}

fn write<S: Scheme>(plan: Plan<S>, options: &Options, report: Report) -> Result<()> {
    let plan = match options.tolerate {
        Some(t) => plan.tolerating(t.into())?,
        None => plan,
    };
    let ceremony = Ceremony::new(plan);
    Output::to(&options.out).write(&CeremonyFile::new(&ceremony)?.to_json())?;
    super::describe(&ceremony, report)?;
    note(format_args!(
        "send {} to every party; each reads it with `quorate dkg show`, checks the fingerprints \
         and the id with all the others, and runs `quorate dkg step --id ID`",
        options.out.display()
    ));
    Ok(())
}
