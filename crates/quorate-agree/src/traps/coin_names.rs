//! A coin whose name comes up twice is known in advance the second time.

use std::collections::BTreeSet;

use quorate_coin::DhCoin;
use quorate_sharing::Scheme;

use super::{
    abc::client,
    biased::{PROOF, biased, leave_it_to_the_second_coin},
    committee,
    net::Net,
    party, rng,
    vba::{proof_of, propose},
};
use crate::{
    Identity, Keys, Protocol,
    agreement::{Abba, Toueg},
    order::{Abc, Config},
};

fn tossed<P: Protocol>(mut net: Net<P>, at_least: usize) -> Vec<[u8; 32]> {
    net.settle();
    assert!(net.node(1).coins.len() >= at_least);
    net.node(1).coins.clone()
}

/// The names of party 1's coins, when every protocol runs under one instance name.
fn names(keys: &[Keys], instance: &str) -> Vec<[u8; 32]> {
    let mut toueg = Net::new(keys, |keys| Toueg::new(keys, instance).unwrap());
    let mut abba = Net::new(keys, |keys| Abba::new(keys, instance).unwrap());
    for number in 1..=4 {
        toueg.input(number, true);
        abba.input(number, number > 2);
    }
    // Without decide messages, Toueg's rounds go on.
    while toueg.node(1).coins.len() < 3 {
        assert!(toueg.deliver_once(|sent| !sent.is("decide")) > 0);
    }
    for (to, view) in [(1, [1, 2, 3]), (2, [1, 2, 3]), (3, [2, 3, 4]), (4, [2, 3, 4])] {
        abba.hand("pre-process", &view, to);
    }
    let mut names = [tossed(toueg, 3), tossed(abba, 1)].concat();

    let vba = propose(keys, instance);
    let inner = |candidate| {
        let binary = |keys: &Keys| vba.node(keys.me().get().into()).state.binary(party(candidate));
        (Net::new(keys, binary), proof_of(&vba, candidate))
    };
    for (mut net, proof) in [(biased(keys, instance), PROOF), inner(1), inner(2)] {
        leave_it_to_the_second_coin(&mut net, proof);
        names.extend(tossed(net, 1));
    }
    names.extend(tossed(vba, 1));

    let mut abc = Net::new(keys, |keys| Abc::new(keys, Config::new(instance)).unwrap());
    for number in [1, 2] {
        abc.settle();
        abc.input(1, client(1, instance).request(number, 1000, "").unwrap().into());
    }
    names.extend(tossed(abc, 2));
    names
}

#[test]
fn no_name_repeats_across_rounds_protocols_instances_committees_or_key_sets() {
    let keys = committee(4);
    let (public, shares) = DhCoin::deal(3, 4, &mut rng(2)).unwrap();
    let rekey = |(keys, share): (&Keys, _)| keys.clone().with_coin(&public, share).unwrap();
    let rekeyed: Vec<_> = keys.iter().zip(shares).map(rekey).collect();

    // One member is replaced, and the coin key stays.
    let mut identities: Vec<_> = keys.iter().map(|keys| keys.identity().clone()).collect();
    identities[3] = Identity::from_seed(&[9; 32]);
    let members: Vec<_> = identities.iter().map(Identity::public_key).collect();
    let replace = |(identity, old): (_, &Keys)| {
        let coin = old.coin().unwrap();
        Keys::new(identity, members.clone(), 1)?.with_coin(&coin.public, coin.share.clone())
    };
    let replaced: Vec<_> =
        identities.into_iter().zip(&keys).map(replace).map(Result::unwrap).collect();

    let runs = [(&keys, "a"), (&keys, "a\x01"), (&keys, ""), (&rekeyed, "a"), (&replaced, "a")];
    let all = runs.map(|(keys, instance)| names(keys, instance)).concat();
    assert_eq!(BTreeSet::from_iter(&all).len(), all.len());
}
