//! Link options for Cargo. Soong has its own.

fn main() {
    println!("cargo:rustc-cdylib-link-arg=-Wl,-soname,libsuspend.so");
    // The loop's thread runs our code for as long as the process lives, `dlclose` or not.
    println!("cargo:rustc-cdylib-link-arg=-Wl,-z,nodelete");
}
