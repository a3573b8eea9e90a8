use super::*;

fn ask(shell: &Shell, input: &str) {
    let blinded =
        shell.ok(&format!("oprf blind --public keys/public.json --in {input} --state state"));
    shell.write("plain", &blinded);
    shell.write("saved", format!("\u{feff}0x{}\r\n\r\n", blinded.to_uppercase()));
    shell.write("mailed", format!("Please answer this:\n\n> {blinded}\n\nThanks\n"));
    for (index, file) in [(1, "plain"), (2, "saved"), (3, "mailed")] {
        shell.ok(&format!("oprf share --key keys/share-{index}.json {file} --out s{index}"));
    }
}

#[test]
fn any_servers_and_any_blind_give_one_output() {
    let shell = Shell::new();
    shell.ok("deal --scheme oprf -k 2 -n 3 --out keys");
    shell.write("password", "hunter2");
    shell.write("guess", "hunter3");
    let combine = "oprf combine --public keys/public.json --state state --in";
    ask(&shell, "password");
    let (output, first) = (shell.ok(&format!("{combine} password s1 s2")), shell.read("plain"));
    ask(&shell, "password");
    assert!(output.len() == 128 && shell.read("plain") != first);

    shell.edit("s1", "bad", "point", shell.json("s2")["point"].clone());
    let (json, errors) = shell.exits(0, &format!("{combine} password bad s3 s2 --json"));
    let json: Value = serde_json::from_str(&json).unwrap();
    assert!(json["output"] == output && json["bad"][0]["file"] == "bad", "{json}");
    assert!(errors.contains("bad: the share is not valid for index 1"), "{errors}");
    shell.refuses(&format!("{combine} password bad s2"), "too few shares");
    shell.refuses(&format!("{combine} guess s1 s2"), "another input");
    ask(&shell, "guess");
    assert_ne!(shell.ok(&format!("{combine} guess s1 s2")), output);
    let secret = shell.json("state")["secret"].as_str().unwrap().to_owned();
    assert!(!shell.ok("inspect state").contains(&secret));
}

#[test]
fn what_cannot_have_been_meant_is_refused() {
    let shell = Shell::new();
    shell.ok("deal --scheme oprf -k 1 -n 1 --out keys");
    shell.ok("deal --scheme coin -k 1 -n 1 --out coins");
    shell.write("long", vec![1; 65_536]);
    shell.write("password", "hunter2");
    shell.write("identity", "00".repeat(32));
    let blind = "oprf blind --public keys/public.json";
    shell.refuses(&format!("{blind} --in long --state state"), "65535");
    shell.refuses(&format!("{blind} --in password --state password"), "password");
    shell.refuses(&format!("{blind} --in password --state keys/share-1.json"), "share-1.json");
    shell.refuses(&format!("{blind} --in password --state -"), "must name a file");
    shell.refuses(&format!("{blind} --state state"), "--allow-empty");
    shell.ok(&format!("{blind} --state state --allow-empty"));
    shell.write("secret", "01".repeat(32));
    let (_, errors) = shell.exits(0, "deal --scheme oprf -k 2 -n 2 --out old --secret-file secret");
    assert!(errors.contains("any other use"), "{errors}");
    shell.refuses("oprf share --key keys/share-1.json identity", "identity");
    shell.write("blinded", shell.ok(&format!("{blind} --in password --state state")));
    // A coin's key that answered would give away any coin.
    shell.refuses("oprf share --key coins/share-1.json blinded", "scheme coin, not oprf");
    shell.refuses("oprf share --key keys/share-1.json state", "oprf-blind");
    shell.write("json", shell.ok(&format!("{blind} --in password --state state --json")));
    shell.ok("oprf share --key keys/share-1.json json");
}
