//! A party records under one release, and recovers under another.

use super::{Broken, abc::client, committee, ensure, leaders::LOG, net::Net, party, trap, without};
use crate::{
    Message, Protocol,
    order::{Abc, Config, Orderer},
    parts::Staged,
};

#[test]
fn a_rule_of_agreement_changes_in_mid_round() {
    trap("replay-what-was-sent", Broken::Agreement, || {
        let (keys, config) = (committee(4), Config { is_durable: true, ..Config::new(LOG) });
        let new = |keys| Abc::new(keys, config.clone()).unwrap();
        let mut net = Net::new(&keys, |keys| Abc::new(keys, config.clone()).unwrap());
        net.input(1, client(1, LOG).request(1, 1000, "x").unwrap().into());
        net.deliver(|sent| !(sent.to == 1 && (sent.is("main-vote") || sent.is("decide"))));
        let records = net.node(1).records.clone();

        // The party, and the votes that it would send again.
        let recover = || {
            let mut again = new(&keys[0]);
            drop(again.recover(&records).unwrap());
            let step = again.message(party(2), Staged::Again(1).into());
            let kinds = step.messages.iter().map(|(_, message)| message.summary().kind);
            (again, kinds.filter(|kind| kind.contains('-')).collect::<Vec<_>>())
        };
        let ((_, votes), (changed, others)) = (recover(), without("no-pre-processing", recover));
        assert!(votes.contains(&"main-vote"));
        ensure(others.is_empty() || others == votes, Broken::Agreement)?;

        net.act(1, |state| {
            *state = changed;
            Default::default()
        });
        net.settle();
        ensure(net.node(1).state.position() == 1, Broken::Termination)
    });
}
