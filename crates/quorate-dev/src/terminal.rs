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
