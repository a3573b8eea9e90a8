//! Sealed requests, which open only once their place is final.

use bytes::Bytes;
use quorate_encrypt::{Ciphertext, Tdh2};
use quorate_group::{Scalar, Scalar25519, Transcript};
use quorate_sharing::{KeyShare, Object, PublicKeySet, Scheme, Share};

use super::{
    Broken, HONEST, Outcome, abc::client, committee, ensure, net::Net, party, rng, shares::forge,
    trap,
};
use crate::{
    Error, Index, Keys, Offence, Protocol, Step, StepOf,
    order::{
        Abc, Block, Causal, Config, Event, Input, Orderer, Request,
        layer::{LayerMessage, Shares},
    },
    parts::Staged,
};

const LOG: &str = "log";
const SECRET: &[u8] = b"secret";

/// Calls each input a final block at once. A script that gives all parties the same inputs makes
/// it a sound orderer.
struct OnReceipt {
    keys: Keys,
    config: Config,
    height: u64,
    position: u64,
}

impl OnReceipt {
    fn new(keys: &Keys) -> Self {
        Self { keys: keys.clone(), config: Config::new(LOG), height: 0, position: 0 }
    }
}

impl Protocol for OnReceipt {
    type Input = Input;
    type Output = Event;
    /// It sends none.
    type Message = Shares;

    fn input(&mut self, input: Input) -> Result<StepOf<Self>, Error> {
        let Input::Submit(requests) = input else { unreachable!() };
        let block = Block::new(self.height + 1, self.position + 1, requests);
        self.height += 1;
        self.position += block.entries.len() as u64;
        Ok(Step::build(|step| step.outputs.push(Event::Block(block))))
    }

    fn message(&mut self, _: Index, _: Shares) -> StepOf<Self> {
        unreachable!()
    }
}

impl Orderer for OnReceipt {
    fn keys(&self) -> &Keys {
        &self.keys
    }

    fn config(&self) -> &Config {
        &self.config
    }

    fn height(&self) -> u64 {
        self.height
    }

    fn position(&self) -> u64 {
        self.position
    }

    fn pruned(&self) -> u64 {
        0
    }
}

fn seal_key() -> (PublicKeySet<Tdh2>, Vec<KeyShare<Tdh2>>) {
    Tdh2::deal(2, 4, &mut rng(2)).unwrap()
}

fn causal<O: Orderer>(orderer: impl Fn(&Keys) -> O) -> Net<Causal<O>> {
    let (public, shares) = seal_key();
    Net::new(&committee(4), |keys| {
        Causal::new(orderer(keys), &public, shares[keys.me().position()].clone()).unwrap()
    })
}

fn victim() -> Request {
    client(1, LOG).sealed_request(1, 1000, SECRET, seal_key().0.public_key(), &mut rng(3)).unwrap()
}

fn submit<O: Orderer>(net: &mut Net<Causal<O>>, to: &[usize], request: &Request) {
    to.iter().for_each(|&number| net.input(number, request.clone().into()));
}

fn payloads<O: Orderer>(net: &Net<Causal<O>>, number: usize) -> Vec<Option<&[u8]>> {
    let entries = net.outputs(number).iter().flat_map(|event| match event {
        Event::Block(block) => &block.entries[..],
        _ => &[],
    });
    entries.map(|entry| entry.payload()).collect()
}

fn shares_of<O: Orderer>(net: &Net<Causal<O>>, number: usize) -> Option<Bytes> {
    net.history.iter().filter(|sent| sent.from == number).find_map(|sent| match &sent.message {
        LayerMessage::Shares(Staged::At(_, Shares(_, shares))) => Some(shares.clone()),
        _ => None,
    })
}

/// That party 4 cannot read the victim's request, with its own key and any share that was sent.
fn is_still_secret<O: Orderer>(net: &Net<Causal<O>>) -> Outcome {
    let Some(leaked) = HONEST.iter().find_map(|&number| shares_of(net, number)) else {
        return Ok(());
    };
    let ((public, keys), sealed) = (seal_key(), Ciphertext::from_bytes(victim().body()).unwrap());
    let checked = sealed.envelope().verify(public.public_key()).unwrap();
    let shares = [Share::from_bytes(&leaked).unwrap(), checked.share(&keys[3]).unwrap()];
    let key = checked.combine_unverified(&public, &shares).unwrap();
    let read = checked.decryptor(&key).unwrap().decrypt_all(sealed.as_bytes()).unwrap();
    ensure(read[..] != *SECRET, Broken::Secrecy)
}

/// The layer sees only final blocks, so there is no switch: the broken variant is an orderer that
/// hands over a request which only one party has received.
#[test]
fn a_share_released_before_the_place_is_final_lets_the_adversary_read_ahead() {
    fn stop_short_of_agreement<O: Orderer>(net: &mut Net<Causal<O>>) -> Outcome {
        submit(net, &[1], &victim());
        net.deliver(|sent| !sent.is("main-vote"));
        is_still_secret(net)
    }
    assert_eq!(stop_short_of_agreement(&mut causal(OnReceipt::new)), Err(Broken::Secrecy));

    let mut net = causal(|keys| Abc::new(keys, Config::new(LOG)).unwrap());
    net.silence(4);
    assert_eq!(stop_short_of_agreement(&mut net), Ok(()));
    assert!(net.in_flight.iter().any(|sent| sent.is("main-vote")));
    net.settle();
    assert!(HONEST.iter().all(|&number| payloads(&net, number) == [Some(SECRET)]));
}

#[test]
fn a_ciphertext_copied_under_another_name_is_not_opened_and_does_not_displace_the_original() {
    let copies = [
        client(2, LOG).sign(true, 1, 1000, victim().body()),
        client(1, LOG).sign(true, 2, 1000, victim().body()),
    ];
    for copy in copies {
        trap("labels-bind", Broken::Secrecy, || {
            let mut net = causal(|keys| Abc::new(keys, Config::new(LOG)).unwrap());
            submit(&mut net, &HONEST, &copy);
            net.settle();
            is_still_secret(&net)?;
            submit(&mut net, &HONEST, &victim());
            net.settle();
            ensure(payloads(&net, 1) == [None, Some(SECRET)], Broken::Validity)
        });
    }
}

#[test]
fn a_ciphertext_with_any_byte_changed_is_skipped_with_no_share_and_no_wait() {
    let (mut net, body) = (causal(OnReceipt::new), victim().body().to_vec());
    let change = |at: usize| {
        let mut body = body.clone();
        body[at] ^= 1;
        client(1, LOG).sign(true, 1, 1000, &body)
    };
    net.input(1, Input::Submit((0..body.len()).map(change).collect()));
    assert_eq!(payloads(&net, 1), vec![None; body.len()]);
    assert!(net.history.is_empty());
}

/// The victim's ciphertext with a damaged body and a valid proof, as only its maker can make it.
fn sealed_garbage() -> Request {
    let mut bytes = victim().body().to_vec();
    let response_at = bytes.len() - 32;
    bytes[response_at - 1] ^= 1;
    // The body is the plaintext's length and a 16-byte tag.
    let (head, body) = bytes[..response_at].split_at(response_at - SECRET.len() - 16);
    let body_digest = Transcript::new("body").field(body).digest::<32>();
    let hash = Transcript::new("ciphertext").field(seal_key().0.public_key().as_bytes());
    let hash = hash.field(head).field(body_digest).digest::<32>();
    let challenge: Scalar25519 = Transcript::new("tdh2/challenge").field(hash).scalar();
    let replay = &mut rng(3);
    let [r, s] = [(); 2].map(|()| Scalar25519::sample(replay));
    bytes[response_at..].copy_from_slice(&(s + r * challenge).encode());
    client(1, LOG).sign(true, 1, 1000, &bytes)
}

#[test]
fn a_valid_ciphertext_of_garbage_opens_to_nothing_everywhere_and_the_log_moves_on() {
    let mut net = causal(OnReceipt::new);
    submit(&mut net, &HONEST, &sealed_garbage());
    assert!(net.outputs(1).is_empty(), "its proof is valid, so it waits for shares");
    submit(&mut net, &HONEST, &victim());
    net.settle();
    for number in HONEST {
        assert_eq!(payloads(&net, number), [None, Some(SECRET)]);
        assert_eq!(net.node(number).faults, []);
    }
}

#[test]
fn an_unchecked_share_spoils_the_plaintext_at_one_party() {
    trap("shares-are-checked", Broken::Agreement, || {
        let mut net = causal(OnReceipt::new);
        submit(&mut net, &[1, 2, 3, 4], &victim());
        net.silence(4);
        let forged = forge::<Tdh2>(&shares_of(&net, 4).unwrap(), &shares_of(&net, 3).unwrap());
        net.inject(4, &[1], Staged::At(1, Shares(0, forged)));
        net.settle();
        net.decision(&HONEST)?;
        assert!(net.blames(1, 4, Offence::InvalidShare));
        ensure(payloads(&net, 1) == [Some(SECRET)], Broken::Validity)
    });
}

#[test]
fn a_block_that_needs_no_shares_waits_for_the_one_before() {
    trap("outputs-in-order", Broken::Agreement, || {
        let (mut net, plain) = (causal(OnReceipt::new), client(2, LOG).request(1, 9, "").unwrap());
        submit(&mut net, &HONEST, &victim());
        net.deliver(|sent| sent.to != 1);
        submit(&mut net, &HONEST, &plain);
        net.settle();
        net.agree(&HONEST)?;
        ensure(payloads(&net, 1).len() == 2, Broken::Termination)
    });
}

#[test]
fn a_laggard_opens_with_shares_that_came_early_or_are_sent_again() {
    for are_lost in [false, true] {
        let mut net = causal(OnReceipt::new);
        submit(&mut net, &[1, 2], &victim());
        net.lose(|sent| are_lost && sent.to == 3);
        net.settle();
        submit(&mut net, &[3], &victim());
        net.settle();
        assert_eq!(net.outputs(3).is_empty(), are_lost);
        net.act(1, |causal| causal.reconnected(party(3)));
        net.act(3, |causal| causal.reconnected(party(1)));
        net.settle();
        assert_eq!(payloads(&net, 3), [Some(SECRET)]);
    }
}
