//! What version 1 stored still opens, and work goes on from it. The samples never change.
#![cfg(unix)]

use quorate::{prelude::*, sign::frost, with_frost, with_scheme, with_share_scheme};

use super::{
    service::{Running, eventually, free_ports, try_get},
    *,
};

const SAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../samples/v1");

fn copy_of_samples() -> Shell {
    let shell = Shell::new();
    assert!(
        Command::new("cp")
            .arg("-R")
            .arg(format!("{SAMPLES}/."))
            .arg(shell.path(""))
            .status()
            .unwrap()
            .success()
    );
    shell
}

impl Shell {
    fn text(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap().trim().into()
    }
}

#[test]
fn keys_shares_and_ciphertexts_open() {
    let shell = copy_of_samples();
    let finish = |scheme: &str, verb: &str, subject: &str| {
        shell.write(
            "second",
            shell.ok(&format!("{verb} share --key {scheme}/share-2.json {subject}")),
        );
        shell.ok(&format!(
            "{verb} combine --public {scheme}/public.json {subject} {scheme}/part.json second"
        ))
    };
    for scheme in ["bls-g1", "bls-g2", "bls-g1-pop", "bls-g2-pop"] {
        assert_eq!(finish(scheme, "sign", "--in message"), shell.text(&format!("{scheme}/result")));
    }
    for scheme in ["coin", "bls-coin"] {
        assert_eq!(
            finish(scheme, "coin", "--name sample"),
            shell.text(&format!("{scheme}/result"))
        );
    }
    for scheme in ["elgamal", "tdh2"] {
        assert_eq!(
            finish(scheme, "decrypt", &format!("--in {scheme}/ciphertext")),
            shell.text("long-message")
        );
    }
    for s in ["frost-ed25519", "frost-ristretto255"] {
        let inputs = format!("--in message {s}/commitment-1.json {s}/commitment-2.json");
        let sign = |index, nonces| {
            format!(
                "frost sign --key {s}/share-{index}.json --nonces {s}/{nonces}.json --ledger {s}/ledger {inputs}"
            )
        };
        shell.refuses(&sign(1, "spent"), "have been used");
        shell.write("second", shell.ok(&sign(2, "nonces")));
        let signature = shell
            .ok(&format!("frost combine --public {s}/public.json {inputs} {s}/part.json second"));
        shell.ok(&format!(
            "sign verify --public {s}/public.json --in message --signature {signature}"
        ));
    }
    assert_eq!(
        shell.ok("secret combine split-text/share-1.txt split-text/share-2.txt"),
        shell.text("message")
    );
    let long = shell.ok("secret combine split-binary/share-1.bin split-binary/share-2.bin");
    assert_eq!(long, shell.text("long-message")[..2000].trim());
}

#[test]
fn the_binary_forms_open() {
    fn same<T: Object>(json: &[u8], binary: &[u8]) -> bool {
        let object = T::from_bytes(binary).unwrap();
        object.to_bytes().as_ref()
            == quorate_files::from_json::<T>(json).unwrap().to_bytes().as_ref()
    }
    let shell = copy_of_samples();
    for (name, hex) in shell.json("binary.json").as_object().unwrap() {
        let (json, binary) = (
            fs::read(shell.path(name)).unwrap(),
            quorate::group::hex::decode(hex.as_str().unwrap()).unwrap(),
        );
        let (scheme, file) = name.split_once('/').unwrap();
        let id = quorate::sharing::SchemeId::from_name(scheme).unwrap();
        let is_same = match file {
            "public.json" => with_scheme!(id, S => same::<PublicKeySet<S>>(&json, &binary), false),
            "share-1.json" => with_scheme!(id, S => same::<KeyShare<S>>(&json, &binary), false),
            "nonces.json" => {
                with_frost!(id, S => same::<frost::StoredNonces<S>>(&json, &binary), false)
            }
            "commitment-1.json" => {
                with_frost!(id, S => same::<frost::Commitment<S>>(&json, &binary), false)
            }
            _ => with_share_scheme!(id, S => same::<Share<S>>(&json, &binary),
                with_frost!(id, S => same::<frost::SignatureShare<S>>(&json, &binary), false)),
        };
        assert!(is_same, "{name}");
    }
}

#[test]
fn a_half_done_ceremony_finishes() {
    let shell = copy_of_samples();
    for _ in ["acknowledgements", "confirmations"] {
        shell.ok("dkg collect --into ceremony/ceremony.json ceremony/message-1.json ceremony/message-2.json");
        for party in [1, 2] {
            shell.ok(&format!("dkg step --dir ceremony/{party} --in ceremony/ceremony.json --key tdh2/share-{party}.json --out ceremony/message-{party}.json"));
        }
    }
    for party in [1, 2] {
        shell.write(
            &format!("part{party}"),
            shell.ok(&format!(
                "decrypt share --key ceremony/{party}/share-{party}.json --in tdh2/ciphertext"
            )),
        );
    }
    let opened = shell
        .ok("decrypt combine --public ceremony/1/public.json --in tdh2/ciphertext part1 part2");
    assert_eq!(opened, shell.text("long-message"));
}

#[test]
fn committees_resume_with_all_that_they_had() {
    let shell = copy_of_samples();
    for (order, epoch) in [("async", 0), ("pbft", 1), ("hybrid", 0)] {
        let unpack = Command::new("tar")
            .args(["-xzf", "net.tar.gz"])
            .current_dir(shell.path(order))
            .status();
        assert!(unpack.unwrap().success());
        let group = format!("--group {order}/net/group.json");
        for file in ["receipt", "certificate"] {
            shell.ok(&format!("receipt verify {group} {order}/{file}.json"));
        }
        for note in ["note.age", "note.txt"] {
            let line = format!(
                "timelock open --info {order}/info.json --beacon {order}/round.json --in {order}/{note}"
            );
            assert_eq!(shell.ok(&line), shell.text("message"));
        }

        let port = free_ports();
        let mut dev = shell.command(&format!("dev --dir {order}/net --http-port {port}"));
        let _dev = Running(dev.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap());
        let status = |port| {
            try_get(port, "/status").map_or(Value::Null, |answer| answer.body.parse().unwrap())
        };
        for port in port..port + 4 {
            eventually(|| status(port)["position"] == 42);
            assert!(status(port)["voting"] == true && status(port)["epoch"] == epoch);
            eventually(|| {
                status(port)["change"].to_string().contains("members 5, 6, 7")
                    == (order == "hybrid")
            });
            assert_eq!(
                shell.ok(&format!("log show --url http://127.0.0.1:{port}")),
                shell.text(&format!("{order}/log.jsonl"))
            );
        }
        let client = format!("{group} --client {order}/net/client.json");
        assert_eq!(shell.ok(&format!("log submit {client} --sealed --in message")), "43");
        let winners = shell.ok(&format!("draw {client} --id sample --pick 2 --from list.txt"));
        assert_eq!(winners, shell.text(&format!("{order}/winners")));
    }
    shell.ok("inspect async/net/charter.json");
    shell.ok("node approve --dir hybrid/net/node-4 hybrid/proposal.json");
}
