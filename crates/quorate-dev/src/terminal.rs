use std::{
    fmt::Display,
    io::{self, Write},
    process::ExitCode,
};

/// Writes a line to standard error. Control characters, as in a file's name, are shown escaped.
pub fn note(message: impl Display) {
    let escape =
        |c: char| if c.is_control() { c.escape_default().collect() } else { c.to_string() };
    let line: String = message.to_string().chars().map(escape).collect();
    // With standard error closed there is nobody left to tell.
    drop(writeln!(io::stderr(), "{line}"));
}

pub fn exit_with(outcome: anyhow::Result<()>) -> ExitCode {
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            note(format_args!("error: {error:#}"));
            ExitCode::FAILURE
        }
    }
}

/// Refuses a second reader of standard input, which would get nothing.
pub fn claim_if_stdin(path: &std::path::Path) -> anyhow::Result<()> {
    use std::sync::atomic::{AtomicBool, Ordering};
    static IS_TAKEN: AtomicBool = AtomicBool::new(false);
    let is_stdin = ["-", "/dev/stdin", "/dev/fd/0"].iter().any(|name| path == *name);
    anyhow::ensure!(
        !is_stdin || !IS_TAKEN.swap(true, Ordering::Relaxed),
        "two inputs are both standard input; give one of them as a file"
    );
    Ok(())
}
