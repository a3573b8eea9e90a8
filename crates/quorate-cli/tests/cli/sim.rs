use serde_json::Value;

use crate::Shell;

#[test]
fn every_adversary_that_applies_gets_a_line() {
    let (shell, line) = (Shell::new(), "sim abba -n 5 --seed 3 --runs 2 --json");
    let output = shell.ok(line);
    assert_eq!(output, shell.ok(line));
    let lines: Vec<Value> =
        output.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let adversaries: Vec<_> =
        lines.iter().map(|line| line["adversary"].as_str().unwrap()).collect();
    assert!(adversaries.contains(&"coin-aware") && !adversaries.contains(&"restarting"));
    assert!(
        lines
            .iter()
            .all(|line| line["runs"] == 2 && line["bytes"].as_u64() > line["messages"].as_u64())
    );
}

#[test]
fn a_broken_property_is_named_with_a_command_that_repeats_it() {
    let shell = Shell::new();
    let (_, error) =
        shell.exits(1, "sim bracha --faulty 2 --adversary twins --runs 200 --trace broken.html");
    assert!(error.contains(" is broken: ") && error.contains(", seed "), "{error}");
    let (cause, command) = error.lines().last().unwrap().split_once("To repeat: quorate ").unwrap();
    assert!(shell.exits(1, command).1.starts_with(cause));
    assert!(std::fs::read_to_string(shell.path("broken.html")).unwrap().contains(" is broken: "));
}

#[test]
fn impossible_runs_are_refused() {
    let shell = Shell::new();
    shell.refuses("sim abba -n 6 -t 2", "n > 3t");
    shell.refuses("sim abba --faulty 4", "at least one");
    shell.refuses("sim echo --adversary restarting", "nothing to work on");
    for wrong in [
        "sim paxos",
        "sim abba -n 0",
        "sim abba -n 257",
        "sim abba --runs 0",
        "sim abba --adversary x",
    ] {
        shell.exits(2, wrong);
    }
}
