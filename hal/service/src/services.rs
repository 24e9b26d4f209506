//! The Binder objects. Each method checks its caller and hands over to the core.

mod control;
mod extension;
mod internal;
mod locks;

use std::sync::Arc;
use std::time::Duration;

use suspend_binder::aidl::{
    BnLockSessions, BnSuspendControlService, BnSuspendControlServiceInternal, BnSuspendExtension,
    BnSystemSuspend,
};
use suspend_binder::{
    exception, new_binder, set_extension, AnyBinder, Exception, Status, CONTROL_SERVICE,
    INTERNAL_SERVICE, SUSPEND_SERVICE,
};
use suspend_core::{Platform, Refusal};

use crate::access::{Access, AccessRule};
use crate::mirror::Mode;
use crate::stats::KernelRows;
use crate::subscribers::Registry;
use crate::Hal;

/// What all the objects share.
pub(crate) struct Service {
    pub(crate) hal: Hal,
    pub(crate) mode: Mode,
    pub(crate) registry: Registry,
    pub(crate) kernel_rows: KernelRows,
    access: Access,
    started: Duration,
}

impl Service {
    pub(crate) fn new(hal: Hal, mode: Mode, rule: AccessRule, lock_group: String) -> Self {
        Self {
            started: hal.platform().now(),
            hal,
            mode,
            registry: Registry::default(),
            kernel_rows: KernelRows::default(),
            access: Access::new(rule, lock_group),
        }
    }
}

/// The three services by name. The HAL proper is last, so a client that finds it finds them all.
pub(crate) fn objects(service: &Arc<Service>) -> Result<Vec<(String, AnyBinder)>, Status> {
    let shared = || Arc::clone(service);
    let control = new_binder!(BnSuspendControlService, control::Control(shared())).as_binder();
    let internal = internal::Internal::new(shared());
    let internal = new_binder!(BnSuspendControlServiceInternal, internal).as_binder();
    let extension = new_binder!(BnSuspendExtension, extension::Extension(shared()));
    set_extension::<BnSuspendControlServiceInternal>(&internal, &extension.as_binder())?;
    let hal = new_binder!(BnSystemSuspend, locks::Locks(shared())).as_binder();
    let sessions = new_binder!(BnLockSessions, locks::Locks(shared()));
    set_extension::<BnSystemSuspend>(&hal, &sessions.as_binder())?;
    Ok(vec![
        (CONTROL_SERVICE.into(), control),
        (INTERNAL_SERVICE.into(), internal),
        (SUSPEND_SERVICE.into(), hal),
    ])
}

pub(crate) fn refuse(refusal: Refusal) -> Status {
    let kind = match refusal {
        Refusal::Limit { .. } => Exception::IllegalState,
        Refusal::Unsupported(_) => Exception::UnsupportedOperation,
    };
    exception(kind, &refusal.to_string())
}
