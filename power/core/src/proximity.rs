//! The proximity sensor: from raw readings to "the display is covered".

use crate::Millis;

/// "Near" is believed at once, before a cheek can touch anything. "Far" must last this long.
const FAR_DEBOUNCE: Millis = 250;

#[derive(Debug, Default)]
pub(crate) struct Proximity {
    /// The debounced reading. It is kept while unused, as a switch reports only its changes.
    near: bool,
    /// When a "far" reading will have lasted long enough.
    far_at: Option<Millis>,
    /// The user overruled this reading with the power key.
    overruled: bool,
    /// The lock has gone, but asked for the display to stay off while it is covered.
    lingering: bool,
    covered: bool,
}

impl Proximity {
    pub(crate) fn read(&mut self, near: bool, at: Millis) {
        if near {
            (self.near, self.far_at) = (true, None);
        } else if self.near {
            self.far_at.get_or_insert(at.saturating_add(FAR_DEBOUNCE));
        }
    }

    pub(crate) fn overrule(&mut self) {
        self.overruled = true;
    }

    pub(crate) fn linger(&mut self) {
        self.lingering = self.covered;
    }

    /// Brings `is_covered` up to date, and returns whether the display has just been uncovered.
    pub(crate) fn update(&mut self, locked: bool, interactive: bool, now: Millis) -> bool {
        if self.far_at.is_some_and(|far_at| far_at <= now) {
            (self.near, self.far_at) = (false, None);
        }
        let in_use = interactive && (locked || self.lingering);
        let was_covered = self.covered;
        self.overruled &= self.near && in_use;
        self.covered = in_use && self.near && !self.overruled;
        self.lingering &= self.covered && !locked;
        was_covered && !self.covered
    }

    pub(crate) fn is_covered(&self) -> bool {
        self.covered
    }

    /// Whether a reading that may light the display is settling.
    pub(crate) fn is_settling(&self) -> bool {
        self.covered && self.far_at.is_some()
    }

    pub(crate) fn deadline(&self) -> Option<Millis> {
        self.far_at
    }
}
