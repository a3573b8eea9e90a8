//! What the constant-time check and the wiping test both run.

use quorate::{prelude::*, rand_core::CryptoRng};
use quorate_dkg::{Ceremony, CeremonyKey, Cheat, Error, Party, Plan, Purpose};

/// Generates a key among four parties, reshares it, refreshes it as version 1 did, and repairs a
/// share. In the last three, party 1 cheats and is caught, so that the others take their slow paths.
/// The threshold is 2: dealings are slow under valgrind, and at 1 the cheater would deal alone.
/// `inspect` gets each finished ceremony, its keys, and the shares that came of it, and says
/// whether to go on.
pub fn ceremonies<S: Scheme>(
    rng: &mut impl CryptoRng,
    mut inspect: impl FnMut(&Ceremony<S>, &[CeremonyKey], &[KeyShare<S>]) -> bool,
) -> Result<(), Error> {
    let (mut current, mut held) = (None::<PublicKeySet<S>>, Vec::new());
    let indices: Vec<_> = (1..=4).map(Index::new).collect::<Result<_, _>>()?;
    let bad_envelope = Cheat::BadEnvelopes(vec![indices[1]]);
    for cheat in [None, Some(bad_envelope), Some(Cheat::BadAcknowledgement), Some(Cheat::BadHelp)] {
        let keys = [(); 4].map(|()| CeremonyKey::generate(rng).also_for::<S>());
        let cards = keys.each_ref().map(CeremonyKey::card);
        let seats: Vec<_> = indices.iter().copied().zip(cards).collect();
        let plan = match (&current, &cheat) {
            (None, _) => Plan::generate("evidence", 2, &cards)?,
            (Some(old), Some(Cheat::BadAcknowledgement)) => {
                Plan::refresh("evidence", old, &cards.map(|card| card.to_bare()))?
            }
            (Some(old), Some(Cheat::BadEnvelopes(_))) => {
                Plan::reshare("evidence", old, &seats, 2, &cards)?
            }
            (Some(old), _) => {
                held.pop();
                Plan::repair("evidence", old, seats[3], &seats[..3])?
            }
        };
        let mut ceremony = Ceremony::new(plan.tolerating(1)?);
        let join = |(place, key)| Party::new(ceremony.clone(), key, held.get(place));
        let mut parties: Vec<_> = keys.iter().enumerate().map(join).collect::<Result<_, _>>()?;

        let next = |(place, party): (usize, &mut Party<S>)| match &cheat {
            Some(cheat) if place == 0 => party.next_message_with(cheat),
            _ => party.next_message(),
        };
        while let Some(message) = parties.iter_mut().enumerate().find_map(next) {
            ceremony.receive(&message)?;
            parties.iter_mut().for_each(|party| party.follow(&ceremony));
        }
        let first = if let Purpose::Repair(lost) = plan.purpose() { lost.position() } else { 0 };
        held = parties[first..].iter_mut().map(Party::key_share).collect::<Result<_, _>>()?;
        let is_caught = parties[1..].iter().any(|party| party.cheaters().next().is_some());
        assert_eq!(is_caught, cheat.is_some(), "{cheat:?}");
        current = Some(parties[0].ceremony().key_set()?.clone());
        if !inspect(parties[0].ceremony(), &keys, &held) {
            break;
        }
    }
    Ok(())
}
