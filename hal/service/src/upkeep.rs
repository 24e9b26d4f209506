//! The thread that ends caps, mends the mirror, and sees stock clients exit.
//!
//! It has a timer only while a cap is running or something is wrong.

use std::sync::Arc;
use std::task::Waker;
use std::time::Duration;

use suspend_core::Platform;

use crate::events::{Events, ModuleEvents};
use crate::stock_clients::StockClients;
use crate::system::Hal;

const RETRY: Duration = Duration::from_secs(1);

pub(crate) fn run(
    hal: &Hal,
    stock_clients: &StockClients,
    events: &Arc<Events>,
    modules: Option<ModuleEvents>,
) -> ! {
    let waker = Waker::from(Arc::clone(events));
    let mut exited = Vec::new();
    loop {
        modules.iter().for_each(ModuleEvents::drain);
        let must_look_again = stock_clients.sweep(&exited);
        let is_mirrored = hal.repair_mirror();
        let next_cap = hal.expire_caps(&waker).map(|end| end.saturating_sub(hal.platform().now()));
        let retry = (must_look_again || !is_mirrored).then_some(RETRY);
        exited = events.wait(next_cap.into_iter().chain(retry).min());
    }
}
