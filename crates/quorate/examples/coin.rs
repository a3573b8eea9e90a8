//! Collect coin shares as they arrive, one of them wrong, and draw from the coin.
use quorate::prelude::*;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (public, keys) = DhCoin::deal(3, 4, &mut system_rng())?;
    let mut collector = DhCoin::collector(&public, "raffle 1");
    for (peer, key) in (1..).zip(&keys) {
        let name = if peer == 2 { "raffle 2" } else { "raffle 1" };
        for rejection in collector.add_bytes(peer, &DhCoin::share(key, name).to_bytes()) {
            println!("rejected {rejection}");
        }
    }
    let coin = collector.output().ok_or("too few good shares")?;
    println!("coin {coin}");
    println!("winning tickets {:?}", coin.draws("winners").sample(3, 1000)?);
    Ok(())
}
