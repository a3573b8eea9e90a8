//! Campaigns with real cryptography. `evidence/soak.sh` runs many more.

use quorate_sim::{agree::Size, campaign::Campaign};

#[test]
fn every_orderer_withstands_some() {
    for (protocol, seed) in
        Campaign::PROTOCOLS.into_iter().flat_map(|it| [1, 2, 3].map(|seed| (it, seed)))
    {
        let campaign = Campaign::new(protocol, Size::of(4).unwrap(), seed, false);
        assert_eq!(campaign.run().violation, None, "{protocol}: {:#?}", campaign.script());
    }
}
