//! Generates the Rust side of `aidl/`.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let builder = rsbinder_aidl::Builder::new().set_async_support(false).include_dir("aidl");
    Ok(builder.source("aidl/wakelockrs/power").output("aidl.rs").generate()?)
}
