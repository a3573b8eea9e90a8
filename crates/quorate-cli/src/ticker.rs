//! Progress of long computations, as lines on standard error, so that logs get it too.

use std::{
    sync::mpsc::{self, RecvTimeoutError},
    thread,
    time::{Duration, Instant},
};

use crate::output::note;

const PAUSE: Duration = Duration::from_secs(1);

/// Says every second what is being done, until it is dropped. Quick work stays silent.
pub struct Ticker(mpsc::Sender<String>);

impl Ticker {
    pub fn start(work: &str) -> Self {
        let ((sender, updates), mut work) = (mpsc::channel(), work.to_owned());
        let mut due = Instant::now() + PAUSE;
        let tick = move || {
            loop {
                match updates.recv_timeout(due.saturating_duration_since(Instant::now())) {
                    Ok(next) => work = next,
                    Err(RecvTimeoutError::Disconnected) => return,
                    Err(RecvTimeoutError::Timeout) => {
                        note(format_args!("{work}…"));
                        due = Instant::now() + PAUSE;
                    }
                }
            }
        };
        // With no thread to be had, the work goes on in silence.
        drop(thread::Builder::new().spawn(tick));
        Self(sender)
    }

    pub fn set(&self, work: String) {
        drop(self.0.send(work));
    }
}
