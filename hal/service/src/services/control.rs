//! `suspend_control`: subscriptions.

use std::sync::Arc;

use suspend_binder::aidl::{ISuspendCallback, ISuspendControlService, IWakelockCallback};
use suspend_binder::{Interface, Result, Strong};

use super::Service;

pub(super) struct Control(pub(super) Arc<Service>);

impl Interface for Control {}

impl ISuspendControlService for Control {
    fn registerCallback(&self, callback: &Strong<dyn ISuspendCallback>) -> Result<bool> {
        self.0.subscribers.add_wakeup_callback(self.0.access.lock_user()?, callback)
    }

    fn registerWakelockCallback(
        &self,
        callback: &Strong<dyn IWakelockCallback>,
        name: &str,
    ) -> Result<bool> {
        self.0.subscribers.add_lock_callback(self.0.access.lock_user()?, callback, name)
    }
}
