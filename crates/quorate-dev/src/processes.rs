use std::{
    fs::{self, File},
    path::PathBuf,
    process::{Child, Command, Stdio},
    thread,
    time::{Duration, Instant},
};

use anyhow::{Result, bail};
use quorate_files::disk::AtPath;
use quorate_node::NodeDir;

use crate::terminal::note;

const LOG: &str = "node.log";
const TIME_TO_STOP: Duration = Duration::from_secs(3);

/// The running nodes. Dropping this stops them, and so does this process's death in any form:
/// each node watches a pipe from it.
pub struct Processes(Vec<Process>);

struct Process {
    number: usize,
    directory: PathBuf,
    child: Child,
}

impl Processes {
    pub fn start(nodes: &[NodeDir]) -> Result<Self> {
        let mut processes = Self(Vec::new());
        for (number, node) in (1..).zip(nodes) {
            let log = node.path().join(LOG);
            let mut command = Command::new(std::env::current_exe()?);
            command.args(["node", "run", "--supervised", "--dir"]).arg(node.path());
            command.stdin(Stdio::piped()).stdout(Stdio::null());
            command.stderr(File::options().create(true).append(true).open(&log).at(&log)?);
            // Ctrl-C then reaches only this process, which stops the nodes in order.
            #[cfg(unix)]
            std::os::unix::process::CommandExt::process_group(&mut command, 0);
            processes.0.push(Process {
                number,
                directory: node.path().into(),
                child: command.spawn()?,
            });
        }
        Ok(processes)
    }

    /// A node writes its process id once it holds its ports. One that fails before is an error.
    pub fn all_started(&mut self) -> Result<bool> {
        let mut all = true;
        for Process { number, directory, child } in &mut self.0 {
            let exited = child.try_wait()?;
            let pid = fs::read_to_string(directory.join("pid")).unwrap_or_default();
            if pid.trim() == child.id().to_string() || exited.is_some_and(|status| status.success())
            {
                continue;
            }
            if let Some(status) = exited {
                let log = fs::read_to_string(directory.join(LOG)).unwrap_or_default();
                let cause = log.lines().last().and_then(|line| line.strip_prefix("error: "));
                bail!("node {number} did not start: {}", cause.unwrap_or(&status.to_string()));
            }
            all = false;
        }
        Ok(all)
    }

    /// Reports the nodes that have ended, and returns how many are left.
    pub fn reap(&mut self) -> Result<usize> {
        for position in (0..self.0.len()).rev() {
            if let Some(status) = self.0[position].child.try_wait()? {
                let Process { number, directory, .. } = self.0.remove(position);
                note(format_args!(
                    "node {number} stopped ({status}); to restart it: quorate node run --dir {}",
                    directory.display()
                ));
            }
        }
        Ok(self.0.len())
    }
}

impl Drop for Processes {
    fn drop(&mut self) {
        self.0.iter_mut().for_each(|process| drop(process.child.stdin.take()));
        let deadline = Instant::now() + TIME_TO_STOP;
        for Process { child, .. } in &mut self.0 {
            while matches!(child.try_wait(), Ok(None)) && Instant::now() < deadline {
                thread::sleep(Duration::from_millis(10));
            }
            drop(child.kill().and_then(|()| child.wait()));
        }
    }
}
