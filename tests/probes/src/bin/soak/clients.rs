//! The clients: a process of each kind, told what to do line by line, and reported to the observer.

use anyhow::{anyhow, ensure, Result};
use fastrand::Rng;
use nix::sys::signal::Signal;

use crate::observer::{Act, Grantor};
use crate::process::{pause, Process};
use crate::watch::Watch;

pub struct Kind {
    /// Also the name of its lock.
    pub name: &'static str,
    pub grantor: Grantor,
    /// Whether it takes its lock again after a restart of the grantor.
    pub recovers: bool,
    command: &'static str,
}

const fn kind(name: &'static str, grantor: Grantor, recovers: bool, command: &'static str) -> Kind {
    Kind { name, grantor, recovers, command }
}

const SYSFS: &str = "soak.sysfs";
pub const APP: &str = "soak.app";
pub const JNI: &str = "soak.jni";
const JVM: &str = "java -Xint -XX:+UseSerialGC -XX:-UsePerfData -cp /data/classes \
                   com.android.server.power.PowerManagerService";

pub static KINDS: [Kind; 6] = [
    kind(SYSFS, Grantor::Kernel, false, "soak-client sysfs"),
    kind("soak.device", Grantor::Kernel, false, "soak-client device"),
    kind("soak.binder", Grantor::Hal, false, "soak-client binder"),
    kind("soak.c", Grantor::Hal, true, "soak-client c"),
    kind(APP, Grantor::PowerManager, true, "soak-client app"),
    kind(JNI, Grantor::Hal, true, JVM),
];

/// What befalls a client after its share of a round.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fate {
    Spared,
    Killed,
    Stopped,
    /// Its allocations in the kernel fail.
    Starved,
}

pub struct Client<'a> {
    pub kind: &'static Kind,
    process: Process,
    watch: &'a Watch,
}

impl<'a> Client<'a> {
    pub fn start(kind: &'static Kind, watch: &'a Watch) -> Result<Self> {
        Ok(Self { kind, process: Process::start(kind.name, kind.command)?, watch })
    }

    /// Takes and drops its lock a few times, with gaps in which the HAL will try to suspend.
    pub fn churn(&mut self, mut random: Rng, fate: Fate, may_be_refused: bool) -> Result<()> {
        for _ in 0..random.u32(0..=4) {
            pause(random.u64(0..250));
            self.ask(self.kind.name)?;
            match self.hear(self.kind.name)? {
                Ok(()) => {
                    let longest = if random.u8(..8) == 0 { 250 } else { 20 };
                    pause(random.u64(0..longest));
                    self.release()?;
                }
                Err(why) => ensure!(may_be_refused, "{} was refused: {why}", self.kind.name),
            }
        }
        match fate {
            Fate::Spared => Ok(()),
            Fate::Killed => self.die(&mut random),
            Fate::Stopped => self.stall(&mut random),
            Fate::Starved => self.starve(&mut random),
        }
    }

    pub fn acquire(&mut self) -> Result<()> {
        self.ask(self.kind.name)?;
        self.hear_grant()
    }

    pub fn release(&mut self) -> Result<()> {
        self.release_named(self.kind.name)
    }

    /// Shows that the client works, and leaves it connected.
    pub fn warm_up(&mut self) -> Result<()> {
        self.acquire()?;
        self.release()
    }

    fn ask(&mut self, lock: &str) -> Result<()> {
        self.watch.tell(lock, Act::Asking(self.kind.grantor))?;
        self.process.send(&format!("acquire {lock}"))
    }

    fn hear(&mut self, lock: &str) -> Result<Result<(), String>> {
        let answer = self.process.answer()?;
        self.watch.tell(lock, if answer.is_ok() { Act::Granted } else { Act::Gone })?;
        Ok(answer)
    }

    fn hear_grant(&mut self) -> Result<()> {
        let name = self.kind.name;
        self.hear(name)?.map_err(|why| anyhow!("{name} was refused: {why}"))
    }

    fn release_named(&mut self, lock: &str) -> Result<()> {
        self.watch.tell(lock, Act::Releasing)?;
        self.process.demand(&format!("release {lock}"))?;
        self.watch.tell(lock, Act::Gone)
    }

    /// Is killed with its lock held, or in the middle of asking, and is replaced.
    fn die(&mut self, random: &mut Rng) -> Result<()> {
        let name = self.kind.name;
        let outlives_its_holder = name == SYSFS;
        self.ask(name)?;
        if outlives_its_holder || random.bool() {
            self.hear_grant()?;
        }
        pause(random.u64(0..10));
        if !outlives_its_holder {
            self.watch.tell(name, Act::Releasing)?;
        }
        self.process.end(Signal::SIGKILL)?;
        self.process = Process::start(name, self.kind.command)?;
        if outlives_its_holder {
            pause(200);
            self.release()
        } else {
            self.watch.tell(name, Act::Gone)
        }
    }

    /// Is stopped with its lock held, or in the middle of asking.
    fn stall(&mut self, random: &mut Rng) -> Result<()> {
        let (is_mid_call, millis) = (random.bool(), random.u64(100..600));
        self.ask(self.kind.name)?;
        if is_mid_call {
            self.process.stop_for(millis)?;
            self.hear_grant()?;
        } else {
            self.hear_grant()?;
            self.process.stop_for(millis)?;
        }
        self.release()
    }

    /// Asks for new names, each of which needs a new source. A refusal must leave nothing held.
    fn starve(&mut self, random: &mut Rng) -> Result<()> {
        let mut refusals = 0;
        for _ in 0..200 {
            let lock = format!("{}.{:x}", self.kind.name, random.u64(..));
            self.process.demand(&format!("starve {}", random.u32(1..=48)))?;
            self.ask(&lock)?;
            match self.hear(&lock)? {
                Ok(()) => self.release_named(&lock)?,
                Err(_) => refusals += 1,
            }
            if refusals == 4 {
                break;
            }
        }
        ensure!(refusals > 0, "no allocation of {} could be made to fail", self.kind.name);
        Ok(())
    }
}
