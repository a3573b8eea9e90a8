//! Signs that someone else holds a member's keys. They last until an operator deletes the file.

use quorate_client::NodeError;
use quorate_files::disk::{self, Access, Existing};

use super::NodeDir;

const ALARMS: &str = "alarms.txt";
const MAX_ALARMS: usize = 64;

impl NodeDir {
    pub(crate) fn alarms(&self) -> Vec<String> {
        let bytes = disk::read(&self.0.join(ALARMS), 1 << 20).unwrap_or_default();
        let text = String::from_utf8_lossy(&bytes);
        text.lines()
            .filter(|line| !line.trim().is_empty())
            .take(MAX_ALARMS)
            .map(Into::into)
            .collect()
    }

    /// Each is raised once.
    pub(crate) fn raise_alarm(&self, alarm: &str) -> Result<(), NodeError> {
        let mut alarms = self.alarms();
        if alarms.len() < MAX_ALARMS && !alarms.iter().any(|known| known == alarm) {
            tracing::error!("alarm: {alarm}");
            alarms.push(format!("{alarm}\n"));
            let text = alarms.join("\n");
            disk::write(&self.0.join(ALARMS), text.as_bytes(), Access::Public, Existing::Replace)?;
        }
        Ok(())
    }
}
