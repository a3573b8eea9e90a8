//! Zhao's BA-algorithm against [`SealedContributions`]. The adversary wants each draw to be a 1.
//!
//! Ours has no path for contributions in the clear, so the printed algorithm is written out here:
//! what the parties send and how it is combined. Its agreement on the set is taken as given.

use bytes::Bytes;
use quorate_coin::Coin;
use quorate_encrypt::{Ciphertext, Encryption, Tdh2};
use quorate_sharing::{Dealing, Scheme};
use rand::RngExt;

use super::{
    HONEST, committee,
    leaders::{
        ALL, LOG, change_view, commit_at, entries, give, give_each_its_own, one_by_one, prepare_at,
        request,
    },
    net::{Net, Sent},
    rng,
};
use crate::{
    Offence,
    order::{
        Block, Orderer, Pbft, SealedContributions,
        layer::LayerMessage,
        leading::join_block,
        pbft::{
            PbftMessage,
            slot::{Ballot, SlotMessage},
        },
        random::{
            contributions::{Annex, Contribution, ContributionsMessage, label, statement},
            distribute,
        },
    },
    parts::{Digest, Staged, Tag},
    wire,
};

type Value = [u8; 32];

/// As many as fit before a checkpoint is needed.
const DRAWS: u64 = 32;

/// The sets that party 1 can make, as the primary, with its own contribution.
const SETS: [[usize; 3]; 3] = [[1, 2, 3], [1, 2, 4], [1, 3, 4]];

fn xor(values: [Value; 3]) -> Coin {
    Coin::from_bytes(core::array::from_fn(|at| values.iter().fold(0, |sum, value| sum ^ value[at])))
}

fn hash(values: [Value; 3]) -> Coin {
    Coin::from_bytes(Digest::of("printed", &values).0)
}

/// The last contributor's attack: it tries values until the outcome is a 1.
fn grind(outcome: impl Fn(Value) -> Coin) -> Value {
    let rng = &mut rng(3);
    core::iter::repeat_with(|| rng.random()).find(|&own| outcome(own).bit()).unwrap()
}

/// The primary's attack: it takes a set whose outcome is a 1, if there is one.
fn pick(outcome: impl Fn([usize; 3]) -> Coin) -> [usize; 3] {
    SETS.into_iter().find(|&set| outcome(set).bit()).unwrap_or(SETS[0])
}

/// How many of 1,000 draws are a 1, when `play` is given the honest values of all four parties.
fn printed_wins(play: impl Fn([Value; 4]) -> Coin) -> usize {
    (0..1000).filter(|&seed| play(rng(seed).random()).bit()).count()
}

fn is_fair(wins: u64) -> bool {
    wins.abs_diff(DRAWS / 2) <= DRAWS / 6
}

struct Game {
    net: Net<SealedContributions>,
    key: Dealing<Tdh2>,
    tag: Tag,
}

impl Game {
    fn new() -> Self {
        let (key, rng) = (Tdh2::deal(2, 4, &mut rng(2)).unwrap(), &mut rng(4));
        let net = Net::new(&committee(4), |keys| {
            let (pbft, share) = (Pbft::new(keys, one_by_one(LOG)), &key.1[keys.me().position()]);
            SealedContributions::new(pbft.unwrap(), &key.0, share.clone(), rng).unwrap()
        });
        Self { tag: net.node(1).state.layer.inner.ledger.tag, net, key }
    }

    /// Gives the primary a request. All contribute to its slot, but the primary hears none of it.
    fn ask(&mut self, slot: u64) {
        give(&mut self.net, &[1], &request(slot));
        self.run();
    }

    fn run(&mut self) {
        self.net.deliver(|sent| !(sent.is("contribution") && sent.to == 1));
    }

    fn contribution(&self, slot: u64, owner: usize) -> Contribution {
        let of_slot = |sent: &Sent<_>| match &sent.message {
            ContributionsMessage::Contribution(Staged::At(at, own)) if *at == slot => {
                Some(own.clone())
            }
            _ => None,
        };
        self.net.history.iter().filter(|sent| sent.from == owner).find_map(of_slot).unwrap()
    }

    /// What these parties' key shares make of a contribution. If it stays shut, its last bytes.
    fn read(&self, slot: u64, owner: usize, corrupt: &[usize]) -> Value {
        let (Contribution(bytes, _), (public, keys)) = (self.contribution(slot, owner), &self.key);
        let sealed = Ciphertext::<Tdh2>::from_bytes(&bytes).unwrap();
        let checked =
            Tdh2::verify_batch(public.public_key(), &[sealed.envelope()]).remove(0).unwrap();
        let shares: Vec<_> =
            corrupt.iter().map(|number| checked.share(&keys[number - 1]).unwrap()).collect();
        match checked.combine_unverified(public, &shares) {
            Ok(key) => checked.decryptor(&key).unwrap().decrypt_all(&bytes).unwrap()[..]
                .try_into()
                .unwrap(),
            Err(_) => *bytes.last_chunk().unwrap(),
        }
    }

    /// What the slot's request draws from these contributions.
    fn outcome(&self, slot: u64, values: &[Value]) -> Coin {
        let opened: Vec<_> =
            values.iter().map(|value| Some(Bytes::copy_from_slice(value))).collect();
        let mut block = Block::new(slot, slot, [request(slot)]);
        distribute(self.tag.bind("contributions", opened).0, &mut block);
        block.entries[0].randomness.unwrap()
    }

    fn signed_by(&self, owner: usize, slot: u64, ciphertext: Bytes) -> Contribution {
        let vote = self.net.node(owner).state.keys().vote(&statement(&self.tag, slot, &ciphertext));
        Contribution(ciphertext, vote)
    }

    fn sealed_by(&self, owner: usize, slot: u64, value: Value) -> Contribution {
        let label = label(&self.tag, slot, owner as u16).0;
        let sealed = Tdh2::encrypt(self.key.0.public_key(), label, value, &mut rng(slot)).unwrap();
        self.signed_by(owner, slot, Bytes::copy_from_slice(sealed.as_bytes()))
    }

    /// Lets the primary have just this set, and gives what the honest parties draw.
    fn draw(&mut self, slot: u64, set: [(usize, Contribution); 3]) -> Coin {
        set.into_iter()
            .for_each(|(owner, own)| self.net.inject(owner, &[1], Staged::At(slot, own)));
        self.run();
        assert_eq!(self.net.agree(&HONEST), Ok(()));
        entries(&self.net, 2).nth(slot as usize - 1).unwrap().randomness.unwrap()
    }

    /// Parties 1 and 2 contribute, and party 4 ahead of party 3.
    fn draw_with_last(&mut self, slot: u64, last: Contribution) -> Coin {
        let [first, second] = [1, 2].map(|owner| (owner, self.contribution(slot, owner)));
        self.draw(slot, [first, second, (4, last)])
    }
}

/// How many draws are a 1, and how many come out as the adversary expected.
fn sealed_wins(play: impl Fn(&mut Game, u64) -> (Coin, Coin)) -> (u64, u64) {
    let (mut game, mut counts) = (Game::new(), (0, 0));
    for slot in 1..=DRAWS {
        game.ask(slot);
        let (expected, value) = play(&mut game, slot);
        counts = (counts.0 + u64::from(value.bit()), counts.1 + u64::from(value == expected));
    }
    counts
}

/// A primary that may change its entry after the pre-prepare is always the last.
#[test]
fn the_last_contributor_chooses_the_whole_of_an_xor() {
    let (target, [first, second]): (Value, [Value; 2]) = ([0x77; 32], rng(1).random());
    let last = xor([target, first, second]).to_bytes();
    assert_eq!(xor([first, second, last]).to_bytes(), target);

    let mut game = Game::new();
    game.ask(1);
    let last = xor([target, game.read(1, 1, &[4]), game.read(1, 2, &[4])]).to_bytes();
    assert_ne!(game.draw_with_last(1, game.sealed_by(4, 1, last)).to_bytes(), target);
}

#[test]
fn the_last_contributor_grinds_an_xor_or_a_hash_but_not_what_it_cannot_read() {
    for combine in [xor, hash] {
        let play = |[a, b, ..]: [Value; 4]| combine([a, b, grind(|own| combine([a, b, own]))]);
        assert_eq!(printed_wins(play), 1000);
    }

    let attack = |corrupt: &[usize]| {
        sealed_wins(|game, slot| {
            let [a, b] = [1, 2].map(|owner| game.read(slot, owner, corrupt));
            let own = grind(|own| game.outcome(slot, &[a, b, own]));
            let expected = game.outcome(slot, &[a, b, own]);
            (expected, game.draw_with_last(slot, game.sealed_by(4, slot, own)))
        })
    };
    let (wins, foreseen) = attack(&[4]);
    assert!(is_fair(wins) && foreseen == 0, "{wins} wins, {foreseen} foreseen");
    assert_eq!(attack(&[3, 4]), (DRAWS, DRAWS), "the attack works with one key share too many");
}

/// No party chooses its value here, so a verifiable random function for each would not help.
#[test]
fn the_primary_picks_the_best_of_three_sets_but_not_of_sealed_ones() {
    let wins = printed_wins(|values| {
        let outcome = |set: [usize; 3]| xor(set.map(|owner| values[owner - 1]));
        outcome(pick(outcome))
    });
    assert!(wins > 830, "{wins} wins, and not seven in eight");

    let attack = |corrupt: &[usize]| {
        sealed_wins(|game, slot| {
            let values = ALL.map(|owner| game.read(slot, owner, corrupt));
            let outcome = |set: [usize; 3]| game.outcome(slot, &set.map(|owner| values[owner - 1]));
            let (set, expected) = (pick(outcome), outcome(pick(outcome)));
            (expected, game.draw(slot, set.map(|owner| (owner, game.contribution(slot, owner)))))
        })
    };
    let (wins, foreseen) = attack(&[1]);
    assert!(is_fair(wins) && foreseen == 0, "{wins} wins, {foreseen} foreseen");
    assert_eq!(attack(&[1, 4]).1, DRAWS, "the attack works with one key share too many");
}

/// With commitments only its owner can open a contribution, and a refusal forces a new draw.
#[test]
fn the_last_to_open_a_commitment_draws_again_but_sealed_ones_open_without_it() {
    let wins = printed_wins(|[a, b, c, own]| {
        let commitment = Digest::of_bytes(&own);
        let opening = xor([a, b, own]).bit().then_some(own);
        let opened = opening.filter(|value| Digest::of_bytes(value) == commitment);
        xor([a, b, opened.unwrap_or(c)])
    });
    assert!(wins > 700, "{wins} wins, and not three in four");

    let mut game = Game::new();
    game.ask(1);
    game.net.silence(4);
    let values = [1, 2, 4].map(|owner| game.read(1, owner, &[1, 2]));
    assert_eq!(game.draw_with_last(1, game.contribution(1, 4)), game.outcome(1, &values));
}

/// In an XOR, a copy of an honest party's contribution would cancel it.
#[test]
fn a_copied_or_garbled_contribution_counts_for_nothing_and_stops_nothing() {
    let mut game = Game::new();
    for slot in [1, 2] {
        game.ask(slot);
        let ciphertext = if slot == 1 { game.contribution(slot, 2).0 } else { "garbled".into() };
        let values = [1, 2].map(|owner| game.read(slot, owner, &[1, 2]));
        let value = game.draw_with_last(slot, game.signed_by(4, slot, ciphertext));
        assert_eq!(value, game.outcome(slot, &values));
    }
}

/// Party 1 is faulty. It would know every contribution in each set but the first, which is sound.
#[test]
fn backups_refuse_a_set_that_the_primary_made_up() {
    for (owners, is_forged) in
        [(&[1, 2, 3][..], false), (&[1, 2, 3], true), (&[1], true), (&[1, 1, 1], true)]
    {
        let mut game = Game::new();
        let entry = |&owner: &usize| {
            (owner as u16, game.sealed_by(if is_forged { 1 } else { owner }, 1, [0; 32]))
        };
        let annex: Annex = owners.iter().map(entry).collect();
        let block = join_block(&wire::encode(&annex), &[request(1)]);
        let (pbft, digest) = (&game.net.node(1).state.layer.inner, Digest::of_bytes(&block));
        let vote = pbft.keys().vote(&pbft.statement("prepare", 1, Ballot { view: 0, digest }));
        let message = PbftMessage::Slot(Staged::At(1, SlotMessage::PrePrepare(0, block, vote)));
        game.net.inject(1, &[2], ContributionsMessage::Inner(LayerMessage::Inner(message)));
        assert_eq!(game.net.blames(2, 1, Offence::InvalidValue), is_forged);
        assert_eq!(game.net.history.iter().any(|sent| sent.is("prepare")), !is_forged);
    }
}

/// Party 4 executes in view 0. The next primary holds another set, and must not use it.
#[test]
fn a_prepared_set_outlives_its_view_and_stays_shut_until_it_is_final() {
    let Game { mut net, .. } = Game::new();
    give_each_its_own(&mut net, LOG, &ALL);
    net.hand("contribution", &[1, 2, 3], 1);
    net.hand("contribution", &[2, 3, 4], 2);
    prepare_at(&mut net, &ALL);
    assert!(!net.history.iter().any(|sent| sent.is("shares")));
    commit_at(&mut net, &[4]);
    change_view(&mut net, [1, 2, 3]);
    net.deliver(|sent| sent.to != 4 || sent.is("shares"));
    assert_eq!(net.agree(&ALL), Ok(()));
    assert!(ALL.iter().all(|&number| entries(&net, number).next().is_some()));
}
