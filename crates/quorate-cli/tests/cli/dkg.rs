//! Ceremonies by passing files.

use std::fs;

use quorate::{
    dkg::{Cheat, Party},
    group::hex,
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

    fn fingerprint(&self, dir: &str) -> String {
        self.json(&format!("{dir}/card.json"))["fingerprint"].as_str().unwrap().into()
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
    assert_eq!(shell.read("a/public.json"), shell.read("c/public.json"));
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
    let (_, said) = shell.exits(0, &shell.step_line(("x", "--key old/share-1.json --leaving")));
    assert!(
        said.contains(&format!("share 2: {} \"b\", who is NEW", shell.fingerprint("b"))),
        "{said}"
    );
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
    let (_, said) = shell.exits(0, &shell.step_line(people[0]));
    assert!(["b", "c"].iter().all(|dir| said.contains(&shell.fingerprint(dir))), "{said}");
    shell.rounds(&people);
    assert_eq!(shell.read("b/share-2.json"), shell.read("old/share-2.json"));
    assert_eq!(shell.read("b/public.json"), shell.read("old/public.json"));
    assert!(!shell.path("a/ceremony-key.json").exists());
    assert!(!shell.exits(0, &shell.step_line(people[0])).1.contains("erase it"));
}

#[test]
fn the_third_step_is_done_with_one_party_absent_who_gets_its_share_later() {
    let four = Shell::plan("a b c d", &format!("generate --scheme tdh2 -k 3 {CARDS} d/card.json"));
    for (shell, present, absent) in [(generating("tdh2"), &ABC[..2], "c"), (four, &ABC[..], "d")] {
        assert!(shell.round(&present[1..]));
        assert_eq!(shell.facts(&shell.step_line(present[1]))["next"], "wait");
        shell.refuses("dkg verify log", "log: the ceremony is not finished: it is dealing");
        assert!(shell.round(present) && shell.round(present));
        for person in [present[0], (absent, "")] {
            assert_eq!(shell.facts(&shell.step_line(person))["next"], "done");
        }
        shell.rounds(present);
        let late = format!("{absent}/share-{}", present.len() + 1);
        shell.opens("a", "a", &[&late, "a/share-1", "b/share-2"]);
    }
}

#[test]
#[ignore = "takes minutes"]
fn sixty_four_parties_finish_at_their_third_step() {
    let dirs: Vec<_> = (1..=64).map(|number| format!("p{number}")).collect();
    let cards = dirs.iter().map(|dir| format!("{dir}/card.json")).collect::<Vec<_>>().join(" ");
    let shell = Shell::plan(&dirs.join(" "), &format!("generate --scheme tdh2 -k 43 {cards}"));
    let people: Vec<Person> = dirs.iter().map(|dir| (&dir[..], "")).collect();
    assert!(shell.round(&people) && shell.round(&people[..43]));
    for &person in &people[21..] {
        assert_eq!(shell.facts(&shell.step_line(person))["next"], "done");
    }
    let public = shell.json("p64/public.json");
    assert_eq!(shell.ok("dkg verify log").trim(), public["public_key"]);
    let shares: Vec<_> = (22..=64).map(|number| format!("p{number}/share-{number}")).collect();
    shell.opens("p22", "p64", &shares.iter().map(String::as_str).collect::<Vec<_>>());
}

#[test]
fn anyone_verifies_a_finished_ceremony_and_no_altered_one() {
    let shell = generating("frost-ed25519");
    let key = Document::parse(&shell.read("a/ceremony-key.json")).unwrap().ceremony_key().unwrap();
    shell.rounds(&ABC);
    assert_eq!(shell.ok("dkg verify log"), shell.json("a/public.json")["public_key"]);
    shell.refuses(&format!("dkg verify log --id {}", "00".repeat(32)), "does not have the id");

    // Its dealer signs a dealing with a false response.
    let file = CeremonyFile::from_document(&Document::parse(&shell.read("log")).unwrap()).unwrap();
    let ceremony = file.decode::<FrostEd25519>().unwrap();
    let mut dealing = ceremony.messages().next().unwrap().to_vec();
    dealing.truncate(dealing.len() - 64);
    let last_response = dealing.len() - 3 * 80 - 32;
    dealing[last_response] ^= 1;
    let mut messages = shell.json("log")["messages"].take();
    messages[0] = hex::encode(&Party::new(ceremony, &key, None).unwrap().signed(&dealing)).into();
    shell.edit("log", "altered", "messages", messages);
    shell.refuses("dkg verify altered", "dealer 1 is not valid: its proofs do not hold");
}

/// The coordinator has two copies, and the parties get them by turns.
#[test]
fn a_confirmed_result_finishes_a_party_whatever_it_has_seen() {
    let shell = Shell::plan("a b c", &format!("refresh --public old/public.json {CARDS}"));
    let people = [
        ("a", "--key old/share-1.json"),
        ("b", "--key old/share-2.json"),
        ("c", "--key old/share-3.json"),
    ];
    let step = |place: usize, file: &str| {
        shell.step_line(people[place]).replace("--in log", &format!("--in {file}"))
    };
    shell.write("other", shell.read("log"));
    shell.round(&people);
    shell.ok("dkg collect --into other c.msg b.msg");
    shell.ok(&step(2, "other"));

    shell.write("stale", shell.read("log"));
    [0, 1].iter().for_each(|&place| drop(shell.ok(&step(place, "log"))));
    shell.ok("dkg collect --into log a.msg");
    shell.ok("dkg collect --into stale b.msg");
    assert_eq!(shell.facts(&step(0, "log"))["next"], "wait");
    assert_eq!(shell.facts(&step(0, "stale"))["next"], "send");
    shell.refuses(&step(2, "stale"), "erase nothing meanwhile");

    shell.ok("dkg collect --into stale a.msg");
    assert_eq!(shell.facts(&step(1, "stale"))["next"], "done");
    [0, 2]
        .iter()
        .for_each(|&place| assert_eq!(shell.facts(&step(place, "b/seen.json"))["next"], "done"));
    shell.opens("old", "a", &["a/share-1", "c/share-3"]);
}

#[test]
fn a_reshare_to_strangers_cannot_pass_for_a_refresh() {
    let shell = Shell::plan("a b c", &format!("refresh --public old/public.json {CARDS}"));
    ["a", "b"]
        .iter()
        .for_each(|name| drop(shell.ok(&format!("dkg init --dir fake-{name} --name {name}"))));
    let reshare = |cards: &str| {
        let holders = "--holder 1=a/card.json --holder 2=b/card.json";
        fs::remove_file(shell.path("log")).unwrap();
        shell.ok(&format!(
            "dkg plan reshare --public old/public.json {holders} -k 2 {cards} --out log"
        ));
    };
    reshare("fake-a/card.json fake-b/card.json");
    let (_, said) = shell.exits(1, &shell.step_line(("a", "--key old/share-1.json")));
    for words in [
        "It is now 2 of 3. Afterwards any 2 of these 2 can use it",
        &format!("NO share: {} \"a\" (you), who holds share 1 now", shell.fingerprint("a")),
        "the new holders will be able to use the key by themselves",
        "two cards have one name",
        "if it is meant to leave, say so with --leaving",
    ] {
        assert!(said.contains(words), "{words}\n{said}");
    }
    shell.refuses(&shell.step_line(("a", "--share-lost")), "--leaving");

    // A card that begins like a holder's, and ends with the coordinator's key.
    let card =
        |dir: &str| shell.json(&format!("{dir}/card.json"))["card"].as_str().unwrap().to_owned();
    let lookalike = format!("{}{}", &card("b")[..64], &card("fake-b")[64..]);
    shell.edit("b/card.json", "lookalike", "card", lookalike.clone());
    shell.refuses("inspect lookalike", "card: it is not what the card's owner signed");
    shell.write("lookalike", bare_card(&lookalike));
    reshare("a/card.json lookalike");
    shell.refuses(&shell.step_line(("a", "--key old/share-1.json")), "one is a forgery");
    assert!(!shell.path("a.msg").exists() && !shell.path("a/seen.json").exists());
}

fn bare_card(keys: &str) -> String {
    json!({"format": "quorate/ceremony-card", "version": 1, "card": keys}).to_string()
}

#[test]
fn a_coordinator_cannot_lower_the_secrecy_by_stripping_a_card() {
    let shell = generating("coin");
    shell.ok("dkg init --dir d");
    shell.write("stripped", bare_card(shell.json("d/card.json")["card"].as_str().unwrap()));
    fs::remove_file(shell.path("log")).unwrap();
    shell.ok(&format!(
        "dkg plan generate --scheme coin -k 3 --tolerate 1 {CARDS} stripped --out log"
    ));
    shell.refuses(&shell.step_line(ABC[0]), "2 parties in league could learn the key");
    shell.rounds(&["a", "b", "c"].map(|dir| (dir, "--accept-less-secrecy")));
    let (key, said) = shell.exits(0, "dkg verify log");
    assert!(
        said.contains("outsiders cannot verify its dealings") && key.trim().len() == 64,
        "{said}"
    );
}

#[test]
fn a_cards_name_is_signed_and_stays_text() {
    let shell = Shell::new();
    assert_eq!(shell.facts("dkg init --dir a --name Zoë")["name"], "Zoë");
    shell.edit("a/card.json", "renamed", "name", "Bob");
    shell.refuses(
        "dkg plan generate --scheme coin -k 1 renamed --out log",
        "renamed: name: it is not what",
    );
    shell.refuses("dkg init --dir b --name x\u{1b}[2K", "a character that cannot be seen");
    assert_eq!(shell.facts("dkg init --dir c\"d")["name"], "");
}

#[test]
fn a_cheater_is_named_and_left_behind() {
    let shell = Shell::plan("a b c d", &format!("generate --scheme tdh2 -k 2 {CARDS} d/card.json"));
    let read = |name| Document::parse(&shell.read(name)).unwrap();
    let ceremony = CeremonyFile::from_document(&read("log")).unwrap().decode::<Tdh2>().unwrap();
    let key = read("d/ceremony-key.json").ceremony_key().unwrap();
    let cheat = Cheat::BadEnvelopes(vec![Index::new(1).unwrap()]);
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

    ["empty", "fork"].iter().for_each(|name| shell.write(name, shell.read("log")));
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
    let (step, key) = (shell.step_line(ABC[0]), shell.read("a/ceremony-key.json"));
    shell.ok(&step);
    let first = shell.read("a.msg");
    shell.ok(&step);
    assert_eq!(shell.read("a.msg"), first);
    shell.refuses("dkg init --dir a", "each ceremony takes a new one");
    for file in ["a/ceremony-key.json", "a/seen.json", "log"] {
        shell.refuses(&format!("dkg step --dir a --in log --out {file}"), "not be overwritten");
    }
    (0..2).for_each(|_| assert!(shell.round(&ABC)));

    // Something is in the share's way, so the key must stay.
    shell.write("a/share-1.json", "mine");
    shell.refuses(&step, "share-1.json: the file exists");
    assert_eq!(shell.read("a/ceremony-key.json"), key);
    fs::remove_file(shell.path("a/share-1.json")).unwrap();
    let (done, share) = (shell.ok(&step), shell.read("a/share-1.json"));

    // Stopped between the two results, and then while erasing the key.
    fs::remove_file(shell.path("a/public.json")).unwrap();
    for left in [key.clone(), vec![0; key.len()]] {
        shell.write("a/ceremony-key.json", left);
        assert_eq!(shell.ok(&step), done);
        assert!(!shell.path("a/ceremony-key.json").exists());
    }
    assert_eq!((shell.ok(&step), shell.read("a/share-1.json")), (done, share));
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
    let before = shell.read("log");
    shell.refuses("dkg collect --into log junk", "every message was refused");
    assert_eq!(shell.read("log"), before);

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

    shell.write("late", shell.read("c.msg"));
    shell.round(&ABC);
    let late = shell.facts("dkg collect --into log late");
    assert_eq!([&late["not_needed"], &late["bad"]], [&json!(1), &json!([])]);
}

#[test]
fn files_are_read_as_people_save_them() {
    let shell = generating("coin");
    let resave = |name: &str| {
        let text = String::from_utf8(shell.read(name)).unwrap().replace('\n', "\r\n");
        let prefix = |text: String, field| {
            text.replace(&format!("\"{field}\": \""), &format!("\"{field}\": \"0x"))
        };
        let text = ["card", "signed", "secret", "plan", "message"].iter().fold(text, prefix);
        let units = "\u{feff}".encode_utf16().chain(text.encode_utf16());
        shell.write(name, units.flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    };
    let step = shell.step_line(ABC[0]);
    ["a/card.json", "a/ceremony-key.json"].into_iter().for_each(resave);
    shell.ok(&format!("dkg plan generate --scheme coin -k 2 {CARDS} --out again"));
    assert_eq!(shell.read("again"), shell.read("log"));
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
    shell.refuses(&plan(&format!("-k 2 {}", "a/card.json ".repeat(65))), "at most 64 parties");
    shell.refuses(&plan("-k 2 a/card.json a/card.json"), "a/card.json: this card is given twice");
    shell.refuses(&plan("-k 1 a/ceremony-key.json"), "expected a ceremony-card file");
    shell.refuses(&plan(&format!("-k 2 --tolerate 2 {CARDS}")), "cannot tolerate t = 2");
    shell.refuses("dkg plan refresh --public old/public.json --out new a/card.json", "3 holders");
    shell.exits(2, "dkg plan repair --public old/public.json --out new --lost a --holder 1=b");
    assert!(!shell.path("new").exists());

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
