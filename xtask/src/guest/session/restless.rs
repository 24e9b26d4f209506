//! Following a guest that sleeps when it likes, and sets no alarm.

use anyhow::Result;

use super::{qemu, Session};

impl Session {
    /// Like [`Session::next_line`], but wakes the guest whenever it suspends meanwhile.
    pub fn next_line_waking(&mut self) -> Result<Option<String>> {
        loop {
            if self.suspends_seen < self.run.suspends() {
                self.suspends_seen = self.run.suspends();
                qemu::execute(&self.machine.qmp, "system_wakeup")?;
            }
            if self.stdout[self.stdout_seen..].contains(&b'\n') || !self.advance()? {
                return self.next_line();
            }
        }
    }
}
