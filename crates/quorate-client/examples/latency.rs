//! Submits a request for each line of input, and prints how many milliseconds it took.
//! `npm run bench:clients` holds the other clients against it.

use std::{error::Error, io, time::Instant};

use quorate_client::{Committee, LogClient, load_identity};

fn main() -> Result<(), Box<dyn Error>> {
    let client = LogClient::new(Committee::load("group.json")?, load_identity("client.json")?);
    for line in io::stdin().lines() {
        let (line, began) = (line?, Instant::now());
        match line.starts_with("sealed") {
            true => client.submit_sealed(line)?,
            false => client.submit(line)?,
        };
        println!("{}", began.elapsed().as_secs_f64() * 1000.0);
    }
    Ok(())
}
