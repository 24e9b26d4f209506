//! `cargo run -p released-surface`: stores today's surface as the released one.

use std::fs;

use anyhow::Result;
use released_surface::{aidl, api, listing, own, programs, uapi};

fn main() -> Result<()> {
    fs::write(own("stored/api.md"), api::of_workspace()?)?;
    fs::write(own("sample/user.txt"), api::of_file(&own("sample/sample.rs"))?)?;
    fs::write(own(uapi::STORED), uapi::assertions()?)?;
    listing::store("aidl", &aidl::listing(&aidl::sources()?)?)?;
    let built = programs::build()?;
    listing::store("symbols", &programs::symbols(&built.libraries)?)?;
    listing::store("flags", &programs::flags(&built)?)?;
    listing::store("readings", &programs::readings(&built, &programs::stored_files()?)?)
}
