//! The enumerations that users see, each with one spelling for JSON, text and the command line.

/// A word that names no value of an enumeration.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("unknown {kind} {given:?}; use one of: {}", .known.join(", "))]
pub struct UnknownName {
    kind: &'static str,
    given: String,
    known: &'static [&'static str],
}

macro_rules! named {
    ($(#[$doc:meta])* $type:ident, $kind:literal {
        $($(#[$variant_doc:meta])* $variant:ident = $name:literal,)*
    }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(serde::Serialize, serde::Deserialize)]
        pub enum $type {
            $($(#[$variant_doc])* #[serde(rename = $name)] $variant,)*
        }

        impl $type {
            /// Every value.
            pub const ALL: &'static [Self] = &[$(Self::$variant),*];
            /// The name of every value.
            pub const NAMES: &'static [&'static str] = &[$($name),*];

            /// The name that users see.
            pub fn name(self) -> &'static str {
                Self::NAMES[self as usize]
            }
        }

        impl std::fmt::Display for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.name())
            }
        }

        impl std::str::FromStr for $type {
            type Err = $crate::names::UnknownName;

            fn from_str(given: &str) -> Result<Self, Self::Err> {
                let found = Self::ALL.iter().find(|value| value.name() == given);
                found.copied().ok_or_else(|| Self::Err::new($kind, given, Self::NAMES))
            }
        }
    };
}
pub(crate) use named;

impl UnknownName {
    pub(crate) fn new(kind: &'static str, given: &str, known: &'static [&'static str]) -> Self {
        Self { kind, given: given.to_owned(), known }
    }
}

named! {
    /// How awake the device is, as its user sees it.
    Wakefulness, "wakefulness" {
        /// In use.
        Awake = "awake",
        /// Showing a screen saver.
        Dreaming = "dreaming",
        /// Asleep to its user, but the display may show something at low power.
        Dozing = "dozing",
        /// The display is off.
        Asleep = "asleep",
    }
}

impl Wakefulness {
    /// Whether the device answers to touch: awake or dreaming.
    pub fn is_interactive(self) -> bool {
        matches!(self, Self::Awake | Self::Dreaming)
    }
}

named! {
    /// What the display does.
    Display, "display state" {
        /// On, at the user's brightness.
        Bright = "bright",
        /// On, dimmed.
        Dim = "dim",
        /// In a low-power state that lasts through a suspend.
        Doze = "doze",
        /// Off.
        Off = "off",
    }
}

impl Display {
    /// Whether the display needs the device running: bright or dim.
    pub fn is_on(self) -> bool {
        matches!(self, Self::Bright | Self::Dim)
    }
}

named! {
    /// What a wake lock keeps on.
    Level, "lock level" {
        /// The processor, whatever the display does.
        Partial = "partial",
        /// The display, at least dimly, until the device is put to sleep.
        ScreenDim = "screen-dim",
        /// The display, brightly, until the device is put to sleep.
        ScreenBright = "screen-bright",
        /// As `ScreenBright`, and the button lights.
        Full = "full",
        /// Nothing: it turns the display off while something is near the proximity sensor.
        Proximity = "proximity",
        /// The display's low-power state, while dozing.
        Doze = "doze",
        /// The processor, while dozing.
        Draw = "draw",
    }
}

impl Level {
    /// Whether the level keeps the display on.
    pub fn is_screen(self) -> bool {
        matches!(self, Self::ScreenDim | Self::ScreenBright | Self::Full)
    }
}

named! {
    /// Why the device went to sleep.
    SleepReason, "sleep reason" {
        /// A program asked.
        Application = "application",
        /// An administrator's policy.
        DeviceAdmin = "device_admin",
        /// Nobody used it.
        Timeout = "timeout",
        /// The lid was closed.
        LidSwitch = "lid_switch",
        /// The power key was pressed.
        PowerButton = "power_button",
        /// The attached television went to standby.
        Hdmi = "hdmi",
        /// The sleep key was pressed.
        SleepButton = "sleep_button",
        /// An accessibility service asked.
        Accessibility = "accessibility",
        /// A suspend is about to be forced.
        ForceSuspend = "force_suspend",
    }
}

named! {
    /// Why the device woke.
    WakeReason, "wake reason" {
        /// A program asked.
        Application = "application",
        /// The power key was pressed.
        PowerButton = "power_button",
        /// A charger was plugged or unplugged.
        PluggedIn = "plugged_in",
        /// A wake key, or other input that is set to wake.
        WakeKey = "wake_key",
        /// The lid was opened.
        Lid = "lid",
        /// A screen lock was taken with `ACQUIRE_CAUSES_WAKEUP`.
        WakeLock = "wake_lock",
        /// The screen saver ended before the timeout.
        DreamFinished = "dream_finished",
    }
}

named! {
    /// A lock that the power manager holds in the suspend service.
    Blocker, "suspend blocker" {
        /// Until boot has completed, and while clients return after a restart.
        Booting = "PowerManagerService.Booting",
        /// For apps' locks.
        WakeLocks = "PowerManagerService.WakeLocks",
        /// While the display is on or changing.
        Display = "PowerManagerService.Display",
        /// Until listeners have heard of a change.
        Broadcasts = "PowerManagerService.Broadcasts",
        /// While the device shuts down or reboots.
        Shutdown = "ShutdownThread-cpu",
    }
}

named! {
    /// A kind of charger. When several are online, the first counts as the plug type.
    Charger, "charger" {
        /// A mains adapter.
        Ac = "ac",
        /// A USB port.
        Usb = "usb",
        /// A charging pad.
        Wireless = "wireless",
    }
}

impl Charger {
    /// The charger's bit in `stay_on_while_plugged_in`.
    pub fn bit(self) -> i64 {
        1 << self as u8
    }
}

named! {
    /// A configured command.
    Program, "command" {
        /// The screen saver.
        Dream = "dream",
        /// What draws on a dozing display.
        Doze = "doze",
        /// Shows the home screen.
        Home = "home",
        /// Turns the device off.
        Shutdown = "shutdown",
        /// Restarts the device.
        Reboot = "reboot",
    }
}
