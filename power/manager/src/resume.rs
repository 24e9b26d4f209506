//! Hearing of each resume from the suspend service, which waits for us before it suspends again.
//!
//! Older kernels give no other cue that the ACPI power button may have resumed the machine.

use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use anyhow::{anyhow, ensure, Result};
use suspend_binder::aidl::{BnSuspendCallback, ISuspendCallback, ISuspendControlService};
use suspend_binder::{new_binder, Interface, Strong, CONTROL_SERVICE};

use crate::daemon::Daemon;
use crate::mailbox::Address;

const RETRY: Duration = Duration::from_secs(1);

struct Callback(Address<Daemon>);

impl Interface for Callback {}

impl ISuspendCallback for Callback {
    fn notifyWakeup(&self, _success: bool, _reasons: &[String]) -> suspend_binder::Result<()> {
        self.0.call(|daemon| {
            for button in daemon.inputs.acpi_buttons() {
                daemon.read_input(button);
            }
        });
        Ok(())
    }
}

/// Subscribes, now and after each restart of the suspend service.
pub fn watch(daemon: Address<Daemon>) -> std::io::Result<()> {
    let callback = new_binder!(BnSuspendCallback, Callback(daemon));
    let follow = move || loop {
        if let Err(error) = subscribe_until_death(&callback) {
            log::debug!("not hearing of resumes: {error}");
            thread::sleep(RETRY);
        }
    };
    thread::Builder::new().name("resume".into()).spawn(follow).map(drop)
}

fn subscribe_until_death(callback: &Strong<dyn ISuspendCallback>) -> Result<()> {
    let failed = |status| anyhow!("{status}");
    let service = suspend_binder::find::<dyn ISuspendControlService>(CONTROL_SERVICE)?;
    let (death, died) = mpsc::channel();
    let on_death = move || death.send(()).unwrap_or_default();
    let _link = suspend_binder::link_to_death(&service.as_binder(), on_death).map_err(failed)?;
    ensure!(service.registerCallback(callback).map_err(failed)?, "the service refused");
    Ok(died.recv()?)
}
