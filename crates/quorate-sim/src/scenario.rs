use core::{fmt::Debug, time::Duration};

use chacha20::ChaCha8Rng;
use quorate_agree::{Bytes, Error, Index, Keys, Protocol, Size, Summary};
use quorate_coin::DhCoin;
use quorate_group::Transcript;
use quorate_sharing::{Dealing, Scheme};
use quorate_sign::bls::BlsG1;
use rand::SeedableRng;

use crate::{Certificates, Settings, Violation, cheat::Cheat};

/// A protocol, the inputs that it gets, and the properties that must hold of its outputs.
///
/// The simulator itself checks that the run ends, that honest parties' messages decode, and that
/// no honest party blames another.
pub trait Scenario {
    /// What every party runs, the faulty ones too. The adversary works on their messages.
    type Protocol: Protocol<Output: Debug>;

    /// Makes a party, and schedules its inputs. After a crash it is called again for that seat.
    fn party(&mut self, seat: Replica, run: &mut RunOf<Self>) -> Result<Self::Protocol, Error>;

    /// Checks an output, and may react with inputs. Faulty parties' outputs come here too.
    fn output(
        &mut self,
        seat: Replica,
        output: <Self::Protocol as Protocol>::Output,
        run: &mut RunOf<Self>,
    ) -> Result<(), Violation>;

    /// Checks that all has happened that must. It is called whenever nothing but timers is left,
    /// and the run ends when it passes or the timers are used up.
    fn finish(&self, run: &RunOf<Self>) -> Result<(), Violation>;

    /// Called when all honest parties' messages have arrived. This is where rounds end, for
    /// synchronous protocols.
    fn quiet(&mut self, _run: &mut RunOf<Self>) {}

    /// Sees each message as it is about to arrive, and may hold it back for a time.
    fn intercept(&mut self, _flight: &Flight, _run: &mut RunOf<Self>) -> Option<Duration> {
        None
    }

    /// Called when a wake-up is due, with a look at every running party.
    #[doc(hidden)]
    fn wake(
        &mut self,
        _id: usize,
        _parties: &[Inspected<'_, Self::Protocol>],
        _run: &mut RunOf<Self>,
    ) -> Result<(), Violation> {
        Ok(())
    }

    /// The height up to which a party's records are deleted.
    fn pruned(_party: &Self::Protocol) -> u64 {
        0
    }
}

/// A running party, and how many records it has on disk.
pub(crate) type Inspected<'a, P> = (Replica, &'a P, usize);

/// What a scenario has the engine do.
#[derive(Debug)]
pub(crate) enum Command {
    Wake {
        at: Duration,
        id: usize,
    },
    Forge(Replica, Cheat),
    /// Loses what is on its way between two parties, and connects them anew.
    ResetLink(Index, Index),
    Crash {
        seat: Replica,
        downtime: Duration,
    },
    /// Crashes it in its next write, of which any part reaches the disk.
    TearWrite(Index),
}

/// As the answer of [`Scenario::intercept`], it loses the message.
pub(crate) const FOR_EVER: Duration = Duration::MAX;

/// The run of a scenario.
pub type RunOf<S> = Run<<<S as Scenario>::Protocol as Protocol>::Input>;

/// One running copy of a party. Equivocating parties and twins have two.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Replica {
    /// Whose keys it has.
    pub party: Index,
    /// 0, or 1 for a faulty party's second copy. Give the two different inputs.
    pub copy: u8,
    /// Whether the properties must hold for it.
    pub is_honest: bool,
}

impl Replica {
    /// A number of its own, below `2n`.
    pub(crate) fn slot(self) -> usize {
        2 * self.party.position() + usize::from(self.copy)
    }
}

/// A message on its way.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Flight {
    /// Its sender.
    pub from: Replica,
    /// Its receiver.
    pub to: Replica,
    /// Its encoding.
    pub bytes: Bytes,
    /// What it was when it was sent.
    pub summary: Summary,
    /// When that was.
    pub sent: Duration,
    /// How often it has been held back.
    pub holds: u32,
    pub(crate) depth: u64,
    /// Whether a scenario made it, and not the sender's protocol.
    pub(crate) is_forged: bool,
    /// Which lives of the sender and the receiver it belongs to, and which of their link.
    pub(crate) link: (u32, u32, u32),
}

/// A scenario's view of a run, whose parties take inputs of type `I`.
#[derive(Debug)]
pub struct Run<I> {
    pub(crate) settings: Settings,
    pub(crate) keys: Vec<Keys>,
    pub(crate) faulty: Vec<Index>,
    pub(crate) seats: Vec<Replica>,
    pub(crate) instance: &'static str,
    pub(crate) now: Duration,
    pub(crate) rng: ChaCha8Rng,
    pub(crate) inputs: Vec<(Duration, Replica, I)>,
    pub(crate) commands: Vec<Command>,
}

/// A generator for one purpose, so that one's draws never shift another's.
pub(crate) fn seeded(seed: u64, purpose: &str) -> ChaCha8Rng {
    ChaCha8Rng::from_seed(
        Transcript::new("simulation").field(seed.to_be_bytes()).field(purpose).digest(),
    )
}

fn deal<S: Scheme>(settings: &Settings, purpose: &str, k: usize) -> Result<Dealing<S>, Error> {
    Ok(S::deal(k, settings.size.n(), &mut seeded(settings.seed, purpose))?)
}

/// Every party's keys, and the coin key as the adversary would know it if it could.
pub(crate) fn deal_keys(settings: &Settings) -> Result<(Vec<Keys>, Dealing<DhCoin>), Error> {
    let (size, rng) = (settings.size, &mut seeded(settings.seed, "identities"));
    let identities: Vec<_> =
        size.parties().map(|_| quorate_agree::Identity::generate(rng)).collect();
    let members: Vec<_> = identities.iter().map(|identity| identity.public_key()).collect();
    let coin = deal::<DhCoin>(settings, "agreement coin", size.all_honest())?;
    let is_joint = settings.certificates == Some(Certificates::Threshold);
    let joint =
        is_joint.then(|| deal::<BlsG1>(settings, "certificates", size.all_honest())).transpose()?;
    let mut all: Vec<Keys> = Vec::new();
    for (position, identity) in identities.into_iter().enumerate() {
        let mut keys = Keys::new(identity, members.clone(), size.t())?
            .with_coin(&coin.0, coin.1[position].clone())?;
        if let Some((public, shares)) = &joint {
            keys = keys.with_threshold_certificates(public, shares[position].clone())?;
        }
        if let Some(first) =
            all.first().filter(|_| !settings.charges_cpu && !settings.is_like_a_node)
        {
            keys.share_checks_with(first);
        }
        all.push(keys);
    }
    Ok((all, coin))
}

impl Run<()> {
    pub(crate) fn with_inputs<I>(self) -> Run<I> {
        let Self { settings, keys, faulty, seats, instance, now, rng, commands, .. } = self;
        Run { settings, keys, faulty, seats, instance, now, rng, inputs: Vec::new(), commands }
    }
}

impl<I> Run<I> {
    /// The run's settings.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The committee's size.
    pub fn size(&self) -> Size {
        self.settings.size
    }

    /// A party's keys, with a share of the agreement coin.
    ///
    /// # Panics
    /// If it is not in the committee.
    pub fn keys(&self, party: Index) -> &Keys {
        &self.keys[party.position()]
    }

    /// A further key for the committee, which the seed and `purpose` determine.
    pub fn deal<S: Scheme>(&self, purpose: &str, k: usize) -> Result<Dealing<S>, Error> {
        deal(&self.settings, &format!("key/{purpose}"), k)
    }

    /// The name to give the protocol instance. A replaying adversary has seen one of another name.
    pub fn instance(&self) -> &'static str {
        self.instance
    }

    /// Whether the adversary leaves this party alone.
    pub fn is_honest(&self, party: Index) -> bool {
        !self.faulty.contains(&party)
    }

    /// The honest parties.
    pub fn honest(&self) -> impl Iterator<Item = Index> {
        self.size().parties().filter(|&party| self.is_honest(party))
    }

    /// All running copies. A silent party has none.
    pub fn replicas(&self) -> &[Replica] {
        &self.seats
    }

    /// The virtual time since the start.
    pub fn now(&self) -> Duration {
        self.now
    }

    /// The scenario's own randomness.
    pub fn rng(&mut self) -> &mut (impl quorate_group::rand_core::CryptoRng + use<I>) {
        &mut self.rng
    }

    /// Schedules an input. It is lost if its party crashes first.
    pub fn input(&mut self, seat: Replica, after: Duration, input: I) {
        self.inputs.push((self.now + after, seat, input));
    }
}
