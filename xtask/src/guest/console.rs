//! Reads the guest's console: `init`'s reports, and the kernel's complaints.

/// How a message that fails a run begins.
const COMPLAINTS: [&str; 9] = [
    "BUG:",
    "INFO: task",
    "Internal error:",
    "Kernel panic",
    "Oops",
    "WARNING:",
    "rcu: INFO:",
    "rust_kernel: panicked",
    "watchdog: BUG:",
];

/// The taint flags for a bad page, an oops, a warning and a soft lockup.
const BAD_TAINTS: u64 = 1 << 5 | 1 << 7 | 1 << 9 | 1 << 14;

/// What the console has said so far.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Reading {
    /// Whether the kernel measured its timer rightly. If not, `init` goes no further.
    pub timer_is_right: Option<bool>,
    pub started: bool,
    pub status: Option<i32>,
    /// `init` got to its last line, so all output has been sent.
    pub shut_down: bool,
    pub fault: Option<String>,
}

impl Reading {
    pub fn add(&mut self, line: &str) {
        // Only a message's start counts: the rest may be a lock's name.
        let Some((_, message)) = line.trim_end().split_once("] ") else { return };
        let report = message.strip_prefix("guest: ").unwrap_or_default();
        let mut fault = None;
        if let Some(verdict) = report.strip_prefix("timer ") {
            self.timer_is_right = Some(verdict == "right");
        } else if report == "started" {
            self.started = true;
        } else if let Some(status) = report.strip_prefix("exit ") {
            self.status = status.parse().ok();
        } else if let Some(taints) = report.strip_prefix("tainted ") {
            self.shut_down = true;
            if taints.parse().map_or(true, |taints: u64| taints & BAD_TAINTS != 0) {
                fault = Some(format!("the kernel ended tainted by a fault (flags {taints})"));
            }
        } else if report.starts_with("set-up failed") {
            fault = Some(format!("the guest's {report}"));
        } else if COMPLAINTS.iter().any(|start| message.starts_with(start)) {
            fault = Some(format!("the kernel reported: {message}"));
        }
        self.fault = self.fault.take().or(fault);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(messages: &[&str]) -> Reading {
        let mut reading = Reading::default();
        messages.iter().for_each(|message| reading.add(&format!("[    1.5] {message}\r\n")));
        reading
    }

    #[test]
    fn a_clean_run_has_a_status_and_no_fault() {
        let out_of_tree = "guest: tainted 4096";
        let reading = read(&["guest: started", "lock x] BUG: y", "guest: exit 3", out_of_tree]);
        assert_eq!(
            reading,
            Reading { started: true, status: Some(3), shut_down: true, ..Reading::default() }
        );
    }

    #[test]
    fn the_first_complaint_is_the_fault() {
        let reading = read(&["WARNING: CPU: 0 PID: 9", "Kernel panic - not syncing"]);
        assert_eq!(reading.fault.unwrap(), "the kernel reported: WARNING: CPU: 0 PID: 9");
    }

    #[test]
    fn a_warning_that_was_not_printed_shows_in_the_taint() {
        assert!(read(&["guest: exit 0", "guest: tainted 4608"]).fault.is_some());
    }
}
