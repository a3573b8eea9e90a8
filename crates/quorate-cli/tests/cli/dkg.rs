//! Ceremonies by passing files.

use std::fs;

use quorate::{
    dkg::{Cheat, Party},
    prelude::*,
};
use quorate_files::{
    Document,
    dkg::{CeremonyFile, message_to_json},
};
use serde_json::{Value, json};

use crate::Shell;

/// A party's directory, and its further options for `step`.
type Person<'a> = (&'a str, &'a str);

const ABC: [Person; 3] = [("a", ""), ("b", ""), ("c", "")];
const CARDS: &str = "a/card.json b/card.json c/card.json";

impl Shell {
    fn facts(&self, line: &str) -> Value {
        serde_json::from_str(&self.ok(&format!("{line} --json"))).unwrap()
    }

    fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// Makes the directories, and the ceremony file `log`.
    fn plan(dirs: &str, plan: &str) -> Self {
        let shell = Self::new();
        shell.ok("deal --scheme tdh2 -k 2 -n 3 --out old");
        dirs.split(' ').for_each(|dir| drop(shell.ok(&format!("dkg init --dir {dir}"))));
        shell.ok(&format!("dkg plan {plan} --out log"));
        shell
    }

    fn step_line(&self, (dir, options): Person) -> String {
        let id = self.json("log")["id"].as_str().unwrap().to_owned();
        format!("dkg step --dir {dir} --in log --id {id} --out {dir}.msg {options}")
    }

    /// Everyone steps, and what they send is collected. Says whether anything was.
    fn round(&self, people: &[Person]) -> bool {
        let sends = |person: &&Person| self.facts(&self.step_line(**person))["next"] == "send";
        let sent: Vec<_> =
            people.iter().filter(sends).map(|(dir, _)| format!("{dir}.msg")).collect();
        if !sent.is_empty() {
            let collected = self.facts(&format!("dkg collect --into log {}", sent.join(" ")));
            assert_eq!(collected["bad"], json!([]));
        }
        !sent.is_empty()
    }

    fn rounds(&self, people: &[Person]) {
        assert!((0..8).any(|_| !self.round(people)), "the ceremony does not end");
    }

    /// Encrypts to the key in `to`, and decrypts with these shares of the key set in `public`.
    fn opens(&self, to: &str, public: &str, shares: &[&str]) {
        self.write("note", "hello");
        self.ok(&format!("encrypt --public {to}/public.json --in note --out ct"));
        let mut line = format!("decrypt combine --public {public}/public.json --in ct");
        for (place, share) in shares.iter().enumerate() {
            self.ok(&format!("decrypt share --key {share}.json --in ct --out d{place}"));
            line += &format!(" d{place}");
        }
        assert_eq!(self.ok(&line), "hello");
    }
}

fn generating(scheme: &str) -> Shell {
    Shell::plan("a b c", &format!("generate --scheme {scheme} -k 2 {CARDS}"))
}

#[test]
fn a_generated_key_signs() {
    let shell = generating("bls-g1");
    #[cfg(unix)]
    let mode = |name| {
        std::os::unix::fs::PermissionsExt::mode(&shell.path(name).metadata().unwrap().permissions())
    };
    #[cfg(unix)]
    assert_eq!(mode("a/ceremony-key.json") & 0o777, 0o600);
    shell.rounds(&ABC);
    #[cfg(unix)]
    assert_eq!(mode("a/share-1.json") & 0o777, 0o600);
    assert!(!shell.path("a/ceremony-key.json").exists());
    assert_eq!(shell.bytes("a/public.json"), shell.bytes("c/public.json"));
    let shown = shell.facts("dkg show log");
    assert_eq!(shown["stage"], "done");
    assert_eq!(shown["public_key"], shell.json("b/public.json")["public_key"]);

    shell.write("m", "hello");
    shell.ok("sign share --key a/share-1.json --in m --out s1");
    shell.ok("sign share --key c/share-3.json --in m --out s3");
    let signature = shell.ok("sign combine --public b/public.json --in m s1 s3");
    shell.ok(&format!("sign verify --public b/public.json --in m --signature {signature}"));
}

#[test]
fn every_scheme_gets_a_key() {
    let schemes = "bls-g2 bls-g1-pop bls-g2-pop coin bls-coin frost-ed25519 frost-ristretto255";
    for scheme in schemes.split(' ').chain(["elgamal", "tdh2"]) {
        let shell = generating(scheme);
        shell.rounds(&ABC);
        let share = shell.facts("inspect b/share-2.json");
        assert_eq!(share["scheme"], scheme);
        assert_eq!(share["key_set"], shell.json("a/public.json")["key_set"]);
        if ["elgamal", "tdh2"].contains(&scheme) {
            shell.opens("a", "b", &["b/share-2", "c/share-3"]);
        }
    }
}

#[test]
fn a_refresh_keeps_the_key_and_retires_the_shares() {
    let shell = Shell::plan("a b c", &format!("refresh --public old/public.json {CARDS}"));
    assert_eq!(shell.facts("dkg show log")["purpose"], "refresh");
    shell.refuses(&shell.step_line(("a", "")), "hold share 1: give it with --key");
    shell.refuses(&shell.step_line(("a", "--key old/share-2.json")), "share 1, not share 2");
    let people =
        [("a", "--key old/share-1.json"), ("b", "--share-lost"), ("c", "--key old/share-3.json")];
    shell.rounds(&people);
    assert!(shell.exits(0, &shell.step_line(people[0])).1.contains("erase it now"));

    shell.opens("old", "a", &["a/share-1", "b/share-2"]);
    shell.ok("decrypt share --key old/share-3.json --in ct --out stale");
    shell.refuses("decrypt combine --public a/public.json --in ct d0 stale", "bad share: stale");
}

#[test]
fn a_reshare_hands_the_key_to_others() {
    let holders = "--holder 3=a/card.json --holder 1=x/card.json";
    let plan = format!("reshare --public old/public.json {holders} -k 3 {CARDS}");
    let shell = Shell::plan("a b c x", &plan);
    let leaver = ("x", "--key old/share-1.json");
    let (_, said) = shell.exits(0, &shell.step_line(leaver));
    assert!(said.contains(&format!("2 {}", shell.json("b/card.json")["card"].as_str().unwrap())));
    shell.refuses(&shell.step_line(("b", "--key old/share-2.json")), "leave out --key");

    shell.rounds(&[leaver, ("a", "--key old/share-3.json"), ABC[1], ABC[2]]);
    shell.opens("old", "x", &["a/share-1", "b/share-2", "c/share-3"]);
    assert_eq!(shell.facts(&shell.step_line(leaver))["share"], Value::Null);
    assert!(!shell.path("x/ceremony-key.json").exists());
}

#[test]
fn a_repair_gives_back_the_same_share() {
    let holders = "--lost 2=b/card.json --holder 1=a/card.json --holder 3=c/card.json";
    let shell = Shell::plan("a b c", &format!("repair --public old/public.json {holders}"));
    let people = [("a", "--key old/share-1.json"), ("b", ""), ("c", "--key old/share-3.json")];
    shell.rounds(&people);
    assert_eq!(shell.bytes("b/share-2.json"), shell.bytes("old/share-2.json"));
    assert_eq!(shell.bytes("b/public.json"), shell.bytes("old/public.json"));
    assert!(!shell.path("a/ceremony-key.json").exists());
    assert!(!shell.exits(0, &shell.step_line(people[0])).1.contains("erase it"));
}

#[test]
fn a_silent_party_is_awaited_or_catches_up() {
    let shell = generating("coin");
    shell.rounds(&ABC[..2]);
    let waiting = shell.facts(&shell.step_line(ABC[0]));
    assert_eq!([&waiting["next"], &waiting["waits_for"]], [&json!("wait"), &json!(["party 3"])]);
    assert!(!shell.path("a/public.json").exists());

    let shell = Shell::plan("a b c d", &format!("generate --scheme tdh2 -k 2 {CARDS} d/card.json"));
    shell.rounds(&ABC);
    assert_eq!(shell.facts(&shell.step_line(("d", "")))["next"], "done");
    shell.opens("a", "a", &["a/share-1", "d/share-4"]);
}

#[test]
fn a_cheater_is_named_and_left_behind() {
    let shell = Shell::plan("a b c d", &format!("generate --scheme tdh2 -k 2 {CARDS} d/card.json"));
    let read = |name| Document::parse(&shell.bytes(name)).unwrap();
    let ceremony = CeremonyFile::from_document(&read("log")).unwrap().decode::<Tdh2>().unwrap();
    let key = read("d/ceremony-key.json").ceremony_key().unwrap();
    let cheat = Cheat::BadRows(vec![Index::new(1).unwrap()]);
    let dealing = Party::new(ceremony, &key, None).unwrap().next_message_with(&cheat).unwrap();
    shell.write("d.msg", message_to_json(&dealing));
    shell.ok("dkg collect --into log d.msg");
    shell.round(&ABC);
    assert!(shell.exits(0, &shell.step_line(ABC[0])).1.contains("cheater: dealer 4"));
    assert_eq!(shell.facts(&shell.step_line(ABC[0]))["cheaters"], json!(["dealer 4"]));
    shell.rounds(&ABC);
    shell.opens("a", "a", &["a/share-1", "b/share-2"]);
}

#[test]
fn a_party_follows_one_plan_and_one_log() {
    let shell = generating("coin");
    let step = |file: &str| format!("dkg step --dir a --in {file} --out refused");
    shell.refuses(&step("log"), "the first step needs --id");
    shell.refuses(&step(&format!("log --id {}", "00".repeat(32))), "does not have the id");
    assert!(!shell.path("a/seen.json").exists());

    ["empty", "fork"].iter().for_each(|name| shell.write(name, shell.bytes("log")));
    shell.round(&ABC);
    shell.ok("dkg collect --into fork c.msg b.msg a.msg");
    shell.ok("dkg step --dir a --in log --out a.msg");
    shell.ok(&format!("dkg plan generate --scheme coin -k 3 {CARDS} --out other"));
    shell.refuses(&step("fork"), "fork: the ceremony has forked");
    shell.refuses(&step("empty"), "empty: the ceremony is older");
    shell.refuses(&step("other"), "other: the ceremony has another plan");
    assert!(!shell.path("refused").exists());

    shell.ok("dkg init --dir stranger");
    shell.refuses(&shell.step_line(("stranger", "")), "card is not in the plan");
    shell.refuses(&shell.step_line(("nowhere", "")), "there is no ceremony key");
}

#[test]
fn repeating_or_interrupting_a_step_is_harmless() {
    let shell = generating("coin");
    let (step, key) = (shell.step_line(ABC[0]), shell.bytes("a/ceremony-key.json"));
    shell.ok(&step);
    let first = shell.bytes("a.msg");
    shell.ok(&step);
    assert_eq!(shell.bytes("a.msg"), first);
    shell.refuses("dkg init --dir a", "each ceremony takes a new one");
    for file in ["a/ceremony-key.json", "a/seen.json", "log"] {
        shell.refuses(&format!("dkg step --dir a --in log --out {file}"), "not be overwritten");
    }
    (0..3).for_each(|_| assert!(shell.round(&ABC)));

    // Something is in the share's way, so the key must stay.
    shell.write("a/share-1.json", "mine");
    shell.refuses(&step, "share-1.json: the file exists");
    assert_eq!(shell.bytes("a/ceremony-key.json"), key);
    fs::remove_file(shell.path("a/share-1.json")).unwrap();
    let (done, share) = (shell.ok(&step), shell.bytes("a/share-1.json"));

    // Stopped between the two results, and then while erasing the key.
    fs::remove_file(shell.path("a/public.json")).unwrap();
    for left in [key.clone(), vec![0; key.len()]] {
        shell.write("a/ceremony-key.json", left);
        assert_eq!(shell.ok(&step), done);
        assert!(!shell.path("a/ceremony-key.json").exists());
    }
    assert_eq!((shell.ok(&step), shell.bytes("a/share-1.json")), (done, share));
}

#[test]
fn collect_names_bad_files_and_goes_on() {
    let shell = generating("coin");
    ABC.iter().for_each(|&person| drop(shell.ok(&shell.step_line(person))));
    let message = shell.json("a.msg")["message"].as_str().unwrap().to_owned();
    shell.edit("a.msg", "cut", "message", &message[..200]);
    shell.edit(
        "a.msg",
        "forged",
        "message",
        format!("{}{:016}", &message[..message.len() - 16], 0),
    );
    shell.write("junk", "hello");
    let before = shell.bytes("log");
    shell.refuses("dkg collect --into log junk", "every message was refused");
    assert_eq!(shell.bytes("log"), before);

    let line = "dkg collect --json --into log cut forged junk gone a/card.json a.msg a.msg b.msg";
    let (result, said) = shell.exits(0, line);
    for cause in [
        "bad message: cut: message: it is truncated",
        "bad message: forged: the message is not signed by dealer 1",
        "bad message: junk:",
        "bad message: gone:",
        "bad message: a/card.json: expected a ceremony-message file",
        "not needed: a.msg",
    ] {
        assert!(said.contains(cause), "{cause}\n{said}");
    }
    let result: Value = serde_json::from_str(&result).unwrap();
    assert_eq!((&result["added"], result["bad"].as_array().unwrap().len()), (&json!(2), 5));

    shell.write("late", shell.bytes("c.msg"));
    shell.round(&ABC);
    let late = shell.facts("dkg collect --into log late");
    assert_eq!([&late["not_needed"], &late["bad"]], [&json!(1), &json!([])]);
}

#[test]
fn files_are_read_as_people_save_them() {
    let shell = generating("coin");
    let resave = |name: &str| {
        let text = String::from_utf8(shell.bytes(name)).unwrap().replace('\n', "\r\n");
        let prefix = |text: String, field| {
            text.replace(&format!("\"{field}\": \""), &format!("\"{field}\": \"0x"))
        };
        let text = ["card", "secret", "plan", "message"].iter().fold(text, prefix);
        let units = "\u{feff}".encode_utf16().chain(text.encode_utf16());
        shell.write(name, units.flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    };
    let step = shell.step_line(ABC[0]);
    ["a/card.json", "a/ceremony-key.json"].into_iter().for_each(resave);
    shell.ok(&format!("dkg plan generate --scheme coin -k 2 {CARDS} --out again"));
    assert_eq!(shell.bytes("again"), shell.bytes("log"));
    resave("log");
    shell.ok(&step);
    resave("a.msg");
    assert_eq!(shell.facts("dkg collect --into log a.msg")["added"], 1);
    shell.rounds(&ABC);
    assert!(shell.path("a/share-1.json").exists());
}

#[test]
fn bad_plans_and_damaged_files_are_refused() {
    let shell = generating("coin");
    let plan = |rest: &str| format!("dkg plan generate --scheme coin --out new {rest}");
    shell.refuses(&plan(&format!("-k 2 {}", "a/card.json ".repeat(33))), "at most 32 parties");
    shell.refuses(&plan("-k 2 a/card.json a/card.json"), "a/card.json: this card is given twice");
    shell.refuses(&plan("-k 1 a/ceremony-key.json"), "expected a ceremony-card file");
    shell.refuses(&plan(&format!("-k 2 --tolerate 1 {CARDS}")), "cannot tolerate t = 1");
    shell.refuses("dkg plan refresh --public old/public.json --out new a/card.json", "3 holders");
    shell.exits(2, "dkg plan repair --public old/public.json --out new --lost a --holder 1=b");
    assert!(!shell.path("new").exists());
    shell.ok("dkg init --dir d");
    let (_, said) = shell.exits(0, &plan(&format!("-k 3 --tolerate 1 {CARDS} d/card.json")));
    assert!(said.contains("warning: with a tolerance of 1, what 2 of the parties see"), "{said}");

    for (field, value, cause) in [
        ("id", json!("00".repeat(32)), "not the id of the file's plan"),
        ("scheme", json!("tdh2"), "tdh2"),
        ("plan", json!("0105"), "truncated"),
        ("messages", json!(["01"]), "messages: number 1"),
        ("version", json!(2), "version"),
    ] {
        shell.edit("log", "damaged", field, value);
        shell.refuses("dkg show damaged", cause);
    }
    shell.edit("a/ceremony-key.json", "a/ceremony-key.json", "secret", "11".repeat(32));
    shell.refuses(&shell.step_line(ABC[0]), "does not belong to the file's card");
}

#[test]
fn inspect_knows_the_files_and_keeps_the_secret() {
    let shell = generating("coin");
    shell.round(&ABC);
    let secret = shell.json("a/ceremony-key.json")["secret"].as_str().unwrap().to_owned();
    let (card, id) = (shell.json("a/card.json")["card"].take(), shell.json("log")["id"].take());
    for (file, kind, field, value) in [
        ("a/ceremony-key.json", "ceremony-key", "card", &card),
        ("a/card.json", "ceremony-card", "card", &card),
        ("a.msg", "ceremony-message", "unverified_plan_id", &id),
        ("log", "ceremony", "id", &id),
    ] {
        let facts = shell.facts(&format!("inspect {file}"));
        assert_eq!((&facts["kind"], &facts[field]), (&json!(kind), value));
        assert!(!facts.to_string().contains(&secret));
    }
}
