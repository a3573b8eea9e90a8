//! Anyone can check a proof against a member.
#![cfg(unix)]

use quorate::group::hex;
use quorate_agree::{
    Keys, Protocol,
    synchronous::{Input, SignedTrb},
};
use quorate_node::{Committee, load_identity};

use super::*;

/// What member 1 has after member 2 has broadcast two values.
fn proof(shell: &Shell) -> String {
    let committee = Committee::load(shell.path("net/group.json")).unwrap();
    let members: Vec<_> = committee.members().iter().map(|it| *it.identity()).collect();
    let [first, second] = [1, 2].map(|node| {
        let identity = load_identity(shell.path(&format!("net/node-{node}/identity.json")));
        Keys::new(identity.unwrap(), members.clone(), 1).unwrap()
    });
    let join = |keys| SignedTrb::new(keys, "news", second.me(), 1).unwrap();
    let mut witness = join(&first);
    drop(witness.input(Input::Tick).unwrap());
    for value in ["yes", "no"] {
        let mut sender = join(&second);
        drop(sender.input(Input::Value(value.into())).unwrap());
        let (_, message) = sender.input(Input::Tick).unwrap().messages.remove(0);
        drop(witness.message(second.me(), message));
    }
    hex::encode(&witness.input(Input::Tick).unwrap().equivocations[0].to_bytes())
}

#[test]
fn a_proof_is_checked_against_the_group_file() {
    let shell = Shell::new();
    let archive = concat!(env!("CARGO_MANIFEST_DIR"), "/../../samples/v1/pbft/net.tar.gz");
    let unpacked = Command::new("tar").args(["-xzf", archive, "-C"]).arg(shell.path("")).status();
    assert!(unpacked.unwrap().success());
    let (proof, line) = (proof(&shell), "log verify-equivocation --group net/group.json proof");

    shell.write("proof", format!("\u{feff}0x{}\r\n\r\n", proof.to_uppercase()));
    assert_eq!(shell.ok(line), "member 2 signed two conflicting value messages");
    shell.write("proof", format!("0103{}", &proof[4..]));
    shell.refuses(line, "party 3 equivocated: it has not signed both messages");
    shell.write("proof", &proof[..proof.len() - 2]);
    shell.refuses(line, "malformed proof of equivocation");
}
