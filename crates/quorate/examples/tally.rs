//! A yes/no vote in which only the total is ever decrypted.
//!
//! The voters are trusted to encrypt 0 or 1: a real election also needs proofs of that.
use quorate::{
    encrypt::elgamal::{MalleableElGamal, MalleablePoint, vartime_small_number},
    prelude::*,
};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let rng = &mut system_rng();
    let (public, trustees) = MalleableElGamal::deal(3, 5, rng)?;
    let votes = [true, false, true, true, false, true, false];
    let ballots =
        votes.map(|yes| MalleablePoint::encrypt_number(public.public_key(), yes.into(), rng));

    // Each trustee adds up the ballots for itself, and gives a share for nothing but the sum.
    let sum = ballots[1..].iter().try_fold(ballots[0], |sum, ballot| sum.add(ballot))?;
    let shares: Vec<_> =
        trustees[..3].iter().map(|key| sum.share(key)).collect::<Result<_, _>>()?;
    let total = sum.decrypt(&public, &shares)?.value;
    let yes =
        vartime_small_number(&total, votes.len() as u32).ok_or("a ballot was out of range")?;
    println!("{yes} of {} voted yes", votes.len());
    Ok(())
}
