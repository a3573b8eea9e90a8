//! Broadcasts by a faulty sender.

use super::{Broken, committee, ensure, net::Net, party, trap};
use crate::broadcast::{Bracha, BrachaMessage};

#[test]
fn a_ready_past_the_threshold_does_not_deliver_again() {
    trap("deliver-once", Broken::Integrity, || {
        let mut net = Net::new(&committee(4), |keys| Bracha::new(keys, party(4)).unwrap());
        net.inject(4, &[1, 2, 3], BrachaMessage::Send("m".into()));
        net.settle();
        net.agree(&[1, 2, 3])?;
        ensure(net.outputs(1) == ["m"], Broken::Integrity)
    });
}
