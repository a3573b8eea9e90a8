use std::{
    io::{Cursor, Read},
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::{Context, Result, anyhow, bail, ensure};
use quorate::{
    coin::beacon::{Beacon, Chain},
    encrypt::timelock::{self, Format, TimelockError},
    prelude::system_rng,
};
use quorate_files::{
    Document, carrier,
    disk::{self, Access, AtPath},
};
use quorate_node::BeaconClient;

use crate::{
    arguments::{self, format_time, now},
    input::{self, Input},
    output::{Output, note},
    overwrite::Leave,
    reencoded,
    stream::Stream,
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Encrypt a file so that it opens with a future round
    Seal {
        /// The chain's info as drand's JSON, or a group file
        #[arg(long, value_name = "FILE")]
        info: PathBuf,
        #[command(flatten)]
        when: When,
        /// Write printable text
        #[arg(long)]
        armor: bool,
        #[command(flatten)]
        message: Input,
        /// Seal even if nothing comes through the pipe
        #[arg(long)]
        allow_empty: bool,
        #[command(flatten)]
        output: Output,
    },
    /// Decrypt a file whose round has come
    Open {
        /// The chain's info as drand's JSON, or a group file
        #[arg(long, value_name = "FILE")]
        info: PathBuf,
        #[command(flatten)]
        round: RoundSource,
        #[command(flatten)]
        ciphertext: Input,
        #[command(flatten)]
        output: Output,
    },
}

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
pub struct When {
    /// Open with this round
    #[arg(long)]
    round: Option<u64>,
    /// Open with the first round not before this time: RFC 3339, or seconds since 1970
    #[arg(long, value_name = "TIME", value_parser = arguments::time)]
    at: Option<u64>,
    /// Open with the first round at least this long from now, such as 90s or 2days
    #[arg(long, value_name = "DURATION", value_parser = arguments::duration)]
    after: Option<Duration>,
}

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
pub struct RoundSource {
    /// The round, as drand's JSON
    #[arg(long, value_name = "BEACONFILE")]
    beacon: Option<PathBuf>,
    /// A server to fetch the round from
    #[arg(long)]
    url: Option<String>,
}

pub fn run(command: Command) -> Result<()> {
    match command {
        Command::Seal { info, when, armor, message, allow_empty, output } => {
            let chain = input::chain(&info)?;
            let round = when.round(&chain)?;
            let (format, mut output) = if armor {
                (Format::Armored, output.open_with(Access::Public, Leave::Message)?)
            } else {
                (Format::Binary, output.open_binary(Leave::Message)?)
            };
            let warning =
                match chain.schedule().time_of(round).ok_or(TimelockError::NoSuchRound(round))? {
                    _ if is_due(&chain, round) => "warning: anyone can open it already; ",
                    time if time > now() + arguments::CENTURY => {
                        "warning: that is over 100 years away; "
                    }
                    _ => "",
                };
            note(format_args!("{warning}{}", opening(&chain, round)));
            let message = message.open_filled(allow_empty)?;
            timelock::seal(&chain, round, format, message, &mut output, &mut system_rng())?;
            output.commit()
        }
        Command::Open { info, round: source, ciphertext, output } => {
            let (chain, mut file) = (input::chain(&info)?, ciphertext.open()?);
            let mut output = output.open_with(Access::Owner, Leave::Message)?;
            let start = file.peek(reencoded::SAMPLE)?;
            let outcome = timelock::open(&chain, unwrap_mail(file)?, &mut output, |round| {
                source.get(&chain, round, ciphertext.name())
            });
            match outcome.map_err(anyhow::Error::downcast::<TimelockError>) {
                Ok(()) => output.commit(),
                Err(Ok(error @ TimelockError::Beacon(_))) => {
                    Ok(Err(error).at(source.beacon.unwrap_or(info))?)
                }
                Err(Ok(error @ TimelockError::Io(_))) => Err(error.into()),
                Err(Ok(error @ (TimelockError::NotTimelocked | TimelockError::Damaged))) => {
                    Ok(Err(reencoded::cause(&start).unwrap_or(error.to_string()))
                        .at(ciphertext.name())?)
                }
                Err(Ok(error)) => Ok(Err(error).at(ciphertext.name())?),
                Err(Err(error)) => Err(error),
            }
        }
    }
}

/// An e-mail or a short text is decoded in memory. All else streams.
pub fn unwrap_mail(mut file: Stream) -> Result<Box<dyn Read>> {
    let start = file.peek(reencoded::SAMPLE)?;
    if !carrier::may_wrap_armor(&start) {
        return Ok(Box::new(file));
    }
    let name = file.name().to_owned();
    let mail = disk::read_to_limit(file, Document::MAX_BYTES).at(&name)?;
    Ok(Box::new(Cursor::new(carrier::unwrap(&mail).at(name)?)))
}

impl When {
    fn round(&self, chain: &Chain) -> Result<u64> {
        if let Some(time) = self.at.filter(|&time| time < chain.schedule().genesis_time()) {
            bail!(
                "--at is {}, before the chain began at {}, so anyone could open the file. Write a \
                 time as 2030-01-31T12:00:00Z: a bare number is seconds since 1970. If it is meant, give --round 1",
                format_time(time),
                format_time(chain.schedule().genesis_time())
            );
        }
        let from_now = |after: Duration| {
            let time = std::time::UNIX_EPOCH.elapsed().unwrap_or_default().saturating_add(after);
            time.as_secs().saturating_add((time.subsec_nanos() > 0).into())
        };
        let time = self.at.or(self.after.map(from_now)).unwrap_or_default();
        Ok(self.round.unwrap_or_else(|| chain.schedule().first_round_from(time)))
    }
}

impl RoundSource {
    fn get(&self, chain: &Chain, round: u64, ciphertext: &Path) -> Result<Beacon> {
        let early = if is_due(chain, round) { "" } else { "too early: " };
        let wait = format!("{}: {early}{}", ciphertext.display(), opening(chain, round));
        if let Some(path) = &self.beacon {
            let mut last = 0;
            for document in input::documents(path)? {
                match document.and_then(|it| it.beacon()).at(path)? {
                    beacon if beacon.round == round => return Ok(beacon),
                    beacon => last = beacon.round,
                }
            }
            bail!("{wait}; {} is round {last}", path.display());
        }
        ensure!(is_due(chain, round), wait);
        let url = self.url.as_deref().ok_or(anyhow!("give --beacon or --url"))?;
        Ok(BeaconClient::new(url)?.round(chain, Some(round)).context(wait)?.0)
    }
}

fn is_due(chain: &Chain, round: u64) -> bool {
    round <= chain.schedule().round_at(now())
}

fn opening(chain: &Chain, round: u64) -> String {
    let Some(time) = chain.schedule().time_of(round) else {
        return format!("it opens with round {round}, which is never due");
    };
    let wait = time.checked_sub(now()).filter(|&seconds| seconds > 0).map(Duration::from_secs);
    let wait =
        wait.map(|wait| format!(", in {}", humantime::format_duration(wait))).unwrap_or_default();
    format!("it opens with round {round}, at {}{wait}", format_time(time))
}
