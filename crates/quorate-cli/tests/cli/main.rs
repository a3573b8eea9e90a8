//! The program, driven as a user drives it.

mod committee;
mod dkg;
mod equivocation;
mod files;
mod frost;
mod habits;
mod interrupted;
mod keys;
mod limits;
mod log;
mod oprf;
mod passphrases;
mod proofs;
mod samples;
mod service;
mod sim;
mod taproot;
mod toolkit;

use std::{
    fs,
    path::PathBuf,
    process::{Command, Output, Stdio},
};

use serde_json::Value;

/// A scratch directory to run commands in.
struct Shell(tempfile::TempDir);

impl Shell {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With the inputs that the first release got wrong.
    fn with_cases() -> Self {
        let shell = Self::new();
        for case in
            fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cases")).unwrap().flatten()
        {
            fs::copy(case.path(), shell.0.path().join(case.file_name())).unwrap();
        }
        shell
    }

    /// Runs a shell script, in which `quorate` is the program. Gives its output if it succeeds.
    fn script(&self, script: &str) -> Result<String, String> {
        let script = format!("quorate() {{ \"$0\" \"$@\"; }}\n{script}");
        let mut command = Command::new("sh");
        command.args(["-ec", &script, env!("CARGO_BIN_EXE_quorate")]).current_dir(self.0.path());
        let Output { status, stdout, stderr } = command.stdin(Stdio::null()).output().unwrap();
        let text = |bytes| String::from_utf8_lossy(bytes).trim().to_owned();
        if status.success() { Ok(text(&stdout)) } else { Err(text(&stderr)) }
    }

    /// Only CI insists on other people's programs.
    fn has(&self, program: &str) -> bool {
        std::env::var_os("CI").is_some() || self.script(&format!("command -v {program}")).is_ok()
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    fn json(&self, name: &str) -> Value {
        serde_json::from_slice(&fs::read(self.path(name)).unwrap()).unwrap()
    }

    /// Copies a JSON file with one field changed.
    fn edit(&self, from: &str, to: &str, field: &str, value: impl Into<Value>) {
        let mut json = self.json(from);
        json[field] = value.into();
        self.write(to, json.to_string());
    }

    /// `line` is split at spaces.
    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_quorate"));
        command.args(line.split_whitespace()).current_dir(self.0.path()).stdin(Stdio::null());
        command
    }

    /// Standard output and standard error, after checking the exit status.
    #[track_caller]
    fn exits(&self, code: i32, line: &str) -> (String, String) {
        let Output { status, stdout, stderr } = self.command(line).output().unwrap();
        let [stdout, stderr] =
            [stdout, stderr].map(|bytes| String::from_utf8_lossy(&bytes).trim().to_owned());
        assert_eq!(status.code(), Some(code), "quorate {line}\n{stderr}");
        (stdout, stderr)
    }

    #[track_caller]
    fn ok(&self, line: &str) -> String {
        self.exits(0, line).0
    }

    #[track_caller]
    fn refuses(&self, line: &str, cause: &str) {
        let (stdout, stderr) = self.exits(1, line);
        assert!(stdout.is_empty() && stderr.contains(cause), "quorate {line}\n{stdout}\n{stderr}");
    }
}
