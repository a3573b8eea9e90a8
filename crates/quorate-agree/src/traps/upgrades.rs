//! A party records under one release, and recovers under another.

use super::{Broken, abc::client, committee, ensure, leaders::LOG, net::Net, party, trap, without};
use crate::{
    Message, Protocol,
    order::{Abc, Config, Event, Orderer},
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

        // The party, the votes that it would send again, and what it tells its caller.
        let recover = || {
            let mut again = new(&keys[0]);
            let events = again.recover(&records).unwrap().outputs;
            let step = again.message(party(2), Staged::Again(1).into());
            let kinds = step.messages.iter().map(|(_, message)| message.summary().kind);
            (again, kinds.filter(|kind| kind.contains('-')).collect::<Vec<_>>(), events)
        };
        let (_, votes, events) = recover();
        let (changed, others, warnings) = without("no-pre-processing", recover);
        assert!(votes.contains(&"main-vote") && events.is_empty());
        ensure(others.is_empty() || others == votes, Broken::Agreement)?;
        assert_eq!(warnings, [Event::Abstaining { height: 1 }]);

        net.act(1, |state| {
            *state = changed;
            Default::default()
        });
        net.settle();
        ensure(net.node(1).state.position() == 1, Broken::Termination)
    });
}
