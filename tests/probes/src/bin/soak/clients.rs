//! The clients: a process of each kind, told what to do line by line, and reported to the observer.

use anyhow::{anyhow, ensure, Result};
use fastrand::Rng;
use nix::sys::signal::Signal;

use crate::observer::{Act, Grantor};
use crate::process::{pause, Process};
use crate::watch::Watch;

/// What a client is built on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Library {
    /// The kernel's nodes alone.
    None,
    /// Android's `acquireWakeLock`, which does not take a lock again after a restart of the HAL.
    Stock,
    /// One of ours, which does.
    Ours,
}

pub struct Kind {
    /// Also the name of its lock.
    pub name: &'static str,
    pub grantor: Grantor,
    pub library: Library,
    command: &'static str,
}

const fn kind(
    name: &'static str,
    grantor: Grantor,
    library: Library,
    command: &'static str,
) -> Kind {
    Kind { name, grantor, library, command }
}

const SYSFS: &str = "soak.sysfs";
/// The client that never reconnects.
pub const STOCK: &str = "soak.stock";
pub const APP: &str = "soak.app";
pub const JNI: &str = "soak.jni";
const JVM: &str = "java -Xint -XX:+UseSerialGC -XX:-UsePerfData -cp /data/classes \
                   com.android.server.power.PowerManagerService";

pub static KINDS: [Kind; 8] = [
    kind(SYSFS, Grantor::Kernel, Library::None, "soak-client sysfs"),
    kind("soak.device", Grantor::Kernel, Library::None, "soak-client device"),
    kind("soak.binder", Grantor::Hal, Library::Stock, "soak-client binder"),
    kind(STOCK, Grantor::Hal, Library::Stock, "soak-client stock"),
    kind("soak.c", Grantor::Hal, Library::Ours, "soak-client c"),
    kind("soak.rust", Grantor::Hal, Library::Ours, "soak-client rust"),
    kind(APP, Grantor::PowerManager, Library::Ours, "soak-client app"),
    kind(JNI, Grantor::Hal, Library::Ours, JVM),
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
    pub process: Process,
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

    /// Ends a stock client's claim on a HAL that has gone: by a new lock, or by a new process.
    pub fn meet_new_hal(&mut self) -> Result<()> {
        if self.kind.name == STOCK {
            self.replace()?;
        }
        self.warm_up()
    }

    /// Kills the process and starts another. The old one's pipes stay open until it is dropped.
    fn replace(&mut self) -> Result<Process> {
        self.process.end(Signal::SIGKILL)?;
        let new = Process::start(self.kind.name, self.kind.command)?;
        Ok(std::mem::replace(&mut self.process, new))
    }

    /// Forks a child that does `how`. The lock must be held.
    pub fn fork(&mut self, how: &str) -> Result<()> {
        self.process.demand(&format!("fork {how} {}", self.kind.name))
    }

    /// Is killed with its lock held, and leaves a child behind on the pipes that are returned.
    pub fn orphan_a_child(&mut self) -> Result<Process> {
        self.fork("linger")?;
        self.watch.tell(self.kind.name, Act::Releasing)?;
        let pipes = self.replace()?;
        self.watch.tell(self.kind.name, Act::Gone)?;
        Ok(pipes)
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
        self.replace()?;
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
