//! The power manager: Android's, through its dump.

use super::Gap;
use crate::capture;
use crate::model::{Lock, PowerState};
use std::time::Duration;
use suspend_client::Stats;

pub fn read(deadline: Duration) -> Result<(PowerState, Vec<Lock>), Gap> {
    let dump = Stats::new().deadline(deadline).dump("power", &[])?;
    let mut reader = capture::Reader::default();
    reader.text("power", dump.as_bytes()).map_err(Gap::unreadable)?;
    let snapshot = reader.finish();
    let refusal = || Gap::unreadable(dump.lines().next().unwrap_or("its dump is empty"));
    Ok((snapshot.power.ok_or_else(refusal)?, snapshot.locks))
}
