//! The command line.

use std::path::PathBuf;

use clap::Parser;

/// Android's system suspend service: wake locks over Binder, and autosuspend.
///
/// A flag overrides the settings file, which overrides Android's suspend.* properties.
#[derive(Debug, Parser)]
#[command(name = "suspend-hal", version = crate::VERSION)]
pub(crate) struct Options {
    /// Where locks are kept: counter, sysfs, device, or kernel (device if there is one, else sysfs)
    /// [default: counter]
    #[arg(long, value_name = "MODE")]
    locks: Option<String>,
    /// Who may call: checked (by user and group) or open [default: checked; open on Android]
    #[arg(long, value_name = "RULE")]
    access: Option<String>,
    /// The group, by name or number, whose members may take locks [default: wakelock]
    #[arg(long, value_name = "GROUP")]
    lock_group: Option<String>,
    /// End a lock's effect after a time: 'sync.* 10m', or 'sync.* 10m dry-run'. May be repeated
    #[arg(long, value_name = "RULE")]
    cap: Vec<String>,
    /// Only report locks that outlast their cap
    #[arg(long)]
    caps_dry_run: bool,

    /// The pause between attempts [default: 100]
    #[arg(long, value_name = "MS")]
    base_sleep_time_millis: Option<String>,
    /// The longest pause [default: 60000]
    #[arg(long, value_name = "MS")]
    max_sleep_time_millis: Option<String>,
    /// What each further bad attempt multiplies the pause by [default: 2]
    #[arg(long, value_name = "FACTOR")]
    sleep_time_scale_factor: Option<String>,
    /// Bad attempts in a row before the pause grows [default: 0]
    #[arg(long, value_name = "COUNT")]
    backoff_threshold_count: Option<String>,
    /// A sleep below this is short [default: 0]
    #[arg(long, value_name = "MS")]
    short_suspend_threshold_millis: Option<String>,
    /// Whether a failed attempt is bad [default: true]
    #[arg(long, value_name = "BOOL")]
    failed_suspend_backoff_enabled: Option<String>,
    /// Whether a short sleep is bad [default: false]
    #[arg(long, value_name = "BOOL")]
    short_suspend_backoff_enabled: Option<String>,
    /// Log the kernel's wakeup source totals after each attempt
    #[arg(long)]
    wakestats_log: bool,

    /// The settings file [default: /etc/suspend-hal.conf, if it exists]
    #[arg(long, value_name = "FILE")]
    pub(crate) config: Option<PathBuf>,
    /// Print the settings in effect, as a settings file, and exit
    #[arg(long)]
    pub(crate) check: bool,
    /// Log each lock and attempt, as WAKELOCK_LOG=debug does
    #[arg(long)]
    pub(crate) debug: bool,
    /// Take the service names over from a running suspend service, ignoring its locks
    #[arg(long)]
    pub(crate) replace: bool,
    /// Find sys/, dev/, etc/ and run/ under this directory
    #[arg(long, value_name = "DIR", default_value = "/")]
    pub(crate) root: PathBuf,
}

impl Options {
    /// The flags that are settings, as a settings file would spell them.
    pub(crate) fn settings(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let valued = [
            ("locks", &self.locks),
            ("access", &self.access),
            ("lock_group", &self.lock_group),
            ("base_sleep_time_millis", &self.base_sleep_time_millis),
            ("max_sleep_time_millis", &self.max_sleep_time_millis),
            ("sleep_time_scale_factor", &self.sleep_time_scale_factor),
            ("backoff_threshold_count", &self.backoff_threshold_count),
            ("short_suspend_threshold_millis", &self.short_suspend_threshold_millis),
            ("failed_suspend_backoff_enabled", &self.failed_suspend_backoff_enabled),
            ("short_suspend_backoff_enabled", &self.short_suspend_backoff_enabled),
        ];
        let switches = [("caps_dry_run", self.caps_dry_run), ("wakestats_log", self.wakestats_log)];
        let valued = valued.into_iter().filter_map(|(key, value)| Some((key, value.as_deref()?)));
        let switches = switches.into_iter().filter_map(|(key, on)| on.then_some((key, "true")));
        valued.chain(switches).chain(self.cap.iter().map(|rule| ("cap", rule.as_str())))
    }
}
