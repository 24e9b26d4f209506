//! Generates the Rust side of `aidl/`.

use std::path::Path;
use std::{env, fs};

/// A tag that is not valid UTF-16 must still get its lock, as it does in Android.
const STRICT_TAG: &str = "let _arg_tag: ::std::string::String = _reader.read()?;";
const LOSSY_TAG: &str = "let suspend_binder::backend::LossyText(_arg_tag) = _reader.read()?;";

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let builder = rsbinder_aidl::Builder::new().set_async_support(false).include_dir("aidl");
    builder.source("aidl/wakelockrs/power").output("aidl.rs").generate()?;
    let generated = Path::new(&env::var("OUT_DIR")?).join("aidl.rs");
    let code = fs::read_to_string(&generated)?;
    if !code.contains(STRICT_TAG) {
        return Err(format!("rsbinder-aidl no longer writes {STRICT_TAG}; update build.rs").into());
    }
    Ok(fs::write(generated, code.replace(STRICT_TAG, LOSSY_TAG))?)
}
