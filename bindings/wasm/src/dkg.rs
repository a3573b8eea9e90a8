//! Ceremonies. What a party has seen comes and goes as the program's ceremony file.

use js_sys::Uint8Array;
use quorate::{
    dkg::{Card, Ceremony, CeremonyKey, Error, Party, Plan, Progress, Purpose, Seat},
    files::{
        Document,
        dkg::{self, Briefing, CeremonyFile, Consent, Objection, Turn},
        text,
    },
    group::hex,
    prelude::*,
    with_scheme,
};
use serde_json::{Value, json};
use wasm_bindgen::prelude::*;

use crate::{
    failure::{Culprit, Failure, Result, rejected_json},
    keys::{Handle, parse_scheme},
    objects::Outcome,
};

const ACTION: &str = "come of a ceremony";
/// As in the program, so that the same cards give the same plan.
const NAME: &str = "";

fn read_file(bytes: &[u8]) -> Result<CeremonyFile> {
    Ok(CeremonyFile::from_document(&Document::parse(bytes)?)?)
}

fn read_cards(files: &[Uint8Array]) -> Result<Vec<Card>> {
    CeremonyFile::check_count(files.len())?;
    let read = |(position, file): (usize, &Uint8Array)| {
        Document::parse(&file.to_vec()).and_then(|document| document.card()).map_err(|why| {
            Failure::new("malformed", format!("the card at position {position}: {why}"))
                .with_rejected(vec![Culprit(position, why.into())])
        })
    };
    files.iter().enumerate().map(read).collect()
}

fn read_holders(indices: &[u32], cards: &[Uint8Array]) -> Result<Vec<(Index, Card)>> {
    let holder = |(&index, card)| Ok((Index::new(index as usize)?, card));
    indices.iter().zip(read_cards(cards)?).map(holder).collect()
}

fn start<S: Scheme>(plan: Result<Plan<S>, Error>, tolerate: Option<usize>) -> Result<Vec<u8>> {
    let plan = match tolerate {
        Some(t) => plan?.tolerating(t.min(u16::MAX.into())),
        None => plan,
    };
    Ok(CeremonyFile::new(&Ceremony::new(plan?))?.to_json())
}

#[wasm_bindgen]
pub fn dkg_generate(
    scheme: &str,
    k: usize,
    cards: Vec<Uint8Array>,
    tolerate: Option<usize>,
) -> Result<Vec<u8>> {
    let (scheme, cards) = (parse_scheme(scheme)?, read_cards(&cards)?);
    with_scheme!(scheme, S => start(Plan::<S>::generate(NAME, k, &cards), tolerate), Failure::cannot(scheme, ACTION))
}

#[wasm_bindgen]
pub fn dkg_refresh(
    keys: &Handle,
    cards: Vec<Uint8Array>,
    tolerate: Option<usize>,
) -> Result<Vec<u8>> {
    let cards = read_cards(&cards)?;
    with_scheme!(keys.scheme, S => start(Plan::<S>::refresh(NAME, keys.get()?, &cards), tolerate), Failure::cannot(keys.scheme, ACTION))
}

#[wasm_bindgen]
pub fn dkg_reshare(
    keys: &Handle,
    indices: &[u32],
    holders: Vec<Uint8Array>,
    k: usize,
    cards: Vec<Uint8Array>,
    tolerate: Option<usize>,
) -> Result<Vec<u8>> {
    let (holders, cards) = (read_holders(indices, &holders)?, read_cards(&cards)?);
    with_scheme!(keys.scheme, S => start(Plan::<S>::reshare(NAME, keys.get()?, &holders, k, &cards), tolerate), Failure::cannot(keys.scheme, ACTION))
}

/// The party that lost its share comes last.
#[wasm_bindgen]
pub fn dkg_repair(
    keys: &Handle,
    indices: &[u32],
    parties: Vec<Uint8Array>,
    tolerate: Option<usize>,
) -> Result<Vec<u8>> {
    let mut helpers = read_holders(indices, &parties)?;
    let lost = helpers.pop().ok_or(Failure::new("invalid-argument", "no share is lost"))?;
    with_scheme!(keys.scheme, S => start(Plan::<S>::repair(NAME, keys.get()?, lost, &helpers), tolerate), Failure::cannot(keys.scheme, ACTION))
}

#[wasm_bindgen]
pub fn dkg_collect(ceremony: &[u8], messages: Vec<Uint8Array>) -> Result<Outcome> {
    let (file, mut rejected) = (read_file(ceremony)?, Vec::new());
    let mut feed = |receive: &mut dyn FnMut(&[u8]) -> Result<(), Error>| {
        for (position, message) in messages.iter().enumerate() {
            let message = Document::parse(&message.to_vec()).and_then(|d| d.ceremony_message());
            match message.map(|message| receive(&message)) {
                Ok(Ok(()) | Err(Error::Late(_) | Error::Repeated(_))) => {}
                Ok(Err(why)) => rejected.push(Culprit(position, why.into())),
                Err(why) => rejected.push(Culprit(position, why.into())),
            }
        }
    };
    let file = with_scheme!(file.scheme(), S => {
        let mut ceremony = file.decode::<S>()?;
        feed(&mut |message| ceremony.receive(message));
        CeremonyFile::new(&ceremony)?
    }, Failure::cannot(file.scheme(), ACTION)?);
    Ok(Outcome { value: file.to_json(), rejected: rejected_json(&rejected).to_string() })
}

/// JSON.
#[wasm_bindgen]
pub fn dkg_inspect(ceremony: &[u8]) -> Result<String> {
    let file = read_file(ceremony)?;
    with_scheme!(file.scheme(), S => Ok(Summary::of(&file.decode::<S>()?).to_json()), Failure::cannot(file.scheme(), ACTION))
}

/// Free of the scheme's type, so that the module has the code for its JSON only once.
struct Summary<'a> {
    id: [u8; 32],
    purpose: (Purpose, &'static str),
    scheme: &'static str,
    /// `k`, `n`, the tolerance, the secrecy and the version.
    numbers: [usize; 5],
    briefing: Briefing<'a>,
    parties: &'a [(Index, Card)],
    dealers: &'a [(Index, Card)],
    public_key: Option<&'a [u8]>,
    progress: Progress,
}

impl<'a> Summary<'a> {
    fn of<S: Scheme>(ceremony: &'a Ceremony<S>) -> Self {
        let (plan, threshold) = (ceremony.plan(), ceremony.plan().threshold());
        let keys = plan.current().or(ceremony.key_set().ok());
        Self {
            id: plan.id(),
            purpose: (plan.purpose(), dkg::purpose_name(plan)),
            scheme: S::ID.name(),
            numbers: [
                threshold.k(),
                threshold.n(),
                plan.tolerance(),
                plan.secrecy(),
                plan.version().into(),
            ],
            briefing: Briefing::of(plan),
            parties: plan.parties(),
            dealers: plan.dealers(),
            public_key: keys.map(|keys| keys.public_key().as_bytes()),
            progress: ceremony.progress(),
        }
    }

    fn to_json(&self) -> String {
        let cards = |cards: &[(Index, Card)]| -> Value {
            let entry = |(index, card): &(Index, Card)| {
                json!({
                    "index": index.get(), "card": hex::encode(&card.to_bytes()),
                    "name": card.name(), "fingerprint": card.fingerprint(),
                })
            };
            cards.iter().map(entry).collect()
        };
        let [k, n, tolerance, secrecy, version] = self.numbers;
        let lost = if let Purpose::Repair(lost) = self.purpose.0 { Some(lost.get()) } else { None };
        json!({
            "id": hex::encode(&self.id), "purpose": self.purpose.1, "scheme": self.scheme,
            "k": k, "n": n, "tolerance": tolerance, "secrecy": secrecy, "version": version,
            "description": self.briefing.lines(None).join("\n"),
            "parties": cards(self.parties), "dealers": cards(self.dealers), "lost": lost,
            "publicKey": self.public_key.map(hex::encode),
            "stage": self.progress.stage.name(), "waitsFor": seats(&self.progress.waits_for),
        })
        .to_string()
    }
}

fn seats(seats: &[Seat]) -> Value {
    let seat = |seat: &Seat| match seat {
        Seat::Dealer(index) => json!({"role": "dealer", "index": index.get()}),
        Seat::Party(index) => json!({"role": "party", "index": index.get()}),
    };
    seats.iter().map(seat).collect()
}

/// A ceremony key, and the ceremony as its owner last saw it.
#[wasm_bindgen]
pub struct Participant {
    key: CeremonyKey,
    seen: Option<CeremonyFile>,
    consent: Consent,
}

/// With neither a message nor keys, the party waits.
#[wasm_bindgen]
#[derive(Default)]
pub struct Stepped {
    message: Option<Vec<u8>>,
    keys: Vec<Handle>,
    waits_for: Vec<Seat>,
    cheaters: Vec<Seat>,
}

#[wasm_bindgen]
impl Stepped {
    pub fn message(&self) -> Option<Vec<u8>> {
        self.message.as_deref().map(dkg::message_to_json)
    }

    /// The key set, then the party's share if it gets one.
    pub fn take_keys(&mut self) -> Vec<Handle> {
        std::mem::take(&mut self.keys)
    }

    /// JSON.
    pub fn seats(&self) -> String {
        json!({"waitsFor": seats(&self.waits_for), "cheaters": seats(&self.cheaters)}).to_string()
    }
}

#[wasm_bindgen]
impl Participant {
    pub fn generate(name: &str) -> Result<Participant> {
        let key = CeremonyKey::generate(&mut system_rng()).named(name.trim());
        Ok(Self::new(key.map_err(|why| Failure::new("invalid-argument", why))?, None))
    }

    pub fn resume(key: &[u8], seen: Option<Vec<u8>>) -> Result<Participant> {
        let key = Document::parse(key)?.ceremony_key()?;
        Ok(Self::new(key, seen.as_deref().map(read_file).transpose()?))
    }

    /// For the next step.
    pub fn consent(&mut self, is_leaving: bool, accepts_less_secrecy: bool) {
        self.consent = Consent { is_leaving, accepts_less_secrecy };
    }

    pub fn card(&self) -> Vec<u8> {
        dkg::card_to_json(&self.key.card())
    }

    pub fn export_key(&self) -> Vec<u8> {
        dkg::key_to_json(&self.key).to_vec()
    }

    pub fn seen(&self) -> Option<Vec<u8>> {
        self.seen.as_ref().map(CeremonyFile::to_json)
    }

    pub fn step(&mut self, ceremony: &[u8], id: Option<String>, is_lost: bool) -> Result<Stepped> {
        self.advance(ceremony, id, None, is_lost)
    }

    pub fn step_holding(
        &mut self,
        ceremony: &[u8],
        id: Option<String>,
        share: &Handle,
    ) -> Result<Stepped> {
        self.advance(ceremony, id, Some(share), false)
    }
}

impl Participant {
    fn new(key: CeremonyKey, seen: Option<CeremonyFile>) -> Self {
        Self { key, seen, consent: Consent::default() }
    }

    fn advance(
        &mut self,
        ceremony: &[u8],
        id: Option<String>,
        share: Option<&Handle>,
        is_lost: bool,
    ) -> Result<Stepped> {
        let file = read_file(ceremony)?;
        let stepped = with_scheme!(file.scheme(), S => {
            let ceremony = file.decode::<S>()?;
            self.check_id(ceremony.plan().id(), id)?;
            match &self.seen {
                Some(seen) => file.require_follows(&ceremony, seen)?,
                None => self.check_consent(&Briefing::of(ceremony.plan()))?,
            }
            let held = dkg::held_index(ceremony.plan(), &self.key.card());
            let party = Party::new(ceremony, &self.key, share.map(Handle::get).transpose()?)?;
            check_share(held, share.is_some(), is_lost)?;
            turn(party)
        }, Failure::cannot(file.scheme(), ACTION))?;
        self.seen = Some(file);
        Ok(stepped)
    }

    fn check_id(&self, id: [u8; 32], pinned: Option<String>) -> Result<()> {
        let refuse = |message| Err(Failure::new("invalid-argument", message));
        match (pinned.map(|text| text::parse_hex(text.as_bytes())), &self.seen) {
            (Some(Err(_)), _) => refuse("the id must be hex"),
            (Some(Ok(pinned)), _) if *pinned != id => {
                Err(Failure::new("wrong-ceremony", "the ceremony's plan does not have this id"))
            }
            (None, None) => refuse("the first step needs the id that all parties have compared"),
            _ => Ok(()),
        }
    }

    fn check_consent(&self, briefing: &Briefing<'_>) -> Result<()> {
        briefing.require(&self.key.card(), self.consent).map_err(|objection| {
            let remedy = match objection {
                Objection::Leaving(_) => " with `leaving: true`",
                Objection::LessSecrecy { .. } => " with `acceptLessSecrecy: true`",
                Objection::Imitation(..) => "",
            };
            Failure::new("invalid-plan", format!("{objection}{remedy}"))
        })
    }
}

fn check_share(held: Option<Index>, is_given: bool, is_lost: bool) -> Result<()> {
    let problem = match (held, is_given) {
        (Some(index), false) if !is_lost => {
            format!("the plan has this party hold share {index}: give it as `share`, or \"lost\"")
        }
        (None, true) => "the plan has this party bring no share".into(),
        _ => return Ok(()),
    };
    Err(Failure::new("invalid-argument", problem))
}

fn turn<S: Scheme>(mut party: Party<S>) -> Result<Stepped> {
    let mut stepped = Stepped::default();
    match Turn::of(&mut party)? {
        Turn::Send(message) => stepped.message = Some(message),
        Turn::Wait(progress) => stepped.waits_for = progress.waits_for,
        Turn::Finish(keys, share) => {
            stepped.keys.push(Handle::new(keys));
            stepped.keys.extend(share.map(Handle::new));
        }
    }
    Ok(Stepped { cheaters: party.cheaters().collect(), ..stepped })
}
