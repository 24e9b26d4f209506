//! Writes an array of `WakeLockInfo` to a parcel in one piece.
//!
//! rsbinder spends about 130 instructions on each field, which was half of `getWakeLockStats`.
//! The bytes are those of the generated code, which still writes a single row and does all reading.

use rsbinder::{
    Parcel, Parcelable, Result, Serialize, SerializeArray, SerializeOption, StatusCode,
    NON_NULL_PARCELABLE_FLAG, NULL_PARCELABLE_FLAG,
};

use crate::aidl::WakeLockInfo;

/// Enough for most rows, so that the buffer seldom grows.
const USUAL_ROW_BYTES: usize = 144;

impl Serialize for WakeLockInfo {
    fn serialize(&self, parcel: &mut Parcel) -> Result<()> {
        parcel.write(&NON_NULL_PARCELABLE_FLAG)?;
        self.write_to_parcel(parcel)
    }
}

impl SerializeOption for WakeLockInfo {
    fn serialize_option(row: Option<&Self>, parcel: &mut Parcel) -> Result<()> {
        match row {
            Some(row) => row.serialize(parcel),
            None => parcel.write(&NULL_PARCELABLE_FLAG),
        }
    }
}

impl SerializeArray for WakeLockInfo {
    fn serialize_array(rows: &[Self], parcel: &mut Parcel) -> Result<()> {
        let mut bytes = Vec::with_capacity(rows.len() * USUAL_ROW_BYTES);
        rows.iter().try_for_each(|row| encode(row, &mut bytes))?;
        // A byte array is the only raw write. Its length then gives way to the number of rows.
        let start = parcel.data_position();
        parcel.write(&bytes)?;
        let end = parcel.data_position();
        parcel.set_data_position(start);
        parcel.write(&int(rows.len())?)?;
        parcel.set_data_position(end);
        Ok(())
    }
}

fn encode(row: &WakeLockInfo, bytes: &mut Vec<u8>) -> Result<()> {
    let units = if row.name.is_ascii() { row.name.len() } else { row.name.encode_utf16().count() };
    // A NUL ends the name, and another may align what follows.
    let name_bytes = (2 * units + 2).next_multiple_of(4);
    let figures = figures(row);
    let head = [NON_NULL_PARCELABLE_FLAG, int(8 + name_bytes + figures.len())?, int(units)?];
    bytes.extend_from_slice(head.map(i32::to_le_bytes).as_flattened());
    let name_start = bytes.len();
    bytes.resize(name_start + name_bytes, 0);
    for (to, unit) in bytes[name_start..].chunks_exact_mut(2).zip(row.name.encode_utf16()) {
        to.copy_from_slice(&unit.to_le_bytes());
    }
    bytes.extend_from_slice(&figures);
    Ok(())
}

/// Every field after the name, in the AIDL's order.
fn figures(row: &WakeLockInfo) -> [u8; 84] {
    let mut figures = [0; 84];
    let mut at = 0;
    let mut put = |field: &[u8]| {
        figures[at..at + field.len()].copy_from_slice(field);
        at += field.len();
    };
    put(&row.activeCount.to_le_bytes());
    put(&row.lastChange.to_le_bytes());
    put(&row.maxTime.to_le_bytes());
    put(&row.totalTime.to_le_bytes());
    put(&i32::from(row.isActive).to_le_bytes());
    put(&row.activeTime.to_le_bytes());
    put(&i32::from(row.isKernelWakelock).to_le_bytes());
    put(&row.pid.to_le_bytes());
    put(&row.eventCount.to_le_bytes());
    put(&row.expireCount.to_le_bytes());
    put(&row.preventSuspendTime.to_le_bytes());
    put(&row.wakeupCount.to_le_bytes());
    figures
}

fn int(size: usize) -> Result<i32> {
    size.try_into().or(Err(StatusCode::BadValue))
}

#[cfg(test)]
mod tests {
    use rsbinder::to_bytes;

    use super::*;

    /// No two fields are equal, so a swap would show.
    fn row(name: &str, seed: i64) -> WakeLockInfo {
        let figure = |nth: i64| (seed + nth).wrapping_mul(0x0123_4567_89ab_cdef);
        WakeLockInfo {
            name: name.into(),
            activeCount: figure(1),
            lastChange: figure(2),
            maxTime: figure(3),
            totalTime: figure(4),
            isActive: seed % 2 == 0,
            activeTime: figure(5),
            isKernelWakelock: seed % 2 != 0,
            pid: figure(6) as i32,
            eventCount: figure(7),
            expireCount: figure(8),
            preventSuspendTime: figure(9),
            wakeupCount: figure(10),
        }
    }

    #[test]
    fn an_array_has_the_bytes_that_the_generated_code_gives_its_rows() {
        let long = "é".repeat(1001);
        let names = ["", "a", "ab", "abc", "a\0b", "é", "日本", "🔋", "a🔋", &long];
        for count in 0..=names.len() {
            let rows: Vec<_> = names[..count].iter().zip(0..).map(|(a, b)| row(a, b)).collect();
            let mut expected = to_bytes(&(count as i32)).unwrap();
            expected.extend(rows.iter().flat_map(|row| to_bytes(row).unwrap()));
            assert_eq!(to_bytes(&rows).unwrap(), expected, "{count} rows");
        }
    }

    #[test]
    fn what_follows_an_array_is_written_after_it() {
        let mut parcel = Parcel::new();
        parcel.write(&vec![row("first", 1)]).unwrap();
        parcel.write(&Some(row("second", 2))).unwrap();
        parcel.write(&None::<WakeLockInfo>).unwrap();
        parcel.set_data_position(0);
        assert_eq!(parcel.read::<Vec<WakeLockInfo>>().unwrap()[0].name, "first");
        assert_eq!(parcel.read::<Option<WakeLockInfo>>().unwrap().unwrap().name, "second");
        assert!(parcel.read::<Option<WakeLockInfo>>().unwrap().is_none());
    }
}
