//! Generates the Rust side of `../aidl` for rsbinder. Soong uses its own generator instead.

use std::error::Error;
use std::path::Path;
use std::{env, fs};

use rsbinder_aidl::Builder;

const ROOT: &str = "../aidl";

/// Android's frozen interfaces, all at version 1, with the hash that each must report.
const FROZEN: [(&str, &[&str]); 2] = [
    ("082a58c2505b703702f34ab8abcb1d1b5e890be4", &["ISystemSuspend", "IWakeLock", "WakeLockType"]),
    (
        "34506b107801d68c881c2c7368ad4c676aed3e9b",
        &["ISuspendControlService", "ISuspendCallback", "IWakelockCallback"],
    ),
];

fn main() -> Result<(), Box<dyn Error>> {
    let mut builder = Builder::new().set_async_support(false).include_dir(ROOT);
    for (hash, names) in FROZEN {
        for name in names {
            let source = format!("{ROOT}/android/system/suspend/{name}.aidl");
            builder = builder.source(source).version(1).hash(hash);
        }
    }
    builder
        .source(format!("{ROOT}/android/system/suspend/internal"))
        .source(format!("{ROOT}/wakelockrs/suspend"))
        .output("aidl.rs")
        .generate()?;
    leave_rows_to_us(&Path::new(&env::var("OUT_DIR")?).join("aidl.rs"))
}

/// `backend_rsbinder/rows.rs` implements the traits of this macro instead.
fn leave_rows_to_us(generated: &Path) -> Result<(), Box<dyn Error>> {
    const MACRO: &str = "rsbinder::impl_serialize_for_parcelable!(WakeLockInfo);";
    let code = fs::read_to_string(generated)?;
    if !code.contains(MACRO) {
        return Err(format!("rsbinder-aidl no longer writes {MACRO}; update build.rs").into());
    }
    Ok(fs::write(generated, code.replace(MACRO, ""))?)
}
